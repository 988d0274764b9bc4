"""`estimate` on the ordinary schedules of `schedules.py`, beside the truth and the plain fit."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

import mallowrank as mr
import schedules
from mallowrank.data._access import circumstances_of, rows_of
from mallowrank.inference.scores.lasting import _patterns
from mallowrank.inference.scores.lasting._lasting import LastingFit
from mallowrank.solvers._budget import Budget
from simulated_games import Simulated, results_of, sides

SAMPLES = 20
# Here the intervals fall short, and a note with these words must say why.
DOUBTS = {
    ("arena", "drifting"): "have not played",
    **{("seeded_pairing", timing): "chose their opponents" for timing in schedules.TIMINGS},
}


def correlation(best, sample):
    return spearmanr([*best.scores.values()], sample.scores[best.order])[0]


def noted(best, words):
    return any(words in note for note in best.notes)


@pytest.mark.slow
@pytest.mark.parametrize("timing", schedules.TIMINGS)
@pytest.mark.parametrize("design", schedules.DESIGNS)
def test_it_is_as_good_as_the_plain_fit_and_covers_or_says_why_not(design, timing):
    doubt = DOUBTS.get((design.__name__, timing))
    figures = []
    for seed in range(SAMPLES):
        sample = design(np.random.default_rng(seed), timing)
        best = mr.estimate(sample.games)
        plain = mr.estimate(sample.games, model="plain")
        lag = correlation(plain, sample) - correlation(best, sample)
        figures.append({"lag": lag, "alarm": noted(best, "plain fit"), **sample.covered(best=best)})
        assert best.status == plain.status == "complete"
        assert doubt is None or noted(best, doubt)
        assert noted(best, "count as one") >= ("duplicates" in design.__name__)
    means = pd.DataFrame(figures).mean()
    assert means.lag <= 0.02
    assert means.alarm <= 0.1
    assert doubt or min(means.scores, means.positions) >= 0.85
    assert means.get("effects", 1) >= 0.8  # That is 16 of 20, which 95% reaches 99.7% of the time.


def test_a_shared_baseline_has_an_interval_as_wide_as_its_own_overlap():
    covered = []
    for seed in range(30):
        sample = schedules.baseline(np.random.default_rng(seed), "undated")
        low, high = mr.estimate(sample.games).score_intervals()[0]
        covered.append(low <= sample.scores[0] - sample.scores.mean() <= high)
    assert np.mean(covered) >= 0.85


def test_the_history_of_a_shared_baseline_is_widened_like_its_last_score():
    best = mr.estimate(schedules.baseline(np.random.default_rng(0), "dated").games)
    last = best.history(0).to_pandas().iloc[-1]
    assert (last.score_low, last.score_high) == pytest.approx(best.score_intervals()[0])


def test_patterns_that_a_limit_cut_short_are_looked_for_again():
    games = schedules.ladder(np.random.default_rng(0), "undated").games
    fit = LastingFit(games, None, False, Budget())
    assert len(fit.patterns(Budget(0))) == 0
    assert len(fit.patterns(Budget())) > 0


def test_camps_of_judges_keep_their_odds_and_their_intervals():
    covered = []
    for seed in range(20):
        ballots, chances = schedules.camps(np.random.default_rng(seed))
        endless = mr.estimate(mr.Pairwise(10**6 * chances), model="plain")
        truth = Simulated(ballots, np.array([endless.scores[item] for item in range(6)]), {})
        covered.append(truth.covered())
    assert pd.DataFrame(covered).mean().min() >= 0.85


@pytest.mark.parametrize("timing", ["undated", "dated"])
def test_a_ladder_of_very_many_items_is_not_flattened(timing, monkeypatch):
    monkeypatch.setattr(_patterns, "_MOST_ITEMS_IN_FULL", 0)
    sample = schedules.ladder(np.random.default_rng(0), timing)
    best = mr.estimate(sample.games)
    assert correlation(best, sample) > 0.98
    assert sample.covered(best=best)["scores"] >= 0.85


@pytest.mark.parametrize("timing", schedules.TIMINGS)
@pytest.mark.parametrize("design", [schedules.elo_pairing, schedules.late_duplicates])
@pytest.mark.parametrize("most_in_full", [0, 1000])
def test_the_order_of_the_rows_does_not_matter(design, timing, most_in_full, monkeypatch):
    """Named items are numbered as they come, so another order gives them other numbers too."""
    monkeypatch.setattr(_patterns, "_MOST_ITEMS_IN_FULL", most_in_full)
    rng = np.random.default_rng(0)
    games = design(rng, timing).games
    winners, losers, _, _ = rows_of(games)
    tables = []
    for rows in (np.arange(len(winners)), rng.permutation(len(winners))):
        _, times, covariates = circumstances_of(games).of(rows)
        names = ([f"item {number}" for number in side[rows]] for side in (winners, losers))
        shuffled = mr.Games(*names, np.ones(len(rows)), times=times, covariates=covariates)
        table = mr.estimate(shuffled).to_pandas().set_index("item").sort_index()
        tables.append(table[["score", "score_low"]].to_numpy())
    assert tables[0] == pytest.approx(tables[1], abs=1e-4)


def test_a_few_copied_rows_are_noted_and_chance_repeats_are_not():
    rng = np.random.default_rng(0)
    first, second = sides(rng, 30, 2000)
    columns = np.array([first, second, results_of(rng, (first - second) / 20), range(2000)])
    copied = np.hstack([columns, columns[:, :100]])
    assert noted(mr.estimate(mr.Games(*copied[:3], times=copied[3])), "100 repeat an earlier row")
    winners, losers, _, _ = rows_of(schedules.duplicates(rng, "undated").games)
    assert noted(mr.estimate(mr.Pairwise.from_pairs(winners, losers)), "repeat an earlier row")
    for seed in range(10):
        for timing in ("undated", "dated"):
            games = schedules.arena(np.random.default_rng(seed), timing).games
            assert not noted(mr.estimate(games), "repeat")


def test_scores_that_the_plain_fit_contradicts_are_noted():
    rungs = np.arange(199, 0, -1)  # One game for each rung is too little to show a pattern.
    assert noted(mr.estimate(mr.Pairwise.from_pairs(rungs, rungs - 1)), "--model plain")


@pytest.mark.parametrize("timing", ["undated", "dated"])
def test_equal_items_on_a_ladder_are_seldom_given_an_order(timing):
    orders = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        season = schedules.Season(rng, np.zeros(30), timing)
        first = rng.integers(28, size=2000)
        season.play(first, first + rng.integers(1, 3, size=2000))
        spans = mr.estimate(season.sample().games).intervals(simultaneous=True)
        firsts, lasts = np.transpose([*spans.values()])
        orders += firsts.max() > lasts.min()
    assert orders <= 2


def test_covariates_that_say_the_same_share_their_effect():
    games = schedules.seeded_hosts(np.random.default_rng(0), "dated").games
    winners, losers, _, _ = rows_of(games)
    _, times, covariates = circumstances_of(games)
    twice = {"home": covariates["home"], "again": covariates["home"]}
    best = mr.estimate(mr.Games(winners, losers, np.ones(len(times)), None, times, twice))
    assert sum(best.effects.values()) == pytest.approx(mr.estimate(games).effects["home"], abs=0.02)
