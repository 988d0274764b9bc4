"""Merging equal ballots and equal sets of items, so that each is paid for once."""

import numpy as np

from mallowrank.base._types import Bools, Floats, Ints
from mallowrank.data._ballots import Ballots, owners


def _scrambled(values: Ints) -> Ints:
    """Spreads each bit over all 64, by the finalizer of SplitMix64."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        values = (values ^ (values >> np.uint64(shift))) * np.uint64(factor)
    return values


def first_of_each(
    lengths: Ints, items: Ints, tiers: Ints, kinds: Bools | None = None
) -> tuple[Ints, Ints]:
    """The first of each class of equal runs of entries, in rising order, and each run's class.

    The order within a run does not count. Runs are compared by a 64-bit hash.
    """
    keys = _scrambled((items.astype(np.uint64) << np.uint64(32)) + tiers.astype(np.uint64) + 1)
    sums = np.append(np.uint64(0), np.cumsum(keys))[np.append(0, np.cumsum(lengths))]
    hashes = np.diff(sums) if kinds is None else np.diff(sums) + kinds
    _, firsts, classes = np.unique(hashes, return_index=True, return_inverse=True)
    return np.sort(firsts), np.argsort(np.argsort(firsts))[classes]


def distinct_ballots(ballots: Ballots, weights: Floats) -> tuple[Ballots, Floats, Ints]:
    """Each ballot once, with its total weight, and where each given ballot went."""
    lengths = ballots.lengths
    firsts, classes = first_of_each(lengths, ballots.entries, ballots.tiers)
    kept = (firsts[classes] == np.arange(len(lengths)))[owners(ballots)]
    starts = np.append(0, np.cumsum(lengths[firsts]))
    merged = Ballots(starts, ballots.entries[kept], ballots.tiers[kept])
    return merged, np.bincount(classes, weights).astype(np.float64), classes
