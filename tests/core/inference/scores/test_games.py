"""`estimate` with judges, covariates and times, by simulation from a known truth and on noise."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import mallowrank as mr
from simulated_games import (
    Simulated,
    clustered_games,
    drifting_games,
    games_with_effects,
    results_of,
    sides,
)


def coverage(make, samples):
    return pd.DataFrame(
        [make(np.random.default_rng(seed)).covered() for seed in range(samples)]
    ).mean()


def judges_with_a_taste_for_one_side(rng):
    scores = rng.standard_normal(10)
    first, second = sides(rng, 10, 2000)
    judges = rng.integers(15, size=2000)
    results = results_of(
        rng, scores[first] - scores[second] + 0.5 * rng.standard_normal(15)[judges]
    )
    games = mr.Games(first, second, results, judges=judges, covariates={"left": np.ones(2000)})
    return Simulated(games, scores, {"left": 0.0})


def dated_games_with_judges(rng):
    """Each game is entered four times, under one judge."""
    scores = rng.standard_normal(20)
    first, second = sides(rng, 20, 500)
    columns = (
        first,
        second,
        results_of(rng, scores[first] - scores[second]),
        range(500),
        rng.random(500),
    )
    return Simulated(mr.Games(*(np.repeat(column, 4) for column in columns)), scores, {})


@pytest.mark.parametrize(
    "make",
    [
        clustered_games,
        judges_with_a_taste_for_one_side,
        games_with_effects,
        drifting_games,
        partial(drifting_games, fading=np.inf),
        dated_games_with_judges,
    ],
)
def test_intervals_cover_and_scores_are_not_hedged(make):
    shares = coverage(make, 40)
    assert 0.93 <= shares["scores"] <= 0.99
    assert shares["positions"] >= 0.93
    assert (
        shares.get("effects", 1) >= 0.85
    )  # That is 34 of 40, which 95% reaches 99.7% of the time.


@pytest.mark.parametrize(
    "make",
    [
        partial(clustered_games, spread=0),
        partial(games_with_effects, spread=0, home=0, length=0),
        partial(drifting_games, level=0, form=0, home=0),
    ],
)
def test_noise_seldom_gives_an_order_or_an_effect(make):
    orders = effects = 0
    for seed in range(30):
        best = mr.estimate(make(np.random.default_rng(seed)).games)
        firsts, lasts = np.transpose([*best.intervals(simultaneous=True).values()])
        orders += firsts.max() > lasts.min()
        effects += np.mean([low * high > 0 for low, high in best.effect_intervals().values()] or 0)
    assert orders <= 3
    assert effects <= 5


def test_repeats_under_one_judge_count_as_one_game():
    rng = np.random.default_rng(0)
    first, second = sides(rng, 10, 600)
    columns = (first, second, results_of(rng, (first - second) / 5), range(600))
    once = mr.estimate(mr.Games(*columns[:3]))
    repeated = mr.estimate(mr.Games(*(np.repeat(column, 5) for column in columns)))
    assert "600 judges" in repeated.notes[0]
    assert "it takes 5.0 of them" in repeated.notes[0]
    for item, ends in once.score_intervals().items():
        assert repeated.score_intervals()[item] == pytest.approx(ends, abs=0.02)


def test_too_few_judges_are_told():
    for judges, words in (("jjjj", "taken as independent"), ("jkjk", "so few judges")):
        assert (
            words in mr.estimate(mr.Games([*"aabb"], [*"bbcc"], [1, 0, 1, 1], [*judges])).notes[0]
        )


def test_many_items_get_their_effects_too():
    sample = games_with_effects(np.random.default_rng(0), items=1100, count=30_000)
    best = mr.estimate(sample.games)
    for name, (low, high) in best.effect_intervals(0.999).items():
        assert 0.7 * sample.effects[name] < low < sample.effects[name] < high


@pytest.fixture(scope="module")
def change_of_form():
    """Item 0 is the best until day 700, and then the worst."""
    rng = np.random.default_rng(0)
    first, second = sides(rng, 6, 3000)
    days = rng.integers(1000, size=3000)
    form = np.where(days < 700, 2.0, -2.0)
    return first, second, results_of(rng, form * (first == 0) - form * (second == 0)), days


def test_drifting_scores_follow_a_change_of_form(change_of_form):
    *games, days = change_of_form
    assert mr.estimate(mr.Games(*games)).order[0] == 0
    best = mr.estimate(mr.Games(*games, times=days))
    assert best.order[-1] == 0
    assert best.chance(1, 0) > 0.75
    history = best.history(0).to_pandas().set_index("time")
    assert (np.diff(history.index) > 0).all()
    assert history.score_low.loc[:600].min() > 0 > history.score_high.loc[800:].max()
    last = (best.scores[0], *best.score_intervals()[0])
    assert tuple(history.iloc[-1]) == pytest.approx(last)
    assert pickle.loads(pickle.dumps(best)).history(0) == best.history(0)


def test_the_unit_of_time_and_the_order_of_rows_do_not_matter(change_of_form):
    *games, days = change_of_form
    expected = mr.estimate(mr.Games(*games, times=days)).scores
    dates = np.datetime64("2031-01-01") + days
    for times in (days * 1e6 - 5, dates, dates.tolist(), dates.astype(str), pd.Series(dates)):
        assert mr.estimate(mr.Games(*games, times=times)).scores == pytest.approx(
            expected, abs=1e-3
        )
    backward = mr.Games(*(column[::-1] for column in games), times=days[::-1])
    assert mr.estimate(backward).scores == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("games_per_pair", [50, 5000, 10**9])
def test_dated_tallies_give_their_own_odds(games_per_pair):
    rng = np.random.default_rng(0)
    scores = rng.standard_normal((3, 5))
    first, second = np.triu_indices(5, 1)
    chances = expit(scores[:, first] - scores[:, second])
    wins = rng.binomial(games_per_pair, chances)
    rows = [
        (first[pair], second[pair], result, year, count)
        for (year, pair), won in np.ndenumerate(wins)
        for result, count in ((1, won), (0, games_per_pair - won))
    ]
    *games, years, counts = zip(*rows, strict=True)
    best = mr.estimate(mr.Games(*games, times=years, weights=counts))
    assert best.status == "complete"
    found = [best.chance(a, b) for a, b in zip(first, second, strict=True)]
    assert found == pytest.approx(chances[-1], abs=0.01 + games_per_pair**-0.5)


def test_rows_sorted_by_winner_within_a_season_mislead_nothing():
    rng = np.random.default_rng(0)
    first, second = sides(rng, 10, 4000)
    is_won = results_of(rng, (first - second) / 5) == 1
    columns = (*np.where(is_won, [first, second], [second, first]), np.ones(4000))
    order = np.argsort(columns[0])
    seasons = rng.integers(4, size=4000)
    best = mr.estimate(mr.Games(*(column[order] for column in columns), times=seasons[order]))
    assert [best.scores[item] for item in range(10)] == pytest.approx(
        (np.arange(10) - 4.5) / 5, abs=0.3
    )


def test_odd_games_give_finite_figures():
    rng = np.random.default_rng(1)
    for _ in range(225):
        count = rng.integers(1, 12)
        options = {
            "judges": rng.integers(rng.integers(1, 5), size=count),
            "times": rng.integers(rng.integers(1, 5), size=count),
            "covariates": {"x": rng.choice([0, 1, 1e9], count), "never": np.zeros(count)},
            "weights": rng.choice([0, 1e-6, 0.5, 1, 3, 1e7], count),
        }
        chosen = {name: value for name, value in options.items() if rng.random() < 0.6}
        games = mr.Games(
            *sides(rng, rng.integers(2, 6), count), rng.integers(3, size=count) / 2, **chosen
        )
        best = mr.estimate(games, model=rng.choice(["full", "full", "plain"]))
        assert np.isfinite(best.to_pandas().loc[:, :"comparisons"].to_numpy(float)).all()
        assert np.isfinite([*best.effect_intervals().values()]).all()
        assert 0 <= best.chance(*best.order[:2]) <= 1


def test_a_limit_stops_the_drift_and_says_so(change_of_form):
    *games, days = change_of_form
    late = mr.estimate(mr.Games(*games, times=days), time_limit=0)
    assert (late.status, late.order[-1]) == ("time_limit", 0)
    assert "stopped early by the time limit" in late.notes[0]


def test_bad_questions_are_named():
    best = mr.estimate(mr.Games([*"ab"], [*"bc"], [1, 1], covariates={"home": [1, 0]}))
    with pytest.raises(mr.InputError, match="only scores that drift have a history"):
        best.history("a")
    with pytest.raises(mr.InputError, match="'away' is not among the covariates, which are 'home'"):
        best.chance("a", "b", {"away": 1})
    with pytest.raises(mr.InputError, match="one finite number"):
        best.chance("a", "b", {"home": np.nan})
