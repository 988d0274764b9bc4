"""Depth-first branch and bound on pairs, over the 3-cycle relaxation.

Invariant: every order that costs no more than the cutoff lies, if it lay in the node given to
`begin`, in the current node or in the second branch of a frame on the stack or detached from it.
A node is closed only when its bound exceeds the cutoff, when its fixings contradict each other, or
when it holds one order, which has been offered.

Raising a node's bound is a kernel of its own, which the loop over the nodes calls too. Most real
data is proved at the root, and then the code for branching need not be compiled.
"""

from typing import Any, NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel, subroutine, wide
from mallowrank.solvers.kemeny.dense import _branching as branching
from mallowrank.solvers.kemeny.dense import _relaxation as relaxation
from mallowrank.solvers.kemeny.dense._branching import Fixings
from mallowrank.solvers.kemeny.dense._relaxation import Relaxation
from mallowrank.solvers.local import Neighborhood, copy_into, descend

FRAME = np.dtype(
    [
        ("bound", "f8"),
        ("share", "f8"),
        ("scale", "f8"),
        ("trail_length", "i4"),
        ("first", "i4"),  # The second branch puts `second` before `first`.
        ("second", "i4"),
        ("saved", "i4"),  # Triangles kept for a warm start; −1 if there was no room.
    ]
)
# `bound` is the best that the node has had. `latest` is that of the present multipliers, which the
# reduced costs belong to, and `earlier` is a previous one, to measure the rise by.
STATE = np.dtype(
    [(name, "i8") for name in ("best", "slack", "depth", "rounds", "pooled", "found", "done")]
    + [(name, "i8") for name in ("expanded", "at_top", "must_move")]
    + [(name, "f8") for name in ("bound", "latest", "earlier", "share", "closed")]
    + [(name, "f8") for name in ("typical", "tolerance")]
)
# The numbers of sweeps and rounds, here and below, affect only the speed of a proof.
# Judge a change by `make bench ARGS="exact.near_uniform exact.random_30 exact.pace"`.
_SEPARATION_STEPS = 20_000_000
_SWEEPS_PER_ROUND = 7
_ROOT_ROUNDS = 200
_NODE_ROUNDS = 5


class Prover(NamedTuple):
    margins: Ints
    best: Ints
    trial: Ints
    found: Ints  # Rows for the orders to list; none when the aim is to beat `best`.
    frames: Any
    saved_centers: Any
    saved_triangles: Any
    state: Any


@kernel
def margin_cost(margins: Ints, order: Ints) -> int:
    total = 0
    for at in range(len(order)):
        row = margins[order[at]]
        for earlier in range(at):
            total += max(row[np.uint64(order[earlier])], 0)
    return total


@subroutine
def _cutoff(state: Any) -> int:
    return state.best + state.slack - wide(state.tolerance * state.best)


@kernel
def cutoff_of(prover: Prover) -> int:
    return _cutoff(prover.state[0])


def begin(prover: Prover, lp: Relaxation, fixed: Fixings, before: Any) -> None:
    """Start on the node in which this transitive relation is fixed."""
    if fixed.length[0] or np.count_nonzero(before) > len(before):
        _load(lp, fixed, before)
    state = prover.state[0]
    lp.state[0]["scale"] = state["typical"]
    state["rounds"] = 0
    state["earlier"] = 0.0
    state["at_top"] = True
    state["done"] = False


@kernel
def _load(lp: Relaxation, fixed: Fixings, before: Any) -> None:
    branching.undo(lp, fixed, wide(0))
    for a in range(len(before)):
        for b in range(len(before)):
            if before[a, b] > fixed.before[a, b]:
                branching.record(lp, fixed, a, b)


@subroutine
def _offer(prover: Prover) -> None:
    state = prover.state[0]
    cost = margin_cost(prover.margins, prover.trial)
    if cost < state.best and len(prover.found) == 0:
        state.best = cost
        copy_into(prover.best, prover.trial)


