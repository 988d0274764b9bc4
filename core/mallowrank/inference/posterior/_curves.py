"""Each level's integral over θ as a function of V, in piecewise Chebyshev form.

The lattice needs that integral millions of times. Pieces are halved until their series has
converged, so they are short where a large N makes the function turn sharply.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from mallowrank.base._errors import InputError
from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import subroutine
from mallowrank.inference.posterior._theta_density import TOO_EXTREME, integrate
from mallowrank.model._level import later_counts

LOG_INTEGRAL, LOG_MEAN = range(2)
_TERMS = 10
# The tolerance, and the nodes of each integral.
_FINE = (1e-9, 96)
_ROUGH = (1e-4, 32)
_SHORTEST_PIECE = 1e-7
_MOST_OPEN_PIECES = 500  # For each level. Only rounding noise keeps so many from converging.


class Curves(NamedTuple):
    """The pieces of each level's functions of V, as Chebyshev series.

    Level m owns the pieces first[m]:first[m + 1]; each spans lows..highs in ln V.
    """

    first: Ints
    lows: Floats
    highs: Floats
    series: Floats  # By piece, function and term.


def no_curves() -> Curves:
    return Curves(np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0), np.zeros((0, 2, _TERMS)))


def level_curves(shares: Floats, count: float, rough: bool = False) -> Curves:
    """The curves of all levels, over every V that `shares` can give.

    All entries of `shares` off the diagonal must be positive.
    """
    columns = np.sort(shares, axis=0)[1:]
    least = np.cumsum(columns, axis=0).min(axis=1)
    most = np.cumsum(columns[::-1], axis=0).max(axis=1)
    tolerance, nodes = _ROUGH if rough else _FINE
    return _fitted(
        lambda ms, means: integrate(ms[:, None], np.ones(1), means, count, nodes),
        least,
        most,
        tolerance,
    )


def distance_curve(exposure: Floats, least: float, most: float, count: float) -> Curves:
    """The integral over one θ, roughly, by the distance. It is stored as level 1."""
    ms = later_counts(len(exposure) + 1)
    tolerance, nodes = _ROUGH
    return _fitted(
        lambda _, distances: integrate(ms, exposure, distances, count, nodes),
        np.array([least]),
        np.array([most]),
        tolerance,
    )


def _fitted(
    functions: Callable[[Floats, Floats], Floats], least: Floats, most: Floats, tolerance: float
) -> Curves:
    size = len(least) + 1
    ms = np.arange(1.0, size)
    lows = np.log(least) - 1e-3
    highs = np.log(most) + 1e-3
    nodes = chebyshev.chebpts1(_TERMS)
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, _TERMS - 1)).T
    finished = []
    while len(ms):
        middles = (lows + highs) / 2
        means = np.exp(middles[:, None] + nodes * (highs - middles)[:, None])
        values = functions(ms.repeat(_TERMS), means.ravel()).reshape(2, -1, _TERMS).swapaxes(0, 1)
        if len(ms) > _MOST_OPEN_PIECES * size or not np.isfinite(values).all():
            raise InputError(TOO_EXTREME)
        series = values @ to_series
        allowed = tolerance + 1e-14 * np.abs(values).max(axis=(1, 2))
        done = np.abs(series[:, :, -2:]).max(axis=(1, 2)) <= allowed
        done |= highs - lows < _SHORTEST_PIECE
        finished.append((ms[done], lows[done], highs[done], series[done]))
        ms = np.tile(ms[~done], 2)
        lows = np.append(lows[~done], middles[~done])
        highs = np.append(middles[~done], highs[~done])
    ms, lows, highs, series = map(np.concatenate, zip(*finished, strict=True))
    order = np.lexsort((lows, ms))
    first = np.searchsorted(ms[order], np.arange(size + 1))
    return Curves(first, lows[order], highs[order], np.ascontiguousarray(series[order]))


@subroutine
def evaluate(curves: Curves, function: int, m: int, mean: float) -> float:
    place = np.log(mean)
    piece = curves.first[m]
    count = curves.first[m + 1] - curves.first[m]
    while count > 1:
        half = count >> 1
        piece += half * (curves.lows[piece + half] <= place)
        count -= half
    low = curves.lows[piece]
    high = curves.highs[piece]
    x = (2 * place - low - high) / (high - low)
    ahead = behind = 0.0
    for term in range(_TERMS - 1, 0, -1):  # Clenshaw's recurrence.
        ahead, behind = curves.series[piece, function, term] - behind + 2 * x * ahead, ahead
    return curves.series[piece, function, 0] - behind + x * ahead
