"""xlsx workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from mallowrank._errors import InputError
from mallowrank.data._limits import MAX_FILE_BYTES
from mallowrank.formats._account import Reading, listing
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._numbers import is_number, ordinal
from mallowrank.formats.tables._typed import grid_of_rows

_FORMULA_OR_MERGE = re.compile(rb"<(?:\w+:)?(?:f[ >/]|mergeCell )")


def read_xlsx(content: bytes, reading: Reading) -> Grid:
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(entry.file_size for entry in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(
                f"the workbook unpacks to more than the limit of {MAX_FILE_BYTES:,} bytes"
            )
        with warnings.catch_warnings(action="ignore"):  # They concern styles, not values.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheet = _choose_sheet(book, reading)
            reading.notes.append(f"sheet {sheet.title!r}")
            grid = grid_of_rows(sheet.iter_rows(values_only=True))
        # openpyxl shows an uncomputed formula and the rest of a merged cell as blanks.
        markup = archive.read(sheet._worksheet_path)  # noqa: SLF001
        if _FORMULA_OR_MERGE.search(markup):
            recomputes = bool(book.calculation and book.calculation.fullCalcOnLoad)
            _refuse_uncomputed(markup, recomputes)
            _fill_merged(grid, markup, reading)
        return grid
    except InputError:
        raise
    except Exception as error:  # Damage can surface from the zip, XML or workbook layer.
        raise InputError(f"not a readable xlsx workbook; is it cut off? ({error})") from None


def _elements(markup: bytes, name: str) -> Iterator[Element]:
    for _, element in iterparse(io.BytesIO(markup)):
        tag = element.tag.rpartition("}")[2]
        if tag == name:
            yield element
        elif tag == "row":
            element.clear()


def _refuse_uncomputed(markup: bytes, recomputes_on_opening: bool) -> None:
    """Programs that cannot compute store no value for a formula, or 0 for every one."""
    stored = {
        cell.get("r", "?"): cell.findtext("{*}v") or ("text" if cell.get("t") == "str" else None)
        for cell in _elements(markup, "c")
        if cell.find("{*}f") is not None
    }
    all_zero = recomputes_on_opening and set(stored.values()) == {"0"}
    for place, value in stored.items():
        if value is None or all_zero:
            raise InputError(
                f"cell {place} holds a formula whose value was never computed: open the workbook "
                "in a spreadsheet program, recalculate it, and save it again"
            )


def _fill_merged(grid: Grid, markup: bytes, reading: Reading) -> None:
    """A merged number stands for all of its cells, and a merged name for those below it."""
    from openpyxl.utils import range_boundaries

    filled = 0
    table_start = int(((grid.cells > 0).sum(axis=1) > 1).argmax())
    for merged in _elements(markup, "mergeCell"):
        left, top, right, bottom = range_boundaries(merged.get("ref"))
        cells = grid.cells[top - 1 : bottom, left - 1 : right]
        if cells.size and cells[0, 0] and top > table_start:
            word = grid.words[cells[0, 0]]
            if left == right or is_number(word) or ordinal(word):
                cells[:] = cells[0, 0]
                filled += 1
    if filled:
        reading.notes.append(f"{filled:,} merged cells count in each of their places")


def _choose_sheet(book: Any, reading: Reading) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # Some programs declare a wrong size.
    if reading.sheet is not None:
        if reading.sheet not in sheets:
            raise InputError(f"no sheet {reading.sheet!r}: there are {listing(list(sheets))}")
        return sheets[reading.sheet]
    tables = [name for name, sheet in sheets.items() if _holds_table(sheet)]
    if len(tables) > 1:
        raise InputError(f"the sheets {listing(tables)} all hold tables: choose one with --sheet")
    return sheets[tables[0] if tables else next(iter(sheets))]


def _holds_table(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=100, values_only=True)
    wide = sum(sum(value is not None for value in row) > 1 for row in rows)
    return sheet.sheet_state == "visible" and wide > 1
