"""The figures of `--plot`."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mallowrank.base._types import Floats, Label
from mallowrank.data._labels import index_order
from mallowrank.data._pairwise import Pairwise
from mallowrank.display._style import PALETTE, short_label
from mallowrank.display._terminal import tell
from mallowrank.formats._write import replacing
from mallowrank.inference._fit import Fit
from mallowrank.inference._mixture import Mixture
from mallowrank.inference._notes import MARK

_MOST_LABELS = 50
_MOST_NUMBERS = 12
_MOST_CELLS = 1000  # Along a side: more than a figure has pixels to show.


def _label_items(axes: Axes, axis: str, items: Sequence[Label]) -> None:
    """Name the items at 1, 2, ... on an axis. Where there are too many, the numbers stay."""
    if len(items) > _MOST_LABELS:
        return
    style = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if axis == "x" else {}
    getattr(axes, f"set_{axis}ticks")(
        range(1, len(items) + 1), map(short_label, items), parse_math=False, **style
    )


def save(figure: Figure, path: Path) -> None:
    with warnings.catch_warnings(record=True) as caught, replacing(path) as scratch:
        warnings.simplefilter("always")
        figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=150, bbox_inches="tight")
    if any("Glyph" in str(warning.message) for warning in caught):
        tell("warning: the plot's font lacks some characters of the names; an .svg plot may too")


def _in_blocks(values: Floats) -> Floats:
    """Sums over square blocks, where there are too many cells to draw."""
    firsts = np.arange(0, len(values), -(-len(values) // _MOST_CELLS))
    return np.add.reduceat(np.add.reduceat(values, firsts, axis=1), firsts)


def _heat_map(
    values: Floats, size: int, colors: str, meaning: str, most: float = 1
) -> tuple[Figure, Axes]:
    side = min(3.5 + 0.2 * size, 11)
    figure = Figure(figsize=(side + 1.2, side))
    axes = figure.subplots()
    extent = (0.5, size + 0.5, size + 0.5, 0.5)
    image = axes.imshow(values, cmap=colors, vmin=0, vmax=most, extent=extent)
    figure.colorbar(image, label=meaning, fraction=0.046, pad=0.04)
    if size <= _MOST_NUMBERS:
        for (row, column), value in np.ndenumerate(values):
            if value >= 0.005:
                dark = image.get_cmap()(value / most)[1] < 0.5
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
    save(figure, path)


def _marked(items: Sequence[Label], marks: Sequence[bool]) -> list[str]:
    return [
        f"{MARK} {short_label(item)}" if is_marked else short_label(item)
        for item, is_marked in zip(items, marks, strict=True)
    ]


def _explain_marks(axes: Axes) -> None:
    """Say what the mark on an item means, under the label of the x axis."""
    text = (
        f"{MARK} Placed at random (θ near 0, or unknown): its position says nothing of merit.\n"
        "mallowrank rank gives the order of preference."
    )
    style: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "top", "size": 9}
    axes.annotate(text, (0.5, 0), (0, -8), xycoords=axes.xaxis.label, **style)


def plot_rank_probabilities(
    items: list[Label], chances: Floats, ranks: list[float], marks: list[bool], path: Path
) -> None:
    size = len(items)
    blocks = _in_blocks(chances) / -(-size // _MOST_CELLS)
    figure, axes = _heat_map(blocks, size, "Blues", "posterior probability", max(blocks.max(), 0.1))
    axes.set_title("Where each item stands in the centre", pad=24)
    axes.set(xlabel="position")
    axes.xaxis.set_major_locator(MaxNLocator(min(size, 20), integer=True, min_n_ticks=1))
    rows = np.arange(1, size + 1) + (0.3 if size <= _MOST_NUMBERS else 0)
    style: dict[str, Any] = {"color": PALETTE[1], "ms": 5 if size <= _MOST_LABELS else 2, "ls": ""}
    axes.plot(ranks, rows, marker="D", label="expected rank in a new ranking", **style)
    axes.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), borderpad=0, fontsize=9)
    _label_items(axes, "y", _marked(items, marks))
    if any(marks):
        if size > _MOST_LABELS:
            axes.plot(np.compress(marks, ranks), rows[marks], "k*")
        _explain_marks(axes)
    save(figure, path)


def plot_models(result: Fit | Mixture, tables: list[dict[str, list[Any]]], path: Path) -> None:
    """Plot θ by position, and below it the expected rank of each position's item."""
    size = len(tables[0]["item"])
    positions = np.arange(1, size + 1)
    figure = Figure(figsize=(min(5 + 0.15 * size, 12), 6))
    upper, lower = figure.subplots(2, sharex=True)
    lower.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    lower.plot(positions, positions, ":", color="0.6", label="its position")
    for k, table in enumerate(tables):
        theta, errors = (np.array(table[key], dtype=float) for key in ("theta", "theta_se"))
        color = PALETTE[k % len(PALETTE)]
        marks = np.array(table["placed_at_random"])
        shown = np.where(np.isfinite(theta + errors), theta, np.nan)
        style: dict[str, Any] = {"color": color, "ms": 6 if size <= _MOST_LABELS else 2}
        if isinstance(result, Fit):
            label = "θ ± 1.96 standard errors, given the centre"
            bars = np.where(np.isnan(shown), 0, 1.96 * errors)
            upper.errorbar(positions, shown, bars, fmt="o-", label=label, **style)
            _label_items(lower, "x", _marked(table["item"], table["placed_at_random"]))
        else:
            label = f"cluster {k + 1}, weight {result.weights[k]:.2f}"
            upper.plot(positions, shown, "o-", label=label, **style)
        if (certain := np.isinf(theta)).any():
            top = np.full(certain.sum(), 0.97)
            along_top = upper.get_xaxis_transform()
            upper.plot(
                positions[certain], top, "^", color=color, transform=along_top, label="θ = ∞"
            )
        ranks = np.array(table["expected_rank"])
        lower.plot(positions[~marks], ranks[~marks], "o", **style)
        lower.plot(positions[marks], ranks[marks], "*", color=color, ms=2 * style["ms"])
    upper.set(title="Agreement at each position", ylabel="θ", xlim=(0.5, size + 0.5))
    highest = np.nanmax([0.1, *(t for table in tables for t in table["theta"][:-1] if t < np.inf)])
    upper.set_ylim(0, 1.1 * min(max(upper.get_ylim()[1], 0.1), 3 * highest))
    lower.set(xlabel="position in the centre", ylabel="the item's expected rank")
    lower.set_ylim(size + 0.5, 0.5)
    for axes in (upper, lower):
        axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    if any(any(table["placed_at_random"]) for table in tables):
        _explain_marks(lower)
    save(figure, path)
