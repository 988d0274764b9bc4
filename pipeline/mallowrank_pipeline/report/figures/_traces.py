"""How each method's order and bound approach the best cost, from the column `trace`."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes

from mallowrank._bridge import Floats, Ints
from mallowrank_pipeline.report._findings import Findings
from mallowrank_pipeline.report.comparing._comparison import median_counting_seconds
from mallowrank_pipeline.report.figures import _style as style
from mallowrank_pipeline.report.figures._by_size import BEST, COSTLESS
from mallowrank_pipeline.report.figures._lines import Curves, draw_dense_curves
from mallowrank_pipeline.report.figures._points import panels_of
from mallowrank_pipeline.report.figures._style import Drawing, Styles
from mallowrank_pipeline.report.rows._results import CellResults, Results, excess_over, known, ratio
from mallowrank_pipeline.storage._load import column, groups, scan

TIMES = np.geomspace(1e-6, 1e6, 12 * 40 + 1)
_WIDEST_LINEAR = 20  # Percent.
_BOUND: Styles = {"lower bound": {"color": "0.3", "ls": ":"}}


@dataclass
class _Steps:
    """The sum over instances of a value that changes in steps, by its changes at each of TIMES."""

    changes: Floats = field(default_factory=lambda: np.zeros(len(TIMES) + 1))
    starts: Floats = field(default_factory=lambda: np.zeros(len(TIMES) + 1))

    def add(self, owners: Ints, seconds: Floats, values: Floats) -> None:
        """Add the traces of some instances. Each owner's points must be together, in time order."""
        is_given = ~np.isnan(values)
        values = values[is_given]
        is_first = np.diff(owners[is_given], prepend=-1) != 0
        places = np.searchsorted(TIMES, seconds[is_given])
        np.add.at(self.changes, places, values - np.where(is_first, 0.0, np.roll(values, 1)))
        np.add.at(self.starts, places, is_first)

    def mean(self, instances: int) -> Floats:
        """The mean at each of TIMES. It is NaN until every instance has a value."""
        means = np.cumsum(self.changes).round(9) / max(instances, 1)
        return np.where(np.cumsum(self.starts) == instances, means, np.nan)[:-1]


@dataclass
class _Sum:
    instances: int = 0
    has_steps: bool = False  # Some trace has more than its final point.
    costs: _Steps = field(default_factory=_Steps)
    bounds: _Steps = field(default_factory=_Steps)


class Traces(NamedTuple):
    names: list[str]
    costs: Curves  # In percent above the best, at each of TIMES.
    bounds: Curves
    counting_seconds: float | None


def mean_traces(findings: Findings) -> list[Traces]:
    """The mean traces of each setting at its largest size, if a method recorded progress there."""
    panels = [each.at_largest() for regime in findings.regimes for each in panels_of(regime)]
    panel_of = {id(cell): at for at, panel in enumerate(panels) for cell in panel.cells}
    sums = _sums(findings.results, panel_of)
    found = []
    for at, panel in enumerate(panels):
        if any(each.has_steps for each in sums[at].values()):
            costs = {m: each.costs.mean(each.instances) for m, each in sums[at].items()}
            bounds = {m: each.bounds.mean(each.instances) for m, each in sums[at].items()}
            curves = (_with_values(costs, 1), _with_values(bounds, 2))
            found.append(Traces(panel.names, *curves, median_counting_seconds(panel.cells)))
    return [traces for traces in found if traces.costs]


def _with_values(curves: Curves, fewest: int) -> Curves:
    """The curves that have at least `fewest` different values.

    A bound that never changes shows no progress, so it needs two.
    """
    return {m: values for m, values in curves.items() if len(np.unique(known(values))) >= fewest}


def _sums(results: Results, panel_of: dict[int, int]) -> dict[int, dict[str, _Sum]]:
    sums: dict[int, dict[str, _Sum]] = defaultdict(lambda: defaultdict(_Sum))
    # Where runs overlap, the first with traces of a cell and method gives them.
    sources: dict[tuple[int, str], str] = {}
    for run in (run for run in results.runs if run.plan.settings.trace):
        for table in scan(run.folder, ["trace"]):
            for key, method, rows in groups(table):
                cell = run.cells[key]
                label = run.methods[method]
                is_drawn = id(cell) in panel_of and label in results.methods
                if is_drawn and sources.setdefault((id(cell), label), run.name) == run.name:
                    total = sums[panel_of[id(cell)]][label]
                    _add_rows(total, cell, table.take(rows), label not in results.distrusted)
    return sums


def _add_rows(total: _Sum, cell: CellResults, rows: pa.Table, is_trusted: bool) -> None:
    rows = rows.filter(cell.best[column(rows, "replication")] != 0)
    traces = rows["trace"].combine_chunks()
    owners = traces.value_parent_indices().to_numpy()
    seconds, costs, bounds = (
        each.to_numpy(zero_copy_only=False) for each in traces.flatten().flatten()
    )
    best = cell.best[column(rows, "replication")][owners]
    total.instances += len(rows)
    total.has_steps |= len(owners) > len(np.unique(owners))
    total.costs.add(owners, seconds, 100.0 * excess_over(costs, best))
    if is_trusted:
        total.bounds.add(owners, seconds, 100.0 * np.minimum(ratio(bounds, best) - 1, 0.0))


def trace_figures(findings: Findings, styles: Styles) -> Iterator[Drawing]:
    caption = (
        "At each setting's largest size: the mean cost of each method's order so far, above the "
        f"best. {BEST} {COSTLESS} A dotted line is the method's mean lower bound. A curve starts "
        "once the method has an answer on every instance, so one that left some unsolved has none. "
        f"{style.COUNTING_CAPTION}"
    )
    draw = partial(_draw, styles)
    label = "cost above the best (%)"
    yield from style.sheets(
        "gap-time", "Gap against time", caption, mean_traces(findings), draw, label
    )


def _draw(styles: Styles, axes: Axes, traces: Traces) -> Styles:
    curves = np.array([*traces.costs.values(), *traces.bounds.values()])
    is_changing = (np.diff(np.nan_to_num(curves, nan=-1e9)) != 0).any(axis=0)
    changes = np.flatnonzero(is_changing) if is_changing.any() else np.zeros(1, dtype=int)
    span = slice(changes[0], changes[-1] + 12)
    style.log_limits(axes, "x", TIMES[span][0], TIMES[span][-1])
    lowest = min(np.nanmin(curves), 0)
    highest = max(np.nanmax(curves), 0.01)
    if highest - lowest > _WIDEST_LINEAR:  # Most of the progress is in the last percent.
        axes.set_yscale("symlog", linthresh=1.0)
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:,g}")
        axes.set_ylim(1.5 * lowest - 0.1, 1.5 * highest)
    else:
        room = 0.05 * (highest - lowest)
        axes.set_ylim(lowest - room, highest + room)
    axes.set(title=style.panel_title(traces.names), xlabel="seconds")
    counting = style.mark_counting(axes, traces.counting_seconds)
    axes.autoscale(False)
    costs = {method: values[span] for method, values in traces.costs.items()}
    draw_dense_curves(axes, TIMES[span], costs, styles)
    entries = {method: styles[method] for method in costs} | counting
    for method, values in traces.bounds.items():
        axes.plot(TIMES[span], values[span], ":", color=styles[method]["color"])
        entries |= _BOUND
    return entries
