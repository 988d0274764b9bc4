"""Pairwise weights: all that a consensus depends on."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mallowrank._errors import InputError
from mallowrank._types import Floats, Label
from mallowrank.data._labels import (
    as_numbers,
    check_weights,
    checked_items,
    index_order,
    places_by_name,
)
from mallowrank.data._limits import check_item_count
from mallowrank.data._weights import Weights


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
        self._weights = Weights(weights)
        self.reading: str | None = None

    @property
    def matrix(self) -> Floats:
        """The weights, read-only."""
        return read_only(self._weights.matrix)

    def cost(self, order: Iterable[Label]) -> float:
        """The total weight of the preferences that `order` contradicts."""
        return self._weights.cost(index_order(order, self.items, "order"))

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
