"""A quick lower bound for sparse subproblems: cycles packed greedily into the arcs' weights.

**Why it is safe.** Every order contradicts an arc of every cycle. So if each cycle has an amount,
and the amounts through an arc add up to at most its weight, every order costs at least their sum.
The weights are whole numbers, and so the sum is exact.

**Which cycles.** A packing is as large as an order's cost only if each cycle has just one arc that
the order contradicts. So cycles are sought from the contradicted arcs of a good order, the shortest
spans first. Short cycles use up the least weight, and so the first passes take only those.
"""

from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Ints
from mallowrank.compiled._kernel import kernel, subroutine, wide
from mallowrank.data._weights import ranks_of
from mallowrank.solvers.kemeny.sparse._cycle_separation import arc_lists

_ANY = 2**30
_STEPS_PER_LINK = 6
_LEAST_TRIAL = 10**8  # Steps.


class _Pass(NamedTuple):
    is_forward: bool  # Whether the rest of the cycle must follow the order.
    most_arcs: int
    most_links: int  # That one search may scan.


# Tuned on tennis results, and on a million random games.
_PASSES = (
    _Pass(True, 3, _ANY),
    _Pass(True, 4, 10_000),
    _Pass(False, 3, _ANY),
    _Pass(False, 4, 10_000),
    _Pass(True, 6, 5000),
    _Pass(False, 5, 5000),
    _Pass(False, 6, 5000),
    _Pass(False, _ANY, 5000),
    _Pass(False, _ANY, _ANY),
)


class Cycles(NamedTuple):
    """The packed cycles that there was room to keep.

    Cycle c has `members[ends[c] : ends[c + 1]]`.
    """

    amounts: Ints
    ends: Ints
    members: Ints
    used: Ints


class _Search(NamedTuple):
    """The state of a breadth-first search for a cycle, from both ends of an arc.

    Items go by their positions. Side 0 follows the arcs, and side 1 goes against them.
    """

    ends: Ints  # By side: each arc's tail, and its head.
    spans: Ints  # By side and item, where its links with weight left start and end.
    others: Ints  # By side and link, the item at its other end.
    arcs: Ints
    left: Ints  # Each arc's weight that no cycle has taken.
    marks: Ints  # By item, bit 0 or 1 if that side has reached it. Small, to stay in the cache.
    queues: Ints  # By side, the items reached.
    links: Ints  # The link by which each of those was reached.
    frontiers: Ints  # By side, where the last layer of the queue starts and ends.
    cycle: Ints


def packing_bytes(size: int, arcs: int) -> int:
    return 90 * arcs + 70 * size


class CyclePacking:
    def __init__(self, tails: Ints, heads: Ints, weights: Ints, order: Ints) -> None:
        ranks = ranks_of(order)
        size = len(order)
        count = len(weights)
        tails = ranks[tails]
        heads = ranks[heads]
        ends, starts, links = arc_lists(tails, heads, size)
        self._search = _Search(
            ends=ends,
            spans=np.stack([starts[:, :size], starts[:, 1 : size + 1]], axis=2).astype(np.uint32),
            others=links["item"].copy(),
            arcs=links["arc"].copy(),
            left=weights.astype(np.int64),
            marks=np.zeros(size, dtype=np.uint8),
            queues=np.empty((2, size + 1), dtype=np.uint32),
            links=np.empty((2, size + 1), dtype=np.uint32),
            frontiers=np.zeros((2, 2), dtype=np.int64),
            cycle=np.empty(2 * size, dtype=np.int32),
        )
        self.cycles = Cycles(
            np.empty(count, dtype=np.int64),
            np.zeros(count + 1, dtype=np.int64),
            np.empty(4 * count, dtype=np.int64),
            np.zeros(1, dtype=np.int64),
        )
        contradicted = np.flatnonzero(tails > heads)
        self._seeds = contradicted[np.argsort((tails - heads)[contradicted], kind="stable")]
        self._passes = list(_PASSES)
        self._done = 0
        self.bound = 0
        self._steps = 0
        self._at_last_pass = (0, 0)

    @property
    def is_done(self) -> bool:
        return not self._passes

    def advance(self, step_limit: int) -> int:
        """Pack for about that many steps, and return them."""
        seeds = self._seeds[self._done :]
        done, packed, steps = _pack(self._search, self.cycles, seeds, *self._passes[0], step_limit)
        self._done = self._done + done
        self.bound = self.bound + packed
        self._steps += steps
        steps_before, bound_before = self._at_last_pass
        # The last pass is for long cycles. Where it only scans in vain, it is given up.
        is_futile = (
            self._steps > 1.1 * steps_before + _LEAST_TRIAL and self.bound < 1.002 * bound_before
        )
        if len(self._passes) > 1:
            self._at_last_pass = self._steps, self.bound
        if done == len(seeds) or (is_futile and len(self._passes) == 1):
            self._seeds = self._seeds[self._search.left[self._seeds] > 0]
            self._done = 0
            del self._passes[0]
        return steps + 10_000


