"""Tables whose cells have types: Parquet, and Arrow, pandas or NumPy in memory."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Ints
from mallowrank.data._limits import check_cell_count
from mallowrank.formats.sources._decoding import clean
from mallowrank.formats.tables._grid import Grid, GridBuilder, cell_text


def grid_of_rows(rows: Iterable[Iterable[object]]) -> Grid:
    builder = GridBuilder()
    builder.add_rows([cell_text(value) for value in row] for row in rows)
    return builder.build()


def grid_of_records(records: Sequence[Mapping[Any, Any]]) -> Grid:
    names = list(dict.fromkeys(name for record in records for name in record))
    check_cell_count(len(records), len(names))
    builder = GridBuilder()
    builder.add_rows([_record_text(record.get(name)) for name in names] for record in records)
    return builder.build(header=[clean(cell_text(name)) for name in names] or None)


def _record_text(value: object) -> str:
    return _nested_text(value) if isinstance(value, list | dict) else cell_text(value)


def read_parquet(content: bytes) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        check_cell_count(file.metadata.num_rows, file.metadata.num_columns)
        table = file.read()
    except (pa.ArrowException, OSError) as error:
        hint = "" if content.endswith(b"PAR1") else ". Is it cut off?"
        raise InputError(f"not a readable Parquet file ({error}){hint}") from None
    return grid_of_arrow(table)


def as_arrow_table(source: Any) -> Any:
    import pyarrow as pa

    try:
        return pa.table(source.to_arrow() if hasattr(source, "to_arrow") else source)
    except (pa.ArrowException, TypeError, ValueError):
        raise InputError(f"cannot read a {type(source).__name__}: it is not a table") from None


def grid_of_arrow(table: Any) -> Grid:
    import pyarrow as pa

    check_cell_count(table.num_rows, table.num_columns)
    for at, column in enumerate(table.columns):
        if pa.types.is_nested(column.type) or pa.types.is_null(column.type):
            words = pa.array(map(_nested_text, column.to_pylist()), pa.large_string())
            table = table.set_column(at, table.column_names[at], words)
    builder = GridBuilder()
    builder.add_batches(table.to_batches(max_chunksize=2**18))
    names = ["" if name.startswith("__index_level_") else name for name in table.column_names]
    return builder.build(header=list(map(clean, names)))


def _nested_text(value: object) -> str:
    """Write a list as a ballot, with an inner list as a tie. Any other value gives ""."""
    if not isinstance(value, list | np.ndarray):
        return ""
    groups = [entry if isinstance(entry, list | np.ndarray) else [entry] for entry in value]
    if any(isinstance(name, list | dict) for group in groups for name in group):
        return ""
    return " > ".join(" = ".join(map(cell_text, group)) for group in groups)


def grid_of_frame(frame: Any) -> Grid:
    """Turn a pandas frame into a grid. An index that only counts the rows is no column."""

    def coded(column: Any) -> tuple[Iterable[str], Ints]:
        try:
            indices, values = column.factorize()
        except TypeError:  # Lists cannot be hashed.
            return map(_nested_text, column), np.arange(len(column))
        return map(cell_text, values.tolist()), indices

    check_cell_count(*frame.shape)
    counted = frame.index.names == [None] and frame.index.dtype.kind in "iu"
    columns = [frame.iloc[:, at] for at in range(frame.shape[1])]
    names = list(frame.columns)
    if not counted:
        columns = [*map(frame.index.get_level_values, range(frame.index.nlevels)), *columns]
        names = [*frame.index.names, *names]
    builder = GridBuilder()
    builder.add_columns(len(frame), [coded(column) for column in columns])
    is_bare = counted and names == list(range(len(names)))
    return builder.build(header=None if is_bare else [clean(cell_text(name)) for name in names])
