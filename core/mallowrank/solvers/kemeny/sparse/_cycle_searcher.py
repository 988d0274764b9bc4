"""A searcher for sparse components, which branches on arcs over the relaxation by cycles.

A long cycle takes many 3-cycle inequalities to express, but is one row here. A node is closed only
when its bound exceeds the cutoff, or when every arc is fixed and the order that this gives has been
offered.
"""

import math

import numpy as np

from mallowrank.base._types import Ints
from mallowrank.data._graph import Graph
from mallowrank.data._weights import ranks_of
from mallowrank.solvers._budget import Budget
from mallowrank.solvers.kemeny._tree import Diver, Node
from mallowrank.solvers.kemeny.sparse import _cycle_relaxation as relaxation
from mallowrank.solvers.kemeny.sparse._arc_choice import ArcChoice, Branch
from mallowrank.solvers.kemeny.sparse._cycle_packing import CyclePacking
from mallowrank.solvers.kemeny.sparse._cycle_rounding import keep_in_turn
from mallowrank.solvers.kemeny.sparse._cycle_separation import arc_lists, new_paths, separate
from mallowrank.solvers.local import Annealer

_BYTES_PER_ARC = 130
_BYTES_PER_ROW = 140
_FREE = -1
_KEPT = 0
_CUT = 1
# The constants from here on affect only speed. Judge a change by `make bench ARGS=sparse`.
# The toll is the extra length of each arc in the search for cycles, and falls as they run out.
_FIRST_TOLL = 2.0**-3
_LAST_TOLL = 2.0**-22
_FIRST_NODE_TOLL = 0.01
_SWEEPS = 40
_MOST_SWEEP_STEPS = 100_000_000
_ROUND_STEPS = 60_000  # What Python adds to a round.
_SCALE = 0.5  # Of the typical margin.
_ROOT_ROUNDS = 10
_NODE_ROUNDS = 2
_MOST_ROUNDS = 300
# Of the work, for finding orders.
_ROUNDING_SHARE = 0.3
_ROUNDING_SHARE_IN_TREE = 0.1
_JITTER = 0.2  # Noise on the relaxed solution, so that each rounding tries another order.


