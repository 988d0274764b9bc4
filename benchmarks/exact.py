"""`exact` and `local_search` beside their peers. A capped peer counts at its cap."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

import mallowrank as mr
from benchmarks import peers
from benchmarks.harness import (
    DATA,
    Line,
    Timed,
    alternate,
    benchmark,
    known_costs,
    listed_rounds,
    no_data,
    solved,
    timed,
)
from mallowrank.warming import run_job, warm_up_search
from mallowrank_pipeline._regimes import mallows_sample, random_q

Data = mr.Rankings | mr.Pairwise
Instances = dict[Data, float]  # With the best known cost of each, or infinity.
_NAMES = {
    peers.igraph_exact: "igraph",
    peers.corankco_exact: "corankco",
    peers.highs_baseline: "baseline",
}
_SMALL = mallows_sample(np.random.default_rng(0), 7, 0.0, 3).data


def _ours(instances: Instances, seconds: float) -> list[Timed]:
    warm = partial(mr.consensus, random_q(np.random.default_rng(0), 16).data)
    return [solved(data, seconds, known_cost, warm=warm) for data, known_cost in instances.items()]


def _theirs(peer: Callable, instances: Instances, ours: list[Timed], cap: float) -> list[Timed]:
    runs = [timed(peer, data, cap=cap, warm=partial(peer, _SMALL)) for data in instances]
    for run, own in zip(runs, ours, strict=True):
        if (
            run.value is not None
            and own.value.optimal
            and not np.isclose(run.value, own.value.cost, rtol=1e-7)
        ):
            raise AssertionError(f"{_NAMES[peer]} finds {run.value}, and exact {own.value.cost}")
    return runs


def _total(runs: list[Timed]) -> float:
    return sum(run.seconds for run in runs)


def _wins(theirs: list[Timed], ours: list[Timed]) -> str:
    won = [
        (b.seconds - a.seconds) for a, b in zip(theirs, ours, strict=True) if a.seconds < b.seconds
    ]
    return f", peer faster on {len(won)} by up to {1000 * max(won):.1f} ms" if won else ""


def _compare(
    work: str, instances: Instances, each: float, *rivals: tuple[Callable, float, float]
) -> Line:
    """Time our proofs beside each rival, which is a peer, its cap, and the least speed-up."""
    if not instances:
        return no_data(work)
    ours = _ours(instances, each)
    proved = sum(run.value.optimal for run in ours)
    longest = max(run.seconds for run in ours)
    measured = [
        f"{proved} of {len(ours)} proved in {_total(ours):.2f} s, the longest {longest:.2f} s"
    ]
    targets = [f"each proved in {each:g} s"]
    met = proved == len(ours)
    for peer, cap, aim in rivals:
        theirs = _theirs(peer, instances, ours, cap)
        ratio = _total(theirs) / _total(ours)
        capped = sum(run.value is None for run in theirs)
        at_cap = f", {capped} capped at {cap:g} s" if capped else ""
        measured.append(
            f"{_NAMES[peer]} {_total(theirs):.2f} s{at_cap}{_wins(theirs, ours)}: {ratio:,.1f}×"
        )
        targets.append(f"{aim:g}× {_NAMES[peer]}")
        met &= ratio >= aim
    return Line(work, "; ".join(measured), ", ".join(targets), met)


def _files(part: str) -> Instances:
    return {mr.read(path): cost for path, cost in known_costs(part).items()}


def _unknown(instances: Iterable[Data]) -> Instances:
    return dict.fromkeys(instances, np.inf)


def _random(n: int, seeds: int) -> Instances:
    return _unknown(random_q(np.random.default_rng(seed), n).data for seed in range(seeds))


def _sparse(n: int, games: int, seed: int) -> mr.Pairwise:
    weights = np.zeros((n, n))
    np.add.at(weights, tuple(np.random.default_rng(seed).integers(n, size=(2, games))), 1)
    return mr.Pairwise(weights)


@benchmark()
def near_uniform() -> Iterator[Line]:
    samples = _unknown(
        mallows_sample(np.random.default_rng(seed), 50, 0.003, 100).data for seed in range(20)
    )
    for data in samples:
        data.pairwise()
    rivals = (
        (peers.igraph_exact, 1.5, 100),
        (peers.corankco_exact, 1.5, 100),
        (peers.highs_baseline, 10, 25),
    )
    yield _compare("Near-uniform, N = 100, n = 50, 20 seeds", samples, 60, *rivals)
    optima = np.array([mr.consensus(data).cost for data in samples])
    peers.bioconsert(_SMALL)
    local = [timed(lambda data=data: mr.consensus(data, "local_search").cost) for data in samples]
    bio = [timed(peers.bioconsert, data) for data in samples]
    parts = (
        f"{name} finds {sum(optima == [run.value for run in runs])} optima in {_total(runs):.2f} s"
        for name, runs in (("local_search", local), ("BioConsert", bio))
    )
    yield Line("The same, heuristics", "; ".join(parts))


@benchmark()
def cleanweb() -> Iterator[Line]:
    instances = _files("cleanweb")
    if not instances:
        yield no_data("PrefLib cleanweb")
        return
    ours = _ours(instances, 60)
    theirs = _theirs(peers.igraph_exact, instances, ours, 6)
    theirs_solved, ours_there = zip(
        *((a, b) for a, b in zip(theirs, ours, strict=True) if a.value is not None), strict=True
    )
    ratio = _total(theirs_solved) / _total(ours_there)
    proved = sum(run.value.optimal for run in ours)
    yield Line(
        f"PrefLib cleanweb, {len(ours)} files",
        f"{proved} proved in {_total(ours):.2f} s; on the "
        f"{len(ours_there)} that igraph solves in 6 s, {_total(ours_there):.3f} s against "
        f"{_total(theirs_solved):.3f} s{_wins(theirs_solved, ours_there)}: {ratio:.1f}×",
        "all proved, 1× igraph",
        proved == len(ours) and ratio >= 1,
    )


@benchmark(long=True)
def xlolib() -> Iterator[Line]:
    if instances := _files("xLOLIB"):
        runs = _ours(instances, 10)
        shortfalls = [
            (run.value.cost - record) / (data.matrix.sum() - record)
            for run, (data, record) in zip(runs, instances.items(), strict=True)
        ]
        yield Line(
            "xLOLIB, n = 150 and 250, 10 s each",
            f"{np.mean(shortfalls):.3%} worse than the published objective on average, "
            f"{max(shortfalls):.3%} at worst",
            "0.15% on average",
            np.mean(shortfalls) <= 0.0015,
        )


@benchmark()
def huge() -> Iterator[Line]:
    (data,) = _random(2000, 1)
    (run,) = _ours({data: np.inf}, 10)
    greedy = mr.consensus(data, "css").cost
    best = run.value
    yield Line(
        "Random Q, n = 2000, 10 s",
        f"{best.cost / greedy:.4f} of the cost of css, gap {best.gap:.0%}, "
        f"{run.seconds:.1f} s, {run.mebibytes:.0f} MiB",
        "no worse than css, 12 s, 1 GiB",
        best.cost <= greedy and run.seconds <= 12 and run.mebibytes < 1024,
    )


@benchmark()
def random_30() -> Iterator[Line]:
    yield _compare("Random Q, n = 30, 20 seeds", _random(30, 20), 60, (peers.highs_baseline, 3, 60))


@benchmark()
def random_40() -> Iterator[Line]:
    yield _compare("Random Q, n = 40, 10 seeds", _random(40, 10), 60)


@benchmark(long=True)
def lolib_p40() -> Iterator[Line]:
    yield _compare("LOLIB p40", _files("p40"), 60, (peers.highs_baseline, 40, 100))


@benchmark()
def lolib_p44_p50() -> Iterator[Line]:
    yield _compare("LOLIB p44", _files("p44"), 60)
    yield _compare("LOLIB p50", _files("p50"), 120)


@benchmark(long=True)
def lolib_real() -> Iterator[Line]:
    for name, part in (("IO", "/IO/"), ("SGB", "SGB"), ("MB, n = 100", "MB/r100")):
        yield _compare(f"LOLIB {name}", _files(part), 60, (peers.highs_baseline, 10, 10))


@benchmark()
def games() -> Iterator[Line]:
    sparse = _unknown(_sparse(500, 800, seed) for seed in range(10))
    yield _compare(
        "800 random games among 500 items, 10 seeds", sparse, 60, (peers.igraph_exact, 10, 2)
    )


@benchmark(long=True)
def random_50() -> Iterator[Line]:
    instances = _random(50, 5)
    runs = []
    for seed, data in enumerate(instances):
        runs.append(run := solved(data, 400, threads=2))
        best = run.value
        yield Line(
            f"Random Q, n = 50, seed {seed}",
            f"gap {best.gap:.2%} after {run.seconds:.0f} s and {best.nodes_expanded:,} nodes",
        )
    proved = sum(run.value.optimal for run in runs)
    yield Line(
        "Random Q, n = 50, 5 seeds, two threads",
        f"{proved} proved, in {', '.join(f'{run.seconds:.0f}' for run in runs)} s",
        "each proved in 400 s",
        proved == len(runs),
    )


@benchmark(long=True)
def two_threads() -> Iterator[Line]:
    data = list(_random(50, 5))[4]  # The quickest of the five that one thread needs over 30 s for.
    one, two, each = alternate(*(partial(solved, data, 590, threads=n) for n in (1, 2)))
    yield Line(
        "Random Q, n = 50, seed 4, on one thread and on two",
        f"{one:.0f} s and {two:.0f} s: {one / two:.2f}× ({listed_rounds(each)})",
        "1.4×",
        one / two >= 1.4,
    )


@benchmark(long=True)
def pace() -> Iterator[Line]:
    if not (DATA / "pace").exists():
        yield no_data("PACE 2024")
        return
    for number, optimum in ((68, 107_438), (69, 116_996), (92, 123_180)):
        run = solved(mr.read(DATA / f"pace/exact-{number}.lolib"), 300, optimum, threads=2)
        best = run.value
        yield Line(
            f"PACE 2024, instance {number}, two threads",
            f"cost {best.cost:,.0f}, bound {best.lower_bound:,.0f} after {run.seconds:.1f} s",
            "proved in 300 s",
            best.optimal,
        )


def warm_up() -> None:
    run_job("the basic routines")
    warm_up_search(proofs=True, sparse=True)
