"""`estimate` on games with dates, sides, covariates and judges."""

from collections.abc import Callable, Iterator
from functools import partial

import kickscore
import numpy as np
import pandas as pd

import mallowrank as mr
from benchmarks.harness import DATA, Line, benchmark, no_data, timed
from tests.simulated_games import clustered_games, drifting_games, games_with_effects

_GAMES = DATA / "games"
_JUDGES = ("crowd", "gpt4", "gpt35")
_ARENA_RANK = 0.505  # Its mean on the same folds, with the best of three settings for each judge.
_FOLDS = 5
_HALVINGS = 20
_SAMPLES = 100
_DAYS_PER_YEAR = 365.25


def warm_up() -> None:
    rng = np.random.default_rng(0)
    for make in (clustered_games, drifting_games, games_with_effects):
        mr.estimate(make(rng).games).intervals()
    _with_intervals(drifting_games(rng, items=1100, count=5000).games)


def _with_intervals(games: mr.Games) -> str:
    best = mr.estimate(games)
    best.intervals()
    best.score_intervals()
    return best.status


def _table(name: str) -> pd.DataFrame:
    return pd.read_csv(_GAMES / f"{name}.csv.gz", keep_default_na=False)


def _games(rows: pd.DataFrame, **circumstances: object) -> mr.Games:
    return mr.Games(rows["first"], rows["second"], rows["result"], **circumstances)


def _losses(best: mr.Estimate, rows: pd.DataFrame, covariates: pd.DataFrame) -> list[float]:
    """The log losses of the decided games between items that the estimate knows."""
    is_known = rows["first"].isin(best.order) & rows["second"].isin(best.order)
    rows = rows[is_known & (rows["result"] != 0.5)]
    said = best.predict(rows["first"], rows["second"], covariates.loc[rows.index]).to_pandas()
    return (-np.log(np.where(rows["result"] == 1, said.win, said.loss) / (1 - said.draw))).tolist()


def _dated_table(name: str) -> pd.DataFrame:
    table = _table(name)
    return table.assign(date=pd.to_datetime(table["date"]), home=1 - table["neutral"])


def _dated_estimate(rows: pd.DataFrame) -> mr.Estimate:
    return mr.estimate(_games(rows, times=rows["date"], covariates={"home": rows["home"]}))


def _monthly_loss(table: pd.DataFrame, start: str) -> float:
    months = table["date"].dt.to_period("M")
    losses = []
    for month, rows in table[months >= start].groupby(months):
        losses += _losses(_dated_estimate(table[months < month]), rows, rows[["home"]])
    return float(np.mean(losses))


@benchmark()
def dated() -> Iterator[Line]:
    if not _GAMES.exists():
        yield no_data("Next month's games")
        return
    sets = pd.read_csv(_GAMES / "expected.tsv", sep="\t")
    losses = []
    for row in sets.itertuples():
        losses.append(_monthly_loss(_dated_table(row.set), row.start))
        peers = f"Elo {row.elo:.3f}; kickscore {row.kickscore:.3f}"
        yield Line(f"Log loss on next month's games: {row.set}", f"{losses[-1]:.3f}; {peers}")
    loss = np.mean(losses)
    peers = f"Elo {sets.elo.mean():.4f}; kickscore {sets.kickscore.mean():.4f}"
    yield Line("Their mean", f"{loss:.4f}; {peers}", "0.575", loss <= 0.575)


def _kickscore_model(rows: pd.DataFrame) -> kickscore.TernaryModel:
    """A lasting level and a fading form, as in our model, with settings that are given."""
    model = kickscore.TernaryModel(margin=0.3 if (rows["result"] == 0.5).any() else 0.0)
    kernel = kickscore.kernel.Constant(var=0.2) + kickscore.kernel.Exponential(var=0.1, lscale=2.0)
    for item in {*rows["first"], *rows["second"]}:
        model.add_item(item, kernel=kernel)
    model.add_item("at home", kernel=kickscore.kernel.Constant(var=0.2))
    years = (rows["date"] - rows["date"].min()).dt.days / _DAYS_PER_YEAR
    for game in rows.assign(year=years).itertuples():
        sides = [[game.first, "at home"] if game.home else [game.first], [game.second]]
        if game.result == 0:
            sides.reverse()
        model.observe(*sides, t=game.year, tie=game.result == 0.5)
    return model


