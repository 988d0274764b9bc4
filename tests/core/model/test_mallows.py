from collections import Counter

import numpy as np
import pytest
from scipy.stats import chisquare

import mallowrank as mr
from mallowrank.model._code import decode, encode
from mallowrank.model._exposure import common_theta
from mallowrank.model._level import describe_levels, solve_levels
from oracles import all_orders, g, log_psi, mean_v, solve_theta, v_code

CENTER = [2, 0, 4, 1, 3]  # Not its own inverse.
THETAS = [0.0, 0.003, 0.7, [1.5, 0.0, 0.4, 0.9], [np.inf, 0.5, 0.0, 0.1], np.inf]
EVERY = mr.Rankings.from_orders(all_orders(5))


def test_code_and_its_inverse():
    codes = encode(EVERY.ranks, np.array(CENTER))
    assert codes.tolist() == [v_code(order, CENTER) for order in EVERY.orders]
    assert decode(codes.astype(int), np.array(CENTER)).tolist() == EVERY.orders


def test_distances():
    assert mr.kendall_distance("abcd", "dcba") == 6
    for order in EVERY.orders[::7]:
        code = v_code(order, CENTER)
        assert mr.kendall_distance(order, CENTER) == mr.kendall_distance(CENTER, order) == sum(code)
        assert mr.kendall_distance(order, CENTER, theta=[4, 3, 0, 1]) == np.dot(code, [4, 3, 0, 1])


@pytest.mark.parametrize("theta", THETAS)
def test_probabilities_sum_to_one_and_give_the_expected_q(theta):
    model = mr.Mallows(CENTER, theta)
    chances = np.exp(model.logpmf(EVERY))
    assert chances.sum() == pytest.approx(1, abs=1e-12)
    weighted = mr.Rankings.from_orders(all_orders(5), weights=chances)
    np.testing.assert_allclose(model.pairwise().matrix, weighted.pairwise().matrix, atol=1e-12)


def test_log_likelihood_subtracts_log_psi():
    thetas = np.array([1.5, 0.2, 0.4, 0.9])
    normalizer = sum(log_psi(4 - j, theta) for j, theta in enumerate(thetas))
    expected = [-thetas @ v_code(order, CENTER) - normalizer for order in EVERY.orders]
    np.testing.assert_allclose(mr.Mallows(CENTER, thetas).logpmf(EVERY), expected)


@pytest.mark.parametrize("theta", THETAS[:-1])
def test_samples_fit_the_exact_distribution(theta):
    model = mr.Mallows(CENTER, theta)
    counts = Counter(map(tuple, model.sample(200_000, rng=1).orders))
    observed = np.array([counts[tuple(order)] for order in EVERY.orders])
    expected = 200_000 * np.exp(model.logpmf(EVERY))
    assert not observed[expected == 0].any()
    assert chisquare(observed[expected > 0], expected[expected > 0]).pvalue > 1e-3


def test_sampling_is_seeded_and_keeps_labels():
    model = mr.Mallows(["c", "a", "b"], 0.2)
    assert (
        model.sample(20, rng=3).orders
        == model.sample(20, rng=3).orders
        != model.sample(20, rng=4).orders
    )
    assert mr.Mallows(["c", "a", "b"], np.inf).sample(2).orders == [["c", "a", "b"]] * 2
    assert mr.Mallows(["only"], 1).sample(1).orders == [["only"]]


@pytest.mark.parametrize("depth", [0, 1, 2, 4])
def test_top_k_probability_is_the_sum_over_completions(depth):
    model = mr.Mallows(CENTER, 0.6)
    totals = Counter()
    for order, chance in zip(EVERY.orders, np.exp(model.logpmf(EVERY)), strict=True):
        totals[tuple(order[:depth])] += chance
    tied_tails = [[*top, set(range(5)) - set(top)] for top in totals]
    for ballots in (list(totals), tied_tails):
        top = mr.Rankings.from_orders(ballots, range(5), unranked="bottom")
        np.testing.assert_allclose(np.exp(model.logpmf(top)), list(totals.values()))


@pytest.mark.parametrize("m", [1, 2, 9, 49, 2000])
def test_equation_10_is_stable_everywhere(m):
    thetas = np.array([0, 1e-12, 1e-7, 0.099 / (m + 1), 0.101 / (m + 1), 0.003, 0.5, 3, 30, 600])
    log_psis, means, _ = describe_levels(m, thetas)
    np.testing.assert_allclose(log_psis, log_psi(m, thetas), rtol=1e-12, atol=1e-15)
    np.testing.assert_allclose(means, mean_v(m, thetas), rtol=1e-12)
    np.testing.assert_allclose(solve_levels(m, means)[0], thetas, rtol=1e-9, atol=1e-13)
    edges = solve_levels(m, np.array([0, m / 2, m]))
    np.testing.assert_allclose(edges, [[np.inf, 0, 0], [0, np.log(m + 1), np.log(m + 1)]])


def test_step_cost_is_the_profile_likelihood_and_concave():
    means = np.linspace(0, 6, 200)
    costs = solve_levels(6, means)[1]
    np.testing.assert_allclose(costs, g(6, means), atol=1e-10)
    assert (np.diff(costs) >= 0).all()
    assert (np.diff(costs, 2) <= 1e-12).all()


def test_single_theta_and_its_edges():
    assert common_theta(np.ones(1), 0.2) == pytest.approx(solve_theta(1, 0.2))
    for theta in (1e-6, 0.3, 25):
        distance = sum(mean_v(m, theta) for m in range(1, 30))
        assert common_theta(np.ones(29), distance) == pytest.approx(theta, rel=1e-7)
    assert (common_theta(np.ones(3), 0), common_theta(np.ones(3), 3)) == (np.inf, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mr.Mallows([0, 1, 1], 1), "listed twice"),
        (lambda: mr.Mallows([0, 1, 2], -1), "non-negative"),
        (lambda: mr.Mallows([0, 1, 2], np.nan), "non-negative"),
        (lambda: mr.Mallows([0, 1, 2], [1, 2, 3]), "2 of them"),
        (lambda: mr.Mallows([0, 1], 1).sample(0), "size"),
        (lambda: mr.Mallows([0, 1], 1).sample(10**10), "limit"),
        (lambda: mr.Mallows([0, 1], 1).logpmf(EVERY), "leaves out"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(mr.InputError, match=message):
        call()
