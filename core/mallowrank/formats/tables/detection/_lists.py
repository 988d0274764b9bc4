"""Names in columns that no header numbers: a list in each column, or an order in each row."""

import re

import numpy as np

from mallowrank._errors import InputError
from mallowrank._types import Ints
from mallowrank.formats._asking import Unclear
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._numbers import is_missing
from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.tables.detection._columns import Columns
from mallowrank.formats.tables.detection._name_cells import (
    NO_PLACE,
    names_only,
    padding,
    refuse_joined_names,
    repeating,
    sharing,
    weight_of_orders,
)
from mallowrank.formats.tables.detection._proposals import matches, unexplained

_NO_NAME = re.compile(r"https?:|\d+[-/:]\d+[-/:]\d")
_LISTING = headers.LIKELY_VOTER | {"list", "study", "ranking", "source", "experiment"}


def lists(table: Columns) -> Reading | None:
    is_asked = table.options.layout == "lists"
    columns = table.of_kind("text")
    if is_asked and not columns:
        labels = table.headed(headers.ROW_LABEL | headers.RANK | {""}) if table.grid.header else []
        columns = [at for at in table.of_kind("number") if at not in labels]
    if not is_asked and (
        len(columns) < 2 or not all(table.mentions(at, _LISTING) for at in columns)
    ):
        return None
    cells = names_only(table, table.grid.cells[:20_000, columns])
    if len(columns) > 2 and not table.options.columns:  # A column of row names shares nothing.
        shares = np.isin(cells[:, 0], cells[:, 1:]) & (cells[:, 0] > 0)
        if not shares.any() and table.key(columns[0]) in headers.ROW_LABEL | headers.RANK | {""}:
            columns, cells = columns[1:], cells[:, 1:]
    if not columns:
        raise InputError("no column holds a list of names")
    apart = [at for at, shares in zip(columns, sharing(cells), strict=True) if not shares]
    if is_asked and not table.options.columns and 0 < len(apart) < len(columns):
        raise Unclear(
            f"the names under {table.shown(apart)} occur in no other list (to keep such a list, "
            "choose all with --column)",
            [{"ignore_columns": table.flags(apart)}],
        )
    blanks = padding(table, cells.T)
    cells = names_only(table, cells, blanks)
    listed = sum(len(np.unique(column[column > 0])) for column in cells.T)
    repeats = 1 - listed / max(int(np.count_nonzero(cells)), 1)
    is_shared = len(np.unique(cells[cells > 0])) < listed
    if not is_asked and (repeats or not is_shared or not repeating(cells)):
        return None
    if table.log.is_trial and (repeats > 0.1 or not is_shared):
        raise InputError(
            "the columns repeat their names, or share none, so they cannot be ranked lists"
        )
    return Reading("lists", columns, blanks=blanks, merges_repeats=True)


def bare_orders(table: Columns) -> Reading | None:
    """Orders whose columns no header numbers."""
    is_asked, has_header = table.options.layout == "orders", table.grid.header is not None
    texts = table.of_kind("text")
    numbers_after = [at for at in table.of_kind("number", "ordinal")[2:] if [at] > texts[:1]]
    if not is_asked and (has_header or not texts or numbers_after):
        return None
    weight = weight_of_orders(table, texts) if has_header and texts else table.weight()
    spare = {weight, *(at for at in table.headed(NO_PLACE) if at not in table.named)}
    columns = [at for at in table.open if at not in spare]
    if not table.options.columns:
        columns = _without_labels(table, columns)
        if odd := _odd_columns(table, columns):
            if not is_asked and len({*texts} & {*columns} - {*odd}) < 2:
                return None
            raise _odd_doubt(table, odd, weight)
    if not columns:
        raise InputError("no column holds the names of an order")
    cells = names_only(table, table.sample.cells[:, columns])
    blanks = padding(table, cells)
    cells = names_only(table, cells, blanks)
    if table.log.is_wary or (has_header and repeating(cells) and not repeating(cells.T)):
        if not is_asked and "text" not in {table.kind(at) for at in columns[1:] or columns}:
            return None
        _refuse_unlike_orders(table, cells, is_asked)
    refuse_joined_names(table, cells)
    merges = has_header and not table.log.is_trial
    return Reading("orders", columns, weight=weight, blanks=blanks, merges_repeats=merges)


def _without_labels(table: Columns, columns: list[int]) -> list[int]:
    if not columns or columns[0] != table.free[0]:
        return columns
    first = table.grid.cells[:, columns[0]]
    is_unnamed = table.grid.header is not None and not table.header(columns[0])
    is_distinct = len(columns) > 2 and table.distinct(columns[0]) == table.rows > 2
    if is_unnamed or (is_distinct and not np.isin(first, table.grid.cells[:, columns[1:]]).any()):
        is_count = table.kind(columns[0]) == "number" and table.kind(columns[-1]) == "text"
        if is_unnamed or not is_count or (np.diff(table.values(columns[:1])[:, 0]) > 0).all():
            return columns[1:]
    return columns


def _odd_columns(table: Columns, columns: list[int]) -> list[int]:
    """Columns that share no name with the others, and are of another kind, full, or no name."""
    cells = names_only(table, table.sample.cells[:, columns])
    is_shared = sharing(cells)
    kinds = {table.kind(at) for at, shared in zip(columns, is_shared, strict=True) if shared}
    expected = {"blank", *(kinds or ["text"])}

    def is_odd(at: int, is_full: bool) -> bool:
        words = table.words(at)
        is_other_kind = table.kind(at) not in expected and bool(table.of_kind("text"))
        is_no_name = table.rows > 1 and all(is_missing(w) or _NO_NAME.match(w) for w in words)
        is_varied = table.rows > 3 and len(set(words)) > 1 + (table.rows < 8)
        return is_other_kind or is_no_name or (bool(kinds) and is_full and is_varied)

    lonely = np.flatnonzero(~is_shared & cells.any(axis=0))
    return [columns[at] for at in lonely if is_odd(columns[at], bool(cells[:, at].all()))]


def _odd_doubt(table: Columns, odd: list[int], weight: int | None) -> Unclear:
    if (
        next(matches(table), None)
        or sharing(table.sample.cells[:, table.of_kind("text")]).sum() < 2
    ):
        return unexplained(table, "no header tells what the columns hold")
    counts = [at for at in odd if weight is None and table.kind(at) == "number"]
    seen = f"the cells under {table.shown(odd)} are unlike the names beside them"
    return table.counts_or_not(seen, odd, counts)


def _refuse_unlike_orders(table: Columns, cells: Ints, is_asked: bool) -> None:
    if table.rows == 1 and not is_asked:
        raise Unclear(
            f"{table.grid.locate(0)}: the only row may be a header or a ballot",
            [{"layout": "orders"}],
        )
    names, places = len(np.unique(cells[cells > 0])), cells.shape[1]
    is_listed = all(len(np.unique(c[c > 0])) == np.count_nonzero(c) for c in cells.T)
    if is_listed and (repeating(cells) or (table.rows > 2 * places > 4)):
        seen = "no column holds a name twice, so each may be a ranked list"
    elif names > max(10 * places, np.count_nonzero(cells) / 1.2) and places != 2:
        seen = f"as orders, the rows would hold {names:,} items in only {places} places"
    elif places < 2:
        seen = "each row holds a single name, so nothing is compared"
    else:
        return
    if is_asked and repeating(cells) == 0 and is_listed:
        return
    may_switch = not (is_asked and table.log.is_trial)
    raise Unclear(seen, [{"layout": "lists"}, {"layout": "orders"}] * may_switch)
