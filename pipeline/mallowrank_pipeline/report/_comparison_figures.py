"""Figures that compare the methods: with the best order known, with the truth, and in time."""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from mallowrank._types import Floats
from mallowrank.display._style import short_label
from mallowrank_pipeline.report._results import ENDED, CellResults, RunResults, known, pooled
from mallowrank_pipeline.report._style import (
    LOOKS,
    Drawing,
    Styles,
    from_zero,
    method_legend,
    methods_in,
    panels,
    plain_log_axis,
)

_MOST_PANELS, _MOST_FILE_POINTS, _MOST_TICKS = 24, 6, 6
_AXIS_NAMES = {"n": "items, n", "n_rankings": "rankings, N", "theta": "θ"}
_REFERENCE = (
    "The best is the proved optimum where there is one, and otherwise the best order that any "
    "method found."
)
_SHADED = (
    "A grey band marks where some instances have no proof; its label is the mean gap between their "
    "best order and their best bound."
)
_APART = "Runs stopped at their budget are averaged separately, and have hollow symbols."
_POOLED = "A point averages over any settings that are not shown, and over files of similar size."
_Measure = Callable[[CellResults, str, tuple[int, ...]], Floats]


class _Panel(NamedTuple):
    title: str
    axis: str
    points: dict[float, list[CellResults]]


def comparison_figures(results: RunResults) -> Iterator[Drawing]:
    regimes = {}
    for regime in results.regimes:
        cells = [cell for cell in results.select(regime) if not np.isnan(cell.best).all()]
        if cells and not any(cell.estimators for cell in cells):
            regimes[regime] = cells
    if not regimes:
        return
    methods = methods_in([cell for cells in regimes.values() for cell in cells], results)
    every = [panel for regime, cells in regimes.items() for panel in _panels_of(regime, cells)]
    cut = f" The first {_MOST_PANELS} of {len(every)} panels." * (len(every) > _MOST_PANELS)
    drawn, caption = every[:_MOST_PANELS], f"{_REFERENCE} {_SHADED} {_APART} {_POOLED}{cut}"

    def excess(cell: CellResults, method: str, states: tuple[int, ...]) -> Floats:
        return 100 * cell.over_best(method, states)

    def found(cell: CellResults, method: str, states: tuple[int, ...]) -> Floats:
        return 100 * (1 - np.sign(cell.over_best(method, states)))

    def distance(cell: CellResults, method: str, states: tuple[int, ...]) -> Floats:
        pairs = max(cell.key.n * (cell.key.n - 1) / 2, 1)
        return 100 * cell.values(method, "distance_to_truth", states) / pairs

    yield from _heldout_errors(regimes, methods)
    yield _profiles(regimes, methods)
    figure = _curves(drawn, methods, excess, "mean cost above the best (%)", shade=True)
    yield Drawing("gap", "Cost above the best", caption, figure)
    figure = _curves(drawn, methods, found, "instances at the best (%)", shade=True)
    yield Drawing("optimum-found", "How often each method finds the best", caption, figure)
    planted = [
        panel
        for panel in every
        if any(
            len(pooled([distance(c, m, ENDED) for m in c.rows])) for c, *_ in panel.points.values()
        )
    ]
    if planted:
        figure = _curves(planted[:_MOST_PANELS], methods, distance, "pairs in the wrong order (%)")
        yield Drawing("distance", "Distance to the planted order", f"{_APART} {_POOLED}", figure)
    yield _against_time(regimes, methods)


