"""`exact` and `local_search` beside their peers. A capped peer counts at its cap."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import mallowrank as mr
from benchmarks import peers, released
from benchmarks.harness import (
    DATA,
    Line,
    Timed,
    alternate,
    benchmark,
    known_costs,
    listed_rounds,
    no_data,
    timed,
)
from mallowrank.warming import run_job, warm_up_search
from mallowrank_pipeline._regimes import mallows_sample, random_q

Data = mr.Rankings | mr.Pairwise
_NAMES = {
    peers.igraph_exact: "igraph",
    peers.corankco_exact: "corankco",
    peers.highs_baseline: "baseline",
}
_SMALL = mallows_sample(np.random.default_rng(0), 7, 0.0, 3).data


def _ours(instances: list[Data], seconds: float) -> list[Timed]:
    solve = partial(mr.consensus, time_limit=seconds)
    warm = partial(mr.consensus, random_q(np.random.default_rng(0), 16).data)
    return [timed(solve, data, warm=warm) for data in instances]


def _theirs(peer: Callable, instances: list[Data], ours: list[Timed], cap: float) -> list[Timed]:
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
    work: str, instances: list[Data], each: float, *rivals: tuple[Callable, float, float | None]
) -> Line:
    """Each rival is a peer, its cap, and the speed-up aimed for."""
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
        if aim:
            targets.append(f"{aim:g}× {_NAMES[peer]}")
            met &= ratio >= aim
    return Line(work, "; ".join(measured), ", ".join(targets), met)


def _files(part: str) -> list[Data]:
    return [mr.read(path) for path in known_costs(part)]


def _random(n: int, seeds: int) -> list[Data]:
    return [random_q(np.random.default_rng(seed), n).data for seed in range(seeds)]


def _sparse(n: int, games: int, seed: int) -> mr.Pairwise:
    weights = np.zeros((n, n))
    np.add.at(weights, tuple(np.random.default_rng(seed).integers(n, size=(2, games))), 1)
    return mr.Pairwise(weights)


@benchmark()
def near_uniform() -> Iterator[Line]:
    samples = [
        mallows_sample(np.random.default_rng(seed), 50, 0.003, 100).data for seed in range(20)
    ]
    for data in samples:
        data.pairwise()
    rivals = (
        (peers.igraph_exact, 1.5, 100),
        (peers.corankco_exact, 1.5, 100),
        (peers.highs_baseline, 10, 2),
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
    paths = list(known_costs("cleanweb"))
    if not paths:
        yield no_data("PrefLib cleanweb")
        return
    instances = [mr.read(path) for path in paths]
    ours = _ours(instances, 60)
    theirs = _theirs(peers.igraph_exact, instances, ours, 6)
    theirs_solved, ours_there = zip(
        *((a, b) for a, b in zip(theirs, ours, strict=True) if a.value is not None), strict=True
    )
    ratio = _total(theirs_solved) / _total(ours_there)
    unproved = {path.stem for path, run in zip(paths, ours, strict=True) if not run.value.optimal}
    yield Line(
        f"PrefLib cleanweb, {len(paths)} files",
        f"{len(paths) - len(unproved)} proved in {_total(ours):.2f} s; on the "
        f"{len(ours_there)} that igraph solves in 6 s, {_total(ours_there):.3f} s against "
        f"{_total(theirs_solved):.3f} s{_wins(theirs_solved, ours_there)}: {ratio:.1f}×",
        "all but 00015-00000004 proved, 1× igraph",
        unproved <= {"00015-00000004"} and ratio >= 1,
    )
    for path, run in zip(paths, ours, strict=True):
        if path.stem == "00015-00000004":
            yield Line(
                path.stem,
                f"cost {run.value.cost:,.0f}, gap {run.value.gap:.2%} after {run.seconds:.2f} s",
            )


@benchmark(long=True)
def xlolib() -> Iterator[Line]:
    records = known_costs("xLOLIB")
    instances = [mr.read(path) for path in records]
    if records:
        runs = _ours(instances, 10)
        shortfalls = [
            (run.value.cost - record) / (data.matrix.sum() - record)
            for run, record, data in zip(runs, records.values(), instances, strict=True)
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
    (run,) = _ours([data], 10)
    greedy = mr.consensus(data, "css").cost
    best = run.value
    yield Line(
        "Random Q, n = 2000, 10 s",
        f"{best.cost / greedy:.4f} of the cost of css, gap {best.gap:.0%}, "
        f"{run.seconds:.1f} s, {run.mebibytes:.0f} MiB",
        "no worse than css, 11.5 s, 1 GiB",
        best.lower_bound <= best.cost <= greedy and run.seconds <= 11.5 and run.mebibytes < 1024,
    )


@benchmark()
def random_30() -> Iterator[Line]:
    yield _compare("Random Q, n = 30, 20 seeds", _random(30, 20), 60, (peers.highs_baseline, 3, 30))


@benchmark()
def random_40() -> Iterator[Line]:
    yield _compare("Random Q, n = 40, 10 seeds", _random(40, 10), 60)


@benchmark(long=True)
def lolib_p40() -> Iterator[Line]:
    yield _compare("LOLIB p40", _files("p40"), 60, (peers.highs_baseline, 40, 20))


@benchmark()
def lolib_p44_p50() -> Iterator[Line]:
    yield _compare("LOLIB p44", _files("p44"), 60)
    yield _compare("LOLIB p50", _files("p50"), 120)


@benchmark(long=True)
def lolib_real() -> Iterator[Line]:
    for name, part in (("IO", "/IO/"), ("SGB", "SGB"), ("MB, n = 100", "MB/r100")):
        yield _compare(f"LOLIB {name}", _files(part), 60, (peers.highs_baseline, 10, 3))


@benchmark()
def games() -> Iterator[Line]:
    sparse = [_sparse(500, 800, seed) for seed in range(10)]
    yield _compare(
        "800 random games among 500 items, 10 seeds", sparse, 60, (peers.igraph_exact, 10, None)
    )


def _against_release(work: str, instances: list[Data], aim: float, turns: int = 1) -> Line:
    """Each instance's best time in alternating turns, since a shared machine's speed drifts."""
    if not instances:
        return no_data(work)
    with (
        released.solver(instances, None) as today,
        released.solver(instances, released.COMMIT) as release,
    ):
        rounds = [(today(), release()) for _ in range(turns)]
    seconds = np.array(rounds)[..., 0]
    costs = np.array(rounds)[..., 1]
    if not np.allclose(costs, costs[0, 0], rtol=1e-9):
        raise AssertionError(f"{released.COMMIT} proves other costs on {work}")
    ours, theirs = seconds.min(axis=0).sum(axis=1)
    measured = f"{ours:.3g} s; {released.COMMIT} {theirs:.3g} s: {theirs / ours:.2f}×"
    return Line(work, measured, f"{aim:.2g}×", theirs / ours >= aim)


@benchmark()
def release() -> Iterator[Line]:
    def samples(n: int, theta: float) -> list[Data]:
        return [mallows_sample(np.random.default_rng(s), n, theta, 100).data for s in range(20)]

    for work, instances in (
        ("20 calls at n = 8", samples(8, 0.03)),
        ("Near-uniform, n = 50", samples(50, 0.003)),
        ("Random Q, n = 30", _random(30, 20)),
        ("LOLIB IO", _files("/IO/")),
        ("LOLIB SGB and MB", _files("SGB") + _files("MB/r100")),
        ("PrefLib cleanweb", _files("cleanweb")),
    ):
        yield _against_release(work, instances, 1 / 1.1, turns=20)


@benchmark(long=True)
def random_42() -> Iterator[Line]:
    yield _against_release("Random Q, n = 42, 10 seeds", _random(42, 10), 3)


def _on_threads(data: Data, threads: int, seconds: float) -> Timed:
    return timed(partial(mr.consensus, data, time_limit=seconds, threads=threads), cores=threads)


@benchmark(long=True)
def random_50() -> Iterator[Line]:
    instances = _random(50, 5)
    runs = []
    for seed, data in enumerate(instances):
        runs.append(run := _on_threads(data, 2, 300))
        best = run.value
        yield Line(
            f"Random Q, n = 50, seed {seed}",
            f"gap {best.gap:.2%} after {run.seconds:.0f} s and {best.nodes_expanded:,} nodes",
        )
    proved = sum(run.value.optimal for run in runs)
    yield Line(
        "Random Q, n = 50, 5 seeds, two threads",
        f"{proved} proved, in {', '.join(f'{run.seconds:.0f}' for run in runs)} s",
        "each proved in 300 s",
        proved == len(runs),
    )


@benchmark(long=True)
def two_threads() -> Iterator[Line]:
    data = _random(50, 5)[4]  # The quickest of the five that one thread needs over 30 s for.
    one, two, each = alternate(*(partial(_on_threads, data, threads, 590) for threads in (1, 2)))
    yield Line(
        "Random Q, n = 50, seed 4, on one thread and on two",
        f"{one:.0f} s and {two:.0f} s: {one / two:.2f}× ({listed_rounds(each)})",
        "1.7×",
        one / two >= 1.7,
    )


@benchmark(long=True)
def pace() -> Iterator[Line]:
    paths = sorted((DATA / "pace").glob("*.lolib"))
    if not paths:
        yield no_data("PACE 2024")
    for path in paths:
        run = _on_threads(mr.read(path), 2, 300)
        best = run.value
        yield Line(
            f"PACE 2024, {path.stem}, two threads",
            f"cost {best.cost:,.0f}, bound {best.lower_bound:,.0f} after {run.seconds:.1f} s",
        )


def warm_up() -> None:
    run_job("the basic routines")
    warm_up_search(proofs=True, sparse=True)
