"""Complete rankings hidden behind ballots that leave items out, moved by Gibbs insertions."""

import math
from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel, subroutine, wide
from mallowrank.compiled._random import below
from mallowrank.data._ballots import Ballots, owners
from mallowrank.data._weights import ranks_of
from mallowrank.model._level import MOST_THETA


class Hidden(NamedTuple):
    """A complete ranking for each voter, which agrees with their ballot. Each voter has a row."""

    orders: Ints
    ranks: Ints
    tiers: Ints  # By item, the ballot's tier, or −1 if it is left out.


def new_hidden(ballots: Ballots, voters: Ints, center: Ints) -> Hidden:
    """For these ballots, which may repeat: the centre, with the listed items in ballot order."""
    size = len(center)
    owner = owners(ballots)
    tiers = np.full((len(ballots.starts) - 1, size), -1, dtype=np.int16)
    tiers[owner, ballots.entries] = ballots.tiers
    places = ranks_of(center)[ballots.entries]
    orders = np.tile(center.astype(np.int16), (len(tiers), 1))
    by_ballot = np.lexsort((places, ballots.tiers, owner))
    by_center = np.lexsort((places, owner))
    orders[owner, places[by_center]] = ballots.entries[by_ballot]
    orders = orders[voters]
    return Hidden(orders, orders.argsort(axis=1).astype(np.int16), tiers[voters])


@subroutine
def uniform(stream: Ints) -> float:
    """A uniform draw from (0, 1), without either end."""
    return (below(stream, 1 << 31) + 0.5) / (1 << 31)


@subroutine
def free_ranks(hidden: Hidden, voter: int, item: int) -> tuple[int, int]:
    """The first and last rank to which the ballot lets the item move."""
    order = hidden.orders[voter]
    tiers = hidden.tiers[voter]
    tier = tiers[item]
    last = len(order) - 1
    if tier < 0:
        return 0, last
    low = high = wide(hidden.ranks[voter, item])
    while low > 0 and not 0 <= tiers[np.uint64(order[low - 1])] < tier:
        low -= 1
    while high < last and tiers[np.uint64(order[high + 1])] <= tier:
        high += 1
    return low, high


@subroutine
def fill_factors(thetas: Floats, center_ranks: Ints, item: int, factors: Floats) -> None:
    """By other item: what a ranking's chance is multiplied by if `item` drops behind it (row 0),
    or rises above it (row 1)."""
    place = center_ranks[item]
    for other in range(len(center_ranks)):
        rank = center_ranks[other]
        theta = min(thetas[min(rank, place)], MOST_THETA)
        factors[0, other] = math.exp(theta if rank < place else -theta)
        factors[1, other] = 1 / factors[0, other]


@subroutine
def redraw(
    hidden: Hidden, voter: int, item: int, factors: Floats, chances: Floats, stream: Ints
) -> int:
    """Draw the item's rank anew, given the others' order. Returns the rank that it had."""
    order = hidden.orders[voter]
    ranks = hidden.ranks[voter]
    source = wide(ranks[item])
    low, high = free_ranks(hidden, voter, item)
    total = chances[source] = 1.0
    for direction in (-1, 1):
        chance = 1.0
        row = factors[(1 - direction) // 2]
        for at in range(
            source + direction, (high if direction > 0 else low) + direction, direction
        ):
            chance = min(chance * row[np.uint64(order[at])], 1e300)
            chances[at] = chance
            total += chance
    left = uniform(stream) * total - chances[low]
    target = low
    while left > 0 and target < high:
        target += 1
        left -= chances[target]
    direction = 1 if target > source else -1
    for at in range(source, target, direction):
        order[at] = order[at + direction]
        ranks[np.uint64(order[at])] = at
    order[target] = item
    ranks[item] = target
    return source


def redraw_item(hidden: Hidden, center: Ints, thetas: Floats, item: int, stream: Ints) -> None:
    """Draw the item's rank anew in every ranking."""
    scratch = np.empty((3, len(center)))
    _redraw_item(hidden, ranks_of(center), np.append(thetas, 0.0), item, scratch, stream)


@kernel
def _redraw_item(
    hidden: Hidden, center_ranks: Ints, thetas: Floats, item: int, scratch: Floats, stream: Ints
) -> None:
    fill_factors(thetas, center_ranks, item, scratch)
    for voter in range(len(hidden.orders)):
        redraw(hidden, voter, item, scratch, scratch[2], stream)
