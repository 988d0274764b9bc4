"""A component too large for subsets: its whole margins, and the subproblems left to search."""

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.data._graph import Graph
from mallowrank.solvers._budget import Budget
from mallowrank.solvers.kemeny._margins import whole_margins
from mallowrank.solvers.kemeny._split import Split
from mallowrank.solvers.kemeny._subproblem import Subproblem, is_sparse
from mallowrank.solvers.kemeny.sparse._contraction import Contraction


class Component:
    def __init__(
        self, items: Ints, graph: Graph, losing: Floats, rng: np.random.Generator, budget: Budget
    ) -> None:
        self._items = items
        graph, self._grid = whole_margins(graph, losing)
        self._contraction = Contraction(graph, budget) if is_sparse(graph) else None
        self._split: Split | None = None
        self._settled = 0.0  # What every order pays outside the subproblems.
        if not (self._contraction and self._contraction.graph.size < graph.size):
            self.subproblems = [Subproblem(graph, self._grid.tolerance, rng, budget)]
            return
        reduced = self._contraction.graph
        split = self._split = Split(reduced, np.zeros(len(reduced.others)), budget)
        parts = [split.part(span) for span in split.large]
        self._members = [members for members, _, _ in parts]
        self.subproblems = [
            Subproblem(part, self._grid.tolerance, rng, budget) for _, part, _ in parts
        ]
        merged = graph.cost(self._contraction.expand(split.order)) - reduced.cost(split.order)
        self._settled = merged + split.small_cost

    @property
    def is_prepared(self) -> bool:
        """Whether only the subproblems are left."""
        return self._split is None or self._split.has_solved_small

    @property
    def order(self) -> Ints:
        if self._split is None or self._contraction is None:
            return self._items[self.subproblems[0].order]
        order = self._split.order
        for span, members, subproblem in zip(
            self._split.large, self._members, self.subproblems, strict=True
        ):
            order[span[0] : span[1]] = members[subproblem.order]
        return self._items[self._contraction.expand(order)]

    @property
    def bound(self) -> float:
        """What the component adds at least to the unavoidable cost, in the units of the weights."""
        bound = self._settled + sum(subproblem.bound for subproblem in self.subproblems)
        doubt = self._grid.tie_slack(bound) + self._grid.tolerance * bound
        return max(bound - doubt, 0) * self._grid.unit
