"""The search on one strongly connected graph of whole margins: its best order, and its proof."""

import math
from functools import cached_property, partial

import numpy as np

from mallowrank._graph import Graph
from mallowrank._random import new_stream
from mallowrank._types import Ints
from mallowrank.solvers._budget import Budget
from mallowrank.solvers._greedy import greedy_on_lists
from mallowrank.solvers.exact._tree import Tree, searchers_for
from mallowrank.solvers.exact.dense import _pair_searcher
from mallowrank.solvers.exact.sparse import _cycle_searcher
from mallowrank.solvers.local import Annealer, Improver, neighborhood_of

FEWEST_SPARSE_ITEMS = 40
_MOST_SPARSE_DENSITY = 0.2  # Of the pairs, those with an arc.
_VAST_ENTRIES = 4_000_000  # Each pass over these is a visible part of a time limit.
_LOW_DEGREE = 7
_BYTES_PER_IMPROVED_ITEM = 2000


def is_sparse(graph: Graph) -> bool:
    has_few_arcs = len(graph.others) <= _MOST_SPARSE_DENSITY * graph.size**2
    return has_few_arcs and graph.size >= FEWEST_SPARSE_ITEMS


class Subproblem:
    def __init__(
        self, graph: Graph, tolerance: float, rng: np.random.Generator, budget: Budget
    ) -> None:
        self.graph, self.is_sparse = graph, is_sparse(graph)
        self.entries = len(graph.others)
        self.has_low_degree = self.is_sparse and self.entries < _LOW_DEGREE * graph.size
        self._tolerance, self._rng, self._budget = tolerance, rng, budget
        self._is_vast = self.entries > _VAST_ENTRIES
        self.order = graph.by_margins() if self._is_vast else greedy_on_lists(graph, peel=True)
        self.cost = graph.cost(self.order)
        self.memory = budget.memory_limit
        self.proof: Tree | None = None
        self.proved = False
        self.nodes = (0, 0)  # Expanded and created.
        self.runs = self.improved_in_run = 0
        self._improvers: list[Improver | Annealer] = []

    @cached_property
    def _matrix(self) -> Ints:
        return self.graph.matrix()

    @property
    def settled(self) -> bool:
        """Whether the order is good enough to start a proof from."""
        has_run = bool(self._improvers) and self._improvers[0].settled
        return has_run and (self.runs > 1 or not (self.is_sparse and self._is_vast))

    @property
    def bound(self) -> int:
        bound = self.cost if self.proved else self.proof.lower_bound if self.proof else 0
        return math.ceil(min(bound, self.cost))

    @property
    def room_for_searchers(self) -> int:
        if self.is_sparse:
            return int(min(self.memory / _cycle_searcher.bytes_needed(self.graph), 2**16))
        return int(min(self.memory / _pair_searcher.bytes_needed(self.graph.size), 2**16))

    def improve(self) -> None:
        """One slice of work on the order. Each thread has an improver of its own."""
        budget, graph, improvers = self._budget, self.graph, self._improvers
        each = (
            8 * len(graph.others)
            + (50 if self.is_sparse else _BYTES_PER_IMPROVED_ITEM) * graph.size
        )
        while len(improvers) < max(min(budget.active_threads, self.memory // (4 * each)), 1):
            improvers.append(self._new_improver())
        limit = budget.slice(jobs=len(improvers))
        budget.run([partial(improver.advance, self.order, limit) for improver in improvers])
        for improver in improvers:
            if improver.offer is not None and self._take(improver.offer):
                self.improved_in_run = self.runs
        self.runs = improvers[0].runs

    def finish(self) -> None:
        """At a limit, a run that was cut off may hold the best order."""
        for improver in self._improvers:
            if isinstance(improver, Annealer):
                self._take(improver.current())

    def prove(self) -> None:
        """One slice of work on the bound."""
        self.proof = self.proof or self._new_tree()
        for order in self.proof.advance(self.order, self.cost, self._budget):
            if self._take(order):
                self.improved_in_run = self.runs
        self.nodes = self.proof.nodes
        if self.proof.lower_bound == math.inf:
            self.proved, self.proof, self._improvers = True, None, []

    def _new_improver(self) -> Improver | Annealer:
        if self.is_sparse:
            return Annealer(self.graph, self._rng, self._budget)
        first = self._improvers[0] if self._improvers else None
        if isinstance(first, Improver):  # With runs as long, or its thread would mostly wait.
            return Improver(first.near.with_own_scratch(), self._rng, first.runs)
        return Improver(neighborhood_of(self._matrix), self._rng)

    def _new_tree(self) -> Tree:
        most = min(searchers_for(self._budget.threads), self.room_for_searchers)
        with_lanes = 1 + int(self.memory / 2 / _pair_searcher.bytes_with_lanes(self.graph.size))
        if with_lanes > 1 and not self.is_sparse:  # One with lanes is worth many without.
            most = min(most, with_lanes)
        order, tolerance, rng = self.order, self._tolerance, self._rng
        arcs = _cycle_searcher.Arcs(self.graph) if self.is_sparse else None

        def recruit(memory: float) -> _cycle_searcher.CycleSearcher | _pair_searcher.PairSearcher:
            if arcs:
                return _cycle_searcher.CycleSearcher(arcs, order, tolerance, memory, rng)
            stream = new_stream(rng)
            return _pair_searcher.PairSearcher(
                self._matrix, order, -1, 0, memory, stream, tolerance
            )

        # The first one's share does not depend on the threads, so neither does a quick solve.
        first = recruit(self.memory / min(self.room_for_searchers, 2))
        first.take(first.root())
        return Tree(first, partial(recruit, self.memory / max(2 * (most - 1), 1)), most)

    def _take(self, order: Ints) -> bool:
        if order is self.order:
            return False
        cost = self.graph.cost(order)
        better = cost < self.cost
        if cost <= self.cost:  # Equal orders are taken too, so that a search can cross a plateau.
            self.order, self.cost = order, cost
        return better
