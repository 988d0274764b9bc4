import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import mallowrank as mr
from mallowrank.data._weights import completed
from mallowrank.inference.center._climb import climb
from mallowrank.solvers._budget import Budget
from oracles import (
    all_orders,
    answers,
    instances,
    level_sums,
    log_psi,
    path_costs,
    random_q,
    solve_theta,
)


def sample(n, theta, count, seed=0):
    return mr.Mallows(np.random.default_rng(seed).permutation(n), theta).sample(count, rng=seed)


def problems(count, smallest, largest):
    rng = np.random.default_rng(0)
    for number, weights in enumerate(instances(count, smallest, largest)):
        yield (
            completed(weights),
            rng.exponential(size=len(weights) - 1) if number % 3 == 0 else None,
        )


@pytest.mark.parametrize("method", ["exact", "searchpi"])
def test_joint_fit_is_the_maximum_likelihood(method):
    for seed in range(20):
        votes = sample(5, 1.0, 200, seed)
        fit = mr.fit(votes, method=method)
        best = -200 * path_costs(votes.pairwise().matrix / 200, None, all_orders(5)).min()
        assert fit.optimal
        assert fit.log_likelihood == pytest.approx(best, abs=1e-7)
        assert fit.log_likelihood == pytest.approx(fit.distribution.logpmf(votes).sum())


def test_the_printed_step_cost_would_pick_a_worse_centre():
    votes = sample(5, 1.0, 200)
    sums = level_sums(votes.pairwise().matrix / 200, all_orders(5))
    printed = [
        sum(solve_theta(4 - j, v) * v for j, v in enumerate(row) if v < (4 - j) / 2) for row in sums
    ]
    misled = mr.fit(votes, center=all_orders(5)[np.argmin(printed)])
    assert misled.log_likelihood < mr.fit(votes).log_likelihood - 100


def test_a_near_tie_is_decided_by_exact_costs():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        shares = np.full((5, 5), 0.5) + 0.4997 * np.sign(
            np.subtract.outer([2, 2, 1, 0, 0], [2, 2, 1, 0, 0])
        )
        shares = (shares + 1e-8 * (random_q(rng, 5) - 0.5)) * (1 - np.eye(5))
        costs = path_costs(shares, None, all_orders(5))
        assert path_costs(shares, None, mr.fit(mr.Pairwise(shares)).center) <= costs.min() + 2e-11


def test_climbing_ends_where_no_insertion_helps():
    for shares, known in problems(20, 3, 9):
        n = len(shares)
        order = climb(shares, known, np.arange(n), Budget()).tolist()
        moves = [np.insert(np.delete(order, a), b, order[a]) for a in range(n) for b in range(n)]
        assert path_costs(shares, known, order) <= path_costs(shares, known, moves).min() + 1e-9


def test_single_theta_fit_has_the_kemeny_centre_and_its_standard_error():
    votes = sample(7, 0.4, 60)
    fit = mr.fit(votes, "mallows")

    def loss(theta):
        return -mr.Mallows(fit.center, theta).logpmf(votes).sum()

    assert votes.pairwise().cost(fit.center) == mr.consensus(votes).cost
    assert fit.theta == pytest.approx(minimize_scalar(loss, bounds=(0, 5)).x, abs=1e-4)
    curvature = (loss(fit.theta + 1e-3) - 2 * loss(fit.theta) + loss(fit.theta - 1e-3)) / 1e-6
    assert fit.theta_se == pytest.approx(curvature**-0.5, rel=1e-4)
    assert (fit.aic, fit.bic) == pytest.approx(
        (2 + 2 * loss(fit.theta), np.log(60) + 2 * loss(fit.theta))
    )


def test_theta_or_centre_can_be_fixed():
    votes, thetas = sample(6, 0.2, 30), np.array([0.1, 2, 0.3, 1, 0])
    fit = mr.fit(votes, theta=thetas)
    assert fit.log_likelihood == pytest.approx(
        max(mr.Mallows(order, thetas).logpmf(votes).sum() for order in all_orders(6))
    )
    center = [3, 0, 5, 1, 2, 4]
    sums = level_sums(votes.pairwise().matrix / 30, center)
    expected = [solve_theta(5 - j, v) if v < (5 - j) / 2 else 0 for j, v in enumerate(sums)]
    assert mr.fit(votes, center=center).theta == pytest.approx(expected)


def test_map_is_the_fit_of_the_blended_q():
    votes = sample(6, 0.5, 8)
    belief = mr.Mallows([5, 3, 1, 0, 2, 4], 1.0)
    for prior, gamma in (
        (mr.Prior(3), (1 - np.eye(6)) / 2),
        (mr.Prior(3, belief), belief.pairwise().matrix),
    ):
        blended = (votes.pairwise().matrix + 3 * gamma) / 11
        for method in ("exact", "searchpi"):
            fit = mr.fit(votes, prior=prior, method=method)
            assert path_costs(blended, None, fit.center) == pytest.approx(
                path_costs(blended, None, all_orders(6)).min()
            )
            assert fit.log_likelihood == pytest.approx(fit.distribution.logpmf(votes).sum())


