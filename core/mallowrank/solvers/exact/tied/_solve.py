"""The parts of a problem with ties, and the search of each."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from mallowrank._graph import components
from mallowrank._random import new_stream
from mallowrank._types import Ints
from mallowrank.data._weights import DenseWeights, ranks_of
from mallowrank.solvers._budget import Budget
from mallowrank.solvers._guard import TOLERANCE
from mallowrank.solvers._task import Outcome, Task
from mallowrank.solvers.exact._margins import REAL_TOLERANCE
from mallowrank.solvers.exact._schedule import Schedule
from mallowrank.solvers.exact._solve import Reporter, exact
from mallowrank.solvers.exact._tree import Tree, searchers_for
from mallowrank.solvers.exact.tied._costs import TieCosts, cost_of
from mallowrank.solvers.exact.tied._moves import cut, descend, iterate, moves_of
from mallowrank.solvers.exact.tied._searcher import TieSearcher, bytes_needed

_FIRST_RUN_STEPS_PER_CELL = 1000
_GROWTH = 3


class _Part:
    """Has what `Schedule` needs of a `Piece`. Its costs leave out each pair's cheapest choice."""

    is_sparse = is_thin = False

    def __init__(
        self, costs: TieCosts, unit: float, rng: np.random.Generator, budget: Budget
    ) -> None:
        cheapest = costs.cheapest()
        excess = TieCosts(costs.before - cheapest, costs.tied - cheapest)
        # A power of two scales without rounding, and keeps tiny weights in range.
        self._exponent = math.frexp(max(matrix.max() for matrix in excess))[1]
        self._costs = TieCosts(*(np.ldexp(matrix, -self._exponent) for matrix in excess))
        self._unit, self._rng, self._budget = math.ldexp(unit, -self._exponent), rng, budget
        self._moves, self._stream = moves_of(self._costs), new_stream(rng)
        self.levels: Ints = np.empty(len(cheapest), dtype=np.int64)
        self.entries = cheapest.size
        net = self._costs.before.sum(axis=1) - self._costs.before.sum(axis=0)
        cut(self._moves, np.argsort(net, kind="stable"), self.levels)
        self.cost = cost_of(self._costs, self.levels)
        self.memory, self.proved, self.settled = budget.memory_limit, False, False
        self.proof: Tree | None = None
        self.nodes = (0, 0)
        self.runs = self.improved_in_run = self._steps = 0

    @property
    def bound(self) -> float:
        bound = self.cost if self.proved else self.proof.lower_bound if self.proof else 0.0
        bound = min(bound, self.cost) * (1 - REAL_TOLERANCE)
        return self._unit * math.ceil(bound / self._unit - 1e-3) if self._unit else bound

    @property
    def true_bound(self) -> float:
        return math.ldexp(self.bound, self._exponent)

    @property
    def room_for_searchers(self) -> int:
        return int(min(self.memory / bytes_needed(len(self.levels)), 2**16))

    def improve(self) -> None:
        levels, run = (
            self.levels.copy(),
            _FIRST_RUN_STEPS_PER_CELL * self.entries * _GROWTH**self.runs,
        )
        if self.settled:
            steps = iterate(self._costs, self._moves, levels, self._stream, self._budget.slice(run))
        else:
            steps = descend(self._costs, self._moves, levels)[1]
        self._budget.steps += steps
        self._steps += steps
        self.settled = not self._take(levels) or self.settled
        self.runs += self._steps >= run

    def prove(self) -> None:
        if self.proof is None:
            most = min(searchers_for(self._budget.threads), self.room_for_searchers)
            first = self._new_searcher(self.memory / 2)
            first.take(first.root())
            self.proof = Tree(first, partial(self._new_searcher, self.memory / 2 / most), most)
        for levels in self.proof.advance(self.levels, self.cost, self._budget):
            self._take(levels)
        self.nodes = self.proof.nodes
        if self.proof.lower_bound == math.inf:
            self.proved, self.proof = True, None

    def _new_searcher(self, memory: float) -> TieSearcher:
        return TieSearcher(self._costs, self._unit, self.levels, memory, new_stream(self._rng))

    def _take(self, levels: Ints) -> bool:
        cost = cost_of(self._costs, levels)
        better = cost < self.cost
        if cost <= self.cost:
            self.levels, self.cost = levels, cost
        if better:
            self.improved_in_run = self.runs
        return better


def with_ties(task: Task, costs: TieCosts, tie_cost: float) -> tuple[Outcome, Ints]:
    """The outcome, and each item's level."""
    # Broken at random, a tie costs the mean of its two orders. If that is never more, some strict
    # order is optimal, and the solver for those is much the stronger.
    if (costs.before + costs.before.T <= 2 * costs.tied).all():
        strict = DenseWeights(np.ascontiguousarray(costs.before.T))
        outcome = exact(replace(task, weights=strict))
        levels = ranks_of(outcome.order)
    else:
        outcome, levels = _search(task, costs, tie_cost)
    cost, moves = cost_of(costs, levels), moves_of(costs)
    # Among equally good orders, those that tie more claim less.
    merged = levels.copy()
    cut(moves, np.argsort(levels, kind="stable"), merged)
    if cost_of(costs, merged) <= cost * (1 + 1e-14):
        levels = merged
    if outcome.proved:  # The guard: on the costs as they were given, across the parts.
        moved = levels.copy()
        if descend(costs, moves, moved)[0] < cost * (1 - TOLERANCE):
            outcome, levels = replace(outcome, proved=False, lower_bound=0.0), moved
    return replace(outcome, order=np.argsort(levels, kind="stable"), unique=None), levels


def _search(task: Task, costs: TieCosts, tie_cost: float) -> tuple[Outcome, Ints]:
    """Between the components of this graph, going first is the cheapest choice for every pair."""
    cheapest, size, budget = costs.cheapest(), len(costs.tied), task.budget
    owners, others = np.nonzero(costs.before > cheapest)
    starts = np.searchsorted(owners, np.arange(size + 1))
    numbers = components(starts, others.astype(np.int32), np.ones(len(others), dtype=bool))
    groups = np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))[:-1])
    groups = [items for items in groups if len(items) > 1]
    unit, rng = costs.unit(tie_cost), task.generator()
    parts = [_Part(costs.among(items), unit, rng, budget) for items in groups]

    def levels() -> Ints:
        keys = numbers.astype(np.int64) * size
        for items, part in zip(groups, parts, strict=True):
            keys[items] += part.levels
        return np.unique(keys, return_inverse=True)[1]

    def bound() -> float:
        return float(cheapest.sum() / 2 + sum(part.true_bound for part in parts))

    report = Reporter(task, lambda: (cost_of(costs, levels()), bound()))
    try:
        stopped = Schedule(parts, budget, report).prove() if parts else None
    finally:
        budget.end_threads()
    expanded, created = (sum(part.nodes[at] for part in parts) for at in range(2))
    return Outcome(np.arange(size), bound(), not stopped, stopped, expanded, created), levels()
