"""Branch and bound for orders with ties.

x_ab is 1 if a is strictly before b, and x_aa is 0. Such x is an order with ties exactly when
0 ≤ x_ab + x_bc − x_ac ≤ 1 for all a, b and c. These are the rows of `_relaxation`, over other
variables, so its iteration and its safe bound serve unchanged.
"""

import math

import numpy as np

from mallowrank.base._types import Ints
from mallowrank.compiled._kernel import kernel, wide
from mallowrank.compiled._random import below
from mallowrank.solvers.kemeny._margins import REAL_TOLERANCE
from mallowrank.solvers.kemeny._tree import Diver, Node
from mallowrank.solvers.kemeny.dense import _relaxation as relaxation
from mallowrank.solvers.kemeny.dense._relaxation import Relaxation
from mallowrank.solvers.kemeny.tied._costs import TieCosts, cost_of
from mallowrank.solvers.kemeny.tied._moves import cut, descend, moves_of

_FREE = -1
_BYTES_PER_CELL = 400
_MOST_TRIANGLES = 2_000_000
# The constants from here on affect only speed. Judge a change by `make bench ARGS=intervals.ties`.
_SEPARATION_STEPS = 30_000_000
_SWEEPS = 10
_CUTS_PER_PAIR = 2
_ROOT_ROUNDS = 5
_NODE_ROUNDS = 2
_MOST_ROUNDS = 200
_ROUND_STEPS = 30_000  # What Python adds to a round.


def bytes_needed(size: int) -> int:
    return _BYTES_PER_CELL * size * size


class TieSearcher(Diver):
    """Searches for an order that is cheaper than the best known by `unit`, or by the tolerance."""

    def __init__(
        self, costs: TieCosts, unit: float, tiers: Ints, memory: float, stream: Ints
    ) -> None:
        super().__init__(tiers, cost_of(costs, tiers), memory / 4 / bytes_needed(len(tiers)))
        self._costs = costs
        self._unit = unit
        self._moves = moves_of(costs)
        size = len(tiers)
        room = min(size**3, _MOST_TRIANGLES, int(memory / 4 / relaxation.TRIANGLE.itemsize))
        start = (tiers[:, None] < tiers).ravel().astype(np.float64)
        self._lp = relaxation.relaxation_of(
            np.arange(size) * size, self._moves.ahead.ravel(), start, room, stream
        )
        self._typical = float(self._lp.state[0]["scale"])
        # The relaxation counts from the cheaper value of each x.
        lesser = np.minimum(costs.before, costs.before.T)
        both_negative = np.minimum(np.maximum(self._moves.ahead, self._moves.behind), 0.0)
        self._base = float((np.minimum(lesser, costs.tied) + both_negative).sum() / 2)

    def root(self) -> Node:
        fixed = np.full((len(self._order),) * 2, _FREE, dtype=np.int8)
        np.fill_diagonal(fixed, 0)
        return Node(0.0, 1.0, fixed)

    @property
    def _cutoff(self) -> float:
        return self._best - (0.999 * self._unit or max(REAL_TOLERANCE * self._best, math.ulp(0)))

    def _load(self, node: Node) -> int:
        lp = self._lp
        fixed = node.fixed.ravel()
        if node.share < 1 and not _propagate(node.fixed):
            self._bound = math.inf
            return _ROUND_STEPS
        if node.warm_start and len(node.warm_start[1]) <= len(lp.triangles):
            lp.center[:], triangles = node.warm_start
            lp.triangles[: len(triangles)] = triangles
            lp.state[0]["count"] = len(triangles)
        np.copyto(lp.center, fixed, where=fixed != _FREE)
        lp.rate[:] = fixed == _FREE
        is_root = node.share == 1
        return _ROUND_STEPS if is_root else _ROUND_STEPS + 2 * len(node.fixed) ** 3

    def _round(self, node: Node) -> int:
        typical = self._typical
        gap = self._cutoff - self._bound
        scale = min(typical, max(gap + self._unit, 1e-6 * typical))
        dual, primal, steps = _tighten(self._lp, scale, 0.02 if self._rounds < 3 else 1e-6)
        dual = dual + self._base
        primal = primal + self._base
        self._bound = max(self._bound, dual)
        self._rounds = self._rounds + 1
        is_root = node.share == 1
        if self._bound > self._cutoff or self._rounds % (_ROOT_ROUNDS if is_root else _NODE_ROUNDS):
            return steps + _ROUND_STEPS
        rise = dual - self._earlier
        self._earlier = dual
        is_there = rise < gap / (20 if is_root else 2) and abs(primal - dual) < gap
        is_stalled = is_there or self._rounds >= (_MOST_ROUNDS if is_root else _MOST_ROUNDS / 10)
        if is_root or is_stalled:
            steps += self._try_rounding()
        if is_stalled and self._bound <= self._cutoff:
            steps += self._branch(node, dual)
        return steps + _ROUND_STEPS

    def _try_rounding(self) -> int:
        size = len(self._order)
        tiers = np.empty_like(self._order)
        losses = self._lp.center.reshape(size, size).sum(axis=0)
        cut(self._moves, np.argsort(losses, kind="stable"), tiers)
        steps = descend(self._costs, self._moves, tiers)[1]
        self._offer(tiers)
        self._offer(np.unique(np.rint(losses), return_inverse=True)[1])
        return steps + _ROUND_STEPS

    def _offer(self, tiers: Ints) -> None:
        if (cost := cost_of(self._costs, tiers)) < self._best:
            self._order = tiers
            self._best = cost

    def _branch(self, node: Node, dual: float) -> int:
        lp = self._lp
        fixed = node.fixed.copy()
        flat = fixed.ravel()
        x = lp.center.copy()
        decided = (flat == _FREE) & (np.abs(lp.reduced) > self._cutoff - dual)
        flat[decided] = lp.reduced[decided] < 0
        if (flat != _FREE).all():
            self._offer(np.unique(fixed.sum(axis=0), return_inverse=True)[1])
            self._bound = math.inf
            return 0
        triangles = lp.triangles[: lp.state[0]["count"]].copy()
        weights = np.abs(triangles["y"])
        load = sum(np.bincount(triangles[side], weights, len(x)) for side in ("ij", "jk", "ik"))
        cell = int(np.where(flat == _FREE, x * (1 - x) * load, -1.0).argmax())
        other = fixed.copy()
        share = node.share / 2
        flat[cell] = x[cell] > 0.5
        other.ravel()[cell] = x[cell] <= 0.5
        return self._dive(
            Node(self._bound, share, fixed), Node(self._bound, share, other, (x, triangles))
        )


