"""Reading a run's folder, whether the run is finished, interrupted or still going."""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mallowrank import InputError
from mallowrank._types import Ints
from mallowrank_pipeline.planning._plan import NO_PARAMS, Key
from mallowrank_pipeline.storage._schema import FORMAT_VERSION, SCHEMA, VERSION_KEY

RESULTS, PARTS, MANIFEST = "results.parquet", "parts", "run.json"
COMPARISONS = ("comparison.csv", "comparison.tex")
# Parts up to this number are inside results.parquet, even if a crash left their files behind.
MERGED_KEY = b"mallowrank.last_part"
# The columns that formats 2 and 3 added, with their values in older rows.
_ADDED = {"params": NO_PARAMS, "heldout_error": None}


def read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        _check_version(manifest["format_version"], folder)
        for cell in manifest["cells"]:
            cell.setdefault("params", NO_PARAMS)  # Format 1 had no grids.
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder} is not a run's folder: it has no {MANIFEST}") from None
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError) as error:
        raise InputError(f"{folder / MANIFEST} is damaged: {error!r}") from None
    return manifest


def planned_sizes(manifest: dict[str, Any]) -> dict[Key, int]:
    """The number of instances in each cell."""
    return {Key.of(cell): max(cell["replications"].values()) for cell in manifest["cells"]}


def _check_version(version: int, where: Path) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{where} has format version {version}, but this mallowrank reads up to "
            f"{FORMAT_VERSION}: upgrade it"
        )


def _open(path: Path) -> pq.ParquetFile:
    try:
        file = pq.ParquetFile(path)
    except pa.ArrowInvalid as error:
        raise InputError(f"{path} is damaged: {error}") from None
    _check_version(int((file.schema_arrow.metadata or {}).get(VERSION_KEY, 1)), path)
    return file


def part_files(folder: Path) -> dict[int, Path]:
    named = (path for path in (folder / PARTS).glob("*.parquet") if path.stem.isdecimal())
    return dict(sorted((int(path.stem), path) for path in named))


def last_merged(folder: Path) -> int:
    if not (folder / RESULTS).exists():
        return 0
    with _open(folder / RESULTS) as file:
        return _merged_in(file)


def _merged_in(file: pq.ParquetFile) -> int:
    return int((file.schema_arrow.metadata or {}).get(MERGED_KEY, 0))


def scan(
    folder: Path, columns: Sequence[str] | None = None, *, locked: bool = False
) -> Iterator[pa.RecordBatch]:
    """Every saved row, once, in pieces. `locked` says that no merge can happen meanwhile."""
    parts: Iterable[tuple[int, pa.Table]] = _read_parts(folder, columns)
    if not locked:
        parts = list(parts)  # Read first: one that a merge removes is then in results.parquet.
    merged = 0
    if (folder / RESULTS).exists():
        with _open(folder / RESULTS) as results:
            merged = _merged_in(results)
            for group in range(results.num_row_groups):
                yield from _read(results, [group], columns).to_batches()
    for number, table in parts:
        if number > merged:
            yield from table.to_batches()


def _read_parts(folder: Path, columns: Sequence[str] | None) -> Iterator[tuple[int, pa.Table]]:
    for number, path in part_files(folder).items():
        with suppress(FileNotFoundError), _open(path) as file:
            yield number, _read(file, range(file.num_row_groups), columns)


def _read(
    file: pq.ParquetFile, row_groups: Iterable[int], columns: Sequence[str] | None
) -> pa.Table:
    """In today's format. Each file is migrated by itself, so a folder may hold several formats."""
    wanted = SCHEMA.names if columns is None else list(columns)
    lacking = [name for name in wanted if name in _ADDED and name not in file.schema_arrow.names]
    present = [name for name in wanted if name not in lacking]
    table = file.read_row_groups(list(row_groups), present, use_threads=False)
    for name in lacking:
        value = pa.scalar(_ADDED[name], SCHEMA.field(name).type)
        table = table.append_column(name, pa.repeat(value, len(table)))
    return table.select(wanted)


def column(batch: pa.RecordBatch, name: str) -> Any:
    """As a NumPy array, with NaN for a null number."""
    return batch[name].to_numpy(zero_copy_only=False)


def groups(batch: pa.RecordBatch) -> Iterator[tuple[Key, str, Ints]]:
    """The rows of a batch for each cell and method."""
    names = [*Key._fields, "method"]
    table = pa.table(batch).select(names).append_column("row", pa.array(np.arange(len(batch))))
    grouped = table.group_by(names, use_threads=False).aggregate([("row", "list")])
    for values, rows in zip(grouped.select(names).to_pylist(), grouped["row_list"], strict=True):
        yield Key.of(values), values["method"], rows.values.to_numpy()


def load_results(*run_dirs: str | os.PathLike[str]) -> pa.Table:
    """The rows of one or more runs, of any released format, in one table.

    Parameters
    ----------
    *run_dirs : str or path
        The runs' folders.

    Returns
    -------
    pyarrow.Table
        The columns of the newest format, and each folder's name in the column `run`.

    Examples
    --------
    >>> from mallowrank_pipeline import load_results
    >>> rows = load_results("results/latest").to_pandas()  # doctest: +SKIP
    """
    if not run_dirs:
        raise InputError("load_results needs at least one run's folder")
    folders = [Path(run_dir).resolve() for run_dir in run_dirs]
    distinct = len({folder.name for folder in folders}) == len(folders)
    tables = []
    for folder in folders:
        read_manifest(folder)
        table = pa.concat_tables(
            [SCHEMA.empty_table(), *(pa.table(batch).cast(SCHEMA) for batch in scan(folder))]
        )
        name = folder.name if distinct else str(folder)
        tables.append(table.append_column("run", pa.repeat(name, len(table))))
    return pa.concat_tables(tables)
