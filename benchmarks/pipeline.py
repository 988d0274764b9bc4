"""`mallowrank-experiments` as a whole process, start-up and summary included."""

import math
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

import mallowrank as mr
from benchmarks.harness import Line, Timed, alternate, benchmark, command, listed_rounds, timed
from mallowrank.data._access import weights_of
from mallowrank_pipeline.running.call._scoring import score

_SMALL_METHODS = ("css", "fv", "exact")
_SMALL_ROWS = len(_SMALL_METHODS) + 1  # The planted centre has a row too.
_SMALL = ("regime=near_uniform", "n=8", "theta=0.03", f"methods=[{','.join(_SMALL_METHODS)}]")
_HARD = ("regime=random_q", "n=30", "methods=[exact,beam,css]")
_ONE_WORKER_SECONDS = 140  # So that two workers also run for over a minute.
_FLAT = 1.4


def _experiments(*overrides: str, report: bool = False) -> Timed:
    entry_point = "mallowrank_pipeline._command:main"
    with tempfile.TemporaryDirectory() as folder:
        return command(entry_point, *overrides, f"report={report}", cwd=Path(folder))


def _small(replications: int, report: bool = False) -> Timed:
    overrides = (*_SMALL, f"replications={replications}", "workers=2")
    return _experiments(*overrides, report=report)


def _bare_loop(replications: int) -> None:
    """The same instances, methods and scoring, with no rows made or kept."""
    for replication in range(replications):
        rng = np.random.default_rng(replication)
        center = rng.permutation(8)
        votes = mr.Mallows(center, 0.03).sample(100, rng=rng)
        weights = weights_of(votes)
        true_ranks = center.argsort()
        for order in (center, *(mr.consensus(votes, method).order for method in _SMALL_METHODS)):
            score(weights, np.array(order), true_ranks)


@benchmark(long=True)
def scaling() -> Iterator[Line]:
    few, more = (
        _experiments(*_HARD, f"replications={count}", "workers=0").seconds for count in (1, 1001)
    )
    count = 1000 * math.ceil(_ONE_WORKER_SECONDS / (more - few))
    hard = partial(_experiments, *_HARD, f"replications={count}")
    one, two, each = alternate(partial(hard, "workers=1"), partial(hard, "workers=2"))
    yield Line(
        f"{count:,} replications of random Q, n = 30",
        f"one worker {one:.0f} s, two {two:.0f} s: {one / two:.2f}× ({listed_rounds(each)})",
        "1.5×",
        one / two >= 1.5,
    )


@benchmark(long=True)
def overhead() -> Iterator[Line]:
    whole, bare, each = alternate(
        lambda: _small(100_000), lambda: timed(_bare_loop, 100_000, warm=lambda: _bare_loop(20))
    )
    ratio = whole / (bare / 2)
    yield Line(
        "100,000 small replications, two workers",
        f"{whole:.1f} s; a bare loop on one core {bare:.1f} s: {ratio:.2f}× its half "
        f"({listed_rounds(2 * each)})",
        "at most 2.2×",
        ratio <= 2.2,
    )


@benchmark()
def limits() -> Iterator[Line]:
    run = partial(_experiments, *_SMALL, "replications=10000", "workers=2")
    limited, free, each = alternate(partial(run, "time_limit=60", "memory_limit=1"), run)
    yield Line(
        "10,000 small replications under both limits",
        f"{limited:.1f} s; without limits {free:.1f} s: {limited / free:.2f}× "
        f"({listed_rounds(each)})",
        "2×",
        limited <= 2 * free,
    )


def _memory(work: str, *counts: int, report: bool = False) -> Line:
    peaks = {_SMALL_ROWS * count: _small(count, report).mebibytes for count in counts}
    return Line(
        work,
        "; ".join(f"{peak:.0f} MiB at {rows:,} rows" for rows, peak in peaks.items()),
        f"{_FLAT}× for ten times the rows",
        all(after <= _FLAT * before for before, after in pairwise(peaks.values())),
    )


@benchmark(long=True)
def paper() -> Iterator[Line]:
    minutes = _experiments("profile=paper", "workers=2", report=True).seconds / 60
    yield Line("`profile=paper` with its report", f"{minutes:.1f} min", "12 min", minutes <= 12)


@benchmark(long=True)
def memory() -> Iterator[Line]:
    yield _memory("The driver's peak memory", 10**4, 10**5, 10**6)
    yield _memory("The same with the report", 10**4, 10**5, 10**6, report=True)


@benchmark()
def default_run() -> Iterator[Line]:
    seconds = float(np.median([_experiments(report=True).seconds for _ in range(3)]))
    yield Line("The default run with its report", f"{seconds:.1f} s", "50 s", seconds <= 50)


def warm_up() -> None:
    _experiments("n=8", "replications=1", report=True)  # Compiles, and fills the font cache.
