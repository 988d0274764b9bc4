"""The comparisons as tables of rounded figures, for the terminal, the page and LaTeX."""

import math
from collections.abc import Iterable
from itertools import pairwise
from pathlib import PurePath
from typing import NamedTuple

from mallowrank_pipeline.planning._cells import Key
from mallowrank_pipeline.report.comparing._comparison import Comparison, RegimeTables
from mallowrank_pipeline.report.comparing._measures import COST, Measure
from mallowrank_pipeline.report.presenting import _words as words
from mallowrank_pipeline.report.rows._results import SAME_COST

_SYMBOLS = {"n": "n", "n_rankings": "N", "theta": "θ"}
MOST_DIGITS = 17
_LARGEST_IN_FULL = 1e15
_LEAST_P_VALUE_SHOWN = 0.001


class Table(NamedTuple):
    caption: str
    columns: dict[str, list[str]]
    text_column: str  # The others hold numbers.
    bold: frozenset[tuple[str, int]] = frozenset()  # By column and row.
    notes: tuple[str, ...] = ()
    name: str = ""  # For LaTeX's label.


def from_rows(rows: list[dict[str, str]]) -> dict[str, list[str]]:
    """Turn rows into columns, without those that are empty throughout."""
    titles = dict.fromkeys(title for row in rows for title in row)
    columns = {title: [row.get(title, "") for row in rows] for title in titles}
    return {title: cells for title, cells in columns.items() if any(cells)}


def digits_for(values: Iterable[float], fewest: int | None) -> int:
    """The digits after the point that tell these values from each other, and from 0."""
    ordered = sorted({0.0, *filter(math.isfinite, values)})
    if fewest is None:
        largest = max(-ordered[0], ordered[-1]) or 1.0
        fewest = min(max(2 - math.floor(math.log10(largest)), 0), MOST_DIGITS)
    neighbours = [pair for pair in pairwise(ordered) if not math.isclose(*pair, rel_tol=SAME_COST)]
    for digits in range(fewest, MOST_DIGITS):
        if all(round(low, digits) != round(high, digits) for low, high in neighbours):
            return digits
    return MOST_DIGITS


def _digits(comparison: Comparison, measure: Measure) -> int:
    if comparison.digits is not None:
        return comparison.digits
    means = comparison.ranking(measure).means.values()
    return digits_for((measure.scale * mean for mean in means), measure.digits)


def _rounded(value: float, digits: int, sign: str = "") -> str:
    if abs(value) >= _LARGEST_IN_FULL:
        return f"{value:{sign}.{digits}e}"
    return f"{value:{sign},.{digits}f}"


def means_shown(comparison: Comparison, measure: Measure, unit: str = "") -> dict[str, str]:
    """Each method's mean as text. It is in brackets if it leaves unsolved instances out."""
    ranking = comparison.ranking(measure)
    digits = _digits(comparison, measure)
    texts = dict.fromkeys(comparison.places, "")
    for method, mean in ranking.means.items():
        text = _rounded(measure.scale * mean, digits) + unit
        texts[method] = f"({text})" if ranking.unsolved[method] else text
    return texts


def record_shown(comparison: Comparison, method: str) -> str:
    """A method's wins, ties and losses against the baseline, with the mark of its test."""
    ranking = comparison.ranking(comparison.rank_by)
    if method == comparison.baseline:
        return "baseline"
    if not (pair := ranking.pairs.get((method, comparison.baseline))):
        return ""
    text = f"{pair.wins:,}/{pair.ties:,}/{pair.losses:,}"
    if ranking.is_significant(method, comparison.baseline):
        return f"{text} {words.STAR}"
    if ranking.is_contradicted(method, comparison.baseline):
        return f"{text} {words.CONTRADICTED}"
    return text


def _count_shown(count: int) -> str:
    return f"{count:,}" if count else ""


def _title(comparison: Comparison, measure: Measure) -> str:
    title = measure.title
    if measure == COST and comparison.proved == comparison.instances:
        title = "Cost above the optimum"
    return f"{title}, %" if measure.is_share else title


