"""The relaxation of `dense/_relaxation`, for sixteen nodes at once: one in each lane of a vector.

**Idea.** A sweep reads three scattered pairs for each triangle, so one node cannot use vector
instructions. But all nodes of a tree visit much the same triangles. So they share one list of them,
and each array has a row for each pair or triangle and a column, or *lane*, for each node. One
instruction then takes the same step in sixteen nodes.

**Notation.** All is in 16-bit whole numbers, so that it stays in the processor's cache. x = 1 is
`ONE`, and a multiplier of 1 is worth `unit` in the margins' units. The step size γ is the same for
all pairs, and such that a pair's `point` is simply z − c/unit − Aᵀy. A fixed pair is *pinned*: its
point is put so far outside [0, ONE] that its x does not move.

**Why it is safe.** The sweeps may round and drift as they like, since they only choose y, and any y
gives a bound. `bound` adds up Aᵀy exactly in 32 bits, and then uses the true costs in doubles, with
the formula and the allowance of `dense/_relaxation`. It takes the fixed pairs from `pin`, which no
sweep writes. A gap that is finer than `unit` may stay open, and `_lane_search` hands such a node
back to the search in doubles.
"""

from typing import Any, NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._bits import lowest_bit
from mallowrank.compiled._kernel import subroutine, wide
from mallowrank.compiled._random import below
from mallowrank.solvers.kemeny._arithmetic import rounding_error
from mallowrank.solvers.kemeny.dense._relaxation import Relaxation
from mallowrank.solvers.kemeny.dense.lanes._vectors import (
    any_above,
    as_floats,
    filled,
    greater,
    if_above,
    lane_rows,
    lesser,
    load,
    narrowed,
    store,
    widened,
)

ONE = 1024  # x = 1.
PINNED = 2**15 - 1  # The point of a pair that is fixed as kept; its negative, as reversed.
DUAL, PRIMAL, _MAGNITUDE = range(3)
_TRIANGLE = np.dtype([("ij", "u2"), ("jk", "u2"), ("ik", "u2"), ("number", "u2")])
_VIOLATION = ONE // 20


class LaneRelaxation(NamedTuple):
    offsets: Ints
    cost: Floats
    unit: float  # What 1 in a multiplier costs.
    rounded_cost: Ints  # In that unit.
    center: Ints  # These have a row for each pair, and a column for each lane.
    point: Ints
    pin: Ints  # ±PINNED, or 0 for a free pair.
    pull: Ints  # Aᵀy
    carried: Ints  # The multiplier weight on a pair.
    every_triangle: Any
    place: Ints  # By a triangle's number: where it is listed, or −1.
    triangles: Any
    y: Ints
    used: Ints
    totals: Floats
    stream: Ints


def new_lane_relaxation(lp: Relaxation, unit: float) -> LaneRelaxation:
    pairs = len(lp.cost)
    offsets = lp.offsets
    is_pair = ~np.tri(len(offsets), dtype=bool)
    i, j, k = np.nonzero(is_pair[:, :, None] & is_pair)
    every = np.empty(len(i), dtype=_TRIANGLE)
    every["ij"] = offsets[i] + j
    every["jk"] = offsets[j] + k
    every["ik"] = offsets[i] + k
    every["number"] = np.arange(len(every))
    return LaneRelaxation(
        offsets=offsets,
        cost=lp.cost,
        unit=unit,
        rounded_cost=np.rint(lp.cost / unit).clip(-(2**30), 2**30).astype(np.int32),
        center=lane_rows(pairs),
        point=lane_rows(pairs),
        pin=lane_rows(pairs),
        pull=lane_rows(pairs, np.int32),
        carried=lane_rows(pairs),
        every_triangle=every,
        place=np.full(len(every), -1, dtype=np.int32),
        triangles=np.empty_like(every),
        y=lane_rows(len(every)),
        used=np.zeros(1, dtype=np.int64),
        totals=lane_rows(3, np.float64),
        stream=lp.stream,
    )


@subroutine
def _shorts(value: int) -> Any:
    return filled(np.int16(value))


@subroutine
def _clip(vector: Any, most: Any) -> Any:
    return lesser(greater(vector, filled(np.int16(0))), most)


@subroutine
def _size(vector: Any) -> Any:
    return greater(vector, filled(np.int16(0)) - vector)


@subroutine
def sweep(lp: LaneRelaxation) -> None:
    """Update each listed triangle's multiplier once in every lane, and then move the centre.

    The exact step would be a third of the violation. Three eighths is quicker.
    """
    point = lp.point
    center = lp.center
    one = _shorts(wide(ONE))
    three = _shorts(wide(3))
    four = _shorts(wide(4))
    slack = (three * one) >> three
    for at in range(lp.used[0]):
        triangle = lp.triangles[np.uint64(at)]
        ij = triangle.ij
        jk = triangle.jk
        ik = triangle.ik
        a = load(point, ij)
        b = load(point, jk)
        c = load(point, ik)
        before = load(lp.y, at)
        total = _clip(a, one) + _clip(b, one) - _clip(c, one)
        pushed = before + ((three * total + four) >> three)
        y = pushed - _clip(pushed, slack)
        change = y - before
        store(lp.y, at, y)
        store(point, ij, a - change)
        store(point, jk, b - change)
        store(point, ik, c + change)
    for pair in range(len(point)):
        x = _clip(load(point, pair), one)
        store(point, pair, load(point, pair) + (x - load(center, pair)))
        store(center, pair, x)


