"""A memetic search for good orders.

Children come from cycle crossover and descent. Survivors must keep a distance from each other
that shrinks to 0 over the run, as in the MA-EDM method of Lugo, Segura and Miranda.
"""

from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Ints
from mallowrank.compiled._kernel import kernel, subroutine
from mallowrank.compiled._random import below, shuffle
from mallowrank.solvers.local._insertion import Neighborhood, descend, perturb

_BORN, _SPREAD = range(2)
_FIRST_DISTANCE = 0.4  # As a share of the distance between unrelated local optima.


class Population(NamedTuple):
    """The orders of a memetic search, with their ranks and scores.

    `members` lists rows of `orders`: the parents, best first, and then as many children.
    """

    orders: Ints
    ranks: Ints
    scores: Ints
    members: Ints
    nearest: Ints
    counts: Ints


def new_population(founder: Ints, parents: int) -> Population:
    orders = np.tile(founder, (2 * parents, 1))
    rows = 2 * parents
    return Population(
        orders,
        np.zeros_like(orders),
        np.zeros(rows, dtype=np.int64),
        np.arange(rows),
        np.zeros(rows, dtype=np.int64),
        np.zeros(2, dtype=np.int64),
    )


def fittest(population: Population) -> Ints:
    born = population.counts[_BORN]
    return population.orders[population.scores[:born].argmin()].copy()


@subroutine
def _distance(first: Ints, second: Ints) -> int:
    total = 0
    for item in range(len(first)):
        total += abs(first[item] - second[item])
    return total


@subroutine
def _cross(population: Population, child: int, stream: Ints) -> None:
    """Give each cycle of positions the items of one parent or of the other."""
    parents = len(population.members) // 2
    first = below(stream, parents)
    second = (first + 1 + below(stream, parents - 1)) % parents
    mother = population.members[first]
    father = population.members[second]
    order = population.orders[child]
    for at in range(len(order)):
        order[at] = -1
    taken = kept = 0
    for start in range(len(order)):
        if order[start] >= 0:
            continue
        donor = father if below(stream, 2) else mother
        if population.orders[father, start] != population.orders[mother, start]:
            taken = taken + (donor == father)
            kept = kept + (donor == mother)
        at = start
        while order[at] < 0:
            order[at] = population.orders[donor, at]
            at = population.ranks[mother, population.orders[father, at]]
    if taken == 0 or kept == 0:
        perturb(stream, order)


@subroutine
def _select(population: Population, least_distance: float) -> None:
    """Keep the best that are far enough from those kept; failing that, the farthest."""
    _, ranks, scores, members, nearest, _ = population
    for row in members:
        nearest[row] = 1 << 60
    for place in range(len(members) // 2):
        for at in range(place + 1, len(members)):
            row = members[at]
            held = members[place]
            if min(nearest[row], nearest[held]) > least_distance:
                better = scores[row] < scores[held]
            else:
                better = nearest[row] > nearest[held]
            if better:
                members[place] = row
                members[at] = held
        for row in members[place + 1 :]:
            nearest[row] = min(nearest[row], _distance(ranks[row], ranks[members[place]]))


@kernel
def evolve(
    near: Neighborhood, population: Population, stream: Ints, remaining: float, step_limit: int
) -> int:
    """Breed for `step_limit` steps, with the share `remaining` of the run still ahead."""
    orders, ranks, scores, members, _, counts = population
    parents = len(members) // 2
    size = orders.shape[1]
    steps = 0
    while steps < step_limit:
        born = counts[_BORN]
        row = members[born if born < parents else parents + born % parents]
        if born >= parents:
            _cross(population, row, stream)
        elif born > 0:
            shuffle(stream, orders[row])
        scores[row], spent, _ = descend(near, orders[row])
        steps += spent + parents * size
        for at in range(size):
            ranks[row, orders[row, at]] = at
        counts[_BORN] += 1
        if 0 < born < parents:
            counts[_SPREAD] += _distance(ranks[row], ranks[row - 1])
        elif born > parents and counts[_BORN] % parents == 0:
            _select(population, _FIRST_DISTANCE * remaining * counts[_SPREAD] / (parents - 1))
    return steps
