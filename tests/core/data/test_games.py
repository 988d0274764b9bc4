import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import mallowrank as mr

ROWS = {"first": ["a", "b", "a"], "second": ["b", "c", "c"], "results": [1, 0.5, 0]}


def test_games_are_the_pairwise_weights_that_they_add_up_to():
    games = mr.Games(**ROWS, weights=[2, 5, 3])
    assert games.items == ("a", "b", "c")
    assert games.matrix.tolist() == [[0, 2, 0], [0, 0, 0], [3, 0, 0]]
    assert mr.consensus(games).order == ["c", "a", "b"]


@pytest.mark.parametrize("column", [np.array, pd.Series, pl.Series, pa.array])
def test_columns_of_any_library_give_the_same_estimate(column):
    columns = ROWS | {
        "judges": ["j", "k", "j"],
        "times": ["2031-01-02", "2031-01-01", "2031-03-01"],
    }
    columns["results"] = [1.0, 0.5, 0.0]
    expected = mr.estimate(mr.Games(**columns, covariates={"home": [1, 0, 1]}))
    given = {name: column(values) for name, values in columns.items()}
    found = mr.estimate(mr.Games(**given, covariates={"home": column([1, 0, 1])}))
    assert (found.scores, found.effects) == (expected.scores, expected.effects)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"results": [1, 2, 0]}, r"between 0 and 1, but results\[1\] is 2"),
        ({"results": [1, np.nan, 0]}, r"results\[1\] is nan"),
        ({"results": [1, 0]}, "results must hold 3 values"),
        ({"second": ["b", "c"]}, "first.*second"),
        ({"judges": ["j"]}, "judges must hold 3 values"),
        ({"judges": [[1], [2], [3]]}, "judges must be plain"),
        ({"times": [1, None, 2]}, r"times\[1\] is blank"),
        ({"times": [1, np.inf, 2]}, r"times\[1\] is inf"),
        ({"times": pd.to_datetime(["2031-01-01", None, "2031-01-02"])}, r"times\[1\] is NaT"),
        ({"times": ["1/2/2031"] * 3}, "text like 2031-01-31"),
        ({"covariates": [1, 0, 1]}, "must map each name"),
        ({"covariates": {"x": [1, np.nan, 0]}}, r"covariates\['x'\]\[1\] is nan"),
        ({"covariates": {"x": 1}}, "must hold 3 values"),
        ({"weights": [1, -1, 1]}, "weights"),
    ],
)
def test_bad_games_are_refused_by_name(change, words):
    with pytest.raises(mr.InputError, match=words):
        mr.Games(**ROWS | change)


def test_a_share_of_a_win_is_a_win_and_a_loss_that_split_the_weight():
    sides = ["a", "b", "a"], ["b", "c", "c"]
    home = {"home": [1, 1, 0]}
    shared = mr.Games(
        *sides, [0.25, 0.5, 0], weights=[4, 1, 2], covariates=home, judges=list("jkl")
    )
    assert shared.matrix.tolist() == [[0, 1, 0], [3, 0, 0], [2, 0, 0]]
    whole = mr.Games(
        ["a", "a", "b", "a"],
        ["b", "b", "c", "c"],
        [1, 0, 0.5, 0],
        weights=[1, 3, 1, 2],
        covariates={"home": [1, 1, 1, 0]},
        judges=list("jjkl"),
    )
    assert mr.estimate(shared).effects == mr.estimate(whole).effects


def test_shares_give_the_true_scores_and_noise_is_not_taken_for_agreement():
    rng = np.random.default_rng(0)
    first, second = np.array([rng.choice(6, 2, replace=False) for _ in range(600)]).T
    truth = np.linspace(-1, 1, 6)
    chances = 1 / (1 + np.exp(truth[second] - truth[first]))
    found = mr.estimate(mr.Games(first, second, rng.beta(4 * chances, 4 * (1 - chances))))
    np.testing.assert_allclose([found.scores[item] for item in range(6)], truth, atol=0.15)
    assert not any("judges" in note for note in found.notes)
    noise = (mr.Games(first[:60], second[:60], rng.random(60)) for _ in range(40))
    p_values = np.array([mr.bootstrap(games, resamples=99).agreement_p for games in noise])
    assert (p_values <= 0.05).sum() <= 5
    assert 0.35 < p_values.mean() < 0.65
