"""What each pair costs, put one way round or tied."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel
from mallowrank.solvers.kemeny._margins import pair_noise

_LEAST_SAFE_WEIGHT = 1e-280
_LIFT = 2.0**200


class TieCosts(NamedTuple):
    before: Floats  # Of putting the row before the column.
    tied: Floats

    def among(self, items: Ints) -> "TieCosts":
        return TieCosts(*(matrix[np.ix_(items, items)] for matrix in self))

    def cheapest(self) -> Floats:
        return np.minimum(np.minimum(self.before, self.before.T), self.tied)

    def excess(self) -> "TieCosts":
        """The costs less each pair's cheapest choice. A difference within rounding error is 0."""
        excess = TieCosts(*(matrix.copy() for matrix in self))
        cheapest = self.cheapest()
        for matrix in excess:
            _subtract(matrix.reshape(-1), cheapest.ravel())
        return excess


def scaled_costs(weights: Floats, ties: Floats, tie_cost: float) -> tuple[TieCosts, float]:
    """The costs times a factor, and that factor. `ties` has the weight that ties each pair.

    A tie cost of 0.4 becomes 2, and a reversal 5, so that whole weights give whole costs.
    """
    fraction = Fraction(tie_cost).limit_denominator(1000)
    tie, whole = fraction.as_integer_ratio() if float(fraction) == tie_cost else (tie_cost, 1)
    least = min(matrix.min(where=matrix > 0, initial=1.0) for matrix in (weights, ties))
    # Products of the very smallest numbers would lose their digits.
    lift = _LIFT if least < _LEAST_SAFE_WEIGHT else 1.0
    before = np.ascontiguousarray(lift * whole * weights.T + lift * tie * ties)
    return TieCosts(before, lift * tie * (weights + weights.T)), lift * whole


@kernel
def _subtract(costs: Floats, cheapest: Floats) -> None:
    for at in range(len(costs)):
        excess = costs[at] - cheapest[at]
        costs[at] = excess if excess > pair_noise(costs[at], cheapest[at]) else 0.0


@kernel
def cost_of(costs: TieCosts, tiers: Ints) -> float:
    total = 0.0
    for a in range(len(tiers)):
        paid = 0.0
        for b in range(len(tiers)):
            tied = costs.tied[a, b] / 2 if tiers[a] == tiers[b] else 0.0
            paid += costs.before[a, b] if tiers[a] < tiers[b] else tied
        total += paid
    return total


def tau_x(weights: Floats, ties: Floats, tiers: Ints, judges: float) -> float:
    """Emond and Mason's (2002) mean correlation of the judges with this order."""
    costs, factor = scaled_costs(weights, ties, 0.5)
    size = len(tiers)
    cost = cost_of(costs, tiers) / factor
    pairs = judges * size * (size - 1) / 2
    return float((weights.sum() + ties.sum() / 2 - 2 * cost) / pairs) if pairs else 0.0
