"""A Lagrangian lower bound on the cost of the joint fit.

**Notation.** Q[b, a] is the share of rankings with b before a. An item's *level* m is the number of
items after it in the centre, and B is the set of those followers. The item costs g_m(V), where V is
the sum of Q[b, a] over B, and g_m(V) is the least tV + ln ψ_m(t) over slopes t ≥ 0 (equations 5
and 10 of Meilă et al., 2007). Where θ is known, the cost is θ_m V.

**Idea.** Let each item choose its level and its followers by itself, and put a price on each of the
three rules that a real order keeps:

- v[m]: each level is used once.
- μ[a, b] = μ[b, a]: each pair is ordered once.
- ν[b, m]: b follows the item at level m exactly when b's own level is below m.

The reduced cost of a choice is

    r(a, m, B) = g_m(V) − Σ_{b ∈ B} (μ[a, b] + ν[b, m]) + Σ_{k > m} ν[a, k] − v[m].

**Why it is safe.** Over the items of any order the prices cancel, so its cost is exactly
Σ v + Σ_{a < b} μ + Σ_a r. Putting each item's least r in the last sum gives a lower bound, whatever
the prices are. `_ascent` only looks for good prices. This module alone certifies the least r.

**The least r.** For one item and level, let F(t) be the sum of the m least values of
t Q[b, a] − μ[a, b] − ν[b, m]. What is wanted is the least ln ψ_m(t) + F(t). F is a minimum of
lines, so it is concave and lies above its chords. Replacing F by its chord on an interval of t
therefore bounds that interval from below. Intervals are halved until the bound is close enough.
"""

from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats
from mallowrank.compiled._kernel import kernel, subroutine, wide
from mallowrank.model._level import best_theta, log_psi
from mallowrank.solvers._budget import Budget

STEPS_PER_SELECTED = 8  # For each value that `mth_least` chooses from.
_STEEPEST = 40.0  # From this slope on, ln ψ is below rounding error, and F only rises.
_DEPTH = 48
_PRECISION = 1e-6
# A level that is far from the item's best one is bounded only to this share of the distance.
_ROUGHNESS = 0.2
_SLOPES_TRIED = 12  # A typical number for one item and level.


class Prices(NamedTuple):
    of_level: Floats  # v
    of_pair: Floats  # μ, with a diagonal of 0.
    of_follower: Floats  # ν


class Relaxation(NamedTuple):
    prices: Prices
    level_terms: Floats  # By item and level, the part of r that does not depend on B.
    floors: Floats  # By item and level, at most the least r.
    bound: float


def certify(shares: Floats, thetas: Floats, prices: Prices, budget: Budget) -> Relaxation | None:
    """The bound that these prices prove, or None if the budget ran out.

    `thetas` is by level, with NaN for free.
    """
    size = len(shares)
    against = np.ascontiguousarray(shares.T)
    above = np.cumsum(prices.of_follower[:, ::-1], axis=1)[:, ::-1] - prices.of_follower
    terms = above - prices.of_level
    floors = np.empty((size, size))
    work = np.empty((3, size)), np.empty((_DEPTH + 2, 2))
    for item in range(size):
        if budget.stopped:
            return None
        rows = against[item], prices.of_pair[item], terms[item], floors[item]
        tried = _item_floors(item, thetas, prices.of_follower, *rows, *work)
        budget.steps += tried * (STEPS_PER_SELECTED * size + 200)
    # Every sum here and in the search has at most a few times n terms, none larger than this.
    largest = size * (np.abs(prices.of_pair).max() + 2 * np.abs(prices.of_follower).max())
    largest += np.abs(prices.of_level).max() + np.abs(floors.min(axis=1)).max() + np.log(size)
    allowance = 16 * size**2 * np.finfo(float).eps * largest
    total = prices.of_level.sum() + prices.of_pair.sum() / 2 + floors.min(axis=1).sum()
    return Relaxation(prices, terms, floors, float(total - allowance))


def certifying_steps(size: int) -> float:
    return _SLOPES_TRIED * size**2 * (STEPS_PER_SELECTED * size + 200)


@subroutine
def mth_least(values: Floats, m: int) -> None:
    """Rearrange the values so that the m least come first, and the next one stands at m."""
    low = 0
    high = len(values) - 1
    while low < high:
        pivot = values[m]
        less = low
        for at in range(low, high + 1):  # Without branches, which would be mispredicted.
            value = values[np.uint64(at)]
            values[np.uint64(at)], values[np.uint64(less)] = values[np.uint64(less)], value
            less += value < pivot
        if m < less:
            high = less - 1
            continue
        equal = less
        for at in range(less, high + 1):
            value = values[np.uint64(at)]
            values[np.uint64(at)], values[np.uint64(equal)] = values[np.uint64(equal)], value
            equal += value <= pivot
        if m < equal:
            return
        low = equal


@subroutine
def _least_sum(rows: Floats, m: int, slope: float) -> float:
    """F at this slope. The rows hold the other items' shares, their prices, and scratch space."""
    values = rows[2, : rows.shape[1] - 1]
    for at in range(len(values)):
        values[at] = slope * rows[0, at] - rows[1, at]
    if m < len(values):
        mth_least(values, m)
    total = 0.0
    for at in range(m):
        total += values[at]
    return total


@subroutine
def _level_floor(rows: Floats, m: int, rival: float, stack: Floats) -> tuple[float, int]:
    """At most the least ln ψ + F, and how many slopes were tried. `rival` is another level's value.

    The intervals are taken from left to right. `stack` holds the right ends that are still open.
    """
    left = 0.0
    at_left = _least_sum(rows, m, 0.0)
    stack[0, 0] = _STEEPEST
    stack[0, 1] = _least_sum(rows, m, _STEEPEST)
    floor = stack[0, 1]
    top = 0
    tried = 2
    best = min(floor, log_psi(float(m), 0.0) + at_left)
    while top >= 0:
        right = stack[top, 0]
        at_right = stack[top, 1]
        rise = max((at_right - at_left) / (right - left), 0.0)
        slope = min(max(best_theta(float(m), rise), left), right)
        least = log_psi(float(m), slope) + at_left + rise * (slope - left)
        if least >= best - _PRECISION - _ROUGHNESS * max(best - rival, 0.0) or top == _DEPTH:
            floor = min(floor, least)
            left = right
            at_left = at_right
            top = top - 1
            continue
        middle = np.sqrt(left * right) if left > 0 else right / 8
        top = top + 1
        tried = tried + 1
        stack[top, 0] = middle
        stack[top, 1] = _least_sum(rows, m, middle)
        best = min(best, log_psi(float(m), middle) + stack[top, 1])
    return floor, tried


@kernel
def _item_floors(
    item: int,
    thetas: Floats,
    follower_prices: Floats,
    shares: Floats,
    pair_prices: Floats,
    terms: Floats,
    floors: Floats,
    rows: Floats,
    stack: Floats,
) -> int:
    size = len(shares)
    rival = np.inf
    tried = 0
    for turn in range(size):
        m = (size - 1 - item + turn) % size  # Items are numbered by a good order, so this is near.
        for at in range(size - 1):
            other = at + (at >= item)
            rows[0, at] = shares[other]
            rows[1, at] = pair_prices[other] + follower_prices[other, m]
        if np.isnan(thetas[m]):
            least, count = _level_floor(rows, wide(m), rival - terms[m], stack)
        else:
            least = _least_sum(rows, wide(m), thetas[m])
            count = 1
        floors[m] = least + terms[m]
        rival = min(rival, floors[m])
        tried = tried + count
    return tried
