"""Means and shares with intervals, the test of signed ranks, and the correction of tests."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from mallowrank._bridge import Floats, Ints

LEVEL = 0.05
FEWEST = 5  # Independent values, for a test or a share.
# With fewer differences that are not 0, the interval of their mean often misses.
FEWEST_DIFFERENCES = 10
_MOST_FOR_EXACT_LAW = 50
_RANKS_AT_ONCE = 2**15


class Interval(NamedTuple):
    """An estimate. Its ends are NaN where the data does not warrant an interval."""

    value: float
    low: float
    high: float
    instances: int

    @property
    def has_ends(self) -> bool:
        return math.isfinite(self.high - self.low)


def share_of(flags: Floats) -> Interval | None:
    """A share, with Wilson's interval."""
    count = len(flags)
    if count < FEWEST:
        return None
    z = ndtri(1 - LEVEL / 2)
    share = float(flags.mean())
    pull = z**2 / count
    middle = (share + pull / 2) / (1 + pull)
    half = z * np.sqrt(share * (1 - share) / count + pull / (4 * count)) / (1 + pull)
    return Interval(share, max(middle - half, 0.0), min(middle + half, 1.0), count)


def mean_of(
    values: Floats, less: Floats | None = None, level: float = LEVEL, neutral: float = 0.0
) -> Interval | None:
    """A mean, or the difference of two independent means, with a t interval.

    `neutral` is the value that stands for no difference, such as 1 for a ratio.
    """
    samples = [sample[np.isfinite(sample)] for sample in (values, less) if sample is not None]
    fewest = min(map(len, samples))
    if fewest < FEWEST:
        return None
    value = float(samples[0].mean() - sum(sample.mean() for sample in samples[1:]))
    half = math.nan
    if min(np.count_nonzero(sample != neutral) for sample in samples) >= FEWEST_DIFFERENCES:
        error = np.sqrt(sum(sample.var(ddof=1) / len(sample) for sample in samples))
        half = half_width(error, fewest - 1, level)
    return Interval(value, value - half, value + half, sum(map(len, samples)))


def half_width(error: float, freedom: float, level: float = LEVEL) -> float:
    return stdtrit(freedom, 1 - level / 2) * error


class Test(NamedTuple):
    p_value: float  # On both sides, and not yet corrected.
    sign: int  # The side to which the differences lean.


def signed_rank_test(positives: Floats, negatives: Floats) -> Test:
    """Wilcoxon's test, from the sorted sizes of the positive and of the negative differences.

    All sizes are ranked together, and equal ones share their mean rank. If neither side is
    favoured, each rank's sign is a coin flip. The statistic is the sum of the signed ranks, whose
    variance is then the sum of their squares.
    """

    def doubled_ranks(sizes: Floats) -> Ints:
        ranks = np.ones(len(sizes), dtype=np.int64)
        for side in (positives, negatives):
            ranks += side.searchsorted(sizes, "left") + side.searchsorted(sizes, "right")
        return ranks

    total = 0.0
    squares = 0.0
    for sign, side in ((1, positives), (-1, negatives)):
        for start in range(0, len(side), _RANKS_AT_ONCE):
            ranks = doubled_ranks(side[start : start + _RANKS_AT_ONCE]).astype(np.float64)
            total += sign * ranks.sum()
            squares += float(ranks @ ranks)
    if total == 0:
        return Test(1.0, 0)
    if len(positives) + len(negatives) > _MOST_FOR_EXACT_LAW:
        tail = ndtr(-abs(total) / math.sqrt(squares))
    else:
        ranks = np.sort(doubled_ranks(np.concatenate([positives, negatives])))
        lesser_side = int(ranks.sum() - abs(total)) // 2
        tail = _chances_of_at_most(tuple(ranks.tolist()))[lesser_side]
    return Test(min(2 * float(tail), 1.0), int(np.sign(total)))


@lru_cache(maxsize=256)
def _chances_of_at_most(ranks: tuple[int, ...]) -> Floats:
    """The distribution function of the sum of a random subset of these numbers."""
    ways = np.zeros(sum(ranks) + 1)
    ways[0] = 1.0
    for rank in ranks:
        ways[rank:] = ways[rank:] + ways[:-rank]
    return np.cumsum(ways) / 2.0 ** len(ranks)


def holm(p_values: Floats) -> Floats:
    """Correct p-values, so that the chance of any false one below a level is at most that level."""
    order = np.argsort(p_values)
    corrected = np.empty(len(p_values))
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(p_values), 0, -1))
    return np.minimum(corrected, 1.0)
