"""The bounds and the search of the joint fit, against plain dynamic programming and enumeration."""

import numba
import numpy as np
import pytest

import mallowrank as mr
from mallowrank.data._weights import completed
from mallowrank.inference.center import _lattice, _search
from mallowrank.inference.center._ascent import Ascent
from mallowrank.inference.center._relaxation import Prices, certify, mth_least
from mallowrank.inference.center._subsets import filled_table
from mallowrank.model._level import placement_thetas, solve_levels
from mallowrank.solvers._budget import Budget
from oracles import all_orders, instances, path_costs, step_of, subset_costs

pytestmark = pytest.mark.filterwarnings("ignore::mallowrank.InputWarning")


def problems(count, smallest, largest):
    """Mixed weights, and samples with θ = 0 and θ = ∞ among the levels. Some have θ known."""
    rng = np.random.default_rng(0)
    for number, weights in enumerate(instances(count, smallest, largest)):
        size = len(weights)
        if number % 4 == 1:
            truth = mr.Mallows(rng.permutation(size), rng.choice([0, 0.5, 3, np.inf], size - 1))
            weights = truth.sample(int(rng.integers(1, 40)), rng=rng).pairwise().matrix
        known = rng.exponential(size=size - 1) * (rng.random(size - 1) < 0.8)
        yield completed(weights), known if number % 3 == 0 else None


def least_cost(shares, known):
    return subset_costs(shares, step_of(known, len(shares)))[-1]


def random_prices(rng, size):
    scale = rng.choice([0.01, 0.3, 5])
    pair = np.triu(rng.normal(0, scale, (size, size)), 1)
    return Prices(rng.normal(0, scale, size), pair + pair.T, rng.normal(0, scale, (size, size)))


def sample(size, theta, count, seed=0):
    return mr.Mallows(np.random.default_rng(seed).permutation(size), theta).sample(count, rng=seed)


def test_selection_puts_the_least_first_with_ties_too():
    select, rng = numba.njit(lambda values, m: mth_least(values, m)), np.random.default_rng(0)
    for _ in range(300):
        values = rng.integers(rng.integers(1, 30), size=rng.integers(1, 30)).astype(float)
        m, expected = int(rng.integers(len(values))), np.sort(values)
        select(values, m)
        assert [*np.sort(values[:m]), values[m], *np.sort(values[m + 1 :])] == [*expected]


def test_each_floor_is_under_every_choice_and_the_least_is_tight():
    rng = np.random.default_rng(1)
    for shares, known in problems(80, 2, 8):
        size, thetas = len(shares), placement_thetas(len(shares), known)
        relaxed = certify(shares, thetas, prices := random_prices(rng, size), Budget())
        sets = (np.arange(2**size)[:, None] >> np.arange(size)) & 1
        for item in range(size):
            followers = sets[sets[:, item] == 0]
            ms, means = followers.sum(axis=1), followers @ shares[:, item]
            costs = solve_levels(ms, means)[1] if known is None else thetas[ms] * means
            costs -= (followers * (prices.of_pair[item] + prices.of_follower.T[ms])).sum(axis=1)
            costs += [prices.of_follower[item, m + 1 :].sum() - prices.of_level[m] for m in ms]
            assert (relaxed.floors[item, ms] <= costs + 1e-12).all()
            assert relaxed.floors[item].min() >= costs.min() - 1e-5


def test_the_search_is_exact_under_any_prices():
    rng = np.random.default_rng(2)
    for shares, known in problems(80, 2, 7):
        size, thetas = len(shares), placement_thetas(len(shares), known)
        least = path_costs(shares, known, all_orders(size)).min()
        ascent = Ascent(shares, thetas)
        ascent.run(100, 2.0, Budget())
        for prices in (random_prices(rng, size), ascent.prices):
            relaxed = certify(shares, thetas, prices, Budget())
            guide = _lattice.relaxation_guide(shares, thetas, relaxed)
            found, _ = _lattice.search(guide, least + 1e-7, 100, True, Budget())
            assert relaxed.bound <= least + 1e-12
            assert path_costs(shares, known, found) == pytest.approx(least, abs=1e-9)
            for explores in (False, True):
                found, missed = _lattice.search(guide, least + 1, 1, explores, Budget())
                met = np.inf if found is None else path_costs(shares, known, found)
                assert min(met, missed) <= least + 1e-9


