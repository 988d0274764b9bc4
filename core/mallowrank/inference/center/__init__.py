"""The joint search for the centre and θ of the generalized model.

Start at `_search`. `_climb` improves a centre, and `_lattice` proves it with a bound from
`_relaxation`, whose prices `_ascent` finds, or from `_subsets`. `_tied` serves ballots with ties.
"""

from mallowrank.inference.center._climb import climb
from mallowrank.inference.center._search import QUICK_ITEMS, best_center
from mallowrank.inference.center._tied import best_tied_center, climb_tied

__all__ = ["QUICK_ITEMS", "best_center", "best_tied_center", "climb", "climb_tied"]
