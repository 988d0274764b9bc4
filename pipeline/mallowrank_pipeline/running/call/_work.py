"""What is done with a batch: make instances, run methods on them, and return the rows."""

import pickle
import time
from collections.abc import Iterator
from typing import NamedTuple

import cloudpickle
import numpy as np

from mallowrank import Consensus
from mallowrank_pipeline._definitions import is_ours
from mallowrank_pipeline._methods import Method, prepare
from mallowrank_pipeline._regimes import Instance
from mallowrank_pipeline.planning._cells import InstanceMaker
from mallowrank_pipeline.planning._plan import TRUTH
from mallowrank_pipeline.running._batch import (
    HOLD_SECONDS,
    Batch,
    Finished,
    Job,
    Row,
    failed_rows,
    only,
)
from mallowrank_pipeline.running.call._calling import Called, Caller
from mallowrank_pipeline.running.call._counting import count_pairs, data_digest
from mallowrank_pipeline.running.call._failures import failure
from mallowrank_pipeline.running.call._journal import Phase
from mallowrank_pipeline.running.call._measuring import Metrics
from mallowrank_pipeline.running.call._scoring import Scorer
from mallowrank_pipeline.storage._schema import NO_INSTANCE, Fault

# Each phase is done for this many instances in a row, so that its code stays in the CPU's caches.
_INSTANCES_AT_ONCE = 128
_QUICK_SECONDS = 0.002


class _Drawn(NamedTuple):
    job: Job
    method_seed: int
    instance: Instance
    columns: Row  # What is known of it already, if it was handed back.


class _Trial(NamedTuple):
    replication: int
    methods: tuple[str, ...]
    method_seed: int
    scorer: Scorer
    columns: Row  # Those that all rows of the instance share.


def prepared_methods(batch: Batch) -> dict[str, Method]:
    """The methods that the batch's jobs need."""
    needed = set().union(*(methods for _, methods, _ in batch.jobs))
    return {
        name: prepare(definition, batch.settings, batch.cell.may_be_sparse)
        for name, definition in batch.methods.items()
        if name in needed
    }


def run_batch(batch: Batch, caller: Caller, ended: Row | None = None) -> Finished:
    """Do a batch's jobs. `ended` is the row of a killed call, which stands for its one call."""
    caller.settings = batch.settings
    try:
        return _Work(batch, caller, ended).run()
    finally:
        caller.announce(Phase.IDLE)


