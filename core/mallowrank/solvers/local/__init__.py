"""Good orders without proofs, by insertion moves.

`Improver` runs an iterated and a memetic search on a matrix, and `Annealer` anneals on adjacency
lists. Start at `_improver`.
"""

from mallowrank.solvers.local._annealing import Annealer
from mallowrank.solvers.local._improver import Improver
from mallowrank.solvers.local._insertion import Neighborhood, copy_into, descend, neighborhood_of

__all__ = ["Annealer", "Improver", "Neighborhood", "copy_into", "descend", "neighborhood_of"]
