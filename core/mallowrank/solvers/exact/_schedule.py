"""Who works next, and when to stop. Turns follow counted steps; only stopping follows the clock."""

import math

from mallowrank.solvers._task import Task
from mallowrank.solvers.exact import _subsets
from mallowrank.solvers.exact._component import Component
from mallowrank.solvers.exact._split import Split

_REPORT_SECONDS = 0.25
_MANY_ITEMS = 500
# Runs of the improver, each three times the last, that may fail before it gives up.
_PATIENCE, _PATIENCE_WITH_TIME_LIMIT = 2, 5
# Steps of proof for each step of improvement.
_PROOF_SHARE_AT_ROOT = 3.0
_PROOF_SHARE_WHEN_PROMISING = 20.0
_PROOF_SHARE_WHEN_HOPELESS = 0.1
_HOPELESS_STEPS = 1e13  # Hours, by the estimate from the share of the tree closed so far.


class Schedule:
    def __init__(self, task: Task) -> None:
        self._task, self._budget, started = task, task.budget, task.budget.seconds
        self.split = Split(task)
        self._reported = task.budget.seconds
        # With thousands of items, a pass over the matrix is a visible part of a time limit.
        self._setup_seconds = self._reported - started if task.weights.size > _MANY_ITEMS else 0.0
        # Steps that each proof may take before the improver's next turn.
        self._credit = dict.fromkeys(self.split.components, 0.0)

    def prove(self) -> str | None:
        """Until every component is proved. Returns the reason for stopping before that."""
        while pending := [part for part in self.split.components if not part.proved]:
            for component in pending:
                if stopped := self._stopped() or self._node_limit():
                    return stopped
                self._take_turn(component)
                self._report()
            if all(not part.can_prove and self._has_given_up(part) for part in pending):
                return "memory_limit"
        return None

    def improve(self) -> str | None:
        """Until no component gets better. Returns the reason for stopping before that."""
        pending = self.split.components
        while pending:
            for component in pending:
                if stopped := self._stopped():
                    return stopped
                component.improve(self._budget)
                self._report()
            pending = [part for part in pending if not self._has_given_up(part)]
        return None

    def _take_turn(self, component: Component) -> None:
        """One slice of work, on whichever of the order and the bound is behind its share."""
        budget, before = self._budget, self._budget.steps
        has_time = budget.seconds + 2 * self._setup_seconds < budget.time_limit
        if not (has_time and component.can_prove and component.improver.settled):
            component.improve(budget)
        elif self._credit[component] < 0:
            component.improve(budget)
            self._credit[component] += _proof_share(component) * (budget.steps - before)
        else:
            component.prove(budget)
            self._credit[component] -= budget.steps - before

    def _has_given_up(self, component: Component) -> bool:
        patience = _PATIENCE if self._budget.time_limit == math.inf else _PATIENCE_WITH_TIME_LIMIT
        if len(component.items) <= _subsets.MOST_ITEMS:
            patience = 1
        return component.improver.runs > component.improved_in_run + patience

    def _stopped(self) -> str | None:
        """Leaves time to score the order."""
        late = self._budget.seconds + self._setup_seconds / 2 >= self._budget.time_limit
        return self._budget.stopped or ("time_limit" if late else None)

    def _node_limit(self) -> str | None:
        limit = self._budget.node_limit
        reached = limit and sum(part.nodes[1] for part in self.split.components) >= limit
        return "node_limit" if reached else None

    def _report(self) -> None:
        task, before = self._task, self._budget.seconds
        if task.progress and before >= self._reported + _REPORT_SECONDS:
            task.progress(task.weights.cost(self.split.order), self.split.lower_bound)
            # On thousands of items a report is slow, so the next one waits longer.
            self._reported = before + 20 * (self._budget.seconds - before)


def _proof_share(component: Component) -> float:
    proof = component.proof
    if proof is None or proof.nodes[0] == 0 or component.improver.runs < 2:
        return _PROOF_SHARE_AT_ROOT
    if proof.steps > _HOPELESS_STEPS * proof.closed_share:
        return _PROOF_SHARE_WHEN_HOPELESS
    return _PROOF_SHARE_WHEN_PROMISING
