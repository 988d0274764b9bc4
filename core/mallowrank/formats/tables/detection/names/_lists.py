"""A ranked list in each column, under headers such as "study A" and "study B"."""

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Ints
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection._finding import Finding, read_as
from mallowrank.formats.tables.detection.evidence._name_cells import (
    count_names,
    names_only,
    padding,
    refuse_joined_names,
    repeating,
    sharing,
)
from mallowrank.formats.telling._asking import Unclear

_LISTING = headers.LIKELY_VOTER | {"list", "study", "ranking", "source", "experiment"}
_ROW_NAMES = headers.ROW_LABEL | headers.RANK | {""}
_ROWS_SEEN = 20_000
_MOST_REPEATS = 0.1  # The share of a list's names, in a reading that is worth an offer.


def lists(table: Table) -> Finding | None:
    is_asked = table.options.layout == "lists"
    texts = table.of_kind("text")
    if not is_asked and (len(texts) < 2 or table.mentioning(_LISTING, texts) != texts):
        return None
    columns = _without_row_names(table, texts or _numbered_items(table))
    if not columns:
        raise InputError("no column holds a list of names")
    cells = _names(table, columns)
    if is_asked and not table.options.columns:
        _refuse_strangers(table, columns, cells)
    blanks = padding(table, cells.T)
    cells = names_only(table, cells, blanks)
    if not _are_lists(table, cells):
        return None
    refuse_joined_names(table, cells.T, "lists")
    return read_as(table, "lists", columns, blanks=blanks)


def _names(table: Table, columns: list[int]) -> Ints:
    return names_only(table, table.grid.cells[:_ROWS_SEEN, columns])


def _numbered_items(table: Table) -> list[int]:
    labels = table.headed(_ROW_NAMES) if table.has_header else []
    return [at for at in table.of_kind("number") if at not in labels or at in table.named]


def _without_row_names(table: Table, columns: list[int]) -> list[int]:
    """Drop a first column such as "rank" if it shares no name with the lists."""
    if len(columns) < 3 or table.options.columns or table.key(columns[0]) not in _ROW_NAMES:
        return columns
    return columns if sharing(_names(table, columns))[0] else columns[1:]


def _refuse_strangers(table: Table, columns: list[int], cells: Ints) -> None:
    apart = [at for at, shares in zip(columns, sharing(cells), strict=True) if not shares]
    if 0 < len(apart) < len(columns):
        raise Unclear(
            f"the names under {table.shown(apart)} occur in no other list (to keep such a list, "
            "choose all with --column)",
            [{"ignore_columns": table.flags(apart)}],
        )


def _are_lists(table: Table, cells: Ints) -> bool:
    """Whether the columns are lists: they share names, and only rows hold a name twice."""
    listed = sum(map(count_names, cells.T))
    repeats = 1 - listed / max(int(np.count_nonzero(cells)), 1)
    is_shared = count_names(cells) < listed
    if table.options.layout != "lists":
        return is_shared and not repeats and repeating(cells) > 0
    if table.is_trial and (repeats > _MOST_REPEATS or not is_shared):
        raise InputError("the columns repeat their names, or share none, so they are no lists")
    return True
