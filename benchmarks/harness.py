"""Timing on one core, with a cap, in a process of its own. Needs Linux."""

import csv
import math
import multiprocessing
import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import mallowrank as mr
from mallowrank.base._types import Floats
from mallowrank.data._rankings import as_pairwise

DATA = Path(os.environ.get("MALLOWRANK_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
EXAMPLES = Path(__file__).parents[1] / "examples"
_REPORT_PEAK = """
import atexit, sys
from pkgutil import resolve_name
atexit.register(lambda: print(open("/proc/self/status").read(), file=sys.stderr))
sys.exit(resolve_name(sys.argv.pop(1))())
"""


class Line(NamedTuple):
    work: str
    measured: str
    target: str = ""
    met: bool | None = None


class Timed(NamedTuple):
    value: Any  # None if the cap was reached.
    seconds: float
    mebibytes: float


class Benchmark(NamedTuple):
    name: str  # SUITE.FUNCTION
    measure: Callable[[], Iterator[Line]]
    long: bool  # Takes minutes, so it runs only by name or with --long.


REGISTERED: list[Benchmark] = []


def benchmark(long: bool = False) -> Callable[[Callable[[], Iterator[Line]]], Any]:
    def register(measure: Callable[[], Iterator[Line]]) -> Callable[[], Iterator[Line]]:
        suite = measure.__module__.rpartition(".")[2]
        REGISTERED.append(Benchmark(f"{suite}.{measure.__name__}", measure, long))
        return measure

    return register


def no_data(work: str) -> Line:
    return Line(work, "skipped: point MALLOWRANK_TEST_DATA at the real data")


def known_costs(part: str) -> dict[Path, float]:
    """The files whose path holds `part`, with their best known costs."""
    if not (DATA / "kemeny.tsv").exists():
        return {}
    with (DATA / "kemeny.tsv").open() as file:
        rows = csv.DictReader(file, delimiter="\t")
        return {DATA / row["file"]: float(row["cost"]) for row in rows if part in row["file"]}


def _peak(status: str) -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[-1]) / 1024


def timed(
    function: Callable[..., Any],
    *arguments: Any,
    cap: float = 600,
    warm: Callable[[], Any] | None = None,
    cores: int = 1,
) -> Timed:
    """Time a call in a fork, which inherits loaded kernels. `warm` runs there first, untimed."""
    receiver, sender = multiprocessing.Pipe(duplex=False)

    def child() -> None:
        os.setsid()  # So that the cap also ends any solver program that a peer starts.
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
        if warm:
            warm()
        sender.send(None)
        started = time.perf_counter()
        value = function(*arguments)
        seconds = time.perf_counter() - started
        sender.send(Timed(value, seconds, _peak(Path("/proc/self/status").read_text())))

    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    sender.close()
    receiver.recv()
    try:
        return receiver.recv() if receiver.poll(cap) else Timed(None, cap, 0.0)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.join()


def solved(
    data: mr.Rankings | mr.Pairwise,
    seconds: float,
    known_cost: float = math.inf,
    threads: int = 1,
    warm: Callable[[], Any] | None = None,
) -> Timed:
    """Time `consensus`, and raise if its result is wrong. Some order has the `known_cost`."""
    solve = partial(mr.consensus, data, time_limit=seconds, threads=threads)
    run = timed(solve, warm=warm, cores=threads)
    best = run.value
    cost = timed(lambda: as_pairwise(data).cost(best.order)).value  # Leaves `data` uncounted.
    most = min(cost, known_cost) * (1 + 1e-9)
    if not math.isclose(best.cost, cost) or best.lower_bound > most:
        raise AssertionError(
            f"cost {best.cost} and bound {best.lower_bound}, but {most} is reached"
        )
    if best.optimal and cost > most:
        raise AssertionError(f"the cost {cost} is called optimal, but {known_cost} is known")
    return run


def command(
    entry_point: str, *arguments: object, cwd: Path | None = None, **variables: str
) -> Timed:
    """Time a whole process, from its start to its exit, and find its own peak memory."""
    started = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", _REPORT_PEAK, entry_point, *map(str, arguments)],
        capture_output=True,
        text=True,
        cwd=cwd,
        env=os.environ | variables,
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return Timed(done.stdout, time.perf_counter() - started, _peak(done.stderr))


def alternate(
    first: Callable[[], Timed], second: Callable[[], Timed]
) -> tuple[float, float, Floats]:
    """Mean seconds of each, and each round's ratio. A shared machine's speed drifts."""
    firsts, seconds = np.transpose([(first().seconds, second().seconds) for _ in range(3)])
    return float(firsts.mean()), float(seconds.mean()), firsts / seconds


def listed_rounds(ratios: Floats) -> str:
    return "rounds: " + ", ".join(f"{ratio:.2f}" for ratio in ratios)
