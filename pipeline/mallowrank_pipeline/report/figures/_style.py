"""What all figures share: one colour and marker for each method, and the panel layout."""

import itertools
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

from mallowrank._bridge import short_label

# Mostly Paul Tol's colour-blind safe schemes. Markers tell methods apart too.
_STYLES = {
    "exact": ("#000000", "*"),
    "searchpi": ("#882255", "D"),
    "searchpi_zero": ("#555555", "d"),
    "bf_css": ("#DD77EE", "P"),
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
    "joint_searchpi": ("#663399", "d"),
    "fit_mixture": ("#DD5599", "P"),
}
# For other methods. The lengths are coprime, so 56 methods get distinct pairs.
_SPARE_COLORS = (
    *("#EE3377", "#33BBEE", "#E69F00", "#225555"),
    *("#9955DD", "#66AA33", "#EE99AA", "#885533"),
)
_SPARE_MARKERS = "os^Dv>P"
RC: Any = {
    "text.parse_math": False,
    "axes.formatter.use_mathtext": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 8,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "font.size": 8,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "lines.scale_dashes": False,
    "lines.dotted_pattern": (1, 1.5),
    "pdf.fonttype": 42,
}
# In inches.
COLUMN_WIDTH = 3.4
PAGE_WIDTH = 7.0
_PANEL_HEIGHT = 1.9
_LEGEND_LINE = 0.17
_LEGEND_SYMBOL = 0.5
_LETTER_WIDTH = 0.065

_LOG_ROOM = 1.6  # A logarithmic axis reaches past the data by this factor.
_PANELS_ON_A_SHEET = 12
_MOST_SHEETS = 4
_TITLE_LETTERS = 34
Styles = dict[str, dict[str, Any]]  # By method.
_Panel = TypeVar("_Panel")
# Entries of a legend besides the methods.
STOPPED = {"some stopped": {"color": "0.3", "marker": "o", "mfc": "white", "ls": ""}}
UNSOLVED = {"some unsolved": {"color": "0.3", "marker": "x", "ls": ""}}
COUNTING_LOOK: dict[str, Any] = {"color": "0.45", "ls": "-.", "lw": 0.9}
COUNTING = {"counting the pairs": COUNTING_LOOK}
COUNTING_CAPTION = (
    "Times leave out counting the pairs. Where that was recorded, a dash-dotted line is its median."
)


class Drawing(NamedTuple):
    name: str
    title: str
    caption: str
    figure: Figure


def styles_of(methods: Sequence[str], labels: Mapping[str, str] = {}) -> Styles:
    """Each method's colour, marker and label. Our own methods look the same in every report."""
    spares = zip(itertools.cycle(_SPARE_COLORS), itertools.cycle(_SPARE_MARKERS))
    pairs = _STYLES | dict(zip(sorted(set(methods) - _STYLES.keys()), spares, strict=False))
    return {
        name: {"color": pairs[name][0], "marker": pairs[name][1], "label": labels.get(name, name)}
        for name in methods
    }


def panels(count: int) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    width = COLUMN_WIDTH if count == 1 else PAGE_WIDTH
    figure = Figure(figsize=(width, 0.5 + _PANEL_HEIGHT * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, at + 1) for at in range(count)]


def sheets(
    name: str,
    title: str,
    caption: str,
    contents: Sequence[_Panel],
    draw: Callable[[Axes, _Panel], Styles],
    y_label: str = "",
) -> Iterator[Drawing]:
    """One figure for each page's worth of panels. `draw` returns the entries for the legend."""
    most = _PANELS_ON_A_SHEET * _MOST_SHEETS
    if len(contents) > most:
        caption += f" Only the first {most} of {len(contents)} panels are drawn."
    for number, start in enumerate(range(0, len(contents[:most]), _PANELS_ON_A_SHEET), 1):
        chosen = contents[start : start + _PANELS_ON_A_SHEET]
        figure, all_axes = panels(len(chosen))
        entries: Styles = {}
        for axes, content in zip(all_axes, chosen, strict=True):
            entries |= draw(axes, content)
            if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
                axes.set_ylabel(y_label)
        add_legend(figure, entries)
        if number == 1:
            yield Drawing(name, title, caption, figure)
        else:
            yield Drawing(f"{name}-{number}", f"{title}, continued", caption, figure)


def add_legend(figure: Figure, entries: Styles) -> None:
    """Add a legend under the panels, and make the figure taller to hold it."""
    if not entries:
        return
    names = sorted(entries, key=lambda name: entries[name].get("ls") is not None)
    labels = [short_label(entries[name].get("label", name)) for name in names]
    widest = _LEGEND_SYMBOL + _LETTER_WIDTH * max(map(len, labels))
    columns = max(int(figure.get_figwidth() / widest), 1)
    lines = -(-len(names) // columns)
    figure.set_figheight(figure.get_figheight() + _LEGEND_LINE * lines)
    handles = [Line2D([], [], **entries[name]) for name in names]
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, columnspacing=1.2)


def panel_title(parts: Iterable[str]) -> str:
    """Join the parts into a panel's title. A line breaks only between parts."""
    joined = ", ".join(
        short_label(part).replace(" ", "\N{NO-BREAK SPACE}") for part in parts if part
    )
    return "\n".join(textwrap.wrap(joined, _TITLE_LETTERS, break_on_hyphens=False))


def mark_counting(axes: Axes, seconds: float | None) -> Styles:
    """Draw the time for counting the pairs across a logarithmic x axis. Returns its legend."""
    if not seconds:
        return {}
    left, right = axes.get_xlim()
    log_limits(axes, "x", min(left * _LOG_ROOM, seconds), max(right / _LOG_ROOM, seconds))
    axes.axvline(seconds, zorder=0, **COUNTING_LOOK)
    return COUNTING


def left_out(names: list[str], reason: str) -> str:
    """A caption's sentence on the panels that are not drawn. Empty if there are none."""
    return f" Not drawn, since {reason}: {'; '.join(names)}." if names else ""


def from_zero(axes: Axes, top: float) -> None:
    axes.set_ylim(-0.04 * top, 1.06 * top)


def plain_log_axis(axes: Axes, axis: str) -> None:
    """Make an axis logarithmic, with plain numbers as its labels.

    Matplotlib's own labels for a log axis need math parsing, which is off.
    """
    getattr(axes, f"set_{axis}scale")("log")
    scale = getattr(axes, f"{axis}axis")
    scale.set_major_formatter(lambda value, _: _plain_number(value))
    scale.set_minor_formatter(lambda *_: "")


def log_limits(axes: Axes, axis: str, low: float, high: float) -> None:
    """Make an axis logarithmic, from a little below `low` to a little above `high`.

    A narrow range gets further labels, so that it has at least two.
    """
    plain_log_axis(axes, axis)
    getattr(axes, f"set_{axis}lim")(low / _LOG_ROOM, high * _LOG_ROOM)
    steps = (1.0, 3.0) if high < 12 * low else (1.0,)
    getattr(axes, f"{axis}axis").set_major_locator(LogLocator(subs=steps, numticks=5))


def _plain_number(value: float) -> str:
    return f"{value:,.0f}" if value >= 1 else f"{value:.10f}".rstrip("0")
