"""`exact` and `local_search`: both split the items into components and search each in turn."""

import numpy as np

from mallowrank._errors import check_count
from mallowrank._types import Ints
from mallowrank.data._weights import order_cost
from mallowrank.solvers._budget import STEPS_PER_WORK
from mallowrank.solvers._guard import guarded
from mallowrank.solvers._heuristics import greedy_order
from mallowrank.solvers._task import Outcome, Task
from mallowrank.solvers.exact import _subsets
from mallowrank.solvers.exact._optimal_orders import has_free_move, list_optimal_orders
from mallowrank.solvers.exact._schedule import Schedule
from mallowrank.solvers.exact._split import Split

_DEFAULT_LOCAL_WORK = 3000


def exact(task: Task, *, max_orders: int | None = None) -> Outcome:
    """The optimal order with a proof, or at a limit the best order with a lower bound.

    With `max_orders`, up to that many optimal orders are listed.
    """
    if max_orders is not None:
        check_count("max_orders", max_orders)
    schedule, budget = Schedule(task), task.budget
    split = schedule.split
    for component in split.components:
        if len(component.items) <= _subsets.MOST_ITEMS:
            component.solve_by_subsets()
    stopped = schedule.prove()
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
    return guarded(task.weights.dense("this method"), outcome)


def local_search(task: Task) -> Outcome:
    """Insertion moves inside an iterated, then a memetic search, until it stops improving."""
    budget = task.budget
    if not budget.is_limited:
        budget.step_limit = _DEFAULT_LOCAL_WORK * STEPS_PER_WORK
    schedule = Schedule(task)
    stopped = schedule.improve()
    return Outcome(_no_worse_than_greedy(schedule.split.order, task), stopped=stopped)


def _no_worse_than_greedy(order: Ints, task: Task) -> Ints:
    candidates = (order, greedy_order(task.weights.dense("this method")))
    return min(
        candidates, key=lambda candidate: order_cost(task.weights.dense("this method"), candidate)
    )


def _uniqueness(
    task: Task, split: Split, order: Ints, orders: list[Ints] | None, complete: bool | None
) -> bool | None:
    if orders and len(orders) > 1:
        return False
    if complete:
        return True
    if has_free_move(task.weights.dense("this method"), order.astype(np.int64)) or any(
        c.unique is False for c in split.components
    ):
        return False
    # With no tie between neighbours, components cannot be interleaved in any other way.
    return True if all(component.unique for component in split.components) else None
