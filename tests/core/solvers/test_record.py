"""What a search records on its way is true, and changes nothing."""

import numpy as np
import pytest

import mallowrank as mr
import oracles
from mallowrank.solvers import _budget, _task


@pytest.fixture(autouse=True)
def at_every_turn(monkeypatch):
    monkeypatch.setattr(_task, "_FIRST_RECORD_SECONDS", 0)
    monkeypatch.setattr(_task, "_RECORD_SPACING", 0)
    monkeypatch.setattr(_task, "_WORK_PER_RECORD", 0)
    monkeypatch.setattr(_budget, "SLICE_STEPS", 2000)


def recorded(data, method):
    records = []
    best = mr.consensus(data, method, record=lambda *record: records.append(record))
    assert best.order == mr.consensus(data, method).order
    costs = [data.cost(order) for order, _ in records]
    bounds = [bound for _, bound in records]
    assert costs == sorted(costs, reverse=True)
    return best, costs, bounds


@pytest.mark.parametrize("method", ["searchpi", "bf_css", "beam"])
def test_the_bounds_of_tree_searches_hold_against_brute_force(method):
    count = 0
    for weights in oracles.instances(60, 6, 8):
        least = oracles.cost(weights, min(oracles.optimal_orders(weights)))
        _, costs, bounds = recorded(mr.Pairwise(weights), method)
        assert all(bound <= least * (1 + 1e-9) for bound in bounds)
        count += len(costs)
    assert count > 60


@pytest.mark.parametrize("method", ["exact", "local_search"])
def test_the_bounds_of_the_main_search_stay_below_the_proved_cost(method):
    for seed in range(3):
        data = mr.Pairwise(
            oracles.random_q(np.random.default_rng(seed), 22), "abcdefghijklmnopqrstuv"
        )
        best, costs, bounds = recorded(data, method)
        assert costs[-1] == pytest.approx(best.cost)
        assert max(bounds) <= mr.consensus(data).cost * (1 + 1e-9)
        assert len(set(bounds)) > 1 or method == "local_search"
