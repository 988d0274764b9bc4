"""What each pair costs, put one way round or tied."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mallowrank._kernel import kernel
from mallowrank._types import Floats, Ints


class TieCosts(NamedTuple):
    before: Floats  # Of putting the row before the column.
    tied: Floats

    @classmethod
    def of(cls, weights: Floats, ties: Floats, tie_cost: float) -> "TieCosts":
        """`ties` has the weight of the ballots that tie each pair."""
        return cls(weights.T + tie_cost * ties, tie_cost * (weights + weights.T))

    def among(self, items: Ints) -> "TieCosts":
        return TieCosts(*(matrix[np.ix_(items, items)] for matrix in self))

    def cost(self, levels: Ints) -> float:
        return cost_of(self, levels)

    def cheapest(self) -> Floats:
        return np.minimum(np.minimum(self.before, self.before.T), self.tied)

    def unit(self, tie_cost: float) -> float:
        """A number of which all differences of cost are multiples, or 0."""
        parts = Fraction(tie_cost).limit_denominator(1000).denominator
        before, tied = (matrix * parts for matrix in self)
        error = max(np.abs(m - np.rint(m)).sum() for m in (before, tied))
        if error > 1e-13 * before.sum() or not before.sum() + tied.sum() < 1e9:
            return 0.0
        return float(np.gcd.reduce(np.rint(before - tied).astype(np.int64), axis=None)) / parts


@kernel
def cost_of(costs: TieCosts, levels: Ints) -> float:
    total = 0.0
    for a in range(len(levels)):
        paid = 0.0
        for b in range(len(levels)):
            tied = costs.tied[a, b] / 2 if levels[a] == levels[b] else 0.0
            paid += costs.before[a, b] if levels[a] < levels[b] else tied
        total += paid
    return total


def tau_x(weights: Floats, ties: Floats, levels: Ints, judges: float) -> float:
    """Emond and Mason's (2002) mean correlation of the judges with this order."""
    size, cost = len(levels), cost_of(TieCosts.of(weights, ties, 0.5), levels)
    pairs = judges * size * (size - 1) / 2
    return float((weights.sum() + ties.sum() / 2 - 2 * cost) / pairs) if pairs else 0.0