def test_the_table_and_the_first_bounds_are_under_the_optimum():
    for shares, known in problems(40, 2, 8):
        least, thetas = least_cost(shares, known), placement_thetas(len(shares), known)
        assert least - 1e-2 <= filled_table(shares, thetas, Budget())[0] <= least + 1e-9
        assert _search._column_floor(shares, known) <= least + 1e-9


@pytest.mark.parametrize("guide", ["table", "relaxation", "narrow", "blocks"])
def test_from_a_bad_start_a_proof_is_right_and_a_bound_is_valid(guide, monkeypatch):
    monkeypatch.setattr(_search, "climb", lambda _shares, _known, order, _budget: order)
    monkeypatch.setattr(_search, "BLOCK_ITEMS", 3)
    if guide != "table":
        monkeypatch.setattr(_search, "MOST_TABLED_ITEMS", 0)
    if guide == "narrow":
        monkeypatch.setattr(_search, "_STAGES", ((3, 1.0, (1,)),))
    if guide == "blocks":
        monkeypatch.setattr(_search, "_MOST_ROUND_STEPS", 0)
        monkeypatch.setattr(_search, "_RESHUFFLES", 0)
    unproved = 0
    for shares, known in problems(60, 2, 9):
        least = least_cost(shares, known)
        found = _search.best_center(shares, known, [np.arange(len(shares))], Budget())
        cost = path_costs(shares, known, found.order)
        assert found.lower_bound <= least + 1e-9
        assert not found.proved or cost == pytest.approx(least, abs=1e-9)
        unproved += not found.proved
    assert bool(unproved) == (guide in ("narrow", "blocks"))


@pytest.mark.parametrize("prior", [None, mr.Prior(3)])
def test_the_relaxation_agrees_with_the_table(prior, monkeypatch):
    samples = [sample(16, theta, 30, seed) for seed, theta in enumerate((0.0, 0.2, 0.5, 2.0))]
    by_table = [mr.fit(votes, prior=prior) for votes in samples]
    monkeypatch.setattr(_search, "MOST_TABLED_ITEMS", 0)
    for votes, expected in zip(samples, by_table, strict=True):
        fit = mr.fit(votes, prior=prior)
        assert fit.optimal
        assert fit.log_likelihood == pytest.approx(expected.log_likelihood, rel=1e-10)


def test_sets_of_more_than_one_word_recover_a_spoiled_centre():
    votes = sample(70, 1.0, 500)
    best, shares = mr.fit(votes), votes.pairwise().matrix / 500
    order = np.array([votes.items.index(item) for item in best.center])
    spoiled = np.concatenate([order[1::-1], order[2:61], order[65:60:-1], order[66:]])
    shares, thetas = shares[np.ix_(spoiled, spoiled)], np.full(70, np.nan)
    ascent = Ascent(shares, thetas)
    ascent.run(300, 1.0, Budget())
    guide = _lattice.relaxation_guide(
        shares, thetas, certify(shares, thetas, ascent.prices, Budget())
    )
    found, _ = _lattice.search(guide, np.inf, 200, True, Budget())
    assert best.optimal
    assert spoiled[found].tolist() == order.tolist()


def test_a_work_limit_gives_the_same_valid_gap_each_time():
    votes = sample(22, 0.05, 50)
    best = mr.fit(votes).log_likelihood
    for work in (1, 20, 100):
        first, second = (mr.fit(votes, work_limit=work, time_limit=None) for _ in range(2))
        assert (first.status, first.gap) == ("work_limit", second.gap)
        assert first.log_likelihood + first.gap >= best - 1e-7


def test_errors_that_doubt_about_the_centre_makes_too_small_are_marked():
    doubtful, sure = mr.fit(sample(8, 0.2, 20)), mr.fit(sample(8, 1.0, 2000))
    assert (doubtful.theta_se_too_small, sure.theta_se_too_small) == (True, False)
    assert "posterior" in repr(doubtful)
