"""A sandbox as its owner sees it: a process that runs batches, and is replaced when it is lost.

Whatever a method does there, the worker lives on and learns from the journal what was finished.
"""

import itertools
import shutil
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path

from mallowrank_pipeline._methods import CallSettings
from mallowrank_pipeline.running._batch import Batch, Finished, Job, LongCall, Row, failed_rows
from mallowrank_pipeline.running._errors import ClusterError, WorkerLost
from mallowrank_pipeline.running.call._journal import (
    Crash,
    Ending,
    Journal,
    LimitPassed,
    Phase,
    Status,
    jobs_at,
)
from mallowrank_pipeline.running.sandbox._launcher import Launcher
from mallowrank_pipeline.running.sandbox._process import Reply, SetupFailure, WorkRequest
from mallowrank_pipeline.storage._schema import MEMORY_LIMIT, NO_INSTANCE, TIME_LIMIT, Fault

_LOOK_SECONDS = 0.25
_EXIT_SECONDS = 5


class Sandboxes:
    """All the sandboxes that one run has on one worker. Any thread may use them."""

    def __init__(self, launcher: Launcher) -> None:
        self._launcher = launcher
        self._lock = threading.Lock()
        self._all: list[Sandbox] = []
        self._idle: list[Sandbox] = []
        self._is_closed = False

    @contextmanager
    def borrowed(self) -> Iterator["Sandbox"]:
        """Lend an idle sandbox, or a new one."""
        with self._while_open():
            if not self._idle:
                self._all.append(Sandbox(self._launch))
                self._idle.append(self._all[-1])
            sandbox = self._idle.pop()
        try:
            yield sandbox
        finally:
            self._idle.append(sandbox)

    def _launch(self, folder: Path, threads: int) -> Connection:
        with self._while_open():
            return self._launcher.launch(folder, threads)

    @contextmanager
    def _while_open(self) -> Iterator[None]:
        with self._lock:
            if self._is_closed:
                raise WorkerLost("the worker is closing")
            yield

    def close(self, keep_server: bool = False) -> None:
        """End the sandboxes. The server can stay for another run only if none of them is busy."""
        with self._lock:
            if self._is_closed:
                return
            self._is_closed = True
            if not keep_server or len(self._idle) < len(self._all):
                self._launcher.close()
            for sandbox in list(self._idle):
                sandbox.hang_up()
            for sandbox in self._all:
                shutil.rmtree(sandbox.folder, ignore_errors=True)


