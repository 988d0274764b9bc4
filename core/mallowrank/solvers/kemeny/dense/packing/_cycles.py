"""The packed cycles, and the weight that they leave. Items go by their position in a good order.

An arc is *forward* if it follows that order. A contradicted arc tail → head is a *seed*. Its cycles
run from the head along a path to the tail.
"""

from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Ints
from mallowrank.compiled._kernel import subroutine

MOST_ITEMS = 5  # In one cycle.


class Cycles(NamedTuple):
    """The packed cycles that there was room to keep."""

    items: Ints  # A row for each cycle, from the seed's head to its tail.
    lengths: Ints
    amounts: Ints
    used: Ints


def no_cycles(room: int) -> Cycles:
    return Cycles(
        np.empty((room, MOST_ITEMS), dtype=np.int32),
        np.empty(room, dtype=np.int32),
        np.empty(room, dtype=np.int32),
        np.zeros(1, dtype=np.int64),
    )


@subroutine
def spend(left: Ints, winner: int, loser: int, amount: int) -> None:
    """Take `amount` from the weight that an arc has left.

    `left` has each arc's weight that no cycle has taken, and minus that for its reverse.
    """
    left[winner, loser] -= amount
    left[loser, winner] += amount


def as_triangles(cycles: Cycles) -> tuple[Ints, Ints]:
    """Each cycle as a fan of 3-cycles from its first item: their items, and their amounts.

    Two neighbours in a fan cross the same pair in opposite ways. So their inequalities add up to
    that of the whole cycle, whether or not anyone compared that pair.
    """
    count = cycles.used[0]
    fans = []
    for second in range(1, MOST_ITEMS - 1):
        rows = np.flatnonzero((cycles.lengths[:count] > second + 1) & (cycles.amounts[:count] > 0))
        fans.append((cycles.items[rows][:, [0, second, second + 1]], cycles.amounts[rows]))
    items, amounts = zip(*fans, strict=True)
    return np.concatenate(items), np.concatenate(amounts)
