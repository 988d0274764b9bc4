"""Bounds that come before the relaxation, where that is too slow to give one in time."""

from typing import Protocol

import numpy as np

from mallowrank.base._types import Ints
from mallowrank.data._graph import Graph
from mallowrank.solvers._budget import Budget
from mallowrank.solvers.kemeny.dense import _spectral, packing
from mallowrank.solvers.kemeny.dense._pair_searcher import MOST_TRIANGLES
from mallowrank.solvers.kemeny.sparse import _cycle_packing
from mallowrank.solvers.kemeny.sparse._cycle_searcher import Arcs

# An order that contradicts this share of all margins shows data with hardly any structure.
_STRUCTURELESS_SHARE = 0.38
_FEWEST_SPECTRAL_ITEMS = 500  # Below, a packing does as well.
_MOST_SPECTRAL_STEPS = 2e10  # It cannot be cut short.


class QuickBound(Protocol):
    bound: int

    @property
    def is_done(self) -> bool: ...
    def advance(self, step_limit: int, /) -> int: ...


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
    """None if it does not fit into the memory."""
    if _cycle_packing.packing_bytes(len(order), len(arcs.weights)) > memory / 2:
        return None
    margins = arcs.graph.margins  # Unlike the weights of `arcs`, these are not rounded.
    return _cycle_packing.CyclePacking(arcs.tails, arcs.heads, margins[margins > 0], order)


def for_dense(graph: Graph, order: Ints, memory: float, budget: Budget) -> QuickBound | None:
    """None if none fits into the memory."""
    size = graph.size
    arcs = len(graph.others) // 2
    fits = size >= _FEWEST_SPECTRAL_ITEMS and _spectral.spectral_bytes(size) < memory
    fits &= _spectral.spectral_steps(size) < min(budget.steps_left / 2, _MOST_SPECTRAL_STEPS)
    if fits and graph.cost(order) > _STRUCTURELESS_SHARE * (np.abs(graph.margins).sum() // 2):
        return _Spectral(graph)
    for most_kept in (min(arcs, MOST_TRIANGLES), 0):
        if packing.packing_bytes(size, arcs, most_kept) <= memory / 2:
            return packing.DensePacking(graph, order, most_kept)
    return None
