"""Weighted rankings of labelled items, with ties and unranked items."""

import itertools
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from mallowrank.base._choices import UNRANKED
from mallowrank.base._errors import InputError, check_choice
from mallowrank.base._types import Floats, Label, Numbers
from mallowrank.data._ballots import (
    Ballots,
    ballots_from_entries,
    ballots_from_keys,
    ballots_from_orders,
    first_repeat,
    owners,
)
from mallowrank.data._counting import weights_from
from mallowrank.data._labels import (
    as_numbers,
    as_python,
    check_weights,
    checked_items,
    is_blank,
    labels_seen,
    places_by_name,
    plain,
)
from mallowrank.data._limits import check_cell_count
from mallowrank.data._pairwise import Pairwise, read_only


class Rankings:
    """Rankings of items, each with a weight. Make them with `from_orders`, `from_ranks` or `read`.

    Attributes
    ----------
    items : tuple
        The names of the items.
    unranked : str
        What it means that a ranking leaves an item out: nothing ("ignore"), or that the item comes
        after all that are listed ("bottom").
    reading : str or None
        How the file was read, if the rankings came from `read`.

    Examples
    --------
    >>> mr.Rankings.from_ranks([[1, 2, 3], [2, 2, None]], items="abc").orders
    [['a', 'b', 'c'], [('a', 'b')]]
    """

    items: tuple[Label, ...]
    unranked: str
    reading: str | None
    _ballots: Ballots
    _weights: Floats
    _judges: Floats | None = None  # In each row, where a file tells them apart from the weights.

    def __init__(self, *_: object, **__: object) -> None:
        raise TypeError("use Rankings.from_orders or Rankings.from_ranks: a bare grid is ambiguous")

    @classmethod
    def _of(
        cls,
        ballots: Ballots,
        items: tuple[Label, ...],
        weights: Any = None,
        unranked: str = "ignore",
    ) -> Self:
        check_choice("unranked", unranked, UNRANKED)
        self = cls.__new__(cls)
        self.items = items
        self.unranked = unranked
        self.reading = None
        self._ballots = ballots
        self._weights = _checked_weights(weights, len(ballots.starts) - 1)
        return self

    @classmethod
    def from_orders(
        cls,
        orders: Any,
        items: Iterable[Label] | None = None,
        *,
        weights: Any = None,
        unranked: str = "ignore",
    ) -> Self:
        """Make rankings from lists of items, best first. An inner list, tuple or set is a tie.

        The lists may cover different items. None, NaN, NA and masked entries are blanks. A table
        has one order in each row.

        Parameters
        ----------
        orders : sequence of sequences, or table
            One order for each judge.
        items : sequence, optional
            All the items. The default is those that the orders name.
        weights : sequence of float, optional
            The weight of each ranking, by default 1.
        unranked : str
            "ignore" or "bottom", as in the attribute of that name.

        Returns
        -------
        Rankings
            One for each row.
        """
        rows = _order_rows(orders)
        if items is None and _is_index_grid(rows):
            ballots = ballots_from_orders(rows.astype(np.int32))
            labels = checked_items(None, rows.shape[1])
        else:
            ballots, labels = _parse_orders(rows, items)
        if repeat := first_repeat(ballots, len(labels)):
            raise InputError(f"orders[{repeat[0]}] lists item {labels[repeat[1]]!r} twice")
        return cls._of(ballots, labels, _by_row_name(weights, orders), unranked)

    @classmethod
    def from_ranks(
        cls,
        ranks: Any,
        items: Iterable[Label] | None = None,
        *,
        weights: Any = None,
        unranked: str = "ignore",
    ) -> Self:
        """Make rankings from one row of ranks for each, with a column for each item.

        Low ranks are best, equal ranks tie, and None or NaN is unranked. A pandas or Arrow table,
        or a list of dicts, brings its own item names, and `items` is matched to them.

        Parameters
        ----------
        ranks : array or table
            One row for each judge.
        items : sequence, optional
            The names of the columns.
        weights : sequence of float, optional
            The weight of each ranking, by default 1.
        unranked : str
            "ignore" or "bottom", as in the attribute of that name.

        Returns
        -------
        Rankings
            One for each row.
        """
        names, grid = _named_grid(ranks)
        keys = as_numbers(grid, "ranks")
        if keys.ndim != 2:
            raise InputError(f"ranks must have one row for each ranking, not shape {keys.shape}")
        labels = checked_items(names if items is None else items, keys.shape[1])
        if names is not None and items is not None:
            keys = keys[:, places_by_name(names, labels, "columns of ranks")]
        return cls._of(ballots_from_keys(keys), labels, _by_row_name(weights, ranks), unranked)

    @property
    def weights(self) -> Floats:
        """The weight of each ranking, read-only."""
        return read_only(self._weights)

    @property
    def ranks(self) -> Floats:
        """For each ranking and item, the number of items strictly better; NaN where unranked."""
        check_cell_count(len(self), len(self.items))
        grid = np.full((len(self), len(self.items)), np.nan)
        if self.unranked == "bottom":
            grid[:] = self._ballots.lengths[:, None]
        grid[owners(self._ballots), self._ballots.entries] = self._ballots.tiers
        return grid

    @property
    def orders(self) -> list[list[Label]]:
        """The items that each ranking lists, best first. Tied items share a tuple."""
        starts, entries, tiers = (array.tolist() for array in self._ballots)
        labels = [self.items[entry] for entry in entries]
        spans = itertools.pairwise(starts)
        if not self._has_ties:
            return [labels[first:end] for first, end in spans]
        return [_with_ties(labels[first:end], tiers[first:end]) for first, end in spans]

    def pairwise(self) -> Pairwise:
        """The total weight of the rankings that put a before b, for each pair."""
        return self._pairwise

    @cached_property
    def _pairwise(self) -> Pairwise:
        bottom = self.unranked == "bottom"
        weights = weights_from(self._ballots, self._weights, len(self.items), bottom)
        return Pairwise._of(weights, self.items)

    @cached_property
    def _has_ties(self) -> bool:
        lengths = self._ballots.lengths
        tiers_without_ties = int((lengths * (lengths - 1) // 2).sum())
        return int(self._ballots.tiers.sum(dtype=np.int64)) != tiers_without_ties

    def __len__(self) -> int:
        return len(self._weights)

    def __repr__(self) -> str:
        return f"<Rankings: {len(self)} of {len(self.items)} items>"


def as_pairwise(data: Rankings | Pairwise) -> Pairwise:
    if isinstance(data, Rankings):
        return data.pairwise()
    if isinstance(data, Pairwise):
        return data
    raise InputError(
        f"data must be Rankings or Pairwise, not {type(data).__name__}: make it with "
        "read, Rankings.from_orders, Rankings.from_ranks or Pairwise"
    )


def mean_ranks(data: Rankings | Pairwise) -> Floats:
    """Each item's mean rank from 0, over the rankings that place it; ties share their ranks.

    Pairwise weights give the expected number of items ahead, from the completed Q.
    """
    weights = as_pairwise(data)._weights
    size = len(data.items)
    if not isinstance(data, Rankings):
        most_compared = (weights.rivals.wins + weights.rivals.losses).max(initial=0.0) or 1.0
        return (size - 1 - weights.net_wins() / most_compared) / 2
    placed: Numbers = np.full(size, data._weights.sum())
    rivals = (size - 1) * placed
    if data.unranked == "ignore" and (data._ballots.lengths < size).any():
        entries = data._ballots.entries
        lengths = data._ballots.lengths
        placed = np.bincount(entries, np.repeat(data._weights, lengths), size)
        rivals = np.bincount(entries, np.repeat(data._weights * (lengths - 1), lengths), size)
    with np.errstate(invalid="ignore"):
        return (rivals - weights.net_wins()) / (2 * placed)


def _checked_weights(weights: Any, count: int) -> Floats:
    if count == 0:
        raise InputError("there are no rankings")
    if weights is None:
        return np.ones(count)
    checked = as_numbers(weights, "weights")
    if checked.shape != (count,):
        raise InputError(f"weights must hold {count} numbers, one for each ranking")
    check_weights(checked, "weights")
    if not checked.any():
        raise InputError("every ranking has weight 0")
    return checked


def _with_ties(labels: list[Label], tiers: list[int]) -> list[Label]:
    groups: dict[int, list[Label]] = {}
    for label, tier in zip(labels, tiers, strict=True):
        groups.setdefault(tier, []).append(label)
    return [group[0] if len(group) == 1 else tuple(group) for group in groups.values()]


def _by_row_name(weights: Any, table: Any) -> Any:
    """The weights in the order of the table's rows.

    A pandas Series of weights follows its labels, where they are those of the table's rows.
    """
    if hasattr(weights, "reindex") and hasattr(table, "reindex"):
        rows = table.index
        if rows.is_unique and len(weights) == len(rows) and set(weights.index) == set(rows):
            return weights.reindex(rows)
    return weights


def _order_rows(orders: Any) -> Any:
    rows = _table_rows(orders)
    if isinstance(rows, np.ndarray):
        rows = rows.tolist() if np.ma.is_masked(rows) else np.asarray(rows)
    # A table whose only column holds lists has whole orders there, not one tie in each row.
    if hasattr(orders, "columns") and len(orders.columns) == 1:
        cells = [row[0] for row in rows]
        if all(isinstance(cell, list | np.ndarray) for cell in cells):
            return cells
    return as_python(rows)


def _table_rows(orders: Any) -> Any:
    if hasattr(orders, "to_arrow"):  # Polars iterates over columns.
        orders = orders.to_arrow()
    if hasattr(orders, "column_names"):
        return list(zip(*(column.to_pylist() for column in orders.columns), strict=True))
    if hasattr(orders, "notna"):
        return orders.astype(object).where(orders.notna(), None).to_numpy()
    return orders


def _named_grid(ranks: Any) -> tuple[list[Label] | None, Any]:
    if hasattr(ranks, "column_names"):
        return ranks.column_names, _table_rows(ranks)
    if hasattr(ranks, "columns"):
        return list(ranks.columns), _table_rows(ranks)
    if isinstance(ranks, list | tuple) and ranks and isinstance(ranks[0], Mapping):
        names = list(dict.fromkeys(name for row in ranks for name in row))
        return names, [[row.get(name) for name in names] for row in ranks]
    return None, ranks


def _is_index_grid(rows: Any) -> bool:
    if not isinstance(rows, np.ndarray) or rows.ndim != 2 or rows.dtype.kind not in "iu":
        return False
    return rows.size > 0 and rows.min() == 0 and rows.max() == rows.shape[1] - 1


def _parse_orders(rows: Any, items: Iterable[Label] | None) -> tuple[Ballots, tuple[Label, ...]]:
    if isinstance(rows, np.ndarray):
        rows = rows.tolist()
    if isinstance(rows, str | Mapping) or not isinstance(rows, Iterable):
        raise InputError("orders must be a list of orders, each a list of items")
    listed: list[Label] = []
    keys = []
    lengths = []
    for number, row in enumerate(rows):
        if isinstance(row, str | Mapping | set | frozenset) or not isinstance(row, Iterable):
            raise InputError(f"orders[{number}] must be a list of items, not {row!r}")
        before = len(listed)
        for position, group in enumerate(as_python(row)):
            for item in _members(group):
                if not is_blank(item):
                    listed.append(plain(item))
                    keys.append(position)
        lengths.append(len(listed) - before)
    if not lengths:
        raise InputError("there are no rankings")
    labels = checked_items(labels_seen(listed) if items is None else items)
    index = {label: at for at, label in enumerate(labels)}
    try:
        entries = np.array([index[item] for item in listed], dtype=np.int32)
    except KeyError as error:
        raise InputError(f"orders holds {error.args[0]!r}, which is not among items") from None
    except TypeError as error:
        raise InputError(f"items must be plain names or numbers: {error}") from None
    return ballots_from_entries(np.array(lengths), entries, np.array(keys)), labels


def _members(group: Any) -> Iterable[Label]:
    if isinstance(group, set | frozenset):
        return sorted(group, key=repr)  # A set's own order changes from process to process.
    if isinstance(group, np.ndarray):
        return group.ravel().tolist()
    return group if isinstance(group, list | tuple) else (group,)
