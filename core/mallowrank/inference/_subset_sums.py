"""V for every set of unplaced items, from two tables of half the bits each."""

from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats
from mallowrank.compiled._kernel import subroutine


class SubsetSums(NamedTuple):
    low: Floats
    high: Floats
    low_bits: int


def row_subset_sums(rows: Floats) -> Floats:
    """The sum of each subset of the rows: row s adds those whose bits are set in s.

    Zeros stay exact.
    """
    sums = np.zeros((1, rows.shape[1]))
    for row in rows:
        sums = np.concatenate([sums, sums + row])
    return sums


def subset_sums(weights: Floats) -> SubsetSums:
    half = (len(weights) + 1) // 2
    return SubsetSums(row_subset_sums(weights[:half]), row_subset_sums(weights[half:]), half)


@subroutine
def column_sum(sums: SubsetSums, members: int, item: int) -> float:
    """The weight for the members before `item`."""
    low = np.uint64(members & ((1 << sums.low_bits) - 1))
    high = np.uint64(members >> sums.low_bits)
    return sums.low[low, np.uint64(item)] + sums.high[high, np.uint64(item)]


@subroutine
def member_count(members: int) -> int:
    count = 0
    while members:
        members &= members - 1
        count += 1
    return count
