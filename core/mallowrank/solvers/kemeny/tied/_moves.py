"""Good orders with ties: move single items, cut the whole order anew, and perturb."""

from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel, subroutine
from mallowrank.compiled._random import below
from mallowrank.solvers.kemeny.tied._costs import TieCosts, cost_of
from mallowrank.solvers.local import copy_into

_LEAST_GAIN = 1e-13  # Of the cost: more than rounding can pretend.
_MOST_STEPS = 200_000_000  # One descent stops here, so that a time limit holds at any size.


class Moves(NamedTuple):
    """What leaving a tie adds to the cost, for the row ahead of the column and behind it."""

    ahead: Floats
    behind: Floats
    sums: Floats  # Scratch, by tier or by position.
    counts: Ints
    order: Ints
    trial: Ints


def moves_of(costs: TieCosts) -> Moves:
    ahead = costs.before - costs.tied
    size = len(costs.tied)
    counts, order, trial = (
        np.zeros(length, dtype=np.int64) for length in (2 * size + 2, size, size)
    )
    return Moves(
        ahead, np.ascontiguousarray(ahead.T), np.zeros((3, size + 1)), counts, order, trial
    )


@subroutine
def _place(moves: Moves, tiers: Ints, item: int, slot: int) -> None:
    """Move an item to a slot, and number the tiers anew.

    Slot 2k + 1 is in tier k, and slot 2k is a new tier just ahead of it.
    """
    numbers = moves.counts
    for at in range(len(numbers)):
        numbers[at] = 0
    for other in range(len(tiers)):
        tiers[other] = slot if other == item else 2 * tiers[other] + 1
        numbers[tiers[other]] = 1
    used = 0
    for at in range(len(numbers)):
        numbers[at], used = used, used + numbers[at]
    for other in range(len(tiers)):
        tiers[other] = numbers[tiers[other]]


@subroutine
def _move_best(moves: Moves, tiers: Ints, item: int, least_gain: float) -> bool:
    ahead = moves.sums[0]
    behind = moves.sums[1]
    count = 0
    for tier in range(len(tiers)):
        ahead[tier] = behind[tier] = 0.0
        count = max(count, tiers[tier] + 1)
    for other in range(len(tiers)):
        ahead[np.uint64(tiers[other])] += moves.ahead[item, other]
        behind[np.uint64(tiers[other])] += moves.behind[item, other]
    best = -least_gain
    target = -1
    own = 2 * tiers[item] + 1
    for direction in (-1, 1):
        change = 0.0
        slot = own + direction
        while 0 <= slot <= 2 * count:
            tier = (slot if slot % 2 else slot - direction) // 2
            if slot % 2:  # Joins the tier.
                change -= ahead[tier] if direction > 0 else behind[tier]
            else:
                change += behind[tier] if direction > 0 else ahead[tier]
            if change < best:
                best = change
                target = slot
            slot += direction
    if target >= 0:
        _place(moves, tiers, item, target)
    return target >= 0


@kernel
def cut(moves: Moves, order: Ints, tiers: Ints) -> None:
    """The cheapest way to cut this strict order into tiers, the fewest among equals."""
    least = moves.sums[0]
    saved = moves.sums[1]
    starts = moves.counts
    least[0] = 0.0
    for end in range(len(order)):
        least[end + 1] = np.inf
        saved[end] = 0.0
        running = 0.0
        for first in range(end, -1, -1):
            running += moves.behind[order[end], order[first]]
            saved[first] += running
            if least[first] - saved[first] <= least[end + 1]:
                least[end + 1] = least[first] - saved[first]
                starts[end + 1] = first
    end = len(order)
    count = 0
    while end:
        for at in range(starts[end], end):
            tiers[order[at]] = count
        end = starts[end]
        count = count + 1
    for item in range(len(order)):
        tiers[item] = count - 1 - tiers[item]


@subroutine
def _sort(moves: Moves, tiers: Ints) -> None:
    """Fill `order`: by tier, and within one by the margins there."""
    keys = moves.sums[2]
    order = moves.order
    for item in range(len(tiers)):
        key = 0.0
        for other in range(len(tiers)):
            key += (moves.ahead[item, other] - moves.behind[item, other]) * (
                tiers[other] == tiers[item]
            )
        keys[item] = key
        at = item
        while at > 0 and (tiers[order[at - 1]], keys[order[at - 1]]) > (tiers[item], key):
            order[at] = order[at - 1]
            at -= 1
        order[at] = item


@kernel
def descend(costs: TieCosts, moves: Moves, tiers: Ints) -> tuple[float, int]:
    """Improve `tiers` in place. Returns the cost and the steps."""
    size = len(tiers)
    cost = cost_of(costs, tiers)
    steps = 0
    while steps < _MOST_STEPS:
        moved = 0
        for item in range(size):
            moved += _move_best(moves, tiers, item, _LEAST_GAIN * cost)
        steps += size * (5 * size + 6 * moved + 50)
        if not moved:
            _sort(moves, tiers)
            cut(moves, moves.order, tiers)
            steps += 4 * size * size
        before = cost
        cost = cost_of(costs, tiers)
        if not cost < before * (1 - _LEAST_GAIN):
            break
    return cost, steps


@kernel
def iterate(costs: TieCosts, moves: Moves, tiers: Ints, stream: Ints, step_limit: int) -> int:
    """Perturb, descend, and keep what is no worse. Returns the steps."""
    size = len(tiers)
    trial = moves.trial
    best = cost_of(costs, tiers)
    steps = 0
    while steps < step_limit:
        copy_into(trial, tiers)
        for _ in range(2 + below(stream, min(size // 2, 40) + 1)):
            _place(
                moves, trial, below(stream, size), 2 * trial[below(stream, size)] + below(stream, 3)
            )
        cost, spent = descend(costs, moves, trial)
        steps += spent
        if cost <= best:
            best = cost
            copy_into(tiers, trial)
    return steps