def _panels_of(regime: str, cells: list[CellResults]) -> Iterator[_Panel]:
    """The axis is the first number that varies. Each setting of the other swept keys is a panel."""
    values = [cell.key._asdict() | json.loads(cell.key.params) for cell in cells]
    swept = list(dict.fromkeys(name for cell in cells for name in json.loads(cell.key.params)))

    def varies(name: str) -> bool:
        column = [value.get(name) for value in values]
        return all(type(entry) in (int, float) for entry in column) and len(set(column)) > 1

    axis = next(filter(varies, ["n", *swept, "n_rankings", "theta"]), "n")
    groups: defaultdict[str, dict[float, list[CellResults]]] = defaultdict(dict)
    for cell, value in zip(cells, values, strict=True):
        setting = ", ".join(
            f"{name}={value[name]}" for name in swept if name != axis and name in value
        )
        groups[setting].setdefault(value[axis], []).append(cell)
    for setting, points in groups.items():
        title = "\n".join(
            [short_label(regime), *map(short_label, setting.split(", ") if setting else ())]
        )
        yield _Panel(title, _AXIS_NAMES.get(axis, axis), _binned(points))


def _binned(points: dict[float, list[CellResults]]) -> dict[float, list[CellResults]]:
    """Users' files each have a size of their own, so near sizes share a point at their median."""
    sizes = sorted(points)
    if len(sizes) <= _MOST_FILE_POINTS or not points[sizes[0]][0].key.file:
        return {size: points[size] for size in sizes}
    bins = (part.tolist() for part in np.array_split(sizes, _MOST_FILE_POINTS))
    return {part[len(part) // 2]: [cell for size in part for cell in points[size]] for part in bins}


def _curves(
    drawn: list[_Panel], methods: Styles, measure: _Measure, label: str, shade: bool = False
) -> Any:
    figure, all_axes = panels(len(drawn))
    for axes, (title, axis, points) in zip(all_axes, drawn, strict=True):
        highest = 0.0
        for method in methods:
            for state, look in LOOKS.items():
                samples = {
                    x: pooled([measure(c, method, (state,)) for c in cells])
                    for x, cells in points.items()
                }
                if means := {x: sample.mean() for x, sample in samples.items() if len(sample)}:
                    axes.plot(list(means), list(means.values()), **methods[method], **look)
                    highest = max(highest, *means.values())
        if 0 < 5 * min(points) <= max(points):
            plain_log_axis(axes, "x")
        labelled = sorted(points, reverse=True)[:: math.ceil(len(points) / _MOST_TICKS)]
        axes.set_xticks(labelled, [f"{x:,g}" for x in labelled])
        axes.set_xticks([], minor=True)
        axes.set(title=title, xlabel=axis, ylabel=label)
        if highest == 0:
            note = "0 for every method\non every instance"
            axes.text(0.5, 0.5, note, transform=axes.transAxes, ha="center", color="0.4")
        from_zero(axes, 0.1)
        if shade:
            _mark_unproved(axes, points)
        if highest == 100:  # A share, which the room for labels must not seem to pass.
            axes.set_yticks(range(0, 101, 20))
    method_legend(figure, methods)
    return figure


def _mark_unproved(axes: Axes, points: dict[float, list[CellResults]]) -> None:
    top, place = axes.get_ylim()[1], axes.get_xaxis_transform()
    for x, cells in points.items():
        open_cells = [(cell, np.isnan(cell.optimum) & ~np.isnan(cell.best)) for cell in cells]
        if any(is_open.any() for _, is_open in open_cells):
            gaps = pooled([cell.open_gap[is_open] for cell, is_open in open_cells])
            text = f"gap {gaps.mean():.1%}" if len(gaps) else "no bound"
            axes.axvline(x, color="0.9", lw=13, zorder=0)
            axes.text(x, 0.99, text, transform=place, rotation=90, ha="center", va="top", size=7)
            from_zero(axes, 1.25 * top)  # Room for the label above the curves.


def _heldout_errors(regimes: dict[str, list[CellResults]], methods: Styles) -> Iterator[Drawing]:
    errors = (
        (cell, {name: known(cell.values(name, "heldout_error", ENDED)) for name in methods})
        for cells in regimes.values()
        for cell in cells
    )
    split = [(cell, {m: e for m, e in found.items() if len(e)}) for cell, found in errors]
    if not (split := [entry for entry in split if entry[1]][:_MOST_PANELS]):
        return
    figure, all_axes = panels(len(split))
    for axes, (cell, found) in zip(all_axes, split, strict=True):
        names = sorted(found, key=lambda name: -found[name].mean())
        for row, name in enumerate(names):
            axes.plot(100 * found[name], np.full(len(found[name]), row), "|", color="0.6")
            axes.plot(100 * found[name].mean(), row, **methods[name], markersize=8)
        axes.set_yticks(range(len(names)), map(short_label, names))
        title = short_label(PurePath(cell.key.file).name if cell.key.file else cell.key)
        axes.set(title=f"{title}\n{cell.key.setting}".strip(), xlabel="held-out error (%)")
    caption = (
        "The share of the held-out preferences that each method's order contradicts; lower is "
        "better. A grey mark is one split, and the symbol is their mean."
    )
    yield Drawing("heldout", "Error on held-out data", caption, figure)


def _profiles(regimes: dict[str, list[CellResults]], methods: Styles) -> Drawing:
    figure, all_axes = panels(len(regimes))
    for axes, (regime, cells) in zip(all_axes, regimes.items(), strict=True):
        samples = {m: 100 * pooled([cell.over_best(m, ENDED) for cell in cells]) for m in methods}
        samples = {method: np.sort(sample) for method, sample in samples.items() if len(sample)}
        widest = max(1.0, *(1.1 * sample[-1] for sample in samples.values()))
        limits = np.append(np.linspace(0, 0.1, 30), np.geomspace(0.1, widest, 200))
        for at, (method, sample) in enumerate(samples.items()):
            shares = 100 * np.searchsorted(sample, limits, side="right") / len(sample)
            axes.plot(
                limits, shares, drawstyle="steps-post", markevery=(4 * at, 45), **methods[method]
            )
        axes.set_xscale("symlog", linthresh=0.1)
        axes.xaxis.set_major_formatter(lambda value, _: f"{value:,g}")
        axes.set(title=short_label(regime), xlim=(0, widest), ylim=(-3, 103))
        axes.set(xlabel="cost above the best, at most (%)", ylabel="instances (%)")
    method_legend(figure, methods)
    caption = (
        "The share of its instances that each method solves to within a margin: higher is better. "
        f"{_REFERENCE} Stopped runs count with the order that they gave."
    )
    return Drawing("profile", "Performance profile", caption, figure)


def _against_time(regimes: dict[str, list[CellResults]], methods: Styles) -> Drawing:
    figure, all_axes = panels(len(regimes))
    for axes, (regime, cells) in zip(all_axes, regimes.items(), strict=True):
        # One size, so that every method's point rests on the same kind of instance.
        largest = max(cell.key.n for cell in cells)
        cells = [cell for cell in cells if cell.key.n == largest or cell.key.file]
        for method in methods:
            for state, look in LOOKS.items():
                excess = pooled([cell.over_best(method, (state,)) for cell in cells])
                seconds = pooled([cell.values(method, "seconds", (state,)) for cell in cells])
                if len(excess):
                    point = np.median(seconds), 100 * excess.mean()
                    axes.plot(*point, **methods[method], **look, markersize=8)
        plain_log_axis(axes, "x")
        is_proved = all((np.isnan(cell.optimum) == np.isnan(cell.best)).all() for cell in cells)
        size = "" if cells[0].key.file else f", n = {largest:,}"
        axes.set(
            title=short_label(regime) + size + ("" if is_proved else " (not all proved)"),
            xlabel="median seconds",
            ylabel="mean cost above the best (%)",
        )
        from_zero(axes, 0.1)
    method_legend(figure, methods)
    caption = f"At each regime's largest size. {_REFERENCE} {_APART}"
    return Drawing("quality-time", "Quality against time", caption, figure)
