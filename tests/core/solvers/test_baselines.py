"""Beside independent implementations."""

from itertools import chain, pairwise, permutations

import choix
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.sparse import csr_array

import mallowrank as mr
from mallowrank.data._access import weights_of
from mallowrank.solvers._task import Task
from mallowrank.solvers._worths import log_worths
from oracles import instances


def worths(data, penalty=0.1):
    rankings = data if isinstance(data, mr.Rankings) else None
    return log_worths(Task(weights_of(data), rankings=rankings), penalty)[0]


def assert_sorted_by(scores, order, tolerance=0):
    assert (np.diff(np.asarray(scores)[order]) <= tolerance).all()


def test_copeland_and_schulze_follow_their_definitions():
    for weights in instances(70, 2, 6):
        n, margins = len(weights), weights - weights.T
        assert_sorted_by(
            np.sign(margins).sum(axis=1), mr.consensus(mr.Pairwise(weights), "copeland").order
        )
        strongest = np.zeros((n, n))
        for path in chain.from_iterable(permutations(range(n), k) for k in range(2, n + 1)):
            weakest = min(margins[pair] for pair in pairwise(path))
            strongest[path[0], path[-1]] = max(strongest[path[0], path[-1]], weakest)
        order = mr.consensus(mr.Pairwise(weights), "schulze").order
        assert not np.tril((strongest > strongest.T)[np.ix_(order, order)]).any()


@pytest.mark.slow
def test_copeland_and_schulze_agree_with_pref_voting():
    pytest.importorskip(
        "pref_voting", reason="it would hold NumPy and Numba back: install it by hand"
    )
    from pref_voting.margin_based_methods import beat_path_defeat
    from pref_voting.weighted_majority_graphs import MarginGraph

    for weights in instances(70, 2, 9):
        n, margins = len(weights), weights - weights.T
        graph = MarginGraph(
            list(range(n)), [(a, b, margins[a, b]) for a, b in np.argwhere(margins > 0).tolist()]
        )
        scores = graph.copeland_scores()
        assert_sorted_by(
            [scores[a] for a in range(n)], mr.consensus(mr.Pairwise(weights), "copeland").order
        )
        order = mr.consensus(mr.Pairwise(weights), "schulze").order
        assert all(order.index(a) < order.index(b) for a, b in beat_path_defeat(graph).edges)


def test_mc4_sorts_by_the_stationary_law():
    for weights in instances(70, 2, 12):
        n = len(weights)
        moves = (weights < weights.T) / n
        chain = 0.95 * (moves + np.diag(1 - moves.sum(axis=1))) + 0.05 / n
        law = np.linalg.matrix_power(chain, 2**12)[0]
        assert_sorted_by(law, mr.consensus(mr.Pairwise(csr_array(weights)), "mc4").order, 1e-9)


@pytest.mark.slow
def test_worths_agree_with_choix():
    rng = np.random.default_rng(0)
    for length in (2, 2, 4, 8):
        orders = [
            sorted(rng.permutation(8)[:length], key=lambda i: i + 3 * rng.gumbel())
            for _ in range(30)
        ]
        data, theirs = (
            mr.Rankings.from_orders(orders, range(8)),
            choix.opt_rankings(8, orders, 0.1, tol=1e-9),
        )
        assert worths(data) == pytest.approx(theirs, abs=1e-4)
        assert_sorted_by(theirs, mr.consensus(data, "bradley_terry").order, 1e-4)
        if length == 2:
            assert worths(data.pairwise()) == pytest.approx(theirs, abs=1e-4)


@pytest.mark.parametrize("unranked", ["ignore", "bottom"])
def test_worths_with_ties_weights_and_unranked_items(unranked):
    rng = np.random.default_rng(1)
    ranks = np.where(rng.random((15, 6)) < 0.3, np.nan, rng.integers(4, size=(15, 6)))
    data = mr.Rankings.from_ranks(ranks, weights=rng.random(15), unranked=unranked)
    lower = data.ranks[:, :, None] < data.ranks[:, None]

    def loss(x):
        return data.weights @ (np.log(np.exp(x) + lower @ np.exp(x)) - x).sum(axis=1) + 0.1 * x @ x

    assert worths(data) == pytest.approx(minimize(loss, np.zeros(6), tol=1e-10).x, abs=1e-4)


@pytest.mark.parametrize("weight", [1, 1e6, 1e100, 1e-300])
def test_the_estimate_exists_where_an_item_never_loses(weight):
    votes = mr.Rankings.from_orders([list("abc")], "cba", weights=[weight])
    for data in (votes, votes.pairwise()):
        assert mr.consensus(data, "bradley_terry").order == list("abc")
