"""Each run, from its config to its report."""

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

from mallowrank.display._exit import INCOMPLETE, INTERRUPTED
from mallowrank.display._terminal import say, tell
from mallowrank_pipeline.planning._compose import Request
from mallowrank_pipeline.planning._config import without_interpolation
from mallowrank_pipeline.planning._plan import Plan, make_plan
from mallowrank_pipeline.report._summary import Summary, print_summary, summarize
from mallowrank_pipeline.running._cluster import ClusterError, Runner, open_runner
from mallowrank_pipeline.running._interrupts import interruptible
from mallowrank_pipeline.running._queue import WorkQueue
from mallowrank_pipeline.running._scoring import warm_up_scoring
from mallowrank_pipeline.storage._load import RESULTS
from mallowrank_pipeline.storage._store import RunFolder, check_folder, locked, start_run

_RESULTS_ROOT = Path("results")
_LOG_SECONDS = 10


def run_all(requests: list[Request]) -> int:
    """Checks every request before it runs any. Returns the exit status."""
    with interruptible():
        plans = [make_plan(request.config) for request in requests]
        for plan, (config, _) in zip(plans, requests, strict=True):
            if config["output_dir"]:
                check_folder(Path(config["output_dir"]).expanduser(), plan)
            plan.prepare_methods()
        warm_up_scoring()
    status = 0
    for plan, (config, command) in zip(plans, requests, strict=True):
        status = max(status, _run(plan, config, command))
        if status == INTERRUPTED:
            break
    return status


def _new_folder() -> Path:
    stamp = datetime.now().strftime("%Y-%m-%d_%H-%M-%S")
    for attempt in count(1):
        path = _RESULTS_ROOT / (stamp if attempt == 1 else f"{stamp}_{attempt}")
        with suppress(FileExistsError):
            path.mkdir(parents=True)
            return path
    raise AssertionError


def _run(plan: Plan, config: dict[str, Any], command: list[str]) -> int:
    path = Path(config["output_dir"]).expanduser() if config["output_dir"] else _new_folder()
    config = config | {"output_dir": str(path)}
    resume = shlex.join([*command, f"output_dir={without_interpolation(str(path))}"])
    with locked(path):
        check_folder(path, plan)
        try:
            _compute(plan, config, path)
            with interruptible():
                summary = _present(path, config["report"])
        except KeyboardInterrupt:
            tell(f"Interrupted. Finished work is saved in {path}. To resume:")
            tell(f"  {resume}")
            return INTERRUPTED
        except (OSError, ClusterError) as error:
            tell(f"mallowrank-experiments: error: {error}")
            tell(f"The work saved so far is in {path}. To resume:")
            tell(f"  {resume}")
            return INCOMPLETE
    if summary.failures:
        tell(f"{summary.failures.total():,} rows failed. To try them again:")
        tell(f"  {resume}")
        return INCOMPLETE
    return 0


def _present(path: Path, report: bool) -> Summary:
    summary = summarize(path)
    lines = [f"Results: {path / RESULTS}"]
    try:
        if report:
            from mallowrank_pipeline.report._page import write_report

            lines.append(f"Report:  {write_report(path, summary)}")
    finally:
        print_summary(summary)
        for line in lines:
            say(line)
    return summary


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
                queue.record(batch, finished)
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
