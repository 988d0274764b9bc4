"""Pairwise weights by item number, stored as a matrix or as lists, behind one interface."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel
from mallowrank.data._limits import MAX_DENSE_ITEMS, check_dense
from mallowrank.data._sums import accurately

_FEWEST_SPARSE_ITEMS = 300
_CELLS_PER_COMPARISON = 16  # With fewer cells for each comparison, a matrix is cheaper.
_TILE = 32  # A matrix is read beside its transpose in squares that fit into the cache.


class Rivals(NamedTuple):
    """Pairwise weights on adjacency lists.

    Item a was compared with `others[starts[a]:starts[a + 1]]`, in rising order. Each pair stands
    twice: `wins` is the weight for a before the other, and `losses` the reverse.
    """

    starts: Ints  # int64
    others: Ints  # int32
    wins: Floats
    losses: Floats

    @property
    def owners(self) -> Ints:
        """The a of each entry."""
        return np.repeat(np.arange(len(self.starts) - 1, dtype=np.int32), np.diff(self.starts))


class Weights(ABC):
    """The pairwise weights of numbered items.

    Entry (a, b) is the weight for a before b. The diagonal is 0, and nothing changes it.
    """

    size: int

    @abstractmethod
    def dense(self, purpose: str) -> Floats:
        """The matrix, or an error that names `purpose` if there are too many items for one."""

    @property
    @abstractmethod
    def rivals(self) -> Rivals: ...

    @abstractmethod
    def at(self, firsts: Ints, seconds: Ints) -> Floats:
        """The entries of these pairs."""

    @abstractmethod
    def cost(self, order: Ints) -> float: ...

    @property
    @abstractmethod
    def entries(self) -> Floats:
        """All entries that are not 0, in an array of any shape that may hold zeros too."""

    @abstractmethod
    def compared(self) -> Floats:
        """Each item's outgoing plus incoming weight."""

    @abstractmethod
    def net_wins(self) -> Floats:
        """Each item's outgoing less incoming weight."""

    @abstractmethod
    def reversed(self) -> "Weights":
        """The weights with every preference the other way round."""

    @property
    @abstractmethod
    def unavoidable_cost(self) -> float:
        """The sum of each pair's lesser weight, which every order pays."""

    @abstractmethod
    def follows_majorities(self, order: Ints) -> bool:
        """Whether the order puts no pair against its majority, which makes it optimal."""

    def by_net_wins(self) -> Ints:
        """The items sorted by wins less losses, which for complete rankings is by mean rank."""
        return (-self.net_wins()).argsort(kind="stable")


class DenseWeights(Weights):
    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix
        self.size = len(matrix)

    def dense(self, purpose: str) -> Floats:
        return self.matrix

    @cached_property
    def rivals(self) -> Rivals:
        room = self.size * self.size  # Pages that stay unwritten cost nothing.
        starts = np.empty(self.size + 1, dtype=np.int64)
        others = np.empty(room, dtype=np.int32)
        wins = np.empty(room)
        losses = np.empty(room)
        count = _list_rivals(self.matrix, starts, others, wins, losses)
        return Rivals(starts, others[:count], wins[:count], losses[:count])

    def at(self, firsts: Ints, seconds: Ints) -> Floats:
        return self.matrix[firsts, seconds]

    def cost(self, order: Ints) -> float:
        return order_cost(self.matrix, order)

    @cached_property
    def unavoidable_cost(self) -> float:
        return _lesser_weights(self.matrix)

    def follows_majorities(self, order: Ints) -> bool:
        return _follows_on_matrix(self.matrix, ranks_of(order))

    @property
    def entries(self) -> Floats:
        return self.matrix

    def compared(self) -> Floats:
        return self.matrix.sum(axis=1) + self.matrix.sum(axis=0)

    def net_wins(self) -> Floats:
        return net_wins(self.matrix)

    def reversed(self) -> Weights:
        return DenseWeights(np.ascontiguousarray(self.matrix.T))


class SparseWeights(Weights):
    def __init__(self, matrix: Any) -> None:
        """Take the weights from a SciPy CSR array without repeats or a diagonal."""
        both = matrix + 1j * matrix.T  # Lines up each entry with its mirror image.
        both.sort_indices()
        self.size = matrix.shape[0]
        self._rivals = Rivals(
            both.indptr.astype(np.int64),
            both.indices.astype(np.int32),
            both.data.real.copy(),
            both.data.imag.copy(),
        )

    def dense(self, purpose: str) -> Floats:
        check_dense(self.size, purpose)
        matrix = np.zeros((self.size, self.size))
        matrix[self._rivals.owners, self._rivals.others] = self._rivals.wins
        return matrix

    @property
    def rivals(self) -> Rivals:
        return self._rivals

    def at(self, firsts: Ints, seconds: Ints) -> Floats:
        found = np.zeros(len(firsts))
        _look_up(self._rivals, firsts.astype(np.int64), seconds.astype(np.int64), found)
        return found

    def cost(self, order: Ints) -> float:
        paid = np.empty(self.size)
        _contradicted(self._rivals, ranks_of(order).astype(np.int32), paid)
        return float(paid.sum())

    @cached_property
    def unavoidable_cost(self) -> float:
        return float(np.add.reduce(np.minimum(self.rivals.wins, self.rivals.losses))) / 2

    def follows_majorities(self, order: Ints) -> bool:
        return _follows_majorities(self.rivals, ranks_of(order))

    @property
    def entries(self) -> Floats:
        return self._rivals.wins

    def compared(self) -> Floats:
        rivals = self._rivals
        return np.bincount(rivals.owners, rivals.wins + rivals.losses, self.size).astype(np.float64)

    def net_wins(self) -> Floats:
        rivals = self._rivals
        return np.bincount(rivals.owners, rivals.wins - rivals.losses, self.size).astype(np.float64)

    def reversed(self) -> Weights:
        mirrored = SparseWeights.__new__(SparseWeights)
        rivals = self._rivals
        mirrored.size = self.size
        mirrored._rivals = rivals._replace(wins=rivals.losses, losses=rivals.wins)
        return mirrored


