"""From a preference among arcs to an order: keep each arc in turn, unless it closes a cycle.

The order follows all kept arcs throughout. For an arc that it contradicts, whatever the head
reaches moves behind the tail (Marchetti-Spaccamela, Nanni and Rohnert, 1996).
"""

import numpy as np

from mallowrank.base._types import Bools, Ints
from mallowrank.compiled._kernel import kernel
from mallowrank.data._weights import ranks_of
from mallowrank.solvers.kemeny.sparse._cycle_separation import Paths


def keep_in_turn(paths: Paths, arcs: Ints, start: Ints, step_limit: int) -> tuple[Ints, int]:
    """Keep each of `arcs` in turn, unless it closes a cycle.

    Returns an order and the steps. It is quickest from a `start` that follows most of the arcs.
    """
    order = start.astype(np.int64)
    kept = np.zeros(paths.ends.shape[1], dtype=np.bool_)
    seen = np.full(len(order), -1)
    stack = np.empty_like(order)
    steps = _keep(paths, arcs, order, ranks_of(order), kept, seen, stack, step_limit)
    return order.astype(np.int32), steps


@kernel
def _keep(
    paths: Paths,
    arcs: Ints,
    order: Ints,
    ranks: Ints,
    kept: Bools,
    seen: Ints,
    stack: Ints,
    most: int,
) -> int:
    steps = 5 * len(arcs)
    for arc in arcs:
        tail = paths.ends[0, arc]
        head = paths.ends[1, arc]
        low = ranks[head]
        high = ranks[tail]
        if low < high:
            stack[0] = head
            seen[head] = arc
            depth = 1
            while depth and seen[tail] != arc:
                depth -= 1
                item = stack[depth]
                for at in range(paths.starts[0, item], paths.starts[0, item + 1]):
                    other = paths.links[0, at]["item"]
                    if (
                        kept[paths.links[0, at]["arc"]]
                        and ranks[other] <= high
                        and seen[other] != arc
                    ):
                        stack[depth] = other
                        seen[other] = arc
                        depth += 1
                    steps += 8
            if seen[tail] != arc:
                moved = 0
                for at in range(low, high + 1):
                    item = order[at]
                    if seen[item] == arc:
                        stack[moved] = item
                        moved += 1
                    else:
                        order[at - moved] = item
                        ranks[item] = at - moved
                for at in range(high + 1 - moved, high + 1):
                    order[at] = stack[at - (high + 1 - moved)]
                    ranks[order[at]] = at
                steps += 2 * (high - low)
            if steps > most:
                break
        kept[arc] = ranks[tail] < ranks[head]
    return steps
