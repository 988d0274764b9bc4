"""How long compiling has taken, and a word to the user who waits for it."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event

# What each folder's kernels are for. The first folder that a kernel's module lies in decides.
_PURPOSES = {
    "solvers.kemeny.sparse": "the solver for sparse data",
    "solvers.kemeny.tied": "the solver for ties",
    "solvers.kemeny.dense.lanes": "the solver for long proofs",
    "solvers": "the solver",
    "inference.scores": "the estimate",
    "inference.posterior": "the posterior",
    "inference.resampling": "the resampling",
    "inference": "the fit",
}


def _purpose(module: str) -> str:
    found = (
        text for folder, text in _PURPOSES.items() if module.startswith(f"mallowrank.{folder}")
    )
    return next(found, "the basic routines")


class _CompileWatch(event.Listener):
    """Adds up compile time, so that time limits can leave it out."""

    def __init__(self) -> None:
        self._ended_seconds = 0.0
        self.announce: Callable[[str], None] | None = None
        self._announced: set[str] = set()
        self._compilations = 0
        self._lock = threading.Lock()
        self._depth = 0  # Of compilations and other counted blocks.
        self._started = 0.0

    @property
    def seconds(self) -> float:
        """The time spent compiling so far, including a compilation that is still going on."""
        return self._ended_seconds + (time.perf_counter() - self._started if self._depth else 0.0)

    def _say(self, purpose: str) -> None:
        if self.announce and purpose not in self._announced:
            message = f"Compiling {purpose} for this machine."
            if not self._announced:
                message += (
                    " Each part is compiled once; `mallowrank compile` does them all ahead of time."
                )
            self.announce(message)
            self._announced.add(purpose)

    def on_start(self, started: event.Event) -> None:
        if not self._compilations:
            self._say(_purpose(started.data["dispatcher"].py_func.__module__ or ""))
        self._compilations += 1
        self._begin()

    def on_end(self, _: event.Event) -> None:
        self._compilations -= 1
        self._end()

    @contextmanager
    def counting(self) -> Iterator[None]:
        """Count the time in the block as compiling, for work that compiled code would not need."""
        self._begin()
        try:
            yield
        finally:
            self._end()

    def _begin(self) -> None:
        with self._lock:
            if self._depth == 0:
                self._started = time.perf_counter()
            self._depth += 1

    def _end(self) -> None:
        with self._lock:
            if self._depth == 1:
                self._ended_seconds += time.perf_counter() - self._started
            self._depth -= 1


compiling = _CompileWatch()
event.register("numba:compile", compiling)
