"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from mallowrank._errors import InputError
from mallowrank.formats._decoding import blocks
from mallowrank.formats.tables._grid import Grid, GridBuilder, arrow_column

# In order of preference: a comma also occurs in decimals and names.
_DELIMITERS = ("\t", ";", "|", ",")
_SAMPLE_ROWS = 100
_LARGE = 2**22


def read_delimited(text: str) -> Grid:
    if hint := re.match(r'"?sep=(.)"?\n', text):  # Excel's way to name the delimiter.
        delimiter, text = hint[1], text[hint.end() - 1 :]
    else:
        delimiter = _find_delimiter(text)
    if delimiter == " ":
        text = re.sub(r"(?m)[ \t]+$", "", text)
    builder = (len(text) > _LARGE and _read_regular(text, delimiter)) or _read_any(text, delimiter)
    grid = builder.build(lambda record: _line_of(text, delimiter, record), delimiter=delimiter)
    _refuse_open_quote(grid, text, delimiter)
    _refuse_cut_row(grid, builder.last_lengths, text)
    return grid


def _read_any(text: str, delimiter: str) -> GridBuilder:
    builder, reader = GridBuilder(), _reader(text, delimiter)
    try:
        builder.add_rows(reader)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; is a quote left open?") from None
    return builder


def _read_regular(text: str, delimiter: str) -> GridBuilder | None:
    """Arrow is several times faster, but takes only rows of one length. None for any other file."""
    import pyarrow as pa
    import pyarrow.csv as arrow_csv

    if delimiter == " " or not delimiter.isascii() or f'{delimiter} "' in text:
        return None
    builder, reader = GridBuilder(), _reader(text, delimiter)
    try:
        builder.add_rows(islice(reader, _SAMPLE_ROWS))  # Titles and the header are among these.
        names = list(map(str, range(max(builder.last_lengths))))
        head = "".join(islice(_lines(text), reader.line_num))
        batches = arrow_csv.open_csv(
            pa.BufferReader(pa.py_buffer(text.encode())[len(head.encode()) :]),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=_LARGE),
            arrow_csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
        for batch in batches:
            builder.add_columns(len(batch), [arrow_column(column) for column in batch.columns])
    except (pa.ArrowInvalid, csv.Error):
        return None
    return builder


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


def _refuse_cut_row(grid: Grid, last_lengths: list[int], text: str) -> None:
    if text.endswith("\n") or not grid.cells[-1].any():
        return
    earlier = [length for length in last_lengths[:-1] if length > 1]
    if len(earlier) > 1 and last_lengths[-1] < min(earlier) == max(earlier):
        raise InputError(
            f"{grid.locate(-1)}: the last row has {last_lengths[-1]} of {earlier[-1]} cells and no "
            "line end. Is the file cut off?"
        )
