"""Margins on adjacency lists, and connected components."""

from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Bools, Ints, Numbers
from mallowrank.compiled._kernel import kernel

_FEWEST_ENTRIES_BY_ROW = 500  # Longer rows are copied one by one, which needs no index for them.


class Graph(NamedTuple):
    """Margins on adjacency lists.

    Item a has the entries `starts[a]:starts[a + 1]`, and each pair stands at both its items. A
    positive margin is an arc from a to the other, and a negative one an arc the other way.
    """

    starts: Ints  # int64
    others: Ints  # int32
    margins: Numbers

    @classmethod
    def of_matrix(cls, margins: Numbers) -> "Graph":
        """Make a graph with an entry for each cell of the matrix that is not 0."""
        owners, others = np.nonzero(margins)
        starts = np.searchsorted(owners, np.arange(len(margins) + 1))
        return cls(starts, others.astype(np.int32), margins[owners, others])

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    @property
    def owners(self) -> Ints:
        """The a of each entry."""
        return np.repeat(np.arange(self.size, dtype=np.int32), np.diff(self.starts))

    def matrix(self, dtype: type | None = None) -> Numbers:
        matrix = np.zeros((self.size, self.size), dtype=dtype or self.margins.dtype)
        if len(self.others) < _FEWEST_ENTRIES_BY_ROW * self.size:
            matrix[self.owners, self.others] = self.margins
            return matrix
        for row, first, end in zip(matrix, self.starts, self.starts[1:], strict=False):
            row[self.others[first:end]] = self.margins[first:end]
        return matrix

    def by_margins(self) -> Ints:
        """The items, sorted by the sum of their margins."""
        sums = np.zeros(self.size)
        has_entries = np.diff(self.starts) > 0
        sums[has_entries] = np.add.reduceat(self.margins, self.starts[:-1][has_entries])
        return np.argsort(-sums, kind="stable")

    def cost(self, order: Ints) -> int:
        """The sum of the margins that `order` contradicts. They must be whole numbers."""
        return _contradicted(
            *self, np.ascontiguousarray(order, np.int32), np.empty(len(order), np.int32)
        )


@kernel
def _contradicted(starts: Ints, others: Ints, margins: Ints, order: Ints, ranks: Ints) -> int:
    for position in range(len(order)):
        ranks[order[position]] = position
    total = 0
    for item in range(len(ranks)):
        for at in range(np.uint64(starts[item]), np.uint64(starts[item + 1])):
            total += max(margins[at], 0) * (ranks[np.uint64(others[at])] < ranks[item])
    return total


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


def linked_groups(firsts: Ints, seconds: Ints, size: int) -> Ints:
    """Number the groups of items that these pairs connect, from 0 and the largest first."""
    roots = np.arange(size)
    _unite(firsts, seconds, roots)
    _, groups, sizes = np.unique(roots, return_inverse=True, return_counts=True)
    return np.argsort(np.argsort(-sizes, kind="stable"))[groups]


@kernel
def _unite(firsts: Ints, seconds: Ints, roots: Ints) -> None:
    """Set each item's root to the lowest item of its group, by union-find with path halving."""
    for at in range(len(firsts)):
        first = roots[firsts[at]]
        second = roots[seconds[at]]
        while roots[first] != first:
            roots[first] = roots[roots[first]]
            first = roots[first]
        while roots[second] != second:
            roots[second] = roots[roots[second]]
            second = roots[second]
        roots[max(first, second)] = min(first, second)
    for item in range(len(roots)):
        roots[item] = roots[roots[item]]


@kernel
def _tarjan(
    starts: Ints, others: Ints, precedes: Bools, numbers: Ints, cursor: Ints, scratch: Ints
) -> None:
    size = len(numbers)
    low = scratch[0]
    visit = scratch[1]
    path = scratch[2]
    stack = scratch[3]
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
            at = cursor[item]
            end = starts[item + 1]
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
