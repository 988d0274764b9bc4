import numpy as np
import pytest
from numba import njit

import mallowrank as mr
from mallowrank.data._weights import completed
from mallowrank.solvers._budget import Budget
from mallowrank.solvers.prefixes import _nodes
from mallowrank.solvers.prefixes._searchpi import BOUNDS, best_first, search_problem
from oracles import all_orders, instances, path_costs, random_q, step_of, subset_costs

MODES = ("constant", "known", "unknown")


@njit
def bound_ahead(problem, levels, least):
    return _nodes.bound_ahead(problem, levels, least)


def problems(mode, count, largest):
    rng = np.random.default_rng(0)
    for weights in instances(count, 1, largest):
        levels = len(weights) - 1
        if mode == "unknown":
            yield completed(weights), None
        else:
            unequal = rng.exponential(size=levels) * (rng.random(levels) > 0.2)
            yield weights, np.ones(levels) if mode == "constant" else unequal


@pytest.mark.parametrize("mode", MODES)
def test_equals_brute_force_with_every_bound(mode):
    for weights, thetas in problems(mode, 140, 7):
        least = path_costs(weights, thetas, all_orders(len(weights))).min()
        for bound in BOUNDS:
            found = best_first(weights, thetas, bound, Budget())
            assert found.proved
            assert path_costs(weights, thetas, found.order) == pytest.approx(
                least, rel=1e-9, abs=1e-9
            )


@pytest.mark.parametrize("bound", ["column", "sorted"])
@pytest.mark.parametrize("mode", MODES)
def test_bound_is_below_the_cost_to_go_at_every_node(mode, bound):
    useful = 0
    for weights, thetas in problems(mode, 70, 7):
        n = len(weights)
        to_go, problem = (
            subset_costs(weights, step_of(thetas, n)),
            search_problem(weights, thetas, bound),
        )
        for members in range(2**n):
            items = [item for item in range(n) if members >> item & 1]
            if len(items) > 1:
                least_v = weights[np.ix_(items, items)].sum(axis=0).min()
                ahead = bound_ahead(problem, len(items) - 2, least_v)
                assert (
                    ahead <= min(to_go[members ^ 1 << item] for item in items) * (1 + 1e-9) + 1e-9
                )
                useful += ahead > 0
    assert useful > 50


def test_counts_the_nodes_of_the_papers_tree():
    """With A = 0 and no ties, the nodes expanded are the prefixes cheaper than the optimum."""
    q = random_q(np.random.default_rng(1), 6)
    best = mr.consensus(mr.Pairwise(q), "searchpi", bound="zero")
    cheaper = {
        tuple(order[:depth])
        for order in all_orders(6)
        for depth in range(5)
        if sum(q[order[at + 1 :], order[at]].sum() for at in range(depth)) < best.cost
    }
    assert best.nodes_expanded == len(cheaper)
    assert best.nodes_created == sum(6 - len(prefix) for prefix in cheaper)


@pytest.mark.parametrize("bound", BOUNDS)
def test_expands_one_node_a_level_on_concentrated_data(bound):
    center = np.random.default_rng(0).permutation(20).tolist()
    votes = mr.Mallows(center, 7.0).sample(2000, rng=0)
    best, joint = (
        mr.consensus(votes, "searchpi", bound=bound),
        mr.fit(votes, method="searchpi", bound=bound),
    )
    assert best.order == joint.center == center
    for result in (best, joint):
        assert (result.nodes_expanded, result.nodes_created) == (19, 20 * 21 // 2 - 1)


@pytest.mark.parametrize(
    "limit",
    [{"node_limit": 500}, {"time_limit": 0}, {"memory_limit": 2**20}, {"work_limit": 0.1}],
)
def test_gives_an_order_a_bound_and_a_status_at_a_limit(limit):
    data = mr.Pairwise(random_q(np.random.default_rng(0), 16))
    stopped = mr.consensus(data, "searchpi", **limit)
    assert (stopped.status, stopped.optimal) == (next(iter(limit)), False)
    assert stopped.lower_bound <= mr.consensus(data).cost <= stopped.cost + 1e-9
    assert stopped.cost <= mr.consensus(data, "css").cost
    assert stopped.nodes_created <= limit.get("node_limit", 2**20 // 10)


def test_bf_css_has_a_node_budget_by_default():
    data = mr.Pairwise(random_q(np.random.default_rng(0), 25))
    first = mr.consensus(data, "bf_css")
    assert first.status == "node_limit"
    assert first == mr.consensus(data, "bf_css")
