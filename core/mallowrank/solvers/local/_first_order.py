"""The first order of a search."""

import numpy as np

from mallowrank._kernel import kernel
from mallowrank._types import Ints


def first_order(margins: Ints) -> Ints:
    """Greedy, but an item that nothing left beats goes first, and one that beats none goes last.

    On sparse data this matters: a long chain in the wrong order is a plateau for insertion moves.
    The rule is that of Eades, Lin and Smyth (1993).
    """
    size = len(margins)
    order = np.empty(size, dtype=np.int32)
    _fill(
        margins,
        np.zeros(size, dtype=np.int64),
        np.zeros(size, dtype=np.int64),
        np.arange(size),
        order,
    )
    return order


@kernel
def _fill(margins: Ints, wins: Ints, losses: Ints, left: Ints, order: Ints) -> None:
    size, front = len(order), 0
    for item in range(size):
        for other in range(size):
            wins[item] += max(margins[item, other], 0)
            losses[item] += max(-margins[item, other], 0)
    for count in range(size, 0, -1):
        chosen = 0
        for at in range(count):
            item, best = left[at], left[chosen]
            if wins[item] == 0 or losses[item] == 0:
                chosen = at
                break
            if wins[item] - losses[item] > wins[best] - losses[best]:
                chosen = at
        item = left[chosen]
        left[chosen] = left[count - 1]
        goes_last = wins[item] == 0 and losses[item] > 0
        order[front + count - 1 if goes_last else front] = item
        front += not goes_last
        for other in range(size):
            wins[other] -= max(-margins[item, other], 0)
            losses[other] -= max(margins[item, other], 0)
