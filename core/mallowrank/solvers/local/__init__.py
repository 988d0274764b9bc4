"""Good orders without proofs: insertion moves, in an iterated and a memetic search.

Start at `_improver`, which decides how long each run is.
"""

from mallowrank.solvers.local._first_order import first_order
from mallowrank.solvers.local._improver import Improver
from mallowrank.solvers.local._insertion import Neighborhood, copy_into, descend, neighborhood_of

__all__ = ["Improver", "Neighborhood", "copy_into", "descend", "first_order", "neighborhood_of"]
