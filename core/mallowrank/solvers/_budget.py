"""Limits on a search. Kernels work in short slices, and their drivers ask here between them."""

# `signal` wraps this in conversions to enums, which take as long as a small solve.
import _signal  # type: ignore[import-not-found]
import math
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import partial
from itertools import count
from queue import Empty, PriorityQueue

from mallowrank.base._errors import InputError, check_count, check_limit
from mallowrank.compiled._watch import compiling

DEFAULT_MEMORY = 2 * 2**30
# Kernels count steps: inner-loop iterations of a nanosecond or two. One unit of work is a million.
STEPS_PER_WORK = 1_000_000
SLICE_STEPS = 10_000_000
STEPS_BEFORE_THREADS = 1_000_000_000
SECONDS_PER_STEP = 1e-9
_GRACE_SECONDS = 1.0
_LEADER: ContextVar["Budget | None"] = ContextVar("leader", default=None)


class TooLittleTime(InputError):
    """Raised when not even a first answer fits into the time limit."""


def clock() -> float:
    """Seconds, without those spent compiling: a first run must not use up its time limit."""
    return time.perf_counter() - compiling.seconds


def thread_pool(threads: int) -> ThreadPoolExecutor:
    """Make a pool in which each thread keeps to its own share of the cores.

    Threads that often wait for each other are otherwise woken on one core by some schedulers.
    """
    numbers = count()

    def settle() -> None:
        with suppress(AttributeError, OSError):  # Only Linux has this.
            cores = sorted(os.sched_getaffinity(0))
            if len(cores) >= threads:
                os.sched_setaffinity(0, cores[next(numbers) :: threads])

    return ThreadPoolExecutor(threads, initializer=settle)


