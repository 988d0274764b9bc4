"""The precision matrix of the scores, which is the inverse of their covariance.

It is a weighted graph Laplacian, from the outcomes, plus the prior's (I − u uᵀ)/σ². With few items
it is written out and factored. With many it is only ever multiplied with, by conjugate gradients.
"""

import math
from collections.abc import Sequence

import numpy as np

from mallowrank._types import Floats, Ints
from mallowrank.compiled._kernel import kernel
from mallowrank.compiled._random import below, new_stream
from mallowrank.inference.scores._outcomes import Outcomes
from mallowrank.solvers._budget import Budget

_MOST_ITEMS_SOLVED_DIRECTLY = 150
_MOST_ITERATIONS, _TOLERANCE = 2000, 0.02
MOST_ITEMS_WITH_COVARIANCE = 1000
_MOST_PROBES, _FEWEST_PROBES, _PROBE_CELLS = 32, 6, 10_000_000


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

    def times(self, vector: Floats) -> Floats:
        product = self._prior * (vector - (self._trend @ vector) * self._trend)
        _add_laplacian(self._firsts, self._seconds, self._curvatures, vector, product)
        return product

    def solve(self, vectors: Sequence[Floats], budget: Budget) -> Floats:
        """A row for each vector. At a limit, the best solutions so far."""
        if self.size <= _MOST_ITEMS_SOLVED_DIRECTLY:
            return np.linalg.solve(self.matrix(), np.transpose(vectors)).T
        return np.array([self._by_gradients(vector, budget) for vector in vectors])

    def _by_gradients(self, vector: Floats, budget: Budget) -> Floats:
        solution, residual, direction = np.zeros(self.size), vector.copy(), vector / self.diagonal
        start = error = residual @ direction
        for _ in range(_MOST_ITERATIONS if start > 1e-250 else 0):
            product = self.times(direction)
            length = error / (direction @ product)
            solution += length * direction
            residual -= length * product
            scaled = residual / self.diagonal
            before, error = error, residual @ scaled
            if error <= _TOLERANCE**2 * start or budget.stopped:
                break
            direction = scaled + error / before * direction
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
        squares, stream = np.zeros(self.size), new_stream(rng)
        shrunk = 1 / (1 + math.sqrt(max(1 - float(self._trend @ self._trend), 0.0)))
        for _ in range(count):
            # The shock has the precision as its covariance: first the prior's, then the outcomes'.
            shock = math.sqrt(self._prior) * rng.standard_normal(self.size)
            shock -= shrunk * (self._trend @ shock) * self._trend
            _add_shocks(self._firsts, self._seconds, self._curvatures, stream, shock)
            (draw,) = self.solve([shock], budget)
            squares += (draw - draw.mean() - shock / self.diagonal) ** 2
        return 1 / self.diagonal + squares / count


@kernel
def _add_laplacian(
    firsts: Ints, seconds: Ints, curvatures: Floats, vector: Floats, product: Floats
) -> None:
    for at in range(len(firsts)):
        first, second = np.uint64(firsts[at]), np.uint64(seconds[at])
        flow = curvatures[at] * (vector[first] - vector[second])
        product[first] += flow
        product[second] -= flow


@kernel
def _add_shocks(
    firsts: Ints, seconds: Ints, curvatures: Floats, stream: Ints, shock: Floats
) -> None:
    """A random sign has the variance of a normal draw, and only variances are wanted."""
    for at in range(len(firsts)):
        amount = math.sqrt(curvatures[at]) * (2 * below(stream, 2) - 1)
        shock[np.uint64(firsts[at])] += amount
        shock[np.uint64(seconds[at])] -= amount
