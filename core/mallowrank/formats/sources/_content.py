"""Telling what one source holds: a table, a TREC run, one ranked list, or ballots."""

import re
import sys
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from mallowrank.base._choices import TABLE_LAYOUTS
from mallowrank.base._errors import InputError
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.formats._options import Options
from mallowrank.formats.ballots import _abif, _blt, _brackets, _condorcet, _preflib, _trec
from mallowrank.formats.ballots._ballot_lines import is_plain, read_plain
from mallowrank.formats.ballots._lolib import is_lolib, read_lolib
from mallowrank.formats.ballots._ranked_list import is_ranked_list, read_ranked_list
from mallowrank.formats.sources._decoding import decode
from mallowrank.formats.sources._paths import suffix_of
from mallowrank.formats.sources._source import read_file, read_stream, refuse_other_text
from mallowrank.formats.tables._grid import Grid, Sheets
from mallowrank.formats.tables.loading import _json, _markdown, _typed, _workbook
from mallowrank.formats.tables.loading._delimited import read_delimited, without_long_cells
from mallowrank.formats.tables.loading._nested import Nested
from mallowrank.formats.telling._checks import check_names
from mallowrank.formats.telling._reading_log import ReadingLog

Data = Rankings | Pairwise
Table = Grid | Sheets | Nested
Content = Table | _trec.RunFile | Data
_START = 2**16  # Characters that tell a format.
_COUNT_AND_COMMAS = re.compile(r"\s*(?:\d+ ?[:*](?!\d\d\b)[^,>=\n]+,[^>=\n]+(?:\n+|$)){2}")


def load(source: Any, log: ReadingLog, is_alone: bool = True) -> Content:
    """Load a source. Ballots are read at once; a table's roles stay open, as it may be stacked."""
    if isinstance(source, str):
        if source == "-":
            return _load_bytes(read_stream(sys.stdin.buffer), "", log, is_alone)
        return _load_bytes(read_file(Path(source)), suffix_of(source), log, is_alone)
    if hasattr(source, "read"):
        return _load_bytes(read_stream(source), "", log, is_alone)
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return _typed.grid_of_frame(source)
    if hasattr(source, "__arrow_c_stream__") or hasattr(source, "to_arrow"):
        return _typed.grid_of_arrow(_typed.as_arrow_table(source))
    rows = source.tolist() if isinstance(source, np.ndarray) else source
    if not isinstance(rows, list | tuple) or not all(
        isinstance(row, Sequence | Mapping | np.ndarray) for row in rows
    ):
        raise InputError(f"cannot read a {type(source).__name__}: give a path or rows of a table")
    return _load_rows(rows, log)


def read_text(path: Path) -> str:
    """Read a text file that holds no ballots, as such files are decoded."""
    return decode(read_file(path), ReadingLog(Options()))


def _load_rows(rows: Sequence[Any], log: ReadingLog) -> Content:
    options = log.options
    if rows and all(isinstance(row, Mapping) for row in rows):
        return _typed.grid_of_records(rows)
    has_numbers = any(isinstance(cell, Real) and cell == cell for row in rows[:100] for cell in row)
    is_orders = options.layout == "orders" or (options.layout is None and not has_numbers)
    if is_orders and not options.needs_table:
        _take_layout("orders", log)
        return Rankings.from_orders(rows, unranked=options.unranked)
    return _typed.grid_of_rows(rows)


def _load_bytes(content: bytes, suffix: str, log: ReadingLog, is_alone: bool) -> Content:
    if content.startswith(b"PAR1") and (suffix == "parquet" or b"\0" in content):
        return _typed.read_parquet(content)
    if content.startswith(_workbook.MARKS):
        return _workbook.open_workbook(content)
    text = decode(content, log)
    del content
    if not text or text.isspace():
        raise InputError("line 1: the file is empty")
    start = text[:_START]
    layout = log.options.layout
    # What a quoted cell of a CSV holds says nothing about the format of the file.
    outside = without_long_cells(start, is_cut=len(text) > _START)
    if layout not in ("preflib", "lolib"):
        if _markdown.holds_table(outside):
            return _markdown.tables(text)
        if (
            not _abif.is_abif(start, suffix)
            and (found := _json.load(text, suffix, log)) is not None
        ):
            return found if isinstance(found, Nested) else _load_rows(found, log)
        if log.options.header_row:
            return read_delimited(text, log)
        if _trec.is_run(start, suffix):
            return _trec.load_run(text)
        if layout is None or suffix not in ("csv", "tsv"):
            refuse_other_text(outside)
        if layout != "text" and (rows := _brackets.number_grid(text)) is not None:
            return _typed.grid_of_rows(rows)
    if ballots := _ballot_format(
        start if _blt.is_blt(start, suffix) else outside, suffix, log.options
    ):
        _take_layout(ballots[0], log)
        data = ballots[1](text, log)
        if ballots[1] is read_plain:  # The other formats quote or declare their names.
            check_names(data, log)
        return data
    if not is_alone and is_ranked_list(start, layout):
        return read_ranked_list(text, suffix, log)
    return read_delimited(text, log)


def _ballot_format(
    start: str, suffix: str, options: Options
) -> tuple[str, Callable[[str, ReadingLog], Data]] | None:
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
            "line 1: after a count, commas may separate places or join a tie. Write '>' and '=' "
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
