"""Annealed insertion on a full matrix, for hundreds or thousands of densely compared items.

An item is taken out, and put back at each place with a chance proportional to exp(−cost/T). One
running sum over its row prices all places, and only those near the least cost need an exponential.
"""

from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel, subroutine, wide
from mallowrank.compiled._random import below, new_stream
from mallowrank.solvers._budget import Budget
from mallowrank.solvers.local._insertion import Neighborhood, descend, move
from mallowrank.solvers.local._runs import AnnealingRuns

# In units of the order's cost for each pair. Tuned on an xLOLIB instance and on random margins.
_START_HEAT = 35.0
_START_HEAT_WHEN_LONGEST = 70.0  # Such a run has the time to form the order anew.
_END_HEAT = 2.0
_SAMPLED_ITEMS = 500
_REACH = 8.0  # Places that cost this many T more than the best are left out.
_STEPS_PER_PLACE = 2
_STEPS_PER_CHANCE = 6


class _Row(NamedTuple):
    margins: Ints  # int32, with row sums that cannot overflow.
    order: Ints
    costs: Ints  # Scratch space, as are the next two.
    places: Ints
    chances: Floats
    stream: Ints
    turn: Ints  # The item that moves next.


class MatrixAnnealer(AnnealingRuns):
    """Annealed insertion on a full matrix.

    It only descends at first, so that a good answer comes quickly.
    """

    def __init__(self, near: Neighborhood, rng: np.random.Generator, budget: Budget) -> None:
        size = len(near.margins)
        super().__init__(_STEPS_PER_PLACE * size * size, budget)
        order, costs, places = np.empty((3, size + 1), dtype=np.int32)
        order[:] = np.arange(size + 1)  # A limit may ask for it before the first move.
        self.near = near
        self._unit = 0.0
        self._has_descended = False
        self._row = _Row(
            margins=near.margins,
            order=order[:size],
            costs=costs,
            places=places,
            chances=np.empty(size + 1),
            stream=new_stream(rng),
            turn=np.zeros(1, dtype=np.int64),
        )

    @property
    def settled(self) -> bool:
        return self._has_descended

    def advance(self, best: Ints, step_limit: int) -> int:
        if self._has_descended:
            return super().advance(best, step_limit)
        self._row.order[:] = best
        _, steps, self._has_descended = descend(self.near, self._row.order)
        self.offer = self.current()
        return steps

    def current(self) -> Ints:
        return self._row.order.copy()

    def _place(self, order: Ints) -> None:
        self._row.order[:] = order
        sample = order[:: len(order) // _SAMPLED_ITEMS + 1]
        paid = np.tril(self.near.margins[np.ix_(sample, sample)]).clip(0)
        self._unit = 2 * float(paid.mean())

    def _anneal(self, warmth: float, step_limit: int) -> int:
        start = _START_HEAT_WHEN_LONGEST if self._goes_longest else _START_HEAT
        heat = self._unit * _END_HEAT * (start / _END_HEAT) ** warmth
        return _anneal(self._row, heat if warmth > 0 else 0.0, step_limit)


@subroutine
def _move(row: _Row, item: int, heat: float) -> int:
    """Move an item to a place drawn at this heat. Returns how many places had a chance."""
    margins = row.margins[item]
    order = row.order
    costs = row.costs
    cost = least = costs[0] = source = 0
    for at in range(len(order)):
        cost += margins[np.uint32(order[at])]
        costs[at + 1] = cost
        least = min(least, cost)
    for at in range(len(order)):
        source += at * (order[at] == item)
    most = least + wide(_REACH * heat)
    count = 0
    for place in range(len(costs)):
        if costs[place] <= most and place != source + 1:  # That one is the same as `source`.
            row.places[count] = place
            count += 1
    total = 0.0
    coldness = 1 / (32 * max(heat, 1e-9))
    for at in range(count):
        chance = 1 - (costs[np.uint32(row.places[at])] - least) * coldness
        for _ in range(5):  # Its 32nd power is about exp.
            chance *= chance
        total += chance
        row.chances[at] = total
    drawn = total * (below(row.stream, 1 << 30) + 0.5) / (1 << 30)
    chosen = 0
    for at in range(count - 1):
        chosen += row.chances[at] < drawn
    place = wide(row.places[chosen])
    move(order, source, place - (place > source))
    return count


@kernel
def _anneal(row: _Row, heat: float, step_limit: int) -> int:
    size = len(row.order)
    steps = 0
    while steps < step_limit:
        steps += _STEPS_PER_PLACE * size + _STEPS_PER_CHANCE * _move(row, row.turn[0], heat)
        row.turn[0] = (row.turn[0] + 1) % size
    return steps
