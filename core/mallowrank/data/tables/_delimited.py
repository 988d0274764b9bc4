"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

from mallowrank._errors import InputError
from mallowrank.data._text import blocks
from mallowrank.data.tables._grid import Grid, encode_rows

# In order of preference: a comma also occurs in decimals and names.
_DELIMITERS = ("\t", ";", "|", ",")
_SAMPLE_ROWS = 100


def read_delimited(text: str) -> Grid:
    if hint := re.match(r'"?sep=(.)"?\n', text):  # Excel's way to name the delimiter.
        delimiter, text = hint[1], text[hint.end() - 1 :]
    else:
        delimiter = _find_delimiter(text)
    if delimiter == " ":
        text = re.sub(r"(?m)[ \t]+$", "", text)
    reader = _reader(text, delimiter)
    try:
        words, cells, lengths = encode_rows(reader)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; is a quote left open?") from None
    grid = Grid(
        words,
        cells,
        np.arange(len(cells)),
        lambda at: _line_of(text, delimiter, at),
        None,
        delimiter,
    )
    _refuse_open_quote(grid, text, delimiter)
    _refuse_cut_row(grid, lengths, text)
    return grid


def _lines(text: str) -> Iterator[str]:
    return chain.from_iterable(io.StringIO(block, newline="\n") for block in blocks(text))


def _reader(text: str, delimiter: str) -> Any:
    return csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)


def _line_of(text: str, delimiter: str, record: int) -> str:
    """Quoted cells may span lines, so this reads again. Only errors need it."""
    reader = _reader(text, delimiter)
    for _ in islice(reader, record):
        pass
    return f"line {reader.line_num + 1}"


def _find_delimiter(text: str) -> str:
    def regularity(delimiter: str) -> int:
        try:
            rows = list(islice(_reader(text, delimiter), _SAMPLE_ROWS))
        except csv.Error:
            return 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return 2 * widths.total() + max(widths.values(), default=0)

    best = max(_DELIMITERS, key=regularity)
    if regularity(best):
        return best
    return " " if regularity(" ") > 3 or text.strip().count("\n") == 0 else ","


def _refuse_open_quote(grid: Grid, text: str, delimiter: str) -> None:
    """The parser lets a quote that is never closed swallow the rest of the file."""
    if text.count('"') % 2 == 0:
        return
    *_, last = _reader(text + "\n\nend", delimiter)
    if last != ["end"]:
        raise InputError(f"{grid.locate(-1)}: a quote is never closed. Is the file cut off?")


def _refuse_cut_row(grid: Grid, lengths: np.ndarray, text: str) -> None:
    if text.endswith("\n") or not grid.cells[-1].any():
        return
    earlier = lengths[:-1][lengths[:-1] > 1]
    if len(earlier) > 1 and lengths[-1] < earlier[-20:].min() == earlier[-20:].max():
        raise InputError(
            f"{grid.locate(-1)}: the last row has {lengths[-1]} of {earlier[-1]} cells and no "
            "line end. Is the file cut off?"
        )
