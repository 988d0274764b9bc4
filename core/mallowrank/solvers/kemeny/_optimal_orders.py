"""Optimal orders other than the one found."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import chain, product

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel
from mallowrank.compiled._random import new_stream
from mallowrank.data._weights import Rivals, ranks_of
from mallowrank.solvers._task import Task
from mallowrank.solvers.kemeny._margins import pair_noise, whole_margins
from mallowrank.solvers.kemeny._split import Split
from mallowrank.solvers.kemeny.dense._pair_searcher import PairSearcher, bytes_needed

_BYTES_PER_LISTED_ITEM = 20


def has_free_move(rivals: Rivals, order: Ints) -> bool:
    """Whether moving one item leaves the cost as it is."""
    return _has_free_move(rivals, order, ranks_of(order), np.empty((2, len(order))))


@kernel
def _has_free_move(rivals: Rivals, order: Ints, ranks: Ints, sums: Floats) -> bool:
    """Whether moving one item leaves the cost as it is.

    Items are passed in turn, and each adds its margin to the movers that have come this far.
    """
    size = len(order)
    changes = sums[0]
    doubts = sums[1]
    for direction in (1, -1):
        for turn in range(size):
            passed = order[turn if direction > 0 else size - 1 - turn]
            changes[passed] = doubts[passed] = 0.0
            meets_neighbor = turn == 0
            for at in range(rivals.starts[passed], rivals.starts[passed + 1]):
                mover = rivals.others[at]
                distance = direction * (ranks[passed] - ranks[mover])
                if distance > 0:
                    meets_neighbor |= distance == 1
                    changes[mover] += rivals.wins[at] - rivals.losses[at]
                    doubts[mover] += pair_noise(rivals.wins[at], rivals.losses[at])
                    if abs(changes[mover]) <= doubts[mover]:
                        return True
            if not meets_neighbor:
                return True
    return False


def list_optimal_orders(split: Split, most: int, task: Task) -> tuple[list[Ints], bool]:
    """Up to `most` optimal orders, starting with that of `split`, and whether they are all.

    An order is optimal exactly when it is optimal within each component and contradicts no
    majority between components. Components may interleave where pairs are tied.
    """
    graph = split.graph
    budget = task.budget
    numbers = split.numbers.tolist()
    most = max(int(min(most, budget.memory_limit / _BYTES_PER_LISTED_ITEM / graph.size)), 1)

    @cache
    def opposed(item: int) -> set[int]:
        entries = slice(graph.starts[item], graph.starts[item + 1])
        return set(graph.others[entries][graph.margins[entries] != 0].tolist())

    def collected(orders: Iterable[Ints]) -> tuple[list[Ints], bool]:
        found: list[Ints] = []
        for order in orders:
            if len(found) == most or (found and budget.stopped):
                return found, False
            found.append(order)
        return found, True

    # Swapping neighbours that no margin separates needs no search, and often fills the list.
    found, ended = collected(_rearrangements(split.order, lambda a, b: a in opposed(b)))
    if not ended:
        return found, False
    spans = [*split.small[split.unique == 0], *split.large]
    searches = [_inner_orders(split, span, most + 1, task) for span in spans]

    def interleavings(choice: tuple[Ints, ...]) -> Iterator[Ints]:
        order = split.order.copy()
        for (first, end), inner in zip(spans, choice, strict=True):
            order[first:end] = inner
        return _rearrangements(order, lambda a, b: numbers[a] == numbers[b] or a in opposed(b))

    choices = product(*(inner for inner, _ in searches))
    orders, ended = collected(chain.from_iterable(map(interleavings, choices)))
    return max(orders, found, key=len), ended and all(exhausted for _, exhausted in searches)


def _inner_orders(split: Split, span: Ints, most: int, task: Task) -> tuple[list[Ints], bool]:
    """Up to `most` optimal orders of a component, the known one first, and whether they are all."""
    known = split.order[span[0] : span[1]].copy()
    budget = task.budget
    if budget.stopped or bytes_needed(len(known)) > budget.memory_limit:
        return [known], False
    items, graph, losing = split.part(span)
    graph, grid = whole_margins(graph, losing)
    order = np.searchsorted(items, known).astype(np.int32)
    cost = graph.cost(order)
    stream = new_stream(task.generator())
    searcher = PairSearcher(
        graph.matrix(), order, budget.memory_limit, stream, slack=grid.tie_slack(cost), listing=most
    )
    searcher.take(searcher.root())
    while searcher.lower_bound < np.inf and not (searcher.is_full or budget.stopped):
        budget.steps += searcher.advance(order, cost, budget.slice())
    others = [items[other] for other in searcher.found if not np.array_equal(other, order)]
    return [known, *others][:most], searcher.lower_bound == np.inf and not searcher.is_full


def _rearrangements(order: Ints, stays_before: Callable[[int, int], bool]) -> Iterator[Ints]:
    """Every order that keeps these pairs as they are in `order` (Varol and Rotem, 1981)."""
    items = order.tolist()
    current = order.tolist()
    places = list(range(len(items)))
    mover = len(items) - 1
    yield order
    while mover > 0:
        item = items[mover]
        at = places[mover]
        if at > 0 and not stays_before(current[at - 1], item):
            current[at - 1], current[at], places[mover] = item, current[at - 1], at - 1
            yield np.array(current)
            mover = len(items) - 1
        else:
            current[at : mover + 1] = [*current[at + 1 : mover + 1], item]
            places[mover] = mover
            mover -= 1
