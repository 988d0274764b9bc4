"""A branch-and-bound search in progress: its memory, and its view from Python."""

import numpy as np

from mallowrank._types import Ints
from mallowrank.solvers._budget import Budget
from mallowrank.solvers.exact import _branching, _depth_first, _relaxation
from mallowrank.solvers.local import neighborhood_of

_BYTES_PER_PAIR = _relaxation.BYTES_PER_PAIR + _branching.BYTES_PER_PAIR + 100
_MOST_TRIANGLES = 1_000_000  # More would make one sweep too long for a time limit.
_MOST_WARM_STARTS = 64


def fits(size: int, memory: float) -> bool:
    """Half of the memory is for the pairs, and the rest for triangles and warm starts."""
    return size * (size - 1) // 2 * _BYTES_PER_PAIR <= memory / 2


class BranchAndBound:
    """Searches for orders that cost at most `slack` more than the best known, less the share
    `tolerance` of it.

    With `listing` = 0 it keeps the best that it finds. Otherwise it lists up to that many.
    """

    def __init__(
        self,
        margins: Ints,
        order: Ints,
        slack: int,
        listing: int,
        memory: float,
        stream: Ints,
        tolerance: float = 0.0,
    ) -> None:
        # The relaxation is fastest when the items are numbered in a good order.
        self._items = order
        margins = margins[np.ix_(order, order)]
        size = len(order)
        pairs = size * (size - 1) // 2
        sixth = min(memory, 2**32) / 6
        room = int(sixth / _relaxation.TRIANGLE.itemsize)
        self._lp = _relaxation.new_relaxation(
            margins, min(pairs * size, _MOST_TRIANGLES, room), stream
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
        state["slack"], state["share"], state["created"] = slack, 1.0, 1
        state["tolerance"] = tolerance
        state["typical"] = self._lp.state[0]["scale"]
        self.steps = 0

    def advance(self, best_cost: int, budget: Budget) -> Ints:
        """Take one slice, knowing an order of `best_cost`. Returns the best order found here."""
        self._state["best"] = min(best_cost, self._state["best"])
        steps = _depth_first.advance(
            self._prover, self._lp, self._fixings, self._near, budget.slice(self.steps + 500_000)
        )
        self.steps += steps
        budget.steps += steps
        return self._items[self._prover.best]

    @property
    def done(self) -> bool:
        return bool(self._state["done"])

    @property
    def exhausted(self) -> bool:
        """Whether the search ended with every node closed, and not with a full list."""
        return self.done and len(self.found) < len(self._prover.found)

    @property
    def found(self) -> list[Ints]:
        return list(self._items[self._prover.found[: self._state["found"]]])

    @property
    def lower_bound(self) -> float:
        """The least bound of any open node."""
        waiting = self._prover.frames["bound"][: self._state["depth"]]
        return float(waiting.min(initial=self._state["bound"]))

    @property
    def closed_share(self) -> float:
        """The closed part of the tree, a node at depth d counting 2^−d."""
        return float(self._state["closed"])

    @property
    def nodes(self) -> tuple[int, int]:
        return int(self._state["expanded"]), int(self._state["created"])
