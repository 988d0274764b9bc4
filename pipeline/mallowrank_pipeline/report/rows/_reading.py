"""From runs' folders to `Results`. Runs are joined where they have the same instances."""

import json
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mallowrank import InputError
from mallowrank._bridge import Bools, Floats, Ints
from mallowrank_pipeline._definitions import is_ours
from mallowrank_pipeline._metrics import DIRECTION_KEY
from mallowrank_pipeline.planning._cells import DIGEST, Cell, Key
from mallowrank_pipeline.planning._config import METRIC_PREFIX
from mallowrank_pipeline.planning._plan import TRUTH, Plan
from mallowrank_pipeline.report.rows._column_file import ColumnFile
from mallowrank_pipeline.report.rows._results import (
    FINISHED,
    LACKING,
    LIMITED,
    OF_INSTANCE,
    UNSOLVED,
    CellResults,
    Results,
    Run,
)
from mallowrank_pipeline.storage._load import (
    column,
    groups,
    read_plan,
    run_names,
    scan,
    stored_schema,
)
from mallowrank_pipeline.storage._schema import LIMIT_STATUSES, Fault

_NUMBERS = (
    "cost",
    "lower_bound",
    "seconds",
    "nodes_expanded",
    "nodes_created",
    "distance_to_truth",
    "theta_error",
    "heldout_error",
    "log_likelihood",
)
_BUDGETS = ("work_limit", "node_limit")
_NAMES_SHOWN = 5
_LONGEST_REASON = 400
# Formats before 4 do not store a regime's `rank_by`.
_RANKED_BY_COST = ("concentrated", "near_uniform", "random_q")


def read_runs(folders: Sequence[Path]) -> Results:
    folders = list({folder.resolve(): folder for folder in folders}.values())
    joiner = _Joiner()
    for folder, name in zip(folders, run_names(folders), strict=True):
        joiner.add(folder, name, read_plan(folder))
    for run in joiner.results.runs:
        _read_rows(joiner.results, run)
    return joiner.results


class _Joiner:
    """Joins the plans of several runs into one `Results`.

    A regime, method or metric keeps its name, unless an earlier run gave it to another.
    """

    def __init__(self) -> None:
        self.results = Results()
        self._columns = ColumnFile()
        self._by_identity: dict[tuple[str, str | None], CellResults] = {}
        self._meanings: dict[tuple[str, str], object] = {}

    def _label(self, kind: str, name: str, meaning: object, run_name: str) -> str:
        for label in (name, *(f"{name} ({run.name})" for run in self.results.runs)):
            if self._meanings.get((kind, label)) == meaning:
                return label
        label = f"{name} ({run_name})" if (kind, name) in self._meanings else name
        self._meanings[kind, label] = meaning
        return label

    def add(self, folder: Path, name: str, plan: Plan) -> None:
        results = self.results
        methods = {TRUTH: TRUTH}
        settings = plan.settings
        for method, definition in plan.methods.items():
            limits = (settings.time_limit, settings.memory_limit, settings.threads)
            meaning = (definition, plan.method_code.get(method), limits)
            methods[method] = self._label("method", method, meaning, name)
            results.methods[methods[method]] = definition
        metrics = self._metrics_of(folder, name, plan)
        rank_by = {regime: metrics.get(each, each) for regime, each in plan.rank_by.items()}
        cells = {cell.key: self._results_for(cell, plan, rank_by, name) for cell in plan.cells}
        for cell in plan.cells:
            self._by_identity.setdefault((cell.identity, _truth_of(cell, plan)), cells[cell.key])
        if any(run.plan.truth_digest != plan.truth_digest for run in results.runs):
            results.cautions.append(
                f"{name} has another truth= than an earlier run, so their files are kept apart."
            )
        results.baseline = results.baseline or methods.get(plan.baseline or "")
        results.runs.append(Run(folder, name, plan, cells, methods, metrics))

    def _metrics_of(self, folder: Path, run_name: str, plan: Plan) -> dict[str, str]:
        """The report's column for each of a run's metrics."""
        columns = {}
        for stored in stored_schema(folder).names:
            if stored.startswith(METRIC_PREFIX):
                name = stored.removeprefix(METRIC_PREFIX)
                definition = plan.metrics.get(name, {})
                label = self._label(
                    "metric", name, (definition, plan.metric_code.get(name)), run_name
                )
                columns[stored] = METRIC_PREFIX + label
                self.results.metrics[columns[stored]] = definition.get(DIRECTION_KEY) == "higher"
                if label != name:
                    self.results.cautions.append(
                        f"The metric {name} has other options or code in {run_name}, so there it "
                        f"is kept apart as {label}."
                    )
        return columns

    def _results_for(
        self, cell: Cell, plan: Plan, rank_by: dict[str, str], run_name: str
    ) -> CellResults:
        truth = _truth_of(cell, plan)
        if shared := self._by_identity.get((cell.identity, truth)):
            shared.planned = max(shared.planned, cell.size)
            if shared.cell.best_known is None:
                shared.cell = replace(shared.cell, best_known=cell.best_known)
            return shared
        swept = {DIGEST, *json.loads(cell.key.params)}
        fixed = {name: value for name, value in cell.source.items() if name not in swept}
        regime = self._label("regime", cell.key.regime, (fixed, cell.code, truth), run_name)
        if cell.key.regime in rank_by:
            self.results.rank_by.setdefault(regime, rank_by[cell.key.regime])
        elif cell.key.regime in _RANKED_BY_COST:
            self.results.rank_by.setdefault(regime, "cost")
        made = CellResults(cell, cell.key._replace(regime=regime), cell.size, self._columns)
        self.results.cells.append(made)
        return made


