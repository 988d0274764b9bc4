import numpy as np
import pytest
from scipy.optimize import minimize

import mallowrank as mr
from incomplete import KINDS, agreeing, ballot_chances, coarsened, codes
from mallowrank.inference._caveats import shuffled_chance
from mallowrank.inference.center import _tied
from mallowrank.model import _partial
from oracles import all_orders

MODELS = ("generalized", "mallows")


def simulated(n, theta, count, kind, seed=0, weighted=False):
    rng = np.random.default_rng(seed)
    truth = mr.Mallows(rng.permutation(n), theta)
    return truth, coarsened(truth.sample(count, rng=rng), kind, rng, weighted)


def best_log_likelihood(votes, model):
    n, fits = len(votes.items), agreeing(votes)

    def loss(thetas, by_level):
        chances = np.exp(-by_level @ np.broadcast_to(thetas, n - 1))
        return -votes.weights @ np.log(fits @ chances / chances.sum())

    start = np.full(1 if model == "mallows" else n - 1, 0.5)
    bounds = [(0, 25)] * len(start)
    return -min(
        minimize(loss, start, (codes(c),), bounds=bounds, tol=1e-12).fun for c in all_orders(n)
    )


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.filterwarnings("ignore:A theta for each position asks more")
def test_the_fit_is_the_maximum_of_the_exact_likelihood(kind, model):
    for seed in range(1 if model == "generalized" else 3):
        votes = simulated(4, 0.6, 30, kind, seed, weighted=True)[1]
        fit = mr.fit(votes, model)
        chances = ballot_chances(votes, fit.center, np.broadcast_to(fit.theta, 3))
        seen = votes.weights > 0
        assert fit.log_likelihood == pytest.approx(votes.weights[seen] @ np.log(chances[seen]))
        assert fit.log_likelihood == pytest.approx(best_log_likelihood(votes, model), abs=1e-4)
        assert (fit.approximation, fit.optimal) == (None, "top" in kind or kind == "ties")


@pytest.mark.parametrize("kind", KINDS[:3])
@pytest.mark.filterwarnings("ignore:A theta for each position asks more")
def test_the_proof_under_ties_holds_with_a_prior_or_known_theta(kind):
    for seed in range(4):
        truth, votes = simulated(5, 0.3, 8, kind, seed, weighted=True)
        known = np.random.default_rng(seed).exponential(size=4)
        best = max(votes.weights @ np.log(ballot_chances(votes, c, known)) for c in all_orders(5))
        assert mr.fit(votes, theta=known).log_likelihood == pytest.approx(best)
        # A prior of whole strength is the same as that many more ballots.
        extra = truth.sample(2, rng=seed)
        prior = mr.Prior(2, extra.pairwise().matrix / 2)
        pooled = mr.Rankings.from_ranks(
            np.vstack([votes.ranks, extra.ranks]), weights=[*votes.weights, 1, 1]
        )
        found = mr.fit(votes, prior=prior).distribution
        seen = pooled.weights > 0
        assert pooled.weights[seen] @ found.logpmf(pooled)[seen] == pytest.approx(
            mr.fit(pooled).log_likelihood
        )


@pytest.mark.parametrize("kind", KINDS[:3])
def test_the_search_past_the_proofs_reach_claims_nothing(kind, monkeypatch):
    votes = simulated(9, 0.5, 60, kind)[1]
    proved = mr.fit(votes)
    monkeypatch.setattr(_tied, "MOST_PROVED_ITEMS", 0)
    for method in ("exact", "searchpi", "fv"):
        found = mr.fit(votes, method=method)
        assert not found.optimal
        assert (
            found.log_likelihood - 1e-9 <= proved.log_likelihood <= found.log_likelihood + found.gap
        )
    assert mr.fit(votes).log_likelihood == pytest.approx(proved.log_likelihood)


@pytest.mark.parametrize(
    ("kind", "composite"),
    [*((kind, False) for kind in KINDS), ("subsets", True), ("subsets with ties", True)],
)
def test_theta_by_position_is_recovered(kind, composite, monkeypatch):
    if composite:
        monkeypatch.setattr(_partial, "_MOST_EXACT_STEPS", 0)
    truth, votes = simulated(5, [1.2, 0.9, 0.6, 1.0], 20_000 if kind == "pairs" else 4000, kind)
    fit = mr.fit(votes)
    assert fit.center == truth.center
    assert (np.abs(fit.theta - truth.theta) < 3.5 * fit.theta_se).all()
    assert fit.theta_se.max() < 0.15
    assert fit.approximation == ("a composite likelihood of pairs" if composite else None)