def pays_as_matrix(size: int, comparisons: float) -> bool:
    is_full = size <= MAX_DENSE_ITEMS and size * size < _CELLS_PER_COMPARISON * comparisons
    return size < _FEWEST_SPARSE_ITEMS or is_full


def add_up(winners: Ints, losers: Ints, weights: Floats, size: int, dense: bool) -> Weights:
    """Add up comparisons into weights. Each is between distinct items, and pairs may repeat."""
    if dense:
        cells = winners.astype(np.int64) * size + losers
        total = accurately(lambda layer: np.bincount(cells, layer, size * size), weights)
        return DenseWeights(total.astype(np.float64, copy=False).reshape(size, size))
    from scipy.sparse import csr_array  # Slow to import.

    pairs = winners.astype(np.int32, copy=False), losers.astype(np.int32, copy=False)
    return SparseWeights(accurately(lambda layer: csr_array((layer, pairs), (size, size)), weights))


@kernel
def _list_rivals(matrix: Floats, starts: Ints, others: Ints, wins: Floats, losses: Floats) -> int:
    count = starts[0] = 0
    for item in range(len(matrix)):
        for other in range(len(matrix)):
            others[count] = other
            wins[count] = matrix[item, other]
            losses[count] = matrix[other, item]
            count += wins[count] + losses[count] > 0
        starts[item + 1] = count
    return count


@kernel
def _lesser_weights(matrix: Floats) -> float:
    size = len(matrix)
    total = 0.0
    for top in range(0, size, _TILE):
        of_stripe = 0.0  # Adding up in stages keeps the rounding error small.
        for left in range(top, size, _TILE):
            of_tile = 0.0
            for item in range(top, min(top + _TILE, size)):
                for other in range(max(left, item + 1), min(left + _TILE, size)):
                    of_tile += min(matrix[item, other], matrix[other, item])
            of_stripe += of_tile
        total += of_stripe
    return total


@kernel
def _follows_on_matrix(matrix: Floats, ranks: Ints) -> bool:
    size = len(matrix)
    for top in range(0, size, _TILE):
        for left in range(top, size, _TILE):
            for item in range(top, min(top + _TILE, size)):
                for other in range(left, min(left + _TILE, size)):
                    margin = matrix[item, other] - matrix[other, item]
                    if margin * (ranks[other] - ranks[item]) < 0:
                        return False
    return True


@kernel
def _follows_majorities(rivals: Rivals, ranks: Ints) -> bool:
    for item in range(len(ranks)):
        for at in range(rivals.starts[item], rivals.starts[item + 1]):
            if rivals.wins[at] > rivals.losses[at] and ranks[rivals.others[at]] < ranks[item]:
                return False
    return True


@kernel
def _look_up(rivals: Rivals, firsts: Ints, seconds: Ints, found: Floats) -> None:
    for pair in range(len(found)):
        low = rivals.starts[firsts[pair]]
        high = rivals.starts[firsts[pair] + 1]
        while low < high:
            middle = (low + high) // 2
            if rivals.others[middle] == seconds[pair]:
                found[pair] = rivals.wins[middle]
            if rivals.others[middle] < seconds[pair]:
                low = middle + 1
            else:
                high = middle


@kernel
def _contradicted(rivals: Rivals, ranks: Ints, paid: Floats) -> None:
    for item in range(len(ranks)):
        total = 0.0
        for at in range(np.uint64(rivals.starts[item]), np.uint64(rivals.starts[item + 1])):
            total += rivals.wins[at] * (ranks[np.uint64(rivals.others[at])] < ranks[item])
        paid[item] = total


def ranks_of(order: Ints) -> Ints:
    ranks = np.empty(len(order), dtype=np.int64)
    ranks[order] = np.arange(len(order))
    return ranks


def level_costs(weights: Floats, order: Ints) -> Floats:
    """For each position, the weight for later items before the item there (equation 16)."""
    size = len(order)
    paid = np.empty(size)
    arrays = (np.empty(size, dtype=np.int64), np.zeros(size), paid)
    _add_later_items(np.ascontiguousarray(weights), np.ascontiguousarray(order, np.int64), *arrays)
    return paid


@kernel
def _add_later_items(
    weights: Floats, order: Ints, ranks: Ints, by_item: Floats, by_position: Floats
) -> None:
    for position in range(len(order)):
        ranks[order[position]] = position
    for later in range(len(ranks)):
        for item in range(len(ranks)):
            by_item[item] += weights[later, item] if ranks[later] > ranks[item] else 0.0
    for position in range(len(order)):
        by_position[position] = by_item[order[position]]


def order_cost(weights: Floats, order: Ints) -> float:
    return float(np.add.reduce(level_costs(weights, order)))


def net_wins(weights: Floats) -> Floats:
    return np.add.reduce(weights, 1) - np.add.reduce(weights, 0)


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
