"""The joint search for the centre and θ of the generalized model.

Start at `_search`. `_blocks` bounds, `_lattice` proves and `_climb` improves.
"""

from mallowrank.inference.center._climb import climb
from mallowrank.inference.center._search import QUICK_ITEMS, best_center

__all__ = ["QUICK_ITEMS", "best_center", "climb"]
