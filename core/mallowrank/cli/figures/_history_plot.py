"""The figure of `estimate` where scores drift: the leaders over time."""

from pathlib import Path

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from mallowrank.cli.figures._plots import save
from mallowrank.display._style import PALETTE, short_label
from mallowrank.inference.scores import Estimate

_LEADERS = 5
_MOST_POINTS = 2000


def plot_history(best: Estimate, level: float, path: Path) -> None:
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    lines = []
    leaders = best.order[:_LEADERS]
    for item, color in zip(leaders, PALETTE, strict=False):
        history = best.history(item, level)
        drawn = np.unique(np.linspace(0, len(history) - 1, _MOST_POINTS).astype(np.int64))
        times, scores, lows, highs = (column.to_numpy()[drawn] for column in history.columns)
        axes.fill_between(times, lows, highs, color=color, alpha=0.1, linewidth=0)
        lines += axes.plot(times, scores, color=color, marker="o", markevery=[-1], markersize=4)
    if times.dtype.kind == "M":
        locator = AutoDateLocator()
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    else:
        axes.set_xlabel("time")
    axes.set_ylabel("score (log-odds; higher is better)")
    axes.set_title(f"The leaders at the last game, with {100 * level:g}% intervals", size=10)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
    key = figure.legend(lines, map(short_label, leaders), frameon=False, loc="outside right upper")
    for text in key.get_texts():
        text.set_parse_math(False)
    save(figure, path)
