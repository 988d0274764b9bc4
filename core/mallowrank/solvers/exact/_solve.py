"""`exact` and `local_search`: both split the items into components and search each in turn."""

import numpy as np

from mallowrank._errors import check_count
from mallowrank._graph import ordered_components
from mallowrank._types import Floats, Ints
from mallowrank.data._pairwise import order_cost, unavoidable_cost
from mallowrank.solvers import _subsets
from mallowrank.solvers._budget import STEPS_PER_WORK
from mallowrank.solvers._component import Component
from mallowrank.solvers._guard import guarded
from mallowrank.solvers._heuristics import greedy_order
from mallowrank.solvers._margins import majorities, whole_margins
from mallowrank.solvers._task import Outcome, Task
from mallowrank.solvers._ties import has_free_move, list_optimal_orders

_REPORT_SECONDS = 0.25
_MANY_ITEMS = 500
_DEFAULT_LOCAL_WORK = 3000
# Runs of the improver, each three times the last, that may fail before it gives up.
_PATIENCE, _PATIENCE_WITH_TIME_LIMIT = 2, 5


class _Split:
    """Some optimal order keeps the components of the majority graph apart, and in their order."""

    def __init__(self, task: Task) -> None:
        self._task, weights, started = task, task.weights, task.budget.seconds
        positive = majorities(weights)
        self.arcs = positive > 0
        self._parts = ordered_components(self.arcs)
        cyclic = [part for part in self._parts if len(part) > 1]
        cells = sum(len(part) ** 2 for part in cyclic)
        rng, memory = task.generator(), task.budget.memory_limit
        self.components = [
            Component(
                part,
                whole_margins(_among(weights, part), _among(positive, part)),
                rng,
                memory * len(part) ** 2 / cells,
            )
            for part in cyclic
        ]
        self._reported = task.budget.seconds
        # With thousands of items, a pass over the matrix is a visible part of a time limit.
        self._setup_seconds = self._reported - started if len(weights) > _MANY_ITEMS else 0.0

    @property
    def stopped(self) -> str | None:
        """Leaves time to score the order."""
        budget = self._task.budget
        late = budget.seconds + self._setup_seconds / 2 >= budget.time_limit
        return budget.stopped or ("time_limit" if late else None)

    @property
    def has_time_to_prove(self) -> bool:
        budget = self._task.budget
        return budget.seconds + 2 * self._setup_seconds < budget.time_limit

    @property
    def order(self) -> Ints:
        solved = (component.items[component.order] for component in self.components)
        return np.concatenate([next(solved) if len(part) > 1 else part for part in self._parts])

    @property
    def lower_bound(self) -> float:
        extra = sum(component.bound for component in self.components)
        return unavoidable_cost(self._task.weights) + extra

    def report(self) -> None:
        task = self._task
        if task.progress and task.budget.seconds >= self._reported + _REPORT_SECONDS:
            before = task.budget.seconds
            task.progress(order_cost(task.weights, self.order), self.lower_bound)
            # On thousands of items a report is slow, so the next one waits longer.
            self._reported = before + 20 * (task.budget.seconds - before)


def _among(weights: Floats, items: Ints) -> Floats:
    return weights if len(items) == len(weights) else weights[np.ix_(items, items)]


def exact(task: Task, *, max_orders: int | None = None) -> Outcome:
    """The optimal order with a proof, or at a limit the best order with a lower bound.

    With `max_orders`, up to that many optimal orders are listed.
    """
    if max_orders is not None:
        check_count("max_orders", max_orders)
    split, budget = _Split(task), task.budget
    for component in split.components:
        if len(component.items) <= _subsets.MOST_ITEMS:
            component.solve_by_subsets()
    stopped = None
    while not stopped and (pending := [part for part in split.components if not part.proved]):
        for component in pending:
            if stopped := split.stopped or _node_limit(split, task):
                break
            (component.advance if split.has_time_to_prove else component.improve)(budget)
            split.report()
        if not stopped and all(not c.can_prove and _has_given_up(c, task) for c in pending):
            stopped = "memory_limit"
    order = _no_worse_than_greedy(split.order, task) if stopped else split.order
    orders: list[Ints] | None = None
    complete = None
    if max_orders is not None:
        orders, complete = [], False
        if not stopped:
            orders, complete = list_optimal_orders(
                order, split.arcs, split.components, max_orders, budget
            )
    outcome = Outcome(
        order,
        lower_bound=split.lower_bound if stopped else 0.0,
        proved=not stopped,
        stopped=stopped,
        nodes_expanded=sum(component.nodes[0] for component in split.components),
        nodes_created=sum(component.nodes[1] for component in split.components),
        unique=None if stopped else _uniqueness(task, split, order, orders, complete),
        orders=orders,
        orders_complete=complete,
    )
    return guarded(task.weights, outcome)


def local_search(task: Task) -> Outcome:
    """Insertion moves inside an iterated, then a memetic search, until it stops improving."""
    budget = task.budget
    if not budget.is_limited:
        budget.step_limit = _DEFAULT_LOCAL_WORK * STEPS_PER_WORK
    split = _Split(task)
    pending, stopped = split.components, None
    while pending and not stopped:
        for component in pending:
            if stopped := split.stopped:
                break
            component.improve(budget)
            split.report()
        pending = [part for part in pending if not _has_given_up(part, task)]
    return Outcome(_no_worse_than_greedy(split.order, task), stopped=stopped)


def _has_given_up(component: Component, task: Task) -> bool:
    patience = _PATIENCE if task.budget.time_limit == np.inf else _PATIENCE_WITH_TIME_LIMIT
    if len(component.items) <= _subsets.MOST_ITEMS:
        patience = 1
    return component.improver.runs > component.improved_in_run + patience


def _node_limit(split: _Split, task: Task) -> str | None:
    limit = task.budget.node_limit
    reached = limit and sum(component.nodes[1] for component in split.components) >= limit
    return "node_limit" if reached else None


def _no_worse_than_greedy(order: Ints, task: Task) -> Ints:
    candidates = (order, greedy_order(task.weights))
    return min(candidates, key=lambda candidate: order_cost(task.weights, candidate))


def _uniqueness(
    task: Task, split: _Split, order: Ints, orders: list[Ints] | None, complete: bool | None
) -> bool | None:
    if orders and len(orders) > 1:
        return False
    if complete:
        return True
    if has_free_move(task.weights, order.astype(np.int64)) or any(
        c.unique is False for c in split.components
    ):
        return False
    # With no tie between neighbours, components cannot be interleaved in any other way.
    return True if all(component.unique for component in split.components) else None
