"""Each measure against the size, with a panel for every setting of the other parameters."""

import math
import re
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from mallowrank._bridge import Floats, short_label
from mallowrank_pipeline.planning._config import METRIC_PREFIX
from mallowrank_pipeline.report._findings import Findings
from mallowrank_pipeline.report.comparing._comparison import median_counting_seconds
from mallowrank_pipeline.report.comparing._measures import COST, DISTANCE, Measure, metric_measures
from mallowrank_pipeline.report.figures import _style as style
from mallowrank_pipeline.report.figures._lines import draw_lines, side_by_side
from mallowrank_pipeline.report.figures._points import (
    Panel,
    Point,
    Statistic,
    Values,
    bare_mean,
    mean,
    median,
    panels_of,
    point_of,
)
from mallowrank_pipeline.report.figures._style import Drawing, Styles
from mallowrank_pipeline.report.rows._results import CellResults, pooled

_LETTER_SHARE = 0.035  # Of the width of the narrowest panel.
BEST = "The best is the proved optimum where there is one, and otherwise the best order known."
COSTLESS = "A mean leaves out instances whose best cost is 0."
_SHADED = (
    "A grey band marks where some instances have no proof; its label is the mean gap between their "
    "best order and their best bound."
)
_LINES = (
    "Lines that coincide take turns in dashes, and their symbols stand side by side. A hollow "
    "symbol includes runs that a limit stopped, with their last order."
)
BARS = "Bars are 95% intervals, where enough values differ."
_FILES = "A point averages over files or groups of similar size."


class _Chart(NamedTuple):
    name: str
    title: str
    label: str
    column: str  # A panel is drawn only where some row has it.
    values: Values
    caption: str = ""
    statistic: Statistic = mean
    is_logarithmic: bool = False
    shades_unproved: bool = False
    most: float | None = None  # No value can be higher.
    axis: str = "n"
    fewest_sizes: int = 1


class _Content(NamedTuple):
    panel: Panel
    points: dict[str, list[Point | None]]  # By method, at each x.

    @property
    def is_tie(self) -> bool:
        """Whether all methods have one and the same value everywhere."""
        values = {point.value for line in self.points.values() for point in line if point}
        return len(values) == 1 and len(self.points) > 1


def values_of(measure: Measure) -> Values:
    """The values that enter a measure's mean, as readers see them."""

    def values(cell: CellResults, method: str) -> Floats:
        losses = measure.losses(cell, method)
        shown = np.where(measure.enters_mean(cell), measure.scale * measure.sign * losses, np.nan)
        return np.where(np.isinf(losses), np.inf, shown)

    return values


def seconds_of(cell: CellResults, method: str) -> Floats:
    return cell.or_infinite(method, cell.values(method, "seconds"))


def _at_best(cell: CellResults, method: str) -> Floats:
    return 100.0 * (1 - np.sign(cell.or_infinite(method, cell.over_best(method))))


def _theta_error(cell: CellResults, method: str) -> Floats:
    errors = cell.values(method, "theta_error")
    return cell.or_infinite(method, errors) if cell.has(method, "theta_error") else errors


_CHARTS = (
    _Chart(
        name="gap",
        title="Cost above the best",
        label="mean cost above the best (%)",
        column="cost",
        values=values_of(COST),
        caption=f"{BEST} {COSTLESS} {_SHADED}",
        shades_unproved=True,
    ),
    _Chart(
        name="optimum-found",
        title="How often each method finds the best",
        label="instances at the best (%)",
        column="cost",
        values=_at_best,
        caption=BEST,
        statistic=bare_mean,
        most=100,
    ),
    _Chart(
        name="distance",
        title="Distance to the planted order",
        label="pairs in the wrong order (%)",
        column=DISTANCE.column,
        values=values_of(DISTANCE),
        most=100,
    ),
    _Chart(
        name="joint",
        title="The error of θ",
        label="median error of θ",
        column="theta_error",
        values=_theta_error,
        caption="An instance's error is the median over positions of the absolute error, since "
        "an estimate can be infinite.",
        statistic=median,
        axis="n_rankings",
    ),
    _Chart(
        name="time",
        title="Time against size",
        label="median seconds",
        column="seconds",
        values=seconds_of,
        caption=style.COUNTING_CAPTION,
        statistic=median,
        is_logarithmic=True,
        fewest_sizes=2,
    ),
)


def _metric_chart(measure: Measure) -> _Chart:
    return _Chart(
        name="metric-" + re.sub(r"\W", "_", measure.column.removeprefix(METRIC_PREFIX)),
        title=f"The metric {measure.title}",
        label=short_label(f"mean {measure.title}"),
        column=measure.column,
        values=values_of(measure),
    )


def size_figures(findings: Findings, styles: Styles) -> Iterator[Drawing]:
    for chart in (*_CHARTS, *map(_metric_chart, metric_measures(findings.results))):
        contents = []
        for regime in findings.regimes:
            for panel in panels_of(regime, chart.axis):
                has_column = any(
                    c.has(m, chart.column) for c in panel.cells for m in regime.methods
                )
                if has_column and len(panel.cells_at) >= chart.fewest_sizes:
                    contents.append(_content(chart, panel, regime.methods))
        shown = [content for content in contents if not content.is_tie]
        tied = [", ".join(content.panel.names) for content in contents if content.is_tie]
        bars = "" if chart.statistic is bare_mean else BARS
        caption = " ".join(filter(None, [chart.caption, bars, _LINES]))
        if any(content.panel.cells[0].key.file for content in shown):
            caption += f" {_FILES}"
        caption += style.left_out(tied, "all methods tie")
        draw = partial(_draw, chart, styles)
        yield from style.sheets(chart.name, chart.title, caption, shown, draw, chart.label)


