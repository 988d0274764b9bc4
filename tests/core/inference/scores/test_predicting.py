"""`predict` and `settings`, against the truth that made the games."""

import numpy as np
import pytest
from scipy.special import expit

import mallowrank as mr
from simulated_games import drifting_games, games_with_effects, results_of, sides


def test_chances_and_settings_match_the_truth_under_lapses_and_ties():
    rng = np.random.default_rng(0)
    scores = 2.5 * rng.standard_normal(20)
    first, second = sides(rng, 20, 100_000)
    home = rng.integers(2, size=100_000)
    decided = 0.08 + 0.84 * expit(scores[first] - scores[second] + 0.5 * home)
    results = results_of(rng, np.log(decided / (1 - decided)), 0.6)
    best = mr.estimate(mr.Games(first, second, results, covariates={"home": home}))
    odds = np.array([decided, 0.6 * np.sqrt(decided * (1 - decided)), 1 - decided])
    table = best.predict(first, second, {"home": home}).to_pandas()
    assert list(table) == ["win", "draw", "loss"]
    assert np.abs(table.to_numpy().T - odds / odds.sum(axis=0)).max() < 0.04
    expected = {"spread": scores.std(), "lapse": 0.08, "ties": 0.6, "overlap": 1}
    assert best.settings.pop("drift") is None
    assert best.settings == pytest.approx(expected, rel=0.1)


def test_it_agrees_with_chance_and_with_the_sides_exchanged():
    best = mr.estimate(games_with_effects(np.random.default_rng(1)).games)
    table = best.predict([0, 1, 99], [1, 2, 3], {"home": 1, "length": [9, -50, 0]}).to_pandas()
    turned = best.predict([1, 2, 3], [0, 1, 99], {"home": -1, "length": [-9, 50, 0]}).to_pandas()
    assert table.to_numpy() == pytest.approx(turned.to_numpy()[:, ::-1])
    assert table.sum(axis=1).tolist() == pytest.approx([1, 1, 1])
    chance = best.chance(1, 2, {"home": 1, "length": -50})
    assert table.win[1] / (1 - table.draw[1]) == pytest.approx(chance)
    assert len(best.predict([], [])) == 0


def test_a_newcomer_gets_the_mean_chance_of_all_items():
    rng = np.random.default_rng(2)
    scores = 1.5 * rng.standard_normal(200)
    first, second = sides(rng, 200, 20_000)
    best = mr.estimate(mr.Games(first, second, results_of(rng, scores[first] - scores[second])))
    said = best.predict(range(200), ["new"] * 200)["win"].to_numpy()
    assert np.abs(said - expit(scores[:, None] - scores).mean(axis=1)).mean() < 0.03


def test_the_drift_is_given_in_the_unit_of_the_times():
    drift = mr.estimate(drifting_games(np.random.default_rng(3), 200, 60_000).games).settings[
        "drift"
    ]
    assert drift == pytest.approx({"base_spread": 0.7, "form_spread": 0.7, "fading_time": 60}, 0.3)


def test_the_overlap_of_ballots_is_given():
    ballots = mr.Rankings.from_orders([[*"abcde"], [*"badcf"]])
    assert mr.estimate(ballots).settings["overlap"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([0, 1], [1]), "there are 2 first, but 1 second"),
        (([0], [0]), "with itself"),
        (([0], [1], {"home": [1, 0]}), "one finite number for each game"),
        (([0], [1], {"away": 1}), "'away' is not among the covariates"),
        (([0], [1], [1]), "must map each name"),
    ],
)
def test_bad_games_are_named(arguments, words):
    best = mr.estimate(mr.Games([0, 1], [1, 2], [1, 0], covariates={"home": [1, 0]}))
    with pytest.raises(mr.InputError, match=words):
        best.predict(*arguments)
