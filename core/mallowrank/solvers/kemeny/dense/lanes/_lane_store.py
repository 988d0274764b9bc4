"""The nodes that wait for a lane, and which of them goes next.

The newest goes next, unless the tree is due for `_widening`. A widened node's two branches are
*parked* under the stack, so that the search goes on where it was.
"""

from typing import Any, NamedTuple

import numpy as np

from mallowrank.base._types import Ints
from mallowrank.compiled._kernel import kernel, subroutine, wide
from mallowrank.solvers.kemeny.dense._widening import widenings_due
from mallowrank.solvers.kemeny.dense.lanes import _lane_relaxation as relaxation
from mallowrank.solvers.kemeny.dense.lanes._lane_relaxation import ONE, PINNED, LaneRelaxation
from mallowrank.solvers.kemeny.dense.lanes._vectors import LANES

# A node's last branch put `first` before `second`. `start` is its row among the warm starts.
NODE = np.dtype(
    [(name, "f8") for name in ("bound", "inherited", "share", "earlier", "promised")]
    + [(name, "i4") for name in ("first", "second", "rounds", "start", "is_widened")],
    align=True,
)
NO_BRANCH = COLD = -1
MULTIPLIER = np.dtype([("triangle", "u2"), ("y", "i2")])
COUNTS = np.dtype([(name, "i8") for name in ("stored", "parked", "widened", "free_starts")])
ROOM_FOR_A_ROUND = 2 * LANES


class Store(NamedTuple):
    """Nodes as they were before their last branch.

    `slots` lists their rows: the parked ones, the stack from its bottom, and then the free rows.
    """

    slots: Ints
    nodes: Any
    after: Ints  # For each item, the set of those fixed after it.
    free_starts: Ints  # From here on, a row is a warm start.
    centers: Ints
    points: Ints
    multipliers: Any
    lengths: Ints
    counts: Any


@subroutine
def save(store: Store, lp: LaneRelaxation, node: Any, after: Ints, lane: int) -> None:
    counts = store.counts[0]
    slot = store.slots[counts.stored]
    if node.is_widened:
        for at in range(counts.stored, counts.parked, -1):
            store.slots[at] = store.slots[at - 1]
        store.slots[counts.parked] = slot
        counts.parked += 1
    counts.stored += 1
    store.nodes[slot] = node
    for i in range(len(after)):
        store.after[slot, i] = after[i]
    store.nodes[slot].start = COLD
    if counts.free_starts > node.is_widened * len(store.free_starts) // 2:  # Half are the stack's.
        counts.free_starts -= 1
        store.nodes[slot].start = start = store.free_starts[counts.free_starts]
        _save_start(store, lp, start, lane)


@subroutine
def _save_start(store: Store, lp: LaneRelaxation, start: int, lane: int) -> None:
    centers = store.centers[start]
    points = store.points[start]
    saved = store.multipliers[start]
    column = np.uint64(lane)
    count = np.uint64(0)
    most = np.uint64(len(saved) - 1)
    for pair in range(len(centers)):
        centers[pair] = lp.center[pair, column]
        points[pair] = lp.point[pair, column]
    for at in range(np.uint64(lp.used[0])):
        entry = saved[min(count, most)]
        y = lp.y[at, column]
        entry.triangle = lp.triangles[at].number
        entry.y = y
        count += np.uint64(y != 0)
    store.lengths[start] = min(count, most)


@subroutine
def take(store: Store, expanded: int) -> int:
    """Remove the next node, and return its row. That holds it until the next `save`."""
    counts = store.counts[0]
    slots = store.slots
    is_due = widenings_due(expanded, counts.widened) > 0
    widens = is_due and 8 * counts.stored < 7 * len(slots)
    chosen = counts.stored - 1
    if widens or counts.parked == counts.stored:
        least = np.inf
        for at in range(counts.stored):
            if store.nodes[slots[at]].bound < least:
                least = store.nodes[slots[at]].bound
                chosen = at
    slot = remove(store, chosen)
    store.nodes[slot].is_widened = widens
    counts.widened += widens
    return slot


@kernel
def remove(store: Store, at: int) -> int:
    counts = store.counts[0]
    slot = store.slots[at]
    counts.stored -= 1
    counts.parked -= at < counts.parked
    for later in range(at, counts.stored):
        store.slots[later] = store.slots[later + 1]
    store.slots[counts.stored] = slot
    if store.nodes[slot].start != COLD:
        store.free_starts[counts.free_starts] = store.nodes[slot].start
        counts.free_starts += 1
    return slot


@subroutine
def start_warm(store: Store, lp: LaneRelaxation, start: int, lane: int) -> None:
    """Load a saved warm start into a lane that `clear_idle` has cleared."""
    centers = store.centers[start]
    points = store.points[start]
    saved = store.multipliers[start]
    column = np.uint64(lane)
    for pair in range(len(centers)):
        point = points[pair]
        lp.center[pair, column] = centers[pair]
        lp.point[pair, column] = point
        lp.pin[pair, column] = point * (abs(point) == PINNED)
    for index in range(np.uint64(store.lengths[start])):
        entry = saved[index]
        at = wide(lp.place[entry.triangle])
        if at < 0:
            at = relaxation.add_triangle(lp, wide(entry.triangle))
        lp.y[np.uint64(at), column] = entry.y


@subroutine
def start_cold(lp: LaneRelaxation, after: Ints, lane: int) -> None:
    for i in range(len(after)):
        for j in range(i + 1, len(after)):
            pair = lp.offsets[i] + j
            sign = (after[i] >> j & 1) - (after[j] >> i & 1)
            free = min(max(ONE - lp.rounded_cost[pair], 1 - PINNED), PINNED - 1)
            lp.pin[pair, lane] = sign * PINNED
            lp.center[pair, lane] = ONE * (sign >= 0)
            lp.point[pair, lane] = sign * PINNED if sign else free
