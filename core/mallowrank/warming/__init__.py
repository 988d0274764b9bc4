"""Compiling or loading kernels before they are needed.

`_jobs` has every such call. `mallowrank compile` runs all its `JOBS`, and the pipeline only the
part that a method needs. `_search` reaches into the solver, for kernels that no small input needs.
"""

from mallowrank.warming._jobs import (
    JOBS,
    run_job,
    warm_up_consensus,
    warm_up_estimate,
    warm_up_fit,
)
from mallowrank.warming._search import warm_up_search

__all__ = [
    "JOBS",
    "run_job",
    "warm_up_consensus",
    "warm_up_estimate",
    "warm_up_fit",
    "warm_up_search",
]
