"""The relaxation of `_relaxation`, for sixteen nodes at once: one in each lane of a vector.

The nodes share one list of triangles, and each has its own multipliers. The iteration runs in 32
bits. Bounds are computed afresh from the multipliers in 64 bits, so they are as safe as there.
"""

from typing import Any, NamedTuple

import numpy as np

from mallowrank._kernel import step, wide
from mallowrank._random import below
from mallowrank._types import Floats, Ints
from mallowrank.solvers.exact._relaxation import Relaxation, rounding_error
from mallowrank.solvers.exact._vectors import (
    any_above,
    filled,
    greater,
    if_above,
    lane_rows,
    lesser,
    load,
    resized,
    store,
)

_TRIANGLE = np.dtype([("ij", "u2"), ("jk", "u2"), ("ik", "u2"), ("k", "u2")])
DUAL, PRIMAL, _MAGNITUDE = range(3)
_VIOLATION = 0.05


class LaneRelaxation(NamedTuple):
    offsets: Ints
    cost: Floats
    shape: Floats
    scale: float  # The unit of the multipliers.
    reduced: Floats  # These have a row for each pair, and a column for each lane.
    center: Floats
    point: Floats
    rate: Floats
    carried: Floats  # The multiplier weight on a pair.
    triangles: Any
    y: Floats
    gain: Floats
    place: Ints  # By ij and k: where a triangle is listed, or −1.
    used: Ints
    totals: Floats
    stream: Ints


def new_lane_relaxation(lp: Relaxation, scale: float) -> LaneRelaxation:
    """Every lane starts idle: with all pairs fixed."""
    size, pairs = len(lp.offsets), len(lp.cost)
    most = size * (size - 1) * (size - 2) // 6 + 1
    return LaneRelaxation(
        lp.offsets,
        lp.cost,
        lp.shape.astype(np.float32),
        scale,
        lane_rows(pairs, np.float64),
        lane_rows(pairs),
        lane_rows(pairs),
        lane_rows(pairs),
        lane_rows(pairs),
        np.zeros(most, dtype=_TRIANGLE),
        lane_rows(most),
        lane_rows(most),
        np.full((pairs, size), -1, dtype=np.int32),
        np.zeros(1, dtype=np.int64),
        lane_rows(3, np.float64),
        lp.stream,
    )


@step
def _clip(vector: Any) -> Any:
    return lesser(greater(vector, filled(np.float32(0))), filled(np.float32(1)))


@step
def iterate(lp: LaneRelaxation, sweeps: int) -> None:
    zero, one = filled(np.float32(0)), filled(np.float32(1))
    for at in range(lp.used[0]):
        rates = _rates(lp, lp.triangles[at])
        store(lp.gain, at, if_above(rates, zero, one / rates, zero))
    for _ in range(sweeps):
        _sweep(lp)


@step
def _rates(lp: LaneRelaxation, triangle: Any) -> Any:
    return load(lp.rate, triangle.ij) + load(lp.rate, triangle.jk) + load(lp.rate, triangle.ik)


@step
def _sweep(lp: LaneRelaxation) -> None:
    point, rate, center, zero = lp.point, lp.rate, lp.center, filled(np.float32(0))
    for at in range(lp.used[0]):
        triangle = lp.triangles[at]
        ij, jk, ik = triangle.ij, triangle.jk, triangle.ik
        a, b, c = load(point, ij), load(point, jk), load(point, ik)
        rate_a, rate_b, rate_c = load(rate, ij), load(rate, jk), load(rate, ik)
        gain, before = load(lp.gain, at), load(lp.y, at)
        pushed = before + gain * (_clip(a) + _clip(b) - _clip(c))
        y = pushed - lesser(greater(pushed, zero), gain)
        change = y - before
        store(lp.y, at, y)
        store(point, ij, a - rate_a * change)
        store(point, jk, b - rate_b * change)
        store(point, ik, c + rate_c * change)
    for pair in range(len(point)):
        x = _clip(load(point, pair))
        store(point, pair, load(point, pair) + (x - load(center, pair)))
        store(center, pair, x)