@subroutine
def _add_up_multipliers(lp: LaneRelaxation) -> tuple[Any, Any]:
    """Fill `pull` and `carried`. Returns the sums of the positive y, and of the sizes of all.

    With up to 63 items there are under 2¹⁶ triangles, so 32 bits hold these sums exactly.
    """
    pull = lp.pull
    carried = lp.carried
    zero = positive = magnitude = filled(np.int32(0))
    for pair in range(len(pull)):
        store(pull, pair, zero)
        store(carried, pair, narrowed(zero))
    for at in range(lp.used[0]):
        triangle = lp.triangles[np.uint64(at)]
        ij = triangle.ij
        jk = triangle.jk
        ik = triangle.ik
        y = widened(load(lp.y, at))
        weight = _size(load(lp.y, at))
        store(pull, ij, load(pull, ij) + y)
        store(pull, jk, load(pull, jk) + y)
        store(pull, ik, load(pull, ik) - y)
        store(carried, ij, load(carried, ij) + weight)
        store(carried, jk, load(carried, jk) + weight)
        store(carried, ik, load(carried, ik) + weight)
        positive = positive + greater(y, zero)
        magnitude = magnitude + widened(weight)
    return positive, magnitude


@subroutine
def bound(lp: LaneRelaxation) -> None:
    """Fill `totals` and `carried`, and put `point` right where it has drifted."""
    positive, magnitude = _add_up_multipliers(lp)
    unit = filled(lp.unit)
    zero = _shorts(wide(0))
    one = _shorts(wide(ONE))
    least = filled(np.int32(1 - PINNED))
    most = filled(np.int32(PINNED - 1))
    primal = filled(0.0)
    dual = primal - as_floats(positive) * unit
    for pair in range(len(lp.cost)):
        cost = lp.cost[pair]
        pin = load(lp.pin, pair)
        pull = load(lp.pull, pair)
        center = if_above(_size(pin), zero, _clip(pin, one), load(lp.center, pair))
        if_kept = filled(max(cost, 0.0))
        if_reversed = filled(max(-cost, 0.0))
        primal = primal + (if_reversed + filled(cost / ONE) * as_floats(center))
        if_kept = if_kept + as_floats(pull) * unit
        paid = if_above(zero, pin, if_reversed, lesser(if_kept, if_reversed))
        dual = dual + if_above(pin, zero, if_kept, paid)
        point = widened(center) - pull - filled(lp.rounded_cost[pair])
        free = narrowed(lesser(greater(point, least), most))
        store(lp.point, pair, if_above(_size(pin), zero, pin, free))
        store(lp.center, pair, center)
    store(lp.totals, DUAL, dual)
    store(lp.totals, PRIMAL, primal)
    store(lp.totals, _MAGNITUDE, as_floats(magnitude) * unit)
    for lane in range(lp.totals.shape[1]):
        sizes = abs(lp.totals[DUAL, lane]) + 4 * lp.totals[_MAGNITUDE, lane]
        lp.totals[DUAL, lane] -= rounding_error(len(lp.cost), sizes)


@subroutine
def _move(lp: LaneRelaxation, source: int, target: int) -> None:
    lp.triangles[target] = lp.triangles[source]
    store(lp.y, target, load(lp.y, source))
    lp.place[lp.triangles[target].number] = target


@subroutine
def add_triangle(lp: LaneRelaxation, number: int) -> int:
    """List a triangle, and return its place.

    The place is random, so that neighbours in the sweep do not wait for each other.
    """
    count = lp.used[0]
    at = below(lp.stream, count + 1)
    if at < count:
        _move(lp, at, count)
    lp.triangles[at] = lp.every_triangle[number]
    store(lp.y, at, _shorts(wide(0)))
    lp.place[number] = at
    lp.used[0] += 1
    return at


@subroutine
def clear_idle(lp: LaneRelaxation, busy: Ints) -> None:
    """Leave nothing to solve in the lanes where `busy` is 0, and drop the unused triangles."""
    is_busy = load(busy, 0)
    zero = _shorts(wide(0))
    pinned = _shorts(wide(-PINNED))
    for pair in range(len(lp.cost)):
        store(lp.point, pair, if_above(is_busy, zero, load(lp.point, pair), pinned))
        store(lp.center, pair, if_above(is_busy, zero, load(lp.center, pair), zero))
    for at in range(lp.used[0] - 1, -1, -1):
        y = if_above(is_busy, zero, load(lp.y, at), zero)
        store(lp.y, at, y)
        if not any_above(_size(y), zero):
            lp.place[lp.triangles[at].number] = -1
            lp.used[0] -= 1
            if at < lp.used[0]:
                _move(lp, lp.used[0], at)


@subroutine
def separate(lp: LaneRelaxation) -> None:
    """Add the triangles that some lane violates."""
    half = _shorts(wide(ONE // 2))
    limit = _shorts(wide(ONE // 2 + _VIOLATION))
    size = len(lp.offsets)
    number = 0
    for i in range(size):
        for j in range(i + 1, size):
            ij = lp.offsets[i] + j
            from_j = lp.offsets[j] + j
            count = size - j - 1
            first = load(lp.center, ij) - half
            new = 0
            for k in range(count, 0, -1):  # As bits, since a branch here is hard to predict.
                off = first + load(lp.center, from_j + k) - load(lp.center, ij + k)
                is_unlisted = lp.place[np.uint64(number + k - 1)] < 0
                new = new << 1 | (any_above(_size(off), limit) & is_unlisted)
            while new:
                add_triangle(lp, number + lowest_bit(new))
                new &= new - 1
            number += count
