"""Taking one item out of the centre and putting it back elsewhere, for searches and chains alike.

`means` holds each position's V. A function named `*_places` writes the cost of the centre with the
item at each place, up to a constant. θ stays with its position.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import subroutine
from mallowrank.data._weights import Rivals
from mallowrank.model._precedence import PairTable
from mallowrank.model._ties import Later, Ties, clear, expose, include, new_later, slot_sizes
from mallowrank.solvers._budget import Budget

AHEAD, MOVED, BEHIND = range(3)
_MOST_SWEEPS = 1000  # Climbs end after a few. Only rounding can make moves go round in a circle.


def sweep_until_quiet(
    improve: Callable[[int, int, int], int], size: int, steps: int, budget: Budget
) -> None:
    """Try each position in turn, at `steps` each, until none has a move or the budget ends.

    `improve(position, turns, quiet)` tries so many, and returns how many in a row had no move.
    """
    done = quiet = 0
    while quiet < size and done < _MOST_SWEEPS * size and not budget.stopped:
        turns = min(size - quiet, 1 + budget.slice() // steps)
        quiet = improve(done % size, turns, quiet)
        done += turns
        budget.steps += steps * turns


@subroutine
def move(weights: Floats, order: Ints, means: Floats, source: int, target: int) -> None:
    """Move the item at `source` to `target`, and keep `means` up to date.

    Empty `weights` stand for a tie in every pair, which no order changes.
    """
    direction = 1 if target > source else -1
    for at in range(source, target, direction):
        upper = min(at, at + direction)
        first = order[upper]
        second = order[upper + 1]
        mean = means[upper]
        order[upper] = second
        order[upper + 1] = first
        if len(weights):
            means[upper] = means[upper + 1] + weights[first, second]
            means[upper + 1] = max(mean - weights[second, first], 0.0)


@subroutine
def carry(values: Floats, source: int, target: int) -> None:
    """Take values by position along with a move."""
    direction = 1 if target > source else -1
    for at in range(source, target, direction):
        values[at], values[at + direction] = values[at + direction], values[at]


@subroutine
def fill_means(weights: Floats, order: Ints, means: Floats) -> None:
    for at in range(len(weights)):
        mean = 0.0
        for later in range(at + 1, len(order)):
            mean += weights[np.uint64(order[later]), np.uint64(order[at])]
        means[at] = mean


@subroutine
def linear_places(
    weights: Floats,
    thetas: Floats,
    order: Ints,
    means: Floats,
    source: int,
    low: int,
    high: int,
    costs: Floats,
    carried: bool = False,
) -> None:
    """Write the cost Σ θ_j V_j with the item at each of the places low..high.

    If `carried`, each θ stays with its item, and not with its position.
    """
    for at in range(low, high + 1):
        costs[at] = 0.0
    if len(weights) == 0:
        return
    item = order[source]
    for direction in (-1, 1):
        mean = means[source]
        change = -thetas[source] * means[source]
        for at in range(
            source + direction, (high if direction > 0 else low) + direction, direction
        ):
            other = order[at]
            passed = means[at] + direction * weights[item, other]
            change += thetas[at if carried else at - direction] * passed - thetas[at] * means[at]
            mean -= direction * weights[other, item]
            costs[at] = change + thetas[source if carried else at] * mean


@subroutine
def pair_cost(
    rivals: Rivals, table: PairTable, ranks: Ints, item: int, place: int, without: int
) -> float:
    """Minus the log-likelihood of the item's comparisons, if it stands at `place`.

    Those with the item `without` are left out.
    """
    total = 0.0
    row = table.origin + place * table.stride
    column = table.origin + place
    for at in range(np.uint64(rivals.starts[item]), np.uint64(rivals.starts[item + 1])):
        other = rivals.others[at]
        if other != without:
            rank = ranks[np.uint64(other)]
            total += rivals.wins[at] * table.logs[np.uint64(row + rank)]
            total += rivals.losses[at] * table.logs[np.uint64(column + rank * table.stride)]
    return -total


@subroutine
def add_pair_places(
    rivals: Rivals,
    table: PairTable,
    order: Ints,
    ranks: Ints,
    source: int,
    low: int,
    high: int,
    costs: Floats,
) -> None:
    """Add the cost of the comparisons with the item at each of the places low..high."""
    item = order[source]
    costs[source] += pair_cost(rivals, table, ranks, item, source, item)
    for direction in (-1, 1):
        change = 0.0
        end = (high if direction > 0 else low) + direction
        for at in range(source + direction, end, direction):
            other = order[at]
            change -= pair_cost(rivals, table, ranks, other, at, item)
            ranks[other] = at - direction
            change += pair_cost(rivals, table, ranks, other, at - direction, item)
            costs[at] += change + pair_cost(rivals, table, ranks, item, at, item)
        for at in range(source + direction, end, direction):
            ranks[order[at]] = at


class TiedLevels(NamedTuple):
    shares: Floats
    ties: Ties
    ms: Floats  # By position and slot.
    later: Later  # Scratch.
    exposures: Floats  # What `expose_move` finds: by role, position and slot.
    means: Floats  # And the V, by role and position.


def new_tied_levels(shares: Floats, ties: Ties) -> TiedLevels:
    ms = slot_sizes(ties)
    found = np.zeros((3, *ms.shape)), np.zeros((3, len(ms)))
    return TiedLevels(shares, ties, ms, new_later(ties), *found)


def tied_move_steps(ties: Ties) -> int:
    """The work of `expose_move`."""
    return 8 * len(ties.sets) + 2 * len(ties.offsets) + (40 + 3 * ties.slots) * len(ties.starts)


@subroutine
def expose_move(
    levels: TiedLevels, order: Ints, means: Floats, source: int, low: int, high: int
) -> None:
    """Under ties, write the exposures and V that positions low..high can have after a move.

    A position holds the moved item, or another that is then ahead of it or behind it.
    """
    shares = levels.shares
    ties = levels.ties
    later = levels.later
    item = order[source]
    for role in (BEHIND, AHEAD):
        clear(ties, later)
        mean = 0.0
        if role == AHEAD:
            include(ties, later, item)
        for place in range(len(order) - 1, low - 1, -1):
            if place < len(order) - 1:
                at = place + (place >= source)
                other = order[at]
                position = place + (role == BEHIND)
                if place < high:
                    expose(ties, later, other, levels.exposures[role, position])
                    change = int(role == AHEAD) - int(at < source)
                    levels.means[role, position] = max(
                        means[at] + change * shares[item, other], 0.0
                    )
                include(ties, later, other)
                mean += shares[other, item]
            if role == BEHIND and place <= high:
                expose(ties, later, item, levels.exposures[MOVED, place])
                levels.means[MOVED, place] = mean
