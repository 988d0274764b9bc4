"""The search on one strongly connected component."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mallowrank._types import Ints
from mallowrank.solvers import _subsets
from mallowrank.solvers._budget import Budget
from mallowrank.solvers._improver import Improver
from mallowrank.solvers._insertion import neighborhood_of
from mallowrank.solvers._margins import Margins
from mallowrank.solvers._proof import Proof, fits
from mallowrank.solvers._prover import margin_cost
from mallowrank.solvers._random import new_stream
from mallowrank.solvers._start import first_order

if TYPE_CHECKING:
    from mallowrank.solvers._cycle_cover import CycleCover

_FEWEST_SPARSE_ITEMS = 70
_SPARSE_ARCS_PER_ITEM = 4
_MOST_SPARSE_COST = 100_000  # Keeps HiGHS's tolerances well under one unit of cost.
# Steps of proof for each step of improvement.
_PROOF_SHARE_AT_ROOT = 3.0
_PROOF_SHARE_WHEN_PROMISING = 20.0
_PROOF_SHARE_WHEN_HOPELESS = 0.1
_HOPELESS_STEPS = 1e13  # Hours, by the estimate from the share of the tree closed so far.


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
        self._proof: Proof | CycleCover | None = None
        self._credit = 0.0  # Steps that the proof may take before the improver's next turn.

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
        bound = self.cost if self.proved else self._proof.lower_bound if self._proof else 0
        doubt = self._grid.tie_slack(self.cost) + self._grid.tolerance * self.cost
        return max(min(math.ceil(bound), self.cost) - doubt, 0) * self._grid.unit

    def improve(self, budget: Budget) -> None:
        before, run = self.improver.steps, self.improver.runs
        if self._offer(self.improver.advance(self.order, budget.slice())):
            self.improved_in_run = run
        budget.steps += self.improver.steps - before

    def advance(self, budget: Budget) -> None:
        """One slice of work, on whichever of the order and the bound is behind its share."""
        if not (self.can_prove and self.improver.settled):
            return self.improve(budget)
        if self._proof is None:
            self._proof = self._choose_proof()
        if self._credit < 0:
            before = self.improver.steps
            self.improve(budget)
            self._credit += self._proof_share(self._proof) * (self.improver.steps - before)
            return None
        before = self._proof.steps
        self._offer(self._proof.advance(self.cost, budget))
        self._credit -= self._proof.steps - before
        self.nodes = self._proof.nodes
        if self._proof.done:
            self.proved, self._proof = True, None

    def optimal_orders(self, most: int, budget: Budget) -> tuple[list[Ints], bool]:
        """Up to `most` optimal orders, the proved one first, and whether the search ended."""
        if self.unique or not self.can_prove:
            return [self.order], bool(self.unique)
        proof = self._new_proof(self._grid.tie_slack(self.cost), 0.0, listing=most)
        while not (proof.done or budget.stopped):
            proof.advance(self.cost, budget)
        others = [order for order in proof.found if not np.array_equal(order, self.order)]
        return [self.order, *others][:most], proof.exhausted

    def _choose_proof(self) -> "Proof | CycleCover":
        size, arcs = len(self.items), self.margins[self.margins > 0]
        is_sparse = size >= _FEWEST_SPARSE_ITEMS and len(arcs) <= _SPARSE_ARCS_PER_ITEM * size
        if is_sparse and self._grid.rounding == 0 and self.cost <= _MOST_SPARSE_COST:
            from mallowrank.solvers._cycle_cover import CycleCover  # Slow to import.

            return CycleCover(self.margins, self.order)
        return self._new_proof(-1, self._grid.tolerance, listing=0)

    def _new_proof(self, slack: int, tolerance: float, listing: int) -> Proof:
        stream = new_stream(self._rng)
        return Proof(self.margins, self.order, slack, listing, self._memory, stream, tolerance)

    def _proof_share(self, proof: "Proof | CycleCover") -> float:
        expanded, _ = proof.nodes
        if expanded == 0 or self.improver.runs < 2:
            return _PROOF_SHARE_AT_ROOT
        if proof.steps > _HOPELESS_STEPS * proof.closed_share:
            return _PROOF_SHARE_WHEN_HOPELESS
        return _PROOF_SHARE_WHEN_PROMISING

    def _offer(self, order: Ints) -> bool:
        cost = margin_cost(self.margins, order)
        better = cost < self.cost
        if cost <= self.cost:  # Equal orders are taken too, so that a search can cross a plateau.
            self.order, self.cost = order, cost
        return better
