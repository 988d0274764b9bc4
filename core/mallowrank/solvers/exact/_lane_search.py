"""Branch and bound on sixteen nodes at once, for long proofs on at most 63 items.

Invariant: every order that costs no more than the cutoff lies in a lane's node, in a stored node,
or in a node that was handed back. Lanes neither find orders nor close the last millionth of a gap:
a node that needs either is handed back, for `_depth_first`.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from mallowrank._kernel import kernel, step, wide
from mallowrank._types import Floats, Ints
from mallowrank.solvers.exact import _lane_relaxation as relaxation
from mallowrank.solvers.exact._branching import Shortlist, fractional_pair
from mallowrank.solvers.exact._lane_relaxation import DUAL, PRIMAL, LaneRelaxation
from mallowrank.solvers.exact._vectors import LANES

MOST_ITEMS = 63
LANE = np.dtype(
    [(name, "f8") for name in ("bound", "inherited", "share", "earlier")]
    + [(name, "i8") for name in ("busy", "rounds")]
)
STATE = np.dtype(
    [(name, "i8") for name in ("stored", "expanded", "created")]
    + [(name, "f8") for name in ("cutoff", "closed")]
)
MULTIPLIER = np.dtype([("ij", "u2"), ("jk", "u2"), ("ik", "u2"), ("k", "u2"), ("y", "f4")])
COLD = -1  # In place of a count of multipliers, for a node that comes from elsewhere.
_SWEEPS_PER_ROUND = 12
_NODE_ROUNDS = 3
_COLD_ROUNDS = 8
_FINEST_GAP = 1e-5


class Store(NamedTuple):
    """Waiting nodes. `slots` lists their rows, oldest first, and then the free rows."""

    slots: Ints
    bounds: Floats
    shares: Floats
    after: Ints  # For each item, the set of those fixed after it.
    centers: Floats
    points: Floats
    multipliers: Any
    counts: Ints


class Lanes(NamedTuple):
    lanes: Any
    after: Ints
    handed_back: Ints  # Marks the lanes whose node is to be taken away.
    center: Floats  # Scratch: one lane's column.
    carried: Floats
    ahead: Floats
    state: Any


@step
def _fix(lp: LaneRelaxation, after: Ints, lane: int, a: int, b: int) -> bool:
    """Put a before b, with all that follows. False if b is already before a."""
    if after[b] >> a & 1:
        return False
    later = after[b] | 1 << b
    for i in range(len(after)):
        if i == a or after[i] >> a & 1:
            new = later & ~after[i]
            after[i] |= new
            while new:
                j = trailing_zeros(new)
                new &= new - 1
                pair = lp.offsets[min(i, j)] + max(i, j)
                lp.rate[pair, lane] = 0
                lp.center[pair, lane] = lp.point[pair, lane] = i < j
    return True


@step
def _save(search: Lanes, lp: LaneRelaxation, store: Store, lane: int, a: int, b: int) -> None:
    """Store the lane's node, with a before b."""
    state, after = search.state[0], search.after[lane]
    slot = store.slots[state.stored]
    state.stored += 1
    store.bounds[slot], store.shares[slot] = search.lanes[lane].bound, search.lanes[lane].share
    for i in range(len(after)):
        reaches = i == a or after[i] >> a & 1
        store.after[slot, i] = after[i] | (after[b] | 1 << b if reaches else 0)
    for pair in range(len(lp.cost)):
        store.centers[slot, pair] = lp.center[pair, lane]
        store.points[slot, pair] = lp.point[pair, lane]
    saved, count = store.multipliers[slot], 0
    for at in range(lp.used[0]):
        triangle, entry = lp.triangles[at], saved[np.uint64(count)]
        entry.ij, entry.jk, entry.ik, entry.k = triangle.ij, triangle.jk, triangle.ik, triangle.k
        entry.y = lp.y[np.uint64(at), np.uint64(lane)]
        count += (entry.y != 0) & (count < len(saved) - 1)
    store.counts[slot] = count


@step
def _take(search: Lanes, store: Store) -> int:
    """The row of the next node: the least bound while there is room, and otherwise the newest."""
    state = search.state[0]
    state.stored -= 1
    chosen = state.stored
    if 2 * state.stored < len(store.slots):
        for at in range(state.stored):
            if store.bounds[store.slots[at]] < store.bounds[store.slots[chosen]]:
                chosen = at
    slot = store.slots[chosen]
    for at in range(chosen, state.stored):
        store.slots[at] = store.slots[at + 1]
    store.slots[state.stored] = slot
    return slot


