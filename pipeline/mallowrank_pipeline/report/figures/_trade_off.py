"""Cost against time, with the methods that no other beats on both."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from mallowrank_pipeline.report._findings import Findings
from mallowrank_pipeline.report.comparing._comparison import median_counting_seconds
from mallowrank_pipeline.report.comparing._measures import COST
from mallowrank_pipeline.report.figures import _style as style
from mallowrank_pipeline.report.figures._by_size import BARS, BEST, COSTLESS, seconds_of, values_of
from mallowrank_pipeline.report.figures._points import (
    Panel,
    Point,
    mean,
    median,
    panels_of,
    point_of,
)
from mallowrank_pipeline.report.figures._style import Drawing, Styles

_FRONT: Styles = {
    "unbeaten": {
        "color": "0.65",
        "ls": "-",
        "marker": "o",
        "ms": 9,
        "mfc": "none",
    }
}


class TradeOff(NamedTuple):
    panel: Panel
    times: dict[str, Point]  # By method.
    costs: dict[str, Point]

    @property
    def front(self) -> list[str]:
        """The methods that no other beats on both time and cost, from the fastest on.

        A method with unsolved instances is never among them.
        """
        front: list[str] = []
        least = math.inf
        for method in sorted(self.costs, key=lambda m: (self.times[m].value, self.costs[m].value)):
            if self.costs[method].value < least:
                least = self.costs[method].value
                front.append(method)
        return front


def trade_off(panel: Panel, methods: list[str]) -> TradeOff:
    found = TradeOff(panel, {}, {})
    for method in methods:
        cost = point_of(panel.cells, method, values_of(COST), mean)
        time = point_of(panel.cells, method, seconds_of, median)
        if cost and time:
            found.costs[method] = cost
            found.times[method] = time
    return found


def trade_off_figures(findings: Findings, styles: Styles) -> Iterator[Drawing]:
    shown = []
    tied = []
    for regime in findings.regimes:
        for panel in panels_of(regime):
            found = trade_off(panel.at_largest(), regime.methods)
            if len({cost.value for cost in found.costs.values()}) > 1:
                shown.append(found)
            elif len(found.costs) > 1:
                tied.append(", ".join(found.panel.names))
    caption = (
        f"At each setting's largest size. {BEST} {COSTLESS} {BARS} The grey stairs join the "
        "methods that no other beats on both the mean cost and the median time. "
        f"{style.COUNTING_CAPTION}"
    )
    caption += style.left_out(tied, "all methods tie in cost")
    draw = partial(_draw, styles)
    label = "mean cost above the best (%)"
    yield from style.sheets("quality-time", "Cost against time", caption, shown, draw, label)


def _draw(styles: Styles, axes: Axes, found: TradeOff) -> Styles:
    times = [max(time.value, 1e-7) for time in found.times.values() if math.isfinite(time.value)]
    style.log_limits(axes, "x", min(times), max(times))
    style.from_zero(axes, max(c.high for c in found.costs.values() if math.isfinite(c.high)) or 1)
    axes.set(title=style.panel_title(found.panel.names), xlabel="median seconds")
    counting = style.mark_counting(axes, median_counting_seconds(found.panel.cells))
    axes.autoscale(False)
    xs = [found.times[method].value for method in found.front]
    ys = [found.costs[method].value for method in found.front]
    (look,) = _FRONT.values()
    axes.plot(xs, ys, drawstyle="steps-post", lw=0.8, clip_on=False, **look)
    entries = _FRONT | counting
    for method, cost in found.costs.items():
        entries |= _draw_method(axes, found.times[method], cost, styles[method])
        entries[method] = styles[method]
    return entries


def _draw_method(axes: Axes, time: Point, cost: Point, look: dict[str, Any]) -> Styles:
    right = axes.get_xlim()[1]
    if not math.isfinite(cost.value):
        top = axes.get_ylim()[1]
        axes.plot(min(time.value, right), top, "x", color=look["color"], clip_on=False)
        return style.UNSOLVED
    axes.plot([time.value] * 2, [max(cost.low, 0), cost.high], color=look["color"], lw=0.6)
    axes.plot([time.low, min(time.high, right)], [cost.value] * 2, color=look["color"], lw=0.6)
    if cost.is_stopped:
        axes.plot(time.value, cost.value, ms=5, mfc="white", **look)
        return style.STOPPED
    axes.plot(time.value, cost.value, ms=5.5, mec="white", mew=0.3, alpha=0.85, **look)
    return {}
