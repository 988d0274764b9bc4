"""Insertion moves on the likelihood of the generalized model."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel, subroutine
from mallowrank.data._weights import level_costs
from mallowrank.inference._moves import move, sweep_until_quiet
from mallowrank.model._level import placement_cost, placement_thetas
from mallowrank.solvers._budget import Budget

_STEPS_PER_MOVE = 400  # Pricing one move solves equation 10 twice.
_LEAST_GAIN = 1e-11
BLOCK_ITEMS = 12


def climb(shares: Floats, known: Floats | None, start: Ints, budget: Budget) -> Ints:
    """Move single items while that lowers the cost, or until the budget ends."""
    size = len(start)
    order = start.astype(np.int64)
    thetas = placement_thetas(size, known)
    costs = np.empty(size)
    means = level_costs(shares, order)
    improve = partial(_improve, shares, thetas, order, means, costs)
    sweep_until_quiet(improve, size, _STEPS_PER_MOVE * size, budget)
    return order


def reshuffled(
    best: Callable[[], Ints], places: int, most_orders: int, most_steps: int, budget: Budget
) -> Iterator[Ints]:
    """New starts for a climb: the best order so far, with a block shuffled at one of `places`."""
    rng = np.random.default_rng(0)
    last_step = budget.steps + most_steps
    for _ in range(most_orders):
        if budget.stopped or budget.steps > last_step:
            return
        order = best().copy()
        start = rng.integers(places)
        rng.shuffle(order[start : start + BLOCK_ITEMS])
        yield order


@subroutine
def _best_target(
    shares: Floats, thetas: Floats, order: Ints, means: Floats, costs: Floats, source: int
) -> int:
    """The best position for the item at `source`, which is `source` if no move gains.

    An item that is passed gains or loses one later item, and that item's share of its V.
    """
    last = len(order) - 1
    item = order[source]
    best = -_LEAST_GAIN
    target = source
    for direction in (-1, 1):
        mean = means[source]
        change = -costs[source]
        at = source + direction
        while 0 <= at <= last:
            other = order[at]
            passed = max(means[at] + direction * shares[item, other], 0.0)
            change += placement_cost(thetas, last - at + direction, passed) - costs[at]
            mean = max(mean - direction * shares[other, item], 0.0)
            if change < best and change + placement_cost(thetas, last - at, mean) < best:
                best = change + placement_cost(thetas, last - at, mean)
                target = at
            at += direction
    return target


@kernel
def _improve(
    shares: Floats,
    thetas: Floats,
    order: Ints,
    means: Floats,
    costs: Floats,
    position: int,
    turns: int,
    quiet: int,
) -> int:
    """Try `turns` positions in a row. Returns how many in a row have now had no move."""
    size = len(order)
    for at in range(size):
        costs[at] = placement_cost(thetas, size - 1 - at, means[at])
    for turn in range(turns):
        source = (position + turn) % size
        target = _best_target(shares, thetas, order, means, costs, source)
        quiet = quiet + 1 if target == source else 0
        move(shares, order, means, source, target)
        for at in range(min(source, target), max(source, target) + 1):
            costs[at] = placement_cost(thetas, size - 1 - at, means[at])
    return quiet
