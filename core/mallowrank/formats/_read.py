"""`read`: from a file, a stream or a table in memory to rankings or pairwise weights."""

import os
import re
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from mallowrank._choices import DECIMAL_MARKS, DIRECTIONS, LAYOUTS, TABLE_LAYOUTS, UNRANKED
from mallowrank._errors import InputError, InputWarning, check_choice
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.formats._checks import check_names, doubts
from mallowrank.formats._decoding import decode
from mallowrank.formats._lolib import is_lolib, read_lolib
from mallowrank.formats._options import Options, conditions, joined, texts
from mallowrank.formats._reading_log import ReadingLog
from mallowrank.formats._source import read_file, read_stream, refuse_other_text
from mallowrank.formats.ballots import _abif, _blt, _brackets, _condorcet, _preflib
from mallowrank.formats.ballots._ballot_lines import is_plain, read_plain
from mallowrank.formats.tables._table import read_sheets, read_table
from mallowrank.formats.tables.loading import _json, _markdown, _typed, _workbook
from mallowrank.formats.tables.loading._delimited import read_delimited

_Data = Rankings | Pairwise
_START = 2**16  # Characters that tell a format.
_COUNT_AND_COMMAS = re.compile(r"\s*(?:\d+ ?[:*](?!\d\d\b)[^,>=\n]+,[^>=\n]+(?:\n+|$)){2}")


def read(
    source: Any,
    *,
    layout: str | None = None,
    unranked: str = "ignore",
    better: str | None = None,
    weight_column: str | None = None,
    ignore_columns: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    columns: Sequence[str] = (),
    voter_column: str | None = None,
    item_column: str | None = None,
    value_column: str | None = None,
    winner_column: str | None = None,
    loser_column: str | None = None,
    where: Mapping[str, Any] | Sequence[str] = (),
    blank: str | None = None,
) -> Rankings | Pairwise:
    """Read a path, "-" for standard input, an open file, or a pandas, Arrow or NumPy table.

    The keywords state any part of the reading, and the rest is told from the content. Where that
    is unclear, the error lists the readings that fit, with the command's flags for each:
    `--value-column` there is `value_column` here, `--column` is `columns`, and `--ignore-column`
    is `ignore_columns`. The result's `reading` says how the source was read.
    """
    check_choice("unranked", unranked, UNRANKED)
    for option, value, choices in (
        ("layout", layout, LAYOUTS),
        ("better", better, DIRECTIONS),
        ("decimal", decimal, DECIMAL_MARKS),
    ):
        if value is not None:
            check_choice(option, value, choices)
    options = Options(
        sheet=None if sheet is None else str(sheet),
        encoding=encoding,
        layout=layout,
        where=conditions(where),
        columns=texts(columns),
        ignore_columns=texts(ignore_columns),
        voter_column=joined(voter_column, "+"),
        item_column=joined(item_column, "+"),
        value_column=joined(value_column, "+"),
        winner_column=joined(winner_column, "+"),
        loser_column=joined(loser_column, "+"),
        weight_column=joined(weight_column, "+"),
        better=better,
        blank=joined(blank, "|"),
        decimal=decimal,
        unranked=unranked,
    )
    log, name = ReadingLog(options), _name_of(source)
    try:
        data = _read_source(source, log)
        if unranked == "bottom" and isinstance(data, Pairwise):
            log.warnings.append("--unranked has no effect on pairwise weights")
        log.warnings += doubts(data)
    except InputError as error:
        joint = ", " if str(error).startswith(("line ", "row ")) else ": "
        error.args = (f"{name}{joint}{error}",)  # A question keeps its class and attributes.
        raise
    data.reading = log.line(data)
    for warning in log.warnings:
        warnings.warn(f"{name}: {warning}", InputWarning, stacklevel=2)
    return data


def _name_of(source: Any) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    return str(getattr(source, "name", "the stream")) if hasattr(source, "read") else "the table"


