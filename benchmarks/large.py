"""Inputs that are too large to prove: how good the order is, and how small the gap."""

import csv
import subprocess
import sys
from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array

import mallowrank as mr
from benchmarks.harness import DATA, Line, Timed, benchmark, no_data, solved
from benchmarks.sparse import noisy_games
from mallowrank.data._rankings import as_pairwise
from mallowrank.warming import warm_up_search
from mallowrank_pipeline._regimes import random_q
from tests.oracles import crossings


def warm_up() -> None:
    warm_up_search(proofs=True, sparse=True)


def _figures(run: Timed) -> str:
    best = run.value
    return (
        f"cost {best.cost:,.0f}, bound {best.lower_bound:,.0f}, gap {best.gap:.2%}, "
        f"{run.seconds:.1f} s, {run.mebibytes:,.0f} MiB"
    )


def _pairwise(name: str) -> mr.Pairwise:
    return as_pairwise(mr.read(DATA / name))


def long_graph(span: int, noise: float, is_uneven: bool) -> tuple[mr.Pairwise, float]:
    """50,000 items, short arcs of which the share `noise` points back, and 200 long arcs back."""
    rng = np.random.default_rng(0)
    size = 50_000
    firsts = rng.integers(size - span, size=5 * size)
    short = np.array([firsts, firsts + rng.integers(1, span + 1, len(firsts))])
    short = np.where(rng.random(len(firsts)) < noise, short[::-1], short)
    tails, heads = np.hstack([short, np.sort(rng.choice(size, (2, 200), False), axis=0)[::-1]])
    weights = np.ceil(rng.lognormal(1.5, 1, len(tails))) if is_uneven else np.ones(len(tails))
    names = rng.permutation(size)
    matrix = coo_array((weights, (names[tails], names[heads])), shape=(size, size))
    return mr.Pairwise(matrix.tocsr()), float(weights[tails > heads].sum())


@benchmark(long=True)
def long_graphs() -> Iterator[Line]:
    for span, noise, is_uneven in (
        (20, 0, False),
        (20, 0, True),
        (200, 0, False),
        (20, 0.02, False),
    ):
        data, planted = long_graph(span, noise, is_uneven)
        run = solved(data, 10, planted)
        least = 70 if span == 20 else 0
        yield Line(
            f"Long graph, span {span}, noise {noise}, {'uneven' if is_uneven else 'unit'} weights",
            _figures(run),
            f"at most the planted {planted:,.0f}" + (f"; bound {least}" if least else ""),
            run.value.cost <= planted and run.value.lower_bound >= least,
        )


@benchmark(long=True)
def simulated() -> Iterator[Line]:
    games = mr.Pairwise.from_pairs(*noisy_games(10**5))
    noise = random_q(np.random.default_rng(0), 2000).data
    for work, data, seconds, gap in (
        ("10⁶ random games", games, 15, 0.8),
        ("Random Q, n = 2000", noise, 10, 0.12),
    ):
        run = solved(data, seconds)
        yield Line(f"{work}, {seconds} s", _figures(run), f"gap {gap:.0%}", run.value.gap <= gap)


def _floors(work: str, run: Timed, cost: float, gap: float) -> Line:
    is_met = run.value.cost <= cost and run.value.gap <= gap
    return Line(work, _figures(run), f"cost {cost:,}, gap {gap:.0%}", is_met)


@benchmark()
def lists() -> Iterator[Line]:
    if not (DATA / "lists").exists():
        yield no_data("A few long, partial lists")
        return
    for number, seconds, cost, gap in (
        (30, 3, 51_400, 0.06),
        (45, 3, 21_700, 0.06),
        (59, 3, 37_000, 0.08),
        (61, 3, 74_200, 0.08),
        (65, 3, 20_800, 0.08),
        (73, 3, 30_500, 0.1),
        (45, 30, 21_600, 0.02),
    ):
        run = solved(_pairwise(f"lists/00011-{number:08}.soi.gz"), seconds)
        yield _floors(f"Four search engines' lists, file {number}, {seconds} s", run, cost, gap)


