"""xls and ods workbooks, through calamine."""

import io
import json
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import iterparse

from mallowrank.formats.tables.loading._xlsx import refuse_formula

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


class Book:
    def __init__(self, content: bytes, ods_markup: bytes | None) -> None:
        size = len(ods_markup or content)
        script = Path(__file__).with_name("_calamine_child.py")
        try:
            done = subprocess.run(
                [sys.executable, "-P", script, str(2**27 + 100 * size)],
                input=content,
                capture_output=True,
                timeout=20 + size / 10**6,
            )
        except subprocess.TimeoutExpired:
            raise ValueError("reading it takes too long") from None
        if done.returncode:
            said = done.stderr.decode(errors="replace")
            causes = re.findall(r"(?m)^(?:python_calamine\S*|\S*Error|\S*Exception): (.*)", said)
            raise ValueError(causes[-1] if causes else "it declares more cells than it can hold")
        self._sheets = json.loads(done.stdout)
        self._markup = ods_markup
        self.names = list(self._sheets)
        self.visible = [name for name, sheet in self._sheets.items() if sheet["visible"]]

    def rows(self, name: str, most: int | None = None) -> list[Any]:
        return self._sheets[name]["rows"][:most]

    def checked_merges(self, name: str) -> Iterator[tuple[slice, slice]]:
        for (top, left), (bottom, right) in self._sheets[name]["merges"]:
            yield slice(top, bottom + 1), slice(left, right + 1)
        if self._markup and re.search(rb"-spanned=|:formula=", self._markup):
            yield from _ods_merges(self._markup, name)


def _ods_merges(markup: bytes, name: str) -> Iterator[tuple[slice, slice]]:
    """Yield an ods sheet's merges, and refuse uncomputed formulas. calamine shows both as blank."""
    from openpyxl.utils import get_column_letter

    def number(element: Any, what: str) -> int:
        return int(element.get(f"{_TABLE}number-{what}", 1))

    sheet = None
    row = 0
    for event, element in iterparse(io.BytesIO(markup), ("start", "end")):
        if event == "start" and element.tag == f"{_TABLE}table":
            sheet = element.get(f"{_TABLE}name")
            row = 0
        elif event == "end" and element.tag == f"{_TABLE}table-row":
            if sheet != name:
                element.clear()
                continue
            column = 0
            repeats = number(element, "rows-repeated")
            for cell in element:
                if cell.get(f"{_TABLE}formula") and not cell.get(_VALUE_TYPE) and not len(cell):
                    refuse_formula(f"{get_column_letter(column + 1)}{row + 1}")
                height = number(cell, "rows-spanned")
                width = number(cell, "columns-spanned")
                if height * width > 1:
                    for top in range(row, row + min(repeats, 2**20)):
                        yield slice(top, top + height), slice(column, column + width)
                column += number(cell, "columns-repeated")
            row += repeats
            element.clear()
