"""The quick heuristics that the paper compares."""

import numpy as np

from mallowrank._errors import InputError
from mallowrank._graph import ordered_components
from mallowrank._types import Floats, Ints
from mallowrank.data._access import ballots_of, is_complete
from mallowrank.data._rankings import Rankings
from mallowrank.data._weights import order_cost
from mallowrank.solvers._task import Outcome, Task


def fv(task: Task) -> Outcome:
    """Sort by mean rank (Fligner and Verducci, 1988)."""
    return Outcome(mean_rank_order(task.weights.dense("this method")))


def fv_neighbors(task: Task) -> Outcome:
    """The best of `fv` and its neighbours at distance 1. With one θ, likeliest means cheapest."""
    order = mean_rank_order(task.weights.dense("this method"))
    gains = (
        task.weights.dense("this method")[order[1:], order[:-1]]
        - task.weights.dense("this method")[order[:-1], order[1:]]
    )
    if gains.max(initial=0.0) > 0:
        order = swapped(order, int(gains.argmax()))
    return Outcome(order)


def css(task: Task) -> Outcome:
    """The greedy order of Cohen, Schapire and Singer (1999)."""
    return Outcome(greedy_order(task.weights.dense("this method")))


def css_scc(task: Task) -> Outcome:
    """`css` within each strongly connected component of the majority graph."""
    weights = task.weights.dense("this method")
    parts = ordered_components(weights > weights.T)
    return Outcome(np.concatenate([greedy_among(weights, part) for part in parts]))


def acn(task: Task, *, pick_input: bool = False) -> Outcome:
    """Quicksort by majority around random pivots (Ailon, Charikar and Newman, 2005).

    `pick_input` gives the 11/7 form: the better of that and one input ranking drawn at random.
    """
    rng = task.generator()
    order = _pivot_order(task.weights.dense("this method"), rng)
    if pick_input:
        drawn = _drawn_input(task.rankings, rng)
        order = min(
            order,
            drawn,
            key=lambda candidate: order_cost(task.weights.dense("this method"), candidate),
        )
    return Outcome(order)


def swapped(order: Ints, position: int) -> Ints:
    neighbor = order.copy()
    neighbor[position], neighbor[position + 1] = order[position + 1], order[position]
    return neighbor


def mean_rank_order(weights: Floats) -> Ints:
    # Losses less wins: an uncompared pair then counts half for each side.
    return np.argsort(weights.sum(axis=0) - weights.sum(axis=1), kind="stable")


def greedy_order(weights: Floats) -> Ints:
    """Keep taking the item with the most outgoing less incoming weight among those left."""
    net = weights.sum(axis=1) - weights.sum(axis=0)
    order = np.empty(len(net), dtype=np.int64)
    for position in range(len(net)):
        item = order[position] = net.argmax()
        net += weights[item] - weights[:, item]
        net[item] = -np.inf
    return order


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


def _drawn_input(rankings: Rankings | None, rng: np.random.Generator) -> Ints:
    if rankings is None or not is_complete(rankings):
        raise InputError("acn with pick_input needs complete rankings without ties")
    ballot = rng.choice(len(rankings), p=rankings.weights / rankings.weights.sum())
    starts, entries, _ = ballots_of(rankings)
    listed = entries[starts[ballot] : starts[ballot + 1]]
    return np.append(listed, np.setdiff1d(np.arange(len(rankings.items)), listed))
