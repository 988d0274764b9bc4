"""Some optimal order keeps the components of the majority graph apart, and in their order."""

import numpy as np

from mallowrank._graph import Graph, components
from mallowrank._types import Floats, Ints
from mallowrank.compiled._kernel import kernel
from mallowrank.data._weights import ranks_of
from mallowrank.solvers._budget import SLICE_STEPS, Budget
from mallowrank.solvers.exact import _subsets


class Split:
    """`order` lists the components one after another, and a span is where one of them stands.

    The small ones are solved here. `losing` has the lesser weight of each entry's pair.
    """

    def __init__(self, graph: Graph, losing: Floats, budget: Budget) -> None:
        self.graph, self.losing = graph, losing
        self.numbers = components(graph.starts, graph.others, graph.margins < 0)
        self.order = self.numbers.argsort(kind="stable")
        self.small = self.large = np.empty((0, 2), dtype=np.int64)
        self.unique = np.empty(0, dtype=np.int64)  # For each small component that is solved.
        self.small_cost = 0.0
        sizes = np.bincount(self.numbers)
        if len(sizes) < graph.size:
            self._places, ends = ranks_of(self.order), sizes.cumsum()
            spans, is_large = np.array([ends - sizes, ends]).T, sizes > max(_subsets.MOST_ITEMS, 1)
            self.small, self.large = spans[(sizes > 1) & ~is_large], spans[is_large]
            if len(self.small):
                self._solve_small(budget)

    @property
    def has_solved_small(self) -> bool:
        return len(self.unique) == len(self.small)

    def _solve_small(self, budget: Budget) -> None:
        spans, sizes = np.ascontiguousarray(self.small), self.small[:, 1] - self.small[:, 0]
        steps, scratch = (sizes << sizes).cumsum(), _subsets.new_scratch(int(sizes.max()))
        graph = self.graph._replace(margins=self.graph.margins.astype(np.float64, copy=False))
        unique, done = np.empty(len(spans), dtype=np.int64), 0
        while done < len(spans) and not (done and budget.stopped):
            end = int(steps.searchsorted(steps[done] + SLICE_STEPS))
            self.small_cost += _subsets.solve(
                graph,
                self.losing,
                self.order,
                spans[done:end],
                unique[done:end],
                self._places,
                scratch,
            )
            done = end
        self.unique = unique[:done]

    def part(self, span: Ints) -> tuple[Ints, Graph, Floats]:
        """A component's items in rising order, their graph, and its entries' losing weights."""
        items = np.sort(self.order[span[0] : span[1]])
        room = int((self.graph.starts[items + 1] - self.graph.starts[items]).sum())
        starts, others = np.zeros(len(items) + 1, dtype=np.int64), np.empty(room, dtype=np.int32)
        part, losing = (
            Graph(starts, others, np.empty(room, self.graph.margins.dtype)),
            np.zeros(room),
        )
        count = _extract(self.graph, self.losing, items, self._places, span[0], part, losing)
        return items, Graph(starts, others[:count], part.margins[:count]), losing[:count]

    def sort_by_margins(self, span: Ints) -> None:
        """For a component that a limit left untouched."""
        items, graph, _ = self.part(span)
        self.order[span[0] : span[1]] = items[graph.by_margins()]


@kernel
def _extract(
    graph: Graph, losing: Floats, items: Ints, places: Ints, first: int, part: Graph, kept: Floats
) -> int:
    count = 0
    for number, item in enumerate(items):
        for at in range(graph.starts[item], graph.starts[item + 1]):
            other = part.others[count] = places[np.uint64(graph.others[at])] - first
            part.margins[count] = graph.margins[at]
            if kept[count] != losing[at]:  # Zeros that are never written take no memory.
                kept[count] = losing[at]
            count += (other >= 0) & (other < len(items)) & (graph.margins[at] != 0)
        part.starts[number + 1] = count
    return count
