"""The driver's account of the batches that are out, and of what comes back from them."""

import itertools
import math
import time
from collections.abc import Callable
from typing import NamedTuple

from mallowrank._bridge import tell
from mallowrank_pipeline.running._batch import Batch, Finished, LongCall, Origin, calls_of, without
from mallowrank_pipeline.running._errors import ClusterError
from mallowrank_pipeline.running.driver._queue import WorkQueue
from mallowrank_pipeline.storage._provenance import provenance
from mallowrank_pipeline.storage._store import RunFolder

_NO_WORKERS = -1  # In place of a ticket.


class Wait(NamedTuple):
    """What the run is waiting for, such as a call that runs long."""

    name: str
    started: float


class Ledger:
    """Keeps track of the batches that are out, and saves the rows that come back.

    Each batch goes out under a ticket. `show` is called with what the run waits for.
    """

    def __init__(
        self, queue: WorkQueue, folder: RunFolder, show: Callable[[list[Wait]], None]
    ) -> None:
        self._queue = queue
        self._folder = folder
        self._show = show
        self._tickets = itertools.count()
        self._first_abandoned_at = math.inf  # Counted in tickets.
        self.batches: dict[int, Batch] = {}
        self._waits: dict[int, Wait] = {}
        self._machines: set[str] = set()
        self._versions: dict[str, str] = {}

    def issue(self) -> int | None:
        """The ticket of a new batch, or None if no job is waiting."""
        if batch := self._queue.take():
            ticket = next(self._tickets)
            self.batches[ticket] = batch
            return ticket
        return None

    def is_waiting(self, ticket: int) -> bool:
        return ticket in self._waits

    def hear(self, ticket: int, long_call: LongCall) -> None:
        """Take word of a long call: save its batch's finished rows, and take back the other jobs.

        The ticket then stands for the long call alone. Word that comes after the batch's end, or
        twice, is ignored.
        """
        if ticket not in self.batches or self.is_waiting(ticket):
            return
        batch = self.batches[ticket]
        others = without(batch.jobs, calls_of([long_call.job]))
        self.batches[ticket] = batch.with_jobs([long_call.job])
        name = f"{long_call.activity} at {batch.cell.key} replication={long_call.job[0]}"
        self._waits[ticket] = Wait(name, time.monotonic() - long_call.seconds)
        self._take_in(batch.with_jobs(others), long_call.rest)

    def settle(self, ticket: int, finished: Finished) -> None:
        batch = self.batches.pop(ticket)
        if self._waits.pop(ticket, None):
            finished = finished.narrowed_to(batch.jobs)
        self._take_in(batch, finished)
        self._show(list(self._waits.values()))

    def lose(self, ticket: int, cause: str) -> None:
        """Take back a batch whose worker was lost. Its rows are missing, and no method's fault."""
        self._waits.pop(ticket, None)
        if self._queue.take_back(self.batches.pop(ticket)):
            return
        # One bad call can take all batches that are out down with it. Only the same fate for a
        # batch that was sent afterwards shows that the cluster is at fault.
        if not self._machines and ticket > self._first_abandoned_at:
            raise ClusterError(f"a worker could not run its task: {cause}")
        self._first_abandoned_at = min(self._first_abandoned_at, next(self._tickets))
        tell(f"A job is left undone, since it was lost again and again: {cause}.")

    def note_workers(self, are_present: bool) -> None:
        if are_present:
            self._waits.pop(_NO_WORKERS, None)
        else:
            self._waits.setdefault(_NO_WORKERS, Wait("the cluster has no worker", time.monotonic()))

    def tick(self) -> None:
        """Save and show the progress, when nothing has come back for a while."""
        self._folder.save()
        self._show(list(self._waits.values()))

    def _take_in(self, batch: Batch, finished: Finished) -> None:
        self._queue.record(batch, finished)
        if len(finished.table):
            self._folder.add(finished.table)
        if finished.origin:
            self._note(finished.origin)

    def _note(self, origin: Origin) -> None:
        if origin.machine in self._machines and origin.versions.keys() <= self._versions.keys():
            return
        self._machines.add(origin.machine)
        self._versions |= origin.versions
        self._folder.record_provenance(provenance(self._queue.plan, self._machines, self._versions))
