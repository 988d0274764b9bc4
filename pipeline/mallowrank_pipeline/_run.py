"""Each run, from its config to its report."""

import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from mallowrank import InputWarning
from mallowrank._bridge import shell_word, tell, tell_lines
from mallowrank_pipeline._interrupts import interruptible
from mallowrank_pipeline.planning._compose import Request
from mallowrank_pipeline.planning._config import names_in
from mallowrank_pipeline.planning._plan import Plan, base_name
from mallowrank_pipeline.planning._planner import make_plan
from mallowrank_pipeline.report._findings import Findings, findings_of
from mallowrank_pipeline.report.presenting._terminal import summary_lines
from mallowrank_pipeline.running._errors import ClusterError, RunBrokeOff
from mallowrank_pipeline.running.call._scoring import warm_up_scoring
from mallowrank_pipeline.running.driver._in_process import run_in_process
from mallowrank_pipeline.running.driver._ledger import Ledger
from mallowrank_pipeline.running.driver._progress import progress
from mallowrank_pipeline.running.driver._queue import WorkQueue
from mallowrank_pipeline.running.driver._stored_rows import StoredRows
from mallowrank_pipeline.running.sandbox._launcher import Launcher
from mallowrank_pipeline.storage._load import RESULTS
from mallowrank_pipeline.storage._resume import Resumption, resume
from mallowrank_pipeline.storage._stock import Wishes
from mallowrank_pipeline.storage._store import PAGE, RunFolder, locked, refuse_foreign_files

_RESULTS_ROOT = Path("results")


class Outcome(NamedTuple):
    path: Path
    findings: Findings
    report: Path | None
    is_ok: bool


def checked_plans(requests: Sequence[Request]) -> list[Plan]:
    """Plan every request and compile its kernels, so that bad input stops all before any work."""
    with interruptible():
        plans = [make_plan(request.config) for request in requests]
        for plan, request in zip(plans, requests, strict=True):
            _resumption(_named_folder(request.config), plan, request.config)
            plan.prepare_methods()
        _warn_of_idle_methods(plans, requests)
        warm_up_scoring()
    return plans


def run_plan(
    plan: Plan, request: Request, launcher: Launcher, say: Callable[[str], None]
) -> Outcome:
    """Compute the rows that the folder lacks, and write its report."""
    path = _named_folder(request.config) or _new_folder()
    config = request.config | {"output_dir": str(path)}
    again = request.how_to_resume(path)
    with locked(path):
        folder, queue = _open_folder(path, plan, config)
        try:
            _compute(folder, queue, config, launcher)
            with interruptible():
                findings = findings_of([path])
                report = _present(path, findings, config["report"], say)
        except KeyboardInterrupt:
            message = f"Interrupted. Finished work is saved in {path}. To resume:\n  {again}"
            raise KeyboardInterrupt(message) from None
        except (OSError, ClusterError) as error:
            message = f"{error}\nThe work saved so far is in {path}. To resume:\n  {again}"
            raise RunBrokeOff(message) from None
    if missing := queue.total_rows - queue.done_rows:
        tell_lines(f"{missing:,} rows are missing, since workers were lost. To resume:\n  {again}")
    if failed := findings.results.failures.total():
        tell(f"{failed:,} rows failed, and their `reason` and `traceback` say why.")
        tell("To try them again, with debug=true added for a debugger at the first failure:")
        tell(f"  {again}")
    is_ok = not (missing or failed or findings.results.refutations)
    return Outcome(path.absolute(), findings, report, is_ok)


def _warn_of_idle_methods(plans: list[Plan], requests: Sequence[Request]) -> None:
    changed = {name for request in requests for name in request.changed_methods}
    used = {base_name(name) for plan in plans for name in plan.methods}
    for name in sorted(changed - used):
        message = f"method.{name} is set, but {name} does not run: add it to methods=[…]"
        warnings.warn(message, InputWarning, stacklevel=1)


def _named_folder(config: dict[str, Any]) -> Path | None:
    return Path(config["output_dir"]).expanduser() if config["output_dir"] else None


def _resumption(path: Path | None, plan: Plan, config: dict[str, Any]) -> Resumption:
    if path:
        refuse_foreign_files(path)
    wishes = Wishes(*(frozenset(names_in(config, key)) for key in Wishes._fields))
    return resume(path, plan, wishes)


def _new_folder() -> Path:
    stamp = datetime.now().strftime("%Y-%m-%d_%H-%M-%S")
    for attempt in count(1):
        path = _RESULTS_ROOT / (stamp if attempt == 1 else f"{stamp}_{attempt}")
        with suppress(FileExistsError):
            path.mkdir(parents=True)
            return path
    raise AssertionError