@subroutine
def _list_trial(prover: Prover) -> None:
    state = prover.state[0]
    if len(prover.found) and margin_cost(prover.margins, prover.trial) <= _cutoff(state):
        copy_into(prover.found[state.found], prover.trial)
        state.found += 1
        state.done = state.found == len(prover.found)


@subroutine
def _copy_triangles(target: Any, target_at: int, source: Any, source_at: int, count: int) -> None:
    for at in range(count):
        target[target_at + at] = source[source_at + at]


@subroutine
def _enter(prover: Prover, lp: Relaxation, fixed: Fixings, a: int, b: int, scale: float) -> None:
    branching.fix(lp, fixed, a, b)  # The pair is free, so this cannot fail.
    lp.state[0].scale = scale
    prover.state[0].rounds = 0


@subroutine
def _branch(prover: Prover, lp: Relaxation, fixed: Fixings, first: int, second: int) -> None:
    state = prover.state[0]
    count = lp.state[0].count
    frame = prover.frames[state.depth]
    state.share /= 2
    frame.bound = state.bound
    frame.share = state.share
    frame.scale = lp.state[0].scale
    frame.trail_length = fixed.length[0]
    frame.first = first
    frame.second = second
    frame.saved = -1
    has_room = state.pooled + count <= len(prover.saved_triangles)
    if has_room and state.depth < len(prover.saved_centers):
        _copy_triangles(prover.saved_triangles, state.pooled, lp.triangles, wide(0), count)
        copy_into(prover.saved_centers[state.depth], lp.center)
        frame.saved = count
        state.pooled += count
    state.depth += 1
    state.expanded += 1
    state.at_top = False
    _enter(prover, lp, fixed, first, second, frame.scale)


@subroutine
def _count_as_closed(state: Any) -> None:
    """Add the current node's share to the closed part of the tree.

    With no frame on the stack, that ends the search.
    """
    state.closed += state.share
    state.done |= state.depth == 0


@subroutine
def _close(prover: Prover, lp: Relaxation, fixed: Fixings) -> None:
    """Leave the current node for the newest open one."""
    state = prover.state[0]
    _count_as_closed(state)
    if state.done:
        return
    state.depth -= 1
    frame = prover.frames[state.depth]
    state.bound = frame.bound
    state.share = frame.share
    branching.undo(lp, fixed, wide(frame.trail_length))
    if frame.saved >= 0:
        count = lp.state[0].count = wide(frame.saved)
        state.pooled -= count
        _copy_triangles(lp.triangles, wide(0), prover.saved_triangles, state.pooled, count)
        copy_into(lp.center, prover.saved_centers[state.depth])
    _enter(prover, lp, fixed, wide(frame.second), wide(frame.first), frame.scale)


@subroutine
def _root_is_stalled(state: Any, lp: Relaxation, dual: float, primal: float) -> bool:
    gap = _cutoff(state) - state.bound
    # Near the end the multipliers move by about the gap, which can be far below a typical margin.
    relaxation.restart(lp, min(state.typical, max(gap + 1, 1e-6 * state.typical)))
    if state.rounds % 4:
        return False
    rise = state.bound - state.earlier
    state.earlier = state.bound
    return (50 * rise < gap and abs(primal - dual) < gap / 10) or state.rounds >= _ROOT_ROUNDS


@subroutine
def _node_is_stalled(state: Any, dual: float, primal: float) -> bool:
    cutoff = _cutoff(state)
    rise = dual - state.earlier
    state.earlier = dual
    if primal > cutoff:  # The bound is on its way there.
        return state.rounds >= 3 * _NODE_ROUNDS
    slowing = state.rounds >= 2 and 0 <= 1.5 * rise < cutoff - state.bound
    return slowing or state.rounds >= _NODE_ROUNDS


