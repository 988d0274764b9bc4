"""Running batches: in this process, on a local Dask cluster, or on one that is already up."""

import logging
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

import pyarrow
from threadpoolctl import threadpool_limits

from mallowrank import InputError
from mallowrank._cores import usable_cores
from mallowrank._process import collect_garbage_rarely
from mallowrank_pipeline.running._batch import Batch, Finished
from mallowrank_pipeline.running._interrupts import interruptible, stop_if_interrupted
from mallowrank_pipeline.running._launch import ENVIRONMENT, start_fork_server
from mallowrank_pipeline.running._queue import WorkQueue
from mallowrank_pipeline.running._work import fail_batch, run_batch

# None is a heartbeat: nothing has finished, but the driver may want to save or redraw.
Results = Iterator[tuple[Batch, Finished] | None]
Runner = Callable[[WorkQueue], Results]

_HEARTBEAT_SECONDS = 0.25
_BATCHES_PER_THREAD = 2  # One running, and one waiting so that the worker never idles.
_LOOPBACK = "127.0.0.1"
_CLIENT_SETTINGS = {
    # Dask would keep its last thousand messages, and each holds a whole batch.
    "distributed.admin.low-level-log-length": 0,
    "distributed.admin.large-graph-warning-threshold": "1PB",  # Data travels with the tasks.
}
_LOCAL_SETTINGS = {
    "distributed.scheduler.allowed-failures": 1,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
    **{f"distributed.nanny.pre-spawn-environ.{name}": value for name, value in ENVIRONMENT.items()},
}


class ClusterError(RuntimeError):
    """The cluster went away, or its workers cannot run this package."""


@contextmanager
def open_runner(workers: int | None, scheduler: str | None) -> Iterator[Runner]:
    if workers == 0:
        yield _run_in_process
        return
    import dask
    from distributed import Client

    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_CLIENT_SETTINGS))
        if scheduler:
            try:
                with interruptible():
                    client = Client(scheduler, timeout=15, set_as_default=False)
                stack.enter_context(client)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"cannot reach the Dask scheduler at {scheduler}: {error}"
                ) from None
        else:
            method = "forkserver" if start_fork_server() else "spawn"
            settings = _LOCAL_SETTINGS | {"distributed.worker.multiprocessing-method": method}
            stack.enter_context(dask.config.set(settings))
            cluster = stack.enter_context(_local_cluster(workers))
            client = stack.enter_context(Client(cluster, set_as_default=False))
            client.run(_set_up_worker)
        yield lambda queue: _run_on_dask(client, queue)


def _local_cluster(workers: int | None) -> Any:
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=workers or usable_cores(),
        threads_per_worker=1,
        processes=True,
        host=_LOOPBACK,
        # Dask serves HTTP even without a dashboard, by default on every interface.
        dashboard_address=f"{_LOOPBACK}:0",
        worker_dashboard_address=f"{_LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,  # The solvers keep their own limit.
        silence_logs=logging.CRITICAL,
    )


def _set_up_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the driver to handle.
    collect_garbage_rarely()


def _run_in_process(queue: WorkQueue) -> Results:
    while batch := queue.take():
        with interruptible():
            finished = run_batch(batch)
        yield batch, finished
        yield None


def _run_on_worker(batch: Batch) -> Finished:
    batch.prepared_methods()  # Imports the methods, and so their libraries.
    _keep_to_one_thread(threading.get_ident(), len(sys.modules))
    return run_batch(batch)


@cache
def _keep_to_one_thread(_thread: int, _modules_loaded: int) -> None:
    """Finding the libraries takes milliseconds, so it is repeated only after an import."""
    pyarrow.set_cpu_count(1)
    threadpool_limits(1)


def _run_on_dask(client: Any, queue: WorkQueue) -> Results:
    from concurrent.futures import CancelledError
    from queue import Empty, SimpleQueue

    from distributed import KilledWorker

    running: dict[Any, Batch] = {}
    ended: SimpleQueue[Any] = SimpleQueue()
    # A dying worker takes its waiting batches with it. Run alone, the guilty one stands out.
    suspects: deque[Batch] = deque()
    alone: Batch | None = None
    capacity = 0

    def submit(batch: Batch) -> None:
        future = client.submit(_run_on_worker, batch, pure=False)
        running[future] = batch
        future.add_done_callback(ended.put)

    try:
        while True:
            stop_if_interrupted()
            if suspects and not running:
                submit(alone := suspects.popleft())
            if len(running) <= capacity // 2 or not capacity:
                capacity = _BATCHES_PER_THREAD * max(sum(client.nthreads().values()), 1)
            while not (suspects or alone) and len(running) < capacity and (batch := queue.take()):
                submit(batch)
            if not running:
                return
            try:
                future = ended.get(timeout=_HEARTBEAT_SECONDS)
            except Empty:
                capacity = 0  # Workers may have joined.
                yield None
                continue
            batch, was_alone, alone = running.pop(future), alone is not None, None
            try:
                yield batch, future.result()
            except KilledWorker:
                parts = batch.split()
                if was_alone and not parts:
                    yield batch, fail_batch(batch, "the worker's process died each time")
                else:
                    suspects.extend(parts or [batch])
    except (CancelledError, OSError) as error:
        raise ClusterError(f"the connection to the cluster was lost ({error})") from None
    except Exception as error:  # Failures of methods are rows, so this is the workers' set-up.
        raise ClusterError(f"a worker could not run its task: {error}") from None