class _Work:
    def __init__(self, batch: Batch, caller: Caller, ended: Row | None) -> None:
        self._batch = batch
        self._caller = caller
        self._ended = ended
        self._methods = prepared_methods(batch)
        self._numbers = {name: number for number, name in enumerate(batch.methods)}
        self._metrics = Metrics(batch.metrics, batch.settings)
        self._maker = InstanceMaker(batch.cell, batch.seed)
        self._is_our_generator = is_ours(batch.cell.source["_target_"])
        self._rows: list[Row] = []
        self._rows_in_journal = 0
        self._unscored: list[tuple[Called, _Trial, str]] = []
        self._is_quick = dict.fromkeys(self._methods, False)  # Judging by its last call.
        self._started = time.perf_counter()

    def run(self) -> Finished:
        jobs = self._batch.jobs
        taken = 0
        left: list[Job] = []
        while taken < len(jobs) and not left:
            drawn, count = self._draw(jobs[taken : taken + _INSTANCES_AT_ONCE])
            taken += count
            trials = self._make_trials(drawn)
            with self._caller.calling():
                left = self._solve(trials)
            if self._is_overdue():
                break
        if len(jobs) == 1:  # It may be a second attempt, whose rows are read from the journal.
            self._write_journal()
        seconds = time.perf_counter() - self._started
        return Finished(self._batch.table(self._rows), seconds, left + jobs[taken:])

    def _is_overdue(self) -> bool:
        return time.perf_counter() - self._started > HOLD_SECONDS

    def _write_journal(self) -> None:
        """Save the new rows before a phase that may run long. Others would only be made again."""
        self._score_calls()
        self._caller.journal.add(*self._rows[self._rows_in_journal :])
        self._rows_in_journal = len(self._rows)

    def _draw(self, jobs: list[Job]) -> tuple[list[_Drawn], int]:
        """The instances that could be made, and the number of jobs that there was time to try."""
        streams = [self._maker.stream(replication) for replication, _, _ in jobs]
        drawn = []
        count = 0
        for job, (rng, seed) in zip(jobs, streams, strict=True):
            if not self._is_our_generator:
                self._write_journal()
            self._caller.announce(Phase.MAKING, job[0])
            try:
                drawn.append(_Drawn(job, seed, *self._instance_for(job, rng, seed)))
            except BaseException as error:
                self._fail(job, error)
            count += 1
            if self._is_overdue():
                break
        return drawn, count

    def _instance_for(self, job: Job, rng: np.random.Generator, seed: int) -> tuple[Instance, Row]:
        replication, _, pickled = job
        if pickled is None:
            instance = self._maker.make(rng, seed)
            if self._is_our_generator:
                return instance, {}
            # A user's regime may reuse what it returned, or not draw the same a second time.
            pickled = cloudpickle.dumps((instance, {}))
            self._caller.journal.add((replication, pickled))
        return pickle.loads(pickled)

    def _make_trials(self, drawn: list[_Drawn]) -> list[_Trial]:
        """Make a trial of each instance, which counts its pairs and scores its true order."""
        trials = []
        for job, seed, instance, columns in drawn:
            replication, methods, _ = job
            self._caller.announce(Phase.MAKING, replication)
            try:
                columns = columns or self._counted(instance)
                trial = _Trial(replication, methods, seed, Scorer(instance, seed), columns)
            except Exception as error:
                self._fail(job, error)
                continue
            trials.append(trial)
            self._add_truth(trial)
        return trials

    def _counted(self, instance: Instance) -> Row:
        """Count an instance's pairs, and return the columns that describe it."""
        cell = self._batch.cell
        known = self._caller.counting_seconds
        if not (cell.is_whole_file and cell.identity in known):
            known[cell.identity] = count_pairs(instance.data, is_first=cell.identity not in known)
        columns: Row = {"counting_seconds": known[cell.identity]}
        if not self._is_our_generator:
            columns["data_digest"] = data_digest(instance.data)
        return columns

    def _fail(self, job: Job, error: BaseException) -> None:
        if unreadable := self._batch.cell.fault:
            columns = {"fault": Fault.INSTANCE, "reason": NO_INSTANCE + unreadable}
        else:
            columns = failure(error, Fault.INSTANCE, self._batch.settings, NO_INSTANCE)
        self._rows += failed_rows([job], columns)

    def _add_truth(self, trial: _Trial) -> None:
        if trial.scorer.instance.truth is not None and TRUTH in trial.methods:
            self._complete(trial.scorer.of_truth(), trial, TRUTH)

    def _complete(self, row: Row, trial: _Trial, method: str) -> None:
        row |= trial.columns
        row["replication"] = trial.replication
        row["method"] = method
        self._metrics.add_to(row, trial.scorer.instance, trial.method_seed)
        self._rows.append(row)

    def _solve(self, trials: list[_Trial]) -> list[Job]:
        """Call the methods on the trials, and return the jobs that there was no time for."""
        calls = self._calls(trials)
        for name, trial in calls:
            if self._ended:
                self._complete(self._ended, trial, name)
            else:
                self._call(name, trial)
            if self._is_overdue():
                break
        self._score_calls()
        undone = {(trial.replication, name) for name, trial in calls}
        waiting = {replication for replication, _ in undone}
        return only([self._as_job(each) for each in trials if each.replication in waiting], undone)

    def _calls(self, trials: list[_Trial]) -> Iterator[tuple[str, _Trial]]:
        return (
            (name, trial) for name in self._methods for trial in trials if name in trial.methods
        )

    def _as_job(self, trial: _Trial) -> Job:
        """Turn a trial back into a job.

        A drawn instance goes along, so that all methods see the same one in any case.
        """
        if self._batch.cell.key.file:
            return trial.replication, trial.methods, None
        pickled = cloudpickle.dumps((trial.scorer.instance, trial.columns))
        return trial.replication, trial.methods, pickled

    def _call(self, name: str, trial: _Trial) -> None:
        caller = self._caller
        method = self._methods[name]
        place = (trial.replication, self._numbers[name])
        if not self._is_quick[name]:
            self._write_journal()
        if method.needs_warm_up and name not in caller.warmed_up and not self._batch.settings.debug:
            caller.warmed_up.add(name)
            caller.warm_up(method, trial.scorer.instance.data, place)
        called = caller.call(method, trial.scorer, trial.method_seed, place)
        self._is_quick[name] = method.is_ours and called.seconds < _QUICK_SECONDS
        self._unscored.append((called, trial, name))
        # Another result may be reused by its method, and a metric's crash must point to this call.
        may_wait = self._is_quick[name] and isinstance(called.result, Consensus)
        if self._batch.metrics or not may_wait:
            self._score_calls()

    def _score_calls(self) -> None:
        for called, trial, name in self._unscored:
            self._complete(self._caller.row_of(called, trial.scorer), trial, name)
        self._unscored.clear()
