"""Strongly connected components, in an order that no arc contradicts."""

import numpy as np

from mallowrank._kernel import kernel
from mallowrank._types import Bools, Ints


def components(starts: Ints, others: Ints, precedes: Bools) -> Ints:
    """Number each item's component so that every arc stays in one or leads to a later one.

    Item a has the entries `starts[a]:starts[a + 1]`, and `precedes` marks those that are an arc
    from `others` to a. Where the arcs leave a choice, low item numbers come first.
    """
    size = len(starts) - 1
    numbers = np.empty(size, dtype=np.int32)
    # Tarjan's method emits sinks first, so on reversed arcs it emits sources first. SciPy's
    # version does not promise an order, and importing it takes longer than most solves.
    _tarjan(starts, others, precedes, numbers, starts.copy(), np.zeros((4, size), dtype=np.int32))
    return numbers


def ordered_components(arcs: Bools) -> list[Ints]:
    tails, heads = np.nonzero(arcs.T)
    starts = np.searchsorted(tails, np.arange(len(arcs) + 1))
    numbers = components(starts, heads.astype(np.int32), np.ones(len(heads), dtype=bool))
    return np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))[:-1])


@kernel
def _tarjan(
    starts: Ints, others: Ints, precedes: Bools, numbers: Ints, cursor: Ints, scratch: Ints
) -> None:
    size = len(numbers)
    low, visit, path, stack = scratch[0], scratch[1], scratch[2], scratch[3]
    visited = stacked = count = 0
    for root in range(size):
        depth = -1 if low[root] else 0
        path[0] = root
        while depth >= 0:
            item = path[depth]
            if low[item] == 0:
                visited += 1
                visit[item] = low[item] = visited
                stack[stacked] = item
                stacked += 1
            at, end = cursor[item], starts[item + 1]
            while at < end and not (precedes[at] and low[others[at]] == 0):
                if precedes[at]:
                    low[item] = min(low[item], low[others[at]])
                at += 1
            cursor[item] = at
            if at < end:
                depth += 1
                path[depth] = others[at]
                continue
            depth -= 1
            if low[item] == visit[item]:
                member = -1
                while member != item:
                    stacked -= 1
                    member = stack[stacked]
                    numbers[member] = count
                    low[member] = size + 1  # Out of reach for the items still open.
                count += 1
