"""The figure of `rank --intervals --plot`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mallowrank._types import Label
from mallowrank.cli._plots import save
from mallowrank.display._style import PALETTE, short_label

_MOST_NAMED, _MOST_ROOMY = 200, 40


def plot_intervals(
    spans: dict[Label, tuple[int, int]], positions: list[int], note: str, path: Path
) -> None:
    """The figure grows with the items, so that each keeps a readable name."""
    size, (firsts, lasts) = len(spans), np.array(list(spans.values())).T
    rows, is_roomy = np.arange(1, size + 1), size <= _MOST_ROOMY
    row_inches = 0.27 if is_roomy else 0.125 if size <= _MOST_NAMED else 9 / size
    figure = Figure(figsize=(6 if is_roomy else 8, 1.1 + row_inches * size), layout="constrained")
    axes = figure.subplots()
    width = max(40 * row_inches, 0.3)
    axes.hlines(rows, firsts - 0.4, lasts + 0.4, color=PALETTE[5], linewidth=width, label=note)
    dots = max(20 * row_inches, 1)
    axes.plot(positions, rows, "o", color="black", markersize=dots, label="consensus")
    if size <= _MOST_NAMED:
        labels = map(short_label, spans)
        axes.set_yticks(rows, labels, parse_math=False, size=10 if is_roomy else 7)
    else:
        axes.set_ylabel("items, in the consensus order")
    axes.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    axes.set(xlabel="position", xlim=(0.4, size + 0.6), ylim=(size + 0.7, 0.3))
    axes.tick_params(labeltop=not is_roomy, left=False)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
    key = figure.legend(frameon=False, loc="outside upper center", ncols=2, fontsize=9)
    key.get_lines()[0].set_linewidth(6)
    key.get_lines()[1].set_markersize(5)
    save(figure, path)
