"""The comparisons in words and rounded figures, for the terminal, the page and LaTeX."""

import math
from collections.abc import Iterator
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from mallowrank_pipeline.planning._cells import Key
from mallowrank_pipeline.report._comparison import Comparison, Regime
from mallowrank_pipeline.report._estimates import FEWEST
from mallowrank_pipeline.report._measures import COST, Measure

_SYMBOLS = {"n": "n", "n_rankings": "N", "theta": "θ"}
UNSOLVED_NOTE = (
    "A method with unsolved instances stands behind those that solve more. Its figures are in "
    "brackets, since they cover only the instances that it solved."
)
_BOLD_NOTE = (
    "Bold marks the first place where others are shown to be worse. Methods that share it need "
    "not be equal"
)


class Table(NamedTuple):
    caption: str
    columns: dict[str, list[str]]
    text_column: str  # The others hold numbers.
    bold: frozenset[tuple[str, int]] = frozenset()  # By column and row.


def from_rows(rows: list[dict[str, str]]) -> dict[str, list[str]]:
    """Without the columns that are empty throughout."""
    titles = dict.fromkeys(title for row in rows for title in row)
    columns = {title: [row.get(title, "") for row in rows] for title in titles}
    return {title: cells for title, cells in columns.items() if any(cells)}


def mean_shown(comparison: Comparison, measure: Measure, method: str, unit: str = "") -> str:
    mean = comparison.ranking(measure).means.get(method)
    if mean is None:
        return ""
    text = measure.shown(mean) + unit
    return f"({text})" if comparison.tallies[method].unsolved else text


def seconds_shown(seconds: float) -> str:
    if seconds == math.inf:
        return ""
    return np.format_float_positional(seconds, 2, fractional=False, trim="-")


def count_shown(count: int) -> str:
    return f"{count:,}" if count else ""


def _title(comparison: Comparison, measure: Measure) -> str:
    title = measure.title
    if measure == COST and comparison.proved == comparison.instances:
        title = "Cost above the optimum"
    return f"{title}, %" if measure.is_share else title


def _interval_to_first(comparison: Comparison, method: str) -> str:
    ranking = comparison.ranking(comparison.rank_by)
    first = next(iter(comparison.places))
    interval = ranking.difference(method, first)
    if interval is None:
        return ""
    if interval.low == interval.high == 0:
        return "same"
    text = " to ".join(ranking.measure.shown(end, "+") for end in (interval.low, interval.high))
    return f"{text} *" if ranking.is_significant(method, first) else text


def standings(regime: Regime, comparison: Comparison, setting: str = "") -> Table:
    rows = []
    for method, tally in comparison.tallies.items():
        row = {"Place": str(comparison.places[method]), "Method": method}
        row["Unsolved"] = count_shown(tally.unsolved)
        for measure in dict.fromkeys([regime.rank_by, *regime.measures]):
            row[_title(comparison, measure)] = mean_shown(comparison, measure, method)
            if measure == regime.rank_by:
                row["Difference from the first (95% interval)"] = _interval_to_first(
                    comparison, method
                )
        row["Median seconds"] = seconds_shown(tally.median_seconds)
        gap = tally.gap_to_bound
        row["Gap to bound, %"] = "" if gap is None else f"{100 * gap:.2f}"
        row["Instances"] = f"{tally.instances:,}"
        row["Proved"] = count_shown(tally.proved)
        row["Stopped at a limit"] = count_shown(tally.stopped)
        rows.append(row)
    return Table(_caption(regime, setting), from_rows(rows), "Method")


def _caption(regime: Regime, more: str) -> str:
    caption = f"{regime.name} {more}".strip()
    if regime.whole.cells[0].cell.leaks:
        caption += " (these splits leak the held-out part)"
    return caption


