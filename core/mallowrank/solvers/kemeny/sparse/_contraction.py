"""Shrinking a sparse component, without changing its optimum.

If an item's only incoming arc weighs at least its outgoing arcs together, some optimal order has it
right behind that predecessor: moving it there contradicts nothing that was kept, or wins back more
than it loses. Likewise the other way round. Other optimal orders may be lost, so listing does not
contract.
"""

from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Ints
from mallowrank.compiled._kernel import kernel, subroutine
from mallowrank.data._graph import Graph, components
from mallowrank.data._weights import ranks_of
from mallowrank.solvers._budget import Budget

_LEAST_GAIN = 0.01  # A round that removes a smaller share of the items is not worth its pass.


class _Round(NamedTuple):
    blocks: Ints  # The merged item that each item went into.
    depths: Ints  # Its place in there.
    parts: Ints  # The component of each block. Arcs between components are dropped.


class Contraction:
    def __init__(self, graph: Graph, budget: Budget) -> None:
        self.graph = graph
        self._rounds = list[_Round]()
        direction = 1
        idle = 0
        while idle < 2 and len(self.graph.others) and not budget.stopped:
            idle = 0 if self._merge(direction) else idle + 1
            budget.steps += 20 * len(self.graph.others)
            direction = -direction

    def expand(self, order: Ints) -> Ints:
        """An order of the original items, whose cost is that of `order` plus a constant."""
        for blocks, depths, parts in reversed(self._rounds):
            order = np.lexsort((depths, ranks_of(order)[blocks], parts[blocks]))
        return order

    def _merge(self, direction: int) -> bool:
        graph = self.graph
        size = self.graph.size
        roots = np.arange(size, dtype=np.int32)
        depths = np.zeros(size, dtype=np.int32)
        merged = _attach(graph, direction, roots, depths)
        if merged <= _LEAST_GAIN * np.count_nonzero(np.diff(graph.starts)):
            return False
        blocks = (np.cumsum(roots == np.arange(size), dtype=np.int32) - 1)[roots]
        joined = regrouped(graph, blocks, np.zeros(size - merged, dtype=np.int32))
        parts = components(joined.starts, joined.others, joined.margins < 0)
        self.graph = regrouped(joined, np.arange(joined.size, dtype=np.int32), parts)
        self._rounds.append(_Round(blocks, direction * depths, parts))
        return True


def regrouped(graph: Graph, blocks: Ints, parts: Ints) -> Graph:
    """The margins between blocks of one part, added up."""
    starts = np.zeros(len(parts) + 1, dtype=np.int64)
    new = Graph(starts, np.empty_like(graph.others), np.empty_like(graph.margins))
    members = np.argsort(blocks, kind="stable")
    _regroup(graph, blocks, parts, members, np.full(len(parts), -1), new)
    return Graph(starts, new.others[: starts[-1]], new.margins[: starts[-1]])


@subroutine
def _root_of(roots: Ints, depths: Ints, item: int) -> int:
    """Find an item's root, and halve the path on the way.

    `depths` counts from the item that `roots` names.
    """
    while roots[item] != item:
        above = roots[item]
        depths[item] += depths[above]
        roots[item] = roots[above]
        item = roots[item]
    return item


@kernel
def _attach(graph: Graph, direction: int, roots: Ints, depths: Ints) -> int:
    """Attach each item that can be merged to its parent, and return how many there are.

    All go at once, since merging one item never takes the right to merge from another.
    """
    merged = 0
    for item in range(len(roots)):
        net = arcs_in = parent = 0
        for at in range(graph.starts[item], graph.starts[item + 1]):
            net += direction * graph.margins[at]
            if direction * graph.margins[at] < 0:
                arcs_in = arcs_in + 1
                parent = graph.others[at]
        if arcs_in == 1 and net <= 0 and _root_of(roots, depths, parent) != item:
            roots[item] = parent
            depths[item] = 1
            merged += 1
    for item in range(len(roots)):
        while roots[roots[item]] != roots[item]:
            _root_of(roots, depths, item)
    return merged


@kernel
def _regroup(
    graph: Graph, blocks: Ints, parts: Ints, members: Ints, seen: Ints, new: Graph
) -> None:
    count = first = 0
    for turn, item in enumerate(members):
        block = blocks[item]
        for at in range(graph.starts[item], graph.starts[item + 1]):
            other = blocks[graph.others[at]]
            if other != block and parts[other] == parts[block]:
                if seen[other] < 0:
                    seen[other] = count
                    new.others[count] = other
                    new.margins[count] = 0
                    count += 1
                new.margins[seen[other]] += graph.margins[at]
        if turn + 1 == len(members) or blocks[members[turn + 1]] != block:
            for at in range(first, count):
                seen[new.others[at]] = -1
                new.others[first] = new.others[at]
                new.margins[first] = new.margins[at]
                first += new.margins[first] != 0
            count = new.starts[block + 1] = first