class Budget:
    def __init__(
        self,
        time_limit: float | None = None,
        work_limit: float | None = None,
        node_limit: int | None = None,
        memory_limit: float | None = DEFAULT_MEMORY,
        threads: int = 1,
    ) -> None:
        self.time_limit = check_limit("time_limit", time_limit)
        self.step_limit = check_limit("work_limit", work_limit) * STEPS_PER_WORK
        self.node_limit = None if node_limit is None else check_count("node_limit", node_limit)
        self.memory_limit = check_limit("memory_limit", memory_limit)
        if self.memory_limit < 2**20:
            raise InputError(
                f"memory_limit is in bytes and must be at least 1 MiB, not {memory_limit}"
            )
        self.threads = check_count("threads", threads)
        self._pool: ThreadPoolExecutor | None = None
        self.steps = 0
        self.deadline = math.inf  # Stops a search, but unlike the time limit never steers it.
        self.reserve = 0.0  # Seconds of the time limit that are kept for finishing.
        self.interrupted = False
        self._leader = _LEADER.get()
        self._started = clock()

    @property
    def seconds(self) -> float:
        return clock() - self._started

    @property
    def is_limited(self) -> bool:
        return min(self.time_limit, self.step_limit) < math.inf

    @property
    def stopped(self) -> str | None:
        """The status to stop with, or None to go on."""
        if self.interrupted or (self._leader and self._leader.interrupted):
            return "interrupted"
        if self.steps >= self.step_limit:
            return "work_limit"
        is_late = self.seconds + self.reserve >= min(self.time_limit, self.deadline)
        return "time_limit" if is_late else None

    @property
    def steps_left(self) -> float:
        """About how many steps the limits still allow."""
        return min(self.step_limit - self.steps, self.seconds_left / SECONDS_PER_STEP)

    @property
    def seconds_left(self) -> float:
        return self.time_limit - self.reserve - self.seconds

    def share_spent(self, since: tuple[float, int]) -> float:
        """The share spent of what the limits left at that time and step, less a small reserve."""
        seconds, steps = since
        time_left = 0.98 * self.time_limit - self.reserve - seconds
        by_time = (self.seconds - seconds) / time_left if time_left > 0 else 1.0
        return min(max(by_time, (self.steps - steps) / max(0.98 * (self.step_limit - steps), 1)), 1)

    def overrun(self, steps: float) -> float | None:
        """The seconds that work takes, if that is clearly more than the time limit."""
        seconds = steps * SECONDS_PER_STEP
        return seconds if seconds > self.time_limit + _GRACE_SECONDS else None

    def check_preparation(self, steps: float, what: str) -> None:
        """Refuse at once if work that cannot be cut short would clearly pass the time limit."""
        if not self._leader and (seconds := self.overrun(steps)):
            raise TooLittleTime(
                f"{what} needs about {seconds:,.0f} s for its first answer on this data, which is "
                f"more than the time limit of {self.time_limit:g} s: raise it, or use fewer items"
            )

    def slice(self, most: float = math.inf, jobs: int = 1) -> int:
        """The steps that the next kernel call may take, or each of the next several."""
        return max(1, int(min(most, SLICE_STEPS, (self.step_limit - self.steps) / jobs)))

    @property
    def active_threads(self) -> int:
        """The number of threads to use now, which is 1 until the search has run for a while.

        A quick solve starts no thread, and so gives the same order for any number.
        """
        return self.threads if self.steps >= STEPS_BEFORE_THREADS else 1

    def run(self, jobs: Sequence[Callable[[], int]], times: int = 1) -> int:
        """Run jobs that share no state, each so many times, and count the steps that they return.

        A free thread takes the job that is furthest behind.
        """
        if len(jobs) == 1 and times == 1:
            steps = jobs[0]()
        else:
            waiting: PriorityQueue[tuple[int, int]] = PriorityQueue()
            for number in range(len(jobs)):
                waiting.put((0, number))
            self._pool = self._pool or thread_pool(self.threads)
            work = partial(self._work_through, jobs, times)
            steps = sum(self._pool.map(work, [waiting] * min(self.threads, len(jobs))))
        self.steps += steps
        return steps

    def _work_through(
        self, jobs: Sequence[Callable[[], int]], times: int, waiting: PriorityQueue[tuple[int, int]]
    ) -> int:
        steps = 0
        with suppress(Empty):
            while True:
                done, number = waiting.get_nowait()
                steps += jobs[number]()
                if done + 1 < times and not self.stopped:
                    waiting.put((done + 1, number))
        return steps

    def own_clock(self, work_limit: float) -> "Budget":
        """Make a budget for a search beside others, with its own steps and the time left here."""
        own = Budget(None, work_limit, None, self.memory_limit)
        own.deadline = self.time_limit - self.seconds
        return own

    def end_threads(self) -> None:
        if self._pool:
            self._pool.shutdown()
            self._pool = None

    @contextmanager
    def leading(self) -> Iterator[None]:
        """Treat the budgets that this thread makes within the block as shares of this one.

        They stop on its Ctrl-C. They refuse no work, since a small share is not the user's choice.
        """
        token = _LEADER.set(self)
        try:
            yield
        finally:
            _LEADER.reset(token)

    @contextmanager
    def part(self, share: float, most_work: float = math.inf) -> Iterator[None]:
        """Within the block, allow only a share of each limit, and at most this much work."""
        limits = self.time_limit, self.step_limit
        self.time_limit *= share
        self.step_limit = self.steps + min(self.step_limit * share, most_work * STEPS_PER_WORK)
        try:
            yield
        finally:
            self.time_limit, self.step_limit = limits

    def catching_interrupt(self) -> AbstractContextManager[None]:
        """Make the first Ctrl-C end the search with its best result, and the second abort it."""
        in_main_thread = threading.current_thread() is threading.main_thread()
        if in_main_thread and _signal.getsignal(_signal.SIGINT) is _signal.default_int_handler:
            return _InterruptCatcher(self)
        return nullcontext()


class _InterruptCatcher:
    def __init__(self, budget: Budget) -> None:
        self._budget = budget

    def __enter__(self) -> None:
        _signal.signal(_signal.SIGINT, self._interrupt)

    def __exit__(self, *_: object) -> None:
        _signal.signal(_signal.SIGINT, _signal.default_int_handler)

    def _interrupt(self, *_: object) -> None:
        self._budget.interrupted = True
        self.__exit__()
