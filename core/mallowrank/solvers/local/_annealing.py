"""Annealed insertion on adjacency lists, for components with few comparisons.

Each item has a real key, and the order sorts the keys. A move costs only the item's own arcs: its
neighbours' keys cut the line into gaps, and it lands in one with a chance proportional to
exp(−cost/T). Weighing the gaps by their length as well would favour the orders that contradict many
arcs, since those leave more room. After each sweep the keys are spaced evenly again.
"""

from typing import Any, NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel, subroutine, wide
from mallowrank.compiled._random import below, new_stream
from mallowrank.data._graph import Graph
from mallowrank.solvers._budget import Budget
from mallowrank.solvers.local._runs import AnnealingRuns

_ENTRY = np.dtype([("other", "u4"), ("margin", "f4")])
_STATE = np.dtype([("item", "i8"), ("heat", "f8"), ("cooling", "f8")])
# What a sweep counts as work, so that a step takes about a nanosecond.
_STEPS_PER_ENTRY = 14
_STEPS_PER_ITEM = 100
# In units of the mean margin. Judge a change by the costs in `make bench ARGS=sparse.real`.
_START_HEAT = 0.25
_END_HEAT = 0.09


class _Line(NamedTuple):
    starts: Ints
    entries: Any  # Each item's neighbours, sorted by key as of its last move.
    keys: Floats
    order: Ints
    buckets: Ints
    near: Floats  # Scratch: the neighbours' keys, and the gaps' costs.
    costs: Floats
    stream: Ints
    state: Any


class Annealer(AnnealingRuns):
    def __init__(self, graph: Graph, rng: np.random.Generator, budget: Budget) -> None:
        size = graph.size
        widest = int(np.diff(graph.starts).max())
        entries = np.empty(len(graph.others), dtype=_ENTRY)
        entries["other"] = graph.others
        entries["margin"] = graph.margins
        self._line = _Line(
            graph.starts,
            entries,
            np.empty(size),
            np.empty(size, dtype=np.int32),
            np.empty(size + 2, dtype=np.int32),
            np.empty(widest + 2),
            np.empty(widest + 1),
            new_stream(rng),
            np.zeros(1, dtype=_STATE),
        )
        sample = np.abs(entries["margin"][:: len(entries) // 10_000 + 1])
        # The mean, but a few huge margins must not melt all the others.
        self._typical = float(np.minimum(sample, 10 * np.median(sample)).mean())
        super().__init__(_STEPS_PER_ENTRY * len(entries) + _STEPS_PER_ITEM * size, budget)

    def _anneal(self, warmth: float, step_limit: int) -> int:
        """Anneal, and return the steps. The heat falls evenly to where little moves any more."""
        state = self._line.state[0]
        fall = (_START_HEAT - _END_HEAT) * self._typical
        state["heat"] = _END_HEAT * self._typical + fall * warmth if warmth > 0 else 0.0
        state["cooling"] = fall / self._length
        return _anneal(self._line, step_limit)

    def current(self) -> Ints:
        _renumber(self._line)
        return self._line.order.copy()

    def descend(self, order: Ints, sweeps: int) -> tuple[Ints, int]:
        """Improve an order by sweeps that take only the best gaps.

        Returns it and the steps. This ends any run.
        """
        self._place(order)
        self._line.state[0] = 0, 0.0, 0.0
        steps = _anneal(self._line, sweeps * self._sweep_steps)
        return self._line.order.copy(), steps

    def _place(self, order: Ints) -> None:
        self._line.keys[order] = np.arange(1, len(order) + 1)


@kernel
def _renumber(line: _Line) -> None:
    """Sort the items into `order`, by bucket and then by insertion, and space their keys."""
    keys = line.keys
    order = line.order
    buckets = line.buckets
    for at in range(len(buckets)):
        buckets[at] = 0
    for item in range(len(keys)):
        buckets[np.uint64(keys[item])] += 1
    for at in range(1, len(buckets)):
        buckets[at] += buckets[at - 1]
    for item in range(len(keys)):
        bucket = np.uint64(keys[item])
        buckets[bucket] -= 1
        order[np.uint64(buckets[bucket])] = item
    gap = 1
    for at in range(len(buckets) - 1):
        while 3 * gap < buckets[at + 1] - buckets[at] - 8:  # A crowded bucket needs Shell's gaps.
            gap = 3 * gap + 1
    while gap:
        for at in range(gap, len(order)):
            item = order[at]
            hole = at
            while hole >= gap and keys[np.uint64(order[hole - gap])] > keys[np.uint64(item)]:
                order[hole] = order[hole - gap]
                hole -= gap
            order[hole] = item
        gap //= 3
    for at in range(len(order)):
        keys[np.uint64(order[at])] = at + 1


@subroutine
def _sort_pass(entries: Any, near: Floats, gap: int, most_moves: int) -> bool:
    """Insertion sort at that gap. False if it gave up."""
    stride = np.uint64(gap)
    for at in range(stride, np.uint64(len(entries))):
        key = near[at]
        hole = np.uint64(at)
        if near[at - stride] <= key:
            continue
        other = entries[at].other
        margin = entries[at].margin
        while hole >= stride and near[hole - stride] > key:
            near[hole] = near[hole - stride]
            entries[hole] = entries[hole - stride]
            hole -= stride
            most_moves -= 1
        near[hole] = key
        entries[hole].other = other
        entries[hole].margin = margin
        if most_moves < 0:
            return False
    return True


@subroutine
def _move(line: _Line, item: int, coldness: float) -> None:
    entries = line.entries[line.starts[item] : line.starts[item + 1]]
    near = line.near
    costs = line.costs
    count = len(entries)
    for at in range(np.uint64(count)):
        near[at + np.uint64(1)] = line.keys[entries[at].other]
    # The neighbours have seldom moved far since the last time.
    if not _sort_pass(entries, near[1:], wide(1), 40 * count):
        gap = count
        while gap > 1:
            gap = gap * 5 // 11 | 1
            _sort_pass(entries, near[1:], gap, count * count)
    near[0] = 0.0
    near[count + 1] = len(line.keys) + 1.0
    cost = least = costs[0] = 0.0
    for at in range(np.uint64(count)):
        cost += entries[at].margin
        costs[at + np.uint64(1)] = cost
        least = min(least, cost)
    total = 0.0
    for at in range(np.uint64(count + 1)):
        chance = max(1 - (costs[at] - least) * coldness, 0.0)  # Its 32nd power is about exp.
        chance *= chance
        chance *= chance
        chance *= chance
        chance *= chance
        total += chance * chance * (near[at + np.uint64(1)] > near[at])
        costs[at] = total
    drawn = total * (below(line.stream, 1 << 30) + 0.5) / (1 << 30)
    gap = 0
    for at in range(np.uint64(count)):
        gap += costs[at] < drawn
    if total > 0:
        share = (below(line.stream, 1 << 30) + 0.5) / (1 << 30)
        line.keys[item] = near[gap] + share * (near[gap + 1] - near[gap])


@kernel
def _anneal(line: _Line, step_limit: int) -> int:
    state = line.state[0]
    steps = 0
    while steps < step_limit:
        item = state.item
        heat = state.heat - state.cooling * steps
        _move(line, item, 1 / (32 * heat) if heat > 0 else 1e30)
        steps += _STEPS_PER_ENTRY * (line.starts[item + 1] - line.starts[item]) + _STEPS_PER_ITEM
        state.item += 1
        if state.item == len(line.keys):
            state.item = 0
            _renumber(line)
    return steps