def _read_source(source: Any, log: ReadingLog) -> _Data:
    if isinstance(source, str | os.PathLike):
        if source == "-":
            return _read_content(read_stream(sys.stdin.buffer), "", log)
        suffix = Path(Path(source).name.lower().removesuffix(".gz")).suffix[1:]
        return _read_content(read_file(Path(source)), suffix, log)
    if hasattr(source, "read"):
        return _read_content(read_stream(source), "", log)
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return read_table(_typed.grid_of_frame(source), log)
    if hasattr(source, "__arrow_c_stream__") or hasattr(source, "to_arrow"):
        return read_table(_typed.grid_of_arrow(_typed.as_arrow_table(source)), log)
    rows = source.tolist() if isinstance(source, np.ndarray) else source
    if not isinstance(rows, list | tuple) or not all(
        isinstance(row, Sequence | Mapping | np.ndarray) for row in rows
    ):
        raise InputError(f"cannot read a {type(source).__name__}: give a path or rows of a table")
    return _read_rows(rows, log)


def _read_rows(rows: Sequence[Any], log: ReadingLog) -> _Data:
    options = log.options
    if rows and all(isinstance(row, Mapping) for row in rows):
        return read_table(_typed.grid_of_records(rows), log)
    has_numbers = any(isinstance(cell, Real) and cell == cell for row in rows[:100] for cell in row)
    is_orders = options.layout == "orders" or (options.layout is None and not has_numbers)
    if is_orders and not options.needs_table:
        _take_layout("orders", log)
        return Rankings.from_orders(rows, unranked=options.unranked)
    return read_table(_typed.grid_of_rows(rows), log)


def _read_content(content: bytes, suffix: str, log: ReadingLog) -> _Data:
    if content.startswith(b"PAR1") and (suffix == "parquet" or b"\0" in content):
        return read_table(_typed.read_parquet(content), log)
    if content.startswith(_workbook.MARKS):
        return read_sheets(_workbook.open_workbook(content), log)
    text = decode(content, log)
    del content
    if not text or text.isspace():
        raise InputError("line 1: the file is empty")
    start, layout = text[:_START], log.options.layout
    if layout not in ("preflib", "lolib"):
        if _markdown.holds_table(start):
            return read_sheets(_markdown.tables(text), log)
        if not _abif.is_abif(start, suffix) and (rows := _json.rows(text, suffix)) is not None:
            return _read_rows(rows, log)
        if layout is None or suffix not in ("csv", "tsv"):
            refuse_other_text(start)
        if layout != "text" and (rows := _brackets.number_grid(text)) is not None:
            return read_table(_typed.grid_of_rows(rows), log)
    if found := _ballot_format(start, suffix, log.options):
        _take_layout(found[0], log)
        data = found[1](text, log)
        if found[1] is read_plain:  # The other formats quote or declare their names.
            check_names(data, log)
        return data
    grid = read_delimited(text, log)
    del text
    return read_table(grid, log)


def _ballot_format(
    start: str, suffix: str, options: Options
) -> tuple[str, Callable[[str, ReadingLog], _Data]] | None:
    """The layout and reader of a text that is no table."""
    layout = options.layout
    may_be_any = layout is None and suffix not in ("csv", "tsv", "blt")
    if (
        layout == "preflib"
        or (layout is None and suffix in _preflib.ORDER_TYPES)
        or (may_be_any and _preflib.is_preflib(start))
    ):
        return "preflib", lambda text, log: _preflib.read_preflib(text, suffix, log)
    if layout == "lolib" or ((may_be_any or layout == "matrix") and is_lolib(start)):
        return layout or "lolib", read_lolib
    if layout in (None, "text"):
        if _condorcet.is_condorcet(start, suffix):
            return "text", _condorcet.read_condorcet
        if _abif.is_abif(start, suffix):
            return "text", _abif.read_abif
        if _blt.is_blt(start, suffix):
            return "text", _blt.read_blt
    if layout in (None, "text", "orders") and _brackets.is_bracketed(start):
        return "text", _brackets.read_bracketed
    if _COUNT_AND_COMMAS.match(start):
        raise InputError(
            "line 1: after a count, commas may part the places or join a tie. Write '>' and '=' "
            "instead, or add a PrefLib header"
        )
    if layout in TABLE_LAYOUTS:
        return None
    has_cells = re.search("[,;\t]", start.lstrip().partition("\n")[0])
    if has_cells and options.needs_table:
        return None
    return ("text", read_plain) if is_plain(start) or (layout and not has_cells) else None


def _take_layout(layout: str, log: ReadingLog) -> None:
    log.layout = layout
    if log.options.better:
        raise InputError(f"--better applies to ranks and scores, not to the {layout} layout")
    if log.options.needs_table:
        raise InputError(f"the {layout} layout has no columns or cells to choose from")
