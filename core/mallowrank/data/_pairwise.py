"""Pairwise weights: all that a consensus depends on."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from mallowrank._errors import InputError
from mallowrank._types import Bools, Floats, Ints, Label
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


class Games(NamedTuple):
    """Comparisons in the order in which they were given, by item number."""

    winners: Ints
    losers: Ints
    weights: Floats | None = None
    drawn: Bools | None = None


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

    Examples
    --------
    >>> mr.Pairwise([[0, 3], [1, 0]], items=["x", "y"]).cost(["x", "y"])
    1.0
    """

    items: tuple[Label, ...]
    reading: str | None = None
    _weights: Weights
    _draws: Weights | None = None  # Drawn comparisons, each entered one way round.
    _games: Games | None = None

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
    def _of(
        cls,
        weights: Weights,
        items: tuple[Label, ...],
        draws: Weights | None = None,
        games: Games | None = None,
    ) -> Self:
        self = cls.__new__(cls)
        self._weights, self.items, self._draws, self._games = weights, items, draws, games
        return self

    @classmethod
    def _of_games(cls, games: Games, items: tuple[Label, ...]) -> Self:
        size, count = len(items), len(games.winners)
        winners, losers = (side.astype(np.int32, copy=False) for side in games[:2])
        amounts = np.ones(count) if games.weights is None else games.weights

        def total(rows: Bools | slice) -> Weights:
            dense = pays_as_matrix(size, count)
            return add_up(winners[rows], losers[rows], amounts[rows], size, dense)

        games = games._replace(winners=winners, losers=losers)
        if games.drawn is None or not games.drawn.any():
            return cls._of(total(slice(None)), items, None, games)
        return cls._of(total(~games.drawn), items, total(games.drawn), games)

    @classmethod
    def from_pairs(
        cls, winners: Iterable[Label], losers: Iterable[Label], weights: Any = None
    ) -> Self:
        """From one comparison at each place of the lists. Repeated pairs add up.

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
        sides = [as_column(winners, "winners"), as_column(losers, "losers")]
        count = len(sides[0])
        if len(sides[1]) != count:
            raise InputError(f"there are {count:,} winners, but {len(sides[1]):,} losers")
        items, (firsts, seconds) = numbered(sides)
        for name, indices in (("winners", firsts), ("losers", seconds)):
            for at in np.flatnonzero(indices < 0)[:1]:
                raise InputError(f"{name}[{at}] is blank")
        for at in np.flatnonzero(firsts == seconds)[:1]:
            raise InputError(f"pair {at} compares {items[firsts[at]]!r} with itself")
        amounts = None if weights is None else as_numbers(weights, "weights")
        if amounts is not None:
            if amounts.shape != (count,):
                raise InputError(f"weights must hold {count:,} numbers, one for each pair")
            check_weights(amounts, "weights")
        return cls._of_games(Games(firsts, seconds, amounts), items)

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


def _check_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"matrix must be square, but its shape is {shape}")
    check_item_count(shape[0])


def _from_sparse(matrix: Any) -> Weights:
    _check_square(matrix.shape)
    entries = matrix.tocoo()
    kept = entries.row != entries.col
    rows, columns = entries.row[kept], entries.col[kept]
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
