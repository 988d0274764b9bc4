"""The parts of a problem with ties, and the search of each."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._random import new_stream
from mallowrank.data._graph import Graph, components
from mallowrank.data._weights import DenseWeights, ranks_of
from mallowrank.solvers._budget import Budget
from mallowrank.solvers._guard import TOLERANCE
from mallowrank.solvers._task import Solution, Task
from mallowrank.solvers.kemeny._margins import REAL_TOLERANCE, common_unit
from mallowrank.solvers.kemeny._schedule import Schedule
from mallowrank.solvers.kemeny._solve import Reporter, exact
from mallowrank.solvers.kemeny._tree import Tree, searchers_for
from mallowrank.solvers.kemeny.tied._costs import TieCosts, cost_of, scaled_costs
from mallowrank.solvers.kemeny.tied._moves import Moves, cut, descend, iterate, moves_of
from mallowrank.solvers.kemeny.tied._searcher import TieSearcher, bytes_needed

_FIRST_RUN_STEPS_PER_CELL = 1000
_GROWTH = 3
_WIDEST_SPREAD = 100  # Of a single cost over that of the best order, before it is cut down.


class TiedSolution(NamedTuple):
    solution: Solution  # Its order is not used.
    tiers: Ints
    cost: float


class _Part:
    """One component of a problem with ties, with what `Schedule` needs of a `Subproblem`.

    Its costs leave out each pair's cheapest choice. The search sees the costs in a unit of its own,
    as whole numbers where they have a common one.
    """

    is_sparse = has_low_degree = is_hopeless = wants_quick_bound = False

    def __init__(
        self, excess: TieCosts, cheapest: Floats, rng: np.random.Generator, budget: Budget
    ) -> None:
        self._excess = excess
        self._cheapest = cheapest
        self._rng = rng
        self._budget = budget
        self._stream = new_stream(rng)
        self.size = len(cheapest)
        self.entries = cheapest.size
        self.memory = budget.memory_limit
        self.proved = False
        self.settled = False
        self.proof: Tree | None = None
        self.nodes = self._earlier_nodes = (0, 0)
        self.runs = self.improved_in_run = self._steps = 0
        self.tiers: Ints = np.empty(len(cheapest), dtype=np.int64)
        net = excess.before.sum(axis=1) - excess.before.sum(axis=0)
        cut(moves_of(excess), np.argsort(net, kind="stable"), self.tiers)
        self._rescale()

    def _rescale(self) -> None:
        """Cut down the costs far above that of the best known order, and choose their unit.

        No optimal order pays such a cost, and a few huge ones would hide the small ones that
        decide. The proof starts anew.
        """
        best = cost_of(self._excess, self.tiers)
        self.proved = best == 0
        self._earlier_nodes = self.nodes
        self.proof = None
        costs = np.minimum(self._excess, 2 * best or math.inf)
        paid = costs > 0
        self._largest = float(costs.max())
        noisy = np.where(costs == self._excess, self._cheapest, 0.0)
        if unit := common_unit(costs[paid], noisy[paid]):
            self._scale = unit
            self._unit = 1.0
            costs = np.rint(costs / unit)
        else:  # A power of two scales without rounding.
            self._scale = math.ldexp(1.0, math.frexp(self._largest)[1])
            self._unit = 0.0
            costs /= self._scale
        self._costs = TieCosts(*costs)
        self._moves = moves_of(self._costs)
        self.cost = cost_of(self._costs, self.tiers)

    @property
    def bound(self) -> float:
        bound = self.cost
        if not self.proved:
            bound = min(self.proof.lower_bound if self.proof else 0.0, self.cost)
        return math.ceil(bound - 1e-3) if self._unit else bound * (1 - REAL_TOLERANCE)

    @property
    def true_bound(self) -> float:
        return self.bound * self._scale

    @property
    def room_for_searchers(self) -> int:
        return int(min(self.memory / bytes_needed(len(self.tiers)), 2**16))

    def improve(self) -> None:
        tiers = self.tiers.copy()
        run = _FIRST_RUN_STEPS_PER_CELL * self.entries * _GROWTH**self.runs
        if self.settled:
            steps = iterate(self._costs, self._moves, tiers, self._stream, self._budget.slice(run))
        else:
            steps = descend(self._costs, self._moves, tiers)[1]
        self._budget.steps += steps
        self._steps += steps
        self.settled = not self._take(tiers) or self.settled
        self.runs += self._steps >= run

    def prove(self) -> None:
        if self.proof is None:
            most = min(searchers_for(self._budget.threads), self.room_for_searchers)
            first = self._new_searcher(self.memory / 2)
            first.take(first.root())
            self.proof = Tree(first, partial(self._new_searcher, self.memory / 2 / most), most)
        proof = self.proof
        found = proof.advance(self.tiers, self.cost, self._budget)
        expanded, created = proof.nodes
        earlier = self._earlier_nodes
        self.nodes = earlier[0] + expanded, earlier[1] + created
        self._take(min(found, key=partial(cost_of, self._costs)))
        if self.proof is proof and proof.lower_bound == math.inf:
            self.proved = True
            self.proof = None

    def _new_searcher(self, memory: float) -> TieSearcher:
        return TieSearcher(self._costs, self._unit, self.tiers, memory, new_stream(self._rng))

    def _take(self, tiers: Ints) -> bool:
        cost = cost_of(self._costs, tiers)
        better = cost < self.cost
        if cost <= self.cost:
            self.tiers = tiers
            self.cost = cost
        if better:
            self.improved_in_run = self.runs
        if _WIDEST_SPREAD * self.cost * self._scale < self._largest:
            self._rescale()
        return better


def with_ties(task: Task, weights: Floats, ties: Floats, tie_cost: float) -> TiedSolution:
    """Find the cheapest order that may tie items.

    `ties` has the weight of the ballots that tie each pair.
    """
    costs, factor = scaled_costs(weights, ties, tie_cost)
    excess = costs.excess()
    if progress := task.progress:
        task = replace(task, progress=lambda cost, bound: progress(cost / factor, bound / factor))
    # Broken at random, a tie costs the mean of its two orders. If that is never more, some strict
    # order is optimal, and the solver for those is much the stronger.
    if (excess.before + excess.before.T <= 2 * excess.tied).all():
        strict = DenseWeights(np.ascontiguousarray(costs.before.T))
        solution = exact(replace(task, weights=strict))
        tiers = ranks_of(solution.order)
    else:
        solution, tiers = _search(task, costs, excess)
    moves = moves_of(excess)
    tiers = _merged(excess, moves, tiers)
    cost = cost_of(costs, tiers)
    if solution.proved:  # The guard: on the costs as they were given, across the parts.
        moved = tiers.copy()
        if (lower := descend(costs, moves, moved)[0]) < cost * (1 - TOLERANCE):
            solution = replace(solution, proved=False, lower_bound=0.0)
            tiers = moved
            cost = lower
    solution = replace(solution, lower_bound=solution.lower_bound / factor)
    return TiedSolution(solution, tiers, cost / factor)


def _merged(excess: TieCosts, moves: Moves, tiers: Ints) -> Ints:
    """The tiers cut anew into as few as possible, unless that costs more.

    Among equally good orders, those that tie more claim less.
    """
    merged = tiers.copy()
    cut(moves, np.argsort(tiers, kind="stable"), merged)
    before = cost_of(excess, tiers)
    after = cost_of(excess, merged)
    rounding = 0.0 if before.is_integer() and after.is_integer() else 1e-14 * before
    return merged if after <= before + rounding else tiers


def _search(task: Task, costs: TieCosts, excess: TieCosts) -> tuple[Solution, Ints]:
    """Solve each component of the graph of excess costs, and return the solution and its tiers.

    Between components, going first is the cheapest choice for every pair.
    """
    cheapest = costs.cheapest()
    size = len(costs.tied)
    budget = task.budget
    starts, others, _ = Graph.of_matrix(excess.before)
    numbers = components(starts, others, np.ones(len(others), dtype=bool))
    groups = np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))[:-1])
    groups = [items for items in groups if len(items) > 1]
    rng = task.generator()
    parts = [
        _Part(excess.among(items), cheapest[np.ix_(items, items)], rng, budget) for items in groups
    ]

    def tiers() -> Ints:
        keys = numbers.astype(np.int64) * size
        for items, part in zip(groups, parts, strict=True):
            keys[items] += part.tiers
        return np.unique(keys, return_inverse=True)[1]

    def bound() -> float:
        return float(cheapest.sum() / 2 + sum(part.true_bound for part in parts))

    unproved = [part for part in parts if not part.proved]
    report = Reporter(task, lambda: (cost_of(costs, tiers()), bound()))
    try:
        stopped = Schedule(unproved, budget, report).prove() if unproved else None
    finally:
        budget.end_threads()
    expanded, created = (sum(part.nodes[at] for part in parts) for at in range(2))
    return Solution(np.arange(size), bound(), not stopped, stopped, expanded, created), tiers()
