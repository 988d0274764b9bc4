"""Branch and bound on sixteen nodes at once, for long proofs on at most 63 items.

Invariant: every order that costs no more than the cutoff lies in a lane's node, in a stored node,
or in a node that was handed back. Lanes neither find orders nor close a gap that is finer than
their arithmetic: a node that needs either is handed back, for `_depth_first`.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from mallowrank._kernel import kernel, step, wide
from mallowrank._types import Floats, Ints
from mallowrank.solvers.exact import _lane_relaxation as relaxation
from mallowrank.solvers.exact._branching import Shortlist, fractional_pair
from mallowrank.solvers.exact._lane_relaxation import DUAL, ONE, PINNED, PRIMAL, LaneRelaxation
from mallowrank.solvers.exact._vectors import LANES

MOST_ITEMS = 63
# A node's last branch put `first` before `second`. A node from elsewhere has NO_BRANCH for both.
NODE = np.dtype(
    [(name, "f8") for name in ("bound", "inherited", "share", "earlier", "promised")]
    + [(name, "i8") for name in ("first", "second", "rounds")]
)
NO_BRANCH = -1
STATE = np.dtype(
    [(name, "i8") for name in ("stored", "expanded", "created")]
    + [(name, "f8") for name in ("cutoff", "closed")]
)
MULTIPLIER = np.dtype([("triangle", "u2"), ("y", "i2")])
_SWEEPS_PER_ROUND = 12
_NODE_ROUNDS = 3
_COLD_ROUNDS = 8
_FINEST_GAP = ONE / 8  # In the relaxation's unit.


class Store(NamedTuple):
    """Waiting nodes, as they were before their last branch.

    `slots` lists their rows, oldest first, and then the free rows.
    """

    slots: Ints
    nodes: Any
    after: Ints  # For each item, the set of those fixed after it.
    centers: Ints
    points: Ints
    multipliers: Any
    counts: Ints


class Lanes(NamedTuple):
    nodes: Any
    after: Ints
    busy: Ints  # One row.
    handed_back: Ints  # Marks the lanes whose node is to be taken away.
    history: Floats  # [a, b]: of all branches that put a before b, their gain and their promise.
    center: Floats  # Scratch: one lane's column.
    carried: Floats
    ahead: Floats
    state: Any


@step
def _fix(lp: LaneRelaxation, after: Ints, lane: int, a: int, b: int) -> None:
    """Put a before b, which are a free pair, with all that follows."""
    later = after[b] | 1 << b
    for i in range(len(after)):
        if i == a or after[i] >> a & 1:
            new = later & ~after[i]
            after[i] |= new
            while new:
                j = trailing_zeros(new)
                new &= new - 1
                pair = lp.offsets[min(i, j)] + max(i, j)
                lp.pin[pair, lane] = lp.point[pair, lane] = PINNED if i < j else -PINNED
                lp.center[pair, lane] = ONE if i < j else 0


@step
def _save(search: Lanes, lp: LaneRelaxation, store: Store, lane: int) -> None:
    state, column = search.state[0], np.uint64(lane)
    slot = store.slots[state.stored]
    state.stored += 1
    store.nodes[slot] = search.nodes[lane]
    for i in range(len(lp.offsets)):
        store.after[slot, i] = search.after[lane, i]
    centers, points, saved = store.centers[slot], store.points[slot], store.multipliers[slot]
    for pair in range(len(centers)):
        centers[pair], points[pair] = lp.center[pair, column], lp.point[pair, column]
    count, most = np.uint64(0), np.uint64(len(saved) - 1)
    for at in range(np.uint64(lp.used[0])):
        entry, y = saved[min(count, most)], lp.y[at, column]
        entry.triangle, entry.y = lp.triangles[at].number, y
        count += np.uint64(y != 0)
    store.counts[slot] = min(count, most)


@step
def _take(search: Lanes, store: Store) -> int:
    """The row of the next node: the least bound while few wait, and otherwise the newest."""
    state = search.state[0]
    state.stored -= 1
    chosen = state.stored
    if 8 * state.stored < len(store.slots):
        for at in range(state.stored):
            if store.nodes[store.slots[at]].bound < store.nodes[store.slots[chosen]].bound:
                chosen = at
    slot = store.slots[chosen]
    for at in range(chosen, state.stored):
        store.slots[at] = store.slots[at + 1]
    store.slots[state.stored] = slot
    return slot


@step
def _restore(search: Lanes, lp: LaneRelaxation, store: Store, lane: int, slot: int) -> None:
    """Into a lane that `clear_idle` has cleared."""
    search.nodes[lane], search.busy[0, lane] = store.nodes[slot], True
    node, after, column = search.nodes[lane], search.after[lane], np.uint64(lane)
    for i in range(len(after)):
        after[i] = store.after[slot, i]
    centers, points, saved = store.centers[slot], store.points[slot], store.multipliers[slot]
    for pair in range(len(centers)):
        point = points[pair]
        lp.center[pair, column], lp.point[pair, column] = centers[pair], point
        lp.pin[pair, column] = point * (abs(point) == PINNED)
    for index in range(np.uint64(store.counts[slot])):
        entry = saved[index]
        at = wide(lp.place[entry.triangle])
        if at < 0:
            at = relaxation.add_triangle(lp, wide(entry.triangle))
        lp.y[np.uint64(at), column] = entry.y
    if node.first == NO_BRANCH:
        node.rounds, node.earlier, node.inherited = -_COLD_ROUNDS, node.bound, node.bound
    else:
        _fix(lp, after, lane, node.first, node.second)


@step
def _is_stalled(node: Any, dual: float, primal: float, cutoff: float) -> bool:
    rise, node.earlier = dual - node.earlier, dual
    if primal > cutoff:  # The bound is on its way there.
        return node.rounds >= 2 * _NODE_ROUNDS
    slowing = node.rounds >= 1 and 0 <= rise < cutoff - node.bound
    return slowing or node.rounds >= _NODE_ROUNDS


@step
def _branch(search: Lanes, lp: LaneRelaxation, store: Store, best: Shortlist, lane: int) -> None:
    """Store one branch and go on with the likelier, or else hand the node back."""
    state, node, column = search.state[0], search.nodes[lane], np.uint64(lane)
    for pair in range(len(lp.cost)):
        search.center[pair] = np.float32(lp.center[pair, column]) * np.float32(1 / ONE)
        search.carried[pair] = np.float32(lp.carried[pair, column]) * np.float32(1 / ONE)
    first, second = fractional_pair(search.center, search.carried, search.ahead, best)
    # One node may meet the best cost by chance. If its parent did too, they lie on a plateau.
    closing = state.cutoff + 1
    gap = closing - node.inherited + abs(closing - lp.totals[PRIMAL, lane])
    if first < 0 or gap < _FINEST_GAP * lp.unit:
        search.handed_back[lane] = True
        return
    node.share /= 2
    node.rounds, node.inherited, node.earlier = 0, node.bound, node.bound
    state.expanded += 1
    state.created += 2
    node.first, node.second, node.promised = second, first, best.promised[1]
    _save(search, lp, store, lane)
    node.first, node.second, node.promised = first, second, best.promised[0]
    _fix(lp, search.after[lane], lane, first, second)


@step
def _settle(search: Lanes, lp: LaneRelaxation, store: Store, best: Shortlist, lane: int) -> int:
    """After a round: close the node, branch, or go on. Returns the steps."""
    state, node, dual = search.state[0], search.nodes[lane], lp.totals[DUAL, lane]
    node.bound, node.rounds = max(node.bound, dual), node.rounds + 1
    is_closed = node.bound > state.cutoff
    if not (is_closed or _is_stalled(node, dual, lp.totals[PRIMAL, lane], state.cutoff)):
        return 0
    if node.first != NO_BRANCH:
        search.history[node.first, node.second, 0] += node.bound - node.inherited
        search.history[node.first, node.second, 1] += node.promised * ONE * lp.unit
    if is_closed:
        state.closed += node.share
        search.busy[0, lane] = False
        return 0
    _branch(search, lp, store, best, lane)
    return 16 * len(lp.cost) + lp.used[0]


@kernel
def advance(
    search: Lanes, lp: LaneRelaxation, store: Store, best: Shortlist, step_limit: int
) -> int:
    """Until the steps are spent, no node is left, one is handed back or the store is full."""
    state, steps, size = search.state[0], 0, len(lp.offsets)
    while steps < step_limit and state.stored + LANES <= len(store.slots):
        relaxation.clear_idle(lp, search.busy)
        busy = 0
        for lane in range(LANES):
            while not search.busy[0, lane] and state.stored:
                slot = _take(search, store)
                if store.nodes[slot].bound > state.cutoff:
                    state.closed += store.nodes[slot].share
                else:
                    _restore(search, lp, store, lane, slot)
                    steps += 4 * store.counts[slot]
            if search.handed_back[lane]:
                return steps
            busy += search.busy[0, lane]
        if not busy:
            break
        relaxation.separate(lp)
        for _ in range(_SWEEPS_PER_ROUND):
            relaxation.sweep(lp)
        relaxation.bound(lp)
        steps += 4 * (_SWEEPS_PER_ROUND + 3) * lp.used[0] + size**3 // 2
        for lane in range(LANES):
            if search.busy[0, lane]:
                steps += _settle(search, lp, store, best, lane)
    return steps
