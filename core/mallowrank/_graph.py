"""Strongly connected components, in an order that no arc contradicts."""

from itertools import pairwise

import numpy as np

from mallowrank._kernel import kernel
from mallowrank._types import Bools, Ints


def ordered_components(arcs: Bools) -> list[Ints]:
    """Split items so that every arc a → b stays in one component or leads to a later one.

    Where the arcs leave a choice, low item numbers come first.
    """
    size = len(arcs)
    found, ends = np.empty(size, dtype=np.int64), np.empty(size, dtype=np.int64)
    # Tarjan's method emits sinks first, so on reversed arcs it emits sources first. SciPy's
    # version does not promise an order, and importing it takes longer than most solves.
    count = _tarjan(np.ascontiguousarray(arcs.T), found, ends, np.zeros((5, size), dtype=np.int64))
    bounds = [0, *ends[:count].tolist()]
    return [
        found[first:end] if end - first == 1 else np.sort(found[first:end])
        for first, end in pairwise(bounds)
    ]


@kernel
def _tarjan(arcs: Bools, found: Ints, ends: Ints, scratch: Ints) -> int:
    size = len(arcs)
    number, low, cursor, path, stack = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    visited = stacked = emitted = components = 0
    for root in range(size):
        depth = -1 if number[root] else 0
        path[0] = root
        while depth >= 0:
            item = path[depth]
            if number[item] == 0:
                visited += 1
                number[item] = low[item] = visited
                stack[stacked] = item
                stacked += 1
            other = cursor[item]
            while other < size and not (arcs[item, other] and number[other] == 0):
                if arcs[item, other]:
                    low[item] = min(low[item], low[other])
                other += 1
            cursor[item] = other
            if other < size:
                depth += 1
                path[depth] = other
                continue
            depth -= 1
            if low[item] == number[item]:
                member = -1
                while member != item:
                    stacked -= 1
                    member = found[emitted] = stack[stacked]
                    low[member] = size + 1  # Out of reach for the items still open.
                    emitted += 1
                ends[components] = emitted
                components += 1
    return components
