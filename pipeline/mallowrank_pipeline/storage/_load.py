"""Reading a run's folder, whether the run is finished, interrupted or still going."""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from mallowrank import InputError
from mallowrank._bridge import Ints
from mallowrank_pipeline._definitions import from_json
from mallowrank_pipeline.planning._cells import NO_PARAMS, Cell, Key
from mallowrank_pipeline.planning._plan import Plan
from mallowrank_pipeline.storage._schema import (
    FAILED,
    FORMAT_VERSION,
    NO_INSTANCE,
    NO_METRIC,
    VERSION_KEY,
    Fault,
    conformed,
    schema_with,
)

RESULTS = "results.parquet"
PARTS = "parts"
MANIFEST = "run.json"
# Parts up to this number are inside results.parquet, even if a crash left their files behind.
MERGED_KEY = b"mallowrank.last_part"
_CAUSES = ["status", "reason"]
_ROW_KEY = (*Key._fields, "method", "replication")


def read_plan(folder: Path) -> Plan:
    try:
        manifest = from_json(_manifest_path(folder).read_text(encoding="utf-8"))
        _check_version(manifest["format_version"], folder)
        return Plan.of_manifest(manifest)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder} is not a run's folder: it has no {MANIFEST}") from None
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{folder / MANIFEST} is damaged: {error!r}") from None


def staged_manifest(folder: Path, part: int) -> Path:
    """Where a new plan waits for the merge that brings the rows into line with it."""
    return folder / PARTS / f"{part:08d}.json"


def _manifest_path(folder: Path) -> Path:
    """The file that holds the folder's plan.

    It is run.json, unless a crash came between a merge and the moving of its staged plan.
    """
    if any((folder / PARTS).glob("*.json")):
        staged = staged_manifest(folder, last_merged(folder))
        if staged.exists():
            return staged
    return folder / MANIFEST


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


def stored_schema(folder: Path) -> pa.Schema:
    """The schema of a folder's rows, with every metric that some row has."""
    names = []
    for path in (*part_files(folder).values(), folder / RESULTS):
        with suppress(FileNotFoundError), _open(path) as file:
            names += file.schema_arrow.names
    return schema_with(names)


def scan(
    folder: Path, columns: Sequence[str] | None = None, *, locked: bool = False
) -> Iterator[pa.Table]:
    """Every saved row, once, in pieces and in today's format.

    `columns` come besides those that identify a row. `locked` says that no merge can happen
    meanwhile.
    """
    reader = _Reader(folder, columns)
    parts: Iterable[tuple[int, pa.Table]] = _read_parts(folder, reader)
    if not locked:
        parts = list(parts)  # Read first: one that a merge removes is then in results.parquet.
    merged = 0
    if (folder / RESULTS).exists():
        with _open(folder / RESULTS) as results:
            merged = _merged_in(results)
            for group in range(results.num_row_groups):
                yield reader.read(results, [group])
    for number, table in parts:
        if number > merged:
            yield table


class _Reader:
    """Reads a folder's files in today's format.

    Each file is migrated by itself, so a folder may hold several formats.
    """

    def __init__(self, folder: Path, columns: Sequence[str] | None) -> None:
        self._folder = folder
        if columns is None:
            self._schema = stored_schema(folder)
        else:
            whole = schema_with(columns)
            self._schema = pa.schema(map(whole.field, dict.fromkeys([*_ROW_KEY, *columns])))

    def read(self, file: pq.ParquetFile, row_groups: list[int]) -> pa.Table:
        stored = set(file.schema_arrow.names)
        present = [name for name in self._schema.names if name in stored]
        table = file.read_row_groups(row_groups, present, use_threads=False)
        for name in ("params", "method_params"):  # Formats 2 and 4 added these.
            if name not in stored:
                table = table.append_column(name, pa.repeat(NO_PARAMS, len(table)))
        if "group" not in stored:  # Format 5 added it, and an instance's name needs it.
            table = table.append_column("group", pa.nulls(len(table), pa.string()))
        if "instance" in self._schema.names and "instance" not in stored:
            table = table.append_column("instance", self._instance_names(table))
        if "fault" in self._schema.names and "fault" not in stored:
            table = table.append_column("fault", _faults(file.read_row_groups(row_groups, _CAUSES)))
        return conformed(table, self._schema)

    @cached_property
    def _cells(self) -> dict[Key, Cell]:
        return {cell.key: cell for cell in read_plan(self._folder).cells}

    def _instance_names(self, table: pa.Table) -> pa.Array:
        names = np.empty(len(table), dtype=object)
        replications = column(table, "replication")
        for key, _, rows in groups(table):
            names[rows] = list(map(self._cells[key].instance_name, replications[rows].tolist()))
        return pa.array(names, pa.string())


def _faults(table: pa.Table) -> pa.Array:
    """Tell what failed from how the reason starts, as one had to before format 5."""
    faults = pc.if_else(pc.equal(table["status"], FAILED), Fault.METHOD.value, None)
    for start, fault in ((NO_INSTANCE, Fault.INSTANCE), (NO_METRIC, Fault.METRIC)):
        has_start = pc.starts_with(table["reason"], start).fill_null(False)
        faults = pc.if_else(has_start, fault.value, faults)
    return faults


def _read_parts(folder: Path, reader: _Reader) -> Iterator[tuple[int, pa.Table]]:
    for number, path in part_files(folder).items():
        with suppress(FileNotFoundError), _open(path) as file:
            yield number, reader.read(file, list(range(file.num_row_groups)))


def column(table: pa.Table, name: str) -> Any:
    """A table's column as a NumPy array, with NaN for a null number."""
    return table[name].to_numpy()


def groups(table: pa.Table) -> Iterator[tuple[Key, str, Ints]]:
    """The numbers of a table's rows, for each cell and method."""
    names = [*Key._fields, "method"]
    numbered = table.select(names).append_column("row", pa.array(np.arange(len(table))))
    grouped = numbered.group_by(names, use_threads=False).aggregate([("row", "list")])
    for values, rows in zip(grouped.select(names).to_pylist(), grouped["row_list"], strict=True):
        yield Key.of(values), values["method"], rows.values.to_numpy()


def run_names(folders: Sequence[Path]) -> list[str]:
    """The folders' names, or their whole paths where those do not tell them apart."""
    folders = [folder.resolve() for folder in folders]
    if len({folder.name for folder in folders}) == len(folders):
        return [folder.name for folder in folders]
    return [str(folder) for folder in folders]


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
    folders = [Path(run_dir) for run_dir in run_dirs]
    tables = []
    names: list[str] = []
    for folder, name in zip(folders, run_names(folders), strict=True):
        read_plan(folder)
        for table in scan(folder):
            names += table.column_names
            tables.append(table.append_column("run", pa.repeat(name, len(table))))
    schema = schema_with(names).append(pa.field("run", pa.string()))
    return pa.concat_tables([schema.empty_table(), *(conformed(each, schema) for each in tables)])
