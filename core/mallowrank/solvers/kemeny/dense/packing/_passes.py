"""The passes over the seeds, each for its own kind of cycle.

The weight that a packing leaves also leads to better orders. An order costs at least the bound plus
what it contradicts of that weight. So arcs that are spent need not hold an item back, and a descent
on the weight that is left can move whole groups of items that single moves never would.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from mallowrank.base._types import Ints
from mallowrank.compiled._kernel import kernel
from mallowrank.compiled._random import new_stream
from mallowrank.data._graph import Graph
from mallowrank.data._weights import ranks_of
from mallowrank.solvers._budget import Budget
from mallowrank.solvers.kemeny.dense.packing._cycles import MOST_ITEMS, no_cycles
from mallowrank.solvers.kemeny.dense.packing._eviction import pack_paths, room_beside
from mallowrank.solvers.kemeny.dense.packing._triangles import pack_triangles
from mallowrank.solvers.local import neighborhood_of, settle

# From the seeds and a limit on the steps, to the seeds done, the amount packed and the steps.
_Pass = Callable[[Ints, int], tuple[int, int, int]]
# Evictions go on while a pass packs this share of the weight that the seeds have left.
_LEAST_GAIN = 0.005


def packing_bytes(size: int, arcs: int, most_kept: int) -> int:
    for_long_cycles = 7 * size**2 + 52 * most_kept if most_kept else 0
    return 4 * size**2 + 24 * arcs + for_long_cycles


class DensePacking:
    """A lower bound from short cycles, which are packed into dense margins pass by pass.

    It keeps up to `most_kept` cycles. Once it is full, it can pack only further 3-cycles.
    """

    def __init__(self, graph: Graph, order: Ints, most_kept: int) -> None:
        self.order = order
        # Rounding margins down to 31 bits keeps the bound valid.
        self.shift = max(int(graph.margins.max()).bit_length() - 31, 0)
        self._left = np.zeros((graph.size, graph.size), dtype=np.int32)
        seeds = np.empty((len(graph.others) // 2, 2), dtype=np.int32)
        seeds = seeds[: _fill(graph, ranks_of(order), self.shift, self._left, seeds)]
        spans = (seeds[:, 0] - seeds[:, 1]).astype(np.uint16 if graph.size < 2**16 else np.int32)
        self._all_seeds = seeds[np.argsort(spans, kind="stable")]
        self._seeds = self._all_seeds  # Those that had weight left when this pass began.
        self.cycles = no_cycles(most_kept)
        self.bound = 0
        self._passes = self._plan()
        self._pass: _Pass | None = next(self._passes)
        self._done = 0
        self.suggests_order = False  # For a moment, after the first pass and after the last.

    def _plan(self) -> Iterator[_Pass]:
        """Yield the passes.

        Cycles of forward arcs come first, since they spend only one seed each.
        """
        yield partial(pack_triangles, self._left, self.cycles, True)
        self.suggests_order = True
        if self.cycles.used[0] < len(self.cycles.amounts):
            yield from self._plan_long_cycles()
        yield partial(pack_triangles, self._left, self.cycles, False)
        self.suggests_order = True

    def _plan_long_cycles(self) -> Iterator[_Pass]:
        room = room_beside(self._left, self.cycles, new_stream(np.random.default_rng(0)))
        for most_arcs in range(3, MOST_ITEMS):
            yield partial(pack_paths, room, most_arcs, False)
        before = np.inf
        while 0 < (unpacked := self._unpacked()) < (1 - _LEAST_GAIN) * before:
            before = unpacked
            yield partial(pack_paths, room, 3, True)

    def _unpacked(self) -> int:
        return int(self._left[*self._seeds.T].sum())

    @property
    def is_done(self) -> bool:
        return self._pass is None

    def advance(self, step_limit: int) -> int:
        """Pack for about that many steps, and return them."""
        assert self._pass is not None
        self.suggests_order = False
        done, packed, steps = self._pass(self._seeds[self._done :], step_limit)
        self._done += done
        self.bound += packed << self.shift
        if self._done == len(self._seeds):
            self._seeds = self._all_seeds[self._left[*self._all_seeds.T] > 0]
            self._done = 0
            self._pass = next(self._passes, None)
        return steps + 10_000

    def suggested_order(self, budget: Budget) -> Ints:
        places = np.arange(len(self.order), dtype=np.int32)
        settle(neighborhood_of(self._left), places, budget)
        return self.order[places].astype(np.int32)


@kernel
def _fill(graph: Graph, ranks: Ints, shift: int, left: Ints, seeds: Ints) -> int:
    """Fill `left` by position, and `seeds` with the contradicted arcs as tail and head.

    Returns the number of seeds.
    """
    count = 0
    for item in range(len(ranks)):
        tail = ranks[item]
        for at in range(graph.starts[item], graph.starts[item + 1]):
            head = ranks[np.uint64(graph.others[at])]
            margin = graph.margins[at]
            left[tail, head] = np.sign(margin) * (abs(margin) >> shift)
            if margin > 0 and head < tail:
                seeds[count, 0] = tail
                seeds[count, 1] = head
                count += 1
    return count
