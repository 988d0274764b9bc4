import signal
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest

import mallowrank as mr
from oracles import answers, cost, instances, optimal_orders, random_q, subset_costs


def solve(weights, **options):
    return mr.consensus(mr.Pairwise(weights), **options)


@pytest.mark.slow
def test_equals_brute_force(strategy):
    for weights in instances(1500, 1, 7):
        best, optima = solve(weights), optimal_orders(weights)
        assert best.optimal
        assert best.lower_bound == best.cost == pytest.approx(cost(weights, min(optima)), rel=1e-9)
        assert best.cost == pytest.approx(cost(weights, best.order), rel=1e-12)
        if best.unique is not None and weights.max() < 100:
            assert best.unique == (len(optima) == 1)


@pytest.mark.slow
def test_equals_subset_dp(strategy):
    for weights in instances(700, 8, 13, seed=1):
        best = solve(weights)
        assert best.optimal
        assert best.cost == pytest.approx(subset_costs(weights)[-1], rel=1e-9)


@pytest.mark.slow
def test_lists_every_optimal_order(strategy):
    for weights in instances(600, 1, 6, seed=3):
        if weights.max() > 100:
            continue  # Twelve decades of weights tie within the tolerance, but not for the oracle.
        best = solve(weights, max_orders=1000)
        assert sorted(map(tuple, best.orders)) == sorted(optimal_orders(weights))
        assert best.orders_complete
        assert best.orders[0] == best.order == solve(weights).order
        assert best.unique == (len(best.orders) == 1)


def test_says_when_the_list_hits_its_cap():
    cycle = np.roll(np.eye(5), 1, axis=1)
    for weights, count in ((np.zeros((4, 4)), 24), (cycle, 5)):
        assert solve(weights, max_orders=count).orders_complete
        capped = solve(weights, max_orders=count - 1)
        assert (len(capped.orders), capped.orders_complete) == (count - 1, False)


@pytest.mark.parametrize("scale", [1e-9, 1e9, 1 / 3])
def test_scale_changes_nothing_else(scale):
    for weights in instances(140, 3, 22, seed=4):
        plain, scaled = solve(weights), solve(weights * scale)
        assert (scaled.order, scaled.optimal, scaled.unique) == (plain.order, True, plain.unique)
        assert scaled.cost == pytest.approx(plain.cost * scale, rel=1e-12, abs=0)


def test_large_whole_weights_are_told_apart_by_one(strategy):
    rng = np.random.default_rng(5)
    for _ in range(30):
        weights = (rng.integers(0, 3, (9, 9)) * 1e12 + rng.integers(0, 3, (9, 9))) * (1 - np.eye(9))
        assert solve(weights).cost == subset_costs(weights)[-1]


def test_is_anytime_with_a_valid_and_rising_bound():
    weights = random_q(np.random.default_rng(3), 34)
    optimum = solve(weights)
    early = [solve(weights, work_limit=work) for work in (0, 0.1, 1, 5)]
    assert optimum.optimal
    for result in early:
        assert (result.optimal, result.status) == (False, "work_limit")
        assert result.lower_bound <= optimum.cost <= result.cost + 1e-9
        assert result.cost <= solve(weights, method="css").cost
        assert 0 < result.gap < 1
    assert all(a.lower_bound <= b.lower_bound for a, b in pairwise(early))
    assert early[-1] == solve(weights, work_limit=5)


def test_stops_at_time_and_node_limits():
    weights = random_q(np.random.default_rng(0), 80)
    assert solve(weights, time_limit=0.05).status == "time_limit"
    assert solve(weights, node_limit=3).status == "node_limit"


def test_ctrl_c_returns_the_best_order_and_progress_is_reported():
    seen = []

    def interrupt(*figures):
        seen.append(figures)
        signal.raise_signal(signal.SIGINT)

    best = solve(random_q(np.random.default_rng(0), 80), progress=interrupt, time_limit=60)
    assert (best.status, best.optimal) == ("interrupted", False)
    assert seen[0][1] <= best.lower_bound < best.cost <= seen[0][0]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_keeps_its_memory_limit():
    weights = random_q(np.random.default_rng(0), 100)
    solve(weights, work_limit=100)
    tracemalloc.start()
    best = solve(weights, work_limit=100, memory_limit=2**22)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**22
    assert best.lower_bound > np.minimum(weights, weights.T).sum() / 2


def test_ends_without_a_proof_when_memory_allows_none():
    best = solve(random_q(np.random.default_rng(0), 90), memory_limit=2**20)
    assert (best.status, best.optimal) == ("memory_limit", False)


def test_proves_a_component_of_hundreds_of_items():
    n = 300
    weights = 2.0 * np.triu(np.ones((n, n)), 1)
    for start in range(0, n - 5, 3):  # Each reversed arc lies in its own cycle, and costs 1.
        weights[start, start + 5], weights[start + 5, start] = 0, 1
    shuffled = np.random.default_rng(0).permutation(n)
    best = solve(weights[np.ix_(shuffled, shuffled)])
    assert (best.optimal, best.cost) == (True, len(range(0, n - 5, 3)))


def test_a_long_ring_is_cut_at_its_lightest_arc():
    lengths = np.random.default_rng(0).integers(5, 20, 400)
    best = solve(np.roll(np.diag(lengths), 1, axis=1))
    assert (best.cost, best.optimal) == (lengths.min(), True)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mallowrank.InputWarning")
def test_reaches_every_known_optimum(real_data):
    rows = [row for row in answers(real_data / "kemeny.tsv") if row["status"] == "optimal"]
    assert len(rows) > 90
    for row in rows:
        data = mr.read(real_data / row["file"], unranked=row["unranked"])
        best = mr.consensus(data)
        assert (len(best.order), best.cost, best.optimal) == (
            int(row["items"]),
            float(row["cost"]),
            True,
        ), row
