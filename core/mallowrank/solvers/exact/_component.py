"""The search on one strongly connected component."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mallowrank._random import new_stream
from mallowrank._types import Ints
from mallowrank.solvers._budget import Budget
from mallowrank.solvers.exact import _subsets
from mallowrank.solvers.exact._branch_and_bound import BranchAndBound, fits
from mallowrank.solvers.exact._depth_first import margin_cost
from mallowrank.solvers.exact._margins import Margins
from mallowrank.solvers.local import Improver, first_order, neighborhood_of

if TYPE_CHECKING:
    from mallowrank.solvers.exact._cycle_cover import CycleCover

_FEWEST_SPARSE_ITEMS = 70
_SPARSE_ARCS_PER_ITEM = 4
_MOST_SPARSE_COST = 100_000  # Keeps HiGHS's tolerances well under one unit of cost.


class Component:
    """Holds the best order and the bound. Costs here count whole margins only."""

    def __init__(
        self, items: Ints, margins: Margins, rng: np.random.Generator, memory: float
    ) -> None:
        self.margins, self._grid = margins.whole, margins
        self.items = items
        self.order = first_order(self.margins)
        self.proved = False
        self.unique: bool | None = None
        self.can_prove = fits(len(items), memory)
        self.improved_in_run = 0
        self._rng, self._memory = rng, memory
        self.nodes = (0, 0)  # Expanded and created by branch and bound.
        self.proof: BranchAndBound | CycleCover | None = None

    def solve_by_subsets(self) -> None:
        self.order, self.unique = _subsets.best_order(self._grid)
        self.proved = True

    @cached_property
    def cost(self) -> int:
        return margin_cost(self.margins, self.order)

    @cached_property
    def improver(self) -> Improver:
        return Improver(neighborhood_of(self.margins), self._rng)

    @property
    def bound(self) -> float:
        """What the component adds at least to the unavoidable cost, in the units of the weights."""
        bound = self.cost if self.proved else self.proof.lower_bound if self.proof else 0
        doubt = self._grid.tie_slack(self.cost) + self._grid.tolerance * self.cost
        return max(min(math.ceil(bound), self.cost) - doubt, 0) * self._grid.unit

    def improve(self, budget: Budget) -> None:
        before, run = self.improver.steps, self.improver.runs
        if self._offer(self.improver.advance(self.order, budget.slice())):
            self.improved_in_run = run
        budget.steps += self.improver.steps - before

    def prove(self, budget: Budget) -> None:
        """One slice of work on the bound."""
        if self.proof is None:
            self.proof = self._choose_proof()
        self._offer(self.proof.advance(self.cost, budget))
        self.nodes = self.proof.nodes
        if self.proof.done:
            self.proved, self.proof = True, None

    def optimal_orders(self, most: int, budget: Budget) -> tuple[list[Ints], bool]:
        """Up to `most` optimal orders, the proved one first, and whether the search ended."""
        if self.unique or not self.can_prove:
            return [self.order], bool(self.unique)
        proof = self._new_proof(self._grid.tie_slack(self.cost), 0.0, listing=most)
        while not (proof.done or budget.stopped):
            proof.advance(self.cost, budget)
        others = [order for order in proof.found if not np.array_equal(order, self.order)]
        return [self.order, *others][:most], proof.exhausted

    def _choose_proof(self) -> "BranchAndBound | CycleCover":
        size, arcs = len(self.items), self.margins[self.margins > 0]
        is_sparse = size >= _FEWEST_SPARSE_ITEMS and len(arcs) <= _SPARSE_ARCS_PER_ITEM * size
        if is_sparse and self._grid.rounding == 0 and self.cost <= _MOST_SPARSE_COST:
            from mallowrank.solvers.exact._cycle_cover import CycleCover  # Slow to import.

            return CycleCover(self.margins, self.order)
        return self._new_proof(-1, self._grid.tolerance, listing=0)

    def _new_proof(self, slack: int, tolerance: float, listing: int) -> BranchAndBound:
        stream = new_stream(self._rng)
        return BranchAndBound(
            self.margins, self.order, slack, listing, self._memory, stream, tolerance
        )

    def _offer(self, order: Ints) -> bool:
        cost = margin_cost(self.margins, order)
        better = cost < self.cost
        if cost <= self.cost:  # Equal orders are taken too, so that a search can cross a plateau.
            self.order, self.cost = order, cost
        return better
