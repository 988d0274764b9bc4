"""Ballots in flat arrays, and the compiled counts over them."""

from typing import NamedTuple

import numpy as np

from mallowrank._errors import InputError
from mallowrank._kernel import kernel
from mallowrank._types import Floats, Ints, Numbers
from mallowrank.data._limits import MAX_COMPARISONS, MAX_DENSE_ITEMS, check_dense
from mallowrank.data._sums import accurately
from mallowrank.data._weights import DenseWeights, Weights, add_up, pays_as_matrix


class Ballots(NamedTuple):
    """Ballot b lists `entries[starts[b]:starts[b + 1]]`, best first.

    `levels` holds for each entry how many entries of its ballot are strictly better, so tied
    entries share a level. Memory follows what was listed, not ballots × items.
    """

    starts: Ints  # int64
    entries: Ints  # int32 item indices
    levels: Ints  # int32

    @property
    def lengths(self) -> Ints:
        return np.diff(self.starts)


def ballots_from_orders(orders: Ints) -> Ballots:
    """From complete orders without ties, one in each row. It may keep the array."""
    count, size = orders.shape
    check_dense(size, "a ranking")
    return Ballots(
        np.arange(count + 1, dtype=np.int64) * size,
        orders.astype(np.int32, copy=False).ravel(),
        np.tile(np.arange(size, dtype=np.int32), count),
    )


def ballots_from_entries(lengths: Ints, entries: Ints, keys: Numbers) -> Ballots:
    """From entries grouped by ballot, in any order within it. Low keys are best; equal ones tie.

    `keys` may be overwritten.
    """
    check_dense(int(lengths.max(initial=0)), "a ranking")
    starts = np.zeros(len(lengths) + 1, dtype=np.int64)
    np.cumsum(lengths, out=starts[1:])
    ballots = Ballots(starts, entries.astype(np.int32), np.empty(len(entries), dtype=np.int32))
    _sort_ballots(ballots, np.ascontiguousarray(keys, dtype=np.float64))
    return ballots


def ballots_from_keys(keys: Floats) -> Ballots:
    """From a ballots × items grid of keys, where NaN is unranked."""
    listed = ~np.isnan(keys)
    columns = np.broadcast_to(np.arange(keys.shape[1], dtype=np.int32), keys.shape)
    return ballots_from_entries(listed.sum(axis=1), columns[listed], keys[listed])


@kernel
def _sort_ballots(ballots: Ballots, keys: Floats) -> None:
    # Insertion sort: ballots are short or sorted, and counting their pairs is quadratic anyway.
    starts, entries, levels = ballots
    for ballot in range(len(starts) - 1):
        first, end = starts[ballot], starts[ballot + 1]
        for at in range(first + 1, end):
            key, entry, hole = keys[at], entries[at], at
            while hole > first and keys[hole - 1] > key:
                keys[hole], entries[hole] = keys[hole - 1], entries[hole - 1]
                hole -= 1
            keys[hole], entries[hole] = key, entry
        for at in range(first, end):
            tied = at > first and keys[at] == keys[at - 1]
            levels[at] = levels[at - 1] if tied else at - first


def owners(ballots: Ballots) -> Ints:
    """The ballot of each entry."""
    lengths = np.diff(ballots.starts)
    return np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)


def first_repeat(ballots: Ballots, size: int) -> tuple[int, int] | None:
    """The first ballot that lists an item twice, and that item."""
    ballot, item = _first_repeat(ballots, np.full(size, -1))
    return None if ballot < 0 else (ballot, item)


@kernel
def _first_repeat(ballots: Ballots, last_seen: Ints) -> tuple[int, int]:
    for ballot in range(len(ballots.starts) - 1):
        for at in range(ballots.starts[ballot], ballots.starts[ballot + 1]):
            item = int(ballots.entries[at])
            if last_seen[item] == ballot:
                return ballot, item
            last_seen[item] = ballot
    return -1, -1


def weights_from(ballots: Ballots, weights: Floats, size: int, bottom: bool) -> Weights:
    """As a matrix, or for short ballots over many items as lists."""
    if bottom:
        check_dense(size, "putting unranked items at the bottom")
    # An entry loses to as many entries as its level says.
    count = 0 if bottom or pays_as_matrix(size, 0) else int(ballots.levels.sum(dtype=np.int64))
    if bottom or pays_as_matrix(size, count):
        return DenseWeights(count_pairs(ballots, weights, size, bottom))
    if count > MAX_COMPARISONS:
        raise InputError(
            f"the rankings hold {count:,} comparisons, and with over {MAX_DENSE_ITEMS:,} items the "
            f"limit is {MAX_COMPARISONS:,}: shorten them, or use fewer items"
        )
    winners = np.empty(count, dtype=np.int32)
    _list_winners(ballots, winners)
    losers = np.repeat(ballots.entries, ballots.levels)
    amounts = np.repeat(weights[owners(ballots)], ballots.levels)
    return add_up(winners, losers, amounts, size, dense=False)


@kernel
def _list_winners(ballots: Ballots, winners: Ints) -> None:
    count = 0
    for ballot in range(len(ballots.starts) - 1):
        first = ballots.starts[ballot]
        for at in range(first, ballots.starts[ballot + 1]):
            for above in range(first, first + ballots.levels[at]):
                winners[count] = ballots.entries[above]
                count += 1


def count_pairs(ballots: Ballots, weights: Floats, size: int, bottom: bool) -> Floats:
    """The weight for a before b (equation 11, not divided by N)."""

    def tally(layer: Floats) -> Floats:
        counts, listed = np.zeros((size, size)), np.zeros(size)
        _count_pairs(ballots, layer, bottom, counts, listed)
        # With `bottom`, a listed item precedes every item that is not listed at its level or above.
        return np.subtract(listed[:, None], counts, out=counts) if bottom else counts

    return accurately(tally, weights)


@kernel
def _count_pairs(
    ballots: Ballots, weights: Floats, at_or_above: bool, counts: Floats, listed: Floats
) -> None:
    starts, entries, levels = ballots
    for ballot in range(len(weights)):
        first, end, weight = starts[ballot], starts[ballot + 1], weights[ballot]
        below = first
        for at in range(first, end):
            while below < end and levels[below] <= levels[at]:
                below += 1
            item = np.uint64(entries[at])
            listed[item] += weight
            low, high = (first, below) if at_or_above else (below, end)
            for other in range(np.uint64(low), np.uint64(high)):
                counts[item, np.uint64(entries[other])] += weight


def count_ties(ballots: Ballots, weights: Floats, size: int, bottom: bool) -> Floats:
    """The weight of the ballots that tie a with b. Items put at the bottom are tied there."""

    def tally(layer: Floats) -> Floats:
        ahead, no_worse, listed = np.zeros((size, size)), np.zeros((size, size)), np.zeros(size)
        _count_pairs(ballots, layer, False, ahead, np.zeros(size))
        _count_pairs(ballots, layer, True, no_worse, listed)
        ties = no_worse - ahead.T
        if bottom:
            ties += (layer.sum() - listed[:, None]) - (listed - ahead - no_worse)
        np.fill_diagonal(ties, 0.0)
        return ties

    return accurately(tally, weights)
