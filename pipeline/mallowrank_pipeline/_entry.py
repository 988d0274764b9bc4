"""`run`, and the steps that it shares with the command.

They import late, so that the sandboxes' server loads while the driver does.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mallowrank import InputError
from mallowrank._bridge import tell
from mallowrank_pipeline._host import hosting_a_run
from mallowrank_pipeline._interrupts import stop_if_interrupted
from mallowrank_pipeline._isolation import keeping_random_state
from mallowrank_pipeline.planning._compose import Request, compose_requests
from mallowrank_pipeline.planning._keywords import sorted_keywords
from mallowrank_pipeline.running.sandbox._launcher import Launcher

if TYPE_CHECKING:
    import pyarrow as pa

    from mallowrank_pipeline._run import Outcome


@dataclass(frozen=True, repr=False)
class FinishedRun:
    """What `run` returns. Printing it shows the summary."""

    rows: "pa.Table"
    summary: "pa.Table"
    path: Path
    report: Path | None
    ok: bool
    _text: str

    def __repr__(self) -> str:
        return self._text


def run(*overrides: str, **keys: Any) -> FinishedRun:
    """Run an experiment, as `mallowrank-experiments` does.

    Bad input raises `InputError`. Ctrl-C saves the finished rows, and then raises as usual.

    Parameters
    ----------
    *overrides : str
        The command's arguments, such as "regime=random_q" or "method.beam.width=10".
    **keys
        Top-level keys of the config, such as `n=[10, 20]` or `output_dir`. In `methods`, `metrics`
        and `regime`, a function may stand for a name. It goes by its own name, or by its key in a
        dict.

    Returns
    -------
    object
        It has the Arrow tables `rows`, as from `load_results`, and `summary`, with the rows of
        comparison.csv. `path` is the run's folder, and `report` its page or None. `ok` is false if
        rows failed or are missing, or if a method made a false claim.

    Examples
    --------
    >>> from mallowrank_pipeline import run
    >>> def as_listed(data):
    ...     return data.items
    >>> done = run("regime=random_q", n=[10, 20], methods=["exact", as_listed])  # doctest: +SKIP
    >>> done.rows.to_pandas().groupby("method").cost.mean()  # doctest: +SKIP
    """
    for override in overrides:
        if not isinstance(override, str):
            raise InputError(f"an override is text such as 'n=10', not {override!r}")
    with keeping_random_state():
        keywords = sorted_keywords(keys)
    lines: list[str] = []
    with hosting_a_run():
        requests = compose_requests(overrides, keywords)
        if len(requests) != 1:
            raise InputError("run makes exactly one run: in place of --multirun, call it in a loop")
        (outcome,) = outcomes(requests, lines.append)
    return _finished(outcome, "\n".join(lines))


def _finished(outcome: "Outcome", text: str) -> FinishedRun:
    from mallowrank_pipeline.report.presenting._csv import as_arrow, comparison_records
    from mallowrank_pipeline.storage._load import load_results

    summary = as_arrow(comparison_records(outcome.findings.regimes))
    rows = load_results(outcome.path)
    return FinishedRun(rows, summary, outcome.path, outcome.report, outcome.is_ok, text)


def outcomes(requests: Sequence[Request], say: Callable[[str], None]) -> Iterator["Outcome"]:
    """Check every request, and then run each. `say` gets the lines of the summaries."""
    stop_if_interrupted()
    with closing(Launcher()) as launcher:
        for request in requests:
            if request.has_local_sandboxes:
                launcher.start(max(request.config["threads"], 1))
                break

        from mallowrank._bridge import compiling
        from mallowrank_pipeline._run import checked_plans, run_plan

        announce = compiling.announce
        compiling.announce = tell
        try:
            for plan, request in zip(checked_plans(requests), requests, strict=True):
                yield run_plan(plan, request, launcher, say)
        finally:
            compiling.announce = announce
