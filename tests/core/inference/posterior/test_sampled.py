import warnings

import numpy as np
import pytest

import mallowrank as mr
from incomplete import KINDS, coarsened, grid_posterior
from mallowrank.inference.posterior.sampled import _chains, _choice
from mallowrank.inference.posterior.sampled._diagnostics import diagnose

pytestmark = pytest.mark.slow
MODELS = ("generalized", "mallows")


def table(result):
    return np.array(list(result.rank_probabilities.values()))


def few_ballots(kind, weighted=False):
    rng = np.random.default_rng(1)
    return coarsened(mr.Mallows([2, 0, 3, 1], 1.0).sample(12, rng=rng), kind, rng, weighted)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("kind", ["top", "ties", "top with ties"])
def test_ties_and_top_k_ballots_have_an_exact_posterior(kind, model):
    votes = few_ballots(kind, weighted=True)
    result, (positions, thetas, total) = mr.posterior(votes, model), grid_posterior(votes, model)
    assert (result.exact, result.approximation, result.r_hat) == (True, None, None)
    np.testing.assert_allclose(table(result), positions, atol=1e-5)
    np.testing.assert_allclose(result.theta_mean, thetas, rtol=1e-4)
    assert result.log_normalizer == pytest.approx(total, abs=1e-4)
    drawn = np.mean([draw.theta for draw in result.sample(2000, rng=0)], axis=0)
    np.testing.assert_allclose(drawn, thetas, rtol=0.1)


@pytest.mark.parametrize("model", [pytest.param("generalized", marks=pytest.mark.slow), "mallows"])
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("top", "ties")])
@pytest.mark.filterwarnings("ignore:A theta for each position asks more")
def test_chains_agree_with_enumeration(kind, model):
    votes = few_ballots(kind, weighted="subsets" not in kind)
    result = mr.posterior(votes, model, method="sampled")
    positions, thetas, _ = grid_posterior(votes, model)
    assert (result.exact, result.approximation, result.log_evidence) == (False, None, None)
    assert (result.status, result.effective_draws >= 10_000) == ("converged", True)
    np.testing.assert_allclose(table(result), positions, atol=0.02)
    np.testing.assert_allclose(result.theta_mean, thetas, rtol=0.07)


@pytest.mark.parametrize("model", MODELS)
def test_narrow_moves_and_an_informative_prior_keep_the_posterior(model, monkeypatch):
    monkeypatch.setattr(_chains, "_CHEAP_ROUND", 0)
    votes, prior = (
        mr.Mallows(range(13), 0.4).sample(30, rng=0),
        mr.Prior(9, mr.Mallows(np.roll(range(13), 3), 1)),
    )
    exact, sampled = (
        mr.posterior(votes, model, prior=prior, method=m) for m in ("exact", "sampled")
    )
    np.testing.assert_allclose(table(sampled), table(exact), atol=0.02)
    np.testing.assert_allclose(sampled.theta_mean, exact.theta_mean, rtol=0.02)
    assert sampled.expected_ranks == pytest.approx(exact.expected_ranks, abs=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.filterwarnings("ignore:A theta for each position asks more")
def test_hidden_rankings_agree_with_the_likelihood_of_pairs(model, monkeypatch):
    """A ballot of three items and no weight sends the comparisons to the other chains."""
    monkeypatch.setattr(_chains, "_ENOUGH_DRAWS", 2500)
    rng, prior = np.random.default_rng(0), mr.Prior(1, mr.Mallows([3, 1, 4, 0, 5, 2], 0.5))
    pairs = coarsened(mr.Mallows(range(6), 1.0).sample(15, rng=rng), "pairs", rng)
    padded = mr.Rankings.from_orders([*pairs.orders, [0, 1, 2]], range(6), weights=[1] * 15 + [0])
    direct, hidden = (mr.posterior(votes, model, prior=prior) for votes in (pairs, padded))
    np.testing.assert_allclose(table(hidden), table(direct), atol=0.04)


def camps(count):
    """Three camps in a cycle over blocks of items, so that no single move links the modes."""
    orders = [np.roll(range(6), shift) for shift in (0, 2, 4)]
    return mr.Rankings.from_orders(orders, weights=[count, count, count + 0.5])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "tempered_at_first"), [("mallows", True), ("mallows", False), ("generalized", True)]
)
def test_separate_modes_get_their_weights(model, tempered_at_first, monkeypatch):
    monkeypatch.setattr(_chains, "_ENOUGH_DRAWS", 5000)
    if not tempered_at_first:
        monkeypatch.setattr(_chains, "_CHEAP_ROUND", 0)
    exact, sampled = (mr.posterior(camps(40), model, method=m) for m in ("exact", "sampled"))
    np.testing.assert_allclose(table(sampled), table(exact), atol=0.02)


