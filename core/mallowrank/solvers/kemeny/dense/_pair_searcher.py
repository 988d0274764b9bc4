"""A searcher for dense components, which branches on pairs: depth-first, and then in lanes."""

import heapq
from typing import Self

import numpy as np

from mallowrank.base._types import Ints
from mallowrank.solvers.kemeny._tree import Node, Searcher
from mallowrank.solvers.kemeny.dense import _branching, _depth_first, _relaxation
from mallowrank.solvers.kemeny.dense._widening import widenings_due
from mallowrank.solvers.kemeny.dense.lanes import _lane_driver
from mallowrank.solvers.kemeny.dense.packing import DensePacking, as_triangles
from mallowrank.solvers.local import neighborhood_of

_BYTES_PER_PAIR = _relaxation.BYTES_PER_PAIR + _branching.BYTES_PER_PAIR + 100
MOST_TRIANGLES = 1_000_000  # More would make one sweep too long for a time limit.
_MOST_WARM_STARTS = 64
_NODES_BEFORE_LANES = 25  # A smaller tree cannot fill the lanes.
_NODES_BETWEEN_REVIEWS = 200
_HOPELESS_SHARE = 1e-5  # Of the tree, closed between two reviews.
_MOST_WAITING = 4000
_SPARE_NODES = 8


def bytes_needed(size: int) -> int:
    """The memory that a searcher needs.

    Half is for the pairs, and the rest for triangles and warm starts.
    """
    return size * (size - 1) * _BYTES_PER_PAIR


def bytes_with_lanes(size: int) -> float:
    return bytes_needed(size) + 2 * _lane_driver.bytes_needed(size)


