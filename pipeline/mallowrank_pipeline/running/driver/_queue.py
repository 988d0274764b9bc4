"""Which jobs to hand out next, and how many at once."""

import heapq
import math
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count, islice

from mallowrank_pipeline._targets import passed
from mallowrank_pipeline.planning._cells import Cell
from mallowrank_pipeline.planning._plan import TRUTH, Done, Plan
from mallowrank_pipeline.running._batch import (
    Batch,
    Call,
    Finished,
    Job,
    by_method,
    calls_of,
    only,
    row_count,
)

_BATCH_SECONDS = 0.6  # Long enough to hide Dask's cost for a task; short enough to lose little.
_GROWTH = 8
_MOST_LOSSES = 3  # Of the workers that had one call.


@dataclass
class _Lane:
    cell: Cell
    fresh: Iterator[Job]
    returned: deque[Job] = field(default_factory=deque)
    alone: deque[Job] = field(default_factory=deque)  # One of these may be ending its workers.
    losses: Counter[Call] = field(default_factory=Counter)
    seconds_per_job: float = math.inf  # Unknown counts as long, so that each cell is tried early.
    measured: float = 0
    started: bool = False
    turn: int = 0  # That of its newest entry in the queue. Older entries are void.

    def take(self) -> list[Job]:
        self.started = True
        if self.alone:
            return [self.alone.popleft()]
        size = max(int(min(_BATCH_SECONDS / self.seconds_per_job, _GROWTH * self.measured)), 1)
        jobs = [self.returned.popleft() for _ in range(min(size, len(self.returned)))]
        return jobs + list(islice(self.fresh, size - len(jobs)))

    def measure(self, jobs: float, seconds: float) -> None:
        # Slow to fall, so that one easy instance does not make a long batch of hard ones.
        earlier = self.seconds_per_job / 2 if self.measured else 0.0
        self.seconds_per_job = max(seconds / jobs, earlier, 1e-5)
        self.measured += jobs


class WorkQueue:
    """The jobs that a run has left, which it hands out in batches.

    Jobs are made only as they are handed out, so memory does not grow with the run.
    """

    def __init__(self, plan: Plan, done: Done) -> None:
        self.plan = plan
        self._fingerprints = plan.fingerprints
        self._passed = {path: passed[path] for path in self._fingerprints if path in passed}
        largest_first = sorted(plan.cells, key=lambda cell: -cell.key.n)
        self._lanes = {cell.key: _Lane(cell, _missing_jobs(cell, done)) for cell in largest_first}
        self._heap: list[tuple[bool, float, int, _Lane]] = []
        self._turns = count()
        for lane in self._lanes.values():
            self._enqueue(lane)
        self.total_rows = plan.rows
        self.done_rows = sum(int(seen.sum()) for (_, name), seen in done.items() if name != TRUTH)

    def take(self) -> Batch | None:
        """Take the next batch, or None if no job is waiting.

        It comes from a cell not yet tried, or else from the one with the longest jobs.
        """
        while self._heap:
            *_, turn, lane = heapq.heappop(self._heap)
            if turn == lane.turn and (jobs := lane.take()):
                self._enqueue(lane)
                return self._batch(lane.cell, jobs)
        return None

    def _enqueue(self, lane: _Lane) -> None:
        """Queue a lane by what is known of it now."""
        lane.turn = next(self._turns)
        heapq.heappush(self._heap, (lane.started, -lane.seconds_per_job, lane.turn, lane))

    def _batch(self, cell: Cell, jobs: list[Job]) -> Batch:
        plan = self.plan
        methods = {name: plan.definition(name, cell) for name in cell.replications}
        shared = (plan.method_params, plan.metrics, plan.settings, self._fingerprints, self._passed)
        return Batch(plan.seed, cell, methods, jobs, *shared)

    def record(self, batch: Batch, finished: Finished) -> None:
        lane = self._lanes[batch.cell.key]
        left = finished.left
        asked = row_count(batch.jobs)
        done = asked - row_count(left)
        self.done_rows += done
        jobs_done = len(batch.jobs) * done / asked if done else 1
        lane.measure(jobs_done, finished.seconds)
        if left:
            # The methods of one slow job can go to several workers.
            lane.returned.extend(by_method(left[0]) if len(batch.jobs) == 1 else left)
        self._enqueue(lane)

    def take_back(self, batch: Batch) -> bool:
        """Queue the jobs of a lost batch again. False if some were lost too often for that."""
        lane = self._lanes[batch.cell.key]
        calls = calls_of(batch.jobs)
        lane.losses.update(calls)
        lane.returned.extend(only(batch.jobs, {call for call in calls if lane.losses[call] == 1}))
        suspects = {call for call in calls if 1 < lane.losses[call] < _MOST_LOSSES}
        for job in only(batch.jobs, suspects):
            lane.alone.extend(by_method(job))
        self._enqueue(lane)
        return all(lane.losses[call] < _MOST_LOSSES for call in calls)


def _missing_jobs(cell: Cell, done: Done) -> Iterator[Job]:
    counts = cell.replications | {TRUTH: cell.size}
    marks = [(name, size, done[cell.key, name]) for name, size in counts.items()]
    # Not every regime has a truth, so its absence alone is no missing work.
    has_truth = cell.known.order or done[cell.key, TRUTH].any()
    for replication in range(counts[TRUTH]):
        names = tuple(
            name for name, size, seen in marks if replication < size and not seen[replication]
        )
        if names and (names != (TRUTH,) or has_truth):
            yield replication, names, None
