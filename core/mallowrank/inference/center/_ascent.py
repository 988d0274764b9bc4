"""Good prices for `_relaxation`, by subgradient ascent with momentum.

In each round every item makes its cheapest choice, and each price moves against the rule that the
choices break. Nothing here needs to be exact, since any prices give a valid bound once certified.

An item's best followers at a level are the m least values at some slope, so a few slopes are kept
for each item and level, each drifting to the best place within its own range. Most of them need no
selection. For any cut τ, the sum of the m least values x is at least mτ + Σ min(x − τ, 0). With the
cut from the last selection that is nearly tight, and it is computed for all levels at once.
"""

from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel, subroutine, wide
from mallowrank.data._weights import level_costs
from mallowrank.inference.center._relaxation import STEPS_PER_SELECTED, Prices, mth_least
from mallowrank.model._level import best_theta, describe_levels, log_psi, solve_levels
from mallowrank.solvers._budget import SLICE_STEPS, Budget

# These were tuned on Mallows samples of 30 to 70 items, with θ from 0.1 to 0.5.
_RANGES = 12
_STEEPEST = 12.0
_MOMENTUM = 0.9
_LAST_STEP = 0.012  # Steps are in units of a typical θ over the number of items.
_LEVEL_PACE = 3.0
_FOLLOWER_PACE = 0.1
# A slope moves only when it is selected, so now and then those that come this close are too.
_REVIEW_EVERY = 32
_REVIEW_MARGIN = 0.1
_NEVER = 1e9  # The price of following oneself.
_SHARE_OF_BUDGET = 0.6  # The rest is for certifying the prices, and for the search.


class _Table(NamedTuple):
    """The slopes that the ascent keeps, by item, range of slopes and level."""

    slopes: Floats
    cuts: Floats
    constants: Floats  # ln ψ at the slope.
    edges: Floats  # By level, the ends of the ranges.
    is_free: bool


class _Round(NamedTuple):
    ranges: Ints  # Each item's choice.
    levels: Ints
    followers: Floats
    terms: Floats  # Scratch space, as are the rest.
    screen: Floats
    values: Floats