@step
def _restore(search: Lanes, lp: LaneRelaxation, store: Store, lane: int, slot: int) -> None:
    node, after, cold = search.lanes[lane], search.after[lane], store.counts[slot] == COLD
    node.bound, node.share, node.busy = store.bounds[slot], store.shares[slot], True
    node.rounds = -_COLD_ROUNDS if cold else 0
    node.earlier = node.inherited = node.bound
    for i in range(len(after)):
        after[i] = store.after[slot, i]
    pair = 0
    for i in range(len(after)):
        for j in range(i + 1, len(after)):
            kept = after[i] >> j & 1
            free = not (kept | after[j] >> i & 1)
            lp.rate[pair, lane] = lp.shape[pair] if free else np.float32(0)
            lp.center[pair, lane] = store.centers[slot, pair] if free else np.float32(kept)
            lp.point[pair, lane] = store.points[slot, pair] if free else np.float32(kept)
            pair += 1
    for at in range(lp.used[0]):
        lp.y[np.uint64(at), np.uint64(lane)] = 0
    for saved in range(store.counts[slot]):
        entry = store.multipliers[slot, saved]
        at = wide(lp.place[entry.ij, entry.k])
        if at < 0:
            at = relaxation.add_triangle(
                lp, wide(entry.ij), wide(entry.jk), wide(entry.ik), wide(entry.k)
            )
        lp.y[np.uint64(at), np.uint64(lane)] = entry.y


@step
def _is_stalled(node: Any, dual: float, primal: float, cutoff: float) -> bool:
    rise, node.earlier = dual - node.earlier, dual
    if primal > cutoff:  # The bound is on its way there.
        return node.rounds >= 2 * _NODE_ROUNDS
    slowing = node.rounds >= 1 and 0 <= rise < cutoff - node.bound
    return slowing or node.rounds >= _NODE_ROUNDS


@step
def _fix_by_reduced_cost(lp: LaneRelaxation, after: Ints, lane: int, room: float) -> bool:
    pair = 0
    for i in range(len(after)):
        for j in range(i + 1, len(after)):
            reduced = lp.reduced[pair, lane]
            if (abs(reduced) > room) & (lp.rate[pair, lane] > 0):
                a, b = (i, j) if reduced < 0 else (j, i)
                if not _fix(lp, after, lane, a, b):
                    return False
            pair += 1
    return True


@step
def _settle(search: Lanes, lp: LaneRelaxation, store: Store, best: Shortlist, lane: int) -> bool:
    """After a round: go on, branch or hand back. Returns whether the node is closed."""
    state, node, after = search.state[0], search.lanes[lane], search.after[lane]
    dual = lp.totals[DUAL, lane]
    node.bound, node.rounds = max(node.bound, dual), node.rounds + 1
    if node.bound > state.cutoff:
        return True
    if not _is_stalled(node, dual, lp.totals[PRIMAL, lane], state.cutoff):
        return False
    if not _fix_by_reduced_cost(lp, after, lane, state.cutoff - dual):
        return True
    for pair in range(len(lp.cost)):
        search.center[pair], search.carried[pair] = lp.center[pair, lane], lp.carried[pair, lane]
    first, second = fractional_pair(search.center, search.carried, search.ahead, best)
    # One node may meet the cutoff by chance. If its parent did too, they lie on a plateau.
    gap = state.cutoff - node.inherited + abs(state.cutoff - lp.totals[PRIMAL, lane])
    if first < 0 or gap < _FINEST_GAP * state.cutoff:
        search.handed_back[lane] = True
        return False
    node.share /= 2
    node.rounds, node.inherited = 0, node.bound
    state.expanded += 1
    state.created += 2
    _save(search, lp, store, lane, second, first)
    _fix(lp, after, lane, first, second)
    return False


@kernel
def advance(
    search: Lanes, lp: LaneRelaxation, store: Store, best: Shortlist, step_limit: int
) -> int:
    """Until the steps are spent, no node is left, one is handed back or the store is full."""
    state, steps, size = search.state[0], 0, len(lp.offsets)
    while steps < step_limit and state.stored + LANES <= len(store.slots):
        busy = 0
        for lane in range(LANES):
            while not search.lanes[lane].busy and state.stored:
                slot = _take(search, store)
                if store.bounds[slot] > state.cutoff:
                    state.closed += store.shares[slot]
                else:
                    _restore(search, lp, store, lane, slot)
                    steps += 4 * lp.used[0]
            if search.handed_back[lane]:
                return steps
            busy += search.lanes[lane].busy
        if not busy:
            break
        relaxation.separate(lp)
        relaxation.iterate(lp, _SWEEPS_PER_ROUND)
        relaxation.bound(lp)
        steps += 10 * (_SWEEPS_PER_ROUND + 6) * lp.used[0] + size**3
        for lane in range(LANES):
            if search.lanes[lane].busy and _settle(search, lp, store, best, lane):
                state.closed += search.lanes[lane].share
                search.lanes[lane].busy = False
    return steps
