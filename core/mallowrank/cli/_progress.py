"""Lines on standard error that show how long work is going."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from mallowrank.display._status import set_status, status
from mallowrank.display._terminal import tell
from mallowrank.solvers._budget import clock

_QUIET_SECONDS = 1.0
_REPEAT_SECONDS = 10.0
_POLL_SECONDS = 0.25


class ProgressLines:
    """Shows a line when it has changed, once a second at most. Time spent compiling is left out."""

    def __init__(self) -> None:
        self._started = clock()
        self._next = self._started + _QUIET_SECONDS
        self._shown = ""

    def show(self, line: str) -> None:
        now = clock()
        due = self._next + _REPEAT_SECONDS if line == self._shown else self._next
        if not line or now < due:
            return
        text = f"{now - self._started:5.0f} s  {line}"
        if sys.stderr.isatty() and not self._shown:
            text += "  (Ctrl-C gives the best so far)"
        tell(text)
        self._next = now + _QUIET_SECONDS
        self._shown = line


@contextmanager
def showing_status() -> Iterator[None]:
    """Show the library's status from a thread, so that a line comes even during a long step."""
    lines = ProgressLines()
    is_over = threading.Event()

    def watch() -> None:
        while not is_over.wait(_POLL_SECONDS):
            lines.show(status())

    set_status("")
    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        is_over.set()
        watcher.join()