class Ascent:
    """The search for good prices, which can be run in several stages.

    Items are numbered by a good order, and the first prices make that order's choices cheap.
    """

    def __init__(self, shares: Floats, thetas: Floats) -> None:
        size = len(shares)
        ms = np.arange(float(size))
        means = level_costs(shares, np.arange(size))[::-1]
        is_free = bool(np.isnan(thetas).any())
        own = np.minimum(solve_levels(ms, means)[0], _STEEPEST) if is_free else thetas
        self._unit = float(np.clip(np.median(own[1:]), 1 / size, 2)) if is_free else own.mean()
        self._against = np.ascontiguousarray(shares.T, dtype=np.float32)
        pair = np.triu(own[::-1, None] * shares.T, 1)
        level = describe_levels(ms, own)[0] * is_free
        start = level, pair + pair.T - _NEVER * np.eye(size), np.zeros((size, size))
        self._prices = Prices(*(array.astype(np.float32) for array in start))
        self._velocity = Prices(*map(np.zeros_like, self._prices))
        edges = np.append(0, np.geomspace(1.5 / size, _STEEPEST, _RANGES))[:, None] + 0 * ms
        edges = edges if is_free else np.array([thetas, thetas])
        middles = np.sqrt(edges[1:] * edges[:-1])
        by_range = middles, 0 * middles, describe_levels(ms, middles)[0] * is_free
        slopes, cuts, constants = (np.tile(a.astype(np.float32), (size, 1, 1)) for a in by_range)
        self._table = _Table(slopes, cuts, constants, edges, is_free)
        self._round = _Round(
            np.zeros(size, dtype=np.int64),
            np.arange(size)[::-1].copy(),
            np.zeros((size, size), dtype=np.float32),
            np.empty(size),
            np.empty(size, dtype=np.float32),
            np.empty((2, size)),
        )
        self._done = 0

    @property
    def prices(self) -> Prices:
        prices = Prices(*(array.astype(np.float64) for array in self._prices))
        np.fill_diagonal(prices.of_pair, 0.0)
        return prices

    def run(self, rounds: int, first_step: float, budget: Budget) -> None:
        """Improve the prices. Steps shrink over these rounds, or sooner if the budget is short."""
        since = (budget.seconds, budget.steps)
        done = 0
        share = 0.0
        at_once = int(np.clip(SLICE_STEPS / round_steps(len(self._against)), 1, 3 + rounds // 50))
        while done < rounds and share < 1 and not budget.stopped:
            pace = self._unit / len(self._against) * first_step * (_LAST_STEP / first_step) ** share
            state = self._prices, self._velocity, self._table, self._round
            budget.steps += _ascend(self._against, *state, pace, self._done, at_once)
            done = done + at_once
            self._done = self._done + at_once
            share = max(done / rounds, budget.share_spent(since) / _SHARE_OF_BUDGET)


def round_steps(size: int) -> float:
    return _RANGES * size**2 * (size / 5 + 10)


def ascent_bytes(size: int) -> int:
    return (12 * _RANGES + 100) * size**2


@subroutine
def _choose(
    against: Floats, prices: Prices, table: _Table, work: _Round, item: int, slot: int, m: int
) -> float:
    """The reduced cost of the best followers at one slope. `values[0]` then marks them."""
    size = len(against)
    slope = table.slopes[item, slot, m]
    values = work.values[0]
    ranked = work.values[1]
    for other in range(size):
        price = prices.of_pair[item, other] + prices.of_follower[other, m]
        values[other] = ranked[other] = slope * against[item, other] - price
    mth_least(ranked, m)
    last = -_NEVER
    total = 0.0
    mean = 0.0
    for at in range(m):
        last = max(last, ranked[at])
        total = total + ranked[at]
    table.cuts[item, slot, m] = min((last + ranked[m]) / 2, last + 1) if m else ranked[0] - 1
    tied = 0
    for at in range(m):
        tied += ranked[at] == last
    for other in range(size):
        is_tied = (values[other] == last) & (tied > 0)
        tied -= is_tied
        values[other] = (values[other] < last) | is_tied
        mean += values[other] * against[item, other]
    if not table.is_free:
        return total + work.terms[m]
    better = min(max(best_theta(float(m), mean), table.edges[slot, m]), table.edges[slot + 1, m])
    table.slopes[item, slot, m] = better
    table.constants[item, slot, m] = constant = log_psi(float(m), better)
    return total + (better - slope) * mean + constant + work.terms[m]


@subroutine
def _screen(
    against: Floats, prices: Prices, table: _Table, sums: Floats, item: int, slot: int
) -> None:
    """For each level, at most what `_choose` would find, without the level's own terms."""
    slopes = table.slopes[item, slot]
    cuts = table.cuts[item, slot]
    zero = np.float32(0)
    for m in range(len(sums)):
        sums[m] = table.constants[item, slot, m] + np.float32(m) * cuts[m]
    for other in range(len(sums)):
        share = against[item, other]
        price = prices.of_pair[item, other]
        by_level = prices.of_follower[other]
        for m in range(len(sums)):
            excess = slopes[m] * share - price - by_level[m] - cuts[m]
            sums[m] += excess if excess < zero else zero


@subroutine
def _price_item(
    against: Floats, prices: Prices, table: _Table, work: _Round, item: int, margin: float
) -> int:
    """Find the item's cheapest choice. Returns the number of selections that it took."""
    size = len(against)
    above = 0.0
    best = np.inf
    selections = 0
    for m in range(size - 1, -1, -1):
        work.terms[m] = above - prices.of_level[m]
        above += prices.of_follower[item, m]
    first_slot = work.ranges[item]
    first_level = work.levels[item]
    slots = table.slopes.shape[1]
    for turn in range(slots):  # The last choice comes first, so that it screens out the others.
        slot = (first_slot + turn) % slots
        _screen(against, prices, table, work.screen, item, slot)
        for offset in range(size):
            m = first_level + offset - size * (first_level + offset >= size)
            if work.screen[m] + work.terms[m] < best + margin:
                value = _choose(against, prices, table, work, item, slot, m)
                selections += 1
                if value < best:
                    best = value
                    work.ranges[item] = slot
                    work.levels[item] = m
                    for other in range(size):
                        work.followers[item, other] = work.values[0, other]
    return selections


@subroutine
def _move_prices(prices: Prices, velocity: Prices, work: _Round, pace: float) -> None:
    size = len(work.levels)
    keep = np.float32(_MOMENTUM)
    push = np.float32(1 - _MOMENTUM)
    for a in range(size):
        velocity.of_level[a] = keep * velocity.of_level[a] + push
        for b in range(size):
            broken = np.float32(1) - work.followers[a, b] - work.followers[b, a]
            velocity.of_pair[a, b] = keep * velocity.of_pair[a, b] + push * broken
            velocity.of_follower[a, b] = keep * velocity.of_follower[a, b] + push * (
                work.levels[a] < b
            )
    for a in range(size):
        velocity.of_level[work.levels[a]] -= push
        for b in range(size):
            velocity.of_follower[b, work.levels[a]] -= push * work.followers[a, b]
    for a in range(size):
        prices.of_level[a] += _LEVEL_PACE * pace * velocity.of_level[a]
        for b in range(size):
            prices.of_pair[a, b] += np.float32(pace) * velocity.of_pair[a, b]
            prices.of_follower[a, b] += (
                np.float32(_FOLLOWER_PACE * pace) * velocity.of_follower[a, b]
            )


@kernel
def _ascend(
    against: Floats,
    prices: Prices,
    velocity: Prices,
    table: _Table,
    work: _Round,
    pace: float,
    first: int,
    rounds: int,
) -> int:
    size = len(against)
    selections = 0
    for number in range(first, first + rounds):
        for item in range(size):
            margin = _REVIEW_MARGIN * ((number + item) % _REVIEW_EVERY == 0) * table.is_free
            selections += _price_item(against, prices, table, work, wide(item), margin)
        _move_prices(prices, velocity, work, pace)
    screening = rounds * table.slopes.size * (size // 6 + 6)
    return screening + selections * (2 * STEPS_PER_SELECTED * size + 200)
