"""The one calculation behind the terminal's summary, the page and the saved tables."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from mallowrank import InputError
from mallowrank._bridge import check_choice, check_count
from mallowrank_pipeline.planning._config import METRIC_PREFIX, measure_named
from mallowrank_pipeline.planning._plan import base_name
from mallowrank_pipeline.report._audit import audit
from mallowrank_pipeline.report.comparing._comparison import RegimeTables
from mallowrank_pipeline.report.presenting._tables import MOST_DIGITS
from mallowrank_pipeline.report.rows._reading import read_runs
from mallowrank_pipeline.report.rows._results import Results


class Choices(NamedTuple):
    """What the author of a paper can choose about a report."""

    rank_by: str | None = None
    baseline: str | None = None
    methods: Sequence[str] = ()  # Those to show. The default is all.
    labels: Sequence[str] = ()  # Each is NAME=TEXT.
    digits: int | None = None


class Findings(NamedTuple):
    results: Results
    regimes: list[RegimeTables]  # Those in which a method has a row.


def findings_of(folders: Sequence[Path], choices: Choices | None = None) -> Findings:
    results = read_runs(folders)
    audit(results)  # With every method, so that hiding one changes no best cost.
    _apply(choices or Choices(), results)
    names = (name for name in results.regimes if results.methods_in(results.select(name)))
    return Findings(results, [RegimeTables(results, name) for name in names])


def _apply(choices: Choices, results: Results) -> None:
    metrics = [column.removeprefix(METRIC_PREFIX) for column in results.metrics]
    if choices.rank_by:
        results.rank_by = dict.fromkeys(results.regimes, measure_named(choices.rank_by, metrics))
    results.labels = _labels(choices.labels, [*results.methods, *results.regimes, *metrics])
    if choices.methods:
        _keep_only(choices.methods, results)
    if len(set(map(results.shown, results.methods))) < len(results.methods):
        raise InputError("--label gives two methods the same name")
    if choices.baseline:
        check_choice("baseline", choices.baseline, results.methods)
        results.baseline = choices.baseline
    if choices.digits is not None and check_count("--digits", choices.digits, 0) > MOST_DIGITS:
        raise InputError(f"--digits must be at most {MOST_DIGITS}, not {choices.digits}")
    results.digits = choices.digits


def _labels(given: Sequence[str], names: list[str]) -> dict[str, str]:
    """Split each NAME=TEXT. A name from a grid has "=" in it too."""
    labels = {}
    for label in given:
        fitting = (name for name in names if label.startswith(f"{name}="))
        name = max(fitting, key=len, default=label.partition("=")[0])
        check_choice("method, regime or metric", name, names)
        if not (text := label[len(name) + 1 :].strip()):
            raise InputError(f"--label takes NAME=TEXT, not {label!r}")
        labels[name] = text
    return labels


def _keep_only(names: Sequence[str], results: Results) -> None:
    for name in names:
        check_choice(
            "method", name, dict.fromkeys([*results.methods, *map(base_name, results.methods)])
        )
    hidden = {method for method in results.methods if not {method, base_name(method)} & {*names}}
    for method in hidden:
        del results.methods[method]
    for cell in results.cells:
        cell.places = {place: at for place, at in cell.places.items() if place[0] not in hidden}
    for failure in [failure for failure in results.failures if failure[0] in hidden]:
        del results.failures[failure]
