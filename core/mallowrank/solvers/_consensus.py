"""`consensus`: one entry to every method, and the scoring of what a method returns."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from typing import Any

from mallowrank.base._choices import METHOD_ALIASES, METHOD_HOMES
from mallowrank.base._errors import InputError, check_choice, check_count, check_limit
from mallowrank.base._types import Ints, Label
from mallowrank.data._access import (
    counting_steps,
    is_counted,
    tie_counting_steps,
    ties_of,
    weights_of,
)
from mallowrank.data._labels import index_order
from mallowrank.data._limits import check_dense
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings, as_pairwise
from mallowrank.display._result import Cautioned, Tabular, with_notes
from mallowrank.display._terminal import number
from mallowrank.solvers._budget import DEFAULT_MEMORY, Budget
from mallowrank.solvers._cautions import may_need_caution, on_cheapest_order
from mallowrank.solvers._task import Progress, Recorder, Solution, Task, counted
from mallowrank.solvers.kemeny import tau_x, with_ties

_TIE_PREPARATION_STEPS = 300  # For each entry of the matrix.
_WITH_TIES = "a consensus with ties"
METHODS: dict[str, Callable[..., Solution]] = {
    name: getattr(import_module(f"mallowrank.solvers.{home}"), name)
    for name, home in METHOD_HOMES.items()
}
_METHOD_CHOICES = (*METHODS, *METHOD_ALIASES)


@dataclass(frozen=True, kw_only=True, repr=False)
class Consensus(Cautioned, Tabular):
    """An order, and what is known about it. `consensus` returns one.

    Attributes
    ----------
    order : list
        The items, best first.
    cost : float
        The total weight of the preferences that the order contradicts.
    lower_bound : float
        No order costs less.
    optimal : bool
        Whether it is proved that no order is cheaper.
    status : str
        "optimal" with a proof, or "heuristic" when a method without proofs has ended. Otherwise the
        reason for stopping: "time_limit", "work_limit", "node_limit", "memory_limit" or
        "interrupted".
    nodes_expanded, nodes_created : int or None
        The size of the search tree, for the methods that count it.
    unique : bool or None
        Whether no other order is optimal. None where that is not known.
    orders, orders_complete : list and bool, or None
        With `max_orders`, the optimal orders found, and whether they are all that exist.
    groups : list of lists, or None
        With `ties`, the tied items, best first.
    tau_x : float or None
        With `ties`, the judges' mean correlation with the groups (Emond and Mason, 2002).
    notes : list of str
        Where the figures should not be taken at face value.

    Examples
    --------
    >>> best = mr.consensus(mr.read("examples/lunch.soc"))
    >>> best.cost, best.lower_bound, best.status
    (12.0, 12.0, 'optimal')
    """

    order: list[Label]
    cost: float
    lower_bound: float
    optimal: bool
    status: str
    nodes_expanded: int | None = None
    nodes_created: int | None = None
    unique: bool | None = None
    orders: list[list[Label]] | None = None
    orders_complete: bool | None = None
    groups: list[list[Label]] | None = None
    tau_x: float | None = None

    @property
    def gap(self) -> float:
        """The share of the cost that a better order could save at most."""
        return (self.cost - self.lower_bound) / self.cost if self.cost else 0.0

    def _columns(self) -> dict[str, list[Any]]:
        return {"position": positions_of(self), "item": list(self.order)}

    def _caption(self) -> str:
        verdict = f"Cost {number(self.cost)}: proved optimal."
        if not self.optimal:
            bound = number(self.lower_bound)
            verdict = f"Cost {number(self.cost)}, lower bound {bound}: no proof ({self.status})."
        return " ".join([verdict, *self.notes])


def positions_of(best: Consensus) -> list[int]:
    """The position of each item of the order, from 1. Tied items share their first place."""
    positions: list[int] = []
    for group in best.groups or ():
        positions += [len(positions) + 1] * len(group)
    return positions or list(range(1, len(best.order) + 1))


def consensus(
    data: Rankings | Pairwise,
    method: str = "exact",
    *,
    time_limit: float | None = None,
    work_limit: float | None = None,
    node_limit: int | None = None,
    memory_limit: float | None = DEFAULT_MEMORY,
    seed: int = 0,
    threads: int = 1,
    ties: bool = False,
    tie_cost: float = 0.5,
    progress: Progress | None = None,
    record: Callable[[list[Label], float], None] | None = None,
    **options: Any,
) -> Consensus:
    """Find an order that contradicts the least weight of preferences: the Kemeny order.

    A search that meets a limit, or Ctrl-C, returns its best order and a lower bound.

    Parameters
    ----------
    data : Rankings or Pairwise
        What the judges said, as `read` gives it.
    method : str
        "exact", also called "kemeny", proves its order optimal. The others are "local_search",
        "searchpi", "bf_css", "beam", "css", "css_scc", "fv", "fv_neighbors", "acn", "copeland",
        "schulze", "mc4", "bradley_terry", "borda" and "rrf".
    time_limit : float, optional
        Seconds, not counting compilation.
    work_limit : float, optional
        A budget that is the same on every machine. A unit takes about a millisecond.
    node_limit : int, optional
        The most nodes that a tree search may create.
    memory_limit : float, optional
        Bytes for the search's own structures, by default 2 GiB.
    seed : int
        For the random choices of "exact", "local_search" and "acn".
    threads : int
        Cores for long runs of "exact" and "local_search".
    ties : bool
        Whether the order may tie items.
    tie_cost : float
        With `ties`, the cost of a pair that only one of a ballot and the order ties, from 0 to 1. A
        half gives the Kemeny–Snell distance.
    progress : callable, optional
        Called with the cost and the lower bound during a long search.
    record : callable, optional
        Called with the best order and lower bound so far, as they improve. "exact", "local_search",
        "searchpi", "bf_css" and "beam" do so, but not with `ties`.
    **options
        Those of one method: `max_orders` (exact), `bound` (searchpi, bf_css), `width` (beam),
        `pick_input` (acn), `penalty` (bradley_terry) and `k` (rrf).

    Returns
    -------
    Consensus
        The order, its cost, and what is proved about it.

    Examples
    --------
    >>> best = mr.consensus(mr.read("examples/lunch.soc"))
    >>> best.order, best.optimal
    (['Ramen', 'Curry', 'Salad', 'Pâté'], True)
    """
    check_choice("method", method, _METHOD_CHOICES)
    method = METHOD_ALIASES.get(method, method)
    for name in options:
        if name not in _options_of(method):
            raise InputError(f"the method {method} has no option {name!r}")
    budget = Budget(time_limit, work_limit, node_limit, memory_limit, threads)
    if is_tied := ties or tie_cost != 0.5:
        _check_ties(ties, tie_cost, method, options)
        _check_size_for_ties(data, budget)
    pairwise = counted(data, budget, "the consensus")
    rankings = data if isinstance(data, Rankings) else None
    task = Task(weights_of(pairwise), budget, check_count("seed", seed, 0), rankings, progress)
    if is_tied:
        return _cautioned(_tied_consensus(data, task, float(tie_cost)), data)
    if record:
        task = replace(task, recorder=_recorder(record, pairwise, budget))
    with budget.catching_interrupt():
        solution = METHODS[method](task, **options)
    return _cautioned(_scored(pairwise, solution), data)


def _cautioned(best: Consensus, data: Rankings | Pairwise) -> Consensus:
    if not may_need_caution(data):
        return best
    order = list(best.order)
    return with_notes(
        best, lambda: on_cheapest_order(data, index_order(order, data.items, "order"))
    )


def _recorder(
    record: Callable[[list[Label], float], None], pairwise: Pairwise, budget: Budget
) -> Recorder:
    def record_by_name(order: Ints, bound: float) -> None:
        record([pairwise.items[index] for index in order.tolist()], bound)

    return Recorder(record_by_name, weights_of(pairwise), budget)


def _check_ties(ties: bool, tie_cost: float, method: str, options: dict[str, Any]) -> None:
    if not ties:
        raise InputError("a tie cost applies only to a consensus with ties")
    if not check_limit("tie_cost", tie_cost) <= 1:
        raise InputError(f"tie_cost must be from 0 to 1, not {tie_cost!r}")
    if method != "exact" or options.get("max_orders") is not None:
        raise InputError("a consensus with ties needs the method exact, and lists no other orders")


def _check_size_for_ties(data: Rankings | Pairwise, budget: Budget) -> None:
    size = len(data.items if isinstance(data, Rankings) else as_pairwise(data).items)
    check_dense(size, _WITH_TIES)
    counting = tie_counting_steps(data) + (0 if is_counted(data) else counting_steps(data))
    budget.check_preparation(_TIE_PREPARATION_STEPS * size * size + counting, _WITH_TIES)


def _tied_consensus(data: Rankings | Pairwise, task: Task, tie_cost: float) -> Consensus:
    weights = task.weights.dense(_WITH_TIES)
    ties = ties_of(data, _WITH_TIES)
    with task.budget.catching_interrupt():
        solution, tiers, cost = with_ties(task, weights, ties, tie_cost)
    groups: list[list[Label]] = [[] for _ in range(tiers.max() + 1)]
    for item, tier in zip(data.items, tiers.tolist(), strict=True):
        groups[tier].append(item)
    judges = (
        data.weights.sum() if isinstance(data, Rankings) else (weights + weights.T + ties).max()
    )
    return Consensus(
        order=[item for group in groups for item in group],
        cost=cost,
        lower_bound=cost if solution.proved else min(solution.lower_bound, cost),
        optimal=solution.proved,
        status=solution.stopped or ("optimal" if solution.proved else "heuristic"),
        nodes_expanded=solution.nodes_expanded,
        nodes_created=solution.nodes_created,
        groups=groups,
        tau_x=tau_x(weights, ties, tiers, float(judges)),
    )


@cache
def _options_of(method: str) -> set[str]:
    return set(inspect.signature(METHODS[method]).parameters) - {"task"}


def _scored(pairwise: Pairwise, solution: Solution) -> Consensus:
    weights = weights_of(pairwise)
    items = pairwise.items
    order = solution.order
    cost = weights.cost(order)
    # An order that follows every majority is optimal, whichever method found it.
    optimal = solution.proved or weights.follows_majorities(order)
    bound = cost if optimal else max(solution.lower_bound, weights.unavoidable_cost)
    listed = solution.orders
    return Consensus(
        order=[items[index] for index in order.tolist()],
        cost=cost,
        lower_bound=min(bound, cost),
        optimal=optimal,
        status=solution.stopped or ("optimal" if optimal else "heuristic"),
        nodes_expanded=solution.nodes_expanded,
        nodes_created=solution.nodes_created,
        unique=solution.unique,
        orders=None if listed is None else [[items[i] for i in o.tolist()] for o in listed],
        orders_complete=solution.orders_complete,
    )
