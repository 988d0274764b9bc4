"""One branch-and-bound tree, shared among searchers that work in lock-step.

In each round, every searcher takes the same number of counted steps. Only between rounds do they
learn the best cost and pass nodes, so the result does not depend on which thread was quicker.
"""

import heapq
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

from mallowrank.base._types import Ints, Numbers
from mallowrank.solvers._budget import Budget

# Threads wait at the end of a round, and searchers that run dry wait for it. So rounds grow.
_FEWEST_SLICES = 2
_MOST_SLICES = 24
_STEPS_FOR_A_SLICE_MORE = 500_000_000


def searchers_for(threads: int) -> int:
    """The number of searchers for so many threads.

    Several threads get more searchers than that, so that a quick core can take slices off a slow
    one.
    """
    return 3 * threads // 2


@dataclass(order=True, frozen=True)
class Node:
    bound: float
    share: float  # Of the tree: a node at depth d counts 2^−d.
    fixed: Numbers = field(compare=False)
    warm_start: Any = field(default=None, compare=False)


class Searcher(ABC):
    """Holds some open nodes, and looks in them for an order that beats the best known."""

    def __init__(self) -> None:
        self.waiting: list[Node] = []  # A heap.

    @abstractmethod
    def advance(self, best: Ints, best_cost: Any, step_limit: int) -> int:
        """Search for about that many steps, or until no node is left. Returns the steps."""

    @property
    @abstractmethod
    def order(self) -> Ints:
        """The best that this searcher has found."""

    @property
    @abstractmethod
    def tally(self) -> tuple[int, int, float]:
        """Nodes expanded, nodes created, and the share of the tree closed."""

    @property
    @abstractmethod
    def open_bounds(self) -> list[float]:
        """The bounds of the nodes in work, besides those waiting."""

    def confer(self, first: Self) -> None:  # noqa: B027
        """Pool what was learnt about branching with the tree's first searcher."""

    def give(self) -> Node | None:
        """A node for another searcher, if one can be spared."""
        return heapq.heappop(self.waiting) if len(self.waiting) > 1 else None

    def take(self, node: Node) -> None:
        heapq.heappush(self.waiting, node)

    @property
    def lower_bound(self) -> float:
        return min(
            [*self.open_bounds, *(node.bound for node in self.waiting[:1])], default=math.inf
        )

    @property
    def is_short_of_work(self) -> bool:
        return not self.waiting


class Diver(Searcher):
    """Works on one node at a time, in rounds, and goes on with the likelier of its branches."""

    def __init__(self, order: Ints, cost: Any, most_waiting: float) -> None:
        super().__init__()
        self._order = order
        self._best = cost
        self._most_waiting = most_waiting
        self._deep: list[Node] = []  # A stack, for the nodes that the heap has no room for.
        self._node: Node | None = None
        self._rounds = self._expanded = 0
        self._closed = self._bound = self._earlier = 0.0

    @property
    @abstractmethod
    def _cutoff(self) -> float:
        """The bound above which a node holds nothing better."""

    @abstractmethod
    def _load(self, node: Node) -> int:
        """Set the relaxation up for this node. Returns the steps."""

    @abstractmethod
    def _round(self, node: Node) -> int:
        """Raise `_bound`, or branch. Returns the steps."""

    def advance(self, best: Ints, best_cost: Any, step_limit: int) -> int:
        if best_cost <= self._best:
            self._order = best
            self._best = best_cost
        steps = 0
        while steps < step_limit and (self._node or self._deep or self.waiting):
            if self._node is None:
                steps += self._enter(
                    self._deep.pop() if self._deep else heapq.heappop(self.waiting)
                )
            elif self._bound <= self._cutoff:
                steps += self._round(self._node)
            if self._node and self._bound > self._cutoff:
                self._closed = self._closed + self._node.share
                self._node = None
        return steps

    def _enter(self, node: Node) -> int:
        self._node = node
        self._bound = node.bound
        self._earlier = 0.0
        self._rounds = 0
        return self._load(node) if node.bound <= self._cutoff else 0

    def _dive(self, now: Node, later: Node) -> int:
        if len(self.waiting) < self._most_waiting:
            self.take(later)
        else:
            self._deep.append(replace(later, warm_start=None))
        self._expanded += 1
        return self._enter(now)

    @property
    def order(self) -> Ints:
        return self._order

    @property
    def open_bounds(self) -> list[float]:
        return [node.bound for node in self._deep] + ([self._bound] if self._node else [])

    @property
    def tally(self) -> tuple[int, int, float]:
        return self._expanded, 2 * self._expanded, self._closed


class Tree:
    """A branch-and-bound tree, whose open nodes are held by searchers.

    The first searcher holds the root. `recruit` makes up to `most` − 1 more, with no node.
    """

    def __init__(self, first: Searcher, recruit: Callable[[], Searcher], most: int) -> None:
        self._searchers = [first]
        self._recruit = recruit
        self._most = most
        self.steps = 0

    def advance(self, best: Ints, best_cost: float, budget: Budget) -> list[Ints]:
        """Let every searcher work for one round. Returns their best orders."""
        searchers = self._searchers
        wanted = min(searchers_for(budget.active_threads), self._most)
        while len(searchers) < wanted and self.nodes[0]:
            searchers.append(self._recruit())
        slices = 1
        if len(searchers) > 1:
            for searcher in searchers[1:]:
                searcher.confer(searchers[0])
            self._share_nodes()
            slices = min(_FEWEST_SLICES + self.steps // _STEPS_FOR_A_SLICE_MORE, _MOST_SLICES)
        # Early slices are short, so that the improver gets its turns in a quick solve too.
        limit = budget.slice(self.steps + 500_000, len(searchers) * slices)
        self.steps += budget.run(
            [partial(each.advance, best, best_cost, limit) for each in searchers], slices
        )
        return [searcher.order for searcher in searchers]

    def _share_nodes(self) -> None:
        for taker in self._searchers:
            givers = sorted(set(self._searchers) - {taker}, key=self._urgency)
            for giver in givers:
                while taker.is_short_of_work and (node := giver.give()):
                    taker.take(node)

    def _urgency(self, searcher: Searcher) -> tuple[float, int]:
        return searcher.lower_bound, self._searchers.index(searcher)

    @property
    def lower_bound(self) -> float:
        """The least bound of any open node; infinite once the tree is closed."""
        return min(searcher.lower_bound for searcher in self._searchers)

    @property
    def nodes(self) -> tuple[int, int]:
        tallies = [searcher.tally for searcher in self._searchers]
        return sum(tally[0] for tally in tallies), 1 + sum(tally[1] for tally in tallies)

    @property
    def closed_share(self) -> float:
        return sum(searcher.tally[2] for searcher in self._searchers)
