from collections import Counter
from functools import cache

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize_scalar
from scipy.special import logsumexp
from scipy.stats import chisquare, kstest

import mallowrank as mr
from oracles import all_orders, level_sums, log_psi

MODELS = ("generalized", "mallows")


@cache
def integral(distance, exposure):
    """The log of ∫ exp(−θD − Σ exposure × ln ψ), and the mean of θ. `exposure` is by m."""

    def energy(theta):
        return theta * distance + sum(e * log_psi(m, theta) for m, e in enumerate(exposure) if e)

    mode = minimize_scalar(energy, bounds=(0, 40), options={"xatol": 1e-9}).x
    reach = np.geomspace(1e-4, 100 + 100 / distance, 12)
    edges = np.unique(np.clip([*(mode - reach), *(mode + reach)], 0, None))
    mass, moment = (
        quad(
            lambda t, k=k: t**k * np.exp(energy(mode) - energy(t)),
            0,
            edges[-1],
            points=edges[1:-1],
            epsabs=0,
            epsrel=1e-9,
            limit=200,
        )[0]
        for k in (0, 1)
    )
    return np.log(mass) - energy(mode), moment / mass


def enumerated(weights, exposure, model):
    """The log-weight and the mean θ of every centre."""
    n, sums = len(weights), level_sums(weights, all_orders(len(weights))).round(11)
    if model == "mallows":
        terms = [[integral(round(row.sum(), 11), (0, *exposure[::-1]))] for row in sums]
    else:
        terms = [
            [integral(v, (0,) * (n - 1 - j) + (exposure[j],)) for j, v in enumerate(row)]
            for row in sums
        ]
    return np.array(terms)[..., 0].sum(axis=1), np.array(terms)[..., 1]


def check(result, weights, exposure, strength, gamma, model):
    n = len(weights)
    logs, thetas = enumerated(weights + strength * gamma, np.add(exposure, strength), model)
    prior_logs, _ = enumerated(strength * gamma, np.full(n - 1, strength), model)
    chances = np.exp(logs - logsumexp(logs))
    positions = np.tensordot(chances, all_orders(n)[:, None, :] == np.arange(n)[:, None], 1)
    np.testing.assert_allclose(list(result.rank_probabilities.values()), positions, atol=1e-7)
    np.testing.assert_allclose(result.theta_mean, (chances @ thetas).squeeze(), rtol=1e-7)
    assert result.log_normalizer == pytest.approx(logsumexp(logs), abs=1e-7)
    assert result.log_evidence == pytest.approx(logsumexp(logs) - logsumexp(prior_logs), abs=1e-7)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("n", "theta", "count", "strength"),
    [
        (2, 1, 1, 1),
        (6, 0.3, 5, 1),
        (4, np.inf, 3, 0.01),
        (4, 0.003, 5000, 1),
        (4, 1, 5000, 5),
        (3, np.inf, 5000, 1),
    ],
)
@pytest.mark.filterwarnings("ignore:A theta for each position asks more")
def test_agrees_with_enumeration_and_quadrature(n, theta, count, strength, model):
    votes = mr.Mallows(np.roll(range(n), 1), theta).sample(count, rng=0)
    result = mr.posterior(votes, model, prior=mr.Prior(strength))
    check(result, votes.pairwise().matrix, [count] * (n - 1), strength, (1 - np.eye(n)) / 2, model)


@pytest.mark.parametrize("model", MODELS)
def test_with_an_informative_prior(model):
    votes, belief = mr.Mallows([1, 2, 3, 0], 0.5).sample(6, rng=0), mr.Mallows([2, 0, 3, 1], 1.5)
    result = mr.posterior(votes, model, prior=mr.Prior(2, belief))
    check(result, votes.pairwise().matrix, [6] * 3, 2, belief.pairwise().matrix, model)


def test_top_k_ballots_are_exact_with_one_theta():
    top = mr.Rankings.from_orders([[2], [2, 0], [1, 2, 3], [0]], unranked="bottom")
    result = mr.posterior(top, "mallows")
    assert result.approximation is None
    check(result, top.pairwise().matrix, [4, 2, 1], 1, (1 - np.eye(4)) / 2, "mallows")


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.filterwarnings("ignore:A theta for each position asks more")
def test_evidence_of_one_ranking_is_one_in_n_factorial(model):
    result = mr.posterior(mr.Rankings.from_orders([range(9)]), model)
    assert result.log_evidence == pytest.approx(-np.log(362880), abs=1e-7)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.filterwarnings("ignore:A theta for each position asks more")
def test_draws_are_seeded_and_follow_the_posterior(model):
    votes = mr.Mallows([1, 2, 3, 0], 0.5).sample(4, rng=0)
    result = mr.posterior(votes, model)
    draws = result.sample(8000, rng=0)
    assert list(map(repr, result.sample(3, rng=1))) == list(map(repr, result.sample(3, rng=1)))
    weights = votes.pairwise().matrix + (1 - np.eye(4)) / 2
    logs, _ = enumerated(weights, [5] * 3, model)
    counts = Counter(tuple(draw.center) for draw in draws)
    observed = [counts[tuple(order)] for order in all_orders(4)]
    assert chisquare(observed, 8000 * np.exp(logs - logsumexp(logs))).pvalue > 1e-3

    center = list(counts.most_common(1)[0][0])
    grid, sums = np.linspace(0, 40, 40_001), level_sums(weights, center)
    levels = range(3) if model == "mallows" else [0]
    mass = np.cumsum(np.exp(-sum(grid * sums[j] + 5 * log_psi(3 - j, grid) for j in levels)))
    thetas = [np.atleast_1d(draw.theta)[0] for draw in draws if draw.center == center]
    assert kstest(thetas, lambda theta: np.interp(theta, grid, mass / mass[-1])).pvalue > 1e-3


def test_credible_intervals_are_the_shortest_with_equal_tails():
    result = mr.posterior(mr.Mallows(range(7), 0.6).sample(12, rng=0))
    for item, (low, high) in result.credible_intervals(0.8).items():
        chances = result.rank_probabilities[item]
        assert chances[:low].sum() <= 0.1 < chances[: low + 1].sum()
        assert chances[high + 1 :].sum() <= 0.1 < chances[high:].sum()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.filterwarnings("ignore:A theta for each position asks more")
def test_an_improper_posterior_is_refused_but_the_map_survives(model):
    votes, prior = mr.Rankings.from_orders([[0, 1, 2]]), mr.Prior(1, np.triu(np.ones((3, 3)), 1))
    with pytest.raises(mr.InputError, match=r"posterior is improper.*diverges"):
        mr.posterior(votes, model, prior=prior)
    assert np.isinf(mr.fit(votes, model, prior=prior).theta).all()


@pytest.mark.parametrize("model", MODELS)
def test_a_lone_item(model):
    lone = mr.posterior(mr.Rankings.from_orders([["a"]]), model)
    assert (lone.rank_probabilities["a"].tolist(), lone.log_evidence) == ([1], 0)
    assert lone.sample(1)[0].center == ["a"]


@pytest.mark.parametrize("model", ["mallows", "generalized"])
def test_huge_weights_give_the_right_chances_or_a_refusal(model):
    def belief(weight):
        orders = [list("abcd"), list("bacd"), list("dcab"), list("acbd")]
        return mr.posterior(mr.Rankings.from_orders(orders, weights=[weight] * 4), model)

    assert belief(1e10).rank_probabilities["b"] == pytest.approx([0, 0.5, 0.5, 0], abs=1e-4)
    for weight in (1e15, 1e18, 1e100):
        with pytest.raises(mr.InputError, match="too extreme"):
            belief(weight)
