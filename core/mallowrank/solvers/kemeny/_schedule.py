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
NEAR_GAP = 0.04
FAR_GAP = 0.15
_HUGE_ENTRIES = 200_000
_MOST_RELAXED_ENTRIES = 1_000_000  # Beyond, the sparse relaxation adds little to the packing.
_PROOF_SHARE_FOR_PRODUCTS = 20.0  # The order gets its time afterwards, in one piece.
# For each cell of the matrix: what a dense relaxation needs where it is far from a proof.
_STEPS_TO_PASS_A_PACKING = 1500
_STEPS_TO_PASS_PRODUCTS = 50_000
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
    def is_hopeless(self) -> bool: ...
    @property
    def room_for_searchers(self) -> int: ...
    def improve(self) -> None: ...
    def prove(self) -> None: ...


class Schedule:
    """Gives the subproblems their turns at improving and proving, and calls `report` after each."""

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
        """Work until all are proved, the smallest first. Returns why it stopped before that."""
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
        """Work until no subproblem gets better. Returns the reason for stopping before that."""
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


def gap_of(subproblem: Subproblem) -> float:
    """The share of a subproblem's cost that is above its bound."""
    return 1 - subproblem.bound / subproblem.cost if subproblem.cost else 0.0


def _has_time_for_a_tree(subproblem: Subproblem, budget: Budget) -> bool:
    """Whether a tree can be set up, and then either end in a proof or raise the bound."""
    steps = _STEPS_TO_PASS_PRODUCTS if subproblem.is_hopeless else _STEPS_TO_PASS_A_PACKING
    if _is_out_of_reach(subproblem) and budget.steps_left < steps * subproblem.size**2:
        return False
    return budget.seconds + 5 * budget.reserve < budget.time_limit


def _is_out_of_reach(subproblem: Subproblem) -> bool:
    """Whether the quick bound of a large dense subproblem shows that no proof will come."""
    is_huge_and_dense = subproblem.entries > _HUGE_ENTRIES and not subproblem.is_sparse
    return subproblem.is_hopeless or (is_huge_and_dense and gap_of(subproblem) > FAR_GAP)


def _share_memory(subproblems: Sequence[Subproblem], memory: float) -> None:
    """Share out the memory by size, so that it suffices if the largest are proved at once."""
    sizes = sorted(subproblem.entries for subproblem in subproblems)
    total = sum(sizes[-_MOST_PROOFS_AT_ONCE:])
    for subproblem in subproblems:
        subproblem.memory = memory * subproblem.entries / total


def _proof_share(subproblem: Subproblem, budget: Budget) -> float:
    proof = subproblem.proof
    if not subproblem.is_sparse:
        if subproblem.wants_quick_bound:
            return _PROOF_SHARE_FOR_PRODUCTS if subproblem.is_hopeless else _PROOF_SHARE_AT_ROOT
        if _is_out_of_reach(subproblem):
            return _PROOF_SHARE_WHEN_HOPELESS
    elif subproblem.entries > _HUGE_ENTRIES:
        if subproblem.wants_quick_bound:
            can_finish = budget.steps + budget.steps_left > _STEPS_TO_PACK * subproblem.entries
            return _PROOF_SHARE_WHEN_SPARSE if can_finish else _PROOF_SHARE_WHEN_FAR
        if subproblem.entries > _MOST_RELAXED_ENTRIES and gap_of(subproblem) > FAR_GAP:
            return _PROOF_SHARE_WHEN_HOPELESS
        return _PROOF_SHARE_WHEN_FAR
    if subproblem.is_sparse:
        if proof is None or proof.nodes[0] == 0:
            return _PROOF_SHARE_WHEN_SPARSE
        return _PROOF_SHARE_AT_ROOT if gap_of(subproblem) <= NEAR_GAP else _PROOF_SHARE_WHEN_FAR
    if proof is None or proof.nodes[0] == 0 or subproblem.runs < 2:
        return _PROOF_SHARE_AT_ROOT
    if subproblem.size > _FEW_ITEMS and proof.steps > _HOPELESS_STEPS * proof.closed_share:
        return _PROOF_SHARE_WHEN_HOPELESS
    return _PROOF_SHARE_WHEN_LONG if proof.steps > _LONG_STEPS else _PROOF_SHARE_WHEN_PROMISING
