import numpy as np
import pytest

import mallowrank as mr
from mallowrank.data import _counting
from mallowrank.data._access import ties_of


@pytest.mark.parametrize("unranked", ["ignore", "bottom"])
@pytest.mark.parametrize("way", ["by rows", "by pairs"])
def test_wins_and_ties_equal_their_definition(monkeypatch, way, unranked):
    monkeypatch.setattr(_counting, "_SLICE_STEPS", 500)
    monkeypatch.setattr(_counting, "_steps_by_rows", lambda *_: 0 if way == "by rows" else np.inf)
    rng = np.random.default_rng(0)
    for case in range(12):
        count, n = rng.integers(1, 300), rng.integers(1, 40)
        ranks = np.where(rng.random((count, n)) < 0.2, np.nan, rng.integers(n, size=(count, n)))
        weights = [np.ones(count), rng.integers(1, 3, count), rng.random(count)][case % 3]
        data = mr.Rankings.from_ranks(ranks, weights=weights, unranked=unranked)
        ranks = np.nan_to_num(ranks, nan=n) if unranked == "bottom" else ranks
        leads = ranks[:, None, :] - ranks[:, :, None]
        assert np.allclose(data.pairwise().matrix, np.tensordot(weights, leads > 0, 1))
        ties = np.tensordot(weights, leads == 0, 1) * (1 - np.eye(n))
        assert np.allclose(ties_of(data, "a test"), ties)


def test_long_ballots_are_sorted_with_ties_in_their_given_order():
    ranks = np.random.default_rng(1).integers(50, size=(3, 700))
    listed = [np.hstack(order).tolist() for order in mr.Rankings.from_ranks(ranks).orders]
    assert listed == ranks.argsort(axis=1, kind="stable").tolist()


@pytest.mark.parametrize("call", [mr.consensus, mr.estimate, mr.fit, mr.posterior, mr.bootstrap])
def test_a_count_that_would_pass_the_time_limit_is_refused_before_it_starts(monkeypatch, call):
    monkeypatch.setattr(_counting, "_counted", pytest.fail)
    data = mr.Rankings.from_orders(np.tile(np.arange(5000), (2000, 1)))
    with pytest.raises(mr.InputError, match="more than the time limit of 1 s"):
        call(data, time_limit=1)
