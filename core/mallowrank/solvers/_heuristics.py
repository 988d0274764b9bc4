"""The quick heuristics that the paper compares."""

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel
from mallowrank.compiled._random import below, new_stream
from mallowrank.data._access import ballots_of, is_complete
from mallowrank.data._graph import Graph, components
from mallowrank.data._rankings import Rankings
from mallowrank.data._weights import DenseWeights, Weights, net_wins
from mallowrank.solvers._greedy import greedy_on_lists
from mallowrank.solvers._task import Solution, Task


def fv(task: Task) -> Solution:
    """Sort by mean rank (Fligner and Verducci, 1988)."""
    return Solution(task.weights.by_net_wins())


def fv_neighbors(task: Task) -> Solution:
    """The best of `fv` and its neighbours at distance 1. With one θ, likeliest means cheapest."""
    order = fv(task).order
    gains = task.weights.at(order[1:], order[:-1]) - task.weights.at(order[:-1], order[1:])
    if gains.max(initial=0.0) > 0:
        order = swapped(order, int(gains.argmax()))
    return Solution(order)


def css(task: Task) -> Solution:
    """The greedy order of Cohen, Schapire and Singer (1999)."""
    if isinstance(task.weights, DenseWeights):
        return Solution(greedy_order(task.weights.matrix))
    return Solution(greedy_on_lists(_margins(task.weights)))


def css_scc(task: Task) -> Solution:
    """`css` within each strongly connected component of the majority graph."""
    graph = _margins(task.weights)
    numbers = components(graph.starts, graph.others, graph.margins < 0)
    graph.margins[numbers[graph.owners] != numbers[graph.others]] = 0.0
    order = greedy_on_lists(graph)
    return Solution(order[np.argsort(numbers[order], kind="stable")])


def acn(task: Task, *, pick_input: bool = False) -> Solution:
    """Quicksort by majority around random pivots (Ailon, Charikar and Newman, 2005).

    `pick_input` gives the 11/7 form: the better of that and one input ranking drawn at random.
    """
    rng = task.generator()
    weights = task.weights
    if isinstance(weights, DenseWeights):
        order = _pivot_order(weights.matrix, rng)
    else:
        order = np.arange(weights.size)
        scratch = np.zeros((2, weights.size), dtype=np.int64)
        _pivot_on_lists(_margins(weights), new_stream(rng), order, scratch[0], scratch[1])
    if pick_input:
        order = min(order, _drawn_input(task.rankings, rng), key=weights.cost)
    return Solution(order)


def _margins(weights: Weights) -> Graph:
    starts, others, wins, losses = weights.rivals
    return Graph(starts, others, wins - losses)


def swapped(order: Ints, position: int) -> Ints:
    neighbor = order.copy()
    neighbor[position], neighbor[position + 1] = order[position + 1], order[position]
    return neighbor


def greedy_order(weights: Floats) -> Ints:
    """Keep taking the item with the most outgoing less incoming weight among those left."""
    order = np.empty(len(weights), dtype=np.int64)
    _take_greedily(np.ascontiguousarray(weights), net_wins(weights), order)
    return order


@kernel
def _take_greedily(weights: Floats, net: Floats, order: Ints) -> None:
    for position in range(len(order)):
        best = 0
        for item in range(len(net)):
            if net[item] > net[best]:
                best = item
        order[position] = best
        for item in range(len(net)):
            net[item] += weights[best, item] - weights[item, best]
        net[best] = -np.inf


def greedy_among(weights: Floats, items: Ints) -> Ints:
    return items if len(items) < 2 else items[greedy_order(weights[np.ix_(items, items)])]


def _pivot_order(weights: Floats, rng: np.random.Generator) -> Ints:
    order: list[int] = []
    pending = [np.arange(len(weights))]
    while pending:
        items = pending.pop()
        if len(items) < 2:
            order.extend(items)
            continue
        pivot = items[rng.integers(len(items))]
        others = items[items != pivot]
        margins = weights[others, pivot] - weights[pivot, others]
        ahead = np.where(margins == 0, rng.random(len(others)) < 0.5, margins > 0)
        pending += [others[~ahead], np.array([pivot]), others[ahead]]
    return np.array(order, dtype=np.int64)


@kernel
def _pivot_on_lists(graph: Graph, stream: Ints, order: Ints, sides: Ints, ends: Ints) -> None:
    """Quicksort `order` in place by majority, around random pivots.

    `ends` has, at the first place of each stretch still to sort, the place after its last.
    """
    first = 0
    ends[0] = len(order)
    while first < len(order):
        end = ends[first]
        if end - first < 2:
            first += 1
            continue
        at = first + below(stream, end - first)
        pivot = order[at]
        order[at] = order[end - 1]
        for at in range(graph.starts[pivot], graph.starts[pivot + 1]):
            sides[graph.others[at]] = np.sign(graph.margins[at])
        middle = first
        for at in range(first, end - 1):
            if sides[order[at]] < 0 or (sides[order[at]] == 0 and below(stream, 2)):
                order[at], order[middle] = order[middle], order[at]
                middle += 1
        order[end - 1] = order[middle]
        order[middle] = pivot
        for at in range(graph.starts[pivot], graph.starts[pivot + 1]):
            sides[graph.others[at]] = 0
        ends[first] = middle
        ends[middle] = middle + 1
        if middle + 1 < end:
            ends[middle + 1] = end


def _drawn_input(rankings: Rankings | None, rng: np.random.Generator) -> Ints:
    if rankings is None or not is_complete(rankings):
        raise InputError("acn with pick_input needs complete rankings without ties")
    ballot = rng.choice(len(rankings), p=rankings.weights / rankings.weights.sum())
    starts, entries, _ = ballots_of(rankings)
    listed = entries[starts[ballot] : starts[ballot + 1]]
    return np.append(listed, np.setdiff1d(np.arange(len(rankings.items)), listed))
