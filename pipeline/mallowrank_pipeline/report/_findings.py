"""The one calculation behind the terminal's summary, the page and the saved tables."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from mallowrank_pipeline.planning._config import METRIC_PREFIX, measure_named
from mallowrank_pipeline.report._audit import audit
from mallowrank_pipeline.report._comparison import Regime
from mallowrank_pipeline.report._reading import read_runs
from mallowrank_pipeline.report._results import Results


class Findings(NamedTuple):
    results: Results
    regimes: list[Regime]  # Those in which a method has a row.


def findings_of(folders: Sequence[Path], rank_by: str | None = None) -> Findings:
    results = read_runs(folders)
    if rank_by:
        metrics = [column.removeprefix(METRIC_PREFIX) for column in results.metrics]
        results.rank_by = dict.fromkeys(results.regimes, measure_named(rank_by, metrics))
    audit(results)
    names = (name for name in results.regimes if results.methods_in(results.select(name)))
    return Findings(results, [Regime(results, name) for name in names])