@subroutine
def _widen(search: _Search, side: int, low: int, high: int, most_links: int) -> tuple[int, int]:
    """Add a layer to one side. Returns an item that both sides reach, or −1, and the links.

    If `low` is below `high`, only arcs that follow the order between those positions count.
    """
    queue = search.queues[side]
    links = search.links[side]
    others = search.others[side]
    marks = search.marks
    first = search.frontiers[side, 0]
    last = search.frontiers[side, 1]
    end = np.uint64(last)
    own = np.uint8(1 + side)
    scanned = 0
    meeting = -1
    for turn in range(first, last):
        item = queue[turn]
        least = 0
        most = _ANY
        if low < high:
            least, most = (low, wide(item)) if side else (wide(item), high)
        start = search.spans[side, item, 0]
        stop = search.spans[side, item, 1]
        scanned += wide(stop - start) + 8
        for link in range(np.uint64(start), np.uint64(stop)):
            other = others[link]
            is_new = (least <= other) & (other <= most) & ((marks[other] & own) == 0)
            queue[end], links[end] = other, link  # Branches here would be mispredicted.
            end += np.uint64(is_new)
            marks[other] |= own * is_new
            if marks[other] == 3:
                meeting = wide(other)
                break
        if meeting >= 0 or scanned >= most_links:
            break
    search.frontiers[side, 0] = last
    search.frontiers[side, 1] = end
    return meeting, scanned


@subroutine
def _short_cycle(
    search: _Search, seed: int, is_forward: bool, most_arcs: int, most_links: int
) -> tuple[int, int]:
    """Find a short cycle through `seed`, breadth-first from both its ends.

    Returns the length of `cycle`, which is 0 for none, and the links scanned.
    """
    meeting = -1
    scanned = 0
    frontiers = search.frontiers
    for side in range(2):
        search.queues[side, 0] = search.ends[1 - side, seed]
        search.marks[search.queues[side, 0]] = 1 + side
        frontiers[side, 0] = 0
        frontiers[side, 1] = 1
    low = wide(search.ends[1, seed])
    high = wide(search.ends[0, seed]) * is_forward
    for _ in range(most_arcs - 1):
        sizes = frontiers[0, 1] - frontiers[0, 0], frontiers[1, 1] - frontiers[1, 0]
        if meeting >= 0 or min(sizes) == 0 or scanned >= most_links:
            break
        meeting, links = _widen(search, wide(sizes[1] < sizes[0]), low, high, most_links - scanned)
        scanned += links
    search.cycle[0] = seed
    length = wide(meeting >= 0)
    for side in range(2):
        item = meeting  # Each item stands in the queue after the one that it was reached from.
        for turn in range(frontiers[side, 1] - 1, -1, -1):
            search.marks[search.queues[side, turn]] = 0
            if search.queues[side, turn] == item and turn:
                search.cycle[length] = search.arcs[side, search.links[side, turn]]
                item = wide(search.ends[side, search.cycle[length]])
                length += 1
    return length, scanned


@subroutine
def _unlink(search: _Search, arc: int) -> None:
    for side in range(2):
        span = search.spans[side, search.ends[side, arc]]
        link = wide(span[0])
        last = wide(span[1]) - 1
        while search.arcs[side, link] != arc:
            link += 1
        search.others[side, link], search.arcs[side, link] = (
            search.others[side, last],
            search.arcs[side, last],
        )
        span[1] = last


@kernel
def _pack(
    search: _Search,
    kept: Cycles,
    seeds: Ints,
    is_forward: bool,
    most_arcs: int,
    most_links: int,
    step_limit: int,
) -> tuple[int, int, int]:
    """Pack cycles through the seeds. Returns the seeds done, the amount packed and the steps."""
    done = packed = steps = 0
    while done < len(seeds) and steps < step_limit:
        seed = seeds[done]
        length = 0
        amount = search.left[seed]
        if amount:
            length, scanned = _short_cycle(search, wide(seed), is_forward, most_arcs, most_links)
            steps += _STEPS_PER_LINK * scanned + 50
        if length == 0:
            done += 1
            continue
        for at in range(length):
            amount = min(amount, search.left[search.cycle[at]])
        for at in range(length):
            search.left[search.cycle[at]] -= amount
            if search.left[search.cycle[at]] == 0:
                _unlink(search, wide(search.cycle[at]))
        packed = packed + amount
        count = kept.used[0]
        if count < len(kept.amounts) and kept.ends[count] + length <= len(kept.members):
            for at in range(length):
                kept.members[kept.ends[count] + at] = search.cycle[at]
            kept.amounts[count] = amount
            kept.ends[count + 1] = kept.ends[count] + length
            kept.used[0] += 1
    return done, packed, steps
