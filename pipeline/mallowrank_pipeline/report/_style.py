"""What all figures share: one colour and marker for each method, and the panel layout."""

import zlib
from collections.abc import Iterable
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mallowrank.cli._plots import short_label

# Paul Tol's colour-blind safe "muted" scheme, with black and grey. Markers tell methods apart too.
_STYLES = {
    "exact": ("#000000", "*"),
    "searchpi": ("#882255", "D"),
    "searchpi_zero": ("#882255", "d"),
    "bf_css": ("#AA4499", "P"),
    "beam": ("#44AA99", "X"),
    "local_search": ("#117733", "h"),
    "css": ("#332288", "o"),
    "css_scc": ("#88CCEE", "p"),
    "fv": ("#DDCC77", "s"),
    "fv_neighbors": ("#999933", "<"),
    "acn": ("#CC6677", "^"),
    "acn_11_7": ("#CC6677", "v"),
    "truth": ("#999999", ">"),
    "joint_exact": ("#0077BB", "o"),
    "joint_map": ("#EE7733", "s"),
    "joint_fv": ("#009988", "^"),
}
_SPARE = (("#EE3377", "8"), ("#0077BB", "H"), ("#EE7733", "v"), ("#33BBEE", "d"), ("#CC3311", ">"))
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
_MOST_COLUMNS = 3


class Drawing(NamedTuple):
    name: str
    title: str
    caption: str
    figure: Figure


def style(method: str) -> dict[str, Any]:
    color, marker = _STYLES.get(method) or _SPARE[zlib.crc32(method.encode()) % len(_SPARE)]
    return {"color": color, "marker": marker}


def panels(count: int, width: float = 3.9) -> tuple[Figure, list[Axes]]:
    columns = min(count, _MOST_COLUMNS if count != 4 else 2)
    rows = -(-count // columns)
    figure = Figure(figsize=(width * columns + 1.7, 3.3 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, at + 1) for at in range(count)]


def method_legend(figure: Figure, methods: Iterable[str], stopped: bool = False) -> None:
    entries = {short_label(name): Line2D([], [], **style(name)) for name in dict.fromkeys(methods)}
    if stopped:
        entries["stopped at budget"] = Line2D([], [], color="0.3", marker="o", mfc="white", ls=":")
    figure.legend(entries.values(), entries.keys(), loc="outside right upper")


def plain_log_axis(axes: Axes, axis: str) -> None:
    """Matplotlib's own labels for a log axis need math parsing, which is off."""
    getattr(axes, f"set_{axis}scale")("log")
    getattr(axes, f"{axis}axis").set_major_formatter(
        lambda value, _: f"{value:,.0f}" if value >= 1 else f"{value:g}"
    )
    getattr(axes, f"{axis}axis").set_minor_formatter(lambda *_: "")
