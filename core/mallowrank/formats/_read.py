"""`read`: from a file, a stream or a table in memory to rankings or pairwise weights."""

import os
import sys
import unicodedata
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from mallowrank._choices import DECIMAL_MARKS, DIRECTIONS, LAYOUTS, TABLE_LAYOUTS, UNRANKED
from mallowrank._errors import InputError, InputWarning, check_choice
from mallowrank._graph import components
from mallowrank.data._access import ballots_of, weights_of
from mallowrank.data._limits import MAX_FILE_BYTES
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.formats import _preflib
from mallowrank.formats._account import Reading, listing
from mallowrank.formats._ballot_lines import is_plain, read_plain
from mallowrank.formats._decoding import decode
from mallowrank.formats._lolib import is_lolib, read_lolib
from mallowrank.formats.tables import _typed
from mallowrank.formats.tables._delimited import read_delimited
from mallowrank.formats.tables._layout import read_table
from mallowrank.formats.tables._workbook import read_xlsx

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an xls or password-protected workbook: save it as plain xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip: unpack it first",
    b"%PDF": "a PDF document, not a table",
}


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
) -> Rankings | Pairwise:
    """Read a path, "-" for standard input, an open file, or a pandas, Arrow or NumPy table.

    The format and layout are told from the content. Where two readings are plausible, the error
    names the option that settles it; `--ignore-column` there is `ignore_columns` here. The
    result's `reading` says how the source was read.
    """
    check_choice("unranked", unranked, UNRANKED)
    for option, value, choices in (
        ("layout", layout, LAYOUTS),
        ("better", better, DIRECTIONS),
        ("decimal", decimal, DECIMAL_MARKS),
    ):
        if value is not None:
            check_choice(option, value, choices)
    ignored = [ignore_columns] if isinstance(ignore_columns, str) else ignore_columns
    reading = Reading(layout, unranked, better, weight_column, ignored, sheet, encoding, decimal)
    name = _name_of(source)
    try:
        data = _read_source(source, reading)
        _refuse_unused_options(reading, data)
        doubts = _doubts(data)
    except InputError as error:
        joint = ", " if str(error).startswith(("line ", "row ")) else ": "
        raise InputError(f"{name}{joint}{error}") from None
    data.reading = _account(data, reading)
    for warning in (*reading.warnings, *doubts):
        warnings.warn(f"{name}: {warning}", InputWarning, stacklevel=2)
    return data


def _name_of(source: Any) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    return str(getattr(source, "name", "the stream")) if hasattr(source, "read") else "the table"


def _read_source(source: Any, reading: Reading) -> Rankings | Pairwise:
    if isinstance(source, str | os.PathLike):
        if source == "-":
            return _read_content(_read_stream(sys.stdin.buffer), "", reading)
        return _read_content(_read_file(Path(source)), Path(source).suffix[1:].lower(), reading)
    if hasattr(source, "read"):
        return _read_content(_read_stream(source), "", reading)
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return read_table(_typed.grid_of_frame(source), reading)
    if hasattr(source, "__arrow_c_stream__") or hasattr(source, "to_arrow"):
        return read_table(_typed.grid_of_arrow(_typed.as_arrow_table(source)), reading)
    rows = source.tolist() if isinstance(source, np.ndarray) else source
    if not isinstance(rows, list | tuple) or not all(
        isinstance(row, Sequence | Mapping | np.ndarray) for row in rows
    ):
        raise InputError(f"cannot read a {type(source).__name__}: give a path or rows of a table")
    if rows and all(isinstance(row, Mapping) for row in rows):
        names = list(dict.fromkeys(name for row in rows for name in row))
        rows = [names, *([row.get(name) for name in names] for row in rows)]
    elif reading.layout == "orders" or (reading.layout is None and not _holds_numbers(rows)):
        reading.layout = "orders"
        return Rankings.from_orders(rows, unranked=reading.unranked)
    return read_table(_typed.grid_of_rows(rows), reading)


def _holds_numbers(rows: Sequence[Any]) -> bool:
    return any(isinstance(cell, Real) and cell == cell for row in rows[:100] for cell in row)


