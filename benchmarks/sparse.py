"""Many items and few comparisons, beside igraph's Eades heuristic."""

import csv
import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import mallowrank as mr
from benchmarks import peers
from benchmarks.harness import DATA, Line, Timed, benchmark, command, no_data, solved, timed
from mallowrank.data._access import weights_of
from mallowrank.data._graph import Graph
from mallowrank.solvers._greedy import greedy_on_lists
from mallowrank.warming import warm_up_search


def warm_up() -> None:
    warm_up_search(proofs=True, sparse=True)


def _instances(*kinds: str) -> Iterator[tuple[str, mr.Rankings | mr.Pairwise, float]]:
    path = DATA / "sparse" / "expected.tsv"
    if path.exists():
        for row in csv.DictReader(path.read_text().splitlines(), delimiter="\t"):
            kind = "graph" if "_n_" in row["file"] else row["kind"]
            if kind in kinds:
                file = path.with_name(row["file"])
                yield file.stem, mr.read(file), float(row["cost"])


def _kept(run: Timed, seconds: float) -> bool:
    return run.seconds <= 1.2 * seconds + 1


@benchmark()
def real() -> Iterator[Line]:
    instances = list(_instances("annealing", "published best", "optimal"))
    if not instances:
        yield no_data("Sparse instances")
    kinds = {name: kind for kind in ("annealing", "optimal") for name, _, _ in _instances(kind)}
    for name, data, listed in instances:
        kind = kinds.get(name)
        eades = timed(peers.igraph_eades, data)
        seconds = 5 if kind == "optimal" else 10
        run = solved(data, seconds, listed)
        best = run.value
        target = "at most the listed cost"
        met = best.cost <= listed
        if kind == "optimal":
            target = "proved in 5 s"
            met = met and best.optimal
        elif kind == "annealing":
            target = "within 2%, 1 GiB, the limit kept"
            met = best.cost <= 1.02 * listed and run.mebibytes < 1024 and _kept(run, seconds)
        if name == "tennis-2023":
            target = f"{target}, gap under 35%"
            met = met and best.gap < 0.35
        yield Line(
            f"{name}, {len(data.items):,} items, {seconds} s",
            f"{best.cost:,.0f} ({best.cost / listed - 1:+.2%} on the listed cost), gap "
            f"{best.gap:.1%}, {run.seconds:.2f} s, {run.mebibytes:.0f} MiB; "
            f"Eades {eades.value:,.0f} in {eades.seconds:.2f} s",
            target,
            met,
        )
        if kind == "annealing":
            run = solved(data, 1, listed)
            yield Line(
                f"{name}, 1 s",
                f"{run.value.cost:,.0f} in {run.seconds:.2f} s",
                "cheaper than Eades, the limit kept",
                run.value.cost < eades.value and _kept(run, 1),
            )


@benchmark()
def graphs() -> Iterator[Line]:
    work = "De Bruijn and Imase–Itoh graphs, 10 s each"
    runs = [(solved(data, 10, listed), listed) for _, data, listed in _instances("graph")]
    if not runs:
        yield no_data(work)
        return
    found = sum(run.value.cost == listed for run, listed in runs)
    proofs = [run.seconds for run, _ in runs if run.value.optimal]
    yield Line(
        work,
        f"{found} of {len(runs)} optima found; {len(proofs)} proved, in {sum(proofs):.1f} s in all",
        "16 optima found, 13 proved",
        found >= 16 and len(proofs) >= 13,
    )


def noisy_games(items: int) -> np.ndarray:
    """Ten games for each item, between random players, and one in ten is an upset."""
    rng = np.random.default_rng(0)
    count = 10 * items
    first = rng.integers(items, size=count)
    pairs = np.sort([first, (first + rng.integers(1, items, size=count)) % items], axis=0)
    return rng.permutation(items)[np.where(rng.random(count) < 0.1, pairs[::-1], pairs)]


def _own_eades(data: mr.Pairwise) -> float:
    """The cost of Eades's order by our own code, since igraph's takes quadratic time."""
    weights = weights_of(data)
    starts, others, wins, losses = weights.rivals
    return weights.cost(greedy_on_lists(Graph(starts, others, wins - losses), peel=True))


@benchmark(long=True)
def million() -> Iterator[Line]:
    """Time the whole command, with a limit that leaves time for reading and printing."""
    peaks = []
    with tempfile.TemporaryDirectory() as folder:
        for items, seconds in ((100, 1), (10**5, 6), (10**6, 60)):
            winners, losers = noisy_games(items)
            path = Path(folder) / "games.parquet"
            pq.write_table(pa.table({"winner": winners, "loser": losers}), path)
            options = ("--json", "--threads", 1, "--time-limit", seconds)
            run = command("mallowrank.cli._main:main", "rank", path, *options)
            peaks.append(run.mebibytes)
            if items == 100:
                continue
            eades = timed(_own_eades, mr.Pairwise.from_pairs(winners, losers))
            best = json.loads(run.value)
            saving = 1 - best["cost"] / eades.value
            yield Line(
                f"{items:,} items and {10 * items:,} noisy games, from Parquet",
                f"{best['cost']:,.0f}, {saving:.1%} under Eades, gap {best['gap']:.0%}, in "
                f"{run.seconds:.0f} s and {run.mebibytes:,.0f} MiB; Eades {eades.value:,.0f}",
                "10% under Eades in 150 s and 4 GiB",
                saving >= 0.1 and run.seconds <= 150 and run.mebibytes <= 4096,
            )
    share = (peaks[1] - peaks[0]) / (peaks[2] - peaks[0])
    yield Line(
        "A tenth of the size",
        f"{share:.2f} of the memory above the {peaks[0]:.0f} MiB that 100 items take",
        "about a tenth",
        share <= 0.15,
    )
