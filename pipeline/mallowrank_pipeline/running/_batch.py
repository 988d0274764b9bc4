"""What the driver sends to a worker, and what comes back."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import pyarrow as pa

from mallowrank_pipeline._methods import Definition, Method, prepare
from mallowrank_pipeline._regimes import Instance
from mallowrank_pipeline.planning._plan import TRUTH, Cell

# A replication, the methods to run on it (TRUTH among them), and its instance once a worker has
# drawn it. A plain tuple, since thousands travel in one task and a named one is slow to pickle.
Job = tuple[int, tuple[str, ...], Instance | None]


def by_method(job: Job) -> list[Job]:
    replication, methods, instance = job
    return [(replication, (method,), instance) for method in methods]


def row_count(jobs: list[Job]) -> int:
    return sum(len(methods) - (TRUTH in methods) for _, methods, _ in jobs)


@dataclass(frozen=True)
class Batch:
    """Jobs of one cell. It carries all that it needs, since workers share no files."""

    seed: int
    cell: Cell
    methods: dict[str, Definition]
    jobs: list[Job]

    def prepared_methods(self) -> dict[str, Method]:
        sparse = self.cell.may_be_sparse
        return {name: prepare(definition, sparse) for name, definition in self.methods.items()}

    def split(self) -> list["Batch"]:
        """Smaller batches, down to one method on one instance; none below that."""
        jobs = self.jobs if len(self.jobs) > 1 else by_method(self.jobs[0])
        return [replace(self, jobs=[job]) for job in jobs] if len(jobs) > 1 else []


class Finished(NamedTuple):
    table: pa.Table
    seconds: float
    left: list[Job]  # Not done, since the batch took long.
