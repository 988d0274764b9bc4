"""Branch and bound on sixteen nodes at once, for long proofs on at most 63 items.

Invariant: every order that costs no more than the cutoff lies in a lane's node, in a stored node,
or in a node that was handed back. Lanes neither find orders nor close a gap that is finer than
their arithmetic: a node that needs either is handed back, for `_depth_first`.
"""

from typing import Any, NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._bits import lowest_bit
from mallowrank.compiled._kernel import kernel, subroutine, wide
from mallowrank.solvers.kemeny.dense._branching import Shortlist, fractional_pair
from mallowrank.solvers.kemeny.dense.lanes import _lane_relaxation as relaxation
from mallowrank.solvers.kemeny.dense.lanes import _lane_store as waiting
from mallowrank.solvers.kemeny.dense.lanes._lane_relaxation import (
    DUAL,
    ONE,
    PINNED,
    PRIMAL,
    LaneRelaxation,
)
from mallowrank.solvers.kemeny.dense.lanes._lane_store import (
    COLD,
    NO_BRANCH,
    ROOM_FOR_A_ROUND,
    Store,
)
from mallowrank.solvers.kemeny.dense.lanes._vectors import LANES

MOST_ITEMS = 63
STATE = np.dtype([("expanded", "i8"), ("cutoff", "f8"), ("closed", "f8")])
# Tuned on random Q with 50 items, where the time of a proof depends little on them.
_SWEEPS_PER_ROUND = 12
_NODE_ROUNDS = 3
_COLD_ROUNDS = 8
_FINEST_GAP = ONE / 8  # In the relaxation's unit.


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


@subroutine
def _fix(lp: LaneRelaxation, after: Ints, lane: int, a: int, b: int) -> None:
    """Put a before b, which are a free pair, with all that follows."""
    later = after[b] | 1 << b
    for i in range(len(after)):
        if i == a or after[i] >> a & 1:
            new = later & ~after[i]
            after[i] |= new
            while new:
                j = lowest_bit(new)
                new &= new - 1
                pair = lp.offsets[min(i, j)] + max(i, j)
                lp.pin[pair, lane] = lp.point[pair, lane] = PINNED if i < j else -PINNED
                lp.center[pair, lane] = ONE if i < j else 0


@subroutine
def _restore(search: Lanes, lp: LaneRelaxation, store: Store, lane: int, slot: int) -> None:
    search.nodes[lane] = store.nodes[slot]
    search.busy[0, lane] = True
    node = search.nodes[lane]
    after = search.after[lane]
    for i in range(len(after)):
        after[i] = store.after[slot, i]
    if node.start == COLD:
        waiting.start_cold(lp, after, lane)
        node.rounds = -_COLD_ROUNDS
    else:
        waiting.start_warm(store, lp, wide(node.start), lane)
    if node.first != NO_BRANCH:
        _fix(lp, after, lane, wide(node.first), wide(node.second))


@subroutine
def _is_stalled(node: Any, dual: float, primal: float, cutoff: float) -> bool:
    rise = dual - node.earlier
    node.earlier = dual
    if primal > cutoff:  # The bound is on its way there.
        return node.rounds >= 2 * _NODE_ROUNDS
    slowing = node.rounds >= 1 and 0 <= rise < cutoff - node.bound
    return slowing or node.rounds >= _NODE_ROUNDS


@subroutine
def _branch(search: Lanes, lp: LaneRelaxation, store: Store, best: Shortlist, lane: int) -> None:
    """Store one branch and go on with the likelier, or park both, or hand the node back."""
    state = search.state[0]
    node = search.nodes[lane]
    column = np.uint64(lane)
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
    node.rounds = 0
    node.inherited = node.bound
    node.earlier = node.bound
    state.expanded += 1
    node.first = second
    node.second = first
    node.promised = best.promised[1]
    waiting.save(store, lp, node, search.after[lane], lane)
    node.first = first
    node.second = second
    node.promised = best.promised[0]
    if node.is_widened:
        waiting.save(store, lp, node, search.after[lane], lane)
        search.busy[0, lane] = False
    else:
        _fix(lp, search.after[lane], lane, first, second)


@subroutine
def _settle(search: Lanes, lp: LaneRelaxation, store: Store, best: Shortlist, lane: int) -> int:
    """After a round: close the node, branch, or go on. Returns the steps."""
    state = search.state[0]
    node = search.nodes[lane]
    dual = lp.totals[DUAL, lane]
    node.bound = max(node.bound, dual)
    node.rounds = node.rounds + 1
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
    """Search in all lanes, and return the steps.

    It stops when the steps are spent, no node is left, one is handed back or the store is full.
    """
    state = search.state[0]
    counts = store.counts[0]
    steps = 0
    size = len(lp.offsets)
    while steps < step_limit and counts.stored + ROOM_FOR_A_ROUND <= len(store.slots):
        relaxation.clear_idle(lp, search.busy)
        busy = 0
        for lane in range(LANES):
            while not search.busy[0, lane] and counts.stored:
                slot = waiting.take(store, state.expanded)
                if store.nodes[slot].bound > state.cutoff:
                    state.closed += store.nodes[slot].share
                else:
                    _restore(search, lp, store, lane, slot)
                    steps += 5 * len(lp.cost)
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
