import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

import mallowrank as mr
from mallowrank.base._choices import METHOD_NAMES
from mallowrank.data._graph import components
from mallowrank.solvers._consensus import METHODS
from oracles import cost, instances, random_q, subset_costs


def solve(weights, method, **options):
    return mr.consensus(mr.Pairwise(weights), method, **options)


def greedy(score, n):
    left, order = list(range(n)), []
    while left:
        order.append(min(left, key=lambda item: score(item, left)))
        left.remove(order[-1])
    return order


def test_the_command_offers_every_method():
    assert tuple(METHODS) == METHOD_NAMES


@pytest.mark.parametrize("method", [name for name in METHODS if name != "rrf"])  # It needs ballots.
def test_returns_a_complete_order_with_honest_figures(method):
    for weights in instances(140, 1, 8):
        result, least = solve(weights, method), subset_costs(weights)[-1]
        assert sorted(result.order) == list(range(len(weights)))
        assert result.cost == pytest.approx(cost(weights, result.order))
        assert result.lower_bound <= least * (1 + 1e-9)
        assert not result.optimal or result.cost == pytest.approx(least, rel=1e-9)


def test_css_equals_greedy_searchpi_when_q_is_complete():
    for seed in range(30):
        q = random_q(np.random.default_rng(seed), 12)
        by_column_sums = greedy(lambda item, left, q=q: q[left, item].sum(), 12)
        assert solve(q, "css").order == by_column_sums == solve(q, "beam", width=1).order


def test_css_picks_by_net_weight_when_pairs_are_missing():
    weights = np.array([[0, 0, 0], [0, 0, 5], [0, 1, 0.0]])
    assert greedy(lambda item, left: weights[left, item].sum(), 3)[0] == 0
    assert solve(weights, "css").order[0] == 1


def test_fv_sorts_by_mean_rank_and_its_neighbours_are_one_swap_away():
    improved = 0
    for seed in range(20):
        votes = mr.Mallows([3, 0, 4, 1, 5, 2], 0.1).sample(15, rng=seed)
        order = mr.consensus(votes, "fv").order
        assert order == votes.ranks.mean(axis=0).argsort(kind="stable").tolist()
        near = [order] + [[*order[:j], order[j + 1], order[j], *order[j + 2 :]] for j in range(5)]
        best = mr.consensus(votes, "fv_neighbors")
        assert best.order in near
        assert best.cost == min(map(votes.pairwise().cost, near))
        improved += best.order != order
    assert improved


def test_acn_is_seeded_and_its_11_7_form_is_no_worse():
    votes = mr.Mallows(range(12), 0.05).sample(3, rng=0)
    plain = [mr.consensus(votes, "acn", seed=seed) for seed in range(30)]
    picked = [mr.consensus(votes, "acn", seed=seed, pick_input=True) for seed in range(30)]
    assert plain[4] == mr.consensus(votes, "acn", seed=4)
    assert len({tuple(result.order) for result in plain}) > 1
    assert all(b.cost <= a.cost for a, b in zip(plain, picked, strict=True))
    assert np.mean([result.cost for result in picked]) <= 11 / 7 * mr.consensus(votes).cost
    with pytest.raises(mr.InputError, match="complete rankings"):
        mr.consensus(votes.pairwise(), "acn", pick_input=True)


def test_a_beam_as_wide_as_the_lattice_is_exact():
    for weights in instances(70, 2, 8):
        assert solve(weights, "beam", width=70).cost == pytest.approx(
            subset_costs(weights)[-1], rel=1e-6
        )


@pytest.mark.slow
def test_local_search_finds_the_optimum_of_mid_sized_instances():
    for seed in range(5):
        q = random_q(np.random.default_rng(seed), 28)
        assert solve(q, "local_search").cost == pytest.approx(solve(q, "exact").cost)


def test_components_are_scipys_and_no_arc_leads_back():
    rng = np.random.default_rng(0)
    for _ in range(200):
        arcs = rng.random((12, 12)) < rng.uniform(0, 0.3)
        heads, tails = np.nonzero(arcs.T)
        starts = np.searchsorted(heads, np.arange(len(arcs) + 1))
        numbers = components(starts, tails.astype(np.int32), np.ones(len(tails), dtype=bool))
        parts = [np.flatnonzero(numbers == number) for number in range(numbers.max() + 1)]
        labels = connected_components(arcs, connection="strong")[1]
        assert sorted(part.tolist() for part in parts) == sorted(
            np.flatnonzero(labels == label).tolist() for label in set(labels)
        )
        for at, part in enumerate(parts[1:], 1):
            assert not arcs[np.ix_(part, np.concatenate(parts[:at]))].any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "exactt"}, "Did you mean 'exact'"),
        ({"time_limit": -1}, "time_limit"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"node_limit": 0}, "node_limit"),
        ({"memory_limit": 2}, "in bytes"),
        ({"width": 3}, "no option 'width'"),
        ({"method": "searchpi", "bound": "tight"}, "unknown bound"),
        ({"max_orders": 0}, "max_orders"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(mr.InputError, match=message):
        mr.consensus(mr.Pairwise(np.ones((3, 3))), **options)
