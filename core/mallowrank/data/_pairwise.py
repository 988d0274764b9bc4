"""Pairwise weights: all that a consensus depends on."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mallowrank._errors import InputError
from mallowrank._types import Floats, Ints, Label
from mallowrank.data._labels import (
    as_numbers,
    check_weights,
    checked_items,
    index_order,
    places_by_name,
)
from mallowrank.data._limits import check_item_count


class Pairwise:
    """Non-negative weights, entry (a, b) being the weight for item a before item b.

    The diagonal is ignored, and masked entries are 0. `items` names the rows and columns. Without
    it they are 0 to n − 1, or the column names of a pandas table. A table's own names count: its
    rows are matched to its columns, and both to `items`.
    """

    def __init__(self, matrix: Any, items: Iterable[Label] | None = None) -> None:
        if hasattr(matrix, "shape") and matrix.shape:
            check_item_count(matrix.shape[0])
        weights = as_numbers(matrix, "matrix", masked=0.0)
        if weights.ndim != 2 or weights.shape[0] != weights.shape[1]:
            raise InputError(f"matrix must be square, but its shape is {weights.shape}")
        if hasattr(matrix, "columns"):
            items, weights = _by_name(matrix, weights, items)
        self.items = checked_items(items, len(weights))
        np.fill_diagonal(weights, 0.0)
        check_weights(weights, "matrix")
        self._weights = weights
        self.reading: str | None = None

    @property
    def matrix(self) -> Floats:
        """The weights, read-only."""
        return read_only(self._weights)

    def cost(self, order: Iterable[Label]) -> float:
        """The total weight of the preferences that `order` contradicts."""
        return order_cost(self._weights, index_order(order, self.items, "order"))

    def __repr__(self) -> str:
        return f"<Pairwise weights of {len(self.items)} items>"


def _by_name(
    frame: Any, weights: Floats, items: Iterable[Label] | None
) -> tuple[tuple[Label, ...], Floats]:
    counting = list(range(len(weights)))
    columns = list(getattr(frame, "column_names", frame.columns))
    rows = list(getattr(frame, "index", counting))
    if len(set(rows)) == len(rows) and set(rows) == set(columns):
        row_of = {name: at for at, name in enumerate(rows)}
        weights = weights[[row_of[name] for name in columns]]
    elif rows not in (counting, columns):
        if items is None or (columns != counting and set(rows) & set(columns)):
            raise InputError("the rows and the columns of matrix name different items")
        columns = rows if columns == counting else columns
    if items is None:
        return checked_items(columns if hasattr(frame, "index") else counting), weights
    labels = checked_items(items, len(weights))
    places = places_by_name(columns, labels, "columns of matrix")
    return labels, weights[np.ix_(places, places)]


def read_only(array: Any) -> Any:
    view = array.view()
    view.flags.writeable = False
    return view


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


def unavoidable_cost(weights: Floats) -> float:
    """Every order pays the lesser weight of each pair."""
    return float(np.minimum(weights, weights.T).sum() / 2)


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
