"""The precision matrix of the terms, which is the inverse of their covariance.

Each outcome adds its curvature times z zᵀ, where z has the terms' factors in its lead. For the
scores that is a weighted graph Laplacian. The prior adds (I − VᵀV)/σ² for the scores, and a
multiple of I for the effects. With few items the matrix is written out and factored. With many it
is only ever multiplied with, by conjugate gradients.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel, subroutine
from mallowrank.compiled._random import below, new_stream
from mallowrank.inference.scores.lasting._outcomes import Outcomes, lead_in
from mallowrank.solvers._budget import Budget

MOST_ITEMS_WITH_COVARIANCE = 1000
_MOST_ITEMS_SOLVED_DIRECTLY = 150
_MOST_ITERATIONS = 2000
_TOLERANCE = 0.02
_MOST_PROBES = 32
_FEWEST_PROBES = 6
_PROBE_CELLS = 10_000_000
_RIDGE = 1e-12  # Of the diagonal. Beside heavy pairs a wide prior is lost in rounding.


class Prior(NamedTuple):
    """The prior of the scores and the effects, as (M4) in `scores/_model` states it."""

    spread: float  # σ
    trends: Floats  # V, from `trends_of`.
    effect_spread: float = 1.0

    @property
    def size(self) -> int:
        """The number of items."""
        return int(self.trends.shape[1])

    def means(self, scores: Floats) -> Floats:
        """The part of these scores that the trends account for."""
        return self.trends @ scores @ self.trends


def trends_of(directions: Floats) -> Floats:
    """For the covariance I + BᵀB with these rows B: orthogonal rows V whose I − VᵀV inverts it."""
    squares, turns = np.linalg.eigh(directions @ directions.T)
    kept = squares > _RIDGE * squares.max(initial=0.0)  # Some rows may be mixtures of others.
    return (turns[:, kept] / np.sqrt(1 + squares[kept])).T @ directions


class Precision:
    """The precision matrix of the terms, and what can be solved with it.

    `curvatures` has each outcome's curvature, and `degrees` their sum for each term.
    """

    def __init__(
        self, outcomes: Outcomes, curvatures: Floats, degrees: Floats, prior: Prior
    ) -> None:
        self._outcomes = outcomes
        self._curvatures = curvatures
        self._prior = prior.spread**-2
        self._effects_prior = prior.effect_spread**-2
        self._trends = prior.trends
        self._size = prior.size
        of_prior = np.full(len(degrees), self._effects_prior)
        of_prior[: self._size] = self._prior * (1 - np.square(prior.trends).sum(axis=0))
        self.diagonal = degrees * (1 + _RIDGE) + of_prior

    def matrix(self) -> Floats:
        size = self._size
        firsts, seconds, _, _, covariates = self._outcomes
        cells = firsts.astype(np.int64) * size + seconds
        links = np.bincount(cells, self._curvatures, size**2).reshape(size, size)
        matrix = np.empty((len(self.diagonal),) * 2)
        matrix[:size, :size] = -self._prior * (self._trends.T @ self._trends) - links - links.T
        for effect in range(size, size + covariates.shape[1]):
            matrix[effect] = matrix[:, effect] = self.times(self._unit(effect))
        np.fill_diagonal(matrix, self.diagonal)
        return matrix

    def _unit(self, term: int) -> Floats:
        unit = np.zeros(len(self.diagonal))
        unit[term] = 1.0
        return unit

    def prior_times(self, vector: Floats) -> Floats:
        product = vector.copy()
        scores = product[: self._size]
        scores -= self._trends @ scores @ self._trends
        scores *= self._prior
        product[self._size :] *= self._effects_prior
        return product

    def times(self, vector: Floats) -> Floats:
        product = self.prior_times(vector)
        _add_flows(self._outcomes, self._curvatures, vector, product)
        return product

    def solve(self, vectors: Sequence[Floats], budget: Budget) -> Floats:
        """Solve the system for each vector, with a row for each. A limit gives the best so far."""
        if self._size <= _MOST_ITEMS_SOLVED_DIRECTLY:
            return np.linalg.solve(self.matrix(), np.transpose(vectors)).T
        return np.array([self._by_gradients(vector, budget) for vector in vectors])

    def _by_gradients(
        self, vector: Floats, budget: Budget, tolerance: float = _TOLERANCE
    ) -> Floats:
        solution = np.zeros(len(vector))
        residual = vector.copy()
        direction = vector / self.diagonal
        start = error = residual @ direction
        if start <= 1e-250:
            return solution
        for _ in range(_MOST_ITERATIONS):
            product = self.times(direction)
            length = error / (direction @ product)
            solution += length * direction
            residual -= length * product
            scaled = residual / self.diagonal
            before = error
            error = residual @ scaled
            if error <= tolerance**2 * start or budget.stopped:
                break
            direction = scaled + error / before * direction
        return solution

    def covariance(self) -> Floats:
        """The covariance of the scores less their mean, and of the effects."""
        covariance = np.linalg.inv(self.matrix())
        covariance[: self._size] -= covariance[: self._size].mean(axis=0)
        covariance[:, : self._size] -= covariance[:, : self._size].mean(axis=1, keepdims=True)
        return covariance

    def effect_columns(self, budget: Budget) -> Floats:
        """For many items: the effects' columns of the covariance."""
        effects = range(self._size, len(self.diagonal))
        columns = np.zeros((len(self.diagonal), len(effects)))
        for column, effect in enumerate(effects):
            columns[:, column] = self._by_gradients(self._unit(effect), budget, _TOLERANCE**2)
        return columns

    def along_trends(self) -> Floats:
        """Doubt about the trends, as a row of the scores' moves for each independent source."""
        padded = np.pad(self._trends, ((0, 0), (0, len(self.diagonal) - self._size)))
        among_trends = padded @ np.transpose([self.times(trend) for trend in padded])
        return np.linalg.solve(np.linalg.cholesky(among_trends), self._trends)

    def variances(self, rng: np.random.Generator, budget: Budget) -> Floats:
        """The variances of many items' scores, from a few Gaussian draws (Sidén et al., 2018).

        An item's variance given all others is known. The draws estimate only the rest.
        """
        size = self._size
        count = min(max(_PROBE_CELLS // (len(self._curvatures) + 1), _FEWEST_PROBES), _MOST_PROBES)
        squares = np.zeros(size)
        stream = new_stream(rng)
        shrunk = 1 / (1 + np.sqrt(np.maximum(1 - np.square(self._trends).sum(axis=1), 0.0)))
        for _ in range(count):
            # The shock has the precision as its covariance: first the prior's, then the outcomes'.
            shock = rng.standard_normal(len(self.diagonal))
            shock[:size] *= math.sqrt(self._prior)
            shock[:size] -= (shrunk * (self._trends @ shock[:size])) @ self._trends
            shock[size:] *= math.sqrt(self._effects_prior)
            _add_shocks(self._outcomes, self._curvatures, stream, shock)
            draw = self.solve([shock], budget)[0, :size]
            squares += (draw - draw.mean() - (shock / self.diagonal)[:size]) ** 2
        return 1 / self.diagonal[:size] + squares / count


@subroutine
def _spread_over(outcomes: Outcomes, at: int, amount: float, terms: Floats) -> None:
    """Add `amount` times an outcome's z."""
    terms[np.uint64(outcomes.firsts[at])] += amount
    terms[np.uint64(outcomes.seconds[at])] -= amount
    effects = outcomes.covariates.shape[1]
    for effect in range(effects):
        terms[len(terms) - effects + effect] += amount * outcomes.covariates[at, effect]


@kernel
def _add_flows(outcomes: Outcomes, curvatures: Floats, vector: Floats, product: Floats) -> None:
    for at in range(len(curvatures)):
        _spread_over(outcomes, at, curvatures[at] * lead_in(outcomes, at, vector), product)


@kernel
def _add_shocks(outcomes: Outcomes, curvatures: Floats, stream: Ints, shock: Floats) -> None:
    """Add to `shock` a random vector whose covariance is the outcomes' part of the precision.

    A random sign has the variance of a normal draw, and only variances are wanted.
    """
    for at in range(len(curvatures)):
        _spread_over(outcomes, at, math.sqrt(curvatures[at]) * (2 * below(stream, 2) - 1), shock)
