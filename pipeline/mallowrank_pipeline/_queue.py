"""Which jobs to hand out next, and how many at once."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from mallowrank._types import Bools
from mallowrank_pipeline._plan import TRUTH, Cell, Key, Plan
from mallowrank_pipeline._work import Batch, Job

Done = dict[tuple[Key, str], Bools]  # For each cell and method, the replications on disk.

_BATCH_SECONDS = 0.4  # Long enough to hide Dask's cost for a task; short enough to lose little.
_GROWTH = 8


@dataclass
class _Lane:
    cell: Cell
    jobs: Iterator[Job]
    seconds_per_job: float = math.inf  # Unknown counts as long, so that each cell is tried early.
    measured: int = 0
    started: bool = False


class WorkQueue:
    """Jobs are made only as they are handed out, so memory does not grow with the run."""

    def __init__(self, plan: Plan, done: Done) -> None:
        self._plan = plan
        largest_first = sorted(plan.cells, key=lambda cell: -cell.key.n)
        self._lanes = {cell.key: _Lane(cell, _missing_jobs(cell, done)) for cell in largest_first}
        self.total_rows = sum(sum(cell.replications.values()) for cell in plan.cells)
        self.done_rows = sum(int(seen.sum()) for (_, name), seen in done.items() if name != TRUTH)

    def take(self) -> Batch | None:
        """From a cell not yet tried, or else from the one with the longest jobs."""
        while self._lanes:
            lane = max(
                self._lanes.values(), key=lambda lane: (not lane.started, lane.seconds_per_job)
            )
            lane.started = True
            size = min(_BATCH_SECONDS / lane.seconds_per_job, _GROWTH * lane.measured)
            if jobs := list(islice(lane.jobs, max(int(size), 1))):
                methods = {name: self._plan.methods[name] for name in lane.cell.replications}
                return Batch(self._plan.seed, lane.cell, methods, jobs)
            del self._lanes[lane.cell.key]
        return None

    def record(self, batch: Batch, seconds: float) -> None:
        self.done_rows += batch.rows
        if lane := self._lanes.get(batch.cell.key):
            latest = max(seconds / len(batch.jobs), 1e-5)
            # Slow to fall, so that one easy instance does not make a long batch of hard ones.
            earlier = lane.seconds_per_job / 2 if lane.measured else 0.0
            lane.seconds_per_job = max(latest, earlier)
            lane.measured += len(batch.jobs)


def nothing_done(plan: Plan) -> Done:
    return {
        (cell.key, name): np.zeros(max(cell.replications.values()), dtype=bool)
        for cell in plan.cells
        for name in (*cell.replications, TRUTH)
    }


def _missing_jobs(cell: Cell, done: Done) -> Iterator[Job]:
    counts = cell.replications | {TRUTH: max(cell.replications.values())}
    marks = [(name, count, done[cell.key, name]) for name, count in counts.items()]
    for replication in range(counts[TRUTH]):
        names = tuple(
            name for name, count, seen in marks if replication < count and not seen[replication]
        )
        # Not every regime has a truth, so its absence alone is no missing work.
        if names and (names != (TRUTH,) or done[cell.key, TRUTH].any()):
            yield replication, names
