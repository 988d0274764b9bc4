"""xlsx workbooks, through openpyxl, which streams the rows and keeps cells such as #DIV/0!."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any, NoReturn
from xml.etree.ElementTree import Element, iterparse

from mallowrank.base._errors import InputError

_FORMULA_OR_MERGE = re.compile(rb"<(?:\w+:)?(?:f[ >/]|mergeCell )")


class Book:
    def __init__(self, content: bytes, archive: zipfile.ZipFile) -> None:
        import openpyxl

        with warnings.catch_warnings(action="ignore"):  # They concern styles, not values.
            self._book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        self._archive = archive
        sheets = self._book.worksheets
        for sheet in sheets:
            sheet.reset_dimensions()  # Some programs declare a wrong size.
        self.names = [sheet.title for sheet in sheets]
        self.visible = [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]

    def rows(self, name: str, most: int | None = None) -> Iterator[Any]:
        with warnings.catch_warnings(action="ignore"):
            yield from self._book[name].iter_rows(max_row=most, values_only=True)

    def checked_merges(self, name: str) -> Iterator[tuple[slice, slice]]:
        """Yield the merges, and refuse uncomputed formulas. openpyxl shows both as blanks."""
        from openpyxl.utils import range_boundaries

        markup = self._archive.read(self._book[name]._worksheet_path)  # noqa: SLF001
        if _FORMULA_OR_MERGE.search(markup):
            calculation = self._book.calculation
            _check_formulas(markup, bool(calculation and calculation.fullCalcOnLoad))
            for merged in _elements(markup, "mergeCell"):
                left, top, right, bottom = range_boundaries(merged.get("ref"))
                yield slice(top - 1, bottom), slice(left - 1, right)


def refuse_formula(place: str) -> NoReturn:
    raise InputError(
        f"cell {place} holds a formula whose value was never computed: open the workbook "
        "in a spreadsheet program, recalculate it, and save it again"
    )


def _elements(markup: bytes, name: str) -> Iterator[Element]:
    for _, element in iterparse(io.BytesIO(markup)):
        tag = element.tag.rpartition("}")[2]
        if tag == name:
            yield element
        elif tag == "row":
            element.clear()


def _check_formulas(markup: bytes, recomputes_on_opening: bool) -> None:
    """Refuse formulas that were never computed: they have no value, or all have 0."""
    stored = {
        cell.get("r", "?"): cell.findtext("{*}v") or ("text" if cell.get("t") == "str" else None)
        for cell in _elements(markup, "c")
        if cell.find("{*}f") is not None
    }
    all_zero = recomputes_on_opening and set(stored.values()) == {"0"}
    for place, value in stored.items():
        if value is None or all_zero:
            refuse_formula(place)
