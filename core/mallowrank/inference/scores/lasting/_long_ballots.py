"""A sample of the pairs of a few very long ballots, since all pairs would fill the memory.

An entry is paired with each of the next few. Further entries lie in bands that grow wider with the
distance, and one that is drawn from each band stands for all of it.
"""

from itertools import pairwise

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.data._ballots import Ballots, owners

_MOST_PAIRS_IN_FULL = 4_000_000
_BAND_GROWTH = 1.1
_LEAST_SAVING = 4
_PAIRS_FOR_A_VARIANCE = 10_000_000  # Over all ballots.


def _bands(longest: int) -> Ints:
    """The distances at which the bands start, and one past the last."""
    starts = [1]
    while starts[-1] < longest:
        starts.append(max(int(starts[-1] * _BAND_GROWTH), starts[-1] + 1))
    return np.array(starts)


def are_few_and_long(ballots: Ballots, size: int) -> bool:
    lengths = ballots.lengths.astype(np.float64)
    pairs = min(float(lengths @ (lengths - 1)) / 2, size * (size - 1) / 2)
    sampled = len(ballots.entries) * len(_bands(int(lengths.max())))
    return pairs > max(_MOST_PAIRS_IN_FULL, _LEAST_SAVING * sampled)


def sampled_pairs(ballots: Ballots, weights: Floats) -> tuple[Ints, Ints, Floats, Ints]:
    """The earlier item, the later one, the pair's weight, and the later one's lag in tiers."""
    rng = np.random.default_rng(0)  # Fixed, so that the scores depend on no seed.
    owner = owners(ballots)
    followers = ballots.starts[owner + 1] - np.arange(len(owner)) - 1
    bands = _bands(int(ballots.lengths.max()))
    parts = []
    for start, end in pairwise(bands):
        at = np.flatnonzero((followers >= start) & (weights[owner] > 0))
        widths = np.minimum(followers[at] + 1, end) - start
        later = at + start + rng.integers(widths)
        lags = ballots.tiers[later] - ballots.tiers[at]
        parts.append(
            (ballots.entries[at], ballots.entries[later], widths * weights[owner[at]], lags)
        )
    firsts, seconds, amounts, lags = map(np.concatenate, zip(*parts, strict=True))
    return firsts, seconds, amounts, lags


def variance_of_pairs(ballots: Ballots, shares: Floats, size: int) -> float:
    """For complete ballots: the variances of all ordered pairs' results, summed, from a sample."""
    tiers = np.empty((len(shares), size), dtype=np.int32)
    tiers[owners(ballots), ballots.entries] = ballots.tiers
    rng = np.random.default_rng(0)
    firsts, seconds = rng.integers(size, size=(2, max(_PAIRS_FOR_A_VARIANCE // len(shares), 1)))
    results = np.sign(tiers[:, seconds] - tiers[:, firsts])
    return size**2 * float(np.mean(shares @ np.abs(results) - (shares @ results) ** 2))
