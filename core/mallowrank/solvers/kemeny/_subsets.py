"""The exact consensus of small components, by dynamic programming over the subset lattice.

It only adds and compares margins, so it needs no grid: a sum's error is a few roundings of itself.
"""

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel, subroutine
from mallowrank.data._graph import Graph
from mallowrank.solvers.kemeny._margins import NOISE, pair_noise

MOST_ITEMS = 12


@subroutine
def _fill_costs(against: Floats, sums: Floats, cost: Floats, size: int) -> None:
    highest = 0
    cost[0] = 0.0
    for item in range(size):
        sums[0, item] = 0.0
    for members in range(1, 1 << size):
        highest += members >> (highest + 1)
        least = np.inf
        row = sums[members]
        earlier = sums[members ^ (1 << highest)]
        for item in range(size):
            row[item] = earlier[item] + against[highest, item]
            paid = row[item] + cost[np.uint64(members & ~(1 << item))]
            least = min(least, paid) if members >> item & 1 else least
        cost[members] = least


@subroutine
def _trace(sums: Floats, cost: Floats, slack: float, items: Ints, order: Ints) -> bool:
    """Fill `order` with the first best order by item number. Returns whether it is the only one."""
    size = len(order)
    members = (1 << len(order)) - 1
    choices = 0
    for position in range(size):
        chosen = 0
        spent = 0.0
        for item in range(size - 1, -1, -1):
            excess = sums[members, item] + cost[members ^ (1 << item)] - cost[members]
            if members >> item & 1 and excess <= slack:
                chosen = item
                spent = excess
                choices = choices + 1
        order[position] = items[chosen]
        slack = slack - spent
        members ^= 1 << chosen
    return choices == size


@kernel
def solve(
    graph: Graph,
    losing: Floats,
    order: Ints,
    spans: Ints,
    unique: Ints,
    places: Ints,
    scratch: tuple[Floats, Floats, Floats, Floats, Ints],
    done: int,
    most_steps: int,
) -> tuple[int, float]:
    """Sort spans of `order` into their optimum, from the one after those `done`.

    Returns how many are done now, and the margins that the new ones contradict. `places` has each
    item's place in `order` as it was given.
    """
    against, noises, sums, cost, items = scratch
    total = 0.0
    steps = 0
    for span in range(done, len(spans)):
        if steps >= most_steps:
            return span, total
        first = spans[span, 0]
        size = spans[span, 1] - spans[span, 0]
        for a in range(size):
            items[a] = order[first + a]
            for b in range(size):
                against[a, b] = noises[a, b] = 0.0
            for at in range(graph.starts[items[a]], graph.starts[items[a] + 1]):
                b = places[graph.others[at]] - first
                margin = graph.margins[at]
                if 0 <= b < size and margin > 0:
                    against[a, b] = margin
                    noises[a, b] = pair_noise(margin + losing[at], losing[at])
        _fill_costs(against, sums, cost, size)
        least = cost[(1 << size) - 1]
        slack = 0.0
        for a in range(size):
            for b in range(size):
                slack += noises[a, b] if against[a, b] <= 2 * least else 0.0
        slack += NOISE * least if slack > 0 or least >= 2.0**53 else 0.0
        unique[span] = _trace(sums, cost, min(slack, least / 2), items, order[first : first + size])
        total += least
        steps += size << size
    return len(spans), total


def new_scratch(size: int) -> tuple[Floats, Floats, Floats, Floats, Ints]:
    against = np.empty((size, size))
    noises = np.empty((size, size))
    return against, noises, np.empty((2**size, size)), np.zeros(2**size), np.empty(size, np.int64)
