"""From a regime's cells to the panels and points of a figure."""

import json
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrik

from mallowrank._bridge import Floats
from mallowrank_pipeline.report.comparing._comparison import RegimeTables
from mallowrank_pipeline.report.comparing._estimates import FEWEST, LEVEL, mean_of
from mallowrank_pipeline.report.presenting._tables import size_shown
from mallowrank_pipeline.report.rows._results import LIMITED, CellResults, independent

_MOST_FILE_POINTS = 6
_AXIS_NAMES = {"n": "items, n", "n_rankings": "rankings, N", "theta": "θ"}
# One value for each instance: NaN if it does not count, and infinite if it was left unsolved.
Values = Callable[[CellResults, str], Floats]


class Panel(NamedTuple):
    names: list[str]  # The regime, and the values that are fixed here.
    axis: str
    cells_at: dict[float, list[CellResults]]  # By rising x.

    @property
    def axis_name(self) -> str:
        return _AXIS_NAMES.get(self.axis, self.axis)

    @property
    def cells(self) -> list[CellResults]:
        return [cell for cells in self.cells_at.values() for cell in cells]

    def at_largest(self) -> "Panel":
        """The panel at its largest x, so that all methods meet the same kind of instance.

        A panel of files stays whole.
        """
        if self.cells[0].key.file or len(self.cells_at) == 1:
            return self
        largest = max(self.cells_at)
        names = [*self.names, size_shown(self.axis, largest)]
        return Panel(names, self.axis, {largest: self.cells_at[largest]})


def panels_of(regime: RegimeTables, preferred_axis: str = "n") -> list[Panel]:
    """Split a regime's cells into panels, one for each setting of the keys besides the axis.

    The axis is the preferred one if that varies, and otherwise the first number that does.
    """
    cells = regime.whole.cells
    settings = [_setting_of(cell) for cell in cells]
    varied = [
        name
        for name in dict.fromkeys(name for setting in settings for name in setting)
        if len({repr(setting.get(name)) for setting in settings}) > 1
    ]
    numeric = [n for n in varied if all(type(each.get(n)) in (int, float) for each in settings)]
    axis = preferred_axis if preferred_axis in numeric else next(iter(numeric), "n")
    groups: defaultdict[tuple[str, ...], dict[float, list[CellResults]]] = defaultdict(dict)
    for cell, setting in zip(cells, settings, strict=True):
        fixed = (size_shown(n, setting[n]) for n in varied if n != axis and n in setting)
        groups[regime.title, *fixed].setdefault(setting[axis], []).append(cell)
    return [Panel(list(names), axis, _binned(cells_at)) for names, cells_at in groups.items()]


def _setting_of(cell: CellResults) -> dict[str, float]:
    setting = {"n": cell.key.n} | json.loads(cell.key.params)
    return setting if cell.key.file else setting | cell.key.sizes


def _binned(cells_at: dict[float, list[CellResults]]) -> dict[float, list[CellResults]]:
    """Sort the cells by size, and gather many sizes of files into a few points.

    Users' files each have a size of their own, so near sizes share a point at their median.
    """
    sizes = sorted(cells_at)
    if len(sizes) <= _MOST_FILE_POINTS or not cells_at[sizes[0]][0].key.file:
        return {size: cells_at[size] for size in sizes}
    bins = (part.tolist() for part in np.array_split(sizes, _MOST_FILE_POINTS))
    return {part[len(part) // 2]: [c for size in part for c in cells_at[size]] for part in bins}


class Point(NamedTuple):
    value: float  # Infinite if unsolved instances leave it undefined.
    low: float  # The ends of a 95% interval, or the value itself where there is none.
    high: float
    is_stopped: bool  # Some run in it met a limit.


Statistic = Callable[[Floats], tuple[float, float, float]]  # A value, and its interval's ends.


def point_of(
    cells: list[CellResults], method: str, values: Values, statistic: Statistic
) -> Point | None:
    sample = independent(cells, lambda cell: values(cell, method))
    if not len(sample):
        return None
    return Point(*statistic(sample), any(cell.is_in(method, LIMITED).any() for cell in cells))


def mean(sample: Floats) -> tuple[float, float, float]:
    """The mean, with an interval if enough values differ from the one in the middle."""
    value = float(sample.mean())
    interval = mean_of(sample, neutral=float(np.median(sample))) if np.isfinite(value) else None
    return (value, interval.low, interval.high) if interval and interval.has_ends else (value,) * 3


def bare_mean(sample: Floats) -> tuple[float, float, float]:
    return (float(sample.mean()),) * 3


def median(sample: Floats) -> tuple[float, float, float]:
    """The median, with an interval between two of the values, by the binomial distribution.

    The sample is sorted in place.
    """
    sample.sort()
    value = float(np.median(sample))
    if len(sample) <= FEWEST:
        return value, value, value
    outside = max(int(bdtrik(LEVEL / 2, len(sample), 0.5)), 0)
    return value, float(sample[outside]), float(sample[-1 - outside])
