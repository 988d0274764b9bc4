"""Finding cycles that x does not cover, by shortest paths from both ends of an arc.

Every cycle has an arc that a given order contradicts, so only those arcs are searched from. An
arc's length is x plus a toll. A high toll finds short cycles quickly, and a low one finds all.
"""

from typing import Any, NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel, subroutine, wide
from mallowrank.solvers.kemeny.sparse._cycle_relaxation import Cover, add_row

_LINK = np.dtype([("arc", "u4"), ("item", "u4")])
_LABEL = np.dtype([("distance", "f8"), ("search", "i4"), ("arc", "i4")])
_QUEUED = np.dtype([("distance", "f8"), ("item", "i8")])
_STEPS_PER_LINK = 12


class Paths(NamedTuple):
    """The arcs as lists, and the state of a search for shortest paths along them.

    Side 0 follows the arcs from a head, and side 1 goes against them from a tail.
    """

    ends: Ints  # By side: each arc's tail, and its head.
    starts: Ints
    links: Any
    labels: Any
    queues: Any
    queued: Ints
    cycle: Ints
    searches: Ints


def arc_lists(tails: Ints, heads: Ints, size: int) -> tuple[Ints, Ints, Any]:
    """The part of `Paths` that searches can share."""
    ends = np.array([tails, heads], dtype=np.int32)
    starts = np.zeros((2, size + 2), dtype=np.int64)
    links = np.empty(ends.shape, dtype=_LINK)
    _fill_lists(ends, starts, links)
    return ends, starts, links


def new_paths(lists: tuple[Ints, Ints, Any]) -> Paths:
    size = lists[1].shape[1] - 2
    arcs = lists[0].shape[1]
    return Paths(
        *lists,
        np.zeros((2, size), dtype=_LABEL),
        np.empty((2, arcs + 1), dtype=_QUEUED),
        np.zeros(2, dtype=np.int64),
        np.empty(2 * size + 2, dtype=np.int64),
        np.zeros(1, dtype=np.int64),
    )


@kernel
def _fill_lists(ends: Ints, starts: Ints, links: Any) -> None:
    for side in range(2):
        for item in ends[side]:
            starts[side, item + 2] += 1
        for item in range(2, starts.shape[1]):
            starts[side, item] += starts[side, item - 1]
        for arc, item in enumerate(ends[side]):
            link = links[side, starts[side, item + 1]]
            link.arc = arc
            link.item = ends[1 - side, arc]
            starts[side, item + 1] += 1


@subroutine
def _reach(paths: Paths, side: int, item: int, distance: float, arc: int) -> None:
    label = paths.labels[side, item]
    queue = paths.queues[side]
    at = paths.queued[side]
    label.distance = distance
    label.search = paths.searches[0]
    label.arc = arc
    paths.queued[side] += 1
    while at > 0 and queue[(at - 1) >> 1].distance > distance:
        queue[at] = queue[(at - 1) >> 1]
        at = (at - 1) >> 1
    queue[at].distance = distance
    queue[at].item = item


@subroutine
def _pop(paths: Paths, side: int) -> None:
    paths.queued[side] -= 1
    queue = paths.queues[side]
    count = paths.queued[side]
    at = 0
    while 2 * at + 1 < count:
        child = 2 * at + 1
        child += queue[child + 1].distance < queue[child].distance
        if queue[child].distance >= queue[count].distance:
            break
        queue[at] = queue[child]
        at = child
    queue[at] = queue[count]


@subroutine
def _shortest_cycle(paths: Paths, x: Floats, seed: int, toll: float, most: int) -> tuple[int, int]:
    """Puts a cycle through `seed` that is shorter than 1 in `cycle`. Its length, and the links."""
    paths.searches[0] = paths.searches[0] % 2_000_000_000 + 1
    search = paths.searches[0]
    shortest = 1 - x[seed] - toll
    meeting = -1
    scanned = 0
    for side in range(2):
        paths.queued[side] = 0
        _reach(paths, side, wide(paths.ends[1 - side, seed]), 0.0, wide(-1))
    while paths.queued[0] and paths.queued[1] and scanned < most:
        if paths.queues[0, 0].distance + paths.queues[1, 0].distance + toll >= shortest:
            break
        side = wide(paths.queued[1] < paths.queued[0])
        distance = paths.queues[side, 0].distance
        item = paths.queues[side, 0].item
        _pop(paths, side)
        if distance > paths.labels[side, item].distance:
            continue
        links = paths.links[side, paths.starts[side, item] : paths.starts[side, item + 1]]
        scanned += len(links) + 4
        for at in range(len(links)):
            arc = links[at].arc
            other = links[at].item
            further = distance + x[arc] + toll
            own = paths.labels[side, other]
            opposite = paths.labels[1 - side, other]
            if further < shortest and (own.search != search or further < own.distance):
                _reach(paths, side, wide(other), further, wide(arc))
                if opposite.search == search and further + opposite.distance < shortest:
                    shortest = further + opposite.distance
                    meeting = wide(other)
    if meeting < 0:
        return 0, scanned
    paths.cycle[0] = seed
    length = 1
    for side in range(2):
        item = wide(meeting)
        while paths.labels[side, item]["arc"] >= 0:
            paths.cycle[length] = paths.labels[side, item]["arc"]
            item = wide(paths.ends[side, paths.cycle[length]])
            length += 1
    return length, scanned


@kernel
def separate(
    lp: Cover, paths: Paths, seeds: Ints, toll: float, most_links: int, step_limit: int
) -> tuple[int, int, int]:
    """Add a row for each seed that lies on a cycle that x does not cover, if one is found.

    Returns the seeds done, the rows added and the steps.
    """
    added = steps = 0
    for done, seed in enumerate(seeds):
        if steps >= step_limit:
            return done, added, steps
        length, scanned = _shortest_cycle(paths, lp.center, wide(seed), toll, most_links)
        added += length > 0 and add_row(lp, paths.cycle[:length])
        steps += _STEPS_PER_LINK * scanned + 50
    return len(seeds), added, steps
