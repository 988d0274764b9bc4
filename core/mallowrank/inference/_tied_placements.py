"""Under ties, placing one item before every set of the others, whatever the ballots' number."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel
from mallowrank.inference._subset_sums import member_count, row_subset_sums
from mallowrank.model._ties import Ties


class ItemPlacements(NamedTuple):
    item: int
    members: Ints  # The sets that hold the item, as bits.
    means: Floats  # Its V before the rest of each set.
    exposures: Floats  # By set and m.


def item_placements(shares: Floats, ties: Ties) -> Iterator[ItemPlacements]:
    size = len(shares)
    everything = np.arange(2 ** len(shares))
    bits = np.repeat(1 << np.arange(size), np.diff(ties.starts))
    sets = np.bincount(ties.sets, bits, len(ties.offsets)).astype(np.int64)
    groups = np.where(ties.offsets > 0, everything[-1] ^ sets, sets)
    by_group = np.bincount(groups, ties.weights, len(everything))
    for item in range(size):
        members = np.flatnonzero(everything >> item & 1)
        exposures = np.zeros((len(members), size))
        exposures[:, 0] = by_group[members]
        exposures[0, 0] = max(1 - exposures[1:, 0].sum(), 0.0)
        _spread(exposures)
        means = row_subset_sums(np.delete(shares[:, item], item)[:, None])[:, 0]
        yield ItemPlacements(item, members, means, exposures)


@kernel
def _spread(table: Floats) -> None:
    """From the weight of each set of tied items, to the exposures for each set of later items."""
    count, size = table.shape
    # One bit at a time changes its meaning from "tied" to "later". Column u counts bits with both.
    for bit in range(size - 1):
        for row in range(count):
            if row >> bit & 1:
                without = table[row ^ (1 << bit)]
                with_bit = table[row]
                for tied in range(bit + 1, -1, -1):
                    untied = without[tied]
                    without[tied] += with_bit[tied]
                    with_bit[tied] = untied + (with_bit[tied - 1] if tied else 0.0)
    for row in range(count):
        m = member_count(row)
        exposed = 0.0
        for tied in range(m):
            exposed += table[row, tied]
            table[row, tied] *= -1
        table[row, m] = exposed