def test_updating_in_batches_equals_updating_once():
    orders = [[f"item {item}" for item in order] for order in sample(5, 0.3, 30).orders]
    prior = mr.Prior(2, mr.Mallows(orders[0], 0.5))
    once = prior.update(mr.Rankings.from_orders(orders))
    twice = prior.update(mr.Rankings.from_orders(orders[9:])).update(
        mr.Rankings.from_orders(orders[:9])
    )
    assert once.strength == twice.strength == 32
    assert once.gamma.items == twice.gamma.items
    np.testing.assert_allclose(once.gamma.matrix, twice.gamma.matrix)


def test_top_k_fit_maximizes_the_exact_marginal_likelihood():
    orders = sample(5, 0.5, 40).orders
    top = mr.Rankings.from_orders(
        [o[: 1 + at % 4] for at, o in enumerate(orders)], unranked="bottom"
    )
    fit = mr.fit(top, "mallows")
    best = -min(
        minimize_scalar(lambda t, c=center: -mr.Mallows(c, t).logpmf(top).sum(), bounds=(0, 4)).fun
        for center in all_orders(5)
    )
    assert (fit.approximation, fit.optimal) == (None, True)
    assert fit.log_likelihood == pytest.approx(best)


def test_large_fits_are_anytime_with_a_bound():
    votes = sample(70, 0.1, 30)
    fit = mr.fit(votes, work_limit=300)
    assert not fit.optimal
    assert 0 < fit.gap < -fit.log_likelihood
    for center in (mr.consensus(votes, "fv").order, mr.consensus(votes).order):
        assert fit.log_likelihood >= mr.fit(votes, center=center).log_likelihood


@pytest.mark.parametrize("model", ["generalized", "mallows"])
@pytest.mark.parametrize("method", ["fv", "fv_neighbors"])
def test_heuristic_centres_come_with_a_valid_gap(model, method):
    votes = sample(8, 0.05, 20)
    rough, best = mr.fit(votes, model, method=method), mr.fit(votes, model)
    assert not rough.optimal
    assert rough.log_likelihood <= best.log_likelihood + 1e-9 <= rough.log_likelihood + rough.gap


@pytest.mark.parametrize("model", ["generalized", "mallows"])
@pytest.mark.parametrize("orders", [[["a"]], [["b", "a"]], [["b", "c", "a"]] * 4])
@pytest.mark.filterwarnings("ignore:A theta for each position asks more")
def test_unanimous_and_tiny_data(orders, model):
    votes = mr.Rankings.from_orders(orders)
    fit, smoothed = mr.fit(votes, model), mr.fit(votes, model, prior=mr.Prior())
    assert (fit.center, fit.log_likelihood, fit.optimal) == (orders[0], 0, True)
    assert len(orders[0]) == 1 or np.isinf(fit.theta).all()
    assert not np.isnan([*np.atleast_1d(fit.theta_se), fit.aic, fit.bic, fit.gap]).any()
    assert smoothed.center == orders[0]
    assert np.isfinite(smoothed.theta).all()


@pytest.mark.filterwarnings("ignore:A theta for each position asks more")
def test_uniform_data_gives_theta_zero():
    fit = mr.fit(mr.Rankings.from_orders([range(20), range(19, -1, -1)]))
    assert fit.optimal
    assert not fit.theta.any()
    assert fit.log_likelihood == pytest.approx(-2 * sum(log_psi(m, 0.0) for m in range(20)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda votes: mr.fit(votes, "plackett"), "unknown model"),
        (lambda votes: mr.fit(votes, "mallows", theta=[1, 2]), "one θ"),
        (lambda votes: mr.fit(votes, center=[0, 1]), "leaves out"),
        (lambda votes: mr.fit(votes, prior=1.0), "must be a Prior"),
        (lambda votes: mr.fit(votes, prior=mr.Prior(1, mr.Mallows("abc", 1))), "unknown item"),
        (lambda votes: mr.fit(votes.ranks), "must be Rankings or Pairwise"),
        (lambda _: mr.Prior(0), "positive"),
        (lambda _: mr.Prior(1, np.ones((3, 3))), "must be 1"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(mr.InputError, match=message):
        call(sample(3, 1, 5))


def test_reaches_the_known_maxima(real_data):
    for row in answers(real_data / "generalized-mallows.tsv"):
        votes = mr.read(real_data / row["file"])
        fit = mr.fit(votes)
        assert fit.optimal
        assert fit.log_likelihood == pytest.approx(float(row["max_log_likelihood"]), abs=1e-4)


def test_agrees_with_permallows_at_its_centre(real_data):
    sushi = mr.read(real_data / "preflib/sushi/00014-00000001.soc")
    fit = mr.fit(sushi, method="fv")
    assert fit.center == [sushi.items[number - 1] for number in (7, 2, 10, 5, 1, 4, 8, 3, 6, 9)]
    thetas = [
        0.3426514,
        0.2009748,
        0.1686789,
        0.1635877,
        0.2121371,
        0.1598431,
        0.3868804,
        0.6270811,
        0.6526174,
    ]
    assert fit.theta == pytest.approx(thetas, abs=1e-5)
    assert mr.fit(sushi).kemeny_order == mr.consensus(sushi).order
