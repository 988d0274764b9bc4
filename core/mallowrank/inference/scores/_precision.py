"""The precision matrix of the scores, which is the inverse of their covariance.

It is a weighted graph Laplacian, from the outcomes, plus the prior's (I − u uᵀ)/σ². With few items
it is written out and factored. With many it is only ever multiplied with, by conjugate gradients.
"""

import math

import numpy as np

from mallowrank._kernel import kernel
from mallowrank._random import below, new_stream
from mallowrank._types import Floats, Ints
from mallowrank.inference.scores._outcomes import Outcomes
from mallowrank.solvers._budget import Budget

_MOST_ITEMS_SOLVED_DIRECTLY = 150
_MOST_ITERATIONS, _TOLERANCE = 2000, 0.01
MOST_ITEMS_WITH_COVARIANCE = 1000
_MOST_PROBES, _FEWEST_PROBES, _PROBE_CELLS = 32, 8, 10_000_000


class Precision:
    """`curvatures` has the Laplacian's weight for each outcome, and `trend` is u."""

    def __init__(
        self, outcomes: Outcomes, curvatures: Floats, degrees: Floats, spread: float, trend: Floats
    ) -> None:
        self._firsts, self._seconds, self._curvatures = (
            outcomes.firsts,
            outcomes.seconds,
            curvatures,
        )
        self._prior, self._trend, self.size = spread**-2, trend, len(trend)
        self.diagonal = degrees + self._prior * (1 - trend**2)

    def matrix(self) -> Floats:
        cells = self._firsts.astype(np.int64) * self.size + self._seconds
        links = np.bincount(cells, self._curvatures, self.size**2).reshape(self.size, self.size)
        matrix = -self._prior * np.outer(self._trend, self._trend) - links - links.T
        np.fill_diagonal(matrix, self.diagonal)
        return matrix

    def times(self, columns: Floats) -> Floats:
        product = self._prior * (columns - np.outer(self._trend, self._trend @ columns))
        _add_laplacian(self._firsts, self._seconds, self._curvatures, columns, product)
        return product

    def solve(self, columns: Floats, budget: Budget) -> Floats:
        """At a limit, the best solution so far."""
        if self.size <= _MOST_ITEMS_SOLVED_DIRECTLY:
            return np.linalg.solve(self.matrix(), columns)
        solution, residual = np.zeros_like(columns), columns.copy()
        direction = residual / self.diagonal[:, None]
        start = error = _dots(residual, direction)
        for _ in range(_MOST_ITERATIONS):
            product = self.times(direction)
            length = error / np.maximum(_dots(direction, product), 1e-300)
            solution += length * direction
            residual -= length * product
            scaled = residual / self.diagonal[:, None]
            before, error = error, _dots(residual, scaled)
            if (error <= _TOLERANCE**2 * start).all() or budget.stopped:
                break
            direction = scaled + error / np.maximum(before, 1e-300) * direction
        return solution

    def covariance(self) -> Floats:
        """Of the scores less their mean."""
        covariance = np.linalg.inv(self.matrix())
        covariance -= covariance.mean(axis=0)
        return covariance - covariance.mean(axis=1, keepdims=True)

    def variances(self, rng: np.random.Generator, budget: Budget) -> Floats:
        """For many items, from a few draws of the Gaussian (Sidén et al., 2018).

        An item's variance given all others is known. The draws estimate only the rest.
        """
        count = min(max(_PROBE_CELLS // (len(self._firsts) + 1), _FEWEST_PROBES), _MOST_PROBES)
        shocks = rng.standard_normal((self.size, count))
        # These have the covariance I − u uᵀ, and so all shocks have the precision as theirs.
        shrunk = 1 / (1 + math.sqrt(max(1 - float(self._trend @ self._trend), 0.0)))
        shocks -= shrunk * np.outer(self._trend, self._trend @ shocks)
        shocks *= math.sqrt(self._prior)
        _add_shocks(self._firsts, self._seconds, self._curvatures, new_stream(rng), shocks)
        draws = self.solve(shocks, budget)
        draws -= draws.mean(axis=0) + shocks / self.diagonal[:, None]
        return 1 / self.diagonal + np.einsum("ij,ij->i", draws, draws) / count


def _dots(first: Floats, second: Floats) -> Floats:
    return np.einsum("ij,ij->j", first, second)


@kernel
def _add_laplacian(
    firsts: Ints, seconds: Ints, curvatures: Floats, columns: Floats, product: Floats
) -> None:
    for at in range(len(firsts)):
        first, second, curvature = np.uint64(firsts[at]), np.uint64(seconds[at]), curvatures[at]
        for column in range(columns.shape[1]):
            flow = curvature * (columns[first, column] - columns[second, column])
            product[first, column] += flow
            product[second, column] -= flow


@kernel
def _add_shocks(
    firsts: Ints, seconds: Ints, curvatures: Floats, stream: Ints, shocks: Floats
) -> None:
    """A random sign has the variance of a normal draw, and only variances are wanted."""
    for at in range(len(firsts)):
        size = math.sqrt(curvatures[at])
        for column in range(shocks.shape[1]):
            shock = size * (2 * below(stream, 2) - 1)
            shocks[firsts[at], column] += shock
            shocks[seconds[at], column] -= shock
