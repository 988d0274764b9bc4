"""The rows of one or more runs, as arrays for each cell and method, indexed by replication."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mallowrank._bridge import Bools, Floats, Ints
from mallowrank_pipeline._definitions import Definition
from mallowrank_pipeline.planning._cells import DIGEST, Cell, Key
from mallowrank_pipeline.planning._plan import Plan
from mallowrank_pipeline.report.rows._column_file import ColumnFile

# A row's state. One that is LIMITED still has an order, and one that is UNSOLVED has none.
FINISHED, LIMITED, UNSOLVED = range(3)
SAME_COST = 1e-9  # Relative; the tolerance of a proof for real weights.
# In place of a method, for what belongs to the instance, such as `best`, `bound` and `optimum`.
# Under a metric's name it says whether any method has a value there.
OF_INSTANCE = ""
LACKING = " is lacking"  # After a metric's name: the run asked for a value, and the row has none.
_PIECE_SIZE = 2**15


@dataclass
class CellResults:
    """The rows of one cell, as arrays that have NaN where a row or a value is missing."""

    cell: Cell
    key: Key  # The cell's, with the regime's name as the report has it.
    planned: int  # The most replications that a run plans.
    columns: ColumnFile
    places: dict[tuple[str, str], int] = field(default_factory=dict)  # By method and column.
    first: int = 0  # The replication at which the arrays start.
    end: int | None = None  # The one before which they stop, in a piece.
    first_items: tuple[float, list[str]] = (np.inf, [])  # A file's least cost, and that order's.

    @property
    def size(self) -> int:
        return (self.end or self.planned) - self.first

    def put(self, method: str, name: str, replications: Ints, values: Floats) -> None:
        if not len(replications):
            return
        if (method, name) not in self.places:
            if np.isnan(values).all():
                return
            self.places[method, name] = self.columns.reserve(self.planned)
        self.columns.put(self.places[method, name] + replications, values)

    def values(self, method: str, name: str = "cost") -> Floats:
        if (method, name) not in self.places:
            return np.full(self.size, np.nan)
        return self.columns.read(self.places[method, name] + self.first, self.size)

    def has(self, method: str, name: str = "state") -> bool:
        return (method, name) in self.places

    def pieces(self) -> Iterator["CellResults"]:
        """Stretches of the replications, for work that holds all methods' arrays at once."""
        end = self.first + self.size
        for first in range(self.first, end, _PIECE_SIZE):
            yield replace(self, first=first, end=min(first + _PIECE_SIZE, end))

    @property
    def origin(self) -> str | None:
        """Names the content of the cell's file or group. None for simulated data."""
        return self.cell.source[DIGEST] + (self.key.group or "") if self.key.file else None

    def is_in(self, method: str, state: int) -> Bools:
        return self.values(method, "state") == state

    def attempted(self, method: str) -> Bools:
        return ~np.isnan(self.values(method, "state"))

    def if_finished(self, method: str, name: str = "cost") -> Floats:
        return np.where(self.is_in(method, FINISHED), self.values(method, name), np.nan)

    def or_infinite(self, method: str, values: Floats) -> Floats:
        """The values, with infinity where the method left the instance unsolved.

        An unsolved instance is worse than any order, and takes longer than any time.
        """
        return np.where(self.is_in(method, UNSOLVED), np.inf, values)

    @property
    def best(self) -> Floats:
        """The least cost that is known for each instance."""
        return self.values(OF_INSTANCE, "best")

    @property
    def bound(self) -> Floats:
        """The highest lower bound that can be trusted."""
        return self.values(OF_INSTANCE, "bound")

    @property
    def optimum(self) -> Floats:
        """The least cost, where a proof of it can be trusted."""
        return self.values(OF_INSTANCE, "optimum")

    @property
    def item_counts(self) -> Floats:
        """The number of items in each instance. A user's regime need not keep to its n."""
        return np.nan_to_num(self.values(OF_INSTANCE, "items"), nan=self.key.n)

    def over_best(self, method: str) -> Floats:
        return excess_over(self.values(method), self.best)

    def gap_to_bound(self, cost: Floats) -> Floats:
        """The share of the cost that a better order could save at most."""
        return np.maximum(1 - ratio(self.bound, cost), 0.0)


def excess_over(cost: Floats, optimum: Floats) -> Floats:
    """Cost over the optimum, less 1. Where that is 0, the cost itself is there to be compared."""
    excess = ratio(cost, optimum) - 1
    excess[excess <= SAME_COST] = 0.0
    return np.where(optimum == 0, cost, excess)


