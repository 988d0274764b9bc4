"""What a worker does: make instances, run methods on them, and return the rows."""

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from mallowrank_pipeline._methods import Method, locate
from mallowrank_pipeline._regimes import FileInstance, Instance, holdout
from mallowrank_pipeline.planning._plan import TRUTH, Cell, generator_arguments, split_options
from mallowrank_pipeline.running._batch import Batch, Finished, Job
from mallowrank_pipeline.running._scoring import Row, Scorer
from mallowrank_pipeline.storage._schema import FAILED, FORMAT_VERSION, SCHEMA

# Each step is done for this many instances in a row, so that its code stays in the CPU's caches.
_INSTANCES_AT_ONCE = 128
# A batch that runs longer than this hands back its rows, and the jobs that it has not done.
_HOLD_SECONDS = 1.0


class _Trial(NamedTuple):
    replication: int
    methods: tuple[str, ...]
    instance: Instance
    method_seed: int
    scorer: Scorer


def run_batch(batch: Batch) -> Finished:
    methods = batch.prepared_methods()
    started, rows, left = time.perf_counter(), [], []
    for first in range(0, len(batch.jobs), _INSTANCES_AT_ONCE):
        end = first + _INSTANCES_AT_ONCE
        trials, failed = _make_trials(batch, batch.jobs[first:end])
        unscored = list(_truth_rows(trials))
        calls = ((name, trial) for name in methods for trial in trials if name in trial.methods)
        overdue = False
        for name, trial in calls:
            unscored.append((trial, _method_row(name, methods[name], trial)))
            if overdue := time.perf_counter() - started > _HOLD_SECONDS:
                break
        rows += [*failed, *(trial.scorer.scored(row) for trial, row in unscored)]
        if overdue:
            left = _as_jobs(calls, batch.cell) + batch.jobs[end:]
            break
    return Finished(_table(batch, rows), time.perf_counter() - started, left)


def fail_batch(batch: Batch, reason: str) -> Finished:
    rows = [row for job in batch.jobs for row in _failed_rows(job, reason)]
    return Finished(_table(batch, rows), 0.0, [])


def _as_jobs(calls: Iterator[tuple[str, _Trial]], cell: Cell) -> list[Job]:
    """Drawn instances go along, so that all methods see the same one whatever the regime does."""
    jobs: dict[int, Job] = {}
    for name, (replication, _, instance, _, _) in calls:
        earlier = jobs[replication][1] if replication in jobs else ()
        jobs[replication] = replication, (*earlier, name), instance if cell.data is None else None
    return list(jobs.values())


def _make_trials(batch: Batch, jobs: list[Job]) -> tuple[list[_Trial], list[Row]]:
    """The instances that could be made, and failed rows for the others."""
    cell, entropy = batch.cell, batch.cell.entropy(batch.seed)
    arguments = generator_arguments(cell.key, cell.source)
    streams = [np.random.default_rng([entropy, replication]) for replication, _, _ in jobs]
    seeds = [int(rng.integers(2**31)) for rng in streams]
    drawn, trials, failed = [], [], []
    for job, rng, seed in zip(jobs, streams, seeds, strict=True):
        _, _, handed_back = job
        try:
            drawn.append((job, handed_back or _instance(cell, rng, arguments), seed))
        except Exception as error:
            failed += _rows_without_instance(job, error)
    for job, instance, seed in drawn:
        replication, methods, _ = job
        try:
            scorer = Scorer(instance)
            trials.append(_Trial(replication, methods, instance, seed, scorer))
        except Exception as error:
            failed += _rows_without_instance(job, error)
    return trials, failed


def _instance(cell: Cell, rng: np.random.Generator, arguments: dict[str, Any]) -> Instance:
    if cell.data is not None:
        splitting = split_options(cell.source)
        if splitting is None:
            return FileInstance(cell.data, names=cell.data.items)
        return holdout(rng, cell.data, **splitting)
    made = locate(cell.source["_target_"])(rng, **arguments)
    return made if isinstance(made, Instance) else Instance(made)


def _method_row(name: str, method: Method, trial: _Trial) -> Row:
    started = time.perf_counter()
    try:
        result = method(trial.instance.data, trial.method_seed)
        seconds = time.perf_counter() - started
        row = trial.scorer.of_result(result)
    except (Exception, SystemExit) as error:
        if isinstance(error.__cause__, KeyboardInterrupt):  # Ctrl-C as a kernel was returning.
            raise error.__cause__ from None
        seconds = time.perf_counter() - started
        row = {"status": FAILED, "reason": _describe(error), "optimal": False}
    row["replication"], row["method"], row["seconds"] = trial.replication, name, seconds
    return row


def _truth_rows(trials: list[_Trial]) -> Iterator[tuple[_Trial, Row]]:
    for trial in trials:
        if trial.instance.truth is not None and TRUTH in trial.methods:
            row = trial.scorer.of_truth(trial.instance.truth)
            row["replication"], row["method"] = trial.replication, TRUTH
            yield trial, row


def _describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


def _failed_rows(job: Job, reason: str) -> list[Row]:
    replication, methods, _ = job
    shared = {"replication": replication, "status": FAILED, "reason": reason, "optimal": False}
    return [shared | {"method": name} for name in methods if name != TRUTH]


def _rows_without_instance(job: Job, error: Exception) -> list[Row]:
    return _failed_rows(job, f"making the instance: {_describe(error)}")


def _table(batch: Batch, rows: list[Row]) -> pa.Table:
    shared = batch.cell.key._asdict() | {"seed": batch.seed, "format_version": FORMAT_VERSION}
    used = set().union(*rows)
    columns = [
        pa.array([row.get(name) for row in rows], kind)
        if name in used
        else pa.repeat(pa.scalar(shared.get(name), kind), len(rows))
        for name, kind in zip(SCHEMA.names, SCHEMA.types, strict=True)
    ]
    return pa.Table.from_arrays(columns, schema=SCHEMA)
