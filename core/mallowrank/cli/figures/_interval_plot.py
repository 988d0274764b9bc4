"""The figures of `rank --intervals` and `estimate`: a dot and a bar for each item."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mallowrank.base._types import Label
from mallowrank.cli.figures._plots import save
from mallowrank.display._style import PALETTE, short_label

_MOST_NAMED = 200
_MOST_ROOMY = 40
_MOST_DRAWN = 3000


def plot_intervals(
    spans: dict[Label, tuple[int, int]], positions: list[int], note: str, path: Path
) -> None:
    firsts, lasts = np.array(list(spans.values())).T
    figure, axes = _bars(list(spans), positions, (firsts - 0.4, lasts + 0.4), (note, "consensus"))
    axes.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    axes.set(xlabel="position", xlim=(0.4, len(spans) + 0.6))
    save(figure, path)


def plot_scores(table: dict[str, list[Any]], note: str, path: Path) -> None:
    ends = table["score_low"], table["score_high"]
    figure, axes = _bars(table["item"], table["score"], ends, (note, "score"))
    axes.set(xlabel="score (log-odds; higher is better)")
    save(figure, path)


def _bars(
    items: Sequence[Label], dots: Sequence[float], ends: Any, labels: tuple[str, str]
) -> tuple[Figure, Axes]:
    """Draw a dot and a bar for each item.

    The figure grows with the items, so that each keeps a readable name.
    """
    size = len(items)
    is_roomy = len(items) <= _MOST_ROOMY
    drawn = slice(None, None, -(-size // _MOST_DRAWN))  # No figure has pixels for more.
    rows = np.arange(1, size + 1)[drawn]
    lows, highs = np.asarray(ends)[:, drawn]
    if is_roomy:
        row_inches = 0.27
    elif size <= _MOST_NAMED:
        row_inches = 0.125
    else:
        row_inches = 9 / size
    figure = Figure(figsize=(6 if is_roomy else 8, 1.1 + row_inches * size), layout="constrained")
    axes = figure.subplots()
    width = max(40 * row_inches, 0.3)
    axes.hlines(rows, lows, highs, color=PALETTE[5], linewidth=width, label=labels[0])
    dot_size = max(20 * row_inches, 1)
    axes.plot(dots[drawn], rows, "o", color="black", markersize=dot_size, label=labels[1])
    if size <= _MOST_NAMED:
        axes.set_yticks(rows, map(short_label, items), parse_math=False, size=10 if is_roomy else 7)
    else:
        axes.set_ylabel("items, best first")
    axes.set(ylim=(size + 0.7, 0.3))
    axes.tick_params(labeltop=not is_roomy, left=False)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
    key = figure.legend(frameon=False, loc="outside upper center", ncols=2, fontsize=9)
    key.get_lines()[0].set_linewidth(6)
    key.get_lines()[1].set_markersize(5)
    return figure, axes
