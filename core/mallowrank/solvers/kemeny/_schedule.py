"""Who works next, and when to stop.

**Idea.** A subproblem has two kinds of work: *improving* its order, and *proving* a bound. A good
order lets a proof prune early, but once the order is optimal, more improving is wasted. So each
step of improving earns the proof some steps of credit, and the proof runs until that is spent.
`_proof_share` sets the rate: high while the proof looks as if it will end, and low where it does
not. That is judged by the gap, or by the steps so far over the share of the tree that they have
closed, in the manner of Knuth's estimate (1975).

Subproblems take turns, the smallest first, and share the memory by size.

**Why it is safe.** The schedule only chooses the order of work, so it cannot make a result wrong.
Turns follow counted steps and not the clock, so a run can be repeated. The clock matters only near
a time limit: it stops the work, and keeps a proof that has no time left from being set up.
"""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from typing import Protocol

from mallowrank.solvers._budget import Budget
from mallowrank.solvers.kemeny._tree import Tree

_MOST_PROOFS_AT_ONCE = 16
# Runs of the improver, each several times the last, that may fail before it gives up.
_PATIENCE = 2
_PATIENCE_WITH_TIME_LIMIT = 5
# Steps of proof for each step of improvement. Tuned on the instances in `benchmarks/`.
_PROOF_SHARE_AT_ROOT = 3.0
_PROOF_SHARE_WHEN_PROMISING = 20.0
_PROOF_SHARE_WHEN_LONG = 80.0
_LONG_STEPS = 1e10
_PROOF_SHARE_WHEN_HOPELESS = 0.1
_HOPELESS_STEPS = 1e13  # Hours, by the estimate from the share of the tree closed so far.
_FEW_ITEMS = 63  # Here the improver soon has nothing left to find, however long the proof.
_PROOF_SHARE_WHEN_SPARSE = 1.0
_PROOF_SHARE_WHEN_FAR = 0.25
_NEAR_GAP = 0.04
_FAR_GAP = 0.15
_HUGE_ENTRIES = 200_000
_MOST_RELAXED_ENTRIES = 1_000_000  # Beyond, the sparse relaxation adds little to the packing.
_STEPS_TO_PASS_A_PACKING = 1500  # For each cell of the matrix: what the dense relaxation needs.
_STEPS_TO_PACK = 4000  # For each entry: enough for a packing and a good order, both.


class Subproblem(Protocol):
    """An independent problem, whose `improve` and `prove` each take one slice."""

    size: int
    entries: int  # Twice the number of arcs.
    is_sparse: bool
    has_low_degree: bool
    memory: float
    proof: Tree | None
    proved: bool
    nodes: tuple[int, int]
    runs: int
    improved_in_run: int

    @property
    def cost(self) -> float: ...
    @property
    def bound(self) -> float: ...
    @property
    def settled(self) -> bool: ...
    @property
    def wants_quick_bound(self) -> bool: ...
    @property
    def room_for_searchers(self) -> int: ...
    def improve(self) -> None: ...
    def prove(self) -> None: ...