def _read_file(path: Path) -> bytes:
    try:
        _check_size(path.stat().st_size)
        with path.open("rb") as file:
            return _read_stream(file)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def _read_stream(stream: Any) -> bytes:
    pieces, size = [], 0
    while piece := stream.read(2**24):
        pieces.append(piece.encode() if isinstance(piece, str) else piece)
        size += len(piece)
        _check_size(size)
    return b"".join(pieces)


def _check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"{size:,} bytes are more than the limit of {MAX_FILE_BYTES:,}")


def _read_content(content: bytes, suffix: str, reading: Reading) -> Rankings | Pairwise:
    if content.startswith(b"PAR1") and (suffix == "parquet" or b"\0" in content):
        return read_table(_typed.read_parquet(content), reading)
    if content.startswith(b"PK\x03\x04"):
        return read_table(read_xlsx(content, reading), reading)
    for mark, what in _OTHER_FORMATS.items():
        if content.startswith(mark):
            raise InputError(f"the file is {what}")
    text = decode(content, reading)
    del content
    if not text or text.isspace():
        raise InputError("line 1: the file is empty")
    reading.layout = reading.layout or _text_format(text[: 2**16], suffix)
    if reading.layout == "preflib":
        return _preflib.read_preflib(text, suffix, reading)
    if reading.layout == "lolib" or (reading.layout == "matrix" and is_lolib(text[: 2**16])):
        return read_lolib(text, reading)
    if reading.layout == "text":
        return read_plain(text, reading)
    return read_table(read_delimited(text), reading)


def _text_format(start: str, suffix: str) -> str | None:
    if suffix in _preflib.TYPES or (suffix not in ("csv", "tsv") and _preflib.is_preflib(start)):
        return "preflib"
    if suffix not in ("csv", "tsv") and is_lolib(start):
        return "lolib"
    return "text" if is_plain(start) else None


def _refuse_unused_options(reading: Reading, data: Rankings | Pairwise) -> None:
    if reading.better and reading.layout not in ("ranks", "scores", "leaderboard", "long"):
        raise InputError(
            f"--better applies to ranks and scores, not to the {reading.layout} layout"
        )
    is_table = reading.layout in TABLE_LAYOUTS or reading.left_out or reading.notes
    if (reading.weight_column or reading.ignore_columns) and not is_table:
        raise InputError(f"the {reading.layout} layout has no columns to choose from")
    if reading.unranked == "bottom" and isinstance(data, Pairwise):
        reading.warnings.append("--unranked has no effect on pairwise weights")


def _account(data: Rankings | Pairwise, reading: Reading) -> str:
    sizes = f"{len(data.items):,} items, pairwise weights"
    notes = list(reading.notes)
    if isinstance(data, Rankings):
        total = float(data.weights.sum())
        sizes = f"{len(data.items):,} items, {total:,.15g} rankings"
        if total != len(data):
            sizes += f" in {len(data):,} weighted rows"
        partial = float(data.weights[ballots_of(data).lengths < len(data.items)].sum())
        if partial and data.unranked == "ignore":
            notes.append(
                f"{partial:,.15g} rankings leave items unranked, and these are ignored "
                "(--unranked bottom puts them last)"
            )
        elif partial:
            notes.append(f"unranked items are put last in {partial:,.15g} rankings")
    if reading.left_out:
        notes.insert(0, f"columns left out: {listing(reading.left_out, 20)}")
    return "; ".join([f"layout {reading.layout}, {sizes}, {reading.direction}", *notes])


def _spelling(item: object) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(item)).casefold().rstrip(".").split())


def _doubts(data: Rankings | Pairwise) -> list[str]:
    doubts = []
    spellings = defaultdict(list)
    for item in data.items:
        spellings[_spelling(item)].append(item)
    alike = [name for names in spellings.values() if len(names) > 1 for name in names]
    if alike:
        doubts.append(
            f"{listing(alike)} differ only in case, spacing or a final dot; they stay separate"
        )
    rivals = weights_of(data).rivals
    groups = components(rivals.starts, rivals.others, np.ones(len(rivals.others), dtype=bool))
    sizes = np.bincount(groups)
    if len(sizes) > 1:
        smallest = [data.items[index] for index in np.flatnonzero(groups == sizes.argmin())]
        doubts.append(
            f"the items form {len(sizes):,} groups that are never compared with each other, so "
            f"the order between groups is arbitrary; the smallest is {listing(smallest)}"
        )
    return doubts
