"""`estimate`: a score for each item, which aims at the true order and not at the cheapest one.

Start at `_model`, which states the model and its priors, and then at `_estimate`. A fit gives a
`_belief`, which `_result` presents and `_predicting` applies to new games. `_clusters` measures how
far games overlap, and `_patterns` finds what the schedule leaves open.

With lasting scores, start at `_lasting`: `_outcomes` turns any data into weighted wins and ties,
and `_fitting` finds a Gaussian posterior in passes of `_scoring`; its matrix is in `_precision`.
`_plain` has the textbook's fit, which also checks the others. With scores that drift, `_drift`
learns the settings in passes of `_filter` over a `_timeline`.
`_positions` makes intervals from the belief and from each item's own `_profile`.
"""

from mallowrank.inference.scores._estimate import estimate
from mallowrank.inference.scores._precision import MOST_ITEMS_WITH_COVARIANCE
from mallowrank.inference.scores._result import Estimate, effect_sentences, has_history, table_of

__all__ = [
    "MOST_ITEMS_WITH_COVARIANCE",
    "Estimate",
    "effect_sentences",
    "estimate",
    "has_history",
    "table_of",
]
