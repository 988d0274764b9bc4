"""The linear program with 3-cycle inequalities, solved by a first-order method.

**The program** (Grötschel, Jünger and Reinelt, 1984). x_p is 1 if the pair p = (i < j) keeps that
order, and costs c_p more than the reverse. The whole x that are orders are just those in which each
triple i < j < k, a *triangle*, has 0 ≤ x_ij + x_jk − x_ik ≤ 1. Letting x range over [0, 1] gives a
lower bound. Write the triangles' sums as Ax, and give each one a multiplier y, which is positive
for the upper side and negative for the lower.

**Why it is safe.** For any y and any order, y·Ax ≤ Σ max(y, 0). So the order's c·x is at least
Σ_p min(r_p, 0) − Σ max(y, 0), where r = c + Aᵀy are the reduced costs. A fixed pair pays r_p x_p
instead of the minimum. `bound` computes this afresh from y, less an allowance for rounding. No
proof therefore depends on the method having converged, or on its step sizes.

**The method** is the proximal point method (Rockafellar, 1976): solve
min c·x + Σ (x_p − z_p)²/(2 γ_p), move the centre z to the solution, and repeat. For given y that
solution is z − γr, clipped to [0, 1]. A *sweep* is one pass of coordinate ascent on y, as in
Hildreth (1957), after which z already moves. Only triangles that x has violated are listed:
`separate` adds them, and drops those whose y has returned to 0.
"""

from typing import Any, NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import subroutine, wide
from mallowrank.compiled._random import below
from mallowrank.solvers.kemeny._arithmetic import clip, rounding_error

TRIANGLE = np.dtype([("ij", "u4"), ("jk", "u4"), ("ik", "u4"), ("gain", "f4"), ("y", "f8")])
_STATE = np.dtype([("count", "i8"), ("row", "i8"), ("scale", "f8")])
BYTES_PER_PAIR = 6 * 8 + 2 * 4
_CUTS_PER_PAIR = 3


class Relaxation(NamedTuple):
    offsets: Ints  # Pair (i, j) has index offsets[i] + j.
    cost: Floats
    reduced: Floats  # c + Aᵀy
    center: Floats  # z
    point: Floats  # z − γ × reduced, whose clip to [0, 1] is x
    shape: Floats  # γ over the common scale
    rate: Floats  # γ; 0 for a fixed pair
    ahead: Any  # z as a full float32 matrix: the share of a before b
    triangles: Any
    listed: Any  # A hashed mark of the triangles in use.
    stream: Ints
    state: Any


def new_relaxation(margins: Ints, most_triangles: int, stream: Ints) -> Relaxation:
    """Make the relaxation of these margins.

    It starts at x = 1, so items should be numbered in a good order.
    """
    size = len(margins)
    rows = np.arange(size)
    cost = -margins[rows[:, None] < rows].astype(np.float64)
    offsets = rows * (2 * size - rows - 3) // 2 - 1
    return relaxation_of(offsets, cost, np.ones(len(cost)), most_triangles, stream)


