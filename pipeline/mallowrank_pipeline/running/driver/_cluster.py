"""Getting a Dask cluster: on this machine, one that we start, or one that is up.

The work itself is done in sandboxes. So the local cluster needs no processes of its own: its one
worker lives in the driver, with a thread for each sandbox.
"""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import Any

import dask
from distributed import Client, LocalCluster, SpecCluster, Status

from mallowrank import InputError
from mallowrank._bridge import usable_cores
from mallowrank_pipeline._definitions import Definition
from mallowrank_pipeline._interrupts import interruptible
from mallowrank_pipeline._targets import locate

_CONNECT_SECONDS = 15
_LOOPBACK = "127.0.0.1"
_CLIENT_SETTINGS = {
    # Dask would keep its last thousand messages, and each holds a whole batch.
    "distributed.admin.low-level-log-length": 0,
    "distributed.admin.large-graph-warning-threshold": "1PB",  # Data travels with the tasks.
}
_LOCAL_SETTINGS = {
    "distributed.scheduler.worker-ttl": None,  # A machine that was asleep has not lost its worker.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
}


@contextmanager
def connected(
    workers: int | None, threads: int, scheduler: str | None, cluster: Definition
) -> Iterator[Any]:
    """A client of the cluster that the config asks for. One that we start is closed afterwards."""
    with dask.config.set(_CLIENT_SETTINGS), ExitStack() as stack:
        if scheduler:
            client = _connect(scheduler)
        elif cluster:
            client = Client(_start_cluster(cluster, workers, stack), set_as_default=False)
        else:
            stack.enter_context(dask.config.set(_LOCAL_SETTINGS))
            local = stack.enter_context(_local_cluster(workers, threads))
            client = Client(local, set_as_default=False)
        yield stack.enter_context(client)


def _connect(scheduler: str) -> Any:
    try:
        with interruptible():
            return Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from None


def _start_cluster(definition: Definition, workers: int | None, stack: ExitStack) -> Any:
    if "_target_" not in definition:
        raise InputError("cluster.OPTION= needs a cluster class: add cluster=slurm, for example")
    if definition["_target_"].startswith("dask_jobqueue") and not find_spec("dask_jobqueue"):
        raise InputError("this cluster needs dask-jobqueue: pip install 'mallowrank[slurm]'")
    options = {name: value for name, value in definition.items() if name != "_target_"}
    try:
        with interruptible():
            kind = locate(definition["_target_"])
        cluster = stack.enter_context(kind(**options))
        if workers:
            _scale(cluster, workers)
    except Exception as error:  # Each class has errors of its own.
        raise InputError(f"cannot start the cluster {definition['_target_']}: {error}") from None
    return cluster


def _scale(cluster: Any, workers: int) -> None:
    """Ask a cluster for workers, and raise the error if their jobs are refused.

    Dask submits the jobs in the background, where a refusal would only be logged.
    """

    async def submitted() -> None:
        await cluster
        jobs = list(cluster.workers.values())
        try:
            for job in jobs:
                await job  # One that was refused is tried again, and now the error is raised.
        finally:
            for job in jobs:
                if job.status == Status.created:  # Dask cannot close a cluster with such a job.
                    job.status = Status.failed

    level = logging.root.manager.disable
    logging.disable()  # It stays off after an error, whose echoes would bury our own message.
    cluster.scale(workers)
    if isinstance(cluster, SpecCluster):
        cluster.sync(submitted)
    logging.disable(level)


def _local_cluster(workers: int | None, threads: int) -> Any:
    return LocalCluster(
        n_workers=1,
        threads_per_worker=workers or max(usable_cores() // threads, 1),
        processes=False,
        protocol="tcp://",
        host=_LOOPBACK,
        # Dask serves HTTP even without a dashboard, by default on every interface.
        dashboard_address=f"{_LOOPBACK}:0",
        worker_dashboard_address=f"{_LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
        silence_logs=logging.CRITICAL,
    )
