"""What all figures share: one colour and marker for each method, and the panel layout."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mallowrank.display._style import short_label
from mallowrank_pipeline.report._results import FINISHED, LIMITED, CellResults, RunResults

# Mostly Paul Tol's colour-blind safe schemes. Markers tell methods apart too.
_STYLES = {
    "exact": ("#000000", "*"),
    "searchpi": ("#882255", "D"),
    "searchpi_zero": ("#555555", "d"),
    "bf_css": ("#AA4499", "P"),
    "beam": ("#44AA99", "X"),
    "local_search": ("#117733", "h"),
    "css": ("#332288", "o"),
    "css_scc": ("#88CCEE", "p"),
    "fv": ("#DDCC77", "s"),
    "fv_neighbors": ("#999933", "<"),
    "acn": ("#CC6677", "^"),
    "acn_11_7": ("#994F00", "v"),
    "copeland": ("#77AADD", "8"),
    "schulze": ("#661100", "H"),
    "mc4": ("#AAAA00", "d"),
    "bradley_terry": ("#FF8800", "D"),
    "estimate": ("#CC3311", "o"),
    "borda": ("#BB5566", "<"),
    "rrf": ("#004488", "v"),
    "kemeny": ("#222222", "X"),
    "truth": ("#999999", ">"),
    "joint_exact": ("#0077BB", "o"),
    "joint_map": ("#EE7733", "s"),
    "joint_fv": ("#009988", "^"),
}
# For users' methods. The lengths are coprime, so thirty methods get distinct pairs.
_SPARE_COLORS = ("#EE3377", "#33BBEE", "#6699CC", "#225555", "#EE99AA")
_SPARE_MARKERS = "8Hvd>s"
RC: Any = {
    "text.parse_math": False,
    "axes.formatter.use_mathtext": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 5,
    "pdf.fonttype": 42,
}
LOOKS: dict[int, dict[str, Any]] = {FINISHED: {}, LIMITED: {"mfc": "white", "ls": ":"}}
_MOST_COLUMNS = 3
Styles = dict[str, dict[str, Any]]  # By method.


class Drawing(NamedTuple):
    name: str
    title: str
    caption: str
    figure: Figure


def style(method: str, run_methods: Sequence[str] = ()) -> dict[str, Any]:
    """A user's method is styled by its place among those of the run."""
    if method in _STYLES:
        color, marker = _STYLES[method]
    else:
        place = sorted(set(run_methods) - _STYLES.keys()).index(method)
        color = _SPARE_COLORS[place % len(_SPARE_COLORS)]
        marker = _SPARE_MARKERS[place % len(_SPARE_MARKERS)]
    return {"color": color, "marker": marker}


def methods_in(cells: list[CellResults], results: RunResults) -> Styles:
    present = (name for name in results.methods if any(name in cell.rows for cell in cells))
    return {name: style(name, results.methods) for name in present}


def from_zero(axes: Axes, least_top: float) -> None:
    top = max(axes.get_ylim()[1], least_top)
    axes.set_ylim(-0.03 * top, top)


def panels(count: int, width: float = 3.9) -> tuple[Figure, list[Axes]]:
    columns = min(count, {4: 2, 8: 4}.get(count, _MOST_COLUMNS))
    rows = -(-count // columns)
    figure = Figure(figsize=(width * columns + 1.7, 3.3 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, at + 1) for at in range(count)]


def method_legend(figure: Figure, methods: Styles) -> None:
    entries = {short_label(name): Line2D([], [], **look) for name, look in methods.items()}
    lines = (
        line for axes in figure.axes for line in axes.lines if np.isfinite(line.get_ydata()).any()
    )
    if any(line.get_linestyle() == LOOKS[LIMITED]["ls"] for line in lines):
        entries["stopped at budget"] = Line2D([], [], color="0.3", marker="o", mfc="white", ls=":")
    figure.legend(entries.values(), entries.keys(), loc="outside right upper")


def plain_log_axis(axes: Axes, axis: str) -> None:
    """Matplotlib's own labels for a log axis need math parsing, which is off."""
    getattr(axes, f"set_{axis}scale")("log")
    getattr(axes, f"{axis}axis").set_major_formatter(
        lambda value, _: f"{value:,.0f}" if value >= 1 else f"{value:g}"
    )
    getattr(axes, f"{axis}axis").set_minor_formatter(lambda *_: "")
