"""One call of a method: its clocks, its limits, and its row."""

import math
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

import psutil
from numba.core import event

from mallowrank import Mallows, Pairwise, Rankings
from mallowrank._bridge import TooLittleTime
from mallowrank_pipeline._interrupts import stop_if_interrupted
from mallowrank_pipeline._isolation import Copies, Role, isolated
from mallowrank_pipeline._methods import GIB, CallSettings, Method
from mallowrank_pipeline._regimes import Instance
from mallowrank_pipeline.running._batch import Row
from mallowrank_pipeline.running.call._cpu_clock import CpuClock
from mallowrank_pipeline.running.call._failures import failure
from mallowrank_pipeline.running.call._journal import Journal, LimitPassed, Phase, Status
from mallowrank_pipeline.running.call._recording import Recording
from mallowrank_pipeline.running.call._scoring import Scorer, evaluated, listed_order
from mallowrank_pipeline.storage._schema import (
    FAILED,
    LIMIT_STATUSES,
    MEMORY_LIMIT,
    TIME_LIMIT,
    Fault,
)

# Work that is not timed may take this much longer than the time limit: the warm-up, building a
# class, and all that the pipeline does in one call's `record`.
_UNTIMED_EXTRA_SECONDS = 10.0
_HURRIED_SECONDS = 0.05
_WARM_UP_ITEMS = 7

Place = tuple[int, int]  # A replication, and a method's place in its batch.


class OverMemory(Exception):
    """A call has passed the memory limit, so its process must be replaced."""

    def __init__(self, ending: LimitPassed) -> None:
        self.ending = ending


def _peak_bytes() -> int:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak


class Called(NamedTuple):
    """A call that has ended, and is still to be scored."""

    result: Any
    error: BaseException | None
    seconds: float
    cpu_seconds: float
    recording: Recording


