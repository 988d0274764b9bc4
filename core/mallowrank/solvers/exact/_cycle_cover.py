"""The proof for sparse components: remove the lightest set of arcs that meets every cycle.

A long cycle takes many 3-cycle inequalities to express, but is one row here. Rows are added in
rounds, to the linear program while it violates any, and then to the integer program. Every round
solves a relaxation, so its bound is valid.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from mallowrank._graph import ordered_components
from mallowrank._types import Floats, Ints
from mallowrank.solvers._budget import Budget
from mallowrank.solvers.exact._depth_first import margin_cost

_SLACK = 1e-6  # HiGHS's tolerances, relative to the objective.
_SOURCES_AT_ONCE = 256
_FIRST_NODE_LIMIT = 100


class CycleCover:
    """Has the interface of `BranchAndBound`, without listing."""

    def __init__(self, margins: Ints, order: Ints) -> None:
        self._margins, self._order = margins, order
        self._tails, self._heads = np.nonzero(margins > 0)
        count = len(self._tails)
        self._arc_at = {
            pair: arc
            for arc, pair in enumerate(zip(self._tails.tolist(), self._heads.tolist(), strict=True))
        }
        self._highs: Any = highspy.Highs()
        for option, value in (("output_flag", False), ("threads", 1), ("mip_rel_gap", 0.0)):
            self._highs.setOptionValue(option, value)
        self._highs.addVars(count, np.zeros(count), np.ones(count))
        self._highs.changeColsCost(count, np.arange(count), margins[margins > 0].astype(np.float64))
        self._removed: Floats = np.zeros(count)
        self._node_limit = 0  # 0 while the program is linear.
        self.lower_bound, self.steps, self.done, self.nodes = 0.0, 0, False, (0, 1)
        self.closed_share = 1.0

    def advance(self, best_cost: int, budget: Budget) -> Ints:
        """One round. Returns an order made from its solution."""
        cycles = self._violated_cycles(budget)
        for cycle in cycles:
            self._highs.addRow(1.0, math.inf, len(cycle), np.array(cycle), np.ones(len(cycle)))
        if not cycles:
            count = len(self._tails)
            self._highs.changeColsIntegrality(
                count, np.arange(count), np.ones(count, dtype=np.uint8)
            )
            self._node_limit = max(2 * self._node_limit, _FIRST_NODE_LIMIT)
            self._highs.setOptionValue("mip_max_nodes", self._node_limit)
        iterations = 0 if budget.stopped else self._solve(budget)
        size = len(self._order)
        steps = 30 * size * size + (iterations + 10) * 5 * (self._highs.getNumNz() + 5000)
        self.steps += steps
        budget.steps += steps
        self._order = self._rounded()
        self.done = self.lower_bound > min(best_cost, margin_cost(self._margins, self._order)) - 1
        return self._order

    def _violated_cycles(self, budget: Budget) -> list[tuple[int, ...]]:
        """For each arc, the cycle through it with the least removed, if that is under 1."""
        size, tails, heads = len(self._order), self._tails, self._heads
        # The small addition prefers short cycles, which make stronger rows.
        lengths = np.maximum(self._removed, 0.0) + 1e-5 / size
        graph = csr_array(
            (lengths, (tails.astype(np.int32), heads.astype(np.int32))), shape=(size, size)
        )  # Before SciPy 1.15, graph routines take no wider indices.
        cycles = set()
        for first in range(0, size, _SOURCES_AT_ONCE):
            if budget.stopped:
                break
            sources = np.arange(first, min(first + _SOURCES_AT_ONCE, size))
            distances, before = dijkstra(
                graph, indices=sources, return_predecessors=True, limit=1.0
            )
            arcs = np.flatnonzero((heads >= first) & (heads <= sources[-1]))
            arcs = arcs[distances[heads[arcs] - first, tails[arcs]] + lengths[arcs] < 1 - 1e-4]
            for arc in arcs.tolist():
                cycle, item, path = [arc], int(tails[arc]), before[heads[arc] - first]
                while (earlier := int(path[item])) >= 0:
                    cycle.append(self._arc_at[earlier, item])
                    item = earlier
                cycles.add(tuple(sorted(cycle)))
        return sorted(cycles)

    def _solve(self, budget: Budget) -> int:
        """Returns the simplex iterations."""
        highs = self._highs

        def check(event: Any) -> None:
            event.data_in.user_interrupt = bool(budget.stopped)

        hooks = (highs.cbSimplexInterrupt, highs.cbMipInterrupt)
        for hook in hooks:
            hook.subscribe(check)
        # The integer solver's own inner programs do not call back, but they keep this limit.
        spent = 0.0 if self._node_limit else highs.getRunTime()
        highs.setOptionValue("time_limit", spent + max(budget.time_limit - budget.seconds, 0.0))
        # HiGHS keeps a pool for each calling thread, and fixes its size at first use. A thread
        # of our own leaves the caller's pool as it was.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(highs.run).result()
        for hook in hooks:
            hook.clear()
        info, solution = highs.getInfo(), highs.getSolution()
        solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        if self._node_limit:
            self._raise_bound(info.mip_dual_bound)
            self.nodes = (self.nodes[0] + 1, self.nodes[1] + max(info.mip_node_count, 1))
        elif solved:
            self._raise_bound(info.objective_function_value)
        if solution.value_valid:
            self._removed = np.array(solution.col_value)
        return max(info.simplex_iteration_count, 0)

    def _raise_bound(self, bound: float) -> None:
        if math.isfinite(bound):
            self.lower_bound = max(self.lower_bound, bound - _SLACK * (1 + abs(bound)))

    def _rounded(self) -> Ints:
        """Follow the arcs that the solution keeps; where they still form cycles, the last order."""
        size, kept = len(self._order), self._removed < 0.3
        ranks, arcs = self._order.argsort(), np.zeros((size, size), dtype=bool)
        arcs[ranks[self._tails[kept]], ranks[self._heads[kept]]] = True
        return self._order[np.concatenate(ordered_components(arcs))]