class Sandbox:
    def __init__(self, launch: Callable[[Path, int], Connection]) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="mallowrank-"))
        self.imported: frozenset[str] = frozenset()  # The packages that the process has loaded.
        self._launch = launch
        self._journal = Journal(self.folder)
        self._connection: Connection | None = None
        self._has_worked = False  # Whether the present process has finished a batch.
        self._numbers = itertools.count(1)
        self._without_warm_up: set[str] = set()  # These methods hung or died in one.

    def hang_up(self) -> None:
        """Close the connection, on which an idle process ends."""
        if self._connection:
            self._connection.close()
        self._connection = None
        self._has_worked = False

    def run(self, batch: Batch, tell: Callable[[LongCall], None]) -> Finished:
        """Run a batch. `tell` hears, at most once, of a call that holds it up."""
        started = time.monotonic()
        self._journal.clear()
        watch = _LongCallWatch(self._journal, batch, tell)
        outcome = self._attempt(batch, watch)
        if isinstance(outcome, Finished):
            return outcome
        if not _is_calls_own_doing(outcome) and (culprit := self._culprit(batch, outcome)):
            outcome = self._attempt(batch.with_jobs(culprit), watch)
        if not isinstance(outcome, Finished) and (culprit := self._culprit(batch, outcome)):
            self._blame(batch.with_jobs(culprit), outcome, watch)
        rows, left = self._journal.contents(batch)
        return Finished(batch.table(rows), time.monotonic() - started, left)

    def _culprit(self, batch: Batch, ending: Ending) -> list[Job]:
        """The job on which the process ended. With none to blame, all are simply handed back."""
        status = ending.status
        if status.phase == Phase.IDLE:
            return []
        if status.phase == Phase.WARMING_UP:
            self._without_warm_up.add(list(batch.methods)[status.method_number])
            return []
        return jobs_at(status, batch, self._journal.contents(batch)[1])

    def _blame(self, culprit: Batch, ending: Ending, watch: Callable[[], None]) -> None:
        """Add the row of a call that was ended, or the rows of an instance that was never made."""
        if isinstance(ending, Crash):
            reason = f"the process died each time, {ending.cause}"
            columns = {"fault": Fault.METHOD, "reason": reason}
            if ending.status.phase == Phase.MAKING:
                columns = {"fault": Fault.INSTANCE, "reason": NO_INSTANCE + reason}
            self._journal.add(*failed_rows(culprit.jobs, columns))
            return
        row = self._row_at_limit(ending, culprit.settings)
        # Only a sandbox may run the user's metrics.
        needs_metrics = "order" in row and culprit.metrics
        if needs_metrics and isinstance(self._attempt(culprit, watch, ended=row), Finished):
            return
        replication, (method,), _ = culprit.jobs[0]
        self._journal.add(row | {"replication": replication, "method": method})

    def _row_at_limit(self, ending: LimitPassed, settings: CallSettings) -> Row:
        if ending.limit == MEMORY_LIMIT:
            reason = f"ended at the memory limit of {settings.memory_limit:g} GiB"
        else:
            reason = f"ended at the time limit of {settings.time_limit:g} s"
        recording = self._journal.last_recording(ending.status)
        row = recording.row_at_limit(ending.limit, reason, settings.trace)
        return row | {"seconds": ending.seconds, "cpu_seconds": ending.cpu_seconds}

    def _attempt(
        self, batch: Batch, watch: Callable[[], None], ended: Row | None = None
    ) -> Finished | Ending:
        number = next(self._numbers)
        answer = self._ask(WorkRequest(batch, number, self._without_warm_up, ended), watch)
        if isinstance(answer, SetupFailure):
            raise ClusterError(answer.message)
        if isinstance(answer, Reply):
            self.imported = answer.imported or self.imported
            self._has_worked = True
            return answer.finished
        if answer.status.batch_number == number and answer.status.phase != Phase.IDLE:
            self.hang_up()
            return answer
        has_worked = self._has_worked
        self.hang_up()
        if isinstance(answer, Crash) and not has_worked:
            raise WorkerLost(f"its process died before the first call, {answer.cause}")
        return answer._replace(status=Status())

    def _ask(
        self, request: WorkRequest, watch: Callable[[], None]
    ) -> Reply | SetupFailure | Ending:
        """Send a request, and wait for its reply or for the end of the process."""
        if self._connection is None:
            self._journal.forget_process()
            self._connection = self._launch(self.folder, request.batch.settings.threads)
        with suppress(OSError, EOFError):
            self._connection.send(request)
            while self._journal.ending() is None:
                if self._connection.poll(_LOOK_SECONDS):
                    return self._connection.recv()
                watch()
            # Wait for the watchdog to hang up, since Windows cannot remove a journal that is open.
            self._connection.poll(_EXIT_SECONDS)
        if ending := self._journal.ending():
            return ending
        self.hang_up()
        raise WorkerLost("its processes were ended from outside")


def _is_calls_own_doing(ending: Ending) -> bool:
    """Whether no earlier call can have damaged the process or filled its memory."""
    if isinstance(ending, Crash):
        return False
    return ending.limit == TIME_LIMIT or ending.status.is_first_call


class _LongCallWatch:
    def __init__(self, journal: Journal, batch: Batch, tell: Callable[[LongCall], None]) -> None:
        self._journal = journal
        self._batch = batch
        self._tell = tell
        self._has_told = False

    def __call__(self) -> None:
        if not self._has_told and (long_call := self._journal.long_call(self._batch)):
            self._has_told = True
            self._tell(long_call)