@kernel
def _tighten(lp: Relaxation, scale: float, violation: float) -> tuple[float, float, int]:
    """Add violated rows and iterate. Returns the bound, the cost of x, and the steps."""
    size = len(lp.offsets)
    state = lp.state[0]
    x = lp.center
    steps = 0
    relaxation.bound(lp)
    relaxation.restart(lp, scale)
    salt = 2 * below(lp.stream, 1 << 30) + 1
    relaxation.drop_idle(lp, salt)
    for _ in range(size):
        a = state.row = (state.row + 1) % size
        for b in range(size):
            start = below(lp.stream, size)
            added = 0
            first = x[a * size + b] - 0.5
            for turn in range(size if a != b else 0):
                c = start + turn - (size if start + turn >= size else 0)
                if abs(first + x[b * size + c] - x[a * size + c]) > 0.5 + violation:
                    added += relaxation.add_triangle(lp, wide(a), b, c, salt)
                    if added == _CUTS_PER_PAIR:
                        break
        steps += 2 * size * size
        if steps > _SEPARATION_STEPS:
            break
    for _ in range(_SWEEPS):
        relaxation.sweep(lp)
    dual, primal = relaxation.bound(lp)
    return dual, primal, steps + (_SWEEPS + 4) * (6 * state.count + len(x))


@kernel
def _propagate(fixed: Ints) -> bool:
    """Fix what the rows imply. False if one of them cannot hold."""
    size = len(fixed)
    changed = True
    while changed:
        changed = False
        for a in range(size):
            for b in range(size):
                value = fixed[a, b]
                if value == _FREE:
                    continue
                # Both "before" and "not before" are transitive.
                for c in range(size):
                    if fixed[b, c] == value and fixed[a, c] != value:
                        if fixed[a, c] != _FREE:
                            return False
                        fixed[a, c] = value
                        changed = True
                if value == 1 and fixed[b, a] == _FREE:
                    fixed[b, a] = 0
                    changed = True
    return True
