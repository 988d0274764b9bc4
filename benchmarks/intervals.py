"""The bootstrap's coverage and speed, the consensus with ties, and Bradley–Terry."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import choix
import numpy as np

import mallowrank as mr
from benchmarks import peers
from benchmarks.harness import Line, benchmark, timed
from mallowrank.warming import warm_up_search
from mallowrank_pipeline._regimes import Instance, incomplete_sample, mallows_sample, sparse_games


def warm_up() -> None:
    warm_up_search(proofs=True, sparse=True)
    for observed in ("subset", "pairs"):
        data = _incomplete(0, 14, 0.1, 10, "mallows", observed, 4).data
        mr.bootstrap(data, 5)
        mr.consensus(data, "bradley_terry")
    mr.consensus(_ratings(0, 30, 0.0, 9), ties=True, tie_cost=0.45, work_limit=300)
    peers.corankco_tied(_ratings(0, 5, 0.1, 5), exact=False)


def _incomplete(seed: int, *arguments: object) -> Instance:
    return incomplete_sample(np.random.default_rng(seed), *arguments)


def _ratings(seed: int, n: int, theta: float, judges: int) -> mr.Rankings:
    return _incomplete(seed, n, theta, judges, "mallows", "ratings", 5).data


@benchmark()
def coverage() -> Iterator[Line]:
    kinds = {
        "complete": ("subset", 12),
        "subset": ("subset", 4),
        "tied": ("ratings", 4),
        "pairwise": ("pairs", 8),
    }
    for (kind, (observed, k)), judges in product(kinds.items(), ("mallows", "plackett_luce")):
        covered = []
        widths = []
        for seed in range(25):
            instance = _incomplete(seed, 12, 0.4, 30, judges, observed, k)
            spans = mr.bootstrap(instance.data, 200, seed=seed, threads=1).intervals()
            for position, item in enumerate(getattr(instance.truth, "center", instance.truth)):
                covered.append(spans[item][0] <= position <= spans[item][1])
                widths.append(spans[item][1] - spans[item][0] + 1)
        yield Line(
            f"95% intervals, 12 items, 30 {judges} judges, {kind}, 25 seeds",
            f"cover {np.mean(covered):.1%}, and span {np.mean(widths):.1f} positions",
            "93%",
            np.mean(covered) >= 0.93,
        )


@benchmark()
def bootstrap() -> Iterator[Line]:
    for n, theta, judges, aim in ((100, 0.2, 15, 6), (300, 0.03, 50, 80)):
        data = mallows_sample(np.random.default_rng(0), n, theta, judges).data
        run = timed(partial(mr.bootstrap, data, time_limit=None), cores=2)
        yield Line(
            f"1,000 resamples and the test, {n} items, {judges} judges, θ = {theta}, two cores",
            f"{run.seconds:.1f} s, {run.value.proved:,} proved",
            f"{aim} s",
            run.seconds <= aim,
        )


@benchmark()
def ties() -> Iterator[Line]:
    ratios = []
    for seed, (n, theta) in enumerate(
        ((8, 0.0), (12, 0.0), (16, 0.0), (16, 0.2), (25, 0.2), (30, 0.2))
    ):
        data = _ratings(seed, n, theta, 15)
        solve = partial(mr.consensus, data, ties=True)
        ours = timed(solve, warm=solve)
        theirs = timed(peers.corankco_tied, data, True, cap=15)
        if theirs.value is not None:
            if not (ours.value.optimal and np.isclose(ours.value.cost, theirs.value)):
                raise AssertionError(f"corankco finds {theirs.value}, and exact {ours.value.cost}")
            ratios.append((n, ours.seconds, theirs.seconds))
    yield Line(
        "Ratings with ties, beside corankco's exact solver",
        "; ".join(f"n = {n}: {1000 * a:.1f} ms against {1000 * b:,.0f}" for n, a, b in ratios),
        "10× on each",
        all(theirs >= 10 * ours for _, ours, theirs in ratios),
    )
    for n, theta in ((30, 0.0), (100, 0.0), (100, 0.05), (250, 0.02), (500, 0.0), (500, 0.01)):
        data = _ratings(n, n, theta, 15)
        theirs = timed(peers.corankco_tied, data, False)
        ours = timed(partial(mr.consensus, data, ties=True, time_limit=theirs.seconds))
        yield Line(
            f"Ratings with ties, n = {n}, θ = {theta}, in BioConsert's {theirs.seconds:.2f} s",
            f"{ours.value.cost:,.1f}, gap {ours.value.gap:.2%}, in {ours.seconds:.2f} s; "
            f"BioConsert {theirs.value:,.1f}",
            "at most 0.1% costlier",
            ours.value.cost <= 1.001 * theirs.value,
        )


@benchmark()
def bradley_terry() -> Iterator[Line]:
    games = sparse_games(np.random.default_rng(0), 1000, 20, 0.2, "skill").data
    pairs = np.repeat(np.argwhere(games.matrix), games.matrix[games.matrix > 0].astype(int), axis=0)
    votes = _incomplete(0, 100, 0.05, 2000, "plackett_luce", "subset", 10).data
    for work, data, fit in (
        (
            "20,000 games among 1,000 items",
            games,
            partial(choix.ilsr_pairwise, 1000, pairs.tolist()),
        ),
        (
            "2,000 rankings of 10 of 100 items",
            votes,
            partial(choix.ilsr_rankings, 100, votes.orders),
        ),
    ):
        ours = timed(mr.consensus, data, "bradley_terry")
        theirs = timed(partial(fit, alpha=0.01))
        yield Line(
            f"bradley_terry, {work}",
            f"{ours.seconds:.3f} s; choix's I-LSR {theirs.seconds:.2f} s: "
            f"{theirs.seconds / ours.seconds:.0f}×",
        )