@pytest.mark.parametrize(
    ("kind", "composite"),
    [("ties", False), ("pairs", False), ("subsets", False), ("subsets", True)],
)
def test_standard_errors_match_the_spread_of_estimates(kind, composite, monkeypatch):
    if composite:
        monkeypatch.setattr(_partial, "_MOST_EXACT_STEPS", 0)
    samples = (simulated(7, 0.5, 150, kind, seed) for seed in range(80))
    fits = [mr.fit(votes, "mallows", center=truth.center) for truth, votes in samples]
    scores = np.array([(fit.theta - 0.5) / fit.theta_se for fit in fits])
    assert abs(scores.mean()) < 0.35
    assert 0.78 < scores.std() < 1.25


@pytest.mark.filterwarnings("ignore::mallowrank.InputWarning")
@pytest.mark.parametrize("model", MODELS)
def test_an_item_that_few_list_and_all_of_them_last_is_last(model):
    orders = mr.Mallows("abcde", 1.5).sample(20, rng=0).orders
    votes = mr.Rankings.from_orders([[*o, "x"] if at < 3 else o for at, o in enumerate(orders)])
    assert mr.fit(votes, model).center[-1] == "x"
    assert mr.posterior(votes, model, time_limit=0.5).rank_probabilities["x"][0] < 0.5


def test_equal_totals_are_the_papers_q_and_unequal_ones_are_comparisons():
    votes = mr.Mallows([2, 0, 3, 1], 0.7).sample(40, rng=0)
    assert mr.fit(votes.pairwise()).theta == pytest.approx(mr.fit(votes).theta)
    pairs = simulated(4, 0.7, 200, "pairs")[1]
    by_matrix, by_ballot = (mr.fit(data, "mallows") for data in (pairs.pairwise(), pairs))
    assert by_matrix.approximation is None
    assert (by_matrix.theta, by_matrix.bic) == pytest.approx((by_ballot.theta, by_ballot.bic))


@pytest.mark.filterwarnings("ignore:A theta for each position asks more")
def test_a_position_that_no_ballot_reaches_has_no_error_and_invents_no_fall():
    top = mr.Rankings.from_orders([[0, 1], [1, 0], [0, 1], [0, 2]], range(6), unranked="bottom")
    fit = mr.fit(top)
    assert np.isinf(fit.theta_se[3:]).all()
    assert fit.theta[3:] == pytest.approx(mr.fit(top, "mallows", center=fit.center).theta)


def test_a_prior_updated_with_incomplete_data_says_that_it_is_approximate():
    votes = simulated(4, 1, 10, "top")[1]
    with pytest.warns(mr.InputWarning, match="only approximate"):
        prior = mr.Prior().update(votes)
    assert "updated with incomplete data" in mr.posterior(votes, prior=prior).approximation


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("kind", ["top with ties", "subsets", "pairs"])
@pytest.mark.filterwarnings("ignore:A theta for each position asks more")
def test_the_scale_of_the_weights_does_not_matter(kind, model):
    votes = simulated(4, 0.7, 40, kind)[1]
    plain = mr.fit(votes, model)
    for weight in (1e-320 if "top" in kind else 1e-250, 1e98):
        scaled = mr.Rankings.from_ranks(votes.ranks, weights=np.full(40, weight))
        fit = mr.fit(scaled, model)
        assert not np.isnan([*np.ravel([fit.theta, fit.theta_se]), fit.bic, fit.gap]).any()
        assert np.exp(-fit.theta) == pytest.approx(np.exp(-plain.theta), abs=0.02)


@pytest.mark.filterwarnings("ignore:A theta for each position asks more")
def test_weights_too_small_to_search_on_are_refused():
    with pytest.raises(mr.InputError, match="scale them up"):
        mr.fit(mr.Rankings.from_orders([[0, 1], [1, 2]], weights=[1e-320] * 2))


@pytest.mark.parametrize("kind", KINDS)
def test_shuffled_ballots_pass_for_agreement_one_time_in_twenty(kind):
    chances = [shuffled_chance(simulated(8, 0, 40, kind, seed)[1]) for seed in range(200)]
    assert 0.01 <= np.mean(np.less(chances, 0.05)) <= 0.09
    assert shuffled_chance(simulated(8, 1, 100, kind)[1]) < 0.01


def test_reaches_the_reference_values_on_the_apa_ballots(real_data):
    apa = mr.read(real_data / "published/apa.csv", layout="ranks", unranked="bottom")
    found = [mr.fit(apa, model).log_likelihood for model in MODELS]
    assert found == pytest.approx([-51_553.5, -51_602.6], abs=0.05)


@pytest.mark.parametrize("model", ["mallows", "generalized"])
@pytest.mark.parametrize(
    "orders", [[[("a", "b")], [("b", "c")]], [[("a", "b", "c")]], [["a"], ["b"]]]
)
@pytest.mark.filterwarnings("ignore:A theta for each position asks more")
def test_ballots_that_decide_nothing_give_no_theta(orders, model):
    with pytest.warns(mr.InputWarning, match="says nothing"):
        found = mr.fit(mr.Rankings.from_orders(orders), model)
    assert (found.optimal, found.status) == (False, "undetermined")
    assert (np.all(found.theta == 0), np.isinf(found.theta_se).all()) == (True, True)
