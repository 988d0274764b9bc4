"""Figures of users' files: held-out errors, and the critical-difference diagram."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mallowrank._bridge import Floats, short_label
from mallowrank_pipeline.report._comparison import Regime
from mallowrank_pipeline.report._estimates import FEWEST, LEVEL
from mallowrank_pipeline.report._findings import Findings
from mallowrank_pipeline.report._measures import HELDOUT
from mallowrank_pipeline.report._results import UNSOLVED, CellResults, by_file, known, pooled
from mallowrank_pipeline.report._tables import key_names
from mallowrank_pipeline.report.figures import _style as style
from mallowrank_pipeline.report.figures._style import Drawing, Styles

_MOST_MARKS = 200  # Of one method's splits.
_ROW_HEIGHT = 0.17  # In inches.


class MeanRanks(NamedTuple):
    ranks: dict[str, float]  # Best first.
    files: int
    critical_difference: float

    @property
    def cliques(self) -> list[tuple[int, int]]:
        """The first and last place of each longest run of methods that no test separates."""
        ranks = np.array(list(self.ranks.values()))
        lasts = np.searchsorted(ranks, ranks + self.critical_difference, side="right") - 1
        is_longest = np.diff(lasts, prepend=-1) > 0
        return [(at, int(last)) for at, last in enumerate(lasts) if is_longest[at] and last > at]


def file_figures(findings: Findings, styles: Styles) -> Iterator[Drawing]:
    cells = [
        cell
        for regime in findings.regimes
        for cell in regime.whole.cells
        if any(cell.has(method, HELDOUT.column) for method in styles)
    ]
    caption = (
        "The share of the held-out preferences that each method's order contradicts; lower is "
        "better. A grey mark is one split, and the symbol is their mean."
    )
    panels = list(zip(cells, key_names([cell.key for cell in cells]), strict=True))
    draw = partial(_draw_errors, styles)
    yield from style.sheets("heldout", "Error on held-out data", caption, panels, draw)
    ranked = [(regime, found) for regime in findings.regimes if (found := mean_ranks(regime))]
    for number, (regime, found) in enumerate(ranked, 1):
        name = "critical-difference" if number == 1 else f"critical-difference-{number}"
        caption = (
            f"Each method's mean rank by {regime.rank_by.column} over {found.files} files, where "
            "an unsolved file ranks last. A bar joins methods that Nemenyi's test does not "
            f"separate at 5%: their ranks differ by at most {found.critical_difference:.2f} "
            "(Demšar, 2006). This test ignores the size of a difference, so it can disagree with "
            "the table."
        )
        title = f"Critical differences in {regime.name}"
        yield Drawing(name, title, caption, _rank_diagram(found, styles))


def _draw_errors(styles: Styles, axes: Axes, panel: tuple[CellResults, str]) -> Styles:
    cell, name = panel
    errors = {m: 100 * known(HELDOUT.values(cell, m)) for m in styles if cell.has(m)}
    unsolved = {method: int(cell.is_in(method, UNSOLVED).sum()) for method in errors}
    means = {method: sample.mean() for method, sample in errors.items() if len(sample)}
    methods = sorted(errors, key=lambda m: (unsolved[m], means.get(m, np.inf)), reverse=True)
    labels = []
    for row, method in enumerate(methods):
        marks = errors[method][:_MOST_MARKS]
        axes.plot(marks, np.full(len(marks), row), "|", color="0.6")
        labels.append(short_label(method))
        if unsolved[method]:
            labels[-1] += f" ({unsolved[method]} unsolved)"
        elif method in means:
            axes.plot(means[method], row, **styles[method], markersize=6)
    axes.set_yticks(range(len(methods)), labels)
    axes.xaxis.set_major_locator(MaxNLocator(3))
    names = [name, "leaks the held-out part"] if cell.cell.leaks else [name]
    axes.set(title=style.panel_title(names), xlabel="held-out error (%)")
    return {}


def _file_means(regime: Regime, method: str) -> Floats:
    """Lower is better. NaN for a file that the method was not run on."""
    measure = regime.rank_by
    sign = -1 if measure.higher_is_better else 1
    means = []
    for cells in by_file(regime.whole.cells):
        sample = pooled([c.or_infinite(method, sign * measure.values(c, method)) for c in cells])
        means.append(float(f"{sample.mean():.9g}") if len(sample) else np.nan)
    return np.array(means)


def mean_ranks(regime: Regime) -> MeanRanks | None:
    """Over the files that every method was run on."""
    if regime.whole.files < FEWEST or len(regime.methods) < 2:
        return None
    from scipy.stats import rankdata, studentized_range  # Slow to import.

    means = np.array([_file_means(regime, method) for method in regime.methods])
    means = means[:, ~np.isnan(means).any(axis=0)]
    count, files = means.shape
    if files < FEWEST or (means == means[0]).all():
        return None
    ranks = dict(zip(regime.methods, rankdata(means, axis=0).mean(axis=1).tolist(), strict=True))
    quantile = studentized_range.ppf(1 - LEVEL, count, np.inf)
    critical = quantile * np.sqrt(count * (count + 1) / (12 * files))
    return MeanRanks(dict(sorted(ranks.items(), key=lambda entry: entry[1])), files, critical)


def _rank_diagram(found: MeanRanks, styles: Styles) -> Figure:
    """Each method has a row, so that names never collide. The bars stand at the right."""
    count = len(found.ranks)
    figure = Figure(figsize=(style.COLUMN_WIDTH, 0.8 + _ROW_HEIGHT * count), layout="constrained")
    axes, bars = figure.subplots(1, 2, sharey=True, width_ratios=[12, 1 + len(found.cliques) / 2])
    for row, (method, rank) in enumerate(found.ranks.items()):
        axes.plot([1, rank], [row, row], color="0.85", lw=0.6)
        axes.plot(rank, row, ms=5, clip_on=False, **styles[method])
    for place, (first, last) in enumerate(found.cliques):
        bars.plot([place, place], [first - 0.2, last + 0.2], color="black", lw=2)
    end = 1 + found.critical_difference
    axes.plot([1, end], [-1, -1], "|-", color="black", lw=0.8)
    axes.text(1, -1.3, " critical difference", va="bottom", size=7)
    axes.set_yticks(range(count), map(short_label, found.ranks))
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    axes.set(xlabel="mean rank", xlim=(0.9, max(count, end) + 0.1), ylim=(count - 0.4, -2.2))
    bars.set_xlim(-0.7, len(found.cliques))
    bars.axis("off")
    return figure
