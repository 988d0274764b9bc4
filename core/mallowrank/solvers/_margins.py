"""Margins as whole numbers, so that searches compare orders exactly and in no particular unit."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mallowrank._graph import ordered_components
from mallowrank._types import Bools, Floats, Ints

_NOISE = 2.0**-48  # Relative rounding error allowed in a weight, for sums and rescaling.
_EXACT_TOTAL = 2.0**53
_MEAN_GRID_MARGIN = 2.0**36
_REAL_TOLERANCE = 2e-11


class Margins(NamedTuple):
    """`whole[a, b] × unit` is the weight for a before b less that for b before a."""

    whole: Ints
    unit: float
    tolerance: int  # Costs that differ by no more than this count as equal; 0 when exact.


def weight_noise(weights: Floats) -> float:
    """The relative error that the weights may carry."""
    return 0.0 if _is_whole(weights) else _NOISE


def majorities(weights: Floats) -> Floats:
    """The positive margins; a difference that is only rounding error is a tie."""
    margins = weights - weights.T
    noise = weight_noise(weights)
    margins *= margins > (noise * weights if noise else 0.0)
    return margins


def whole_margins(weights: Floats, positive: Floats) -> Margins:
    """For the weights of one strongly connected component, and their `majorities`."""
    arcs = positive > 0
    values = positive[arcs]
    # Where the large margins form no cycle, the optimum may be far below them, and so must be the
    # tolerance.
    if values.min() < values.max() / 100 and _is_acyclic(positive > values.max() / 100):
        values = np.minimum(values, _ceiling(positive, values))
    unit = _common_unit(values, weights[arcs])
    tolerance = 0
    if unit is None:
        total = min(_MEAN_GRID_MARGIN * len(values), _EXACT_TOTAL / 2)
        unit, tolerance = float(values.sum()) / total, int(_REAL_TOLERANCE * total) + len(values)
    whole = np.zeros(weights.shape, dtype=np.int64)
    whole[arcs] = np.rint(values / unit)
    return Margins(whole - whole.T, unit, tolerance)


def _is_whole(values: Floats) -> bool:
    parts = (values[:1], values)  # The first row settles it for most real weights.
    return all((part == np.rint(part)).all() for part in parts) and bool(
        values.max() <= _EXACT_TOTAL
    )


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


def _common_unit(values: Floats, weights: Floats) -> float | None:
    """The largest number of which all margins are multiples, if there is a useful one."""
    if _is_whole(weights):
        unit = float(np.gcd.reduce(values.astype(np.int64)))
        return unit if values.sum() / unit < _EXACT_TOTAL else None
    # Whole numbers times a constant, such as shares of N, are found by continued fractions.
    noise = _NOISE * np.maximum(weights, values)
    least = int(values.argmin())
    ratios = values / values[least]
    slack = (noise + ratios * noise[least]) / values[least]
    parts = 1
    while parts * slack.max() < 1e-4:
        scaled = ratios * parts
        off = np.abs(scaled - np.rint(scaled)) > slack * parts
        if not off.any():
            return float(values.sum() / np.rint(scaled).sum())
        at = int(np.where(off, slack, np.inf).argmin())
        most = int((slack[at] * parts) ** -0.5)
        parts *= max(Fraction(scaled[at]).limit_denominator(most).denominator, 2)
    return None
