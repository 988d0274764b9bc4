"""Many separate problems on every core, within one time limit."""

import math
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import wait
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from mallowrank.solvers._budget import Budget, thread_pool

_Answer = TypeVar("_Answer")
_FIRST_TRY_SECONDS = 2.0  # Without a limit, so that no problem waits for ever behind a hard one.
_TICK_SECONDS = 0.05
_WORTH_A_RETRY = 1.5  # A new try starts from nothing, so it needs clearly more time than the last.


class Share(NamedTuple):
    """What one problem may use. `beside` is the number of problems in hand at once."""

    seconds: float
    threads: int
    beside: int


@dataclass
class Many(Generic[_Answer]):
    """Separate problems that are solved side by side, within one budget.

    `solve` gets a problem's name, its share, and its answer so far, which it may return again.
    Problems go from the smallest to the largest, each with an equal part of the time that is left.
    Those that ran out of time then share what the others did not use.
    """

    solve: Callable[[str, Share, _Answer | None], _Answer]
    wants_more_time: Callable[[_Answer], bool]
    budget: Budget
    progress: Callable[[int], None]

    def answers(self, sizes: Mapping[str, int]) -> dict[str, _Answer]:
        """Solve the problems, and return their answers in the order of `sizes`.

        Only Ctrl-C leaves a problem without one.
        """
        self._found: dict[str, _Answer] = {}
        self._given: dict[str, float] = {}
        waiting = sorted(sizes, key=sizes.__getitem__)
        is_endless = self.budget.time_limit == math.inf and len(waiting) > self.budget.threads
        with self.budget.catching_interrupt():
            self._round(waiting, _FIRST_TRY_SECONDS if is_endless else math.inf)
            while not self.budget.stopped and (waiting := self._worth_a_retry(waiting)):
                self._round(waiting, math.inf)
        return {name: self._found[name] for name in sizes if name in self._found}

    def _worth_a_retry(self, names: list[str]) -> list[str]:
        unfinished = [name for name in names if self.wants_more_time(self._found[name])]
        seconds = self._seconds_for(len(unfinished))
        return [name for name in unfinished if seconds > _WORTH_A_RETRY * self._given[name]]

    def _seconds_for(self, count: int) -> float:
        """The time that each of so many problems can have."""
        left = max(self.budget.seconds_left, 0.0)
        return left / max(math.ceil(count / self.budget.threads), 1)

    def _round(self, names: list[str], most_seconds: float) -> None:
        waiting = names[::-1]
        lock = threading.Lock()
        workers = min(self.budget.threads, len(names))
        # Quick problems are mostly Python's own work, which further threads only slow down.
        are_slow = threading.Event()

        def work(number: int) -> None:
            with self.budget.leading():
                while waiting and not self.budget.interrupted:
                    if number and not are_slow.wait(_TICK_SECONDS):
                        continue
                    with lock:
                        if not waiting:
                            return
                        seconds = min(self._seconds_for(len(waiting)), most_seconds)
                        name = waiting.pop()
                    share = Share(seconds, self.budget.threads // workers, workers)
                    self._given[name] = seconds
                    self._found[name] = self.solve(name, share, self._found.get(name))

        with thread_pool(workers) as pool:
            running = {pool.submit(work, number) for number in range(workers)}
            try:
                while running:
                    before = len(waiting)
                    done, running = wait(running, _TICK_SECONDS, "FIRST_EXCEPTION")
                    (are_slow.clear if before - len(waiting) > 2 * workers else are_slow.set)()
                    for worker in done:
                        worker.result()
                    self.progress(len(self._found))
            except BaseException:
                self.budget.interrupted = True  # The other threads must not go on.
                raise
