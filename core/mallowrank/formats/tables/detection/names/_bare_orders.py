"""An order in each row, in columns that no header numbers."""

import re

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Ints
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._numbers import is_missing
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection._doubts import unexplained
from mallowrank.formats.tables.detection._finding import Finding, read_as
from mallowrank.formats.tables.detection.evidence._name_cells import (
    count_names,
    names_only,
    padding,
    refuse_joined_names,
    repeating,
    sharing,
)
from mallowrank.formats.tables.detection.evidence._sides import may_be_matches
from mallowrank.formats.tables.detection.evidence._weights import (
    counts_or_not,
    weight_column,
    weight_of_orders,
)
from mallowrank.formats.telling._asking import Choice, Unclear

_NO_PLACE = headers.VOTER | headers.ROW_LABEL | headers.UNRELATED
_NO_NAME = re.compile(r"https?:|\d+[-/:]\d+[-/:]\d")
_MOST_ITEMS_FOR_EACH_PLACE = 10
_FEWEST_USES_OF_A_NAME = 1.2
_FEW_ROWS = 8


def bare_orders(table: Table) -> Finding | None:
    is_asked = table.options.layout == "orders"
    texts = table.of_kind("text")
    if not is_asked and not _may_be_orders(table, texts):
        return None
    weight = weight_of_orders(table, texts) if table.has_header and texts else weight_column(table)
    columns = _possible_places(table, weight)
    if odd := _odd_columns(table, columns):
        if not is_asked and len(set(texts) & set(columns) - set(odd)) < 2:
            return None
        raise _doubt_about(table, odd, weight)
    if not columns:
        raise InputError("no column holds the names of an order")
    if not is_asked and not set(texts) & set(columns[1:] or columns):  # A name, and its numbers.
        return None
    cells = names_only(table, table.sample.cells[:, columns])
    blanks = padding(table, cells)
    cells = names_only(table, cells, blanks)
    _refuse_unlike_orders(table, cells)
    refuse_joined_names(table, cells, "orders")
    return read_as(table, "orders", columns, blanks=blanks, weight=weight)


def _may_be_orders(table: Table, texts: list[int]) -> bool:
    """Whether the table has names and no header, with at most a number or two among the names."""
    if table.has_header or not texts:
        return False
    return all(at < texts[0] for at in table.of_kind("number", "ordinal")[2:])


def _possible_places(table: Table, weight: int | None) -> list[int]:
    spare = {weight, *(at for at in table.headed(_NO_PLACE) if at not in table.named)}
    columns = [at for at in table.open if at not in spare]
    if columns and not table.options.columns and _starts_with_labels(table, columns):
        return columns[1:]
    return columns


def _starts_with_labels(table: Table, columns: list[int]) -> bool:
    """Whether the first column labels the rows: it lacks a header, or each row has its own word."""
    first, *others = columns
    if first != table.free[0]:
        return False
    if table.has_header and not table.header(first):
        return True
    if len(others) < 2 or not table.distinct(first) == table.rows > 2:
        return False
    if np.isin(table.grid.cells[:, first], table.grid.cells[:, others]).any():
        return False
    may_count = table.kind(first) == "number" and table.kind(others[-1]) == "text"
    return not may_count or bool((np.diff(table.values([first])[:, 0]) > 0).all())


def _odd_columns(table: Table, columns: list[int]) -> list[int]:
    """Columns that share no name with the others, and are of another kind, full, or no name."""
    if table.options.columns:
        return []
    cells = names_only(table, table.sample.cells[:, columns])
    is_shared = sharing(cells)
    kinds = {table.kind(at) for at, shared in zip(columns, is_shared, strict=True) if shared}
    expected = {"blank", *(kinds or ["text"])}

    def is_odd(at: int, is_full: bool) -> bool:
        words = table.words(at)
        if table.kind(at) not in expected and table.of_kind("text"):
            return True
        if table.rows > 1 and all(is_missing(word) or _NO_NAME.match(word) for word in words):
            return True
        fewest_words = 3 if table.rows < _FEW_ROWS else 2
        return bool(kinds) and is_full and table.rows > 3 and len(set(words)) >= fewest_words

    lonely = np.flatnonzero(~is_shared & cells.any(axis=0))
    return [columns[at] for at in lonely if is_odd(columns[at], bool(cells[:, at].all()))]


def _doubt_about(table: Table, odd: list[int], weight: int | None) -> Unclear:
    sharing_names = sharing(table.sample.cells[:, table.of_kind("text")]).sum()
    if sharing_names < 2 or may_be_matches(table):
        return unexplained(table, "no header tells what the columns hold")
    counts = [at for at in odd if weight is None and table.kind(at) == "number"]
    seen = f"the cells under {table.shown(odd)} are unlike the names beside them"
    return counts_or_not(table, seen, odd, counts)


def _refuse_unlike_orders(table: Table, cells: Ints) -> None:
    is_asked = table.options.layout == "orders"
    rows_repeat = repeating(cells) > 0
    columns_repeat = repeating(cells.T) > 0
    must_be_lists = rows_repeat and not columns_repeat
    if not (table.is_wary or (table.has_header and must_be_lists)):
        return
    if table.rows == 1 and not is_asked:
        seen = f"{table.grid.locate(0)}: the only row may be a header or a ballot"
        raise Unclear(seen, [{"layout": "orders"}])
    if is_asked and not rows_repeat and not columns_repeat:
        return
    if sign := _sign_of_other_layout(table, cells, must_be_lists, columns_repeat):
        choices: list[Choice] = [{"layout": "lists"}, {"layout": "orders"}]
        raise Unclear(sign, [] if is_asked and table.is_trial else choices)
    if table.is_trial and rows_repeat:
        raise InputError("a row names an item twice, so orders are no reading to offer")


def _sign_of_other_layout(
    table: Table, cells: Ints, must_be_lists: bool, columns_repeat: bool
) -> str | None:
    names = count_names(cells)
    places = cells.shape[1]
    is_tall = places > 2 and table.rows > 2 * places
    if must_be_lists or (is_tall and not columns_repeat):
        return "no column holds a name twice, so each may be a ranked list"
    are_names_rare = names > np.count_nonzero(cells) / _FEWEST_USES_OF_A_NAME
    if places != 2 and are_names_rare and names > _MOST_ITEMS_FOR_EACH_PLACE * places:
        return f"as orders, the rows would hold {names:,} items in only {places} places"
    if places < 2:
        return "each row holds a single name, so nothing is compared"
    return None
