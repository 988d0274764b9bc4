"""What a worker does: make instances, run methods on them, and score what comes back."""

import time
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from mallowrank import Fit, Mallows
from mallowrank._kernel import kernel
from mallowrank._types import Floats, Ints
from mallowrank.data._labels import index_order
from mallowrank.data._pairwise import ranks_of
from mallowrank.data._rankings import as_pairwise
from mallowrank_pipeline._methods import Definition, locate, prepare
from mallowrank_pipeline._plan import TRUTH, Cell, generator_arguments
from mallowrank_pipeline._regimes import Instance
from mallowrank_pipeline._schema import FAILED, FORMAT_VERSION, LIMIT_STATUSES, SCHEMA

Row = dict[str, Any]


class Job(NamedTuple):
    replication: int
    methods: tuple[str, ...]  # May include TRUTH.


@dataclass(frozen=True)
class Batch:
    """Jobs of one cell. It carries all that it needs, since workers share no files."""

    seed: int
    cell: Cell
    methods: dict[str, Definition]
    jobs: list[Job]

    @property
    def rows(self) -> int:
        return sum(len(job.methods) - (TRUTH in job.methods) for job in self.jobs)

    def split(self) -> list["Batch"]:
        """Smaller batches, down to one method on one instance; none below that."""
        if len(self.jobs) > 1:
            return [replace(self, jobs=[job]) for job in self.jobs]
        replication, methods = self.jobs[0]
        parts = [replace(self, jobs=[Job(replication, (method,))]) for method in methods]
        return parts if len(parts) > 1 else []


class Finished(NamedTuple):
    table: pa.Table
    seconds: float


@kernel
def _score(weights: Floats, order: Ints, true_ranks: Ints) -> tuple[float, int]:
    """The cost, and the distance to the truth. In NumPy these take longer than a small solve."""
    cost, distance = 0.0, 0
    for at in range(len(order)):
        against = 0.0
        for earlier in range(at):
            against += weights[order[at], order[earlier]]
            distance += true_ranks[order[at]] < true_ranks[order[earlier]]
        cost += against
    return cost, distance


def warm_up_scoring() -> None:
    _score(np.zeros((2, 2)), np.arange(2), np.arange(2))


class _Scorer:
    """Computes every figure about an order here, so that no method scores itself."""

    def __init__(self, instance: Instance, named: bool) -> None:
        self._pairwise, self._truth, self._named = as_pairwise(instance.data), instance.truth, named
        self._index = {item: at for at, item in enumerate(self._pairwise.items)}
        self._true_ranks = (
            None if self._truth is None else ranks_of(self._indices(self._truth.center))
        )

    def _indices(self, labels: Any) -> Ints:
        labels = list(labels)
        if len(labels) == len(self._index) and self._index.keys() == set(labels):
            return np.array([self._index[label] for label in labels])
        return index_order(labels, self._pairwise.items, "the order")  # Says what is wrong.

    def of_order(self, labels: Any) -> Row:
        order = self._indices(labels)
        true_ranks = order if self._true_ranks is None else self._true_ranks
        cost, distance = _score(self._pairwise._weights, order, true_ranks)
        row = {"order": order.tolist(), "cost": cost}
        if self._named:
            row["order_names"] = [str(self._pairwise.items[index]) for index in order]
        if self._true_ranks is not None:
            row["distance_to_truth"] = distance
        return row

    def of_truth(self, truth: Mallows) -> Row:
        row = self.of_order(truth.center) | {"status": "planted"}
        return row | ({"theta_by_position": list(truth._thetas)} if np.ndim(truth.theta) else {})

    def of_result(self, result: Any) -> Row:
        is_fit = isinstance(result, Fit)
        row = self.of_order(result.center if is_fit else getattr(result, "order", result))
        row["optimal"] = bool(getattr(result, "optimal", False))
        row["status"] = str(getattr(result, "status", "optimal" if row["optimal"] else "heuristic"))
        for name, kind in (("lower_bound", float), ("nodes_expanded", int), ("nodes_created", int)):
            if (value := getattr(result, name, None)) is not None:
                row[name] = kind(value)
        if row["status"] in LIMIT_STATUSES:
            row["reason"] = f"stopped at its {row['status'].replace('_', ' ')}"
        if is_fit:
            thetas = result.distribution._thetas
            row |= {"theta_by_position": list(thetas), "log_likelihood": result.log_likelihood}
            if self._truth is not None and len(thetas):
                row["theta_error"] = float(np.median(np.abs(thetas - self._truth._thetas)))
        return row


def run_batch(batch: Batch) -> Finished:
    methods = {name: prepare(definition) for name, definition in batch.methods.items()}
    started, entropy, rows = time.perf_counter(), batch.cell.entropy(batch.seed), []
    for job in batch.jobs:
        rng = np.random.default_rng([entropy, job.replication])
        method_seed = int(rng.integers(2**31))
        try:
            instance = _instance(batch.cell, rng)
            scorer = _Scorer(instance, named=batch.cell.data is not None)
        except Exception as error:
            rows += _failed_rows(job, f"making the instance: {_describe(error)}")
            continue
        for name in job.methods:
            row: Row = {"replication": job.replication, "method": name, "optimal": False}
            if name != TRUTH:
                rows.append(row | _run(methods[name], instance, method_seed, scorer))
            elif instance.truth is not None:
                rows.append(row | scorer.of_truth(instance.truth))
    return Finished(_table(batch, rows), time.perf_counter() - started)


def fail_batch(batch: Batch, reason: str) -> Finished:
    rows = [row for job in batch.jobs for row in _failed_rows(job, reason)]
    return Finished(_table(batch, rows), 0.0)


def _instance(cell: Cell, rng: np.random.Generator) -> Instance:
    if cell.data is not None:
        return Instance(cell.data)
    made = locate(cell.source["_target_"])(rng, **generator_arguments(cell.key, cell.source))
    return made if isinstance(made, Instance) else Instance(made)


def _run(method: Any, instance: Instance, seed: int, scorer: _Scorer) -> Row:
    started = time.perf_counter()
    try:
        result = method(instance.data, seed)
        return {"seconds": time.perf_counter() - started} | scorer.of_result(result)
    except (Exception, SystemExit) as error:
        if isinstance(error.__cause__, KeyboardInterrupt):  # Ctrl-C as a kernel was returning.
            raise error.__cause__ from None
        seconds = time.perf_counter() - started
        return {"status": FAILED, "reason": _describe(error), "seconds": seconds}


def _describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


def _failed_rows(job: Job, reason: str) -> list[Row]:
    shared = {"replication": job.replication, "status": FAILED, "reason": reason, "optimal": False}
    return [shared | {"method": name} for name in job.methods if name != TRUTH]


def _table(batch: Batch, rows: list[Row]) -> pa.Table:
    shared = batch.cell.key._asdict() | {"seed": batch.seed, "format_version": FORMAT_VERSION}
    return pa.Table.from_struct_array(pa.array([shared | row for row in rows], pa.struct(SCHEMA)))
