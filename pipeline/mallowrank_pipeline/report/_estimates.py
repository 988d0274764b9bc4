"""Means and shares with intervals, and the correction of tests for their number."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtr, stdtrit

from mallowrank._bridge import Bools, Floats

LEVEL = 0.05
FEWEST = 5  # Independent values, for an interval.


class Interval(NamedTuple):
    value: float
    low: float
    high: float
    instances: int


def share_of(flags: Floats) -> Interval | None:
    """With Wilson's interval."""
    count = len(flags)
    if count < FEWEST:
        return None
    z = ndtri(1 - LEVEL / 2)
    share = float(flags.mean())
    pull = z**2 / count
    middle = (share + pull / 2) / (1 + pull)
    half = z * np.sqrt(share * (1 - share) / count + pull / (4 * count)) / (1 + pull)
    return Interval(share, max(middle - half, 0.0), min(middle + half, 1.0), count)


def mean_of(values: Floats, less: Floats | None = None, level: float = LEVEL) -> Interval | None:
    """A mean, or the difference of two independent means, with a t interval."""
    samples = [sample[np.isfinite(sample)] for sample in (values, less) if sample is not None]
    fewest = min(map(len, samples))
    if fewest < FEWEST:
        return None
    value = float(samples[0].mean() - sum(sample.mean() for sample in samples[1:]))
    error = np.sqrt(sum(sample.var(ddof=1) / len(sample) for sample in samples))
    half = half_width(error, fewest - 1, level)
    return Interval(value, value - half, value + half, sum(map(len, samples)))


def half_width(error: float, freedom: float, level: float = LEVEL) -> float:
    return stdtrit(freedom, 1 - level / 2) * error


def p_values(means: Floats, errors: Floats, freedoms: Floats) -> Floats:
    """Of Student's test, on both sides, that the true mean is 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        statistics = np.where(means == 0, 0.0, np.abs(means) / errors)
    return 2 * stdtr(freedoms, -statistics)


def holm(chances: Floats, level: float) -> Bools:
    """Which tests reject, so that the chance of any false rejection is at most `level`."""
    order = np.argsort(chances)
    passes = chances[order] <= level / np.arange(len(chances), 0, -1)
    rejects = np.zeros(len(chances), dtype=bool)
    rejects[order] = np.logical_and.accumulate(passes)
    return rejects
