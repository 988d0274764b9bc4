"""The joint search for the centre and θ of the generalized model.

Start at `_search`. `_blocks` bounds, `_lattice` proves and `_climb` improves. `_tied` does the same
for ballots with ties.
"""

from mallowrank.inference.center._climb import climb
from mallowrank.inference.center._search import QUICK_ITEMS, best_center
from mallowrank.inference.center._tied import best_tied_center, climb_tied

__all__ = ["QUICK_ITEMS", "best_center", "best_tied_center", "climb", "climb_tied"]
