"""Means and shares, with 95% intervals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from mallowrank._types import Floats

_FEWEST = 5
_Z = 1.959964


class Estimate(NamedTuple):
    value: float
    low: float
    high: float
    instances: int
    style: str

    def shown(self, number: float) -> str:
        return format(number, self.style)


def share_of(flags: Floats) -> Estimate | None:
    """With Wilson's interval."""
    count = len(flags)
    if count < _FEWEST:
        return None
    share, pull = float(flags.mean()), _Z**2 / count
    middle = (share + pull / 2) / (1 + pull)
    half = _Z * np.sqrt(share * (1 - share) / count + pull / (4 * count)) / (1 + pull)
    return Estimate(share, max(middle - half, 0.0), min(middle + half, 1.0), count, ".1%")


def mean_of(values: Floats, less: Floats | None = None) -> Estimate | None:
    """A mean, or the difference of two independent means, with a t interval."""
    samples = [sample[np.isfinite(sample)] for sample in (values, less) if sample is not None]
    fewest = min(map(len, samples))
    if fewest < _FEWEST:
        return None
    value = samples[0].mean() - sum(sample.mean() for sample in samples[1:])
    error = np.sqrt(sum(sample.var(ddof=1) / len(sample) for sample in samples))
    half = stdtrit(fewest - 1, 0.975) * error
    style = ".4f" if less is None else "+.4f"
    return Estimate(value, value - half, value + half, sum(map(len, samples)), style)


def mean_of_splits(samples: Sequence[tuple[Floats, tuple[float, float]]]) -> Estimate | None:
    """For each file: a value for each split, the splits' correlation and most degrees of freedom.

    Splits of one file share data, so more of them soon stop narrowing the interval. This is the
    corrected resampled t interval of Nadeau and Bengio (2003).
    """
    samples = [(values, dependence) for values, dependence in samples if len(values)]
    if not samples or min(len(values) for values, _ in samples) < _FEWEST:
        return None
    count = sum(len(values) for values, _ in samples)
    variance = freedom = 0.0
    for values, (correlation, most_freedom) in samples:
        factor = 1 / len(values) + correlation / (1 - correlation)
        variance += (len(values) / count) ** 2 * factor * values.var(ddof=1)
        freedom = min(freedom or np.inf, len(values) - 1, most_freedom)
    mean = sum(values.sum() for values, _ in samples) / count
    half = stdtrit(freedom, 0.975) * np.sqrt(variance)
    return Estimate(mean, mean - half, mean + half, count, ".4f")
