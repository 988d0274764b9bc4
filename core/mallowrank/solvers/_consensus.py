"""`consensus`: one entry to every method, and the scoring of what a method returns."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

from mallowrank._choices import METHOD_HOMES
from mallowrank._errors import InputError, check_choice, check_count
from mallowrank._kernel import kernel
from mallowrank._types import Ints, Label
from mallowrank.data._access import weights_of
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings, as_pairwise
from mallowrank.data._weights import Rivals, ranks_of
from mallowrank.solvers._budget import DEFAULT_MEMORY, Budget
from mallowrank.solvers._task import Outcome, Progress, Task

METHODS: dict[str, Callable[..., Outcome]] = {
    name: getattr(import_module(f"mallowrank.solvers.{home}"), name)
    for name, home in METHOD_HOMES.items()
}


@dataclass(frozen=True, kw_only=True)
class Consensus:
    """An order, best item first, and what is known about it.

    `status` is "optimal" with a proof, "heuristic" when a method without proofs has ended, or the
    reason for stopping: "time_limit", "work_limit", "node_limit", "memory_limit", "interrupted".
    `unique` says whether no other order is optimal, and is None where that was not seen.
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

    @property
    def gap(self) -> float:
        """The share of the cost that a better order could save at most."""
        return (self.cost - self.lower_bound) / self.cost if self.cost else 0.0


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
    progress: Progress | None = None,
    **options: Any,
) -> Consensus:
    """Find an order that contradicts the least weight of preferences (the Kemeny order).

    A search that meets a limit, or Ctrl-C, returns its best order and a lower bound. Limits are
    in seconds, units of work (about a millisecond each, and the same on every machine), nodes
    created, and bytes. `progress(cost, lower_bound)` is called during long searches.
    `exact` and `local_search` share long searches among `threads`.

    Options of single methods: `max_orders` (exact), `bound` (searchpi, bf_css), `width` (beam),
    `pick_input` (acn).
    """
    check_choice("method", method, METHODS)
    for name in options.keys() - _options_of(method):
        raise InputError(f"the method {method} has no option {name!r}")
    budget = Budget(time_limit, work_limit, node_limit, memory_limit, threads)
    pairwise = as_pairwise(data)
    rankings = data if isinstance(data, Rankings) else None
    task = Task(weights_of(pairwise), budget, check_count("seed", seed, 0), rankings, progress)
    with budget.catching_interrupt():
        outcome = METHODS[method](task, **options)
    return _scored(pairwise, outcome)


@cache
def _options_of(method: str) -> set[str]:
    return set(inspect.signature(METHODS[method]).parameters) - {"task"}


def _scored(pairwise: Pairwise, outcome: Outcome) -> Consensus:
    weights, items, order = weights_of(pairwise), pairwise.items, outcome.order
    cost = weights.cost(order)
    # An order that follows every majority is optimal, whichever method found it.
    optimal = outcome.proved or _follows_majorities(weights.rivals, ranks_of(order))
    bound = cost if optimal else max(outcome.lower_bound, weights.unavoidable_cost)
    listed = outcome.orders
    return Consensus(
        order=[items[index] for index in order.tolist()],
        cost=cost,
        lower_bound=min(bound, cost),
        optimal=optimal,
        status=outcome.stopped or ("optimal" if optimal else "heuristic"),
        nodes_expanded=outcome.nodes_expanded,
        nodes_created=outcome.nodes_created,
        unique=outcome.unique,
        orders=None if listed is None else [[items[i] for i in o.tolist()] for o in listed],
        orders_complete=outcome.orders_complete,
    )


@kernel
def _follows_majorities(rivals: Rivals, ranks: Ints) -> bool:
    for item in range(len(ranks)):
        for at in range(rivals.starts[item], rivals.starts[item + 1]):
            if rivals.wins[at] > rivals.losses[at] and ranks[rivals.others[at]] < ranks[item]:
                return False
    return True