def _against_baseline(comparison: Comparison, method: str) -> dict[str, str]:
    measure = comparison.rank_by
    ranking = comparison.ranking(measure)
    cells = {"Wins/ties/losses": record_shown(comparison, method), "p": ""}
    if (p_value := ranking.p_values.get((method, comparison.baseline))) is not None:
        is_tiny = p_value < _LEAST_P_VALUE_SHOWN
        cells["p"] = f"<{_LEAST_P_VALUE_SHOWN}" if is_tiny else f"{p_value:.3f}"
    interval = ranking.difference(method, comparison.baseline)
    ends = (interval.low, interval.high) if interval and interval.has_ends else ()
    digits = _digits(comparison, measure)
    texts = (_rounded(measure.scale * end, digits, "+") for end in ends)
    return cells | {"Difference (95% interval)": " to ".join(texts)}


def standings(regime: RegimeTables, comparison: Comparison, setting: str = "") -> Table:
    measures = dict.fromkeys([regime.rank_by, *regime.measures])
    means = {measure: means_shown(comparison, measure) for measure in measures}
    rows = []
    bold = set()
    for at, (method, tally) in enumerate(comparison.tallies.items()):
        row = {"Place": str(comparison.places[method]), "Method": comparison.shown(method)}
        row["Unsolved"] = _count_shown(comparison.unsolved(method))
        for measure in measures:
            title = _title(comparison, measure)
            row[title] = means[measure][method]
            if method in comparison.ranking(measure).with_best_mean:
                bold.add((title, at))
            if measure == regime.rank_by and len(comparison.places) > 1:
                row |= _against_baseline(comparison, method)
        row["Median seconds"] = words.seconds_shown(tally.median_seconds)
        gap = tally.gap_to_bound
        row["Gap to bound, %"] = "" if gap is None else f"{100 * gap:.2f}"
        row["Instances"] = f"{tally.instances:,}"
        row["Proved"] = _count_shown(tally.proved)
        row["Stopped at a limit"] = _count_shown(tally.stopped)
        rows.append(row)
    notes = [words.BOLD_NOTE, words.marks_note(comparison), words.INTERVAL_NOTE]
    notes += [words.proof_note(comparison), words.counting_note(comparison)]
    notes += words.caveats(comparison)
    caption = _caption(regime, setting)
    name = f"{regime.name} {setting}"
    return Table(caption, from_rows(rows), "Method", frozenset(bold), (*filter(None, notes),), name)


def _caption(regime: RegimeTables, more: str) -> str:
    caption = f"{regime.title} {more}".strip()
    if regime.whole.cells[0].cell.leaks:
        caption += " (these splits leak the held-out part)"
    return caption


def by_size(regime: RegimeTables) -> Table:
    """The measure that ranks, with a row for each size."""
    rows = []
    bold = set()
    whole = regime.whole
    title = whole.origin_name.title() if whole.files else "Size"
    names = key_names([comparison.key for comparison in regime.sizes])
    for at, comparison in enumerate(regime.sizes):
        row = {title: names[at]} | dict.fromkeys(map(whole.shown, whole.places), "")
        for method, mean in means_shown(comparison, regime.rank_by).items():
            is_unsolved = comparison.unsolved(method) == comparison.tallies[method].instances
            row[whole.shown(method)] = "unsolved" if is_unsolved else mean
        rows.append(row)
        best = comparison.ranking(regime.rank_by).with_best_mean
        bold |= {(whole.shown(method), at) for method in best}
    caption = _caption(regime, f"by {title.lower()}: {_title(whole, regime.rank_by)}")
    notes = [words.BOLD_NOTE, *words.caveats_on_means(whole)]
    name = f"{regime.name} by {title.lower()}"
    return Table(caption, from_rows(rows), title, frozenset(bold), tuple(notes), name)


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
            if key.group is not None:
                parts = [*parts, key.group] if len(paths) > 1 else [key.group]
        else:
            parts = [size_shown(name, value) for name, value in key.sizes.items()]
        names.append(", ".join(filter(None, [*parts, key.setting])))
    return names


def size_shown(name: str, value: object) -> str:
    if name in _SYMBOLS:
        return f"{_SYMBOLS[name]} = {value:,.10g}"
    return f"{name}={value}"
