"""A matrix: rows that are named as the columns are."""

from collections.abc import Iterable

import numpy as np

from mallowrank._errors import InputError
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._numbers import is_number
from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.tables.detection._columns import Columns
from mallowrank.formats.tables.detection._summaries import drop_summary_rows


def matrix(table: Columns) -> Reading | None:
    label = _label(table)
    if label is None and table.options.layout is None:
        return None
    has_header = table.grid.header is not None
    if has_header and (label is not None or table.rows != len(table.open)):
        label = [*table.stated["item"], *table.free, 0][0] if label is None else label
        drop_summary_rows(table, [label], [at for at in table.of_kind("number") if at != label])
        names = [table.grid.words[code] for code in table.grid.cells[:, label]]
        return Reading("matrix", _matching_columns(table, names, label), [label], names=names)
    if table.rows != len(table.open):
        raise InputError(
            f"{table.grid.locate(-1)}: a matrix must be square, but this has {table.rows} rows "
            f"and {len(table.open)} columns"
        )
    return Reading(
        "matrix", table.open, names=table.grid.titles(table.open) if has_header else None
    )


def _label(table: Columns) -> int | None:
    """The column that names the rows as the header names the columns, if there is one."""
    grid = table.grid
    if grid.header is None or table.rows > grid.width + 2:
        return None
    titles = {table.header(at).casefold() for at in table.free}
    for at in table.stated["item"] or table.free:
        if table.key(at) in headers.VOTER or (at and is_number(grid.words[grid.cells[0, at]])):
            continue
        rows = {grid.words[code].casefold() for code in grid.cells[:, at]} - {""}
        if any(map(str.isdecimal, rows)):  # Voters and items may both be numbered by chance.
            matches = rows == titles - {table.header(at).casefold()}
        else:
            # Ballots that are given both as orders and as ranks name the columns too.
            is_place = headers.question_and_place(table.header(at)) is not None
            matches = 2 * len(rows & titles) > table.rows and not is_place
        if matches:
            return at
    return None


def _matching_columns(table: Columns, row_names: list[str], label: int) -> list[int]:
    exact = {table.title(at): at for at in table.open if at != label}
    folded = {name.casefold(): at for name, at in exact.items()}
    matched = [exact.get(name, folded.get(name.casefold(), -1)) for name in row_names]
    table.grid.refuse(np.array(matched) < 0, [label], "the row {!r} has no column")
    spare: Iterable[int] = set(exact.values()) - {*matched, *table.headed(headers.SUMMARY)}
    for at in sorted(spare):
        if table.kind(at) == "number":
            raise InputError(
                f"{table.grid.locate(-1)}: the column {table.title(at)!r} has no row. Add the "
                "row, or leave the column out with --ignore-column"
            )
    return matched
