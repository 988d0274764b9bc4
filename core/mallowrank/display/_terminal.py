"""Printing. Names from users' files are only ever text here."""

import io
import json
import math
import re
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

WIDTH = 80  # Any terminal shows so many characters in a line.
# Control characters, and the marks that reorder text on screen.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


class _Outlet(io.FileIO):
    """An output file that drops what is written once the reader has gone, as with `| head`."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            return len(data)


def prepare_streams() -> None:
    """Set up stdout and stderr so that neither a closed pipe nor a name's letters raise an error.

    This is only for a command's own process.
    """
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, io.StringIO())
        elif stream is getattr(sys, f"__{name}__") and not stream.isatty():
            outlet = io.BufferedWriter(_Outlet(stream.fileno(), "w", closefd=False))
            by_line = stream.line_buffering or stream.write_through
            setattr(sys, name, io.TextIOWrapper(outlet, stream.encoding, line_buffering=by_line))
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def printable(text: object) -> str:
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def say(text: str = "") -> None:
    print(printable(text))


def tell(text: str) -> None:
    """Print a line of progress, a warning or an error to stderr."""
    print(printable(text), file=sys.stderr, flush=True)


def tell_lines(text: str) -> None:
    """Print a message of several lines to stderr, such as a question with its table."""
    for line in text.rstrip().split("\n"):
        tell(line)


def wrapped(text: str, indent: str = "") -> str:
    """Break a text into lines that fit a terminal. Flags and paths stay whole."""
    wrapper = textwrap.TextWrapper(WIDTH, indent, indent, break_long_words=False)
    wrapper.break_on_hyphens = False
    return wrapper.fill(text)


def cut_to_width(line: str) -> str:
    from rich.cells import cell_len, set_cell_size

    return line if cell_len(line) <= WIDTH else f"{set_cell_size(line, WIDTH - 1)}…"


def number(value: float | None, digits: int = 10) -> str:
    if value is None:
        return ""
    return f"{value:.{digits}g}" if value % 1 or value > 1e15 else f"{value:.0f}"


def span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first} to {last}"


def joined(order: Iterable[object]) -> str:
    return " > ".join(map(str, order))


def print_table(
    columns: Mapping[str, Sequence[object]], text_columns: Sequence[str] = ("item",)
) -> None:
    sys.stdout.writelines(line + "\n" for line in table_lines(columns, text_columns))


def table_lines(
    columns: Mapping[str, Sequence[object]], text_columns: Sequence[str] = ("item",)
) -> Iterator[str]:
    """The lines of a table with aligned columns.

    Rich's tables are not used, since they wrap long names and take seconds for thousands of rows.
    """
    padded = []
    for title, values in columns.items():
        cells = [title, *map(str, values)]
        measure: Callable[[str], int] = len
        if not ((text := "".join(cells)).isascii() and text.isprintable()):
            from rich.cells import cell_len

            cells = list(map(printable, cells))
            measure = cell_len
        width = max(map(measure, cells))
        align = str.ljust if title in text_columns else str.rjust
        padded.append([align(cell, width + len(cell) - measure(cell)) for cell in cells])
    return ("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def print_json(record: Mapping[str, Any]) -> None:
    try:  # Most records are plain already, and looking through millions of values is slow.
        text = json.dumps(record, allow_nan=False, check_circular=False)
    except (TypeError, ValueError):
        text = json.dumps(_strict(record), allow_nan=False)
    print(text)


def _strict(value: Any) -> Any:
    """Plain JSON values: JSON has no infinity, so that is a string."""
    if isinstance(value, str | int):
        return value
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _strict(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(entry) for entry in value]
    if isinstance(value, float) and math.isinf(value):
        return str(value)
    return value
