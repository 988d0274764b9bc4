"""The search on one strongly connected graph of whole margins: its best order, and its proof."""

import math
from functools import cached_property, partial

import numpy as np

from mallowrank.base._types import Ints
from mallowrank.compiled._random import new_stream
from mallowrank.data._graph import Graph
from mallowrank.solvers._budget import Budget
from mallowrank.solvers._greedy import greedy_on_lists
from mallowrank.solvers.kemeny import _twins
from mallowrank.solvers.kemeny._quick_bounds import QuickBounds
from mallowrank.solvers.kemeny._schedule import NEAR_GAP, gap_of
from mallowrank.solvers.kemeny._tree import Tree, searchers_for
from mallowrank.solvers.kemeny.dense import _pair_searcher
from mallowrank.solvers.kemeny.dense.packing import DensePacking
from mallowrank.solvers.kemeny.sparse import _cycle_searcher
from mallowrank.solvers.kemeny.sparse._coarsening import coarse_to_fine, coarsening_bytes
from mallowrank.solvers.kemeny.sparse._cycle_packing import CyclePacking
from mallowrank.solvers.local import Annealer, Improver, MatrixAnnealer, neighborhood_of, settle

FEWEST_SPARSE_ITEMS = 40
_MOST_SPARSE_DENSITY = 0.2  # Of the pairs, those with an arc.
_VAST_ENTRIES = 4_000_000  # Each pass over these is a visible part of a time limit.
_LOW_DEGREE = 7
_BYTES_PER_IMPROVED_ITEM = 2000
_FEWEST_ANNEALED_ITEMS = 300  # Below, the memetic search does better on xLOLIB.
_RUNS_BEFORE_MEMETIC = 4
_FIRST_DESCENTS = 3
# A large subproblem gets its quick bound before the relaxation. A sparse one of middle size gets it
# only if the relaxation has not ended after some steps.
_LARGE_ENTRIES = 100_000
_MIDDLE_ENTRIES = 4000
_STEPS_BEFORE_QUICK_BOUND = 3e8
# After a dense packing, the relaxation waits for some runs of the improver.
_RUNS_BEFORE_RELAXATION = 3
_RUNS_BEFORE_RELAXATION_WHEN_NEAR = 2
_FIRST_GROUPINGS = 2  # Of twins. One more follows each run of the improver that finds nothing.
_AnyImprover = Improver | Annealer | MatrixAnnealer


def is_sparse(graph: Graph) -> bool:
    has_few_arcs = len(graph.others) <= _MOST_SPARSE_DENSITY * graph.size**2
    return has_few_arcs and graph.size >= FEWEST_SPARSE_ITEMS


