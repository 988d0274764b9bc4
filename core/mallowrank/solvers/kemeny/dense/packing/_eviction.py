"""Cycles of up to five arcs, and room for them by moving others.

Among a few long, partial lists, most conflicts run through pairs that nobody compared, and so are
longer than three arcs. A seed first takes any path of free forward arcs. If it has weight left, it
looks for a path with just one *spent* arc, and takes that from a cycle that holds it. This
*eviction* leaves the bound as it was, and the evicted seed then looks for a path in turn.

**Why it is safe.** Every change goes through `_change`, which takes from each arc of a cycle what
it adds to that cycle's amount. No arc is asked for more than it has left.
"""

from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Ints
from mallowrank.compiled._kernel import kernel, subroutine, wide
from mallowrank.compiled._random import below
from mallowrank.solvers.kemeny.dense.packing._cycles import MOST_ITEMS, Cycles, spend
from mallowrank.solvers.kemeny.dense.packing._paths import (
    IN,
    NONE,
    OUT,
    Search,
    find_path,
    in_both,
    mark,
    new_search,
)

_TRIES = 12  # At a path with one spent arc.
_LONGEST_CHAIN = 20  # Of evictions.
_STEPS_PER_ARC = 60  # For a change, whose reads mostly miss the cache.


class Room(NamedTuple):
    """A packing, with the indexes that finding paths and evicting cycles need.

    A cycle's *link* for its k-th arc is its number times MOST_ITEMS, plus k.
    """

    left: Ints
    cycles: Cycles
    search: Search
    spent: Ints  # Sets like the search's free arcs, of the arcs that kept cycles have used up.
    first_links: Ints  # By forward arc, one more than the first link of the cycles through it.
    next_links: Ints  # The same, by link.
    vacant: Ints  # Cycles that have lost all their amount: their count, and then their numbers.


