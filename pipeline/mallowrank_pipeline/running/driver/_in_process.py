"""`workers=0`: the methods run in the driver's main thread, where a debugger can reach them."""

import os
import tempfile
import threading
from contextlib import closing, suppress
from pathlib import Path

import psutil
from threadpoolctl import threadpool_limits

from mallowrank_pipeline._interrupts import interruptible
from mallowrank_pipeline.running.call._calling import Caller
from mallowrank_pipeline.running.call._journal import Journal
from mallowrank_pipeline.running.call._work import run_batch
from mallowrank_pipeline.running.driver._ledger import Ledger
from mallowrank_pipeline.running.sandbox._launcher import thread_environment
from mallowrank_pipeline.running.sandbox._origin import imported_packages, origin_of
from mallowrank_pipeline.running.sandbox._process_tree import (
    adopt_orphans,
    descendants,
    end_descendants,
)

_LOOK_SECONDS = 0.25


def run_in_process(ledger: Ledger, threads: int) -> None:
    driver = psutil.Process()
    callers_programs = descendants(driver)
    with (
        tempfile.TemporaryDirectory(prefix="mallowrank-") as folder,
        closing(Journal(Path(folder))) as journal,
        threadpool_limits(threads),
    ):
        os.environ.update(thread_environment(threads))  # For what the methods load or start.
        turn = threading.Lock()  # To use the ledger.
        is_over = threading.Event()
        watcher = threading.Thread(target=_watch, args=(ledger, journal, turn, is_over))
        watcher.start()
        adopt_orphans(True)
        try:
            _work(ledger, journal, turn)
        except KeyboardInterrupt:
            end_descendants(driver, spared=callers_programs)
            raise
        finally:
            adopt_orphans(False)
            is_over.set()
            watcher.join()


def _work(ledger: Ledger, journal: Journal, turn: threading.Lock) -> None:
    caller = Caller(journal)
    while True:
        with turn:
            journal.clear()
            if (ticket := ledger.issue()) is None:
                return
            batch = ledger.batches[ticket]
        with interruptible():
            finished = run_batch(batch, caller)
        with turn:
            ledger.settle(ticket, finished._replace(origin=origin_of(batch, imported_packages())))
            ledger.tick()


def _watch(
    ledger: Ledger, journal: Journal, turn: threading.Lock, is_over: threading.Event
) -> None:
    """Save the rows that a long call holds up, until the run is over."""
    while not is_over.wait(_LOOK_SECONDS):
        with turn, suppress(OSError):  # The main thread meets a full disk too, and reports it.
            for ticket, batch in list(ledger.batches.items()):
                if not ledger.is_waiting(ticket) and (long_call := journal.long_call(batch)):
                    rest = long_call.rest._replace(origin=origin_of(batch, imported_packages()))
                    ledger.hear(ticket, long_call._replace(rest=rest))
            ledger.tick()
