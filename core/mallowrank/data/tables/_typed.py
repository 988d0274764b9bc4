"""Tables whose cells have types: xlsx, Parquet, and Arrow, pandas or NumPy in memory."""

import io
import warnings
import zipfile
from collections.abc import Iterable
from typing import Any

import numpy as np

from mallowrank._errors import InputError
from mallowrank._types import Ints
from mallowrank.data._limits import MAX_FILE_BYTES, check_cell_count
from mallowrank.data._reading import Reading, listing
from mallowrank.data._text import clean
from mallowrank.data.tables._grid import Grid, GridBuilder, arrow_column, cell_text


def grid_of_rows(rows: Iterable[Iterable[object]]) -> Grid:
    builder = GridBuilder()
    builder.add_rows([cell_text(value) for value in row] for row in rows)
    return builder.build()


def read_xlsx(content: bytes, reading: Reading) -> Grid:
    import openpyxl

    try:
        unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > MAX_FILE_BYTES:
            raise InputError(
                f"the workbook unpacks to more than the limit of {MAX_FILE_BYTES:,} bytes"
            )
        with warnings.catch_warnings(action="ignore"):  # They concern styles, not values.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheet = _choose_sheet(book, reading)
            reading.notes.append(f"sheet {sheet.title!r}")
            return grid_of_rows(sheet.iter_rows(values_only=True))
    except InputError:
        raise
    except Exception as error:  # Damage can surface from the zip, XML or workbook layer.
        raise InputError(f"not a readable xlsx workbook; is it cut off? ({error})") from None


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


def read_parquet(content: bytes) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        check_cell_count(file.metadata.num_rows, file.metadata.num_columns)
        table = file.read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"not a readable Parquet file; is it cut off? ({error})") from None
    return grid_of_arrow(table)


def grid_of_arrow(table: Any) -> Grid:
    import pyarrow as pa

    def coded(column: Any) -> tuple[Iterable[str], Ints]:
        if pa.types.is_nested(column.type) or pa.types.is_null(column.type):
            return map(_nested_text, column.to_pylist()), np.arange(len(column))
        values, indices = arrow_column(column)
        return map(cell_text, values), indices

    check_cell_count(table.num_rows, table.num_columns)
    builder = GridBuilder()
    for batch in table.to_batches(max_chunksize=2**18):
        builder.add_columns(len(batch), [coded(column) for column in batch.columns])
    names = ["" if name.startswith("__index_level_") else name for name in table.column_names]
    return builder.build(header=list(map(clean, names)))


def _nested_text(value: object) -> str:
    """A cell that holds a list is a whole ballot."""
    return " > ".join(map(cell_text, value)) if isinstance(value, list | np.ndarray) else ""


def grid_of_frame(frame: Any) -> Grid:
    """From pandas. An index that only counts the rows is no column."""

    def coded(column: Any) -> tuple[Iterable[str], Ints]:
        try:
            indices, values = column.factorize()
        except TypeError:  # Lists cannot be hashed.
            return map(_nested_text, column), np.arange(len(column))
        return map(cell_text, values.tolist()), indices

    check_cell_count(*frame.shape)
    counted = frame.index.names == [None] and frame.index.dtype.kind in "iu"
    columns, names = [frame.iloc[:, at] for at in range(frame.shape[1])], list(frame.columns)
    if not counted:
        columns = [*map(frame.index.get_level_values, range(frame.index.nlevels)), *columns]
        names = [*frame.index.names, *names]
    builder = GridBuilder()
    builder.add_columns(len(frame), [coded(column) for column in columns])
    is_bare = counted and names == list(range(len(names)))
    return builder.build(header=None if is_bare else [clean(cell_text(name)) for name in names])
