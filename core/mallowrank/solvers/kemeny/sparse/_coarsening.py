"""An order for long graphs, such as dependencies or citations, from a coarse copy of the graph.

**The trouble.** Where most arcs are short and a few are long, a greedy order folds the graph along
the long ones. No move of one item undoes a fold.

**Idea.** Merge close items into blocks, again and again. Short arcs then add up to heavy ones, and
the long arcs stay light, so the coarsest graph is easy. Its order is carried back graph by graph.

**Closeness** is the algebraic distance of Ron, Safro and Brandt (2011): give each item a few random
numbers, and average them over neighbours for a while. Items that many paths join become alike,
and the two ends of a lone long arc do not. In a graph without long distances all the numbers soon
become alike, and then nothing is tried.
"""

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel
from mallowrank.data._graph import Graph
from mallowrank.data._weights import ranks_of
from mallowrank.solvers._budget import Budget
from mallowrank.solvers._greedy import greedy_on_lists
from mallowrank.solvers.kemeny.sparse._contraction import regrouped
from mallowrank.solvers.kemeny.sparse._cycle_rounding import keep_in_turn
from mallowrank.solvers.kemeny.sparse._cycle_searcher import Arcs
from mallowrank.solvers.kemeny.sparse._cycle_separation import new_paths
from mallowrank.solvers.local import Annealer

# These were tuned on chains of 50,000 items, with short arcs that span 20 to 2,000 places.
_NUMBERS = 4
_AVERAGINGS = 20
_LEAST_VARIANCE = 3e-5
_MOST_IN_BLOCK = 6
_COARSEST_ITEMS = 100
_MOST_ITEMS_BY_WEIGHT = 5000  # In finer graphs, a short arc is no heavier than a long one.
_SWEEPS = 3
_KEEPING_SHARE = 10
# For each entry.
_AVERAGING_STEPS = 4 * _AVERAGINGS
_MERGING_STEPS = 150


def coarsening_bytes(graph: Graph) -> int:
    return 150 * len(graph.others)


def coarse_to_fine(graph: Graph, rng: np.random.Generator, budget: Budget) -> Ints | None:
    """An order that is found on a coarse copy of the graph, and refined on ever finer ones.

    It is None if the graph is not long, or if the budget ran out.
    """
    links = graph._replace(margins=np.ones(len(graph.others), dtype=np.int64))
    merges: list[tuple[Graph, Ints]] = []
    while graph.size > _COARSEST_ITEMS:
        places = _averaged(links, rng)
        budget.steps += _AVERAGING_STEPS * len(links.others)
        if budget.stopped or (not merges and places.var(axis=0).mean() < _LEAST_VARIANCE):
            return None
        roots = np.arange(graph.size)
        _join_closest(links, places, roots, np.ones(graph.size, dtype=np.int64))
        blocks = (np.cumsum(roots == np.arange(graph.size), dtype=np.int32) - 1)[roots]
        if blocks.max() > 0.9 * graph.size:  # Only the neighbours of hubs are left.
            break
        merges.append((graph, blocks))
        budget.steps += _MERGING_STEPS * len(links.others)
        one_part: Ints = np.zeros(blocks.max() + 1, dtype=np.int32)
        graph = regrouped(graph, blocks, one_part)
        links = regrouped(links, blocks, one_part)
    order: Ints = _refined(graph, greedy_on_lists(graph, peel=True), rng, budget)
    for finer, members in reversed(merges):
        if budget.stopped:
            return None
        order = _refined(finer, np.argsort(ranks_of(order)[members], kind="stable"), rng, budget)
    return order


def _averaged(links: Graph, rng: np.random.Generator) -> Floats:
    places = rng.standard_normal((links.size, _NUMBERS), dtype=np.float32)
    _average(links, places, np.empty_like(places))
    return places


def _refined(graph: Graph, order: Ints, rng: np.random.Generator, budget: Budget) -> Ints:
    """Move single items, and then follow in turn each arc that closes no cycle.

    The turns go by how far an arc points backwards, or else by weight. The better result is kept.
    """
    if len(graph.others) == 0:
        return order
    annealer = Annealer(graph, rng, budget)
    arcs = Arcs(graph)
    order, steps = annealer.descend(order, _SWEEPS)
    ranks = ranks_of(order)
    paths = new_paths(arcs.lists)
    found = []
    turns = np.argsort(np.maximum(ranks[arcs.tails] - ranks[arcs.heads], 0), kind="stable")
    by_weight = turns[np.argsort(-arcs.weights[turns], kind="stable")]
    for each in (turns, by_weight)[: 1 + (graph.size <= _MOST_ITEMS_BY_WEIGHT)]:
        kept, more = keep_in_turn(paths, each, order, _KEEPING_SHARE * steps + 10**7)
        kept, last = annealer.descend(kept, _SWEEPS)
        found.append(kept)
        budget.steps += steps + more + last
    return min(found, key=graph.cost)


@kernel
def _average(links: Graph, places: Floats, other_places: Floats) -> None:
    """Average each item's numbers with its neighbours', again and again.

    It does so an even number of times, so that the result stands in `places`.
    """
    for _ in range(_AVERAGINGS):
        for item in range(len(places)):
            first = second = third = fourth = total = 0.0
            for at in range(np.uint64(links.starts[item]), np.uint64(links.starts[item + 1])):
                row = places[np.uint32(links.others[at])]
                count = links.margins[at]
                first = first + count * row[0]
                second = second + count * row[1]
                third = third + count * row[2]
                fourth = fourth + count * row[3]
                total = total + count
            for number, mean in enumerate((first, second, third, fourth)):
                # An item keeps some of its own, or the numbers could swing back and forth.
                other_places[item, number] = 0.25 * places[item, number] + 0.75 * mean / max(
                    total, 1.0
                )
        places, other_places = other_places, places


@kernel
def _join_closest(links: Graph, places: Floats, roots: Ints, sizes: Ints) -> None:
    """Join each item that is still alone to its closest neighbour's block, if that has room."""
    for item in range(len(roots)):
        closest = item
        least = np.inf
        for at in range(links.starts[item], links.starts[item + 1]):
            other = links.others[at]
            distance = 0.0
            for number in range(_NUMBERS):
                distance += (places[item, number] - places[other, number]) ** 2
            if distance / links.margins[at] ** 2 < least:
                closest = other
                least = distance / links.margins[at] ** 2
        if sizes[item] == 1 and sizes[roots[closest]] < _MOST_IN_BLOCK:
            roots[item] = roots[closest]
            sizes[roots[item]] += 1