def bytes_needed(graph: Graph) -> int:
    return (_BYTES_PER_ARC + _BYTES_PER_ROW // 4) * len(graph.others) // 2


class Arcs:
    """What the searchers of one component share."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        is_arc = graph.margins > 0
        self.tails = graph.owners[is_arc]
        self.heads = graph.others[is_arc]
        self.weights = graph.margins[is_arc].astype(np.float64)
        self.typical = float(np.median(self.weights[:: len(self.weights) // 100_000 + 1]))
        self.lists = arc_lists(self.tails, self.heads, graph.size)

    def contradicted(self, order: Ints) -> Ints:
        ranks = ranks_of(order)
        return np.flatnonzero(ranks[self.tails] > ranks[self.heads])


class CycleSearcher(Diver):
    """Searches for an order that beats the best known by more than the share `tolerance`."""

    def __init__(
        self, arcs: Arcs, order: Ints, tolerance: float, memory: float, rng: np.random.Generator
    ) -> None:
        count = len(arcs.weights)
        super().__init__(order, arcs.graph.cost(order), memory / 8 / (100 * count))
        rows = int(
            min(4 * count + 1000, max(memory - _BYTES_PER_ARC * count, memory / 8) / _BYTES_PER_ROW)
        )
        self._lp = relaxation.Cover(
            arcs.weights,
            np.zeros(count, dtype=relaxation.ARC),
            np.zeros(count),
            np.empty(count),
            np.empty(rows, dtype=relaxation.ROW),
            np.empty(16 * rows + arcs.graph.size, dtype=np.uint32),
            np.zeros(2 << rows.bit_length(), dtype=np.int64),
            np.zeros(1, dtype=np.int64),
        )
        self._arcs = arcs
        self._paths = new_paths(arcs.lists)
        self._rng = np.random.default_rng(rng.integers(2**63))  # Its own, for its thread.
        self._tolerance = tolerance
        self._toll = _FIRST_TOLL
        self._seeds = arcs.contradicted(order)
        self._added = 0
        self._pass_length = len(self._seeds)
        self._rounding_credit = 0
        self._root_gap = 0.0
        self._choice: ArcChoice | None = None
        self._came_by: Branch | None = None
        self._descent: Annealer | None = None

    def start_from(self, packing: CyclePacking) -> None:
        amounts, ends, members, count = packing.cycles
        relaxation.add_rows(self._lp, amounts[: count[0]], ends, members)

    def root(self) -> Node:
        return Node(0.0, 1.0, np.full(len(self._arcs.weights), _FREE, dtype=np.int8))

    @property
    def _cutoff(self) -> int:
        return self._best - 1 - int(self._tolerance * self._best)

    def _load(self, node: Node) -> int:
        if node.warm_start:
            lp = self._lp
            self._came_by, center, rows, members = node.warm_start
            if len(rows) <= len(lp.rows) and len(members) <= len(lp.members):
                lp.center[:] = center
                lp.used[0] = len(rows)
                lp.rows[: len(rows)] = rows
                lp.members[: len(members)] = members
        np.copyto(self._lp.center, node.fixed, where=node.fixed != _FREE)
        self._rescale(node)
        return 0

    def _rescale(self, node: Node) -> None:
        """Set the step sizes of the free arcs.

        Near the end the multipliers move by about the gap.
        """
        typical = self._arcs.typical
        gap = self._cutoff - self._bound + 1
        scale = _SCALE * min(typical, max(gap, 1e-6 * typical))
        rates = 2 * typical / scale / (self._arcs.weights + typical)
        self._lp.arcs["rate"] = rates * (node.fixed == _FREE)

    def _round(self, node: Node) -> int:
        lp = self._lp
        size = 4 * self._members() + 4 * len(lp.arcs)
        sweeps = max(min(_SWEEPS, _MOST_SWEEP_STEPS // size), 1)
        steps = _ROUND_STEPS + (sweeps + 6) * size + self._separate(max(sweeps * size, 300_000))
        relaxation.bound(lp)
        relaxation.iterate(lp, sweeps)
        dual, primal = relaxation.bound(lp)
        self._bound = max(self._bound, dual)
        self._rounds = self._rounds + 1
        if self._bound > self._cutoff:
            self._learn(min(dual, self._best))
            return steps
        share = _ROUNDING_SHARE if self._expanded < 10 else _ROUNDING_SHARE_IN_TREE
        self._rounding_credit += int(share * steps)
        if self._rounding_credit > 0 and self._toll < _FIRST_TOLL / 2:
            spent = self._try_rounding()
            self._rounding_credit -= spent
            steps += spent
        if self._is_stalled(dual, primal):
            self._learn(dual)
            self._branch(node, dual)
        elif self._rounds % 4 == 0:
            self._rescale(node)
        return steps

    def _learn(self, bound: float) -> None:
        if self._choice and self._came_by:
            self._choice.learn(self._came_by, bound)

    def _members(self) -> int:
        count = self._lp.used[0]
        return int(self._lp.rows["end"][count - 1]) if count else 0

    def _separate(self, step_limit: int) -> int:
        """Go on with the pass over the seeds. A pass that finds little lowers the toll."""
        relaxation.drop_idle(self._lp)
        toll = max(self._toll, _FIRST_NODE_TOLL * 0.7**self._rounds if self._came_by else 0.0)
        done, added, steps = separate(
            self._lp, self._paths, self._seeds, toll, int(1000 / toll), step_limit
        )
        self._seeds = self._seeds[done:]
        self._added = self._added + added
        if len(self._seeds) == 0:
            if self._added <= self._pass_length / 4:
                self._toll = max(self._toll / 2, _LAST_TOLL)
            self._seeds = self._rng.permutation(self._arcs.contradicted(self._order))
            self._added = 0
            self._pass_length = len(self._seeds)
        return steps

    def _is_stalled(self, dual: float, primal: float) -> bool:
        is_root = self._came_by is None
        if self._rounds % (_ROOT_ROUNDS if is_root else _NODE_ROUNDS):
            return False
        rise = dual - self._earlier
        self._earlier = dual
        # The last sliver of a gap is closed sooner by branching.
        gap = max(self._cutoff - self._bound, self._root_gap / 5)
        is_there = rise < gap / (10 if is_root else 1.5) and abs(primal - dual) < 2 * gap + 0.1
        has_all_cycles = not is_root or self._toll < 1e-3
        return has_all_cycles and (is_there or self._rounds >= _MOST_ROUNDS)

    def _try_rounding(self) -> int:
        """Keep the arcs in the order of x, with some noise, and descend from there."""
        arcs = self._arcs
        lp = self._lp
        doubt = lp.center * self._rng.uniform(1 - _JITTER, 1 + _JITTER, len(lp.center))
        turns = np.argsort(doubt - 0.01 * lp.reduced / arcs.typical)
        order, steps = keep_in_turn(self._paths, turns, self._order, _MOST_SWEEP_STEPS)
        self._descent = self._descent or Annealer(arcs.graph, self._rng, Budget())
        order, more = self._descent.descend(order, sweeps=3)
        self._offer(order)
        return steps + more + _ROUND_STEPS + 50 * len(turns)

    def _offer(self, order: Ints) -> None:
        cost = self._arcs.graph.cost(order)
        if cost <= self._best:
            self._order = order
            self._best = cost

    def _branch(self, node: Node, dual: float) -> None:
        lp = self._lp
        fixed = node.fixed.copy()
        decided = (fixed == _FREE) & (np.abs(lp.reduced) > self._cutoff - dual)
        fixed[decided] = lp.reduced[decided] < 0
        if (fixed != _FREE).all():
            kept = np.flatnonzero(fixed == _KEPT)
            self._offer(keep_in_turn(self._paths, kept, self._order, 2**62)[0])
            self._bound = math.inf
            return
        rows = lp.rows[: lp.used[0]].copy()
        members = lp.members[: self._members()].copy()
        packed = np.repeat(rows["y"] > 0, np.diff(rows["end"], prepend=0))
        self._choice = self._choice or ArcChoice(len(fixed))
        self._root_gap = self._root_gap or self._cutoff - self._bound
        x = lp.center.copy()
        arc = self._choice.choose(x, fixed == _FREE, np.bincount(members, packed, len(x)) * 1.0)

        def child(value: int) -> Node:
            values = fixed.copy()
            branch = Branch(arc, value, abs(value - x[arc]), dual)
            values[arc] = value
            return Node(self._bound, node.share / 2, values, (branch, x, rows, members))

        likelier = _CUT if x[arc] > 0.5 else _KEPT
        self._dive(child(likelier), child(1 - likelier))
