"""A matrix: rows that are named as the columns are."""

from mallowrank.base._errors import InputError
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._numbers import is_number
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection._finding import Finding, read_as
from mallowrank.formats.tables.detection.evidence._summaries import summary_rows
from mallowrank.formats.tables.interpreting._matches import names_the_columns
from mallowrank.formats.telling._reading_log import listing

_MOST_SUMMARY_ROWS = 2


def matrix(table: Table) -> Finding | None:
    label = label_of_matrix(table)
    if label is None:
        if table.options.layout is None:
            return None
        if not table.has_header or table.rows == len(table.open):
            return read_as(table, "matrix")
        label = next(iter(table.stated["item"] or table.free), 0)
        if not (table.stated["item"] or names_the_columns(table, label)):
            raise InputError(
                f"a matrix names its rows as it names its columns, but {table.title(label)!r} "
                f"has {listing(table.all_words(label), 3)}"
            )
    numeric = [at for at in table.of_kind("number") if at != label]
    return read_as(table, "matrix", item=[label]) + summary_rows(table, [label], numeric)


def label_of_matrix(table: Table) -> int | None:
    """The column that names the rows as the header names the columns, if there is one."""
    grid = table.grid
    if not table.has_header or table.rows > grid.width + _MOST_SUMMARY_ROWS:
        return None
    candidates = table.stated["item"] or (at for at in table.free if _may_name_rows(table, at))
    return next((at for at in candidates if names_the_columns(table, at)), None)


def _may_name_rows(table: Table, at: int) -> bool:
    holds_values = at != table.free[0] and is_number(table.grid.words[table.grid.cells[0, at]])
    return not holds_values and table.key(at) not in headers.VOTER