@step
def bound(lp: LaneRelaxation) -> None:
    """Fill `totals`, `reduced` and `carried`, and clear the drift of `point`."""
    reduced, carried, scale = lp.reduced, lp.carried, filled(lp.scale)
    zero, one, short_zero = filled(0.0), filled(1.0), filled(np.float32(0))
    for pair in range(len(reduced)):
        store(reduced, pair, zero)
        store(carried, pair, short_zero)
    dual = primal = magnitude = zero
    for at in range(lp.used[0]):
        triangle, short = lp.triangles[at], load(lp.y, at)
        y, weight = resized(short) * scale, greater(short, short_zero - short)
        store(reduced, triangle.ij, load(reduced, triangle.ij) + y)
        store(reduced, triangle.jk, load(reduced, triangle.jk) + y)
        store(reduced, triangle.ik, load(reduced, triangle.ik) - y)
        store(carried, triangle.ij, load(carried, triangle.ij) + weight)
        store(carried, triangle.jk, load(carried, triangle.jk) + weight)
        store(carried, triangle.ik, load(carried, triangle.ik) + weight)
        dual = dual - greater(y, zero)
        magnitude = magnitude + greater(y, zero - y)
    for pair in range(len(reduced)):
        cost, center, rate = lp.cost[pair], load(lp.center, pair), load(lp.rate, pair)
        if_kept, if_reversed, x = filled(max(cost, 0.0)), filled(max(-cost, 0.0)), resized(center)
        primal = primal + if_kept * x + if_reversed * (one - x)
        if_kept = if_kept + load(reduced, pair)
        fixed = if_above(x, zero, if_kept, if_reversed)
        dual = dual + if_above(rate, short_zero, lesser(if_kept, if_reversed), fixed)
        total = load(reduced, pair) + filled(cost)
        store(reduced, pair, total)
        store(lp.point, pair, center - rate * resized(total * filled(1 / lp.scale)))
    store(lp.totals, DUAL, dual)
    store(lp.totals, PRIMAL, primal)
    store(lp.totals, _MAGNITUDE, magnitude)
    for lane in range(lp.totals.shape[1]):
        sizes = abs(lp.totals[DUAL, lane]) + 4 * lp.totals[_MAGNITUDE, lane]
        lp.totals[DUAL, lane] -= rounding_error(len(reduced) + lp.used[0], sizes)


@step
def _move(lp: LaneRelaxation, source: int, target: int) -> None:
    lp.triangles[target] = lp.triangles[source]
    store(lp.y, target, load(lp.y, source))
    lp.place[lp.triangles[target].ij, lp.triangles[target].k] = target


@step
def add_triangle(lp: LaneRelaxation, ij: int, jk: int, ik: int, k: int) -> int:
    """At a random place, so that neighbours in the sweep do not wait for each other."""
    count = lp.used[0]
    at = below(lp.stream, count + 1)
    if at < count:
        _move(lp, at, count)
    triangle = lp.triangles[at]
    triangle.ij, triangle.jk, triangle.ik, triangle.k = ij, jk, ik, k
    store(lp.y, at, filled(np.float32(0)))
    lp.place[ij, k] = at
    lp.used[0] += 1
    return at


@step
def separate(lp: LaneRelaxation) -> None:
    """Drop the triangles that no lane uses, and add those that some lane violates."""
    zero, size = filled(np.float32(0)), len(lp.offsets)
    for at in range(lp.used[0] - 1, -1, -1):
        triangle, y = lp.triangles[at], load(lp.y, at)
        y = if_above(_rates(lp, triangle), zero, y, zero)
        store(lp.y, at, y)
        if not any_above(y * y, zero):
            lp.place[triangle.ij, triangle.k] = -1
            lp.used[0] -= 1
            if at < lp.used[0]:
                _move(lp, lp.used[0], at)
    half, limit = filled(np.float32(0.5)), filled(np.float32((0.5 + _VIOLATION) ** 2))
    for i in range(size):
        for j in range(i + 1, size):
            ij, from_j, from_i = lp.offsets[i] + j, lp.offsets[j], lp.offsets[i]
            first = load(lp.center, ij) - half
            for k in range(j + 1, size):
                off = first + load(lp.center, from_j + k) - load(lp.center, from_i + k)
                if any_above(off * off, limit) and lp.place[ij, k] < 0:
                    add_triangle(lp, wide(ij), wide(from_j + k), wide(from_i + k), k)
