"""(M6) for games that share a judge, prompt or scene, or that repeat. Such games are a *cluster*.

A game's *residual* is its result less its expected result, from the side of one item. Add up an
item's residuals within each cluster. If the games were independent, the sums would vary as much as
the single residuals do together. The item's overlap is the ratio of the two, and the games' overlap
is its mean over the items. A covariate has an overlap of its own, from the residuals times its
values: judges who differ in their taste for the left side need not differ about the items.

The games of one meeting are a cluster too, with or without judges. Their overlap shows rows that
were copied, and pairs whose results no scores explain. It counts only where it is beyond chance.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.inference.scores._played import Played
from mallowrank.inference.scores.presenting._positions import normal_reach

_USUAL_LEVEL = 0.95
_BEYOND_CHANCE = 3.5  # In standard deviations.


class Overlaps(NamedTuple):
    of_items: float | None  # None if no item is in two clusters, so that nothing can be measured.
    of_each_item: Floats  # 1 where it cannot be measured.
    of_effects: Floats


def overlaps_in(games: Played, expected: Floats) -> Overlaps:
    """Measure the overlap of one judge's games, for the items and for the effects.

    `expected` has each game's expected result, by a fit that took them as independent.
    """
    assert games.judges is not None
    residuals = np.where(games.is_drawn, 0.0, 1.0) - expected
    items = np.concatenate([games.firsts, games.seconds])
    from_each_side = np.concatenate([residuals, -residuals])
    measured, ratios, freedoms = _ratios(
        items, np.tile(games.judges, 2), from_each_side, np.tile(games.weights, 2)
    )
    of_items = max(float(np.average(ratios, weights=freedoms)), 1.0) if len(ratios) else None
    of_effects = [_of_effect(games, residuals * values) for values in games.covariates.T]
    of_each_item = np.ones(games.size)
    of_each_item[measured] = ratios
    return Overlaps(of_items, of_each_item, np.array(of_effects))


def overlap_of_meetings(
    meetings: Ints, results: Floats, expected: Floats, weights: Floats
) -> float:
    """The overlap within meetings, or 1. All results of a meeting count from the same side."""
    residuals = results - expected
    total = partial(np.bincount, meetings)
    sums = total(weights * residuals)
    squares = total(weights * residuals**2)
    fourths = total(weights * np.square(residuals**2))
    # That is the sum of the products of two games' residuals, whose mean is 0 by chance alone.
    excess = float((sums**2 - squares).sum())
    variance = 2 * float(np.maximum(squares**2 - fourths, 0.0).sum())
    # A side that wins every game as expected has equal residuals too, but only small ones.
    is_surprising = (sums**2 - total(weights * (1 - expected**2))) @ (total(weights) > 1) > 0
    if is_surprising and excess > _BEYOND_CHANCE * math.sqrt(variance):
        return 1 + excess / float(squares.sum())
    return 1.0


def _of_effect(games: Played, residuals: Floats) -> float:
    """The overlap of one covariate.

    It rests on one ratio, so Student's t widens it where the clusters are few.
    """
    from scipy.special import stdtrit

    assert games.judges is not None
    owners = np.zeros(len(residuals), dtype=np.int64)
    _, ratios, freedoms = _ratios(owners, games.judges, residuals, games.weights)
    if not len(ratios):
        return 1.0
    widening = stdtrit(freedoms[0], (1 + _USUAL_LEVEL) / 2) / normal_reach(_USUAL_LEVEL)
    return max(float(ratios[0] * widening**2), 1.0)


def _ratios(
    owners: Ints, clusters: Ints, residuals: Floats, weights: Floats
) -> tuple[Ints, Floats, Ints]:
    """The owners that are in several clusters, their overlaps, and their clusters less one."""
    count = int(clusters.max(initial=0)) + 1
    cells, cell_of = np.unique(owners.astype(np.int64) * count + clusters, return_inverse=True)
    sums = np.bincount(cell_of, weights * residuals)
    owner_of = cells // count
    cluster_counts = np.bincount(owner_of)
    means = np.bincount(owner_of, sums) / np.maximum(cluster_counts, 1)
    between = np.bincount(owner_of, (sums - means[owner_of]) ** 2)
    single = np.bincount(owners, weights * residuals**2)
    kept = np.flatnonzero((cluster_counts > 1) & (single > 0))
    freedoms = cluster_counts[kept] - 1
    return kept, between[kept] / single[kept] * (freedoms + 1) / freedoms, freedoms
