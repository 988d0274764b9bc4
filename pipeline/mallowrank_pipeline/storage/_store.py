"""Writing a run's folder so that a crash at any moment loses no saved row and repeats none.

Rows go to numbered parts. A merge rewrites results.parquet with the number of the last part in
it, and only then removes the parts.
"""

import json
import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout
from omegaconf import OmegaConf

from mallowrank import InputError
from mallowrank._bridge import replacing
from mallowrank_pipeline._definitions import to_json
from mallowrank_pipeline.planning._cells import Key
from mallowrank_pipeline.planning._config import METRIC_PREFIX, without_interpolation
from mallowrank_pipeline.planning._plan import Done, Plan, nothing_done
from mallowrank_pipeline.storage import _load as load
from mallowrank_pipeline.storage._schema import FORMAT_VERSION, conformed, schema_with
from mallowrank_pipeline.storage._stock import Wishes

Revision = Callable[[pa.Table], pa.Table]  # From some stored rows to those that replace them.

CONFIG = "config.yaml"
VERSIONS = "versions.json"
PAGE = "report.html"
FIGURES = "figures"
COMPARISON_CSV = "comparison.csv"
COMPARISON_TEX = "comparison.tex"
BY_SIZE_CSV = "by_size.csv"
FILES_CSV = "files.csv"
FILES_TEX = "files.tex"
REPORT_FILES = (PAGE, FIGURES, COMPARISON_CSV, COMPARISON_TEX, BY_SIZE_CSV, FILES_CSV, FILES_TEX)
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
        self._record_path: Path | None = None

    def start(
        self, plan: Plan, config: dict[str, Any], revise: Revision, metric_columns: Iterable[str]
    ) -> Done:
        """Revise the rows of a locked folder and store its new plan. Returns what is on disk.

        `metric_columns` are those that the revised rows need besides the plan's.
        """
        for scratch in (f".{load.RESULTS}.*.tmp", f"{load.PARTS}/.*.tmp"):
            for leftover in self.path.glob(scratch):
                leftover.unlink()
        columns = [*metric_columns, *(METRIC_PREFIX + name for name in plan.metrics)]
        started_in = str(Path.cwd())
        with suppress(ValueError):  # On Windows, no relative path leads to another drive.
            started_in = os.path.relpath(started_in, self.path.resolve())
        manifest = _json(
            replace(plan, started_in=started_in, format_version=FORMAT_VERSION).manifest()
        )
        if not (self.path / load.MANIFEST).exists():
            write_text(self.path / load.MANIFEST, manifest)
        (self.path / load.PARTS).mkdir(exist_ok=True)
        # The plan counts from the moment of the merge, so no crash can part the rows from it.
        staged = load.staged_manifest(self.path, self._next_part)
        write_text(staged, manifest)
        self._merge(revise, columns)
        self._next_part += 1
        staged.replace(self.path / load.MANIFEST)
        for outdated in (self.path / load.PARTS).glob("*.json"):
            outdated.unlink()
        write_text(self.path / CONFIG, _as_yaml(config, plan))
        done = nothing_done(plan)
        for table in load.scan(self.path, []):
            for key, method, rows in load.groups(table):
                done[key, method][load.column(table, "replication")[rows]] = True
        return done

    def record_provenance(self, record: dict[str, Any]) -> None:
        """Store which code ran, and on which machines.

        The record grows as the run goes on. That of an earlier start is never overwritten.
        """
        if self._record_path is None:
            earlier = list(self.path.glob("versions*.json"))
            if any(record.items() <= json.loads(file.read_bytes()).items() for file in earlier):
                return
            name = f"versions-{len(earlier) + 1}.json" if earlier else VERSIONS
            self._record_path = self.path / name
        write_text(self._record_path, _json(record))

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
            # Windows cannot replace a file that is open. The parts then wait for a later merge.
            with suppress(PermissionError):
                self._merge()
            self._next_merge = started + (time.monotonic() - started) / _MERGE_SHARE

    def finish(self) -> None:
        if self._pending:
            self._write_part()
        self._merge()

    def _write_part(self) -> None:
        # If Ctrl-C comes before the last line, the same rows go to the same part again.
        with replacing(self.path / load.PARTS / f"{self._next_part:08d}.parquet") as scratch:
            rows = pa.concat_tables(self._pending, promote_options="default")
            # A part is soon merged, so it is written for speed and not for size.
            pq.write_table(rows, scratch, use_dictionary=False, write_statistics=False)
        self._pending = []
        self._next_part = self._next_part + 1

    def _merge(self, revise: Revision | None = None, columns: Iterable[str] = ()) -> None:
        """Move the parts into results.parquet. A revision uses up a part's number of its own."""
        parts = load.part_files(self.path)
        if revise:
            last = self._next_part
            schema = schema_with(columns)
        else:
            last = max([load.last_merged(self.path), *parts])
            schema = load.stored_schema(self.path)
        schema = schema.with_metadata(schema.metadata | {load.MERGED_KEY: str(last)})
        with (
            replacing(self.path / load.RESULTS) as scratch,
            pq.ParquetWriter(scratch, schema) as writer,
        ):
            for group in _row_groups(load.scan(self.path, locked=True)):
                group = conformed(group, schema).sort_by(_ORDER)
                writer.write_table(revise(group) if revise else group)
        for part in parts.values():
            part.unlink()


def _row_groups(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    held: list[pa.Table] = []
    for table in tables:
        held.append(table)
        if sum(map(len, held)) >= _GROUP_ROWS:
            yield pa.concat_tables(held)
            held = []
    if held:
        yield pa.concat_tables(held)


def refuse_foreign_files(path: Path) -> None:
    if (path / load.MANIFEST).exists():
        return
    for name in (load.RESULTS, load.PARTS, CONFIG, VERSIONS, *REPORT_FILES):
        if (path / name).exists():
            raise InputError(f"{path} is not a run's folder, and its {name} would be overwritten")


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Make a run's folder, and keep other writers out of it during the block.

    The system frees the lock when its process ends, however that happens. But on a file system
    without `flock`, the file's existence may serve as the lock, and that can outlive a process.
    """
    file = path / ".lock"
    lock = FileLock(file)
    refusal = f"cannot write to output_dir={path}"
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{refusal}: {error.strerror}") from None
    try:
        lock.acquire(blocking=False)
    except Timeout:
        message = f"another process is writing to {path}. If you are sure that none is, remove"
        raise InputError(f"{message} {file}") from None
    except (OSError, NotImplementedError) as error:
        reason = getattr(error, "strerror", None) or "its file system has no locks"
        raise InputError(f"{refusal}: cannot lock {file}: {reason}") from None
    try:
        yield
    finally:
        lock.release()


def _json(value: Any) -> str:
    return to_json(value, indent=1) + "\n"


def _as_yaml(config: dict[str, Any], plan: Plan) -> str:
    """The config that would make the folder's rows in one fresh run."""
    lasting = config | dict.fromkeys(Wishes._fields)
    lasting["metrics"] = list(plan.metrics) or None
    lasting["metric"] = config["metric"] | plan.metrics
    return OmegaConf.to_yaml(without_interpolation(lasting))


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
