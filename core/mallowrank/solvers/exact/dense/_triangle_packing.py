"""A quick lower bound for dense subproblems: 3-cycles packed greedily into the margins.

`sparse/_cycle_packing` says why a packing is a bound. Here each arc that a good order contradicts
takes the third item that leaves most room, first from between its two ends and then from anywhere.
"""

from typing import Any, NamedTuple

import numpy as np

from mallowrank._graph import Graph
from mallowrank._types import Ints
from mallowrank.compiled._kernel import kernel, step, wide
from mallowrank.data._weights import ranks_of

_PACKED = np.dtype([("head", "i4"), ("middle", "i4"), ("tail", "i4"), ("amount", "i4")])
_CHUNK = 128  # Third items are looked through so many at a time, in vector registers.


class Triangles(NamedTuple):
    """Those that there was room to keep. Each is head → middle → tail → head, by position."""

    packed: Any
    used: Ints


def packing_bytes(size: int, arcs: int) -> int:
    return 4 * size**2 + 24 * arcs


class TrianglePacking:
    def __init__(self, graph: Graph, order: Ints, most_kept: int) -> None:
        self.order, size = order, graph.size
        # Rounding margins down to 31 bits keeps the bound valid.
        self.shift = max(int(graph.margins.max()).bit_length() - 31, 0)
        self._left = np.zeros((size, size), dtype=np.int32)
        seeds = np.empty((len(graph.others) // 2, 2), dtype=np.int32)
        seeds = seeds[: _fill(graph, ranks_of(order), self.shift, self._left, seeds)]
        spans = (seeds[:, 0] - seeds[:, 1]).astype(np.uint16 if size < 2**16 else np.int32)
        self._seeds = seeds[np.argsort(spans, kind="stable")]
        self.triangles = Triangles(np.empty(most_kept, dtype=_PACKED), np.zeros(1, dtype=np.int64))
        self._passes, self._done, self.bound = [True, False], 0, 0

    @property
    def is_done(self) -> bool:
        return not self._passes

    def advance(self, step_limit: int) -> int:
        """Pack for about that many steps, and return them."""
        seeds = self._seeds[self._done :]
        done, packed, steps = _pack(self._left, self.triangles, seeds, self._passes[0], step_limit)
        self._done, self.bound = self._done + done, self.bound + (packed << self.shift)
        if done == len(seeds):
            self._done = 0
            del self._passes[0]
        return steps + 10_000


@kernel
def _fill(graph: Graph, ranks: Ints, shift: int, left: Ints, seeds: Ints) -> int:
    """The matrix by position, and the contradicted arcs as tail and head. Returns their number."""
    count = 0
    for item in range(len(ranks)):
        tail = ranks[item]
        for at in range(graph.starts[item], graph.starts[item + 1]):
            head, margin = ranks[np.uint64(graph.others[at])], graph.margins[at]
            left[tail, head] = np.sign(margin) * (abs(margin) >> shift)
            if margin > 0 and head < tail:
                seeds[count, 0], seeds[count, 1] = tail, head
                count += 1
    return count


@step
def _most_room(from_head: Ints, from_tail: Ints) -> int:
    most = np.int32(0)
    for at in range(len(from_head)):
        most = max(most, min(from_head[at], np.int32(-from_tail[at])))
    return wide(most)


@kernel
def _pack(
    left: Ints, kept: Triangles, seeds: Ints, is_between: bool, step_limit: int
) -> tuple[int, int, int]:
    """Returns the seeds done, the amount packed and the steps."""
    done = packed = steps = 0
    while done < len(seeds) and steps < step_limit:
        tail, head = wide(seeds[done, 0]), wide(seeds[done, 1])
        wanted, room, middle = wide(left[tail, head]), 0, 0
        low, high = (head + 1, tail) if is_between else (0, len(left))
        while room < wanted and low < high:
            end = min(low + _CHUNK, high)
            most = _most_room(left[head][low:end], left[tail][low:end])
            if most > room:
                room, middle = most, low
            low, steps = end, steps + _CHUNK // 3
        steps += 60
        if room == 0:
            done += 1
            continue
        while left[head, middle] < room or -left[tail, middle] < room:
            middle += 1
        amount = min(room, wanted)
        winner, loser, third = head, middle, tail
        for _ in range(3):
            left[winner, loser] -= amount
            left[loser, winner] += amount
            winner, loser, third = loser, third, winner
        packed, steps = packed + amount, steps + 200
        if kept.used[0] < len(kept.packed):
            triangle = kept.packed[kept.used[0]]
            triangle.head, triangle.middle, triangle.tail = head, middle, tail
            triangle.amount = amount
            kept.used[0] += 1
    return done, packed, steps
