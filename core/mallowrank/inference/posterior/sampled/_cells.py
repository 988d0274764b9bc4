"""A quick look-up in front of `Curves`: a cubic on each cell, found from the bits of V.

The exponent and the first bits of the mantissa number the cell, so there is no logarithm and no
search. A cell whose cubic is not close enough holds NaN, and the curve itself answers.
"""

from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel, subroutine
from mallowrank.inference.posterior._curves import LOG_INTEGRAL, Curves, evaluate

_SHIFT = 47  # Leaves five bits of the mantissa: 32 cells for each doubling of V.
_CELLS = 490  # Of each level, from its largest V down. A power of 2 would crowd the CPU's cache.
_TOLERANCE = 1e-3
_NODES = np.array([0.04, 0.31, 0.69, 0.96, 0.5, 0.0, 1.0])  # Four to fit, and three to check.


class Cells(NamedTuple):
    curves: Curves
    least: float  # Of the V that the curves cover.
    firsts: Ints  # By level, the number of its first cell.
    cubics: Floats


def new_cells(curves: Curves, least: float) -> Cells:
    lows, highs = (np.append(1.0, np.exp(ends)) for ends in _ranges(curves))
    firsts = (highs.view(np.int64) >> _SHIFT) - _CELLS + 1
    edges = ((firsts[:, None] + np.arange(_CELLS + 1)) << _SHIFT).view(np.float64)
    values = edges[:, :-1, None] + np.diff(edges)[..., None] * _NODES
    is_covered = (edges[:, :-1] >= lows[:, None]) & (edges[:, 1:] <= highs[:, None])
    _evaluate_all(curves, values)
    powers = np.vander(_NODES, 4)
    cubics = values[..., :4] @ np.linalg.inv(powers[:4]).T
    errors = np.abs(cubics @ powers[4:].T - values[..., 4:]).max(axis=2)
    cubics[~(is_covered & (errors < _TOLERANCE))] = np.nan
    return Cells(curves, least, firsts, cubics)


def _ranges(curves: Curves) -> tuple[Floats, Floats]:
    return curves.lows[curves.first[1:-1]], curves.highs[curves.first[2:] - 1]


@kernel
def _evaluate_all(curves: Curves, means: Floats) -> None:
    for m in range(1, len(means)):
        for cell in range(_CELLS):
            for node in range(means.shape[2]):
                means[m, cell, node] = evaluate(curves, LOG_INTEGRAL, m, means[m, cell, node])


@subroutine
def quick_cost(cells: Cells, m: int, mean: float) -> float:
    """Minus the log of the integral, or NaN."""
    bits = np.float64(mean).view(np.int64)
    level = np.uint64(m)
    cell = np.uint64((bits >> _SHIFT) - cells.firsts[level])
    if cell >= np.uint64(_CELLS):
        return np.nan
    x = (bits & ((1 << _SHIFT) - 1)) * 2.0**-_SHIFT
    cubics = cells.cubics
    high = cubics[level, cell, 0] * x + cubics[level, cell, 1]
    return -(high * (x * x) + (cubics[level, cell, 2] * x + cubics[level, cell, 3]))


@subroutine
def slow_cost(cells: Cells, m: int, mean: float) -> float:
    return -evaluate(cells.curves, LOG_INTEGRAL, m, max(mean, cells.least)) if m else 0.0
