"""The exact solver, and `local_search`, which is the same search without proofs.

Start at `_solve`. `_split` cuts the items into components, `_schedule` gives each its turns, and
`_component` holds its best order and its proof: `_subsets`, `_branch_and_bound` or `_cycle_cover`.
"""

from mallowrank.solvers.exact._solve import exact, local_search
from mallowrank.solvers.exact._warm_up import warm_up_search

__all__ = ["exact", "local_search", "warm_up_search"]