def test_chains_that_disagree_say_so(monkeypatch):
    monkeypatch.setattr(_chains, "_MOST_RUNGS", 1)
    monkeypatch.setattr(_chains, "_MOST_STEPS", 1e7)
    with pytest.warns(mr.InputWarning, match="chains disagree"):
        result = mr.posterior(camps(500), method="sampled")
    assert (result.r_hat > 1.05, result.status) == (True, "work_limit")


def test_auto_samples_past_the_exact_limits_and_seeds_repeat():
    votes = mr.Mallows(range(60), 0.2).sample(40, rng=0)
    first, second = (mr.posterior(votes, "mallows", seed=3) for _ in range(2))
    assert (first.exact, first.log_normalizer) == (False, None)
    np.testing.assert_array_equal(table(first), table(second))
    np.testing.assert_allclose(table(first).sum(axis=0), 1)
    assert np.mean([draw.theta for draw in first.sample(50, rng=0)]) == pytest.approx(0.2, rel=0.1)


def test_the_exact_method_names_what_stops_it():
    votes = mr.Mallows(range(22), 1).sample(5, rng=0)
    for data, model, limit, cause in (
        (votes, "mallows", None, "at most 20 items"),
        (votes, "generalized", 1, "time limit of 1 s"),
        (few_ballots("subsets"), "mallows", None, "no subsets"),
    ):
        with pytest.raises(mr.InputError, match=cause):
            mr.posterior(data, model, method="exact", time_limit=limit)


@pytest.mark.parametrize("kind", ["subsets", "subsets with ties"])
def test_too_many_voters_get_the_composite_likelihood_and_say_so(kind, monkeypatch):
    monkeypatch.setattr(_choice, "_MOST_AUGMENTED_STEPS", 0)
    rng = np.random.default_rng(0)
    votes = coarsened(mr.Mallows(range(6), 0.7).sample(1500, rng=rng), kind, rng)
    result = mr.posterior(votes, "mallows")
    assert result.approximation == "a composite likelihood of pairs"
    assert result.theta_mean == pytest.approx(0.7, rel=0.1)


@pytest.mark.filterwarnings("ignore::mallowrank.InputWarning")
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("kind", ["ties", "subsets", "pairs"])
@pytest.mark.parametrize("weight", [1e-320, 1e100])
def test_extreme_weights_give_a_result_or_an_error(weight, kind, model):
    votes = few_ballots(kind)
    votes = mr.Rankings.from_ranks(votes.ranks, weights=np.full(12, weight / 12))
    try:
        result = mr.posterior(votes, model, method="sampled", time_limit=0.2)
    except mr.InputError:
        assert weight > 1
    else:
        np.testing.assert_allclose(table(result), 0.25, atol=0.2)


@pytest.mark.slow
def test_diagnostics_agree_with_arviz():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz

    rng = np.random.default_rng(0)
    for memory, length, apart in (
        (0, 500, 0),
        (0.9, 1001, 0),
        (0.99, 200, 0),
        (0.5, 301, 1),
        (-0.6, 400, 0),
    ):
        draws = rng.normal(size=(4, length))
        for at in range(1, length):
            draws[:, at] += memory * draws[:, at - 1]
        draws += apart * np.arange(4)[:, None]
        for values in (draws, (draws - draws.min()).astype(np.int16), (draws > 1).astype(np.int16)):
            size = float(arviz.ess(values, method="bulk"))
            rhat = float(arviz.rhat(values, method="rank"))
            assert diagnose(values) == pytest.approx((size, rhat), rel=1e-3)
