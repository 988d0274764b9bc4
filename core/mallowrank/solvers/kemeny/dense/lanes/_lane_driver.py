"""The memory of a `_lane_search`, and its view from Python."""

import math

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.solvers.kemeny._tree import Node
from mallowrank.solvers.kemeny.dense._branching import new_shortlist
from mallowrank.solvers.kemeny.dense._relaxation import Relaxation
from mallowrank.solvers.kemeny.dense.lanes import _lane_search as search
from mallowrank.solvers.kemeny.dense.lanes import _lane_store as waiting
from mallowrank.solvers.kemeny.dense.lanes._lane_relaxation import ONE, new_lane_relaxation
from mallowrank.solvers.kemeny.dense.lanes._vectors import LANES, lane_rows

_MULTIPLIERS_PER_PAIR = 2.5
_STORED_NODES = 8192
_WARM_STARTS = 768
_WIDTH = 1.4  # The reduced cost that moves x from 0 to 1, over the typical multiplier.
_PRIOR_WIDTHS = 100  # A branch yields the mean of all, until it has promised about this much.


def bytes_needed(size: int) -> float:
    """The memory that the lanes need, which is infinite for more items than they take."""
    by_start = size * size // 2 * (4 + _MULTIPLIERS_PER_PAIR * waiting.MULTIPLIER.itemsize)
    stored = _WARM_STARTS * by_start + _STORED_NODES * (waiting.NODE.itemsize + 8 + 8 * size)
    return stored + 20 * size**3 if size <= search.MOST_ITEMS else math.inf


def unit_for(lp: Relaxation) -> float:
    """The cost that 1 stands for in the lanes' whole multipliers.

    It comes from the multipliers of `lp`, weighted by size, so that they fit however uneven the
    margins are.
    """
    sizes = np.abs(lp.triangles["y"][: lp.state[0]["count"]])
    typical = np.average(sizes, weights=sizes) if sizes.any() else lp.state[0]["scale"]
    return float(_WIDTH * typical / ONE)


class LaneDriver:
    def __init__(self, lp: Relaxation, unit: float) -> None:
        size = len(lp.offsets)
        pairs = len(lp.cost)
        rows = _STORED_NODES
        starts = _WARM_STARTS
        self._lp = new_lane_relaxation(lp, unit)
        self.unit = unit
        self._shortlist = new_shortlist(size)
        self._search = search.Lanes(
            nodes=np.zeros(LANES, dtype=waiting.NODE),
            after=np.zeros((LANES, size), dtype=np.int64),
            busy=lane_rows(1),
            handed_back=np.zeros(LANES, dtype=np.int64),
            history=np.zeros((size, size, 2)),
            center=np.empty(pairs),
            carried=np.empty(pairs),
            ahead=np.zeros((size, size), dtype=np.float32),
            state=np.zeros(1, dtype=search.STATE),
        )
        self._store = waiting.Store(
            slots=np.arange(rows),
            nodes=np.zeros(rows, dtype=waiting.NODE),
            after=np.empty((rows, size), dtype=np.int64),
            free_starts=np.arange(starts),
            centers=np.empty((starts, pairs), dtype=np.int16),
            points=np.empty((starts, pairs), dtype=np.int16),
            multipliers=np.empty((starts, int(_MULTIPLIERS_PER_PAIR * pairs)), waiting.MULTIPLIER),
            lengths=np.empty(starts, dtype=np.int64),
            counts=np.zeros(1, dtype=waiting.COUNTS),
        )
        self._counts = self._store.counts[0]
        self._counts["free_starts"] = starts
        self.state = self._search.state[0]
        self.history = self._search.history
        self._pooled = self.history.copy()

    def advance(self, cutoff: int, step_limit: int) -> tuple[int, list[Node]]:
        """Search for about `step_limit` steps.

        Returns the steps, and the nodes that the lanes cannot close or have no room for.
        """
        lanes = self._search
        self.state["cutoff"] = cutoff
        self._update_yields()
        steps = search.advance(lanes, self._lp, self._store, self._shortlist, step_limit)
        returned = []
        for lane in np.flatnonzero(lanes.handed_back):
            returned.append(_node(lanes.nodes[lane], lanes.after[lane]))
            lanes.busy[0, lane] = lanes.handed_back[lane] = False
        while self.stored + waiting.ROOM_FOR_A_ROUND > _STORED_NODES:
            returned.append(self._remove(self.stored - 1))
        return steps, returned

    def _update_yields(self) -> None:
        """Pseudo-costs: correct the score of each branch by what it has gained so far."""
        gained = self.history[..., 0]
        promised = self.history[..., 1]
        if total := gained.sum():
            prior = _PRIOR_WIDTHS * ONE * self.unit
            as_promise = gained * (promised.sum() / total)
            self._shortlist.yields[:] = (as_promise + prior) / (promised + prior)

    def pool_history(self, pool: Floats) -> None:
        """Add what was learnt since the last time, and learn all that the pool holds."""
        pool += self.history - self._pooled
        self.history[:] = self._pooled[:] = pool

    @property
    def stored(self) -> int:
        return int(self._counts["stored"])

    @property
    def has_room(self) -> bool:
        return self.stored + 2 * waiting.ROOM_FOR_A_ROUND < _STORED_NODES

    @property
    def _stored_bounds(self) -> Floats:
        return self._store.nodes["bound"][self._store.slots[: self.stored]]

    @property
    def open_bounds(self) -> list[float]:
        in_lanes = self._search.nodes["bound"][self._search.busy[0] > 0]
        return in_lanes.tolist() + ([float(self._stored_bounds.min())] if self.stored else [])

    @property
    def has_work(self) -> bool:
        return bool(self.stored or self._search.busy.any())

    def take(self, node: Node) -> None:
        slot = self._store.slots[self.stored]
        bits = 1 << np.arange(len(node.fixed))
        record = self._store.nodes[slot]
        record["bound"] = record["inherited"] = record["earlier"] = node.bound
        record["share"] = node.share
        record["start"] = waiting.COLD
        record["first"] = record["second"] = waiting.NO_BRANCH
        self._store.after[slot] = node.fixed @ bits - bits
        self._counts["stored"] += 1

    def give(self) -> Node:
        """Remove and return the stored node with the least bound, which promises the most work."""
        return self._remove(int(self._stored_bounds.argmin()))

    def _remove(self, at: int) -> Node:
        slot = waiting.remove(self._store, at)
        return _node(self._store.nodes[slot], self._store.after[slot])


def _node(record: np.void, after: Ints) -> Node:
    items = np.arange(len(after))
    before = (after | 1 << items)[:, None] >> items & 1
    if record["first"] != waiting.NO_BRANCH:
        before |= np.outer(before[:, record["first"]], before[record["second"]])
    return Node(float(record["bound"]), float(record["share"]), before.astype(np.uint8))
