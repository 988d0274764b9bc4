"""`estimate`: how well it predicts real data, how often its intervals cover, and its speed."""

import csv
import json
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import combinations, product
from pathlib import Path

import choix
import evalica
import numpy as np
import pandas as pd
from scipy.special import expit

import mallowrank as mr
from benchmarks.harness import DATA, Line, benchmark, command, no_data, timed
from benchmarks.sparse import noisy_games
from mallowrank.data._access import ties_of
from mallowrank.warming import warm_up_search
from mallowrank_pipeline._regimes import incomplete_sample, mallows_sample, sparse_games

_HOLDOUT = DATA / "holdout"
_PEERS = ("exact", "bradley_terry", "choix")
_TIMED_ROUNDS = 10  # Of evalica's bootstrap. Its rounds cost the same, so the rest are scaled.


def warm_up() -> None:
    warm_up_search(proofs=True, sparse=True)
    for n in (20, 1200):
        _with_intervals(*noisy_games(n))


def _with_intervals(winners: np.ndarray, losers: np.ndarray) -> mr.Estimate:
    best = mr.estimate(mr.Pairwise.from_pairs(winners, losers))
    best.intervals(), best.score_intervals()
    return best


def _splits(name: str, unranked: str) -> Iterator[tuple[mr.Rankings, pd.DataFrame]]:
    train, test = (
        pd.read_parquet(_HOLDOUT / f"{name}.{part}.parquet") for part in ("train", "test")
    )
    for split, rows in train.groupby("split"):
        held = test[test.split == split]
        size = max(rows["item"].max(), held.winner.max(), held.loser.max()) + 1
        ranks = rows.pivot(index="judge", columns="item", values="rank")
        yield mr.Rankings.from_ranks(ranks.reindex(columns=range(size)), unranked=unranked), held


def _scores_on(data: mr.Rankings, held: pd.DataFrame) -> tuple[float, float, float]:
    """Our percent of contradicted wins and our log loss, and choix's log loss."""
    best = mr.estimate(data)
    winners = held.winner.to_numpy()
    losers = held.loser.to_numpy()
    ranks = np.argsort(best.order)
    shares = held["count"].to_numpy() / held["count"].sum()
    chances = np.array(list(map(best.chance, winners.tolist(), losers.tolist())))
    listed = mr.Rankings.from_orders(data.orders, data.items)
    halves = ties_of(listed, "choix") / 2
    worths = choix.ilsr_pairwise_dense(data.pairwise().matrix + halves, alpha=0.01, max_iter=10_000)
    theirs = expit(worths[winners] - worths[losers])
    wrong = 100 * shares @ (ranks[winners] > ranks[losers])
    return wrong, -shares @ np.log(chances), -shares @ np.log(theirs)


@benchmark()
def holdout() -> Iterator[Line]:
    if not _HOLDOUT.exists():
        yield no_data("Held-out wins of real data")
        return
    with (_HOLDOUT / "expected.tsv").open() as file:
        sets = list(csv.DictReader(file, delimiter="\t"))
    means = []
    for row in sets:
        found = [_scores_on(*split) for split in _splits(row["set"], row["unranked"])]
        error, loss, their_loss = mean = np.mean(found, axis=0)
        means.append(mean)
        least, peer = min((float(row[name]), name) for name in _PEERS)
        yield Line(
            f"Held-out wins contradicted: {row['set']}",
            f"{error:.2f}%; {peer} {least:.2f}%. Log loss {loss:.3f}; choix {their_loss:.3f}",
            "within 1 point",
            error <= least + 1,
        )
    error, loss, their_loss = np.mean(means, axis=0)
    yield Line(f"The mean of the {len(sets)} sets", f"{error:.2f}%", "28.1%", error <= 28.1)
    yield Line("Their mean log loss", f"{loss:.4f}; choix {their_loss:.4f}", "0.553", loss <= 0.553)


def _ends(spans: dict, truth: list) -> np.ndarray:
    """Whether each interval covers, and its width."""
    firsts, lasts = np.array([spans[item] for item in truth]).T
    positions = np.arange(len(truth))
    return np.array([(firsts <= positions) & (positions <= lasts), lasts - firsts + 1])


