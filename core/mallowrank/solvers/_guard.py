"""A last check of every proof, on the weights as they were given.

It shares neither the solvers' whole margins nor their tolerances, so a fault there shows here.
"""

from dataclasses import replace

from mallowrank._kernel import kernel
from mallowrank._types import Floats, Ints
from mallowrank.solvers._task import Outcome

TOLERANCE = 1e-10  # Of the cost, unless the weights are whole.


def guarded(weights: Floats, outcome: Outcome) -> Outcome:
    """If moving one item improves a proved order, take the move and withdraw all claims."""
    if not outcome.proved:
        return outcome
    order = outcome.order.astype("int64")
    if not _improve(weights, order):
        return outcome
    while _improve(weights, order):
        pass
    listed = outcome.orders is not None
    return replace(
        outcome,
        order=order,
        lower_bound=0.0,
        proved=False,
        unique=None,
        orders=[] if listed else None,
        orders_complete=False if listed else None,
    )


@kernel
def _improve(weights: Floats, order: Ints) -> bool:
    size, cost, whole = len(order), 0.0, True
    for at in range(size):
        for other in range(size):
            weight = weights[order[at], order[other]]
            cost += weight if other < at else 0.0
            whole &= weight == int(min(weight, 2.0**53))
    allowed = 0.0 if whole and cost < 2.0**52 else TOLERANCE * cost
    for source in range(size):
        item = order[source]
        for direction in (-1, 1):
            gain, target = 0.0, source + direction
            while 0 <= target < size:
                gain += direction * (weights[order[target], item] - weights[item, order[target]])
                if gain > allowed:
                    for at in range(source, target, direction):
                        order[at] = order[at + direction]
                    order[target] = item
                    return True
                target += direction
    return False
