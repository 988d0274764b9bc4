"""One run, from its plan to its report."""

import os
import shlex
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from mallowrank.cli._terminal import say, tell
from mallowrank_pipeline._cluster import ClusterError, Runner, open_runner
from mallowrank_pipeline._load import RESULTS
from mallowrank_pipeline._plan import Plan
from mallowrank_pipeline._queue import WorkQueue
from mallowrank_pipeline._store import RunFolder, check_folder, locked, start_run
from mallowrank_pipeline.report._results import read_run
from mallowrank_pipeline.report._summary import print_summary

SOME_FAILED, INTERRUPTED = 1, 130
_RESULTS_ROOT = Path("results")
_LOG_SECONDS = 10


def new_folder() -> Path:
    stamp = datetime.now().strftime("%Y-%m-%d_%H-%M-%S")
    for attempt in count(1):
        path = _RESULTS_ROOT / (stamp if attempt == 1 else f"{stamp}_{attempt}")
        with suppress(FileExistsError):
            path.mkdir(parents=True)
            return path
    raise AssertionError


def run(plan: Plan, config: dict[str, Any], command: list[str]) -> int:
    """Returns the exit status. `command` with the run's output_dir resumes it."""
    path = Path(config["output_dir"]).expanduser() if config["output_dir"] else new_folder()
    config = config | {"output_dir": str(path)}
    resume = shlex.join([*command, f"output_dir={path}"])
    with locked(path):
        check_folder(path, plan)
        try:
            _compute(plan, config, path)
            results = read_run(path)
            print_summary(results)
            say(f"Results: {path / RESULTS}")
            if config["report"]:
                from mallowrank_pipeline.report._page import write_report

                say(f"Report:  {write_report(results, path)}")
        except KeyboardInterrupt:
            tell(f"Interrupted. Finished work is saved in {path}. To resume:")
            tell(f"  {resume}")
            return INTERRUPTED
        except (OSError, ClusterError) as error:
            tell(f"mallowrank-experiments: error: {error}")
            tell(f"The work saved so far is in {path}. To resume:")
            tell(f"  {resume}")
            return SOME_FAILED
    if results.failures:
        tell(f"{results.failures.total():,} rows failed. To try them again:")
        tell(f"  {resume}")
        return SOME_FAILED
    return 0


def _compute(plan: Plan, config: dict[str, Any], path: Path) -> None:
    folder = start_run(path, plan, config)
    _point_latest_at(path)
    queue = WorkQueue(plan, folder.resume(plan))
    if queue.done_rows:
        tell(f"Resuming: {queue.done_rows:,} of {queue.total_rows:,} rows are already in {path}.")
    workers = config["workers"] if queue.done_rows < queue.total_rows else 0
    with open_runner(workers, config["scheduler"]) as runner:
        try:
            _collect(runner, queue, folder)
        finally:
            folder.finish()


def _collect(runner: Runner, queue: WorkQueue, folder: RunFolder) -> None:
    with _progress(queue) as redraw:
        for result in runner(queue):
            if result is None:
                folder.save()
            else:
                batch, finished = result
                folder.add(finished.table)
                queue.record(batch, finished.seconds)
            redraw()


@contextmanager
def _progress(queue: WorkQueue) -> Iterator[Any]:
    """A bar on a terminal, and a line now and then in a log."""
    console = Console(stderr=True)
    columns = "Running", BarColumn(), MofNCompleteColumn(), "rows", TimeElapsedColumn()
    next_line = time.monotonic() + _LOG_SECONDS
    with Progress(*columns, console=console, refresh_per_second=2, redirect_stdout=False) as bar:
        task = bar.add_task("", total=queue.total_rows, completed=queue.done_rows)

        def redraw() -> None:
            nonlocal next_line
            bar.update(task, completed=queue.done_rows)
            if not console.is_terminal and time.monotonic() >= next_line:
                tell(f"Running: {queue.done_rows:,} of {queue.total_rows:,} rows")
                next_line = time.monotonic() + _LOG_SECONDS

        yield redraw


def _point_latest_at(path: Path) -> None:
    link, target = _RESULTS_ROOT / "latest", path.resolve()
    scratch = link.with_name(f".latest.{os.getpid()}")
    try:
        _RESULTS_ROOT.mkdir(exist_ok=True)
        inside = target.is_relative_to(_RESULTS_ROOT.resolve())
        scratch.symlink_to(target.relative_to(_RESULTS_ROOT.resolve()) if inside else target)
        if link.exists() and not link.is_symlink():
            raise FileExistsError("it is not a link")
        scratch.replace(link)
    except OSError as error:
        with suppress(OSError):
            scratch.unlink()
        tell(f"warning: {link} was not updated: {error}")
