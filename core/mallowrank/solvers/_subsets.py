"""The exact consensus of a few items, by dynamic programming over the subset lattice."""

import numpy as np

from mallowrank._kernel import kernel
from mallowrank._types import Ints

MOST_ITEMS = 12


def best_order(margins: Ints) -> tuple[Ints, bool]:
    """The optimal order that comes first by item number, and whether it is the only one."""
    size = len(margins)
    order = np.empty(size, dtype=np.int32)
    sums = np.zeros((2**size, size), dtype=np.int64)
    unique = _solve(np.maximum(margins, 0), sums, np.zeros(2**size, dtype=np.int64), order)
    return order, unique


@kernel
def _solve(against: Ints, sums: Ints, cost: Ints, order: Ints) -> bool:
    size, highest = len(against), 0
    for members in range(1, len(cost)):
        highest += members >> (highest + 1)
        least = 1 << 62
        for item in range(size):
            sums[members, item] = sums[members ^ (1 << highest), item] + against[highest, item]
            if members >> item & 1:
                least = min(least, sums[members, item] + cost[members ^ (1 << item)])
        cost[members] = least
    members, choices = len(cost) - 1, 0
    for position in range(size):
        for item in range(size - 1, -1, -1):
            rest = members ^ (1 << item)
            if rest < members and sums[members, item] + cost[rest] == cost[members]:
                order[position] = item
                choices += 1
        members ^= 1 << order[position]
    return choices == size