@benchmark()
def learning() -> Iterator[Line]:
    """Time our whole estimate, with the making of `Games`, beside the peer's fit alone."""
    if not _GAMES.exists():
        yield no_data("Learning the settings and fitting")
        return
    for name in pd.read_csv(_GAMES / "expected.tsv", sep="\t")["set"]:
        table = _dated_table(name)
        _kickscore_model(table[:200]).fit()  # This compiles its kernels.
        theirs = timed(_kickscore_model(table).fit).seconds
        ours = timed(lambda rows: _dated_estimate(rows).status, table).seconds
        yield Line(
            f"Learning the settings and fitting: {name}, {len(table):,} games",
            f"{ours:.2f} s; one fit of kickscore {theirs:.1f} s: {theirs / ours:.0f}×",
            "5×",
            theirs >= 5 * ours,
        )


def _styles(rows: pd.DataFrame) -> pd.DataFrame:
    """The covariates that `--first-side` and `--covariate-column A+B` would make."""
    styles = pd.DataFrame({"position": 1.0}, index=rows.index)
    for name in ("length", "lists"):
        first = rows[f"{name}_first"]
        second = rows[f"{name}_second"]
        styles[name] = ((first - second) / (first + second)).fillna(0.0)
    return styles


def _loss_in_folds(table: pd.DataFrame) -> float:
    losses = []
    for _, tested in table.groupby(table["pair"] % _FOLDS):
        learnt = table.drop(tested.index)
        best = mr.estimate(_games(learnt, covariates=_styles(learnt)))
        losses += _losses(best, tested, _styles(tested))
    return float(np.mean(losses))


@benchmark()
def styles() -> Iterator[Line]:
    work = "Log loss on LLMFAO, with position, length and lists"
    if not _GAMES.exists():
        yield no_data(work)
        return
    losses = {judge: _loss_in_folds(_table(f"llmfao_{judge}")) for judge in _JUDGES}
    each = ", ".join(f"{judge} {loss:.4f}" for judge, loss in losses.items())
    mean = np.mean(list(losses.values()))
    yield Line(
        work, f"{mean:.4f} ({each})", f"under arena-rank's {_ARENA_RANK}", mean < _ARENA_RANK
    )


def _scores_and_reaches(rows: pd.DataFrame, judges: str | None) -> pd.DataFrame:
    games = _games(rows, judges=rows[judges] if judges else None)
    table = mr.estimate(games).to_pandas().set_index("item")
    return table.assign(reach=table["score_high"] - table["score"])


def _agreement(table: pd.DataFrame, cluster: str, judges: str | None) -> float:
    """The share of items whose scores in two halves of the clusters are within their intervals."""
    rng = np.random.default_rng(0)
    labels = table[cluster].unique()
    agreed = []
    for _ in range(_HALVINGS):
        is_chosen = table[cluster].isin(rng.permutation(labels)[: len(labels) // 2])
        halves = [_scores_and_reaches(table[rows], judges) for rows in (is_chosen, ~is_chosen)]
        one, other = halves[0].align(halves[1], join="inner")
        agreed.extend((one.score - other.score).abs() < np.hypot(one.reach, other.reach))
    return float(np.mean(agreed))


@benchmark()
def halves() -> Iterator[Line]:
    if not _GAMES.exists():
        yield no_data("Halves of the clusters agree")
        return
    for name, clusters in {"llmfao_crowd": "judge prompt", "lightfield": "judge scene"}.items():
        table = _table(name)
        for cluster in clusters.split():
            share = _agreement(table, cluster, cluster)
            yield Line(
                f"Halves agree: {name}, {table[cluster].nunique()} {cluster}s",
                f"{share:.1%}; taken as independent {_agreement(table, cluster, None):.1%}",
                "88%",
                share >= 0.88,
            )


@benchmark()
def coverage() -> Iterator[Line]:
    kinds: dict[str, Callable] = {
        "30 prompts that favour items": clustered_games,
        "12 prompts that favour items": partial(clustered_games, clusters=12),
        "a first side and a length": games_with_effects,
        "scores that drift": drifting_games,
        "scores that walk at random": partial(drifting_games, fading=np.inf),
    }
    for work, make in kinds.items():
        samples = (make(np.random.default_rng(seed)) for seed in range(_SAMPLES))
        shares = pd.DataFrame([sample.covered() for sample in samples]).mean()
        yield Line(
            f"95% intervals, {work}, {_SAMPLES} samples",
            ", ".join(f"{name} {share:.1%}" for name, share in shares.items()),
            "90%",
            shares.min() >= 0.9,
        )


@benchmark()
def million() -> Iterator[Line]:
    games = drifting_games(np.random.default_rng(0), items=10_000, count=10**6).games
    run = timed(_with_intervals, games)
    yield Line(
        "A million dated games among 10,000 items, with intervals",
        f"{run.seconds:.1f} s and {run.mebibytes:,.0f} MiB, {run.value}",
        "30 s and 1.25 GiB",
        run.seconds <= 30 and run.mebibytes <= 1280 and run.value == "complete",
    )
