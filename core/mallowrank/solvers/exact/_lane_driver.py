"""The memory of a `_lane_search`, and its view from Python."""

import numpy as np

from mallowrank._types import Ints
from mallowrank.solvers.exact import _lane_search as search
from mallowrank.solvers.exact._branching import new_shortlist
from mallowrank.solvers.exact._lane_relaxation import new_lane_relaxation
from mallowrank.solvers.exact._relaxation import Relaxation
from mallowrank.solvers.exact._tree import Node
from mallowrank.solvers.exact._vectors import LANES

_MULTIPLIERS_PER_PAIR = 3
_STORED_NODES = 1024
_SCALE = 1.4  # Of the typical margin.


def lanes_fit(size: int, memory: float) -> bool:
    by_node = size * size // 2 * (8 + _MULTIPLIERS_PER_PAIR * search.MULTIPLIER.itemsize)
    return size <= search.MOST_ITEMS and _STORED_NODES * by_node + 20 * size**3 < memory


class LaneDriver:
    def __init__(self, lp: Relaxation, typical: float) -> None:
        size, pairs, rows = len(lp.offsets), len(lp.cost), _STORED_NODES
        self._lp, self._shortlist = new_lane_relaxation(lp, _SCALE * typical), new_shortlist(size)
        self._search = search.Lanes(
            np.zeros(LANES, dtype=search.LANE),
            np.zeros((LANES, size), dtype=np.int64),
            np.zeros(LANES, dtype=np.int64),
            np.empty(pairs),
            np.empty(pairs),
            np.zeros((size, size), dtype=np.float32),
            np.zeros(1, dtype=search.STATE),
        )
        self._store = search.Store(
            np.arange(rows),
            np.empty(rows),
            np.empty(rows),
            np.empty((rows, size), dtype=np.int64),
            np.empty((rows, pairs), dtype=np.float32),
            np.empty((rows, pairs), dtype=np.float32),
            np.empty((rows, _MULTIPLIERS_PER_PAIR * pairs), dtype=search.MULTIPLIER),
            np.empty(rows, dtype=np.int64),
        )
        self.state = self._search.state[0]

    def advance(self, cutoff: int, step_limit: int) -> tuple[int, list[Node]]:
        """The steps, and the nodes that the lanes cannot close or have no room for."""
        self.state["cutoff"] = cutoff
        steps = search.advance(self._search, self._lp, self._store, self._shortlist, step_limit)
        returned = []
        for lane in np.flatnonzero(self._search.handed_back):
            node = self._search.lanes[lane]
            returned.append(_node(node["bound"], node["share"], self._search.after[lane]))
            node["busy"] = self._search.handed_back[lane] = False
        while self.stored + LANES > _STORED_NODES:
            returned.append(self._remove(self.stored - 1))
        return steps, returned

    @property
    def stored(self) -> int:
        return int(self.state["stored"])

    @property
    def has_room(self) -> bool:
        return 2 * self.stored < _STORED_NODES

    @property
    def open_bounds(self) -> list[float]:
        lanes, stored = self._search.lanes, self._store.bounds[self._store.slots[: self.stored]]
        return [*lanes["bound"][lanes["busy"] > 0].tolist(), *np.sort(stored)[:1].tolist()]

    def take(self, node: Node) -> None:
        store, slot, size = self._store, self._store.slots[self.stored], len(node.fixed)
        store.bounds[slot], store.shares[slot] = node.bound, node.share
        bits = 1 << np.arange(size)
        store.after[slot] = node.fixed @ bits - bits
        store.centers[slot], store.counts[slot] = 1.0, search.COLD
        store.points[slot] = 1 - self._lp.shape * self._lp.cost / self._lp.scale
        self.state["stored"] += 1

    def give(self) -> Node:
        """The stored node with the least bound, which promises the most work."""
        return self._remove(int(self._store.bounds[self._store.slots[: self.stored]].argmin()))

    def _remove(self, at: int) -> Node:
        store, slot = self._store, self._store.slots[at]
        store.slots[at : self.stored] = np.roll(store.slots[at : self.stored], -1)
        self.state["stored"] -= 1
        return _node(store.bounds[slot], store.shares[slot], store.after[slot])


def _node(bound: float, share: float, after: Ints) -> Node:
    items = np.arange(len(after))
    before = (after | 1 << items)[:, None] >> items & 1
    return Node(float(bound), float(share), before.astype(np.uint8))
