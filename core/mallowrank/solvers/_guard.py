"""A last check of every proof, on the weights as they were given.

It shares neither the solvers' whole margins nor their tolerances, so a fault there shows here.
"""

from dataclasses import replace

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel
from mallowrank.data._weights import Rivals, Weights
from mallowrank.solvers._task import Solution

TOLERANCE = 1e-10  # Of the cost, unless the weights are whole.


def guarded(weights: Weights, solution: Solution) -> Solution:
    """If moving one item improves a proved order, take the move and withdraw all claims."""
    if not solution.proved:
        return solution
    order = solution.order.astype(np.int64)
    moves = 0
    ranks = np.empty_like(order)
    gains = np.empty(len(order))
    while _improve(weights.rivals, order, ranks, gains):
        moves += 1
    if not moves:
        return solution
    listed = solution.orders is not None
    return replace(
        solution,
        order=order,
        lower_bound=0.0,
        proved=False,
        unique=None,
        orders=[] if listed else None,
        orders_complete=False if listed else None,
    )


@kernel
def _improve(rivals: Rivals, order: Ints, ranks: Ints, gains: Floats) -> bool:
    starts, others, wins, losses = rivals
    size = len(order)
    cost = 0.0
    whole = True
    for position in range(size):
        ranks[order[position]] = position
    for item in range(size):
        for at in range(starts[item], starts[item + 1]):
            cost += wins[at] * (ranks[others[at]] < ranks[item])
            whole &= wins[at] == int(min(wins[at], 2.0**53))
    allowed = 0.0 if whole and cost < 2.0**52 else TOLERANCE * cost
    # Items are passed in turn, and each adds its margin to the movers that have come this far.
    for direction in (1, -1):
        for turn in range(size):
            target = turn if direction > 0 else size - 1 - turn
            gains[order[target]] = 0.0
            for at in range(starts[order[target]], starts[order[target] + 1]):
                mover = others[at]
                if direction * (target - ranks[mover]) > 0:
                    gains[mover] += direction * (wins[at] - losses[at])
                    if gains[mover] > allowed:
                        for place in range(ranks[mover], target, direction):
                            order[place] = order[place + direction]
                        order[target] = mover
                        return True
    return False