def _content(chart: _Chart, panel: Panel, methods: list[str]) -> _Content:
    points = {}
    for method in methods:
        at_each_x = panel.cells_at.values()
        line = [point_of(cells, method, chart.values, chart.statistic) for cells in at_each_x]
        if any(line):
            points[method] = line
    return _Content(panel, points)


def _draw(chart: _Chart, styles: Styles, axes: Axes, content: _Content) -> Styles:
    panel, points = content
    xs = np.array(list(panel.cells_at), dtype=float)
    _set_x_axis(axes, xs)
    drawn = [point for line in points.values() for point in line if point]
    entries = {method: styles[method] for method in points}
    if chart.column == "seconds":
        counting = [median_counting_seconds(cells) or math.nan for cells in panel.cells_at.values()]
        if not np.isnan(counting).all():
            axes.plot(xs, counting, zorder=0, scalex=False, **style.COUNTING_LOOK)
            drawn += (Point(seconds, seconds, seconds, False) for seconds in counting)
            entries |= style.COUNTING
    _set_y_axis(axes, chart, drawn)
    axes.set(title=style.panel_title(panel.names), xlabel=panel.axis_name)
    if chart.shades_unproved:
        _mark_unproved(axes, panel)
    curves = {
        method: np.array([_height(point) for point in line]) for method, line in points.items()
    }
    draw_lines(axes, xs, curves, styles)
    for at, x in enumerate(xs):
        here = {method: point for method, line in points.items() if (point := line[at])}
        entries |= _draw_symbols(axes, x, here, styles, chart.most)
    return entries


def _height(point: Point | None) -> float:
    return point.value if point and math.isfinite(point.value) else math.nan


def _set_x_axis(axes: Axes, xs: Floats) -> None:
    if 0 < 5 * xs[0] <= xs[-1]:
        style.plain_log_axis(axes, "x")
        room = (xs[-1] / xs[0]) ** 0.1
        limits = (xs[0] / room, xs[-1] * room)
    else:
        room = 0.1 * (xs[-1] - xs[0]) or 1
        limits = (xs[0] - room, xs[-1] + room)
    labelled = _spaced_out(axes, xs, limits)
    axes.set_xticks(labelled, [f"{x:,g}" for x in labelled])
    axes.set_xticks([], minor=True)
    axes.set_xlim(limits)


def _spaced_out(axes: Axes, xs: Floats, limits: tuple[float, float]) -> list[float]:
    """From the right, the values whose labels have room."""
    scale = axes.xaxis.get_transform()
    left, right = scale.transform(np.array(limits))
    places = (scale.transform(xs) - left) / (right - left)
    kept = []
    free_from = math.inf
    for x, place in zip(xs[::-1], places[::-1], strict=True):
        half_width = _LETTER_SHARE * (len(f"{x:,g}") + 0.5) / 2
        if place + half_width <= free_from:
            kept.append(x)
            free_from = place - half_width
    return kept


def _set_y_axis(axes: Axes, chart: _Chart, points: list[Point]) -> None:
    """Set the y axis to fit the points.

    A long bar may leave the panel, so that it does not flatten the curves.
    """
    values = [point.value for point in points if math.isfinite(point.value)] or [1.0]
    if chart.is_logarithmic:
        style.log_limits(axes, "y", max(min(values), 1e-7), max(*values, 1e-7))
        return
    ends = [end for point in points for end in (point.low, point.high) if math.isfinite(end)]
    foot = min(*values, 0.0)
    span = (max(*values, 0.0) - foot) or 1.0
    top = min(max([*ends, foot + span]), foot + 1.5 * span, chart.most or math.inf)
    axes.set_ylim(foot - 0.05 * (top - foot), top + 0.06 * (top - foot))


def _draw_symbols(
    axes: Axes, x: float, points: dict[str, Point], styles: Styles, most: float | None
) -> Styles:
    """Draw each method's symbol and bar at one x, and return further entries for the legend.

    A method with unsolved instances gets a cross at the panel's top.
    """
    top = axes.get_ylim()[1]
    entries: Styles = {}
    heights = {
        method: point.value if math.isfinite(point.value) else top
        for method, point in points.items()
    }
    for method, shifted in side_by_side(axes, heights):
        point = points[method]
        fixed: dict[str, Any] = {"transform": shifted, "scalex": False, "scaley": False}
        look = styles[method]
        if not math.isfinite(point.value):
            axes.plot(x, top, "x", color=look["color"], clip_on=False, **fixed)
            entries |= style.UNSOLVED
            continue
        if point.low < point.high:
            low = max(point.low, min(point.value, 0.0))
            high = min(point.high, most or top, top)
            axes.plot([x, x], [low, high], color=look["color"], lw=0.6, **fixed)
        if point.is_stopped:
            look = look | {"mfc": "white"}
            entries |= style.STOPPED
        axes.plot(x, point.value, mew=0.7, **look, **fixed)
    return entries


def _mark_unproved(axes: Axes, panel: Panel) -> None:
    foot, top = axes.get_ylim()
    place = axes.get_xaxis_transform()
    for x, cells in panel.cells_at.items():
        is_open = [np.isnan(cell.optimum) & ~np.isnan(cell.best) for cell in cells]
        if any(flags.any() for flags in is_open):
            gaps = pooled([c.gap_to_bound(c.best)[f] for c, f in zip(cells, is_open, strict=True)])
            text = f"gap {gaps.mean():.1%}" if len(gaps) else "no bound"
            axes.axvline(x, color="0.92", lw=11, zorder=0)
            axes.text(x, 0.95, text, transform=place, rotation=90, ha="center", va="top", size=7)
            axes.set_ylim(foot, 1.5 * top)  # Room for the label above the curves.
