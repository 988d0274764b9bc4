"""`mallowrank-experiments` as a whole process, start-up and summary included."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import mallowrank as mr
from benchmarks.harness import Line, Timed, command, timed
from mallowrank_pipeline._scoring import score

_SMALL_METHODS = ("css", "fv", "exact")
_SMALL = ("regime=near_uniform", "n=8", "theta=0.03", f"methods=[{','.join(_SMALL_METHODS)}]")


def _experiments(*overrides: str) -> Timed:
    with tempfile.TemporaryDirectory() as folder:
        return command(
            "mallowrank_pipeline._command:main", *overrides, "report=false", cwd=Path(folder)
        )


def _bare_loop(replications: int) -> None:
    """The same instances, methods and scoring, with no rows made or kept."""
    for replication in range(replications):
        rng = np.random.default_rng(replication)
        center = rng.permutation(8)
        votes = mr.Mallows(center, 0.03).sample(100, rng=rng)
        weights, true_ranks = votes.pairwise()._weights, center.argsort()
        for order in (center, *(mr.consensus(votes, method).order for method in _SMALL_METHODS)):
            score(weights, np.array(order), true_ranks)


def run() -> Iterator[Line]:
    _experiments(*_SMALL, "replications=10", "workers=0")
    work = ("regime=random_q", "n=30", "methods=[exact,beam,css]", "replications=4000")
    one, two = (_experiments(*work, f"workers={workers}").seconds for workers in (1, 2))
    yield Line(
        "4,000 replications of random Q, n = 30",
        f"one worker {one:.0f} s, two {two:.0f} s: {one / two:.2f}×",
        "1.8×",
        one / two >= 1.8,
    )
    bare = timed(_bare_loop, 100_000, warm=lambda: _bare_loop(20)).seconds
    tenth, whole = (
        _experiments(*_SMALL, f"replications={count}", "workers=2") for count in (10**4, 10**5)
    )
    overhead = whole.seconds / (bare / 2)
    yield Line(
        "100,000 small replications, two workers",
        f"{whole.seconds:.0f} s; a bare loop on one core {bare:.0f} s: {overhead:.2f}× its half",
        "1.25×",
        overhead <= 1.25,
    )
    yield Line(
        "The driver's peak memory",
        f"{tenth.mebibytes:.0f} MiB at 40,000 rows, {whole.mebibytes:.0f} MiB at 400,000",
        "within 20%",
        whole.mebibytes <= 1.2 * tenth.mebibytes,
    )
