"""The figures of `--plot`."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mallowrank._types import Floats, Label
from mallowrank.data._labels import index_order
from mallowrank.data._pairwise import Pairwise
from mallowrank.display._style import PALETTE, short_label
from mallowrank.display._terminal import tell
from mallowrank.formats._write import replacing
from mallowrank.inference._fit import Fit
from mallowrank.inference._mixture import Mixture

_MOST_LABELS = 50
_MOST_CELLS = 1000  # Along a side: more than a figure has pixels to show.


def _label_items(axes: Axes, axis: str, items: Sequence[Label]) -> None:
    """Items stand at 1, 2, ...; where there are too many for names, the numbers stay."""
    if len(items) > _MOST_LABELS:
        return
    style = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if axis == "x" else {}
    getattr(axes, f"set_{axis}ticks")(
        range(1, len(items) + 1), map(short_label, items), parse_math=False, **style
    )


def _save(figure: Figure, path: Path) -> None:
    with warnings.catch_warnings(record=True) as caught, replacing(path) as scratch:
        warnings.simplefilter("always")
        figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=150, bbox_inches="tight")
    if any("Glyph" in str(warning.message) for warning in caught):
        tell("warning: the plot's font lacks some characters of the names; an .svg plot may too")


def _in_blocks(values: Floats) -> Floats:
    """Sums over square blocks, where there are too many cells to draw."""
    firsts = np.arange(0, len(values), -(-len(values) // _MOST_CELLS))
    return np.add.reduceat(np.add.reduceat(values, firsts, axis=1), firsts)


def _heat_map(values: Floats, size: int, colors: str, meaning: str) -> tuple[Figure, Axes]:
    side = min(3.5 + 0.2 * size, 11)
    figure = Figure(figsize=(side + 1.2, side))
    axes = figure.subplots()
    extent = (0.5, size + 0.5, size + 0.5, 0.5)
    image = axes.imshow(values, cmap=colors, vmin=0, vmax=1, extent=extent)
    figure.colorbar(image, label=meaning, fraction=0.046, pad=0.04)
    if size <= 12:
        for (row, column), value in np.ndenumerate(values):
            if value >= 0.005:
                dark = image.cmap(value)[1] < 0.5
                axes.text(
                    column + 1,
                    row + 1,
                    f"{value:.2f}",
                    ha="center",
                    va="center",
                    size=8,
                    color="white" if dark else "black",
                )
    return figure, axes


def plot_pairwise(pairwise: Pairwise, order: list[Label], path: Path) -> None:
    index = index_order(order, pairwise.items, "order")
    weights = _in_blocks(pairwise.matrix[np.ix_(index, index)])
    with np.errstate(invalid="ignore"):
        shares = weights / (weights + weights.T)
    figure, axes = _heat_map(shares, len(order), "RdBu", "share preferring the row to the column")
    axes.set(title="Pairwise preferences in consensus order", facecolor="0.8")
    _label_items(axes, "x", order)
    _label_items(axes, "y", order)
    _save(figure, path)


def plot_rank_probabilities(items: list[Label], chances: Floats, path: Path) -> None:
    figure, axes = _heat_map(chances, len(items), "Blues", "posterior probability")
    axes.set(title="Where each item stands in the centre", xlabel="position")
    axes.set_xticks(range(1, len(items) + 1))
    _label_items(axes, "y", items)
    _save(figure, path)


def plot_thetas(result: Fit | Mixture, path: Path) -> None:
    models = [result.distribution] if isinstance(result, Fit) else result.components
    levels = len(models[0].center) - 1
    positions = np.arange(1, levels + 1)
    thetas = np.array([np.broadcast_to(model.theta, levels) for model in models])
    figure = Figure(figsize=(min(5 + 0.15 * levels, 12), 4))
    axes = figure.subplots()
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    for k, theta in enumerate(thetas):
        finite, color = np.isfinite(theta), PALETTE[k % len(PALETTE)]
        shown = np.where(finite, theta, np.nan)
        if isinstance(result, Fit):
            errors = np.where(finite, 1.96 * np.broadcast_to(result.theta_se, levels), 0)
            label = "θ ± 1.96 standard errors, given the centre"
            axes.errorbar(positions, shown, errors, fmt="o-", color=color, capsize=3, label=label)
            _label_items(axes, "x", result.center[:-1])
        else:
            label = f"cluster {k + 1}, weight {result.weights[k]:.2f}"
            axes.plot(positions, shown, "o-", color=color, label=label)
        if not finite.all():
            top = np.full((~finite).sum(), 0.97)
            along_top = axes.get_xaxis_transform()
            axes.plot(positions[~finite], top, "^", color=color, transform=along_top, label="θ = ∞")
    axes.set(title="Agreement at each position", xlabel="position in the centre", ylabel="θ")
    axes.set_xlim(0.5, max(levels, 1) + 0.5)
    axes.set_ylim(0, 1.1 * max(axes.get_ylim()[1], 0.1))
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    _save(figure, path)
