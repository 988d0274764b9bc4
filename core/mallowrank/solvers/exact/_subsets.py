"""The exact consensus of a few items, by dynamic programming over the subset lattice."""

import numpy as np

from mallowrank._kernel import kernel
from mallowrank._types import Ints
from mallowrank.solvers.exact._margins import Margins

MOST_ITEMS = 12


def best_order(margins: Margins) -> tuple[Ints, bool]:
    """The optimal order that comes first by item number, and whether it is the only one."""
    size = len(margins.whole)
    order = np.empty(size, dtype=np.int32)
    sums = np.zeros((2**size, size), dtype=np.int64)
    cost = np.zeros(2**size, dtype=np.int64)
    _solve(np.maximum(margins.whole, 0), sums, cost)
    return order, _trace(sums, cost, margins.tie_slack(int(cost[-1])), order)


@kernel
def _solve(against: Ints, sums: Ints, cost: Ints) -> None:
    size, highest = len(against), 0
    for members in range(1, len(cost)):
        highest += members >> (highest + 1)
        least = 1 << 62
        for item in range(size):
            sums[members, item] = sums[members ^ (1 << highest), item] + against[highest, item]
            if members >> item & 1:
                least = min(least, sums[members, item] + cost[members ^ (1 << item)])
        cost[members] = least


@kernel
def _trace(sums: Ints, cost: Ints, slack: int, order: Ints) -> bool:
    size, members, choices = len(order), len(cost) - 1, 0
    for position in range(size):
        for item in range(size - 1, -1, -1):
            rest = members ^ (1 << item)
            if rest < members and sums[members, item] + cost[rest] <= cost[members] + slack:
                order[position] = item
                choices += 1
        rest = members ^ (1 << order[position])
        slack -= sums[members, order[position]] + cost[rest] - cost[members]
        members = rest
    return choices == size
