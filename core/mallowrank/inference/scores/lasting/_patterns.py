"""The *patterns* of a schedule: ways in which scores could differ that few games would show.

On a ladder only neighbours meet, and between two leagues there are few games. A slope along the
ladder, or a step between the leagues, then hardly changes any game. A prior that takes the items as
alike would flatten it, so (M4) in `scores/_model` gives each such pattern a prior of its own.

Let W hold the games between pairs, and D its row sums plus 1. A pattern is a vector u with a mean
of 0 in each group of linked items, for which opponents are alike: uᵀW u / uᵀD u is near 1. Those
are the leading eigenvectors of D^-½ W D^-½. A random schedule has none beyond 2/√(mean of D).

A covariate gives one more pattern if it goes with the items, as where the same sides are mostly at
home. Otherwise its effect would take over what the prior takes from their scores.

Where opponents are paired by their earlier results, as by a running rating, the patterns hold the
items' luck as well. They would count it twice, and the prior is then right without them.
"""

from collections.abc import Callable, Iterator

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.inference.scores.lasting._fitting import Fitted
from mallowrank.inference.scores.lasting._outcomes import Outcomes
from mallowrank.solvers._budget import Budget

_LEAST_LIKENESS = 0.4  # Below, the games measure a pattern about as well as anything else.
_RANDOM_LIKENESS = 2.3  # Over the root of the mean of D.
_LEAST_OWNED_SHARE = 0.2  # Of a covariate's sum of squares, in the items' means of it.
_BEYOND_CHANCE = 3.0  # In standard deviations.
_MOST_ITEMS_IN_FULL = 1000
_MOST_PATTERNS = 64
_MOST_PATTERNS_OF_MANY = 16
# These are enough to tell that there are no patterns.
_ROUGH_STEPS = 10
_ROUGH_TOLERANCE = 0.2
_TOLERANCE = 0.01


class _StoppedError(Exception):
    """A limit came during the search for eigenvectors."""


def patterns_in(outcomes: Outcomes, groups: Ints, places: Ints, budget: Budget) -> Floats:
    """A row for each pattern, whose largest entry is 1 or −1. Often there is none."""
    degrees = 1 + _by_item(outcomes, outcomes.weights, len(groups))  # D
    try:
        by_place = _of_schedule(outcomes, degrees, groups, places, budget)
    except _StoppedError:
        by_place = np.empty((0, len(groups)))
    patterns = np.vstack([by_place[:, places], *_of_covariates(outcomes, degrees)])
    for pattern in patterns:  # This keeps each group's mean score at 0.
        pattern -= (np.bincount(groups, pattern) / np.bincount(groups))[groups]
    return patterns / np.abs(patterns).max(axis=1, keepdims=True)


def follow_results(outcomes: Outcomes, fitted: Fitted) -> bool:
    """Whether the patterns leave less of the scores than luck alone would give equal items.

    A schedule that was fixed beforehand cannot do that. Both count in units of the precision.
    """
    prior = fitted.prior
    size = prior.size
    left = np.zeros_like(fitted.terms)
    left[:size] = fitted.terms[:size] - prior.means(fitted.terms[:size])
    surprises = _by_item(outcomes, outcomes.weights * fitted.slopes**2, size)
    luck = np.minimum(surprises / fitted.precision.diagonal[:size], 1.0)
    least = luck.sum() - len(prior.trends) - 1 - _BEYOND_CHANCE * np.sqrt(2 * luck @ luck)
    return bool(left @ fitted.precision.times(left) < least)


def likeness_of_opponents(outcomes: Outcomes, scores: Floats) -> float:
    """The correlation of the two sides' scores, over all games."""
    games = _by_item(outcomes, outcomes.weights, len(scores))
    if not games.any():
        return 0.0
    scores = scores - np.average(scores, weights=games)
    together = outcomes.weights @ (scores[outcomes.firsts] * scores[outcomes.seconds])
    return float(2 * together / max(float(games @ scores**2), 1e-300))


def _by_item(outcomes: Outcomes, amounts: Floats, size: int, second_sign: float = 1.0) -> Floats:
    """Add each outcome's amount to both of its items."""
    of_seconds = np.bincount(outcomes.seconds, amounts, size)
    return np.bincount(outcomes.firsts, amounts, size) + second_sign * of_seconds


def _of_covariates(outcomes: Outcomes, degrees: Floats) -> Iterator[Floats]:
    for values in outcomes.covariates.T:
        amounts = outcomes.weights * values
        means = _by_item(outcomes, amounts, len(degrees), second_sign=-1) / degrees
        if degrees @ means**2 > _LEAST_OWNED_SHARE * (amounts @ values):
            yield means


def _of_schedule(
    outcomes: Outcomes, degrees: Floats, groups: Ints, places: Ints, budget: Budget
) -> Floats:
    """The patterns that come from who meets whom, with a row for each.

    The items go by their `places`, so that the order of the rows cannot change the result.
    """
    from scipy.sparse import csr_array  # Slow to import.

    size = len(groups)
    least = max(_LEAST_LIKENESS, _RANDOM_LIKENESS / np.sqrt(degrees.mean()))
    if least >= 1:
        return np.empty((0, size))
    firsts = places[outcomes.firsts]
    seconds = places[outcomes.seconds]
    weights = outcomes.weights
    items = np.argsort(places)
    groups = groups[items]
    degrees = degrees[items]
    roots = np.sqrt(degrees)
    links = csr_array((weights / (roots[firsts] * roots[seconds]), (firsts, seconds)), (size, size))
    levels = csr_array(
        (roots / np.sqrt(np.bincount(groups, degrees))[groups], (groups, range(size)))
    )

    def centred(vectors: Floats) -> Floats:
        return vectors - levels.T @ (levels @ vectors)

    def likeness_times(vectors: Floats) -> Floats:
        if budget.stopped:
            raise _StoppedError
        vectors = centred(vectors)
        return centred(links @ vectors + links.T @ vectors)

    values, vectors = _leading(likeness_times, size, least)
    return vectors.T[values > least] / roots


def _leading(times: Callable[[Floats], Floats], size: int, least: float) -> tuple[Floats, Floats]:
    """The largest eigenvalues and their vectors, or perhaps only one if that is below `least`."""
    from scipy.sparse.linalg import LinearOperator, eigsh  # Slow to import.

    if size <= _MOST_ITEMS_IN_FULL:
        values, vectors = np.linalg.eigh(times(np.eye(size)))
        return values[-_MOST_PATTERNS:], vectors[:, -_MOST_PATTERNS:]
    operator = LinearOperator((size, size), times, dtype=np.float64)
    start = np.random.default_rng(0).standard_normal(size)
    values, vectors = eigsh(
        operator, 1, which="LA", v0=start, ncv=_ROUGH_STEPS, tol=_ROUGH_TOLERANCE
    )
    if values[0] <= least:
        return values, vectors
    return eigsh(operator, _MOST_PATTERNS_OF_MANY, which="LA", v0=start, tol=_TOLERANCE)