def _truth_of(cell: Cell, plan: Plan) -> str | None:
    return plan.truth_digest if cell.key.file else None


def _read_rows(results: Results, run: Run) -> None:
    wanted = [*_NUMBERS, *run.metrics, "counting_seconds", "data_digest"]
    wanted += ["status", "reason", "fault", "optimal", "order_names", "trace", "tiers"]
    if not all(is_ours(cell.source["_target_"]) for cell in run.plan.cells):
        wanted.append("order")
    for table in scan(run.folder, wanted):
        _count_failures(results, run, table)
        columns = _of_rows(table, run)
        of_instances = _of_instances(table)
        replications = column(table, "replication")
        has_ties = table["tiers"].is_valid().to_numpy()
        for key, method, rows in groups(table):
            if method != TRUTH:
                results.saved_rows += len(rows)
            cell = _cell_of(run, key)
            label = run.methods[method]
            if run is not results.runs[0]:  # An earlier run's row stands.
                rows = rows[~cell.attempted(label)[replications[rows]]]
            if not len(rows):
                continue
            for name, values in columns.items():
                cell.put(label, name, replications[rows], values[rows])
            if method != TRUTH:
                own = {name: values[rows] for name, values in (columns | of_instances).items()}
                _note_of_instances(cell, replications[rows], own, [*of_instances], run)
                _note_of_method(results, run, method, own)
                if cell.cell.is_whole_file:
                    _note_cheapest(cell, table, rows, columns["cost"])
                if has_ties[rows].any():
                    results.tying[label] = None


def _note_of_instances(
    cell: CellResults, replications: Ints, own: dict[str, Floats], names: list[str], run: Run
) -> None:
    """Keep what one method's rows say of their instances, and which metrics apply to those."""
    known = {name: own[name] for name in names}
    known |= {name: np.where(np.isnan(own[name]), np.nan, 1.0) for name in run.metrics.values()}
    for name, values in known.items():
        is_given = ~np.isnan(values)
        cell.put(OF_INSTANCE, name, replications[is_given], values[is_given])


