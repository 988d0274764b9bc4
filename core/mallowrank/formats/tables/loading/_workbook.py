"""Workbooks: telling their kind, and what all kinds share."""

import io
import zipfile
from collections.abc import Iterable
from typing import Any

from mallowrank.base._errors import InputError
from mallowrank.data._limits import MAX_FILE_BYTES
from mallowrank.formats.tables._grid import Grid, Sheets
from mallowrank.formats.tables._numbers import is_number, ordinal
from mallowrank.formats.tables.loading import _xls_ods, _xlsx
from mallowrank.formats.tables.loading._typed import grid_of_rows
from mallowrank.formats.telling._reading_log import ReadingLog

_ZIP = b"PK\x03\x04"
_COMPOUND = b"\xd0\xcf\x11\xe0"
MARKS = (_ZIP, _COMPOUND)


def open_workbook(content: bytes) -> Sheets:
    book = _guarded(content, _open, content)

    def load(name: str, log: ReadingLog) -> Grid:
        log.notes.append(f"sheet {name!r}")
        grid = grid_of_rows(book.rows(name))
        _fill_merged(grid, book.checked_merges(name), log)
        return grid

    tables = _guarded(content, list, (name for name in book.visible if _is_table(book, name)))
    return Sheets(book.names, tables, lambda *arguments: _guarded(content, load, *arguments))


def _guarded(content: bytes, step: Any, *arguments: Any) -> Any:
    try:
        return step(*arguments)
    except InputError:
        raise
    except Exception as error:  # Damage can surface from the zip, XML or workbook layer.
        lacks_end = content.startswith(_ZIP) and b"PK\x05\x06" not in content[-(2**17) :]
        hint = ". Is it cut off?" if lacks_end else ""
        raise InputError(f"not a readable workbook ({error}){hint}") from None


def _open(content: bytes) -> _xlsx.Book | _xls_ods.Book:
    if content.startswith(_COMPOUND):
        if "EncryptedPackage".encode("utf-16-le") in content:
            raise InputError("the workbook has a password: save a copy without one")
        return _xls_ods.Book(content, None)
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(entry.file_size for entry in archive.infolist()) > MAX_FILE_BYTES:
        raise InputError(f"the workbook unpacks to more than the limit of {MAX_FILE_BYTES:,} bytes")
    if "content.xml" in archive.namelist():
        return _xls_ods.Book(content, archive.read("content.xml"))
    if "[Content_Types].xml" not in archive.namelist():
        raise InputError("the file is a zip archive, but no workbook: unpack it, and give one file")
    return _xlsx.Book(content, archive)


def _is_table(book: _xlsx.Book | _xls_ods.Book, name: str) -> bool:
    rows = book.rows(name, 100)
    return sum(sum(value not in (None, "") for value in row) > 1 for row in rows) > 1


def _fill_merged(grid: Grid, merges: Iterable[tuple[slice, slice]], log: ReadingLog) -> None:
    """Copy a merged number to all of its cells, and a merged name to those below it."""
    filled = 0
    table_start = int(((grid.cells > 0).sum(axis=1) > 1).argmax()) if len(grid.cells) else 0
    for rows, columns in merges:
        cells = grid.cells[rows, columns]
        if cells.size and cells[0, 0] and rows.start >= table_start:
            word = grid.words[cells[0, 0]]
            if columns.stop - columns.start == 1 or is_number(word) or ordinal(word):
                cells[:] = cells[0, 0]
                filled += 1
    if filled:
        log.notes.append(f"{filled:,} merged cells count in each of their places")
