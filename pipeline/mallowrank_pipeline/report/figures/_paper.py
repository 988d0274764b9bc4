"""Figures 1a, 1b, 2 and 3 of the paper, from a run's rows."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mallowrank_pipeline.planning._plan import TRUTH
from mallowrank_pipeline.report._claims import cost_ratios
from mallowrank_pipeline.report.figures._style import (
    Drawing,
    Styles,
    add_legend,
    panels,
    plain_log_axis,
    sheets,
    styles_of,
)
from mallowrank_pipeline.report.rows._results import LIMITED, CellResults, Results, known

_BOXES = (
    "Boxes span the quartiles, and whiskers reach the last point within 1.5 box heights. "
    "× marks where some runs were stopped or gave no order."
)
_DAGGER = "† under n counts the runs in which BF-CSS reached its budget and finished greedily."


def paper_figures(results: Results) -> Iterator[Drawing]:
    yield from _node_counts(results)
    yield from _cost_ratios(
        results,
        results.select("random_q"),
        ["css"],
        "bf_css",
        "figure-1b",
        "Figure 1b. Random Q: CSS against BF-CSS",
        _DAGGER,
    )
    near_uniform = results.select("near_uniform")
    yield from _cost_ratios(
        results,
        near_uniform,
        [TRUTH, "fv", "acn"],
        "css",
        "figure-2",
        "Figure 2. Near-uniform: the true centre, FV and ACN against CSS",
        "",
    )
    yield from _cost_ratios(
        results,
        near_uniform,
        ["fv", "acn", "css", "searchpi"],
        "bf_css",
        "figure-3",
        "Figure 3. Near-uniform: the heuristics and SearchPi against BF-CSS",
        f"{_DAGGER} SearchPi's boxes hold finished runs only.",
    )


def _by_setting(cells: list[CellResults]) -> dict[str, list[CellResults]]:
    settings = defaultdict(list)
    for cell in sorted(cells, key=lambda c: (c.key.theta or 0, c.key.n_rankings or 0, c.key.n)):
        theta = cell.key.theta
        count = cell.key.n_rankings
        settings["" if theta is None else f"θ = {theta:g}, N = {count}"].append(cell)
    return settings


def _node_counts(results: Results) -> Iterator[Drawing]:
    method = results.unbounded_search
    settings = _by_setting([cell for cell in results.select("concentrated") if cell.has(method)])
    if not settings:
        return
    figure, (axes,) = panels(1)
    entries: Styles = {}
    colors = colormaps["viridis"](np.linspace(0, 0.85, len(settings)))
    for at, ((setting, cells), color) in enumerate(zip(settings.items(), colors, strict=True)):
        marker = "osDvP"[at % 5]
        shift = 0.15 * (at - len(settings) / 2)
        finished = [(c.key.n, known(c.if_finished(method, "nodes_expanded"))) for c in cells]
        points = [(n, v.mean(), v.min(), v.max()) for n, v in finished if len(v)]
        sizes, means, lows, highs = np.array(points).reshape(-1, 4).T
        bars = np.abs([means - lows, highs - means])
        axes.errorbar(sizes, means, bars, color=color, marker=marker, capsize=2)
        entries[setting] = {"color": color, "marker": marker}
        for cell in cells:
            stopped = cell.values(method, "nodes_expanded")[cell.is_in(method, LIMITED)]
            axes.plot(
                np.full(len(stopped), cell.key.n + shift), stopped, "^", color=color, mfc="white"
            )
    if any(cell.is_in(method, LIMITED).any() for cells in settings.values() for cell in cells):
        entries["stopped at budget"] = {"color": "0.3", "marker": "^", "mfc": "white", "ls": ""}
    plain_log_axis(axes, "y")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="items, n", ylabel="nodes expanded")
    add_legend(figure, entries)
    yield Drawing(
        "figure-1a",
        "Figure 1a. Concentrated: nodes expanded by SearchPi with A = 0",
        "Means of the finished runs, with bars from the smallest count to the largest. A hollow "
        "triangle is a run that stopped at its budget, and would have needed more nodes.",
        figure,
    )


def _cost_ratios(
    results: Results,
    cells: list[CellResults],
    methods: list[str],
    reference: str,
    name: str,
    title: str,
    note: str,
) -> Iterator[Drawing]:
    cells = [cell for cell in cells if cell.has(reference)]
    drawn = [
        m for m in methods if any(np.isfinite(cost_ratios(c, m, reference)).any() for c in cells)
    ]
    if not drawn:
        return

    def draw(axes: Axes, panel: tuple[str, list[CellResults]]) -> Styles:
        setting, members = panel
        width = 0.8 / max(len(drawn), 2)
        for slot, method in enumerate(drawn):
            _boxes(axes, members, method, reference, (slot - (len(drawn) - 1) / 2) * width, width)
        axes.set_xticks(range(len(members)), [_size_label(cell, reference) for cell in members])
        axes.axhline(1, color="0.6", lw=0.8, zorder=0)
        axes.set(title=setting, xlabel="items, n", xlim=(-0.6, len(members) - 0.4))
        looks = styles_of(drawn, results.labels)
        return {method: look | {"marker": "", "lw": 5} for method, look in looks.items()}

    settings = list(_by_setting(cells).items())
    caption = f"{_BOXES} {note}".strip()
    yield from sheets(
        name, title, caption, settings, draw, f"cost / cost of {results.shown(reference)}"
    )


def _size_label(cell: CellResults, reference: str) -> str:
    if stopped := cell.is_in(reference, LIMITED).sum():
        return f"{cell.key.n}\n†{stopped}"
    return str(cell.key.n)


def _boxes(
    axes: Axes, cells: list[CellResults], method: str, reference: str, offset: float, width: float
) -> None:
    color = styles_of([method])[method]["color"]
    for at, cell in enumerate(cells):
        ratios = cost_ratios(cell, method, reference)
        is_incomplete = np.isinf(ratios).any() or cell.is_in(method, LIMITED).any()
        ratios = ratios[np.isfinite(ratios)]
        if len(ratios):
            flat = np.subtract(*np.percentile(ratios, [75, 25])) == 0
            axes.boxplot(
                ratios,
                positions=[at + offset],
                widths=0.85 * width,
                patch_artist=True,
                manage_ticks=False,
                boxprops={"facecolor": (color, 0.65), "edgecolor": color},
                medianprops={"color": color if flat else "0.1", "linewidth": 2 if flat else 0.8},
                whiskerprops={"color": color},
                capprops={"color": color},
                flierprops={
                    "marker": ".",
                    "markersize": 3,
                    "markeredgecolor": color,
                    "rasterized": True,
                },
            )
        if is_incomplete:
            axes.plot(at + offset, 0.97, "x", color=color, transform=axes.get_xaxis_transform())
