"""Ballots in flat arrays."""

from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints, Numbers
from mallowrank.compiled._kernel import kernel
from mallowrank.data._limits import check_dense


class Ballots(NamedTuple):
    """Ballots in flat arrays. Ballot b lists `entries[starts[b]:starts[b + 1]]`, best first.

    `tiers` holds for each entry how many entries of its ballot are strictly better, so tied
    entries share a tier. Memory follows what was listed, not ballots × items.
    """

    starts: Ints  # int64
    entries: Ints  # int32 item indices
    tiers: Ints  # int32

    @property
    def lengths(self) -> Ints:
        return np.diff(self.starts)


def ballots_from_orders(orders: Ints) -> Ballots:
    """Make ballots from complete orders without ties, one in each row. They may share the array."""
    count, size = orders.shape
    check_dense(size, "a ranking")
    tiers = np.empty((count, size), dtype=np.int32)
    tiers[:] = np.arange(size, dtype=np.int32)
    starts = np.arange(count + 1, dtype=np.int64) * size
    return Ballots(starts, orders.astype(np.int32, copy=False).ravel(), tiers.ravel())


def ballots_from_entries(lengths: Ints, entries: Ints, keys: Numbers) -> Ballots:
    """Make ballots from entries that are grouped by ballot, in any order within it.

    Low keys are best, and equal ones tie. `keys` may be overwritten.
    """
    check_dense(int(lengths.max(initial=0)), "a ranking")
    starts = np.zeros(len(lengths) + 1, dtype=np.int64)
    np.cumsum(lengths, out=starts[1:])
    ballots = Ballots(starts, entries.astype(np.int32), np.empty(len(entries), dtype=np.int32))
    _sort_ballots(ballots, np.ascontiguousarray(keys, dtype=np.float64))
    return ballots


def ballots_from_keys(keys: Floats) -> Ballots:
    """Make ballots from a ballots × items grid of keys, where NaN is unranked."""
    listed = ~np.isnan(keys)
    columns = np.broadcast_to(np.arange(keys.shape[1], dtype=np.int32), keys.shape)
    return ballots_from_entries(listed.sum(axis=1), columns[listed], keys[listed])


@kernel
def _sort_ballots(ballots: Ballots, keys: Floats) -> None:
    # Shell's sort, which is insertion sort for short ballots. Until the end `tiers` holds where
    # each entry stood, so that tied entries keep their order.
    starts, entries, tiers = ballots
    for ballot in range(len(starts) - 1):
        first = starts[ballot]
        end = starts[ballot + 1]
        for at in range(first, end):
            tiers[at] = at - first
        gap = 1
        while 9 * gap < end - first:
            gap = 3 * gap + 1
        while gap:
            for at in range(first + gap, end):
                key = keys[at]
                entry = entries[at]
                stood = tiers[at]
                hole = at
                while hole - gap >= first and (keys[hole - gap], tiers[hole - gap]) > (key, stood):
                    keys[hole] = keys[hole - gap]
                    entries[hole] = entries[hole - gap]
                    tiers[hole] = tiers[hole - gap]
                    hole -= gap
                keys[hole] = key
                entries[hole] = entry
                tiers[hole] = stood
            gap //= 3
        for at in range(first, end):
            tied = at > first and keys[at] == keys[at - 1]
            tiers[at] = tiers[at - 1] if tied else at - first


def ballots_at(ballots: Ballots, rows: Ints) -> Ballots:
    """The ballots in these rows, which may repeat."""
    lengths = ballots.lengths[rows]
    starts = np.append(0, np.cumsum(lengths))
    places = np.repeat(ballots.starts[rows] - starts[:-1], lengths)
    places += np.arange(len(places))
    return Ballots(starts, ballots.entries[places], ballots.tiers[places])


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
