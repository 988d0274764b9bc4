"""`exact` and `local_search`: both split the items into components and search each in turn."""

from collections.abc import Callable

from mallowrank.base._errors import check_count
from mallowrank.base._types import Ints
from mallowrank.data._weights import DenseWeights
from mallowrank.solvers._budget import STEPS_PER_WORK
from mallowrank.solvers._guard import guarded
from mallowrank.solvers._heuristics import css
from mallowrank.solvers._task import Solution, Task
from mallowrank.solvers.kemeny._component import Component
from mallowrank.solvers.kemeny._margins import majorities
from mallowrank.solvers.kemeny._optimal_orders import has_free_move, list_optimal_orders
from mallowrank.solvers.kemeny._schedule import Schedule
from mallowrank.solvers.kemeny._split import Split

_DEFAULT_LOCAL_WORK = 3000
_REPORT_SECONDS = 0.25
_MANY_ITEMS = 500
# For each entry of the lists. With many items, most of them miss the cache.
_PREPARATION_STEPS = 50
_PREPARATION_STEPS_WHEN_LARGE = 200
_MOST_ENTRIES_FOR_CSS = 4_000_000


class Reporter:
    """Passes the cost and the bound that `figures` gives to the task's `progress`, now and then."""

    def __init__(self, task: Task, figures: Callable[[], tuple[float, float]]) -> None:
        self._task = task
        self._figures = figures
        self._reported = task.budget.seconds

    def __call__(self) -> None:
        task = self._task
        before = self._task.budget.seconds
        if task.progress and before >= self._reported + _REPORT_SECONDS + 10 * task.budget.reserve:
            task.progress(*self._figures())
            # On thousands of items a report is slow, so the next one waits longer.
            self._reported = before + 20 * (task.budget.seconds - before)


class _Search:
    """The whole problem: its components, and the order and bound that they add up to."""

    def __init__(self, task: Task) -> None:
        self._task = task
        budget = task.budget
        started = task.budget.seconds
        rivals = task.weights.rivals
        is_large = task.weights.size > 100_000
        each = _PREPARATION_STEPS_WHEN_LARGE if is_large else _PREPARATION_STEPS
        budget.check_preparation(each * len(rivals.others), "the search")
        self.split = split = Split(*majorities(rivals), budget)
        self.components: list[Component] = []
        if len(split.large):
            self._prepare_large()
        self.subproblems = [
            subproblem for component in self.components for subproblem in component.subproblems
        ]
        # Scoring takes passes like those just made, and far fewer on a matrix.
        is_on_matrix = isinstance(task.weights, DenseWeights)
        if task.weights.size > _MANY_ITEMS:
            budget.reserve = (budget.seconds - started) / (8 if is_on_matrix else 2)

    def _prepare_large(self) -> None:
        budget = self._task.budget
        rng = self._task.generator()
        for span in self.split.large:
            if budget.stopped:
                self.split.sort_by_margins(span)
            else:
                self.components.append(Component(*self.split.part(span), rng, budget))

    def run(self, work: Callable[[Schedule], str | None]) -> str | None:
        """Do `work` on the subproblems. Returns the reason for stopping before the end."""
        stopped = self._work_on_subproblems(work) if self.subproblems else None
        if stopped or self._is_prepared():
            return stopped
        return self._task.budget.stopped or "time_limit"

    def _work_on_subproblems(self, work: Callable[[Schedule], str | None]) -> str | None:
        task = self._task
        reporter = Reporter(task, lambda: (task.weights.cost(self.order), self.lower_bound))

        def report() -> None:
            reporter()
            if task.recorder:
                task.recorder.offer(lambda: (self.order, self.lower_bound))

        try:
            stopped = work(Schedule(self.subproblems, task.budget, report))
        finally:
            task.budget.end_threads()
        if stopped:
            for subproblem in self.subproblems:
                subproblem.finish()
        return stopped

    def _is_prepared(self) -> bool:
        """Whether no limit cut the first steps short."""
        if len(self.components) < len(self.split.large) or not self.split.has_solved_small:
            return False
        return all(component.is_prepared for component in self.components)

    @property
    def order(self) -> Ints:
        for number, component in enumerate(self.components):
            first, end = self.split.large[number]
            self.split.order[first:end] = component.order
        return self.split.order

    @property
    def lower_bound(self) -> float:
        extra = self.split.small_cost + sum(component.bound for component in self.components)
        return self._task.weights.unavoidable_cost + extra


def exact(task: Task, *, max_orders: int | None = None) -> Solution:
    """The optimal order with a proof, or at a limit the best order with a lower bound.

    With `max_orders`, up to that many optimal orders are listed.
    """
    if max_orders is not None:
        check_count("max_orders", max_orders)
    search = _Search(task)
    stopped = search.run(Schedule.prove)
    order = _no_worse_than_greedy(search.order, task) if stopped else search.order
    orders: list[Ints] | None = None
    complete = None
    if max_orders is not None:
        orders, complete = (
            ([], False) if stopped else list_optimal_orders(search.split, max_orders, task)
        )
    solution = Solution(
        order,
        lower_bound=search.lower_bound if stopped else 0.0,
        proved=not stopped,
        stopped=stopped,
        nodes_expanded=sum(subproblem.nodes[0] for subproblem in search.subproblems),
        nodes_created=sum(subproblem.nodes[1] for subproblem in search.subproblems),
        unique=None if stopped else _uniqueness(task, search.split, orders, complete),
        orders=orders,
        orders_complete=complete,
    )
    return guarded(task.weights, solution)


def local_search(task: Task) -> Solution:
    """The search of `exact` for good orders, without proofs, until it stops improving."""
    if not task.budget.is_limited:
        task.budget.step_limit = _DEFAULT_LOCAL_WORK * STEPS_PER_WORK
    search = _Search(task)
    stopped = search.run(Schedule.improve)
    return Solution(_no_worse_than_greedy(search.order, task), stopped=stopped)


def _no_worse_than_greedy(order: Ints, task: Task) -> Ints:
    if len(task.weights.rivals.others) > _MOST_ENTRIES_FOR_CSS:  # It would overrun a time limit.
        return order
    return min(order, css(task).order, key=task.weights.cost)


def _uniqueness(
    task: Task, split: Split, orders: list[Ints] | None, complete: bool | None
) -> bool | None:
    if orders and len(orders) > 1:
        return False
    if complete:
        return True
    if 0 in split.unique.tolist() or has_free_move(task.weights.rivals, split.order):
        return False
    # With no tie between neighbours, components cannot be interleaved in any other way.
    return None if len(split.large) else True
