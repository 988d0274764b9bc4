"""Writing tables and complete rankings, without ever leaving half a file."""

import csv
import datetime
import os
import stat
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.data._access import ballots_of
from mallowrank.data._rankings import Rankings

TABLE_SUFFIXES = (".csv", ".tsv", ".parquet")
RANKING_SUFFIXES = (".soc", *TABLE_SUFFIXES)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a scratch path, and move it to `path` once it is written and on the disk.

    As with writing in place, a link keeps leading to the file, which keeps its mode and owner.
    """
    path = Path(os.path.realpath(path))
    before = path.stat() if os.path.lexists(path) else None
    if before and not stat.S_ISREG(before.st_mode):  # A pipe or a device cannot be replaced.
        yield path
        return
    scratch = path.with_name(f".{path.name[:50]}.{os.getpid()}.tmp")
    try:
        scratch.touch(0o600 if before else 0o666)
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        if before:
            with suppress(OSError, AttributeError):  # Only root may give a file away.
                os.chown(scratch, -1, before.st_gid)
                os.chown(scratch, before.st_uid, -1)
            with suppress(PermissionError):  # Some file systems have no modes.
                scratch.chmod(stat.S_IMODE(before.st_mode))
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def check_output(path: Path, suffixes: Sequence[str]) -> None:
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in one of {', '.join(suffixes)}")
    target = Path(os.path.realpath(path)) if path.is_symlink() else path
    if not target.parent.is_dir():
        raise InputError(f"{path}: the folder {target.parent} does not exist")
    if target.is_dir():
        raise InputError(f"{path} is a folder")


def inert(cell: Any) -> Any:
    """Put a quote before a cell that starts like a formula, so that no spreadsheet runs it."""
    risky = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if risky else cell


def write_table(path: Path, columns: Mapping[str, Sequence[Any]]) -> None:
    with replacing(path) as scratch:
        if path.suffix.lower() == ".parquet":
            import pyarrow as pa
            import pyarrow.parquet as pq

            pq.write_table(pa.table(dict(columns)), scratch)
            return
        with scratch.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, delimiter="\t" if path.suffix.lower() == ".tsv" else ",")
            writer.writerow(map(inert, columns))
            writer.writerows(map(inert, row) for row in zip(*columns.values(), strict=True))


def write_rankings(path: Path, rankings: Rankings, description: str) -> None:
    """Write complete, unweighted rankings without ties, as a PrefLib file or a table."""
    names = [str(item) for item in rankings.items]
    orders = ballots_of(rankings).entries.reshape(len(rankings), len(names))
    if path.suffix.lower() != ".soc":
        labels = np.array(names, dtype=object)
        write_table(
            path,
            {f"choice {at + 1}": labels[column].tolist() for at, column in enumerate(orders.T)},
        )
        return
    distinct, counts = np.unique(orders + 1, axis=0, return_counts=True)
    today = datetime.date.today().isoformat()
    header = {
        "FILE NAME": path.name,
        "TITLE": "Mallows sample",
        "DESCRIPTION": description,
        "DATA TYPE": "soc",
        "MODIFICATION TYPE": "synthetic",
        "RELATES TO": "",
        "RELATED FILES": "",
        "PUBLICATION DATE": today,
        "MODIFICATION DATE": today,
        "NUMBER ALTERNATIVES": len(names),
        "NUMBER VOTERS": len(orders),
        "NUMBER UNIQUE ORDERS": len(distinct),
        **{f"ALTERNATIVE NAME {at + 1}": name for at, name in enumerate(names)},
    }
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8") as file:
        file.writelines(f"# {key}: {value}\n" for key, value in header.items())
        for row in np.argsort(-counts, kind="stable"):
            file.write(f"{counts[row]}: {','.join(map(str, distinct[row].tolist()))}\n")
