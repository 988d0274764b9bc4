"""The small tables that say more about a run's files: their records, and their known answers."""

import csv
import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from mallowrank import InputError
from mallowrank._bridge import clean, read_text

Record = dict[str, Any]
PathEnd = tuple[str, ...]
SURPLUS = "cells past the header"  # The column for those.


@contextmanager
def naming_errors(override: str) -> Iterator[None]:
    """Start any error of the block with the override that named the file."""
    try:
        yield
    except (InputError, OSError, csv.Error, pa.ArrowInvalid) as error:
        raise InputError(f"{override}: {error}") from None


def is_parquet(path: Path) -> bool:
    return path.suffix.lower() == ".parquet"


def records_of(path: Path) -> Iterator[Record]:
    """The rows of a CSV, TSV or Parquet file, with the columns' names in lower case."""
    rows = pq.read_table(path).to_pylist() if is_parquet(path) else _delimited(read_text(path))
    return ({name.strip().lower(): value for name, value in row.items()} for row in rows)


def _delimited(text: str) -> Iterator[Record]:
    text = text.lstrip()
    header = text.partition("\n")[0]
    delimiter = max(",\t;", key=header.count)
    lines = io.StringIO(text, newline="")
    return csv.DictReader(lines, restkey=SURPLUS, delimiter=delimiter, skipinitialspace=True)


def cell_text(record: Record, column: str) -> str:
    """A cell spelt as the reader spells names. It is empty if the table lacks the column."""
    return "" if record.get(column) is None else clean(str(record[column]))


def named_end(record: Record) -> PathEnd:
    """The end of a path that a row's `file` names."""
    return tuple(part for part in PurePath(cell_text(record, "file")).parts if part != "..")


def ends_of(file: str) -> Iterator[list[PathEnd]]:
    """The ends of a path, longest first. Each comes with its suffix and without."""
    path = Path(file).absolute()
    for start in range(len(path.parts)):
        yield [path.parts[start:], path.with_suffix("").parts[start:]]


def number_in(cell: Any) -> float:
    """A cell's number, or NaN if it holds anything else."""
    try:
        return float(cell)
    except (TypeError, ValueError):
        return math.nan
