"""Pairwise weights as the solvers see them: by item number, with what follows from them alone."""

from functools import cached_property

import numpy as np

from mallowrank._types import Floats, Ints


class Weights:
    """Entry (a, b) is the weight for a before b. The diagonal is 0, and nothing changes it."""

    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix
        self.size = len(matrix)

    def cost(self, order: Ints) -> float:
        return order_cost(self.matrix, order)

    @cached_property
    def unavoidable_cost(self) -> float:
        """Every order pays the lesser weight of each pair."""
        return float(np.minimum(self.matrix, self.matrix.T).sum() / 2)


def ranks_of(order: Ints) -> Ints:
    ranks = np.empty(len(order), dtype=np.int64)
    ranks[order] = np.arange(len(order))
    return ranks


def level_costs(weights: Floats, order: Ints) -> Floats:
    """For each position, the weight for later items before the item there (equation 16)."""
    ranks = ranks_of(order)
    return np.sum(weights, axis=0, where=ranks[:, None] > ranks)[order]


def order_cost(weights: Floats, order: Ints) -> float:
    return float(level_costs(weights, order).sum())


def completed(weights: Floats, total: float | None = None) -> Floats:
    """Q with Q + Qᵀ = 1: the part of `total` that a pair lacks goes half to each side.

    Margins keep their proportions, so the consensus does not change. The default total is that
    of the most compared pair.
    """
    compared = weights + weights.T
    total = total or float(compared.max()) or 1.0
    lacking = total - compared
    lacking[lacking < 1e-12 * total] = 0.0  # Rounding must not turn an exact 0 into a vote.
    shares = (weights + lacking / 2) / total
    np.fill_diagonal(shares, 0.0)
    return shares