@benchmark()
def dense_bound() -> Iterator[Line]:
    if not (DATA / "large").exists():
        yield no_data("The bound on 750 dense items")
        return
    run = solved(_pairwise("large/be75eec_750.lolib.gz"), 3, known_cost=26_932_821)
    yield _floors("be75eec_750, 3 s", run, 27_300_000, 0.25)


def _provable() -> Iterator[tuple[str, mr.Pairwise]]:
    for size in (1000, 1600):
        matrix = crossings(np.random.default_rng(0), size, 60)
        yield f"Crossings, {size:,} items", mr.Pairwise(matrix)
    yield "Mallows, 700 items", mr.Mallows(range(700), 0.05).sample(25, rng=0).pairwise()
    yield "Random Q, 40 items", random_q(np.random.default_rng(0), 40).data
    if (DATA / "large").exists():
        yield "PACE 2024, instance 66", _pairwise("large/pace-66.lolib.gz")
        yield "PACE 2024, instance 68", _pairwise("pace/exact-68.lolib")


@benchmark()
def proofs_under_limits() -> Iterator[Line]:
    for work, data in _provable():
        # The machine's speed drifts between two runs, so one success in three rounds will do.
        for _ in range(3):
            free = solved(data, 300)
            limited = solved(data, 2 * free.seconds, free.value.cost)
            if limited.value.optimal:
                break
        yield Line(
            f"{work}, with twice the time of its proof",
            f"{free.seconds:.2f} s with time to spare, and then {limited.seconds:.2f} s",
            "proved",
            limited.value.optimal,
        )


_QUICK = """
import resource, time
import numpy as np
import mallowrank as mr
mr.consensus(mr.Pairwise(np.eye(7, k=-1)), "fv")
data = mr.Pairwise(np.random.default_rng(0).random((10_000, 10_000), dtype=np.float32))
before = int(open("/proc/self/statm").read().split()[1]) * resource.getpagesize()
open("/proc/self/clear_refs", "w").write("5")  # This resets the peak.
started = time.perf_counter()
mr.consensus(data, "fv")
peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024
print(time.perf_counter() - started, max(peak - before, 0) / 2**20)
"""


@benchmark()
def quick_method() -> Iterator[Line]:
    seconds, mebibytes = map(float, subprocess.check_output([sys.executable, "-c", _QUICK]).split())
    yield Line(
        "The first `fv` on 10,000 items",
        f"{seconds:.2f} s, {mebibytes:,.0f} MiB more",
        "1.5 s, 100 MiB",
        seconds <= 1.5 and mebibytes <= 100,
    )


@benchmark(long=True)
def real() -> Iterator[Line]:
    if not (DATA / "large").exists():
        yield no_data("Large real instances")
        return
    for work, name, gap in (
        ("5,904 board games", "large/00041-00000001.soi.gz", 0.07),
        ("2,987 songs", "large/00047-00000355.soi.gz", 0.09),
        ("Tennis, 1991 to 2024", "sparse/tennis-1991-2024.parquet", 0.22),
    ):
        run = solved(data := _pairwise(name), 10)
        yield Line(f"{work}, 10 s", _figures(run), f"gap {gap:.1%}", run.value.gap <= gap)
        if "board" in work:
            excess = (quick := solved(data, 3)).value.cost / run.value.cost - 1
            measured = f"{excess:.3%} costlier, in {quick.seconds:.1f} s"
            yield Line(f"{work}, 3 s", measured, "within 0.5%", excess <= 0.005)
    with (DATA / "large/expected.tsv").open(encoding="utf-8") as file:
        records = [row for row in csv.DictReader(file, delimiter="\t") if row["record_cost"]]
    for row in records:
        run = solved(_pairwise(f"large/{row['file']}"), 10, float(row["record_cost"]))
        most = 0.004
        shortfall = (run.value.cost - float(row["record_cost"])) / float(row["record_objective"])
        yield Line(
            f"{row['file'].partition('.')[0]}, 10 s",
            f"{shortfall:.2%} worse than the record; {_figures(run)}",
            f"at most {most:.2%} worse",
            shortfall <= most,
        )