def by_size(regime: Regime) -> Table:
    """The measure that ranks, with a row for each size. The first place is bold."""
    rows = []
    bold = set()
    title = "File" if regime.whole.files else "Size"
    names = key_names([comparison.key for comparison in regime.sizes])
    for at, comparison in enumerate(regime.sizes):
        row = {title: names[at]} | dict.fromkeys(regime.whole.places, "")
        for method, tally in comparison.tallies.items():
            row[method] = mean_shown(comparison, regime.rank_by, method)
            if tally.unsolved == tally.instances:
                row[method] = "unsolved"
        rows.append(row)
        leaders = comparison.ranking(regime.rank_by).leaders
        if len(leaders) < len(comparison.places):
            bold |= {(method, at) for method in leaders}
    caption = _caption(regime, f"by {title.lower()}: {_title(regime.whole, regime.rank_by)}")
    if bold:
        caption += f". {_BOLD_NOTE}"
    return Table(caption, from_rows(rows), title, frozenset(bold))


def key_names(keys: list[Key]) -> list[str]:
    """Short names, with as many of a file's folders as it takes to tell the files apart."""
    paths = {PurePath(key.file).parts for key in keys if key.file}
    depth = 1
    while len({path[-depth:] for path in paths}) < len(paths):
        depth += 1
    names = []
    for key in keys:
        if key.file:
            parts = [str(PurePath(*PurePath(key.file).parts[-depth:]))]
        else:
            parts = [size_shown(name, value) for name, value in key.sizes.items()]
        names.append(", ".join(filter(None, [*parts, key.setting])))
    return names


def size_shown(name: str, value: object) -> str:
    if name in _SYMBOLS:
        return f"{_SYMBOLS[name]} = {value:,.10g}"
    return f"{name}={value}"


class Verdict(NamedTuple):
    claim: str
    winners: str = ""
    reservation: str = ""

    def __str__(self) -> str:
        return f"{self.claim}{self.winners}{self.reservation}."


def verdicts(regime: Regime, comparison: Comparison) -> Iterator[Verdict]:
    if comparison.all_agree:
        yield Verdict("All methods found equally good orders on every instance")
        return
    solvers = {method for method, tally in comparison.tallies.items() if not tally.unsolved}
    for measure in regime.judged:
        ranking = comparison.ranking(measure)
        leaders = [method for method in ranking.leaders if method in ranking.means]
        if len(ranking.order) < 2 or not leaders:
            continue
        if len(leaders) == len(ranking.order) and not ranking.has_tests:
            units = "files" if comparison.files else "instances"
            yield Verdict(f"No verdict: a test needs {FEWEST} {units} that both methods solved")
            return
        if len(leaders) == len(ranking.order):
            yield Verdict(f"{measure.verdict}: no clear difference")
        elif len(leaders) > 1 and set(leaders) == solvers:
            yield Verdict(f"{measure.verdict}: no clear difference among those that solved all")
        else:
            undecided = ", ".join(ranking.undecided)
            reservation = f" (not shown to be worse: {undecided})" if undecided else ""
            yield Verdict(f"{measure.verdict}: ", _named(comparison, leaders), reservation)


def _named(comparison: Comparison, methods: list[str]) -> str:
    """A winner that was spared some instances must not pass for the winner on all."""
    names = []
    for method in methods:
        count = comparison.tallies[method].instances
        if count < comparison.instances:
            names.append(f"{method} (run on {count:,} of {comparison.instances:,})")
        else:
            names.append(method)
    return ", ".join(names)


def basis(comparison: Comparison) -> str:
    """What a table's figures rest on."""
    instances = comparison.instances
    sentences = []
    if comparison.files > 1 and instances > comparison.files:
        sentences.append(f"Each of the {comparison.files:,} files counts once, with its mean.")
    if comparison.proved == instances:
        sentences.append(f"All {instances:,} instances have a proved optimum.")
    else:
        sentences.append(
            f"{instances - comparison.proved:,} of {instances:,} instances have no proof, and "
            "there the best order known stands in for the optimum."
        )
    if len({tally.instances for tally in comparison.tallies.values()}) > 1:
        sentences.append(
            "The methods ran on different instances, so their means cannot be compared. "
            "Places come from the instances that each pair shares."
        )
    if any(tally.unsolved for tally in comparison.tallies.values()):
        sentences.append(UNSOLVED_NOTE)
    return " ".join(sentences)
