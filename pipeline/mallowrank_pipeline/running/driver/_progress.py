"""A bar on a terminal, or a line now and then in a log. Both name a call that runs long."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.markup import escape
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Column

from mallowrank._bridge import printable, tell
from mallowrank_pipeline.running.driver._ledger import Wait
from mallowrank_pipeline.running.driver._queue import WorkQueue

Show = Callable[[list[Wait]], None]

_LOG_SECONDS = 10
_LONG_SECONDS = 3


@contextmanager
def progress(queue: WorkQueue, may_redraw: bool) -> Iterator[Show]:
    """Give a function that shows the run's progress, as a bar or as lines of a log.

    `may_redraw` allows the bar, which would write over a debugger's prompt.
    """
    console = Console(stderr=True)
    if not (may_redraw and console.is_terminal):
        yield _Log(queue)
        return
    note = TextColumn("{task.description}", table_column=Column(overflow="fold"))
    columns = "Running", BarColumn(20), MofNCompleteColumn(), "rows", TimeElapsedColumn(), note
    with Progress(*columns, console=console, refresh_per_second=2, redirect_stdout=False) as bar:
        task = bar.add_task("", total=queue.total_rows, completed=queue.done_rows)

        def redraw(waits: list[Wait]) -> None:
            note = escape(printable(_longest(waits)))
            bar.update(task, completed=queue.done_rows, description=note)

        yield redraw


class _Log:
    def __init__(self, queue: WorkQueue) -> None:
        self._queue = queue
        self._next_line = time.monotonic() + _LOG_SECONDS
        self._has_named_a_call = False

    def __call__(self, waits: list[Wait]) -> None:
        note = _longest(waits)
        if time.monotonic() >= self._next_line or (note and not self._has_named_a_call):
            tell(f"Running: {self._queue.done_rows:,} of {self._queue.total_rows:,} rows{note}")
            self._next_line = time.monotonic() + _LOG_SECONDS
            self._has_named_a_call |= bool(note)


def _longest(waits: list[Wait]) -> str:
    if not waits:
        return ""
    oldest = min(waits, key=lambda wait: wait.started)
    seconds = time.monotonic() - oldest.started
    return f" ({seconds:,.0f} s so far: {oldest.name})" if seconds >= _LONG_SECONDS else ""