@benchmark()
def coverage() -> Iterator[Line]:
    kinds = product(("mallows", "plackett_luce"), (10, 30, 100))
    settings = [{"judges": judges, "n_rankings": count} for judges, count in kinds]
    regimes = {
        f"15 items, {observed}": [
            partial(incomplete_sample, n=15, theta=0.3, observed=observed, k=4, **setting)
            for setting in 20 * settings
        ]
        for observed in ("top_k", "subset", "ratings", "pairs")
    }
    for n in (10, 50):
        regimes[f"{n} items, θ = 0.03"] = 60 * [
            partial(mallows_sample, n=n, theta=0.03, n_rankings=100)
        ]
    for n, noise in product((300, 3000), ("flips", "skill")):
        sample = partial(sparse_games, n=n, games_per_item=10, upsets=0.1, noise=noise)
        regimes[f"{n:,} items, sparse games, {noise}"] = 30 * [sample]
    for work, makers in regimes.items():
        each = []
        jointly = []
        resampled = []
        for seed, make in enumerate(makers):
            instance = make(np.random.default_rng(seed))
            truth = getattr(instance.truth, "center", instance.truth)
            best = mr.estimate(instance.data)
            each.append(_ends(best.intervals(), truth))
            jointly.append(_ends(best.intervals(simultaneous=True), truth))
            if seed < (6 if len(truth) < 100 else 1):  # The bootstrap is much slower.
                spans = mr.bootstrap(instance.data, 100, time_limit=None).intervals()
                resampled.append(_ends(spans, truth)[1].mean() / each[-1][1].mean())
        covered, width = np.mean(each, axis=(0, 2))
        together = np.array(jointly)
        held = together[:, 0].all(axis=1).mean()
        yield Line(
            f"95% position intervals, {work}, {len(makers)} samples",
            f"cover {covered:.1%} and span {width:.1f} (the bootstrap's: {np.mean(resampled):.2f} "
            f"times that); simultaneous ones hold in {held:.0%} and span "
            f"{together[:, 1].mean():.1f}",
            "93%; 90%",
            covered >= 0.93 and held >= 0.9,
        )


@benchmark()
def arena() -> Iterator[Line]:
    rng = np.random.default_rng(0)
    pairs = np.array(list(combinations(range(200), 2)))
    scores = rng.standard_normal(200)
    first, second = rng.choice(pairs, 10**6).T
    won = rng.random(10**6) < expit(scores[first] - scores[second])
    winners, losers = np.where(won, [first, second], [second, first])
    resample = partial(evalica.bootstrap, bootstrap_method="percentile", random_state=0)
    peer = partial(resample, evalica.bradley_terry, winners, losers, [evalica.Winner.X] * 10**6)
    few, more = (timed(partial(peer, n_resamples=n)).seconds for n in (2, 2 + _TIMED_ROUNDS))
    ours = timed(_with_intervals, winners, losers).seconds
    theirs = 100 * (more - few) / _TIMED_ROUNDS
    yield Line(
        "A million battles among 200 models, with intervals",
        f"{ours:.2f} s; 100 bootstrap rounds of evalica {theirs:.0f} s: {theirs / ours:.0f}×",
        "20×",
        theirs >= 20 * ours,
    )


@benchmark()
def games() -> Iterator[Line]:
    run = timed(_with_intervals, *noisy_games(10_000))
    work = "100,000 games among 10,000 items, with intervals"
    yield Line(work, f"{run.seconds:.2f} s", "3 s", run.seconds <= 3)


@benchmark(long=True)
def million() -> Iterator[Line]:
    """Time `estimate` and `rank` as whole commands, with their default time limit."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "games.parquet"
        winners, losers = noisy_games(10**6)
        pd.DataFrame({"winner": winners, "loser": losers}).to_parquet(path)
        ours = command("mallowrank.cli._main:main", "estimate", path, "--json")
        theirs = command("mallowrank.cli._main:main", "rank", path, "--json", "--threads", 1)
    yield Line(
        "Ten million games among a million items, from Parquet",
        f"{ours.seconds:.0f} s and {ours.mebibytes:,.0f} MiB, {json.loads(ours.value)['status']}; "
        f"rank {theirs.seconds:.0f} s and {theirs.mebibytes:,.0f} MiB",
        "1.3× the time of rank, and no more memory",
        ours.seconds <= 1.3 * theirs.seconds and ours.mebibytes <= theirs.mebibytes,
    )
