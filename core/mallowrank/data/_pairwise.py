"""Pairwise weights: all that a consensus depends on."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Bools, Floats, Ints, Label
from mallowrank.data._labels import (
    as_column,
    as_numbers,
    check_weights,
    checked_items,
    index_order,
    numbered,
    places_by_name,
)
from mallowrank.data._limits import check_dense, check_item_count
from mallowrank.data._weights import DenseWeights, Weights, add_up, pays_as_matrix


class Rows(NamedTuple):
    """Comparisons in the order in which they were given, by item number."""

    winners: Ints
    losers: Ints
    weights: Floats | None = None
    drawn: Bools | None = None


class Hints(NamedTuple):
    """A reader's notes on columns that no flag named, for the methods that could have used them."""

    judges: tuple[str, ...] = ()
    dates: tuple[str, ...] = ()


class Pairwise:
    """The weight of the preferences for each item before each other one.

    Parameters
    ----------
    matrix : array, SciPy sparse matrix or pandas table
        Entry (a, b) is the non-negative weight for a before b. The diagonal is ignored, and masked
        entries are 0. A sparse matrix stays sparse.
    items : sequence, optional
        The names of the rows and columns. The default is 0 to n − 1, or a table's column names. A
        table's rows are matched to its columns by name, and both to `items`.

    Attributes
    ----------
    items : tuple
        The names of the items.
    reading : str or None
        How the file was read, if the weights came from `read`.

    Examples
    --------
    >>> mr.Pairwise([[0, 3], [1, 0]], items=["x", "y"]).cost(["x", "y"])
    1.0
    """

    items: tuple[Label, ...]
    reading: str | None = None
    _weights: Weights
    _draws: Weights | None = None  # Drawn comparisons, each entered one way round.
    _rows: Rows | None = None
    _hints = Hints()

    def __init__(self, matrix: Any, items: Iterable[Label] | None = None) -> None:
        if hasattr(matrix, "tocoo"):
            self._weights = _from_sparse(matrix)
        else:
            if hasattr(matrix, "shape") and matrix.shape:
                check_dense(matrix.shape[0], "a full matrix")
            weights = as_numbers(matrix, "matrix", masked=0.0)
            _check_square(weights.shape)
            if hasattr(matrix, "columns"):
                items, weights = _by_name(matrix, weights, items)
            np.fill_diagonal(weights, 0.0)
            check_weights(weights, "matrix")
            self._weights = DenseWeights(weights)
        self.items = checked_items(items, self._weights.size)

    @classmethod
    def _of(cls, weights: Weights, items: tuple[Label, ...]) -> Self:
        self = cls.__new__(cls)
        self._weights = weights
        self.items = items
        return self

    @classmethod
    def _of_rows(cls, rows: Rows, items: tuple[Label, ...]) -> Self:
        self = cls.__new__(cls)
        self._add_up(rows, items)
        return self

    def _add_up(self, rows: Rows, items: tuple[Label, ...]) -> None:
        count = len(rows.winners)
        winners, losers = (side.astype(np.int32, copy=False) for side in rows[:2])
        amounts = np.ones(count) if rows.weights is None else rows.weights

        def total(chosen: Bools | slice) -> Weights:
            dense = pays_as_matrix(len(items), count)
            return add_up(winners[chosen], losers[chosen], amounts[chosen], len(items), dense)

        self.items = items
        self._rows = rows._replace(winners=winners, losers=losers)
        if rows.drawn is None or not rows.drawn.any():
            self._weights = total(slice(None))
        else:
            self._weights = total(~rows.drawn)
            self._draws = total(rows.drawn)

    @classmethod
    def from_pairs(
        cls, winners: Iterable[Label], losers: Iterable[Label], weights: Any = None
    ) -> Self:
        """Make weights from one comparison at each place of the lists. Repeated pairs add up.

        Parameters
        ----------
        winners, losers : sequence
            The two items of each comparison.
        weights : sequence of float, optional
            How much each comparison counts, by default 1.

        Returns
        -------
        Pairwise
            The summed weights.
        """
        items, firsts, seconds = checked_sides(winners, losers, ("winners", "losers"))
        return cls._of_rows(Rows(firsts, seconds, checked_amounts(weights, len(firsts))), items)

    @property
    def matrix(self) -> Floats:
        """The weights as a full array, read-only. For up to 10,000 items."""
        return read_only(self._weights.dense("matrix"))

    def cost(self, order: Iterable[Label]) -> float:
        """The total weight of the preferences that `order` contradicts.

        Parameters
        ----------
        order : sequence
            All the items, best first.

        Returns
        -------
        float
            The cost.
        """
        return self._weights.cost(index_order(order, self.items, "order"))

    def __repr__(self) -> str:
        return f"<Pairwise weights of {len(self.items)} items>"


def checked_sides(
    first: Any, second: Any, names: tuple[str, str]
) -> tuple[tuple[Label, ...], Ints, Ints]:
    """The items, and each pair's two by their number. `names` are those of the arguments."""
    sides = [as_column(first, names[0]), as_column(second, names[1])]
    if len(sides[0]) != len(sides[1]):
        raise InputError(
            f"there are {len(sides[0]):,} {names[0]}, but {len(sides[1]):,} {names[1]}"
        )
    items, (firsts, seconds) = numbered(sides)
    for name, indices in zip(names, (firsts, seconds), strict=True):
        bad = np.flatnonzero(indices < 0)
        if len(bad):
            raise InputError(f"{name}[{bad[0]}] is blank")
    bad = np.flatnonzero(firsts == seconds)
    if len(bad):
        at = bad[0]
        raise InputError(f"pair {at} compares {items[firsts[at]]!r} with itself")
    return items, firsts, seconds


def checked_amounts(weights: Any, count: int) -> Floats | None:
    if weights is None:
        return None
    amounts = as_numbers(weights, "weights")
    if amounts.shape != (count,):
        raise InputError(f"weights must hold {count:,} numbers, one for each pair")
    check_weights(amounts, "weights")
    return amounts


def _check_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"matrix must be square, but its shape is {shape}")
    check_item_count(shape[0])


def _from_sparse(matrix: Any) -> Weights:
    _check_square(matrix.shape)
    entries = matrix.tocoo()
    kept = entries.row != entries.col
    rows = entries.row[kept]
    columns = entries.col[kept]
    weights = as_numbers(entries.data[kept], "matrix")
    check_weights(weights, "matrix", lambda at: (rows[at], columns[at]))
    return add_up(rows, columns, weights, matrix.shape[0], dense=False)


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
