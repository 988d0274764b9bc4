"""Figures of users' files: held-out errors, and the critical-difference diagram."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mallowrank._bridge import Floats, short_label
from mallowrank_pipeline.report._findings import Findings
from mallowrank_pipeline.report.comparing._comparison import RegimeTables
from mallowrank_pipeline.report.comparing._estimates import FEWEST
from mallowrank_pipeline.report.comparing._measures import HELDOUT
from mallowrank_pipeline.report.comparing._ranking import Ranking
from mallowrank_pipeline.report.figures import _style as style
from mallowrank_pipeline.report.figures._style import Drawing, Styles
from mallowrank_pipeline.report.presenting._tables import key_names
from mallowrank_pipeline.report.rows._results import (
    UNSOLVED,
    CellResults,
    by_origin,
    independent,
    known,
    pooled,
)

_MOST_MARKS = 200  # Of one method's splits.
_ROW_HEIGHT = 0.17  # In inches.


class MeanRanks(NamedTuple):
    ranks: dict[str, float]  # Best first.
    files: int
    cliques: list[list[str]]  # Of methods that the table's tests do not separate.


def file_figures(findings: Findings, styles: Styles) -> Iterator[Drawing]:
    files = defaultdict(list)
    for cell in (cell for regime in findings.regimes for cell in regime.whole.cells):
        if any(cell.has(method, HELDOUT.column) for method in styles):
            files[cell.key._replace(n=0, n_rankings=None, group=None)].append(cell)
    caption = (
        "The share of the held-out preferences that each method's order contradicts; lower is "
        "better. A grey mark is one split, or one group's mean, and the symbol is their mean."
    )
    panels = list(zip(files.values(), key_names(list(files)), strict=True))
    draw = partial(_draw_errors, styles)
    yield from style.sheets("heldout", "Error on held-out data", caption, panels, draw)
    ranked = [(regime, found) for regime in findings.regimes if (found := mean_ranks(regime))]
    for number, (regime, found) in enumerate(ranked, 1):
        name = "critical-difference" if number == 1 else f"critical-difference-{number}"
        caption = (
            f"Each method's mean rank by {regime.rank_by.title.lower()} over {found.files:,} "
            f"{regime.whole.unit_name}, where an unsolved one ranks last. A bar joins methods of "
            "which none is shown to be worse than another, by the tests of the table: Wilcoxon's "
            "signed ranks with Holm's correction at 5%. Where a bar is thin, it passes over a "
            "method."
        )
        title = f"Critical differences in {regime.title}"
        yield Drawing(name, title, caption, _rank_diagram(found, styles))


def _draw_errors(styles: Styles, axes: Axes, panel: tuple[list[CellResults], str]) -> Styles:
    cells, name = panel
    errors = {m: 100 * _errors(cells, m) for m in styles if any(cell.has(m) for cell in cells)}
    unsolved = {m: sum(int(cell.is_in(m, UNSOLVED).sum()) for cell in cells) for m in errors}
    means = {method: sample.mean() for method, sample in errors.items() if len(sample)}
    methods = sorted(errors, key=lambda m: (unsolved[m], means.get(m, np.inf)), reverse=True)
    labels = []
    for row, method in enumerate(methods):
        marks = errors[method][:_MOST_MARKS]
        axes.plot(marks, np.full(len(marks), row), "|", color="0.6")
        labels.append(short_label(styles[method]["label"]))
        if unsolved[method]:
            labels[-1] += f" ({unsolved[method]} unsolved)"
        elif method in means:
            axes.plot(means[method], row, **styles[method], markersize=6)
    axes.set_yticks(range(len(methods)), labels)
    axes.xaxis.set_major_locator(MaxNLocator(3))
    names = [name, "leaks the held-out part"] if cells[0].cell.leaks else [name]
    axes.set(title=style.panel_title(names), xlabel="held-out error (%)")
    return {}


def _errors(cells: list[CellResults], method: str) -> Floats:
    """A method's error on each split of one cell, or its mean error in each of several groups."""
    if len(cells) == 1:
        return known(HELDOUT.values(cells[0], method))
    return independent(cells, lambda cell: HELDOUT.values(cell, method))


def _file_losses(regime: RegimeTables, method: str) -> Floats:
    """A method's mean loss on each file, or NaN where it was not run."""
    means = []
    for cells in by_origin(regime.whole.cells):
        sample = pooled([regime.rank_by.losses(cell, method) for cell in cells])
        means.append(float(f"{sample.mean():.9g}") if len(sample) else np.nan)
    return np.array(means)


def mean_ranks(regime: RegimeTables) -> MeanRanks | None:
    """Rank the methods on each of the files that all were run on."""
    ranking = regime.whole.ranking(regime.rank_by)
    methods = ranking.order
    if regime.whole.origins < FEWEST or len(methods) < 2:
        return None
    from scipy.stats import rankdata  # Slow to import.

    losses = np.array([_file_losses(regime, method) for method in methods])
    losses = losses[:, ~np.isnan(losses).any(axis=0)]
    files = losses.shape[1]
    if files < FEWEST or (losses == losses[0]).all():
        return None
    ranks = dict(zip(methods, rankdata(losses, axis=0).mean(axis=1).tolist(), strict=True))
    ranks = dict(sorted(ranks.items(), key=lambda entry: entry[1]))
    return MeanRanks(ranks, files, _cliques(list(ranks), ranking))


def _cliques(methods: list[str], ranking: Ranking) -> list[list[str]]:
    """Groups of methods, such that two share one exactly if neither is shown to be worse."""

    def are_joined(first: str, second: str) -> bool:
        return not (ranking.is_shown_worse(first, second) or ranking.is_shown_worse(second, first))

    cliques: list[list[str]] = []
    for first, second in combinations(methods, 2):
        if are_joined(first, second) and not any({first, second} <= {*each} for each in cliques):
            members = [first, second]
            for method in methods:
                if method not in members and all(are_joined(method, each) for each in members):
                    members.append(method)
            cliques.append(sorted(members, key=methods.index))
    return cliques


def _rank_diagram(found: MeanRanks, styles: Styles) -> Figure:
    """Draw each method in a row, so that names never collide. The bars stand at the right."""
    count = len(found.ranks)
    figure = Figure(figsize=(style.COLUMN_WIDTH, 0.6 + _ROW_HEIGHT * count), layout="constrained")
    axes, bars = figure.subplots(1, 2, sharey=True, width_ratios=[12, 1 + len(found.cliques) / 2])
    row_of = {method: row for row, method in enumerate(found.ranks)}
    for method, rank in found.ranks.items():
        axes.plot([1, rank], [row_of[method]] * 2, color="0.85", lw=0.6)
        axes.plot(rank, row_of[method], ms=5, clip_on=False, **styles[method])
    for place, clique in enumerate(found.cliques):
        rows = np.array([row_of[method] for method in clique])
        bars.vlines(place, rows[0], rows[-1], color="black", lw=0.4)
        tops = np.where(np.isin(rows - 1, rows), rows - 1, rows - 0.25)
        bars.vlines([place] * len(rows), tops, rows + 0.25, color="black", lw=2)
    axes.set_yticks(range(count), [short_label(styles[method]["label"]) for method in found.ranks])
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    axes.set(xlabel="mean rank", xlim=(0.9, count + 0.1), ylim=(count - 0.4, -0.6))
    bars.set_xlim(-0.7, len(found.cliques))
    bars.axis("off")
    return figure
