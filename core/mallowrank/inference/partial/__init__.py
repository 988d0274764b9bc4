"""The fit to subsets and single comparisons, which is searched and not proved.

Start at `_search`. `_objective` fits θ at one centre, and `_untie` serves long ballots with ties.
"""

from mallowrank.inference.partial._objective import Objective, theta_bands
from mallowrank.inference.partial._search import Point, best_point, improved
from mallowrank.inference.partial._untie import has_loose_ties, untied

__all__ = [
    "Objective",
    "Point",
    "best_point",
    "has_loose_ties",
    "improved",
    "theta_bands",
    "untied",
]