class Caller(event.Listener):
    """Makes all the calls of one process. As a listener it hears when Numba compiles."""

    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        self.settings = CallSettings()
        self.batch_number = 0
        self.warmed_up: set[str] = set()  # These methods need no warm-up, or must have none.
        self.counting_seconds: dict[str, float] = {}  # The last, by the identity of its cell.
        self._process = os.getpid()
        self._status = Status()
        self._is_first_call = True
        self._memory_before = 0.0
        self._memory_held = 0.0  # What earlier calls have left behind.
        self._cpu = CpuClock()
        self._started = 0.0
        self._uncounted = 0.0  # Seconds of this call that went to compiling and recording.
        self._pauses = 0  # They can be nested.
        self._paused_at = 0.0
        self._recording: Recording | None = None  # That of the call which is going on.
        self._last_recorded: object = None
        self._recording_seconds_left = 0.0
        self._one_record_at_a_time = threading.Lock()

    def announce(self, phase: Phase, replication: int = 0, method_number: int = 0) -> None:
        """Note in the journal the start of a phase that has no limits."""
        status = Status(phase, self.batch_number, replication, method_number, time.monotonic())
        self._set(status)

    def _set(self, status: Status) -> None:
        self._status = status
        self.journal.announce(status)

    @contextmanager
    def calling(self) -> Iterator[None]:
        """Mark a stretch of calls. Memory that was taken outside such stretches is not theirs."""
        self._start_counting_memory()
        event.register("numba:compile", self)
        try:
            yield
        finally:
            event.unregister("numba:compile", self)
            self._stop_counting_memory()

    def _start_counting_memory(self) -> None:
        if self.settings.memory_limit:
            self._memory_before = psutil.Process().memory_info().rss - self._memory_held

    def _stop_counting_memory(self) -> None:
        if self.settings.memory_limit:
            self._memory_held = max(psutil.Process().memory_info().rss - self._memory_before, 0)

    def on_start(self, _: event.Event) -> None:
        self._stop_counting_memory()
        self._pause()

    def on_end(self, _: event.Event) -> None:
        self._start_counting_memory()
        self._status = self._status._replace(memory_before=self._memory_before)
        self._go_on()

    def _pause(self) -> None:
        """Stop the call's clock and its limits. A fork of the method must leave them alone."""
        self._pauses += 1
        if self._pauses == 1 and os.getpid() == self._process:
            self._paused_at = time.perf_counter()
            self.journal.announce(self._status._replace(phase=Phase.PAUSED))

    def _go_on(self) -> None:
        self._pauses -= 1
        if self._pauses == 0 and os.getpid() == self._process:
            self._uncounted += time.perf_counter() - self._paused_at
            self._set(self._status._replace(uncounted=self._uncounted))

    def _begin(self, phase: Phase, place: Place, seconds: float, input_bytes: int = 0) -> None:
        """Note in the journal the start of a phase that has limits."""
        self._uncounted = 0.0
        clocks = (time.monotonic(), seconds, 0.0, self._cpu.start)
        memory = (self._memory_before, GIB * (self.settings.memory_limit or math.inf) + input_bytes)
        self._set(Status(phase, self.batch_number, *place, *clocks, *memory, self._is_first_call))

    @property
    def _untimed_seconds(self) -> float:
        return (self.settings.time_limit or math.inf) + _UNTIMED_EXTRA_SECONDS

    def warm_up(self, method: Method, like: object, place: Place) -> None:
        """Call a method on a tiny instance, so that its first imports are not timed."""
        rankings = Mallows(range(_WARM_UP_ITEMS), 0.1).sample(5, rng=0)
        data: Rankings | Pairwise = rankings if isinstance(like, Rankings) else rankings.pairwise()
        self._stop_counting_memory()
        self._begin(Phase.WARMING_UP, place, self._untimed_seconds)
        # The method may not be made for such an instance.
        with suppress(BaseException), isolated(Role.METHOD, 0):
            evaluated(method.hurried(_HURRIED_SECONDS)(data), _WARM_UP_ITEMS)
        stop_if_interrupted()
        self._start_counting_memory()

    def call(self, method: Method, scorer: Scorer, seed: int, place: Place) -> Called:
        recording = self._recording = Recording()
        record = None
        if method.records:
            record = partial(self._record, recording, scorer)
            self._last_recorded = None
            self._recording_seconds_left = self._untimed_seconds
        peak_before = _peak_bytes() if self.settings.memory_limit else 0
        self._times = (0.0, 0.0)
        result = error = None
        try:
            if method.is_ours:
                function = method.bound(seed, record, scorer.instance.info)
                result = self._timed(method, function, scorer.instance.data, place)
            else:
                result = self._call_users(method, scorer.instance, seed, record, place)
        except BaseException as raised:
            stop_if_interrupted()
            error = raised
        self._recording = None
        self._is_first_call = False
        if self.settings.are_limited:
            self._check_memory(peak_before)
            self.announce(Phase.SCORING, *place)
        return Called(result, error, *self._times, recording)

    def _call_users(
        self,
        method: Method,
        instance: Instance,
        seed: int,
        record: Callable[..., None] | None,
        place: Place,
    ) -> Any:
        """Call a user's method on a copy of the data. Only its own work is timed."""
        copies = Copies(instance.data)
        size = len(instance.data.items)
        self._cpu.begin(is_plain=False)
        self._begin(Phase.CALLING, place, self._untimed_seconds, copies.bytes_each)
        own_data = copies.make()
        with isolated(Role.METHOD, seed):
            function = method.bound(seed, record, instance.info)

            def solve(data: Any) -> Any:
                return evaluated(function(data), size)

            return self._timed(method, solve, own_data, place, copies.bytes_each)

    def _timed(
        self,
        method: Method,
        function: Callable[..., Any],
        data: Any,
        place: Place,
        input_bytes: int = 0,
    ) -> Any:
        # At a limit the watchdog reads the clock of the whole process tree, so the start must be
        # of that too.
        self._cpu.begin(is_plain=method.is_ours and not self.settings.are_limited)
        self._begin(Phase.CALLING, place, method.seconds_allowed, input_bytes)
        self._started = time.perf_counter()
        try:
            return function(data)
        finally:
            elapsed = time.perf_counter() - self._started
            cpu_seconds = max(self._cpu.spent(elapsed) - self._uncounted, 0.0)
            self._times = (elapsed - self._uncounted, cpu_seconds)

    def _check_memory(self, peak_before: int) -> None:
        """Look for a short peak, which the watchdog can miss."""
        if self.settings.memory_limit and not self.settings.debug:
            most = self._status.memory_before + self._status.memory_limit
            if _peak_bytes() > max(most, peak_before):
                raise OverMemory(LimitPassed(MEMORY_LIMIT, self._status, *self._times))

    def _record(
        self, recording: Recording, scorer: Scorer, order: Any, lower_bound: float | None = None
    ) -> None:
        """Take an answer from a method with the parameter `record`, if it comes in time."""
        order = listed_order(order, len(scorer.instance.data.items))
        with self._one_record_at_a_time:
            now = time.perf_counter()
            seconds = now - self._started - self._uncounted
            is_in_time = recording is self._recording and seconds <= self.settings.latest_answer
            if not is_in_time or (order, lower_bound) == self._last_recorded:
                return
            is_free = self._recording_seconds_left > 0
            if is_free:
                self._pause()
            try:
                recording.add(order, lower_bound, seconds, scorer)
                self._last_recorded = (order, lower_bound)
                if self.settings.are_limited:
                    self.journal.keep_recording(self._status.started, recording)
            finally:
                self._recording_seconds_left -= time.perf_counter() - now
                if is_free:
                    self._go_on()

    def row_of(self, called: Called, scorer: Scorer) -> Row:
        """The row of a finished call, with its scores but without its metrics."""
        limit = self.settings.time_limit
        if limit and called.seconds > self.settings.latest_answer:
            reason = f"answered too long after the time limit of {limit:g} s"
            row = called.recording.row_at_limit(TIME_LIMIT, reason, self.settings.trace)
        else:
            row = self._row_of_outcome(called, scorer)
            if limit and called.seconds > limit:
                _mark_as_late(row, limit)
            if self.settings.trace and "cost" in row:
                called.recording.trace.add(called.seconds, row["cost"], row.get("lower_bound"))
                row["trace"] = called.recording.trace.points()
        row["seconds"] = called.seconds
        row["cpu_seconds"] = called.cpu_seconds
        return row

    def _row_of_outcome(self, called: Called, scorer: Scorer) -> Row:
        error = called.error
        if error is None:
            try:
                return scorer.of_result(called.result)
            except Exception as refusal:
                error = refusal
        if isinstance(error, TooLittleTime):
            return {"status": TIME_LIMIT, "reason": str(error), "optimal": False}
        return failure(error, Fault.METHOD, self.settings) | {"status": FAILED, "optimal": False}


def _mark_as_late(row: Row, limit: float) -> None:
    """Mark the row of an answer that came just after the limit. It counts, but not as a proof."""
    row["optimal"] = False
    if row["status"] not in (FAILED, *LIMIT_STATUSES):
        row["status"] = TIME_LIMIT
        row["reason"] = f"answered after the time limit of {limit:g} s"