class Subproblem:
    def __init__(
        self, graph: Graph, tolerance: float, rng: np.random.Generator, budget: Budget
    ) -> None:
        self.graph = graph
        self.is_sparse = is_sparse(graph)
        self.size = graph.size
        self.entries = len(graph.others)
        self.has_low_degree = self.is_sparse and self.entries < _LOW_DEGREE * graph.size
        self._tolerance = tolerance
        self._rng = rng
        self._budget = budget
        self._is_vast = self.entries > _VAST_ENTRIES
        self.order = graph.by_margins() if self._is_vast else greedy_on_lists(graph, peel=True)
        self.cost = graph.cost(self.order)
        self.memory = budget.memory_limit
        self.proof: Tree | None = None
        self.proved = False
        self.nodes = (0, 0)  # Expanded and created.
        self.runs = self.improved_in_run = 0
        self._improvers: list[_AnyImprover] = []
        self._quick = QuickBounds(graph, budget)
        self._has_tried_coarsening = False
        self._has_twins = not self.is_sparse and _twins.has_twins(graph, self.memory)
        self._groupings_due = _FIRST_GROUPINGS
        if self._is_vast and not self.is_sparse:  # The preparation may have used up a short limit.
            for _ in range(_FIRST_DESCENTS):
                self.improve()

    @cached_property
    def _matrix(self) -> Ints:
        return self.graph.matrix()

    @cached_property
    def _arcs(self) -> _cycle_searcher.Arcs:
        return _cycle_searcher.Arcs(self.graph)

    @property
    def wants_quick_bound(self) -> bool:
        if not self._quick.has_begun:
            return self._is_large_or_slow
        return self._quick.has_work(self.cost, gap_of(self), self.proof)

    @property
    def is_hopeless(self) -> bool:
        return self._quick.is_hopeless

    @property
    def _is_large_or_slow(self) -> bool:
        is_slow = self._budget.steps > _STEPS_BEFORE_QUICK_BOUND
        is_middle = self.is_sparse and self.entries > _MIDDLE_ENTRIES
        return self.entries > _LARGE_ENTRIES or (is_slow and is_middle)

    @property
    def _anneals_lists(self) -> bool:
        """Whether the order is improved by annealing on adjacency lists.

        A small sparse subproblem that stays hard goes on to the memetic search.
        """
        is_small = self.size < _FEWEST_ANNEALED_ITEMS and not self.has_low_degree
        return self.is_sparse and not (is_small and self.runs >= _RUNS_BEFORE_MEMETIC)

    @property
    def settled(self) -> bool:
        """Whether the order is good enough to start a proof from."""
        if isinstance(self._quick.current, DensePacking) and not self.wants_quick_bound:
            is_near = gap_of(self) <= NEAR_GAP
            runs = _RUNS_BEFORE_RELAXATION_WHEN_NEAR if is_near else _RUNS_BEFORE_RELAXATION
            return self.runs >= runs
        has_run = bool(self._improvers) and self._improvers[0].settled
        return has_run and (self.runs > 1 or not (self.is_sparse and self._is_vast))

    @property
    def bound(self) -> int:
        if self.proved:
            return self.cost
        bound = self.proof.lower_bound if self.proof else 0
        return math.ceil(min(max(bound, self._quick.bound), self.cost))

    @property
    def room_for_searchers(self) -> int:
        if self.is_sparse:
            return int(min(self.memory / _cycle_searcher.bytes_needed(self.graph), 2**16))
        return int(min(self.memory / _pair_searcher.bytes_needed(self.graph.size), 2**16))

    def improve(self) -> None:
        """One slice of work on the order. Each thread has an improver of its own."""
        budget = self._budget
        graph = self.graph
        improvers = self._improvers
        if self.is_sparse and self.settled and self._is_large_or_slow:
            self._try_coarsening()
        if improvers and isinstance(improvers[0], Annealer) and not self._anneals_lists:
            improvers.clear()
        each = 8 * self.entries + (50 if self.is_sparse else _BYTES_PER_IMPROVED_ITEM) * graph.size
        while len(improvers) < max(min(budget.active_threads, self.memory // (4 * each)), 1):
            improvers.append(self._new_improver())
        if self._has_twins and self._groupings_due:
            self._try_grouping()
            return
        limit = budget.slice(jobs=len(improvers))
        budget.run([partial(improver.advance, self.order, limit) for improver in improvers])
        for improver in improvers:
            self._offer(improver.offer)
        if improvers[0].runs > self.runs > self.improved_in_run:
            self._groupings_due = 1
        self.runs = improvers[0].runs

    def finish(self) -> None:
        """Take the orders of annealing runs that a limit cut off, since one may be the best."""
        for improver in self._improvers:
            if not isinstance(improver, Improver) and improver.offer is None:
                self._offer(improver.current())

    def prove(self) -> None:
        """One slice of work on the bound."""
        if self.wants_quick_bound:
            self._raise_quick_bound()
        else:
            self.proof = self.proof or self._new_tree()
            for order in self.proof.advance(self.order, self.cost, self._budget):
                self._offer(order)
            self.nodes = self.proof.nodes
        if self._quick.bound >= self.cost or (self.proof and self.proof.lower_bound == math.inf):
            self.proved = True
            self.proof = None
            self._quick.current = None
            self._improvers = []

    def _raise_quick_bound(self) -> None:
        quick = self._quick
        if quick.is_going_on:
            if (order := quick.advance()) is not None:
                self._descend_from(order)
            if quick.is_hopeless and not quick.is_going_on:
                self._anneal_to_the_limit()
        elif self.is_sparse:
            self._try_coarsening()
            quick.begin_sparse(self._arcs, self.order, self.memory)
        else:
            quick.begin_dense(self.order, gap_of(self), self.proof, self.memory)

    def _anneal_to_the_limit(self) -> None:
        """Make the annealers' runs as long as they can be, if there is a limit.

        One long run gives a better order than runs of growing length, if none is needed soon.
        """
        if self._budget.is_limited:
            for improver in self._improvers:
                if isinstance(improver, MatrixAnnealer):
                    improver.lengthen()

    def _try_grouping(self) -> None:
        """Offer the order from a new grouping of twins, if there is time for that."""
        # All but the first must leave time for the bound too.
        times = 1 if self._groupings_due == _FIRST_GROUPINGS else 3
        self._groupings_due -= 1
        if self._budget.steps_left > times * _twins.twins_steps(self.size):
            first = self._improvers[0]
            assert not isinstance(first, Annealer)
            self._offer(_twins.order_by_twins(first.near.margins, self._rng, self._budget))

    def _descend_from(self, order: Ints) -> None:
        improver = self._improvers[0]
        assert not isinstance(improver, Annealer)
        settle(improver.near, order, self._budget)
        self._offer(order)

    def _try_coarsening(self) -> None:
        """Offer an order from a coarse copy of the graph, if that fits into the memory.

        It is tried only once, whether the bound or the order asks first.
        """
        if not self._has_tried_coarsening and coarsening_bytes(self.graph) < self.memory:
            self._offer(coarse_to_fine(self.graph, self._rng.spawn(1)[0], self._budget))
        self._has_tried_coarsening = True

    def _new_improver(self) -> _AnyImprover:
        if self._anneals_lists:
            return Annealer(self.graph, self._rng, self._budget)
        first = self._improvers[0] if self._improvers else None
        if first and not isinstance(first, Annealer):
            near = first.near.with_own_scratch()
        elif self._is_vast and self.graph.margins.max() < 2**31:
            near = neighborhood_of(self.graph.matrix(np.int32))
        else:
            near = neighborhood_of(self._matrix)
        if self.size >= _FEWEST_ANNEALED_ITEMS:
            return MatrixAnnealer(near, self._rng, self._budget)
        # With runs as long as the first one's, or its thread would mostly wait.
        return Improver(near, self._rng, self._budget, self.runs)

    def _new_tree(self) -> Tree:
        most = min(searchers_for(self._budget.threads), self.room_for_searchers)
        with_lanes = 1 + int(self.memory / 2 / _pair_searcher.bytes_with_lanes(self.graph.size))
        if with_lanes > 1 and not self.is_sparse:  # One with lanes is worth many without.
            most = min(most, with_lanes)
        packing = self._quick.current
        self._quick.current = None
        order = packing.order if isinstance(packing, DensePacking) else self.order
        tolerance = self._tolerance
        rng = self._rng

        def recruit(memory: float) -> _cycle_searcher.CycleSearcher | _pair_searcher.PairSearcher:
            if self.is_sparse:
                return _cycle_searcher.CycleSearcher(self._arcs, order, tolerance, memory, rng)
            return _pair_searcher.PairSearcher(
                self._matrix, order, memory, new_stream(rng), tolerance=tolerance
            )

        # The first one's share does not depend on the threads, so neither does a quick solve.
        first = recruit(self.memory / min(self.room_for_searchers, 2))
        if isinstance(packing, DensePacking | CyclePacking):
            first.start_from(packing)  # type: ignore[arg-type]
        first.take(first.root())
        return Tree(first, partial(recruit, self.memory / max(2 * (most - 1), 1)), most)

    def _offer(self, order: Ints | None) -> None:
        """Take an order unless it costs more. An equal one lets a search cross a plateau."""
        if order is None or order is self.order:
            return
        cost = self.graph.cost(order)
        if cost < self.cost:
            self.improved_in_run = self.runs
        if cost <= self.cost:
            self.order = order
            self.cost = cost
