"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from typing import Any

from mallowrank.base._errors import InputError
from mallowrank.formats.sources._decoding import blocks
from mallowrank.formats.tables._grid import Grid, GridBuilder
from mallowrank.formats.telling._reading_log import ReadingLog

# In order of preference: a comma also occurs in decimals and names.
_DELIMITERS = ("\t", ";", "|", ",")
_SAMPLE_ROWS = 100
_LARGE = 2**22
_QUOTED_CELL = re.compile(r'(?<![^\n,;\t|]) ?"(?:[^"]|"")*+(?:"(?![^\n,;\t|])|(?P<open>\Z))')


def read_delimited(text: str, log: ReadingLog) -> Grid:
    if hint := re.match(r'"?sep=(.)"?\n', text):  # Excel's way to name the delimiter.
        delimiter = hint[1]
        text = text[hint.end() - 1 :]
    else:
        delimiter = _find_delimiter(text)
    if delimiter == " ":
        text = re.sub(r"(?m)[ \t]+$", "", text)
        text = _without_comments(text, log)
    builder = (len(text) > _LARGE and _read_regular(text, delimiter)) or _read_any(text, delimiter)
    # Without quotes each row is a line, and the text need not be kept to find it.
    where = partial(_line_of, text if '"' in text else None, delimiter)
    grid = builder.build(where, delimiter=delimiter)
    _refuse_open_quote(grid, text, delimiter)
    _refuse_cut_row(grid, builder.last_lengths, text)
    return grid


def without_long_cells(start: str, is_cut: bool) -> str:
    """Put a plain word for each quoted cell that spans lines, since it may hold any format."""

    def shortened(cell: re.Match[str]) -> str:
        is_cell = is_cut or cell["open"] is None
        return '"text"' if is_cell and "\n" in cell[0] else cell[0]

    return _QUOTED_CELL.sub(shortened, start)


def _without_comments(text: str, log: ReadingLog) -> str:
    """Blank out the leading comments, but keep a last one that is a header, as NumPy writes it."""
    match = re.match(r"((?:#.*\n|\n)*)#(.*)\n+(.*)", text)
    if not match or (len(match[2].split()) + 1 == len(match[3].split()) and not match[1].strip()):
        return text  # "#" can head the column that numbers the rows.
    cells = match[3].split()
    is_header = len(match[2].split()) == len(cells) and re.fullmatch(r"[-+.,\deE]+", cells[-1])
    log.count(match[1].count("#") + (not is_header), "comment lines skipped")
    return "\n" * match[1].count("\n") + (match[2] if is_header else "") + text[match.end(2) :]


def _read_any(text: str, delimiter: str) -> GridBuilder:
    builder = GridBuilder()
    reader = _reader(text, delimiter)
    try:
        builder.add_rows(reader)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; is a quote left open?") from None
    return builder


def _read_regular(text: str, delimiter: str) -> GridBuilder | None:
    """Read rows of one length with Arrow, which is several times faster. None for other files."""
    import pyarrow as pa
    import pyarrow.csv as arrow_csv

    if delimiter == " " or not delimiter.isascii() or f'{delimiter} "' in text:
        return None
    builder = GridBuilder()
    reader = _reader(text, delimiter)
    try:
        builder.add_rows(islice(reader, _SAMPLE_ROWS))  # Titles and the header are among these.
        names = list(map(str, range(max(builder.last_lengths))))
        head = "".join(islice(_lines(text), reader.line_num))
        batches = arrow_csv.open_csv(
            pa.BufferReader(pa.py_buffer(text.encode())[len(head.encode()) :]),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=_LARGE),
            arrow_csv.ParseOptions(
                delimiter=delimiter, newlines_in_values='"' in text, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
        builder.add_batches(batches)
    except (pa.ArrowInvalid, csv.Error):
        return None
    del batches
    pa.default_memory_pool().release_unused()
    return builder


def _lines(text: str) -> Iterator[str]:
    return chain.from_iterable(io.StringIO(block, newline="\n") for block in blocks(text))


def _reader(text: str, delimiter: str) -> Any:
    return csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)


def _line_of(text: str | None, delimiter: str, record: int) -> str:
    """The line on which a record starts. Quoted cells may span lines, so this reads again."""
    if text is None:
        return f"line {record + 1}"
    reader = _reader(text, delimiter)
    for _ in islice(reader, record):
        pass
    return f"line {reader.line_num + 1}"


def _find_delimiter(text: str) -> str:
    text = without_long_cells(text[: 2**20], is_cut=len(text) > 2**20)
    text = re.sub(r"\A(?:# .*\n)+(?=.)", "", text)
    lines = text[: 2**16].strip().split("\n")[:_SAMPLE_ROWS]
    # Between spaces, the commas of 1,656.0 part no cells.
    plain = (re.sub(r"(?<!\S)\d{1,3}(,\d{3})+(\.\d+)?(?!\S)", "0", line) for line in lines)
    if all(len(line.split()) > 2 and not re.search("[\t;|,]", line) for line in plain):
        return " "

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
    """Refuse a quote that is never closed, which the parser lets swallow the rest of the file."""
    if text.count('"') % 2 == 0:
        return
    *_, last = _reader(text + "\n\nend", delimiter)
    if last != ["end"]:
        hint = "" if text.endswith("\n") else ". Is the file cut off?"
        raise InputError(f"{grid.locate(-1)}: a quote is never closed{hint}")


def _refuse_cut_row(grid: Grid, last_lengths: list[int], text: str) -> None:
    if text.endswith("\n") or not grid.cells[-1].any():
        return
    earlier = [length for length in last_lengths[:-1] if length > 1]
    if len(earlier) > 1 and last_lengths[-1] < min(earlier) == max(earlier):
        raise InputError(
            f"{grid.locate(-1)}: the last row has {last_lengths[-1]} of {earlier[-1]} cells and no "
            "line end. Is the file cut off?"
        )
