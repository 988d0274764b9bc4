"""`estimate`: a score for each item, which aims at the true order and not at the cheapest one.

Start at `_estimate`. `_outcomes` turns any data into weighted wins and ties, `_model` gives their
chances, and `_fitting` finds a Gaussian posterior in passes of `_scoring`; its matrix is in
`_precision`. `_positions` makes intervals from that and from each item's own `_profile`.
"""

from mallowrank.inference.scores._estimate import Estimate, estimate, table_of
from mallowrank.inference.scores._outcomes import comparison_counts
from mallowrank.inference.scores._precision import MOST_ITEMS_WITH_COVARIANCE

__all__ = ["MOST_ITEMS_WITH_COVARIANCE", "Estimate", "comparison_counts", "estimate", "table_of"]
