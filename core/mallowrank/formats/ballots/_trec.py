"""TREC run files: a line `query Q0 document rank score run` for each document retrieved.

Further fields are ignored. Arrow splits the lines, since millions of documents and scores are too
many for Python's objects.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Floats, Ints, Label
from mallowrank.formats._write import replacing
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables.loading._typed import grid_of_arrow

SUFFIX = ".trec"
COLUMNS = ["query", "Q0", "document", "rank", "score", "run"]
_LINE = re.compile(
    r"\S+[ \t]+(\S+)[ \t]+\S+[ \t]+[\d.]+[ \t]+[-+]?[\d.,]+(?:[eE][-+]?\d+)?[ \t]+\S.*"
)


@dataclass(frozen=True)
class RunFile:
    columns: dict[str, Any]  # Arrow's arrays of text.
    where: Callable[[int], str]  # From a row to "line 7".

    def grid(self) -> Grid:
        import pyarrow as pa

        return replace(grid_of_arrow(pa.table(self.columns)), where=self.where)

    def numbers(self, name: str) -> Floats:
        import pyarrow as pa

        try:
            values = as_numpy(self.columns[name].cast("float64"))
        except pa.ArrowInvalid:
            values = np.array([_number(word) for word in self.columns[name].to_pylist()])
        for row in np.flatnonzero(np.isnan(values))[:1].tolist():
            word = self.columns[name][row].as_py()
            raise InputError(f"{self.where(row)}: the {name} {word!r} is not a number")
        return values


def _number(word: str) -> float:
    try:
        return float(word.replace(",", "."))
    except ValueError:
        return np.nan


def is_run(start: str, suffix: str) -> bool:
    """Whether the text starts as a TREC run. Without a run's suffix, field 2 must be "Q0"."""
    lines = (line.strip() for line in start.split("\n", 100)[:100])
    match = _LINE.fullmatch(next((line for line in lines if line and line[0] != "#"), ""))
    return match is not None and (match[1] in ("Q0", "q0") or suffix in ("trec", "run"))


def load_run(text: str) -> RunFile:
    import pyarrow as pa
    import pyarrow.compute as pc

    content = text.encode()
    ends = np.flatnonzero(np.frombuffer(content, np.uint8) == ord("\n")) + 1
    buffers = [None, pa.py_buffer(np.r_[0, ends, len(content)]), pa.py_buffer(content)]
    lines = pa.Array.from_buffers(pa.large_string(), len(ends) + 1, buffers)
    lines = pc.ascii_trim_whitespace(lines)
    is_comment = as_numpy(pc.starts_with(lines, "#").cast("int8")) > 0
    rows = np.flatnonzero((as_numpy(pc.binary_length(lines)) > 0) & ~is_comment)
    fields = pc.ascii_split_whitespace(lines)
    starts = as_numpy(fields.offsets)
    for row in rows[np.diff(starts)[rows] < len(COLUMNS)][:1].tolist():
        count = starts[row + 1] - starts[row]
        hint = ". Is the file cut off?" if row == len(ends) else ""
        raise InputError(
            f"line {row + 1}: a line of a TREC run has the six fields {' '.join(COLUMNS)}, but "
            f"this has {count}{hint}"
        )
    columns = {name: taken(fields.values, starts[rows] + at) for at, name in enumerate(COLUMNS)}
    return RunFile(columns, lambda row: f"line {rows[row] + 1}")


def run_of_grid(grid: Grid) -> RunFile:
    """Turn a grid into a run, for one that came as a CSV, in a workbook or under a title."""
    import pyarrow as pa

    grid.refuse(grid.cells == 0, range(grid.width), "the field is missing")
    words = pa.array(grid.words, pa.large_string())
    columns = {name: taken(words, grid.cells[:, at]) for at, name in enumerate(COLUMNS)}
    return RunFile(columns, grid.locate)


def as_numpy(array: Any) -> Any:
    """View an Arrow array in NumPy by DLPack, since `to_numpy` slowly imports pandas."""
    return np.from_dlpack(array)


def taken(array: Any, rows: Ints) -> Any:
    """Select rows of an Arrow array, without `pa.array`, which slowly imports pandas."""
    import pyarrow as pa

    buffer = pa.py_buffer(np.ascontiguousarray(rows, dtype=np.int64))
    return array.take(pa.Array.from_buffers(pa.int64(), len(rows), [None, buffer]))


def check_fields(names: Sequence[Label]) -> None:
    """Raise unless each name can stand as one field of a run."""
    text = "".join(map(str, names))
    if text.split(maxsplit=1) != [text]:
        name = next(name for name in map(str, names) if name.split() != [name])
        raise InputError(f"a TREC run cannot hold {name!r}, since spaces separate its fields")


def write_run(path: Path, orders: Mapping[str, Sequence[Label]], tag: str) -> None:
    """Write orders as a TREC run. Scores count down to 1, since programs sort a run by score."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        for query, order in orders.items():
            end = len(order) + 1
            lines = [f"{query} Q0 {d} {at} {end - at} {tag}\n" for at, d in enumerate(order, 1)]
            file.write("".join(lines))