@subroutine
def _tighten(prover: Prover, lp: Relaxation) -> tuple[bool, int]:
    """One round on the relaxation. Returns whether more rounds are unlikely to pay, and steps."""
    state = prover.state[0]
    if state.rounds == 0:
        relaxation.bound(lp)
        relaxation.restart(lp, lp.state[0].scale)
    steps = relaxation.separate(lp, 0.02 if state.rounds < 4 else 1e-6, _SEPARATION_STEPS)
    size = 6 * lp.state[0].count + len(lp.cost) // 2
    sweeps = min(_SWEEPS_PER_ROUND, 1 + _SEPARATION_STEPS // size)
    for _ in range(sweeps):
        relaxation.sweep(lp)
    dual, primal = relaxation.bound(lp)
    state.bound = max(state.bound, dual)
    state.latest = dual
    state.rounds += 1
    steps += (sweeps + 1) * size + 2 * len(lp.cost)
    if state.at_top:
        return _root_is_stalled(state, lp, dual, primal), steps
    return _node_is_stalled(state, dual, primal), steps


@subroutine
def _try_rounding(prover: Prover, lp: Relaxation, wins: Floats, near: Neighborhood) -> int:
    branching.round_to_order(lp, wins, prover.trial)
    _offer(prover)
    steps = descend(near, prover.trial)[1]
    _offer(prover)
    return steps + 8 * len(lp.cost)


@kernel
def _raise_bound(
    prover: Prover, lp: Relaxation, wins: Floats, near: Neighborhood, step_limit: int
) -> int:
    """Raise the node's bound until it passes the cutoff or stalls, or the steps are spent.

    Returns the steps.
    """
    state = prover.state[0]
    steps = 0
    stalled = False
    while steps < step_limit and state.bound <= _cutoff(state) and not stalled:
        stalled, spent = _tighten(prover, lp)
        steps += spent
        is_due = state.at_top or (stalled and state.expanded % 8 == 0)
        if is_due and state.bound <= _cutoff(state):
            steps += _try_rounding(prover, lp, wins, near)
    is_closed = state.bound > _cutoff(state)
    state.must_move = is_closed or stalled
    if is_closed and state.depth == 0:  # This spares a proof at the root the other kernel.
        _count_as_closed(state)
    return steps


@subroutine
def _move_on(prover: Prover, lp: Relaxation, fixed: Fixings) -> int:
    """Fix what the bound allows and branch, or close a node that has nothing left to choose."""
    state = prover.state[0]
    steps = 0
    if state.bound <= _cutoff(state):
        consistent, steps = branching.fix_by_reduced_cost(lp, fixed, _cutoff(state) - state.latest)
        steps += 20 * len(lp.cost) + 12 * lp.state[0].count
        if consistent:
            branching.round_to_order(lp, fixed.load, prover.trial)
            _offer(prover)
            first, second = branching.choose_pair(lp, fixed, prover.trial)
            if first >= 0:
                _branch(prover, lp, fixed, first, second)
                return steps
            _list_trial(prover)
    _close(prover, lp, fixed)
    return steps


@kernel
def _search_on(
    prover: Prover, lp: Relaxation, fixed: Fixings, near: Neighborhood, step_limit: int
) -> int:
    """Go on through the tree from a node whose bound will rise no further. Returns the steps."""
    state = prover.state[0]
    steps = 0
    while state.must_move and not state.done:
        steps += _move_on(prover, lp, fixed)
        if state.done or steps >= step_limit:
            break
        steps += _raise_bound(prover, lp, fixed.load, near, step_limit - steps)
    return steps


def advance(
    prover: Prover, lp: Relaxation, fixed: Fixings, near: Neighborhood, step_limit: int
) -> int:
    """Search for about `step_limit` steps, or until `done`. Returns the steps."""
    state = prover.state[0]
    if state["done"] or step_limit <= 0:
        return 0
    steps = _raise_bound(prover, lp, fixed.load, near, step_limit)
    if state["must_move"] and not state["done"]:
        steps += _search_on(prover, lp, fixed, near, step_limit - steps)
    return steps
