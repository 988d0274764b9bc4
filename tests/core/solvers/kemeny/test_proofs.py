"""Every claim of a solver, against exact arithmetic.

MALLOWRANK_PROOF_SCALE multiplies the number of cases: 50 gives over 100,000.
"""

import os
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

import mallowrank as mr
from mallowrank.solvers.kemeny import _solve
from mallowrank.solvers.kemeny._margins import majorities
from rational import PRIMES, Exact, mixed_weights

SCALE = int(os.environ.get("MALLOWRANK_PROOF_SCALE", 1))
TOLERANCE = Fraction(1, 10**10)
ROUNDING = Fraction(1, 10**13)
MOST = 30


def solve(weights, **options):
    return mr.consensus(mr.Pairwise(weights), **options)


def check_cost_and_bound(result, truth):
    cost = truth.cost(result.order)
    assert abs(Fraction(result.cost) - cost) <= ROUNDING * cost
    assert Fraction(result.lower_bound) <= truth.optimum * (1 + TOLERANCE)
    if result.optimal:
        assert cost <= truth.optimum * (1 + TOLERANCE)


def check_claims(weights):
    truth = Exact(weights)
    optima, near = truth.orders(MOST + 1), truth.orders(2, TOLERANCE * truth.optimum)
    best, listing = solve(weights), solve(weights, max_orders=MOST)
    for result in (best, listing):
        assert result.optimal
        check_cost_and_bound(result, truth)
        if result.unique is not None:
            assert len(optima) == 1 if result.unique else len(near) > 1
    check_cost_and_bound(solve(weights, work_limit=0.05), truth)
    listed = set(map(tuple, listing.orders))
    assert len(listed) == len(listing.orders)
    assert max(map(truth.cost, listed)) <= truth.optimum * (1 + TOLERANCE)
    assert optima <= listed if listing.orders_complete else len(listed) == MOST


def test_mixed_weights_up_to_9_items(strategy):
    rng = np.random.default_rng([0, len(strategy)])
    for _ in range(650 * SCALE):
        check_claims(mixed_weights(rng, rng.integers(2, 10)))


@pytest.mark.slow
def test_mixed_weights_around_12_items(proof):
    rng = np.random.default_rng([1, len(proof)])
    for _ in range(40 * SCALE):
        check_claims(mixed_weights(rng, rng.integers(11, 15)))


@pytest.mark.parametrize("bound", ["zero", "column", "sorted"])
def test_searchpi_on_mixed_weights(bound):
    rng = np.random.default_rng([2, len(bound)])
    for _ in range(200 * SCALE):
        weights = mixed_weights(rng, rng.integers(2, 8))
        truth, best = Exact(weights), solve(weights, method="searchpi", bound=bound)
        assert best.optimal
        check_cost_and_bound(best, truth)
        check_cost_and_bound(solve(weights, method="bf_css", bound=bound, node_limit=20), truth)


def test_whole_winners_with_fractional_losers(strategy):
    best = solve([[0, 2, 0], [0.5, 0, 2], [2, 0, 0]])
    assert (best.order, best.cost, best.optimal) == ([1, 2, 0], 2, True)


def test_reciprocal_matrices(strategy):
    rng = np.random.default_rng(3)
    for _ in range(100):
        upper = np.triu(rng.integers(1, 10, (6, 6)) ** rng.choice([-1.0, 1.0], (6, 6)), 1)
        check_claims(upper + np.divide(1, upper.T, out=np.zeros((6, 6)), where=upper.T > 0))


def test_a_sum_of_irrationals_ties_with_its_parts(strategy):
    for a, b in combinations(np.sqrt(PRIMES[:8]), 2):
        weights = np.array([[0, a + b, 0, 0], [0, 0, a, b], [9, 0, 0, 1], [9, 0, 0, 0]])
        best = solve(weights, max_orders=10)
        assert sorted(best.orders) == [[1, 2, 3, 0], [2, 3, 0, 1]]
        assert best.orders_complete
        assert solve(weights).unique is not True


@pytest.mark.parametrize("unit", [1, 0.1, 1 / 3, 1e-7, 1e30])
@pytest.mark.parametrize("unranked", ["ignore", "bottom"])
def test_many_small_ballots_tie_with_one_large(unit, unranked):
    orders, weights = [["a", "b"]] + 1000 * [["b", "a"]], [1000 * unit] + 1000 * [unit]
    votes = mr.Rankings.from_orders(orders, weights=weights, unranked=unranked)
    rows = [
        {"winner": a, "loser": b, "count": w} for (a, b), w in zip(orders, weights, strict=True)
    ]
    for data in (votes, mr.read(rows)):
        assert len(mr.consensus(data, max_orders=5).orders) == 2


def test_a_light_ballot_counts_beside_a_heavy_one():
    votes = mr.Rankings.from_orders(
        [[("a", "b")], ["b"]], "abc", weights=[1e20, 1], unranked="bottom"
    )
    assert votes.pairwise().matrix[1, 0] == 1
    assert mr.consensus(votes).order == ["b", "a", "c"]


def test_the_guard_withdraws_a_false_proof(monkeypatch):
    def rounded(rivals):
        graph, losing = majorities(rivals)
        return graph._replace(margins=np.rint(graph.margins)), 0 * losing

    monkeypatch.setattr(_solve, "majorities", rounded)
    best = solve([[0, 2, 0], [0.5, 0, 2], [2, 0, 0]], max_orders=5)
    assert (best.order, best.cost, best.optimal, best.unique) == ([1, 2, 0], 2, False, None)
    assert (best.status, best.orders, best.orders_complete) == ("heuristic", [], False)
    assert best.lower_bound <= 2
