"""What a process is doing and has done in its batch, in files that others can read at any time.

A call may hang while it holds the interpreter, or be killed. Then only these files say which call
it was, which rows were finished before it, and which order it had recorded last.
"""

import math
import mmap
import pickle
import struct
import time
import zlib
from collections.abc import Iterator
from contextlib import suppress
from enum import IntEnum
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from mallowrank_pipeline.running._batch import (
    HOLD_SECONDS,
    Batch,
    Finished,
    Job,
    LongCall,
    Row,
    calls_of,
    only,
    without,
)
from mallowrank_pipeline.running.call._recording import Recording

_STATUS = struct.Struct("iqqidddddd?")
_CHECKSUM_BYTES = 4


class Phase(IntEnum):
    """What a process is doing. Limits act only while it is warming up or calling."""

    IDLE = 0
    MAKING = 1  # An instance.
    WARMING_UP = 2
    CALLING = 3
    PAUSED = 4  # Within one of those two, to compile or to score a recorded order.
    SCORING = 5


class Status(NamedTuple):
    phase: int = Phase.IDLE
    batch_number: int = 0
    replication: int = 0
    method_number: int = 0  # Its place in the batch's `methods`.
    started: float = 0.0  # By the monotonic clock, which all processes share.
    seconds_allowed: float = math.inf
    uncounted: float = 0.0  # The seconds of its pauses.
    cpu_before: float = 0.0
    memory_before: float = 0.0  # In bytes: what the process held that no call is to blame for.
    memory_limit: float = math.inf
    is_first_call: bool = False  # Of this process.


class LimitPassed(NamedTuple):
    """A process was ended because its call passed the time limit or the memory limit."""

    limit: str
    status: Status
    seconds: float
    cpu_seconds: float


class Crash(NamedTuple):
    """A process died by itself."""

    status: Status
    cause: str


Ending = LimitPassed | Crash


class Journal:
    """Writes and reads the files that say what a process is doing and has done.

    Only the process that announces keeps a file open, since a driver may read hundreds.
    """

    def __init__(self, folder: Path) -> None:
        self._status_path = folder / "status"
        self._ending_path = folder / "ending"
        self._log_path = folder / "log"
        # These take turns, so that one is whole when the other is being written.
        self._recording_paths = [folder / "recording-0", folder / "recording-1"]
        self._recordings_kept = 0

    @cached_property
    def _status_memory(self) -> mmap.mmap:
        with self._status_path.open("w+b") as file:
            file.truncate(_STATUS.size + _CHECKSUM_BYTES)
            return mmap.mmap(file.fileno(), 0)

    def close(self) -> None:
        self._status_memory.close()

    def clear(self) -> None:
        """Forget the rows of the last batch."""
        self._log_path.write_bytes(b"")

    def forget_process(self) -> None:
        """Forget the status and the ending of the last process, before a new one starts."""
        self._status_path.unlink(missing_ok=True)
        self._ending_path.unlink(missing_ok=True)

    def announce(self, status: Status) -> None:
        self._status_memory[:] = _sealed(_STATUS.pack(*status))

    def status(self) -> Status:
        """The last status. It reads as idle at the very moment of a change."""
        content = _read_sealed(self._status_path)
        return Status(*_STATUS.unpack(content)) if content else Status()

    def keep_ending(self, ending: Ending) -> None:
        self._ending_path.write_bytes(_sealed(pickle.dumps(ending)))

    def ending(self) -> Ending | None:
        content = _read_sealed(self._ending_path)
        return pickle.loads(content) if content else None

    def add(self, *entries: Row | tuple[int, bytes]) -> None:
        """Add finished rows, or replications with their pickled instances."""
        if entries:
            with self._log_path.open("ab") as log:
                log.write(pickle.dumps(entries))

    def keep_recording(self, started: float, recording: Recording) -> None:
        """Keep what the call that began at `started` would answer if it ended now."""
        self._recordings_kept += 1
        content = pickle.dumps((started, self._recordings_kept, recording))
        self._recording_paths[self._recordings_kept % 2].write_bytes(_sealed(content))

    def last_recording(self, status: Status) -> Recording:
        """What the call with this status recorded, which may be nothing."""
        recordings = {0: Recording()}
        for content in filter(None, map(_read_sealed, self._recording_paths)):
            started, number, recording = pickle.loads(content)
            if started == status.started:
                recordings[number] = recording
        return recordings[max(recordings)]

    def _entries(self) -> Iterator[Any]:
        # The last entry may be cut short.
        with self._log_path.open("rb") as file, suppress(EOFError, pickle.UnpicklingError):
            while True:
                yield from pickle.load(file)

    def contents(self, batch: Batch) -> tuple[list[Row], list[Job]]:
        """The batch's finished rows, and its other jobs."""
        entries = list(self._entries())
        rows = [entry for entry in entries if isinstance(entry, dict)]
        drawn: dict[int, bytes] = dict(entry for entry in entries if isinstance(entry, tuple))
        jobs = [(at, methods, drawn.get(at, instance)) for at, methods, instance in batch.jobs]
        done = {(row["replication"], row["method"]) for row in rows}
        return rows, without(jobs, done)

    def long_call(self, batch: Batch) -> LongCall | None:
        status = self.status()
        seconds = time.monotonic() - status.started
        if status.phase == Phase.IDLE or seconds < HOLD_SECONDS:
            return None
        rows, left = self.contents(batch)
        if not (current := jobs_at(status, batch, left)):
            return None
        others = without(left, calls_of(current))
        activity = "making the instance" if status.phase == Phase.MAKING else current[0][1][0]
        return LongCall(current[0], activity, seconds, Finished(batch.table(rows), seconds, others))


def jobs_at(status: Status, batch: Batch, left: list[Job]) -> list[Job]:
    """The job of `left` that the status is about, if there is one."""
    if status.phase == Phase.MAKING:
        return [job for job in left if job[0] == status.replication]
    return only(left, {(status.replication, list(batch.methods)[status.method_number])})


def _sealed(content: bytes) -> bytes:
    return content + zlib.crc32(content).to_bytes(_CHECKSUM_BYTES)


def _read_sealed(path: Path) -> bytes | None:
    """A file's content, or None if it is missing or only partly written."""
    try:
        sealed = path.read_bytes()
    except FileNotFoundError:
        return None
    content = sealed[:-_CHECKSUM_BYTES]
    return content if _sealed(content) == sealed else None
