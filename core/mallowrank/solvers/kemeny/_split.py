"""Some optimal order keeps the components of the majority graph apart, and in their order."""

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel
from mallowrank.data._graph import Graph, components
from mallowrank.solvers._budget import SLICE_STEPS, Budget
from mallowrank.solvers.kemeny import _subsets


class Split:
    """A graph cut into its strongly connected components.

    `order` lists the components one after another, and a span is where one of them stands. The
    small ones are solved here. `losing` has the lesser weight of each entry's pair.
    """

    def __init__(self, graph: Graph, losing: Floats, budget: Budget) -> None:
        self.graph = graph
        self.losing = losing
        self.numbers = components(graph.starts, graph.others, graph.margins < 0)
        self.order = np.empty(graph.size, dtype=np.int64)
        self._places = np.empty(graph.size, dtype=np.int64)
        room = (graph.size // 2, 2)
        small = np.empty(room, dtype=np.int64)
        large = np.empty(room, dtype=np.int64)
        cursors = np.zeros(graph.size, dtype=np.int64)
        small_count, large_count, widest = _line_up(
            self.numbers, _subsets.MOST_ITEMS, cursors, self.order, self._places, small, large
        )
        self.small = small[:small_count]
        self.large = large[:large_count]
        self.unique = np.empty(small_count, dtype=np.int64)  # For each small one that is solved.
        self.small_cost = 0.0
        if small_count:
            self._solve_small(widest, budget)

    @property
    def has_solved_small(self) -> bool:
        return len(self.unique) == len(self.small)

    def _solve_small(self, widest: int, budget: Budget) -> None:
        graph = self.graph
        if graph.margins.dtype != np.float64:
            graph = graph._replace(margins=graph.margins.astype(np.float64))
        arrays = (self.losing, self.order, self.small, self.unique, self._places)
        scratch = _subsets.new_scratch(widest)
        done = 0
        while True:
            done, cost = _subsets.solve(graph, *arrays, scratch, done, SLICE_STEPS)
            self.small_cost += cost
            if done == len(self.small):
                return
            if budget.stopped:
                self.unique = self.unique[:done]
                return

    def part(self, span: Ints) -> tuple[Ints, Graph, Floats]:
        """A component's items in rising order, their graph, and its entries' losing weights."""
        items = np.sort(self.order[span[0] : span[1]])
        room = int((self.graph.starts[items + 1] - self.graph.starts[items]).sum())
        starts = np.zeros(len(items) + 1, dtype=np.int64)
        others = np.empty(room, dtype=np.int32)
        part = Graph(starts, others, np.empty(room, self.graph.margins.dtype))
        losing = np.zeros(room)
        count = _extract(self.graph, self.losing, items, self._places, span[0], part, losing)
        return items, Graph(starts, others[:count], part.margins[:count]), losing[:count]

    def sort_by_margins(self, span: Ints) -> None:
        """Sort a component's items by the sum of their margins, if a limit left it unsearched."""
        items, graph, _ = self.part(span)
        self.order[span[0] : span[1]] = items[graph.by_margins()]


@kernel
def _line_up(
    numbers: Ints,
    most_small: int,
    cursors: Ints,
    order: Ints,
    places: Ints,
    small: Ints,
    large: Ints,
) -> tuple[int, int, int]:
    """Sorts the items by their components, and lists the spans of more than one item.

    Returns how many are small, how many are large, and the most items in a small one.
    """
    for item in range(len(numbers)):
        cursors[numbers[item]] += 1
    first = small_count = large_count = widest = 0
    for number in range(len(cursors)):
        size = cursors[number]
        if size > max(most_small, 1):
            large[large_count, 0] = first
            large[large_count, 1] = first + size
            large_count += 1
        elif size > 1:
            small[small_count, 0] = first
            small[small_count, 1] = first + size
            small_count += 1
            widest = max(widest, size)
        cursors[number] = first
        first += size
    for item in range(len(numbers)):
        places[item] = cursors[numbers[item]]
        order[places[item]] = item
        cursors[numbers[item]] += 1
    return small_count, large_count, widest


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
