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
        ({"results": [1, 2, 0]}, r"1, 0.5 or 0, but results\[1\] is 2"),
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