class PairSearcher(Searcher):
    """Searches for orders that cost at most the best known, plus `slack`, less `tolerance` of it.

    With `listing` = 0 it keeps the best that it finds. Otherwise it lists up to that many.
    It starts with no node: give it `root()`.
    """

    def __init__(
        self,
        margins: Ints,
        order: Ints,
        memory: float,
        stream: Ints,
        *,
        slack: int = -1,
        listing: int = 0,
        tolerance: float = 0.0,
    ) -> None:
        super().__init__()
        # The relaxation is fastest when the items are numbered in a good order.
        self._items = order = order.astype(np.int32)
        margins = margins.take(order, 0).take(order, 1)
        size = len(order)
        pairs = size * (size - 1) // 2
        sixth = min(memory, 2**32) / 6
        room = int(sixth / _relaxation.TRIANGLE.itemsize)
        self._lp = _relaxation.new_relaxation(
            margins, min(pairs * size, MOST_TRIANGLES, room), stream
        )
        self._fixings = _branching.no_fixings(size)
        self._near = neighborhood_of(margins)
        warm_starts = min(int(sixth / (4 * pairs)), _MOST_WARM_STARTS)
        self._prover = _depth_first.Prover(
            margins,
            best=np.arange(size, dtype=np.int32),
            trial=np.arange(size, dtype=np.int32),
            found=np.empty((min(listing, max(room * 6 // size, 1)), size), dtype=np.int32),
            frames=np.empty(pairs, dtype=_depth_first.FRAME),
            saved_centers=np.empty((warm_starts, pairs), dtype=np.float32),
            saved_triangles=np.empty(min(room, 256 * pairs), dtype=_relaxation.TRIANGLE),
            state=np.zeros(1, dtype=_depth_first.STATE),
        )
        self._state = state = self._prover.state[0]
        state["best"] = _depth_first.margin_cost(margins, self._prover.best)
        state["slack"] = slack
        state["done"] = True
        state["tolerance"] = tolerance
        state["typical"] = self._lp.state[0]["scale"]
        self._memory = sixth
        self._listing = listing
        self._lanes_fit = memory >= bytes_with_lanes(size)
        self._lanes: _lane_driver.LaneDriver | None = None
        self._reviewed_at = self._widened = self._widenings = 0
        self._closed_at_review = 0.0

    def start_from(self, packing: DensePacking) -> None:
        """Start the relaxation from a packing, whose cycles become rows.

        The searcher must be made with the packing's order.
        """
        lp = self._lp
        items, amounts = (each[: len(lp.triangles)] for each in as_triangles(packing.cycles))
        i, j, k = np.sort(items, axis=1).T
        rows = lp.triangles[: len(items)]
        rows["ij"] = lp.offsets[i] + j
        rows["jk"] = lp.offsets[j] + k
        rows["ik"] = lp.offsets[i] + k
        # A cycle that runs i → j → k presses on its row's upper side, and any other on the lower.
        rows["y"] = np.where(items[:, 1] == j, 1, -1) * 2.0**packing.shift * amounts
        lp.state[0]["count"] = len(items)

    def root(self) -> Node:
        return Node(0.0, 1.0, np.eye(len(self._items), dtype=np.uint8))

    def advance(self, best: Ints, best_cost: int, step_limit: int) -> int:
        state = self._state
        steps = 0
        state["best"] = min(best_cost, state["best"])
        while steps < step_limit and not self.is_full:
            if state["done"] and self.waiting:
                node = heapq.heappop(self.waiting)
                _depth_first.begin(self._prover, self._lp, self._fixings, node.fixed)
                state["bound"] = node.bound
                state["share"] = node.share
            if not state["done"]:
                limit = 1 if self._widenings else step_limit - steps
                steps += _depth_first.advance(
                    self._prover, self._lp, self._fixings, self._near, limit
                )
                if self._widenings and state["depth"]:
                    self._widenings -= 1
                    self._unwind()
            elif self._lanes and self._lanes.has_work:
                cutoff = _depth_first.cutoff_of(self._prover)
                spent, returned = self._lanes.advance(cutoff, step_limit - steps)
                steps += spent
                for node in returned:
                    super().take(node)
            else:
                break
        if not self._listing:
            self._spread_work()
        return steps

    def _spread_work(self) -> None:
        expanded = self._state["expanded"]
        is_long = expanded >= _NODES_BEFORE_LANES and not self._state["done"]
        if is_long and self._lanes_fit and not self._lanes:
            self._lanes = _lane_driver.LaneDriver(self._lp, _lane_driver.unit_for(self._lp))
        if self._lanes:
            while self._lanes.has_room and (node := self._detach()):
                self._lanes.take(node)
        elif expanded >= self._reviewed_at + _NODES_BETWEEN_REVIEWS:
            self._review(expanded)

    def _review(self, expanded: int) -> None:
        """Widen the tree if no end is in sight. Otherwise move one shallow branch to the heap.

        Without lanes a widening costs about eight nodes, which would slow down a proof by a fifth.
        """
        state = self._state
        due = widenings_due(expanded, self._widened)
        most = min(_MOST_WAITING, self._memory / len(self._items) ** 2)
        if len(self.waiting) + state["depth"] + due < most:
            if state["closed"] - self._closed_at_review < _HOPELESS_SHARE:
                self._widenings = due
            elif node := self._detach():
                self.take(node)
        self._reviewed_at = expanded + self._widenings
        self._widened = self._widened + due
        self._closed_at_review = state["closed"]

    def _unwind(self) -> None:
        """Put the whole stack on the heap, and the current node too."""
        state = self._state
        while node := self._detach():
            self.take(node)
        self.take(Node(float(state["bound"]), float(state["share"]), self._fixings.before.copy()))
        state["depth"] = 0
        state["pooled"] = 0
        state["done"] = True

    def _detach(self) -> Node | None:
        """Take the shallowest open branch off the stack."""
        frames = self._prover.frames[: self._state["depth"]]
        still_open = np.flatnonzero(frames["bound"] < np.inf)
        if len(still_open) == 0:
            return None
        frame = frames[still_open[0]]
        before = self.root().fixed
        before[*self._fixings.trail[: frame["trail_length"]].T] = 1
        before |= np.outer(before[:, frame["second"]], before[frame["first"]])
        node = Node(float(frame["bound"]), float(frame["share"]), before)
        frame["bound"] = np.inf
        frame["share"] = 0.0
        return node

    def confer(self, first: Self) -> None:
        if first._lanes and self._lanes_fit:
            self._lanes = self._lanes or _lane_driver.LaneDriver(self._lp, first._lanes.unit)
            self._lanes.pool_history(first._lanes.history)

    def give(self) -> Node | None:
        if self._lanes:
            return self._lanes.give() if self._lanes.stored > 2 * _SPARE_NODES else None
        return super().give() or self._detach()

    def take(self, node: Node) -> None:
        if self._lanes and self._lanes.has_room:
            self._lanes.take(node)
        else:
            super().take(node)

    @property
    def is_short_of_work(self) -> bool:
        if self._lanes:
            return self._lanes.stored < _SPARE_NODES
        return not self.waiting and self._state["depth"] < 3

    @property
    def order(self) -> Ints:
        return self._items[self._prover.best]

    @property
    def found(self) -> list[Ints]:
        return list(self._items[self._prover.found[: self._state["found"]]])

    @property
    def is_full(self) -> bool:
        return bool(self._listing and self._state["found"] == len(self._prover.found))

    @property
    def open_bounds(self) -> list[float]:
        bounds = self._lanes.open_bounds if self._lanes else []
        if not self._state["done"]:
            stacked = self._prover.frames["bound"][: self._state["depth"]]
            bounds.append(float(stacked.min(initial=self._state["bound"])))
        return bounds

    @property
    def tally(self) -> tuple[int, int, float]:
        expanded = int(self._state["expanded"])
        closed = float(self._state["closed"])
        if self._lanes:
            expanded += int(self._lanes.state["expanded"])
            closed += float(self._lanes.state["closed"])
        return expanded, 2 * expanded, closed