def room_beside(left: Ints, cycles: Cycles, stream: Ints) -> Room:
    """Make the `Room` of a packing. The cycles so far must all follow forward arcs."""
    search = new_search(len(left), stream)
    room = Room(
        left,
        cycles,
        search,
        np.zeros_like(search.free),
        np.zeros(left.shape, dtype=np.int32),
        np.empty(cycles.items.size, dtype=np.int32),
        np.zeros(len(cycles.amounts) + 1, dtype=np.int32),
    )
    size = len(left)
    as_bytes = search.free.view(np.uint8)[:, :, : (size + 7) // 8]
    as_bytes[OUT] = np.packbits(np.triu(left > 0), axis=1, bitorder="little")
    as_bytes[IN] = np.packbits(np.tril(left < 0), axis=1, bitorder="little")
    _link_all(room)
    return room


@kernel
def _link_all(room: Room) -> None:
    for cycle in range(room.cycles.used[0]):
        _link(room, cycle)
        _change(room, cycle, wide(0))


@subroutine
def _link(room: Room, cycle: int) -> None:
    items = room.cycles.items[cycle]
    for arc in range(room.cycles.lengths[cycle] - 1):
        link = cycle * MOST_ITEMS + arc
        room.next_links[link] = room.first_links[items[arc], items[arc + 1]]
        room.first_links[items[arc], items[arc + 1]] = link + 1


@subroutine
def _unlink(room: Room, cycle: int) -> None:
    items = room.cycles.items[cycle]
    for arc in range(room.cycles.lengths[cycle] - 1):
        link = cycle * MOST_ITEMS + arc
        before = room.first_links[items[arc], items[arc + 1]] - 1
        if before == link:
            room.first_links[items[arc], items[arc + 1]] = room.next_links[link]
            continue
        while room.next_links[before] - 1 != link:
            before = room.next_links[before] - 1
        room.next_links[before] = room.next_links[link]


@subroutine
def _change(room: Room, cycle: int, amount: int) -> None:
    """Add to a cycle's amount, or with a negative one give weight back to its arcs."""
    items = room.cycles.items[cycle]
    last = room.cycles.lengths[cycle] - 1
    room.cycles.amounts[cycle] += amount
    spend(room.left, wide(items[last]), wide(items[0]), amount)
    for arc in range(last):
        first = wide(items[arc])
        second = wide(items[arc + 1])
        spend(room.left, first, second, amount)
        mark(room.search.free, first, second, room.left[first, second] > 0)
        mark(room.spent, first, second, room.left[first, second] == 0)
    room.search.steps[0] += _STEPS_PER_ARC * last


@subroutine
def _is_full(room: Room) -> bool:
    return not room.vacant[0] and room.cycles.used[0] == len(room.cycles.amounts)


@subroutine
def _add_path(room: Room, length: int, amount: int) -> None:
    """Pack the path last found as a new cycle. There must be room for one."""
    if room.vacant[0]:
        cycle = wide(room.vacant[room.vacant[0]])
        room.vacant[0] -= 1
    else:
        cycle = room.cycles.used[0]
        room.cycles.used[0] += 1
    for at in range(length):
        room.cycles.items[cycle, at] = room.search.path[at]
    room.cycles.lengths[cycle] = length
    room.cycles.amounts[cycle] = 0
    _link(room, cycle)
    _change(room, cycle, amount)


@subroutine
def _width(room: Room, length: int) -> int:
    """The least weight left on the path's seed and on its arcs that are not spent."""
    path = room.search.path
    least = wide(room.left[path[length - 1], path[0]])
    for arc in range(length - 1):
        if room.left[path[arc], path[arc + 1]] > 0:
            least = min(least, wide(room.left[path[arc], path[arc + 1]]))
    return least


@subroutine
def _fill(room: Room, head: int, tail: int, most_arcs: int) -> int:
    """Pack free paths into a seed. Returns the amount."""
    packed = 0
    while room.left[tail, head] > 0 and not _is_full(room):
        length = find_path(room.search, head, tail, most_arcs)
        if not length:
            break
        amount = _width(room, length)
        _add_path(room, length, amount)
        packed += amount
    return packed


@subroutine
def _find_blocked_path(room: Room, head: int, tail: int) -> tuple[int, int]:
    """Look for a path of two or three arcs, of which just one is spent.

    Returns its number of items, or 0, and which arc is the spent one.
    """
    search = room.search
    path = search.path
    path[0] = head
    for _ in range(_TRIES):
        length = 3 + below(search.stream, wide(2))
        blocked = below(search.stream, length - 1)
        start = head
        if length == 4:
            onward = (room.spent if blocked == 0 else search.free)[OUT, head]
            start = path[1] = in_both(search, onward, onward, head, tail)
        if start != NONE and start < tail:
            onward = (room.spent if blocked == length - 3 else search.free)[OUT, start]
            inward = (room.spent if blocked == length - 2 else search.free)[IN, tail]
            path[length - 2] = in_both(search, onward, inward, start, tail)
            path[length - 1] = tail
            if path[length - 2] != NONE:
                return length, blocked
    return 0, 0


@subroutine
def _evict(room: Room, head: int, tail: int) -> int:
    """Make room for a seed by a chain of evictions. Returns what its seeds have gained in all."""
    cycles = room.cycles
    path = room.search.path
    packed = 0
    for _ in range(_LONGEST_CHAIN):
        length, blocked = _find_blocked_path(room, head, tail)
        if not length or _is_full(room):
            break
        victim = wide(room.first_links[path[blocked], path[blocked + 1]] - 1) // MOST_ITEMS
        amount = min(_width(room, length), wide(cycles.amounts[victim]))
        head = wide(cycles.items[victim, 0])
        tail = wide(cycles.items[victim, cycles.lengths[victim] - 1])
        _change(room, victim, -amount)
        if not cycles.amounts[victim]:
            _unlink(room, victim)
            room.vacant[0] += 1
            room.vacant[room.vacant[0]] = victim
        _add_path(room, length, amount)
        packed += _fill(room, head, tail, wide(MOST_ITEMS - 2))
        if packed:
            break
    return packed


@kernel
def pack_paths(
    room: Room, most_arcs: int, evicts: bool, seeds: Ints, step_limit: int
) -> tuple[int, int, int]:
    """Pack cycles of forward arcs into the seeds, with evictions if `evicts` is set.

    Returns the seeds done, the amount packed and the steps.
    """
    done = packed = 0
    room.search.steps[0] = 0
    while done < len(seeds) and room.search.steps[0] < step_limit:
        tail = wide(seeds[done, 0])
        head = wide(seeds[done, 1])
        packed += _fill(room, head, tail, most_arcs)
        if evicts and room.left[tail, head] > 0:
            packed += _evict(room, head, tail)
        room.search.steps[0] += _STEPS_PER_ARC
        done += 1
    return done, packed, room.search.steps[0]
