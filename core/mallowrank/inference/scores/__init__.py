"""`estimate`: a score for each item, which aims at the true order and not at the cheapest one.

Start at `_model`, which states the model and its priors, and then at `_estimate`. It fits scores
that are `lasting` or `drifting`. Either fit gives a `_belief`, from which `presenting` makes the
result. `_clusters` measures how far games overlap.
"""

from mallowrank.inference.scores._estimate import estimate
from mallowrank.inference.scores.lasting._precision import MOST_ITEMS_WITH_COVARIANCE
from mallowrank.inference.scores.presenting._result import (
    Estimate,
    effect_sentences,
    has_history,
    table_of,
)

__all__ = [
    "MOST_ITEMS_WITH_COVARIANCE",
    "Estimate",
    "effect_sentences",
    "estimate",
    "has_history",
    "table_of",
]
