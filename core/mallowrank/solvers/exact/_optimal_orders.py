"""Optimal orders other than the one found."""

from collections.abc import Iterator
from itertools import chain, product

import numpy as np

from mallowrank._kernel import kernel
from mallowrank._types import Bools, Floats, Ints
from mallowrank.data._weights import ranks_of
from mallowrank.solvers._budget import Budget
from mallowrank.solvers.exact._component import Component
from mallowrank.solvers.exact._margins import pair_noise


@kernel
def has_free_move(weights: Floats, order: Ints) -> bool:
    """Whether moving one item leaves the cost as it is."""
    for position in range(len(order)):
        item = order[position]
        for direction in (-1, 1):
            change = doubt = 0.0
            at = position + direction
            while 0 <= at < len(order):
                change += weights[item, order[at]] - weights[order[at], item]
                doubt += pair_noise(weights[item, order[at]], weights[order[at], item])
                if abs(change) <= doubt:
                    return True
                at += direction
    return False


def list_optimal_orders(
    order: Ints, arcs: Bools, components: list[Component], most: int, budget: Budget
) -> tuple[list[Ints], bool]:
    """Up to `most` optimal orders, starting with `order`, and whether they are all.

    An order is optimal exactly when it is optimal within each component and contradicts no
    majority between components. Components may interleave where pairs are tied.
    """
    searches = [component.optimal_orders(most + 1, budget) for component in components]
    ranks, graph = ranks_of(order), arcs[np.ix_(order, order)]

    def interleavings(choice: tuple[Ints, ...]) -> Iterator[Ints]:
        for component, inner in zip(components, choice, strict=True):
            places = ranks[component.items[inner]]
            graph[np.ix_(places, places)] = False
            graph[places[:-1], places[1:]] = True
        return _linear_extensions(graph)

    orders: list[Ints] = []
    choices = product(*(found for found, _ in searches))
    for places in chain.from_iterable(map(interleavings, choices)):
        if len(orders) == most or (orders and budget.stopped):
            return orders, False
        orders.append(order[places])
    return orders, all(exhausted for _, exhausted in searches)


def _linear_extensions(graph: Bools) -> Iterator[Ints]:
    """Every order of an acyclic graph's nodes that follows its arcs, in lexicographic order."""
    waiting = graph.sum(axis=0)  # Unplaced predecessors; −1 once placed.
    placed: list[int] = []
    after = -1
    while True:
        ready = np.flatnonzero(waiting[after + 1 :] == 0)
        if len(ready):
            node, after = after + 1 + int(ready[0]), -1
            placed.append(node)
            waiting -= graph[node]
            waiting[node] = -1
            if len(placed) == len(graph):
                yield np.array(placed)
        elif placed:
            after = placed.pop()
            waiting += graph[after]
            waiting[after] = 0
        else:
            return