@contextmanager
def _advising_to_close() -> Iterator[None]:
    """Add advice to the refusal of a file, since Windows cannot replace one that is open."""
    try:
        yield
    except PermissionError as error:
        if not error.filename:
            raise
        raise PermissionError(
            f"{error.filename2 or error.filename}: {error.strerror}. If another program, such as "
            "a notebook, has it open, close it there and resume the run."
        ) from None


@_advising_to_close()
def _open_folder(path: Path, plan: Plan, config: dict[str, Any]) -> tuple[RunFolder, WorkQueue]:
    """Bring a locked folder's rows and plan up to date, and find the work that is left."""
    with interruptible():
        resumption = _resumption(path, plan, config)  # Another process may have written meanwhile.
        stored = StoredRows(path, resumption)
        stored.check_regimes()
    for message in resumption.warnings:
        warnings.warn(message, InputWarning, stacklevel=1)

    def revise(table: pa.Table) -> pa.Table:
        with interruptible():
            return stored.revised(table)

    # A method may change the working directory while rows are being saved.
    folder = RunFolder(path.absolute())
    done = folder.start(resumption.plan, config, revise, resumption.metric_columns)
    queue = WorkQueue(resumption.plan, done)
    _point_latest_at(path)
    if resumption.changes_rows or queue.done_rows < queue.total_rows:
        _remove_outdated_report(path, will_return=config["report"])
    if queue.done_rows:
        tell(f"Resuming: {queue.done_rows:,} of {queue.total_rows:,} rows are already in {path}.")
    return folder, queue


@_advising_to_close()
def _present(
    path: Path, findings: Findings, with_report: bool, say: Callable[[str], None]
) -> Path | None:
    """Write the report, and give the summary even if that fails. Returns the report's page."""
    lines = [*summary_lines(findings), f"Results: {path / RESULTS}"]
    try:
        if not with_report:
            return None
        from mallowrank_pipeline.report.presenting._page import write_report

        page = write_report(path, findings)
        lines.append(f"Report:  {page}")
        return page.absolute()
    finally:
        for line in lines:
            say(line)


def _remove_outdated_report(path: Path, will_return: bool) -> None:
    """Remove the report at once, since the run may be interrupted before it writes a new one."""
    if not (path / PAGE).exists():
        return
    from mallowrank_pipeline.report.presenting._page import remove_report

    remove_report(path)
    if not will_return:
        rebuild = f"mallowrank-report {shell_word(str(path))}"
        tell(f"The report described the earlier rows, and is removed. For a new one: {rebuild}")


@_advising_to_close()
def _compute(
    folder: RunFolder, queue: WorkQueue, config: dict[str, Any], launcher: Launcher
) -> None:
    settings = queue.plan.settings
    workers = config["workers"]
    if workers == 0 and settings.are_limited:  # Only another process can be ended.
        workers = 1
    try:
        if settings.debug:
            run_in_process(Ledger(queue, folder, show=lambda _: None), settings.threads)
        elif workers == 0 or queue.done_rows == queue.total_rows:
            with progress(queue, may_redraw=False) as show:
                run_in_process(Ledger(queue, folder, show), settings.threads)
        else:
            from mallowrank_pipeline.running.driver._cluster import connected
            from mallowrank_pipeline.running.driver._dispatch import run_on_dask

            with (
                progress(queue, may_redraw=True) as show,
                connected(
                    workers, settings.threads, config["scheduler"], config["cluster"]
                ) as client,
            ):
                run_on_dask(client, Ledger(queue, folder, show), launcher)
    finally:
        folder.finish()


def _point_latest_at(path: Path) -> None:
    """Let results/latest lead to a run's folder, or warn that it does not."""
    link = _RESULTS_ROOT / "latest"
    scratch = link.with_name(f".latest.{os.getpid()}")
    try:
        _RESULTS_ROOT.mkdir(exist_ok=True)
        # `is_symlink` would miss a junction.
        if link.exists() and link.resolve() == _RESULTS_ROOT.resolve() / link.name:
            raise FileExistsError("it is not a link")
        _link_to_folder(scratch, path.resolve())
        if sys.platform == "win32":  # It cannot replace a folder's link in one step.
            link.unlink(missing_ok=True)
        scratch.replace(link)
    except OSError as error:
        for remove in (scratch.unlink, scratch.rmdir):  # A junction that failed is a folder.
            with suppress(OSError):
                remove()
        tell(f"warning: {link} was not updated: {error}")


def _link_to_folder(link: Path, folder: Path) -> None:
    """Make a symbolic link, or on Windows a junction if the user lacks the right to that."""
    home = link.parent.resolve()
    target = folder.relative_to(home) if folder.is_relative_to(home) else folder
    try:
        link.symlink_to(target, target_is_directory=True)
    except OSError:
        if sys.platform == "win32":
            import _winapi

            _winapi.CreateJunction(str(folder), str(link))
        else:
            raise
