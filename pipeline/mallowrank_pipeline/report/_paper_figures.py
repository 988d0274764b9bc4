"""Figures 1a, 1b, 2 and 3 of the paper, from a run's rows."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from mallowrank_pipeline.planning._plan import TRUTH
from mallowrank_pipeline.report._results import LIMITED, CellResults, RunResults, known
from mallowrank_pipeline.report._style import Drawing, panels, plain_log_axis, style

_BOXES = "Boxes span the quartiles, and whiskers reach the last point within 1.5 box heights."
_DAGGER = "† under n counts the runs in which BF-CSS reached its budget and finished greedily."


def paper_figures(results: RunResults) -> Iterator[Drawing]:
    yield from _node_counts(results)
    yield from _cost_ratios(
        results.select("random_q"),
        ["css"],
        "bf_css",
        "figure-1b",
        "Figure 1b. Random Q: CSS against BF-CSS",
        _DAGGER,
    )
    near_uniform = results.select("near_uniform")
    yield from _cost_ratios(
        near_uniform,
        [TRUTH, "fv", "acn"],
        "css",
        "figure-2",
        "Figure 2. Near-uniform: the true centre, FV and ACN against CSS",
        "",
    )
    yield from _cost_ratios(
        near_uniform,
        ["fv", "acn", "css", "searchpi"],
        "bf_css",
        "figure-3",
        "Figure 3. Near-uniform: the heuristics and SearchPi against BF-CSS",
        f"{_DAGGER} SearchPi's boxes hold finished runs only; × marks where some were stopped.",
    )


def _by_setting(cells: list[CellResults]) -> dict[str, list[CellResults]]:
    settings = defaultdict(list)
    for cell in sorted(cells, key=lambda c: (c.key.theta or 0, c.key.n_rankings or 0, c.key.n)):
        theta, count = cell.key.theta, cell.key.n_rankings
        settings["" if theta is None else f"θ = {theta:g}, N = {count}"].append(cell)
    return settings


def _node_counts(results: RunResults) -> Iterator[Drawing]:
    method = results.unbounded_search or ""
    settings = _by_setting([cell for cell in results.select("concentrated") if method in cell.rows])
    if not settings:
        return
    figure, (axes,) = panels(1, width=5.5)
    entries = {}
    colors = colormaps["viridis"](np.linspace(0, 0.85, len(settings)))
    for at, ((setting, cells), color) in enumerate(zip(settings.items(), colors, strict=True)):
        marker, shift = "osDvP"[at % 5], 0.15 * (at - len(settings) / 2)
        finished = [(c.key.n, known(c.values(method, "nodes_expanded"))) for c in cells]
        points = [(n, v.mean(), v.min(), v.max()) for n, v in finished if len(v)]
        sizes, means, lows, highs = np.array(points).reshape(-1, 4).T
        bars = np.abs([means - lows, highs - means])
        axes.errorbar(sizes, means, bars, color=color, marker=marker, capsize=2)
        entries[setting] = Line2D([], [], color=color, marker=marker)
        for cell in cells:
            stopped = known(cell.values(method, "nodes_expanded", (LIMITED,)))
            axes.plot(
                np.full(len(stopped), cell.key.n + shift), stopped, "^", color=color, mfc="white"
            )
    entries["stopped at budget"] = Line2D([], [], color="0.3", marker="^", mfc="white", ls="")
    plain_log_axis(axes, "y")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="items, n", ylabel="nodes expanded")
    figure.legend(entries.values(), entries.keys(), loc="outside right upper")
    yield Drawing(
        "figure-1a",
        "Figure 1a. Concentrated: nodes expanded by SearchPi with A = 0",
        "Means of the finished runs, with bars from the smallest count to the largest. A hollow "
        "triangle is a run that stopped at its budget, and would have needed more nodes.",
        figure,
    )


def _cost_ratios(
    cells: list[CellResults], methods: list[str], reference: str, name: str, title: str, note: str
) -> Iterator[Drawing]:
    drawn = [m for m in methods if any(len(known(c.ratios(m, reference))) for c in cells)]
    if not drawn:
        return
    settings = _by_setting([cell for cell in cells if reference in cell.rows])
    figure, all_axes = panels(len(settings), width=5.0)
    for axes, (setting, members) in zip(all_axes, settings.items(), strict=True):
        for slot, method in enumerate(drawn):
            width = 0.8 / max(len(drawn), 2)
            _boxes(axes, members, method, reference, (slot - (len(drawn) - 1) / 2) * width, width)
        stopped = [int((cell.state(reference) == LIMITED).sum()) for cell in members]
        labels = [
            f"{c.key.n}" + (f"\n†{k}" if k else "") for c, k in zip(members, stopped, strict=True)
        ]
        axes.set_xticks(range(len(members)), labels)
        axes.axhline(1, color="0.6", lw=0.8, zorder=0)
        axes.set(title=setting, xlabel="items, n", ylabel=f"cost / cost of {reference}")
        axes.set_xlim(-0.6, len(members) - 0.4)
    patches = [Patch(facecolor=style(method)["color"]) for method in drawn]
    figure.legend(patches, drawn, loc="outside right upper")
    yield Drawing(name, title, f"{_BOXES} {note}".strip(), figure)


def _boxes(
    axes: Axes, cells: list[CellResults], method: str, reference: str, offset: float, width: float
) -> None:
    color = style(method)["color"]
    for at, cell in enumerate(cells):
        ratios = cell.ratios(method, reference)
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
        if (cell.state(method) == LIMITED).any():
            axes.plot(at + offset, 0.97, "x", color=color, transform=axes.get_xaxis_transform())