def relaxation_of(
    offsets: Ints, cost: Floats, start: Floats, most_triangles: int, stream: Ints
) -> Relaxation:
    size = len(offsets)
    sizes = np.abs(cost)
    nonzero = sizes[sizes > 0]
    sample = nonzero[:: len(nonzero) // 100_000 + 1]
    sample.sort()
    typical = float(sample[len(sample) // 2]) if len(sample) else 1.0
    state = np.zeros(1, dtype=_STATE)
    state["scale"] = typical
    shape = 4 * typical / (sizes + typical)
    return Relaxation(
        offsets=offsets,
        cost=cost,
        reduced=cost.copy(),
        center=start,
        point=start - cost * shape / typical,
        shape=shape,
        rate=shape / typical,
        ahead=np.zeros((size, size), dtype=np.float32),
        triangles=np.empty(most_triangles, dtype=TRIANGLE),
        listed=np.zeros(1 << (16 * len(cost)).bit_length(), dtype=np.uint8),
        stream=stream,
        state=state,
    )


@subroutine
def sweep(lp: Relaxation) -> None:
    point = lp.point
    rate = lp.rate
    center = lp.center
    for at in range(lp.state[0].count):
        triangle = lp.triangles[at]
        ij = triangle.ij
        jk = triangle.jk
        ik = triangle.ik
        gain = np.float64(triangle.gain)
        pushed = triangle.y + gain * (clip(point[ij]) + clip(point[jk]) - clip(point[ik]))
        y = pushed - min(max(pushed, 0.0), gain)
        change = y - triangle.y
        triangle.y = y
        point[ij] -= rate[ij] * change
        point[jk] -= rate[jk] * change
        point[ik] += rate[ik] * change
    for pair in range(len(point)):
        x = clip(point[pair])
        point[pair] += x - center[pair]
        center[pair] = x


@subroutine
def bound(lp: Relaxation) -> tuple[float, float]:
    """A lower bound on every order that respects the fixed pairs, and the cost of x."""
    cost = lp.cost
    reduced = lp.reduced
    center = lp.center
    for pair in range(len(cost)):
        reduced[pair] = 0.0
    dual = magnitude = 0.0
    for at in range(lp.state[0].count):
        triangle = lp.triangles[at]
        reduced[triangle.ij] += triangle.y
        reduced[triangle.jk] += triangle.y
        reduced[triangle.ik] -= triangle.y
        dual -= max(triangle.y, 0.0)
        magnitude += abs(triangle.y)
    # Each pair adds only what it pays, so that the error follows the cost and not the margins.
    primal = 0.0
    for pair in range(len(cost)):
        if_kept = max(cost[pair], 0.0)
        if_reversed = max(-cost[pair], 0.0)
        primal += if_kept * center[pair] + if_reversed * (1 - center[pair])
        if_kept += reduced[pair]
        fixed = if_kept if center[pair] > 0 else if_reversed
        paid = min(if_kept, if_reversed) if lp.rate[pair] > 0 else fixed
        dual += paid
        reduced[pair] += cost[pair]
    error = rounding_error(len(cost) + lp.state[0].count, abs(dual) + 4 * magnitude)
    return dual - error, primal


@subroutine
def restart(lp: Relaxation, scale: float) -> None:
    """Set step sizes for costs of about `scale`. `reduced` must be current."""
    lp.state[0].scale = scale
    for pair in range(len(lp.point)):
        rate = lp.shape[pair] / scale if lp.rate[pair] > 0 else 0.0
        lp.rate[pair] = rate
        lp.point[pair] = lp.center[pair] - rate * lp.reduced[pair]
    for at in range(lp.state[0].count):
        _set_gain(lp, lp.triangles[at])


@subroutine
def _set_gain(lp: Relaxation, triangle: Any) -> None:
    rates = lp.rate[triangle.ij] + lp.rate[triangle.jk] + lp.rate[triangle.ik]
    triangle.gain = 1.0 / rates if rates > 0 else 0.0


@subroutine
def spread(lp: Relaxation, values: Floats) -> None:
    """Fill `ahead` from values by pair."""
    size = len(lp.offsets)
    pair = np.uint64(0)
    for i in range(size):
        for j in range(np.uint64(i + 1), np.uint64(size)):
            x = clip(values[pair])
            lp.ahead[i, j] = x
            lp.ahead[j, i] = 1.0 - x
            pair += np.uint64(1)


@subroutine
def _mark(lp: Relaxation, ij: int, jk: int, salt: int) -> int:
    # A collision only delays a cut: the salt changes with every call of `separate`.
    return ((ij * 40503 + jk) * salt >> 16) & (len(lp.listed) - 1)


@subroutine
def drop_idle(lp: Relaxation, salt: int) -> None:
    for at in range(len(lp.listed)):
        lp.listed[at] = 0
    kept = 0
    for at in range(lp.state[0].count):
        triangle = lp.triangles[at]
        lp.listed[_mark(lp, wide(triangle.ij), wide(triangle.jk), salt)] = triangle.y != 0
        keep = (triangle.y != 0) & (triangle.gain > 0)
        lp.triangles[kept] = triangle
        kept += keep
    lp.state[0].count = kept


@subroutine
def add_triangle(lp: Relaxation, i: int, j: int, k: int, salt: int) -> bool:
    ij = lp.offsets[i] + j
    jk = lp.offsets[j] + k
    count = lp.state[0].count
    if lp.listed[_mark(lp, ij, jk, salt)] or count == len(lp.triangles):
        return False
    # A random place keeps neighbours in the sweep from waiting on each other's results.
    at = below(lp.stream, count + 1)
    lp.triangles[count] = lp.triangles[at]
    triangle = lp.triangles[at]
    triangle.ij = ij
    triangle.jk = jk
    triangle.ik = lp.offsets[i] + k
    triangle.y = 0.0
    _set_gain(lp, triangle)
    lp.state[0].count += 1
    return True


@subroutine
def separate(lp: Relaxation, violation: float, step_limit: int) -> int:
    """Drop idle triangles, and add some that x violates by more than `violation`.

    A cycle b → a → c → b is found from its lowest item a, so only pairs that x has partly
    reversed need a scan. A large problem goes on at the next call. Returns the steps.
    """
    size = len(lp.offsets)
    state = lp.state[0]
    salt = 2 * below(lp.stream, 1 << 30) + 1
    drop_idle(lp, salt)
    spread(lp, lp.point)
    steps = 0
    for _ in range(size):
        a = state.row = (state.row + 1) % size
        for b in range(a + 1, size):
            if lp.ahead[b, a] <= violation:
                continue
            least = np.float32(lp.ahead[a, b] + violation)
            from_a = lp.ahead[a]
            from_b = lp.ahead[b]
            others = size - a - 1
            start = below(lp.stream, others)
            added = 0
            for turn in range(others):
                c = a + 1 + start + turn - (others if start + turn >= others else 0)
                if from_a[np.uint64(c)] - from_b[np.uint64(c)] > least and c != b:
                    added += add_triangle(lp, a, min(b, c), max(b, c), salt)
                    if added == _CUTS_PER_PAIR:
                        break
            steps += turn + 10 + 30 * added
        if steps > step_limit:
            break
    return steps + 4 * len(lp.point) + 4 * state.count
