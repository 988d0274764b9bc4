"""A run's rows as small arrays, one for each cell and method, indexed by replication."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mallowrank._types import Floats, Ints
from mallowrank_pipeline._holdout import dependence
from mallowrank_pipeline.planning._plan import TRUTH, Key, split_options
from mallowrank_pipeline.storage._load import column, groups, planned_sizes, read_manifest, scan
from mallowrank_pipeline.storage._schema import FAILED, LIMIT_STATUSES

MISSING, FINISHED, LIMITED, BROKEN = range(4)
ENDED = (FINISHED, LIMITED)  # The rows that hold an order.
_NUMBERS = (
    "cost",
    "seconds",
    "nodes_expanded",
    "distance_to_truth",
    "theta_error",
    "heldout_error",
)
_ROW = np.dtype(
    [("cost", "f8"), *((name, "f4") for name in _NUMBERS[1:]), ("state", "i1"), ("optimal", "?")]
)
_NAMES_SHOWN = 5
_SAME_COST = 1e-9  # Relative; the tolerance of a proof for real weights.


@dataclass
class CellResults:
    key: Key
    size: int
    rows: dict[str, Any]
    estimators: set[str]  # Methods whose `optimal` is about the likelihood, not the cost.
    bound: Floats  # The best lower bound on each instance; NaN where no method gave one.
    # For splits of one file: their errors' correlation, and the most degrees of freedom.
    dependence: tuple[float, float] = (0.0, math.inf)

    def state(self, method: str) -> Any:
        return self.rows[method]["state"] if method in self.rows else np.zeros(self.size, int)

    def values(
        self, method: str, name: str = "cost", states: tuple[int, ...] = (FINISHED,)
    ) -> Floats:
        """NaN where the method's row is in none of these states."""
        if method not in self.rows:
            return np.full(self.size, np.nan)
        return np.where(np.isin(self.state(method), states), self.rows[method][name], np.nan)

    def ratios(self, method: str, reference: str) -> Floats:
        """Cost over the reference's. Stopping at its budget is part of how BF-CSS is defined."""
        top, bottom = (
            self.values(name, states=(FINISHED, LIMITED) if name == "bf_css" else (FINISHED,))
            for name in (method, reference)
        )
        return _ratio(top, bottom)

    @cached_property
    def optimum(self) -> Floats:
        """The proved least cost of each instance; NaN where there is no proof."""
        least = np.full(self.size, np.nan)
        for method, rows in self.rows.items():
            if method not in self.estimators:
                least = np.fmin(least, np.where(rows["optimal"], rows["cost"], np.nan))
        return least

    def excess(self, method: str, states: tuple[int, ...] = (FINISHED,)) -> Floats:
        return excess_over(self.values(method, states=states), self.optimum)

    @cached_property
    def best(self) -> Floats:
        """The least cost that any method found."""
        least = np.full(self.size, np.nan)
        for method in self.rows.keys() - {TRUTH}:
            least = np.fmin(least, self.values(method, states=ENDED))
        return least

    def over_best(self, method: str, states: tuple[int, ...]) -> Floats:
        return excess_over(self.values(method, states=states), self.best)

    def over_bound(self, method: str) -> Floats:
        """The share of the method's cost that a better order could save at most."""
        return self._gap(self.values(method, states=ENDED))

    @property
    def open_gap(self) -> Floats:
        return self._gap(self.best)

    def _gap(self, cost: Floats) -> Floats:
        return np.maximum(1 - _ratio(np.fmax(self.bound, self.optimum), cost), 0.0)


def excess_over(cost: Floats, optimum: Floats) -> Floats:
    """Cost over the optimum, less 1. Where that is 0, the cost counts against a weight of 1."""
    excess = np.where(optimum == 0, cost, _ratio(cost, optimum) - 1)
    return np.where(excess <= _SAME_COST, 0.0, excess)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(top == bottom, 1.0, top / bottom)


def known(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def pooled(arrays: Sequence[Floats]) -> Floats:
    return known(np.concatenate([np.zeros(0), *arrays]))


@dataclass
class RunResults:
    manifest: dict[str, Any]
    cells: list[CellResults]
    file_rows: list[dict[str, Any]]  # For each file, its cheapest row.

    def select(self, regime: str, **fields: object) -> list[CellResults]:
        wanted = {"regime": regime, **fields}.items()
        return [
            c for c in self.cells if all(getattr(c.key, name) == value for name, value in wanted)
        ]

    @property
    def regimes(self) -> list[str]:
        return list(dict.fromkeys(cell.key.regime for cell in self.cells))

    @property
    def methods(self) -> list[str]:
        return list(self.manifest["methods"])

    @property
    def unbounded_search(self) -> str | None:
        """The name under which SearchPi ran with A = 0."""
        for name, definition in self.manifest["methods"].items():
            if (definition.get("method"), definition.get("bound")) == ("searchpi", "zero"):
                return name
        return None


def read_run(folder: Path) -> RunResults:
    manifest = read_manifest(folder)
    sizes = planned_sizes(manifest)
    cells = {
        key: CellResults(key, size, {}, set(), np.full(size, np.nan)) for key, size in sizes.items()
    }
    for planned in manifest["cells"]:
        if (splitting := split_options(planned["source"])) is not None:
            cells[Key.of(planned)].dependence = dependence(**splitting)
    best: dict[Key, dict[str, Any]] = {}
    extra = ("replication", "method", "status", "optimal", "log_likelihood", "lower_bound")
    for batch in scan(folder, [*Key._fields, *_NUMBERS, *extra, "order_names"]):
        rows, replications = _as_rows(batch), batch["replication"].to_numpy()
        bounds = column(batch, "lower_bound")
        fitted = batch["log_likelihood"].is_valid().to_numpy(zero_copy_only=False)
        for key, method, at in groups(batch):
            cell = cells[key]
            if method not in cell.rows:
                cell.rows[method] = np.zeros(cell.size, dtype=_ROW)
            cell.rows[method][replications[at]] = rows[at]
            if fitted[at].any():
                cell.estimators.add(method)
            cell.bound[replications[at]] = np.fmax(cell.bound[replications[at]], bounds[at])
        for row in batch.filter(pc.and_(batch["order_names"].is_valid(), ~fitted)).to_pylist():
            row["order_names"], key = row["order_names"][:_NAMES_SHOWN], Key.of(row)
            best[key] = min(best.get(key, row), row, key=_merit)
    whole = [key for key, cell in cells.items() if key in best and not cell.dependence[0]]
    return RunResults(manifest, list(cells.values()), [best[key] for key in whole])


def _merit(row: dict[str, Any]) -> tuple[bool, float, float]:
    return not row["optimal"], row["cost"], -(row["lower_bound"] or 0.0)


def _as_rows(batch: pa.RecordBatch) -> Any:
    rows = np.zeros(len(batch), dtype=_ROW)
    for name in (*_NUMBERS, "optimal"):
        rows[name] = column(batch, name)
    rows["state"] = row_states(batch)
    return rows


def row_states(batch: pa.RecordBatch) -> Ints:
    states = np.full(len(batch), FINISHED)
    for state, statuses in ((LIMITED, LIMIT_STATUSES), (BROKEN, (FAILED,))):
        matches = pc.is_in(batch["status"], pa.array(statuses))
        states[matches.to_numpy(zero_copy_only=False)] = state
    return states
