"""How long compiling has taken, and a word to the user who waits for it."""

import time
from collections.abc import Callable

from numba.core import event

# What each folder's kernels are for. The first folder that a kernel's module lies in decides.
_PURPOSES = {
    "solvers.exact.sparse": "the solver for sparse data",
    "solvers.exact.tied": "the solver for ties",
    "solvers.exact.dense.lanes": "the solver for long proofs",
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
        self._depth = 0
        self._started = 0.0

    @property
    def seconds(self) -> float:
        """With a compilation that another thread is still in."""
        return self._ended_seconds + (time.perf_counter() - self._started if self._depth else 0.0)

    def _say(self, purpose: str) -> None:
        if self.announce and purpose not in self._announced:
            advice = (
                " Each part is compiled once; `mallowrank compile` does them all ahead of time."
            )
            self.announce(f"Compiling {purpose} for this machine.{advice * (not self._announced)}")
            self._announced.add(purpose)

    def on_start(self, started: event.Event) -> None:
        if self._depth == 0:
            self._say(_purpose(started.data["dispatcher"].py_func.__module__ or ""))
            self._started = time.perf_counter()
        self._depth += 1

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._ended_seconds += time.perf_counter() - self._started


compiling = _CompileWatch()
event.register("numba:compile", compiling)
