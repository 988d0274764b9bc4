"""Margins as whole numbers, so that searches compare orders exactly and in no particular unit."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mallowrank._graph import ordered_components
from mallowrank._kernel import kernel, step
from mallowrank._types import Bools, Floats, Ints

_NOISE = 2.0**-48  # Relative rounding error allowed in a weight, for sums and rescaling.
_EXACT_TOTAL = 2.0**53
_GRID_TOTAL = 2.0**60
_REAL_TOLERANCE = 5e-11


class Margins(NamedTuple):
    """`whole[a, b] × unit` is the weight for a before b less that for b before a."""

    whole: Ints
    unit: float
    rounding: int = 0  # What the grid and the losing weights' noise can add to a difference.

    def tie_slack(self, cost: int) -> int:
        """Orders whose costs differ by no more than this may be equally good."""
        return self.rounding and self.rounding + int(2 * _NOISE * cost)

    @property
    def tolerance(self) -> float:
        """The share of the cost that a proof may leave open."""
        return _REAL_TOLERANCE if self.rounding else 0.0


@step
def pair_noise(first: float, second: float) -> float:
    """The error that a pair's margin may carry. Whole weights are taken as exact."""
    larger = max(first, second)
    is_whole = first == np.rint(first) and second == np.rint(second) and larger <= _EXACT_TOTAL
    return 0.0 if is_whole else _NOISE * larger


def majorities(weights: Floats) -> Floats:
    """The positive margins; a difference that is only rounding error is a tie."""
    margins = np.empty_like(weights)
    _fill_majorities(weights, margins)
    return margins


@kernel
def _fill_majorities(weights: Floats, margins: Floats) -> None:
    for a in range(len(weights)):
        for b in range(len(weights)):
            margin = weights[a, b] - weights[b, a]
            margins[a, b] = margin if margin > pair_noise(weights[a, b], weights[b, a]) else 0.0


def whole_margins(weights: Floats, positive: Floats) -> Margins:
    """For the weights of one strongly connected component, and their `majorities`."""
    arcs = positive > 0
    values, losing = positive[arcs], weights.T[arcs]
    is_whole = _is_whole(weights[arcs]) and _is_whole(losing)
    # Where the large margins form no cycle, the optimum may be far below them, and so must be the
    # grid.
    if 100 * values.min() < values.max() and _is_acyclic(positive > values.max() / 100):
        ceiling = _ceiling(positive, values)
        values, losing = np.minimum(values, ceiling), np.where(values < ceiling, losing, 0.0)
    # A power of two scales without rounding, and keeps tiny weights from underflowing below.
    exponent = 0 if is_whole else math.frexp(values.max())[1]
    values, losing = np.ldexp(values, -exponent), np.ldexp(losing, -exponent)
    unit = _whole_unit(values) if is_whole else _fractional_unit(values, losing)
    rounding = 0
    if unit is None:
        unit = float(values.sum()) / _GRID_TOTAL
        # Noise must not reach a margin that was cut down.
        rounding = len(values) + int(min(_NOISE * losing.sum(), values.max() / 4) / unit)
    whole = np.zeros(weights.shape, dtype=np.int64)
    whole[arcs] = np.rint(values / unit)
    return Margins(whole - whole.T, math.ldexp(unit, exponent), rounding)


def _is_whole(values: Floats) -> bool:
    return bool((values == np.rint(values)).all() and values.max() <= _EXACT_TOTAL)


def _is_acyclic(arcs: Bools) -> bool:
    return len(ordered_components(arcs)) == len(arcs)


def _ceiling(positive: Floats, values: Floats) -> float:
    """A margin that no optimal order contradicts. Larger ones can be cut down to it.

    If the arcs above some size form no cycle, an order exists that pays only for the others.
    """
    sizes = np.sort(values)
    low, high = 0, len(sizes) - 1
    while low < high:
        middle = (low + high) // 2
        if _is_acyclic(positive > sizes[middle]):
            high = middle
        else:
            low = middle + 1
    return 2 * float(sizes[sizes <= sizes[low]].sum())


def _whole_unit(values: Floats) -> float | None:
    unit = float(np.gcd.reduce(values.astype(np.int64)))
    return unit if values.sum() / unit < _EXACT_TOTAL else None


def _fractional_unit(values: Floats, losing: Floats) -> float | None:
    """The largest number of which all margins are multiples, if there is a useful one.

    Whole numbers times a constant, such as shares of N, are found by continued fractions.
    """
    if values.min() < 1e-11 * values.max():
        return None
    noise = _NOISE * (values + losing)
    least = int(values.argmin())
    ratios = values / values[least]
    slack = (noise + ratios * noise[least]) / values[least]
    parts = 1
    while parts * slack.max() < 1e-4:
        scaled = ratios * parts
        off = np.abs(scaled - np.rint(scaled)) > slack * parts
        if not off.any():
            unit = float(values.sum() / np.rint(scaled).sum())
            # `slack` holds the least margin's noise many times over. Each has only its own.
            return unit if (np.abs(values - np.rint(scaled) * unit) <= noise).all() else None
        at = int(np.where(off, slack, np.inf).argmin())
        most = int((slack[at] * parts) ** -0.5)
        parts *= max(Fraction(scaled[at]).limit_denominator(most).denominator, 2)
    return None