def ratio(top: Floats, bottom: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(top == bottom, 1.0, top / bottom)


def known(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def pooled(arrays: Sequence[Floats]) -> Floats:
    return np.concatenate([np.zeros(0), *map(known, arrays)])


def by_origin(cells: Sequence[CellResults]) -> list[list[CellResults]]:
    """The cells of each file or group. Its copies, settings and splits all count as one."""
    origins = defaultdict(list)
    for cell in cells:
        origins[cell.origin].append(cell)
    return list(origins.values())


def origin_name(cells: Sequence[CellResults]) -> str:
    """What readers call one origin of these cells."""
    return "group" if any(cell.key.group is not None for cell in cells) else "file"


def unit_numbers(cells: Sequence[CellResults]) -> Ints | None:
    """Number the cells' instances so that those with the same data share a number.

    None if each has data of its own.
    """
    if cells[0].origin is not None:
        numbers = np.unique([str(cell.origin) for cell in cells], return_inverse=True)[1]
        return np.repeat(numbers, [cell.size for cell in cells])
    if not any(cell.has(OF_INSTANCE, "data_digest") for cell in cells):
        return None
    digests = np.concatenate([cell.values(OF_INSTANCE, "data_digest") for cell in cells])
    ordered = np.sort(digests)
    if not (ordered[1:] == ordered[:-1]).any():
        return None
    return np.unique(digests, return_inverse=True, equal_nan=False)[1]


def independent(cells: Sequence[CellResults], values: Callable[[CellResults], Floats]) -> Floats:
    """One value for each instance, or the mean of those that have the same data."""
    units = unit_numbers(cells) if cells else None
    if units is None:
        return pooled([values(cell) for cell in cells])
    joined = np.concatenate([values(cell) for cell in cells])
    units = units[~np.isnan(joined)]
    counts = np.bincount(units)
    return np.bincount(units, known(joined))[counts > 0] / counts[counts > 0]


class Run(NamedTuple):
    folder: Path
    name: str
    plan: Plan
    cells: dict[Key, CellResults]  # By the key in its rows.
    methods: dict[str, str]  # What the report calls each of its methods.
    metrics: dict[str, str]  # The same for the columns of its metrics.


@dataclass
class Results:
    runs: list[Run] = field(default_factory=list)
    cells: list[CellResults] = field(default_factory=list)
    methods: dict[str, Definition] = field(default_factory=dict)
    metrics: dict[str, bool] = field(default_factory=dict)  # By column: whether higher is better.
    # By a metric's column: the methods whose own results have it.
    returners: defaultdict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    rank_by: dict[str, str] = field(default_factory=dict)  # By regime.
    baseline: str | None = None
    labels: dict[str, str] = field(default_factory=dict)
    digits: int | None = None
    # By method: the calls that a budget ended although the run's time limit had not come.
    cut_short: Counter[str] = field(default_factory=Counter)
    tying: dict[str, None] = field(default_factory=dict)  # The methods whose answers have ties.
    saved_rows: int = 0  # Without those of the planted orders.
    failures: Counter[tuple[str, str]] = field(default_factory=Counter)  # By method and reason.
    refutations: list[str] = field(default_factory=list)
    distrusted: set[str] = field(default_factory=set)  # No proof or bound of theirs is used.
    cautions: list[str] = field(default_factory=list)

    def shown(self, name: str) -> str:
        """What readers see for a method, a regime or a metric."""
        return self.labels.get(name, name)

    def select(self, regime: str, **fields: Any) -> list[CellResults]:
        wanted = {"regime": regime, **fields}.items()
        return [
            cell
            for cell in self.cells
            if all(getattr(cell.key, name) == value for name, value in wanted)
        ]

    @property
    def regimes(self) -> list[str]:
        return list(dict.fromkeys(cell.key.regime for cell in self.cells))

    @property
    def planned_rows(self) -> int:
        return sum(run.plan.rows for run in self.runs)

    def methods_in(self, cells: Sequence[CellResults]) -> list[str]:
        return [name for name in self.methods if any(cell.has(name) for cell in cells)]

    def is_proved(self, cell: CellResults, method: str) -> Bools:
        return (cell.values(method, "optimal") == 1) & (method not in self.distrusted)

    @property
    def unbounded_search(self) -> str:
        """The name under which SearchPi ran with A = 0, or nothing."""
        for name, definition in self.methods.items():
            if (definition.get("method"), definition.get("bound")) == ("searchpi", "zero"):
                return name
        return ""
