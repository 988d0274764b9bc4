"""The best order that may tie items, under the distance of Kemeny and Snell or of Fagin et al.

Start at `_solve`. An order with ties is a *tier* for each item, from 0 and without gaps. `_costs`
prices one, `_moves` improves it, and `_searcher` proves it over the relaxation of `exact`.
"""

from mallowrank.solvers.kemeny.tied._costs import tau_x
from mallowrank.solvers.kemeny.tied._solve import with_ties

__all__ = ["tau_x", "with_ties"]
