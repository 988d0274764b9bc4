"""Bounds for large subproblems, where the relaxation is too slow to give one in time.

A sparse subproblem gets one packing. A dense one gets the spectral bound if it has hardly any
structure, and the products if it is noisy. Otherwise it gets a packing, which the relaxation starts
from. The products then come only if those two leave a wide gap.
"""

from typing import Protocol

import numpy as np

from mallowrank.base._types import Ints
from mallowrank.data._graph import Graph
from mallowrank.solvers._budget import Budget
from mallowrank.solvers.kemeny._schedule import FAR_GAP
from mallowrank.solvers.kemeny._tree import Tree
from mallowrank.solvers.kemeny.dense import _products, _spectral, packing
from mallowrank.solvers.kemeny.dense._pair_searcher import MOST_TRIANGLES
from mallowrank.solvers.kemeny.sparse import _cycle_packing
from mallowrank.solvers.kemeny.sparse._cycle_searcher import Arcs

# An order that contradicts this share of all margins shows data with hardly any structure.
_STRUCTURELESS_SHARE = 0.38
# From this share on, the products give a better bound than a packing, and a proof is out of reach.
_NOISY_SHARE = 0.1
_FEWEST_ITEMS = 500  # For either of those bounds. Below, the packing and the relaxation do as well.
_MOST_PRODUCT_ITEMS = 4000  # Beyond, their slices would be too long.
_MOST_PRODUCT_SHARE = 0.75  # Of the limits, since the order must go on improving.
_MOST_SPECTRAL_STEPS = 2e10  # It cannot be cut short.
# A dense packing follows the order that it was made for. So it is made again once the order has
# closed this share of the gap.
_STALE_SHARE = 0.05
_SLOW_GAP = 0.02  # A relaxation is slow if it leaves this gap in the time that the products take.
_STEPS_PER_ENTRY = 20  # For setting a bound up.


class QuickBound(Protocol):
    bound: int

    @property
    def is_done(self) -> bool: ...
    def advance(self, step_limit: int, /) -> int: ...


class QuickBounds:
    """The quick bounds of one subproblem, of which one at a time is `current`."""

    def __init__(self, graph: Graph, budget: Budget) -> None:
        self._graph = graph
        self._budget = budget
        self.current: QuickBound | None = None
        self.bound = 0  # The best so far.
        self.has_begun = False
        self.is_hopeless = False  # It went to the products without any relaxation.
        self._cost_when_begun = 0
        self._has_tried_products = False

    @property
    def is_going_on(self) -> bool:
        return self.current is not None and not self.current.is_done

    def has_work(self, cost: int, gap: float, tree: Tree | None) -> bool:
        return self.is_going_on or self._is_stale(cost) or self._are_products_due(gap, tree)

    def _is_stale(self, cost: int) -> bool:
        gain = self._cost_when_begun - cost
        gap = self._cost_when_begun - self.bound
        return isinstance(self.current, packing.DensePacking) and gain > _STALE_SHARE * gap

    def _are_products_due(self, gap: float, tree: Tree | None) -> bool:
        if self._has_tried_products:
            return False
        if tree is None:
            return isinstance(self.current, packing.DensePacking) and gap > FAR_GAP
        has_had_its_time = tree.steps > _products.products_steps(self._graph.size)
        return has_had_its_time and not tree.nodes[0] and gap > _SLOW_GAP

    def begin_sparse(self, arcs: Arcs, order: Ints, memory: float) -> None:
        self._begin(order)
        self.current = for_sparse(arcs, order, memory)
        self._has_tried_products = True

    def begin_dense(self, order: Ints, gap: float, tree: Tree | None, memory: float) -> None:
        graph = self._graph
        if self._are_products_due(gap, tree):
            self._has_tried_products = True
            # The packing or the tree may hold the other half of the memory.
            if _products_fit(graph.size, memory / 2, self._budget):
                self.current = _products.ProductBound(graph, graph.cost(order), self._budget)
        else:
            self._begin(order)
            self.current = for_dense(graph, order, memory, self._budget)
            self._has_tried_products |= not isinstance(self.current, packing.DensePacking)
        self.is_hopeless |= tree is None and isinstance(self.current, _products.ProductBound)

    def _begin(self, order: Ints) -> None:
        self.has_begun = True
        self.current = None  # Its memory is free before the next one is made.
        self._cost_when_begun = self._graph.cost(order)
        self._budget.steps += _STEPS_PER_ENTRY * len(self._graph.others)

    def advance(self) -> Ints | None:
        """Do one slice of the current bound. Returns an order if that suggests one."""
        current = self.current
        assert current is not None
        steps = current.advance(self._budget.slice())
        self._budget.steps += steps
        self.bound = max(self.bound, current.bound)
        if isinstance(current, _products.ProductBound) and current.is_done:
            self.current = None
        if isinstance(current, packing.DensePacking) and current.suggests_order:
            return current.suggested_order(self._budget)
        return None


class _Spectral:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self.bound = 0
        self.is_done = False

    def advance(self, _step_limit: int, /) -> int:
        self.bound = _spectral.spectral_bound(self._graph.matrix())
        self.is_done = True
        return _spectral.spectral_steps(self._graph.size)


def for_sparse(arcs: Arcs, order: Ints, memory: float) -> QuickBound | None:
    """Start the quick bound of a sparse subproblem. None if it does not fit into the memory."""
    if _cycle_packing.packing_bytes(len(order), len(arcs.weights)) > memory / 2:
        return None
    margins = arcs.graph.margins  # Unlike the weights of `arcs`, these are not rounded.
    return _cycle_packing.CyclePacking(arcs.tails, arcs.heads, margins[margins > 0], order)


def for_dense(graph: Graph, order: Ints, memory: float, budget: Budget) -> QuickBound | None:
    """Choose and start a quick bound for a dense subproblem. None if none fits into the memory."""
    size = graph.size
    arcs = len(graph.others) // 2
    fits = size >= _FEWEST_ITEMS and _spectral.spectral_bytes(size) < memory
    fits &= _spectral.spectral_steps(size) < min(budget.steps_left / 2, _MOST_SPECTRAL_STEPS)
    products_fit = _products_fit(size, memory, budget)
    if fits or products_fit:  # On a vast graph, finding this share takes time and memory.
        cost = graph.cost(order)
        contradicted = cost / (np.abs(graph.margins).sum() // 2)
        if fits and contradicted > _STRUCTURELESS_SHARE:
            return _Spectral(graph)
        if products_fit and contradicted > _NOISY_SHARE:
            return _products.ProductBound(graph, cost, budget)
    for most_kept in (min(arcs, MOST_TRIANGLES), 0):
        if packing.packing_bytes(size, arcs, most_kept) <= memory / 2:
            return packing.DensePacking(graph, order, most_kept)
    return None


def _products_fit(size: int, memory: float, budget: Budget) -> bool:
    """Whether all their rounds fit into the limits, since the early ones give a poor bound."""
    fits = _FEWEST_ITEMS <= size <= _MOST_PRODUCT_ITEMS and _products.products_bytes(size) < memory
    return fits and _products.products_steps(size) < _MOST_PRODUCT_SHARE * budget.steps_left