def _note_of_method(results: Results, run: Run, method: str, own: dict[str, Floats]) -> None:
    """Note the metrics that a method returns, and the calls that its budget cut short."""
    label = run.methods[method]
    for stored, name in run.metrics.items():
        is_returned = stored.removeprefix(METRIC_PREFIX) not in run.plan.metrics
        if is_returned and not np.isnan(own[name]).all():
            results.returners[name].add(label)
    time_limit = run.plan.settings.time_limit
    if time_limit and is_ours(run.plan.methods[method]["_target_"]):
        is_by_budget = np.isin(own["limit"], [LIMIT_STATUSES.index(name) for name in _BUDGETS])
        results.cut_short[label] += int((is_by_budget & (own["seconds"] < time_limit)).sum())


def _of_rows(table: pa.Table, run: Run) -> dict[str, Floats]:
    """The numbers that the report keeps for each row."""
    columns = {name: column(table, name).astype(np.float64) for name in _NUMBERS}
    columns["optimal"] = np.where(column(table, "optimal"), 1.0, np.nan)
    columns["lower_bound"] = np.fmax(columns["lower_bound"], _highest_traced_bounds(table))
    columns["limit"] = _as_floats(pc.index_in(table["status"], pa.array(LIMIT_STATUSES)))
    columns["state"] = _states(table, columns["cost"], ~np.isnan(columns["limit"]))
    for stored, name in run.metrics.items():
        columns[name] = _as_floats(table[stored])
        if stored.removeprefix(METRIC_PREFIX) in run.plan.metrics:
            is_lacking = np.isnan(columns[name]) & ~np.isnan(columns["cost"])
            columns[name + LACKING] = np.where(is_lacking, 1.0, np.nan)
    return columns


def _of_instances(table: pa.Table) -> dict[str, Floats]:
    """The numbers that each row gives of its instance."""
    columns = {name: _as_floats(table[name]) for name in ("counting_seconds", "data_digest")}
    if "order" in table.column_names:
        columns["items"] = _as_floats(pc.list_value_length(table["order"]))
    return columns


def _as_floats(values: Any) -> Floats:
    return values.to_numpy().astype(np.float64)


def _cell_of(run: Run, key: Key) -> CellResults:
    if key not in run.cells:
        raise InputError(f"{run.folder} has rows for {key}, which its run.json does not plan")
    return run.cells[key]


def _holds(flags: Any) -> Any:
    return flags.fill_null(False).to_numpy()


def _states(table: pa.Table, costs: Floats, is_limited: Bools) -> Floats:
    """Each row's state. Where the instance could not be made there is none."""
    states = np.full(len(table), float(FINISHED))
    states[is_limited] = LIMITED
    states[np.isnan(costs)] = UNSOLVED
    states[_holds(pc.equal(table["fault"], Fault.INSTANCE.value))] = np.nan
    return states


def _highest_traced_bounds(table: pa.Table) -> Floats:
    traces = table["trace"].combine_chunks()
    bounds = traces.flatten().field("lower_bound").to_numpy(zero_copy_only=False)
    highest = np.full(len(table), np.nan)
    np.fmax.at(highest, traces.value_parent_indices().to_numpy(), bounds)
    return highest


def _count_failures(results: Results, run: Run, table: pa.Table) -> None:
    failed = table.select(["method", "fault", "reason"]).filter(pc.field("fault").is_valid())
    for row in failed.to_pylist():
        culprit = run.methods[row["method"]] if row["fault"] == Fault.METHOD else ""
        results.failures[culprit, _headline(row["reason"] or "", row["fault"])] += 1


def _headline(reason: str, fault: str) -> str:
    """The reason's first line, or its first paragraph where the reader may have wrapped that."""
    end = "\n\n" if fault == Fault.INSTANCE else "\n"
    return textwrap.shorten(reason.partition(end)[0], _LONGEST_REASON, placeholder=" …")


def _note_cheapest(cell: CellResults, table: pa.Table, rows: Ints, costs: Floats) -> None:
    cheapest = rows[np.argsort(costs[rows])[0]]  # NaN sorts last.
    if costs[cheapest] < cell.first_items[0]:
        names = table["order_names"][cheapest].values[:_NAMES_SHOWN].to_pylist()
        cell.first_items = (costs[cheapest], names)
