"""What the driver sends to a worker, and what comes back."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pyarrow as pa

from mallowrank_pipeline._definitions import Definition
from mallowrank_pipeline._methods import CallSettings
from mallowrank_pipeline._targets import Passed
from mallowrank_pipeline.planning._cells import NO_PARAMS, Cell
from mallowrank_pipeline.planning._plan import TRUTH
from mallowrank_pipeline.storage._schema import FAILED, FORMAT_VERSION, schema_with

# A batch that runs longer than this hands back its rows, and the jobs that it has not done.
HOLD_SECONDS = 1.0

Row = dict[str, Any]
# A replication, the methods to run on it (TRUTH among them), and its pickled instance once a
# worker has drawn it. It is a plain tuple, since a named one is slow to pickle by the thousand.
Job = tuple[int, tuple[str, ...], bytes | None]
Call = tuple[int, str]  # A replication and a method.


def by_method(job: Job) -> list[Job]:
    """Split a job into one for each method.

    TRUTH stays with the first, since a resumed run may not notice that it alone is missing.
    """
    replication, methods, instance = job
    parts: list[tuple[str, ...]] = [(method,) for method in methods if method != TRUTH] or [()]
    if TRUTH in methods:
        parts[0] += (TRUTH,)
    return [(replication, part, instance) for part in parts]


def calls_of(jobs: list[Job]) -> set[Call]:
    return {(replication, method) for replication, methods, _ in jobs for method in methods}


def only(jobs: list[Job], calls: Collection[Call]) -> list[Job]:
    narrowed = []
    for replication, methods, instance in jobs:
        if kept := tuple(method for method in methods if (replication, method) in calls):
            narrowed.append((replication, kept, instance))
    return narrowed


def without(jobs: list[Job], calls: Collection[Call]) -> list[Job]:
    return only(jobs, calls_of(jobs).difference(calls))


def row_count(jobs: list[Job]) -> int:
    return sum(len(methods) - (TRUTH in methods) for _, methods, _ in jobs)


def failed_rows(jobs: list[Job], columns: Row) -> list[Row]:
    shared = columns | {"status": FAILED, "optimal": False}
    return [
        shared | {"replication": replication, "method": method}
        for replication, method in sorted(calls_of(jobs))
        if method != TRUTH
    ]


@dataclass(frozen=True)
class Batch:
    """Jobs of one cell. It carries all that it needs, since workers share no files."""

    seed: int
    cell: Cell
    methods: dict[str, Definition]
    jobs: list[Job]
    method_params: dict[str, str] = field(default_factory=dict)
    metrics: dict[str, Definition] = field(default_factory=dict)
    settings: CallSettings = field(default_factory=CallSettings)
    fingerprints: dict[str, str] = field(default_factory=dict)  # Of the user's code, by target.
    passed: dict[str, Passed] = field(default_factory=dict)

    def with_jobs(self, jobs: list[Job]) -> "Batch":
        return replace(self, jobs=jobs)

    def table(self, rows: list[Row]) -> pa.Table:
        names = {at: self.cell.instance_name(at) for at, _, _ in self.jobs}
        for row in rows:
            row["instance"] = names[row["replication"]]
            if self.method_params:
                row["method_params"] = self.method_params.get(row["method"], NO_PARAMS)
        shared = self.cell.key._asdict() | {"seed": self.seed, "format_version": FORMAT_VERSION}
        shared["method_params"] = NO_PARAMS
        used = set().union(*rows)
        schema = schema_with(used)
        columns = []
        for name, kind in zip(schema.names, schema.types, strict=True):
            if name in used:
                columns.append(pa.array([row.get(name) for row in rows], kind))
            else:
                columns.append(pa.repeat(pa.scalar(shared.get(name), kind), len(rows)))
        return pa.Table.from_arrays(columns, schema=schema)


class Origin(NamedTuple):
    machine: str
    versions: dict[str, str]  # Of the packages that were imported beside a user's code.


class Finished(NamedTuple):
    table: pa.Table
    seconds: float
    left: list[Job]  # Not done, since the batch took long.
    origin: Origin | None = None

    def narrowed_to(self, jobs: list[Job]) -> "Finished":
        calls = calls_of(jobs)
        made = zip(
            self.table["replication"].to_pylist(), self.table["method"].to_pylist(), strict=True
        )
        is_wanted = pa.array([call in calls for call in made], pa.bool_())
        return self._replace(table=self.table.filter(is_wanted), left=only(self.left, calls))


class LongCall(NamedTuple):
    """Word from a batch that is held up. The driver takes back all but the job that holds it."""

    job: Job
    activity: str
    seconds: float
    rest: Finished
