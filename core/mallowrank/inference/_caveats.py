"""What can mislead a reader of a fit or a posterior."""

from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Bools, Floats, Ints, Numbers
from mallowrank.data._access import ballots_of, weights_of
from mallowrank.data._ballots import owners
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.inference._plan import FIT_STEPS, plan_for
from mallowrank.inference.partial import best_point
from mallowrank.model._level import MOST_THETA, describe_levels, later_counts
from mallowrank.model._likelihood import places_every_item, statistics_of
from mallowrank.model._prior import Prior, prior_statistics
from mallowrank.solvers._budget import Budget

_NEARLY_UNIFORM = 0.8  # Of the mean V at θ = 0.
_NOTABLE_PULL = 0.1
_PULL_WORK = 1000


class Pull(NamedTuple):
    """Where the prior moves θ most notably, at a fixed centre."""

    without: float
    with_prior: float
    levels: int  # How many of the levels it moves notably. 0 stands for the one θ.


def nearly_uniform(thetas: Floats) -> Bools:
    """By position: whether its item falls almost anywhere among the later ones."""
    ms = later_counts(len(thetas) + 1)
    return np.append(describe_levels(ms, thetas)[1] > _NEARLY_UNIFORM * ms / 2, False)


def prior_pull(data: Rankings | Pairwise, single: bool, center: Ints, prior: Prior) -> Pull | None:
    """How the prior moves θ at this centre, or None if by under a tenth.

    Subsets are judged by one θ.
    """
    belief = prior_statistics(prior, data.items)
    if places_every_item(data):
        observed = statistics_of(data, single)
        free, held = (total.best_thetas(center, single) for total in (observed, observed + belief))
    else:
        plan = plan_for(data, True, FIT_STEPS)
        single = True
        free, held = (
            best_point(plan.objective(given, Budget(None, _PULL_WORK)), [center], True).thetas
            for given in (None, belief)
        )
        free = np.where(free > MOST_THETA / 2, np.inf, free)
    moved = np.flatnonzero(
        (held < (1 - _NOTABLE_PULL) * free) | (held > (1 + _NOTABLE_PULL) * free)
    )
    moved = moved[~nearly_uniform(np.maximum(free, held))[moved]] if not single else moved
    if len(moved) == 0:
        return None
    typical = moved[np.argsort(free[moved], kind="stable")[len(moved) // 2]]
    return Pull(float(free[typical]), float(held[typical]), 0 if single else len(moved))


def shuffled_chance(data: Rankings | Pairwise) -> float:
    """The chance of this much agreement, if each ballot's items were shuffled.

    Friedman's test on each item's wins less losses, with the variance that shuffling gives it.
    """
    from scipy.special import chdtrc  # Slow to import.

    variances = _shuffled_variances(data)
    net = weights_of(data).net_wins()
    compared = variances > 0
    count = int(compared.sum())
    if count < 2:
        return 1.0
    scores = net[compared] / np.sqrt(variances[compared])
    return float(chdtrc(count - 1, scores @ scores * (count - 1) / count))


def _shuffled_variances(data: Rankings | Pairwise) -> Numbers:
    size = len(data.items)
    if not isinstance(data, Rankings):
        weights = weights_of(data).dense("a Mallows model")
        games = weights.sum(axis=0) + weights.sum(axis=1)
        return games * (size + 1) / 3 if places_every_item(data) else games
    ballots = ballots_of(data)
    lengths = ballots.lengths.astype(np.float64)
    owner = owners(ballots)
    _, group, sizes = np.unique(
        ballots.starts[owner] + ballots.tiers, return_inverse=True, return_counts=True
    )
    tied = np.bincount(owner, sizes[group] ** 2.0, len(data))  # Σ of each group's size cubed.
    if data.unranked == "bottom":
        spread = (size**3 - tied - (size - lengths) ** 3) / (3 * size)
        return np.full(size, data.weights @ spread)
    spread = (lengths**3 - tied) / (3 * np.maximum(lengths, 1))
    return np.bincount(ballots.entries, (data.weights * spread)[owner], size)