class Schedule:
    """`report` is called after each turn."""

    def __init__(
        self, subproblems: Sequence[Subproblem], budget: Budget, report: Callable[[], None]
    ) -> None:
        self._subproblems = subproblems
        self._budget = budget
        self._report = report
        # Steps that each proof may take before the improver's next turn.
        self._credit: dict[Subproblem, float] = defaultdict(float)
        self._nodes = 0
        _share_memory(subproblems, budget.memory_limit)

    def prove(self) -> str | None:
        """Until all are proved, the smallest first. Returns why it stopped before that."""
        waiting = deque(sorted(self._subproblems, key=lambda subproblem: subproblem.entries))
        active: list[Subproblem] = []
        while active or waiting:
            while waiting and len(active) < _MOST_PROOFS_AT_ONCE:
                active.append(waiting.popleft())
            for subproblem in active:
                if stopped := self._budget.stopped or self._node_limit():
                    return stopped
                self._take_turn(subproblem)
                self._report()
            if waiting:  # Those behind hard subproblems still get good orders.
                waiting[-1].improve()
                waiting.rotate()
            active = [
                subproblem
                for subproblem in active
                if not (subproblem.proved or self._is_stuck(subproblem))
            ]
        return (
            None if all(subproblem.proved for subproblem in self._subproblems) else "memory_limit"
        )

    def improve(self) -> str | None:
        """Until no subproblem gets better. Returns the reason for stopping before that."""
        pending = list(self._subproblems)
        while pending:
            for subproblem in pending:
                if stopped := self._budget.stopped:
                    return stopped
                # At a low degree, rounding the relaxation finds far better orders than moves do.
                if subproblem.has_low_degree:
                    self._take_turn(subproblem)
                else:
                    subproblem.improve()
                self._report()
            pending = [
                subproblem
                for subproblem in pending
                if not (subproblem.proved or self._has_given_up(subproblem))
            ]
        return None

    def _take_turn(self, subproblem: Subproblem) -> None:
        """One slice of work, on whichever of the order and the bound is behind its share."""
        budget = self._budget
        before = self._budget.steps
        nodes = subproblem.nodes[1]
        has_time = subproblem.proof or _has_time_for_a_tree(subproblem, budget)
        has_work = subproblem.wants_quick_bound or (has_time and subproblem.room_for_searchers)
        if not (has_work and subproblem.settled):
            subproblem.improve()
        elif self._credit[subproblem] < 0:
            subproblem.improve()
            self._credit[subproblem] += _proof_share(subproblem, budget) * (budget.steps - before)
        else:
            subproblem.prove()
            self._credit[subproblem] -= budget.steps - before
            self._nodes += subproblem.nodes[1] - nodes

    def _is_stuck(self, subproblem: Subproblem) -> bool:
        return not subproblem.room_for_searchers and self._has_given_up(subproblem)

    def _has_given_up(self, subproblem: Subproblem) -> bool:
        patience = _PATIENCE if self._budget.time_limit == math.inf else _PATIENCE_WITH_TIME_LIMIT
        return subproblem.runs > subproblem.improved_in_run + patience

    def _node_limit(self) -> str | None:
        limit = self._budget.node_limit
        return "node_limit" if limit and self._nodes >= limit else None


def _has_time_for_a_tree(subproblem: Subproblem, budget: Budget) -> bool:
    """Setting one up takes some passes over the margins, and a huge one starts slowly."""
    is_huge_and_dense = subproblem.entries > _HUGE_ENTRIES and not subproblem.is_sparse
    if is_huge_and_dense and budget.steps_left < _STEPS_TO_PASS_A_PACKING * subproblem.size**2:
        return False
    return budget.seconds + 5 * budget.reserve < budget.time_limit


def _share_memory(subproblems: Sequence[Subproblem], memory: float) -> None:
    """By size, among as many of the largest as can be proved at once."""
    sizes = sorted(subproblem.entries for subproblem in subproblems)
    total = sum(sizes[-_MOST_PROOFS_AT_ONCE:])
    for subproblem in subproblems:
        subproblem.memory = memory * subproblem.entries / total


def _proof_share(subproblem: Subproblem, budget: Budget) -> float:
    proof = subproblem.proof
    gap = subproblem.cost - subproblem.bound
    if subproblem.entries > _HUGE_ENTRIES:
        if subproblem.wants_quick_bound and not subproblem.is_sparse:
            return _PROOF_SHARE_AT_ROOT
        if subproblem.wants_quick_bound:
            can_finish = budget.steps + budget.steps_left > _STEPS_TO_PACK * subproblem.entries
            return _PROOF_SHARE_WHEN_SPARSE if can_finish else _PROOF_SHARE_WHEN_FAR
        is_slow = not subproblem.is_sparse or subproblem.entries > _MOST_RELAXED_ENTRIES
        if is_slow and gap > _FAR_GAP * subproblem.cost:
            return _PROOF_SHARE_WHEN_HOPELESS
        if subproblem.is_sparse:
            return _PROOF_SHARE_WHEN_FAR
    if subproblem.is_sparse:
        if proof is None or proof.nodes[0] == 0:
            return _PROOF_SHARE_WHEN_SPARSE
        is_near = gap <= _NEAR_GAP * subproblem.cost
        return _PROOF_SHARE_AT_ROOT if is_near else _PROOF_SHARE_WHEN_FAR
    if proof is None or proof.nodes[0] == 0 or subproblem.runs < 2:
        return _PROOF_SHARE_AT_ROOT
    if subproblem.size > _FEW_ITEMS and proof.steps > _HOPELESS_STEPS * proof.closed_share:
        return _PROOF_SHARE_WHEN_HOPELESS
    return _PROOF_SHARE_WHEN_LONG if proof.steps > _LONG_STEPS else _PROOF_SHARE_WHEN_PROMISING
