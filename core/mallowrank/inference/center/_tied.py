"""The joint search under ties, where a placement's cost is no function of V alone."""

from functools import partial

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._bits import lowest_bit
from mallowrank.compiled._kernel import kernel, subroutine, wide
from mallowrank.data._weights import level_costs
from mallowrank.inference._moves import (
    AHEAD,
    BEHIND,
    MOVED,
    TiedLevels,
    expose_move,
    move,
    new_tied_levels,
    sweep_until_quiet,
    tied_move_steps,
)
from mallowrank.inference._subset_sums import member_count
from mallowrank.inference._tied_placements import item_placements
from mallowrank.inference.center._climb import BLOCK_ITEMS, reshuffled
from mallowrank.model._exposure import energy, likeliest_theta
from mallowrank.model._likelihood import Statistics
from mallowrank.solvers._budget import Budget
from mallowrank.solvers._task import Solution

MOST_PROVED_ITEMS = 18
_LEAST_GAIN = 1e-11
_RESHUFFLES = 30
_RESHUFFLE_STEPS = 2_000_000_000
_STEPS_PER_TERM = 120  # Solving for θ, for each ψ of a placement.


def best_tied_center(
    total: Statistics, known: Floats | None, starts: list[Ints], budget: Budget
) -> Solution:
    size = len(total.weights)

    def score(order: Ints) -> float:
        thetas = total.best_thetas(order, single=False) if known is None else known
        return total.log_likelihood(order, thetas)

    best = max((climb_tied(total, known, order, budget) for order in starts), key=score)
    if size <= MOST_PROVED_ITEMS:
        fits = 24 * size * 2**size <= budget.memory_limit
        proved = _by_subsets(total, known, budget) if fits else None
        if proved is not None:
            return Solution(proved, proved=True)
    places = max(size - BLOCK_ITEMS + 1, 1)
    shuffled = reshuffled(lambda: best, places, _RESHUFFLES, _RESHUFFLE_STEPS, budget)
    for order in shuffled:
        best = max(best, climb_tied(total, known, order, budget), key=score)
    ended = "memory_limit" if size <= MOST_PROVED_ITEMS else None
    return Solution(best, stopped=budget.stopped or ended)


def _thetas(known: Floats | None, size: int) -> Floats:
    """θ by position, with NaN for free."""
    return np.append(np.full(size - 1, np.nan) if known is None else known, 0.0)


def _by_subsets(total: Statistics, known: Floats | None, budget: Budget) -> Ints | None:
    """The best order, by dynamic programming over every set of later items."""
    assert total.ties is not None
    size = len(total.weights)
    costs = np.empty((2**size, size))
    ms = np.arange(float(size))
    for item, members, means, exposures in item_placements(total.shares, total.ties):
        if budget.stopped:
            return None
        paid = np.empty(len(members))
        _price(ms, exposures, means, _thetas(known, size), paid)
        costs[members, item] = paid
        budget.steps += _STEPS_PER_TERM * size * len(members) // 2
    firsts = np.empty(2**size, dtype=np.int64)
    _best_firsts(costs, np.zeros(2**size), firsts)
    order = np.empty(size, dtype=np.int64)
    left = 2**size - 1
    for position in range(size):
        order[position] = firsts[left]
        left ^= 1 << int(firsts[left])
    return order


@subroutine
def _placement_cost(ms: Floats, exposure: Floats, mean: float, theta: float) -> float:
    return energy(
        ms, exposure, mean, likeliest_theta(ms, exposure, mean) if np.isnan(theta) else theta
    )


@kernel
def _price(ms: Floats, exposures: Floats, means: Floats, thetas: Floats, paid: Floats) -> None:
    for row in range(len(paid)):
        theta = thetas[len(ms) - 1 - member_count(row)]
        paid[row] = _placement_cost(ms, exposures[row], means[row], theta)


@kernel
def _best_firsts(costs: Floats, to_go: Floats, firsts: Ints) -> None:
    for members in range(1, len(to_go)):
        to_go[members] = np.inf
        firsts[members] = lowest_bit(members)
        left = members
        while left:
            item = lowest_bit(left)
            left &= left - 1
            cost = costs[members, item] + to_go[members ^ (1 << item)]
            if cost < to_go[members]:
                to_go[members] = cost
                firsts[members] = item


def climb_tied(total: Statistics, known: Floats | None, start: Ints, budget: Budget) -> Ints:
    """Move single items while that lowers the cost, or until the budget ends."""
    assert total.ties is not None
    size = len(start)
    order = start.astype(np.int64)
    thetas = _thetas(known, len(start))
    if budget.stopped:
        return order
    levels = new_tied_levels(total.shares, total.ties)
    steps = tied_move_steps(total.ties) + 3 * size * total.ties.slots * _STEPS_PER_TERM
    means = level_costs(levels.shares, order)
    sweep_until_quiet(partial(_improve, levels, thetas, order, means), size, steps, budget)
    return order


@subroutine
def _paid(levels: TiedLevels, thetas: Floats, role: int, position: int) -> float:
    exposure = levels.exposures[role, position]
    mean = levels.means[role, position]
    return _placement_cost(levels.ms[position], exposure, mean, thetas[position])


@kernel
def _improve(
    levels: TiedLevels,
    thetas: Floats,
    order: Ints,
    means: Floats,
    position: int,
    turns: int,
    quiet: int,
) -> int:
    """Try `turns` positions in a row. Returns how many in a row have now had no move."""
    for turn in range(turns):
        source = target = (position + turn) % len(order)
        expose_move(levels, order, means, source, wide(0), len(order) - 1)
        passed = 0.0
        least = np.inf
        present = 0.0
        for place in range(len(order)):
            if place:
                passed += _paid(levels, thetas, wide(AHEAD), place - 1) - _paid(
                    levels, thetas, wide(BEHIND), place
                )
            cost = passed + _paid(levels, thetas, wide(MOVED), place)
            present = cost if place == source else present
            if cost < least:
                least = cost
                target = place
        target = target if least < present - _LEAST_GAIN * len(order) else source
        quiet = quiet + 1 if target == source else 0
        move(levels.shares, order, means, source, target)
    return quiet
