"""Good orders without proofs, by insertion moves.

`Improver` runs an iterated and a memetic search on a small matrix. `MatrixAnnealer` anneals on a
large one, and `Annealer` on adjacency lists, both in the `_runs` that they share.
"""

from mallowrank.solvers.local._annealing import Annealer
from mallowrank.solvers.local._improver import Improver
from mallowrank.solvers.local._insertion import (
    Neighborhood,
    copy_into,
    descend,
    neighborhood_of,
    settle,
)
from mallowrank.solvers.local._matrix_annealing import MatrixAnnealer

__all__ = [
    "Annealer",
    "Improver",
    "MatrixAnnealer",
    "Neighborhood",
    "copy_into",
    "descend",
    "neighborhood_of",
    "settle",
]
