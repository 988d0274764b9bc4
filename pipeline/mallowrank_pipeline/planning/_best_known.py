"""`best_known=`: the records for benchmark files."""

import csv
import io
import math
import warnings
from pathlib import Path, PurePath
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from mallowrank import InputError, InputWarning
from mallowrank._bridge import Options, ReadingLog, decode
from mallowrank_pipeline.planning._cells import Cell

_Record = dict[str, Any]


def attach_best_known(cells: list[Cell], path: str) -> None:
    cells = [cell for cell in cells if cell.is_whole_file and cell.fault is None]
    if not cells:
        raise InputError("best_known= has costs of whole files, so it needs regime=files")
    records = _read(Path(path).expanduser())
    for cell in cells:
        costs = {record["cost"] for record in _best_matches(records, cell)}
        if len(costs) > 1:
            listing = " and ".join(f"{cost:.15g}" for cost in sorted(costs))
            raise InputError(f"best_known={path} gives {cell.key.file} the costs {listing}")
        cell.best_known = next(iter(costs), None)
    lacking = [cell.key.file for cell in cells if cell.best_known is None]
    if len(lacking) == len(cells):
        raise InputError(f"best_known={path} names none of the files, such as {lacking[0]}")
    if lacking:
        message = f"best_known={path} has no cost for {len(lacking)} of the files: {lacking[0]}"
        warnings.warn(message + (", …" if lacking[1:] else ""), InputWarning, stacklevel=2)


def _best_matches(records: list[_Record], cell: Cell) -> list[_Record]:
    """The records that name the most of the file's path, counted from its end.

    A column that is named like an option of the reader must have the value that the run uses.
    """
    path = Path(str(cell.key.file)).absolute()
    options = {name: value for name, value in cell.reader_options.items() if value is not None}
    matches: dict[int, list[_Record]] = {}
    for record in records:
        parts = record["file"].parts
        is_named = parts in (path.parts[-len(parts) :], path.with_suffix("").parts[-len(parts) :])
        if is_named and all(record.get(k) in (None, "", v, str(v)) for k, v in options.items()):
            matches.setdefault(len(parts), []).append(record)
    return matches[max(matches)] if matches else []


def _read(path: Path) -> list[_Record]:
    records = []
    for row in _rows(path):
        row = {str(name).strip().lower(): value for name, value in row.items()}
        if not {"file", "cost"} <= row.keys():
            raise InputError(f"best_known={path} needs the columns file and cost, not {list(row)}")
        name = str(row["file"] or "").strip()
        if name and row["cost"] is not None and str(row["cost"]).strip():
            below_parents = [part for part in PurePath(name).parts if part != ".."]
            records.append(row | {"file": PurePath(*below_parents), "cost": _cost(row, path)})
    return records


def _rows(path: Path) -> list[_Record]:
    try:
        if path.suffix.lower() == ".parquet":
            return pq.read_table(path).to_pylist()
        text = decode(path.read_bytes(), ReadingLog(Options())).lstrip()
        header = text.partition("\n")[0]
        delimiter = max(",\t;", key=header.count)
        lines = io.StringIO(text, newline="")
        return list(csv.DictReader(lines, delimiter=delimiter, skipinitialspace=True))
    except (OSError, csv.Error, pa.ArrowInvalid) as error:
        raise InputError(f"cannot read best_known={path}: {error}") from None


def _cost(row: _Record, path: Path) -> float:
    try:
        cost = float(row["cost"])
    except ValueError:
        cost = math.nan
    if not 0 <= cost < math.inf or any(row.get("none", ())):  # Cells past the header's end.
        raise InputError(
            f"best_known={path}: the cost of {row['file']} must be one plain number of at "
            f"least 0, not {row['cost']!r}"
        )
    return cost
