"""Writing a run's folder so that a crash at any moment loses no saved row and repeats none.

Rows go to numbered parts. A merge rewrites results.parquet with the number of the last part in
it, and only then removes the parts.
"""

import json
import platform
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from filelock import FileLock, Timeout
from omegaconf import OmegaConf

from mallowrank import InputError
from mallowrank.formats._write import replacing
from mallowrank_pipeline.planning._config import without_interpolation
from mallowrank_pipeline.planning._plan import Done, Key, Plan, nothing_done
from mallowrank_pipeline.storage import _load as load
from mallowrank_pipeline.storage._schema import FAILED, FORMAT_VERSION, SCHEMA

_CONFIG, _VERSIONS = "config.yaml", "versions.json"
_PACKAGES = "mallowrank numpy scipy numba llvmlite pyarrow dask distributed hydra-core matplotlib"
_SAVE_SECONDS = 0.5
_MERGE_SHARE = 0.01  # Of the run's time, at most, goes to keeping results.parquet current.
_GROUP_ROWS = 8192
_ORDER = [(name, "ascending") for name in (*Key._fields, "replication", "method")]


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._pending: list[pa.Table] = []
        self._next_part = max([load.last_merged(path), *load.part_files(path)]) + 1
        self._next_save = self._next_merge = 0.0

    def resume(self, plan: Plan) -> Done:
        """What is on disk already. Failed rows are dropped, so that they are run again."""
        self._merge(keep_failed=False)
        done = nothing_done(plan)
        for batch in load.scan(self.path, [*Key._fields, "method", "replication"]):
            for key, method, rows in load.groups(batch):
                done[key, method][batch["replication"].to_numpy()[rows]] = True
        return done

    def add(self, table: pa.Table) -> None:
        self._pending.append(table)
        if time.monotonic() >= self._next_save:
            self.save()

    def save(self) -> None:
        if not self._pending:
            return
        self._write_part()
        self._next_save = time.monotonic() + _SAVE_SECONDS
        if (started := time.monotonic()) >= self._next_merge:
            self._merge()
            self._next_merge = started + (time.monotonic() - started) / _MERGE_SHARE

    def finish(self) -> None:
        if self._pending:
            self._write_part()
        self._merge()

    def _write_part(self) -> None:
        # If Ctrl-C comes before the last line, the same rows go to the same part again.
        with replacing(self.path / load.PARTS / f"{self._next_part:08d}.parquet") as scratch:
            pq.write_table(pa.concat_tables(self._pending), scratch)
        self._pending, self._next_part = [], self._next_part + 1

    def _merge(self, keep_failed: bool = True) -> None:
        parts = load.part_files(self.path)
        last = max([load.last_merged(self.path), *parts])
        schema = SCHEMA.with_metadata(SCHEMA.metadata | {load.MERGED_KEY: str(last)})
        with (
            replacing(self.path / load.RESULTS) as scratch,
            pq.ParquetWriter(scratch, schema) as writer,
        ):
            for group in _row_groups(load.scan(self.path, locked=True)):
                kept = group if keep_failed else group.filter(pc.field("status") != FAILED)
                writer.write_table(kept.sort_by(_ORDER))
        for part in parts.values():
            part.unlink()


def _row_groups(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    held: list[pa.Table] = []
    for batch in batches:
        held.append(pa.table(batch).cast(SCHEMA))
        if sum(map(len, held)) >= _GROUP_ROWS:
            yield pa.concat_tables(held)
            held = []
    if held:
        yield pa.concat_tables(held)


def check_folder(path: Path, plan: Plan) -> None:
    """Refuse a folder that holds something other than a part of this plan."""
    if (path / load.MANIFEST).exists():
        conflict = plan.conflict(load.read_manifest(path))
        # A run that ended before its first row leaves nothing to protect.
        if conflict and any(len(batch) for batch in load.scan(path, ["method"])):
            raise InputError(
                f"{path} holds a run that conflicts with this config: {conflict}. "
                "Nothing was changed; choose another output_dir"
            )
        return
    for name in (
        load.RESULTS,
        load.PARTS,
        _CONFIG,
        _VERSIONS,
        "report.html",
        "figures",
        *load.COMPARISONS,
    ):
        if (path / name).exists():
            raise InputError(f"{path} is not a run's folder, and its {name} would be overwritten")


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """The system frees the lock when its process ends, however that happens."""
    lock = FileLock(path / ".lock")
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"another process is writing to {path}") from None
    except OSError as error:
        raise InputError(f"cannot write to output_dir={path}: {error.strerror}") from None
    try:
        yield
    finally:
        lock.release()


def start_run(path: Path, plan: Plan, config: dict[str, Any]) -> RunFolder:
    """For a folder that is locked and checked."""
    for leftover in (*path.glob(f".{load.RESULTS}.*.tmp"), *(path / load.PARTS).glob(".*.tmp")):
        leftover.unlink()
    write_text(path / load.MANIFEST, _json({"format_version": FORMAT_VERSION} | plan.manifest()))
    write_text(path / _CONFIG, OmegaConf.to_yaml(without_interpolation(config)))
    versions = {"python": platform.python_version()}
    versions |= {name: version(name) for name in _PACKAGES.split()}
    earlier = sorted(path.glob("versions*.json"))
    if all(file.read_text(encoding="utf-8") != _json(versions) for file in earlier):
        name = f"versions-{len(earlier) + 1}.json" if earlier else _VERSIONS
        write_text(path / name, _json(versions))
    (path / load.PARTS).mkdir(exist_ok=True)
    return RunFolder(path)


def _json(value: Any) -> str:
    return json.dumps(value, indent=1) + "\n"


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
