"""A quick lower bound for dense subproblems: short cycles packed into the margins.

`sparse/_cycle_packing` says why a packing is a bound. Start at `_passes`. `_triangles` packs
3-cycles, `_paths` finds longer ones, and `_eviction` makes room for more. All keep their cycles in
`_cycles`.
"""

from mallowrank.solvers.kemeny.dense.packing._cycles import as_triangles
from mallowrank.solvers.kemeny.dense.packing._passes import DensePacking, packing_bytes

__all__ = ["DensePacking", "as_triangles", "packing_bytes"]
