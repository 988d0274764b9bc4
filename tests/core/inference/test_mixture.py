import numpy as np
import pytest
from scipy.special import logsumexp

import mallowrank as mr
from incomplete import ballot_chances, coarsened

pytestmark = pytest.mark.slow
MODELS = ("generalized", "mallows")


def planted(n, sizes, theta=1.0):
    rng = np.random.default_rng(0)
    centers = [rng.permutation(n).tolist() for _ in sizes]
    samples = [
        mr.Mallows(c, theta).sample(size, rng=rng) for c, size in zip(centers, sizes, strict=True)
    ]
    return centers, [order for votes in samples for order in votes.orders]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("n", [8, 20])
def test_recovers_planted_clusters(n, model):
    centers, orders = planted(n, (300, 200, 100))
    votes = mr.Rankings.from_orders(orders)
    mixture = mr.fit_mixture(votes, 3, model)
    assert [component.center for component in mixture.components] == centers
    assert mixture.weights == pytest.approx([1 / 2, 1 / 3, 1 / 6], abs=0.02)
    assert (
        mixture.memberships.argmax(axis=1) == np.repeat(range(3), (300, 200, 100))
    ).mean() > 0.95
    joint = np.array([c.logpmf(votes) for c in mixture.components]).T + np.log(mixture.weights)
    assert mixture.log_likelihood == pytest.approx(logsumexp(joint, axis=1).sum())


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("sizes", [(150,), (100, 60, 40)])
def test_auto_finds_the_number_of_clusters(sizes, model):
    votes = mr.Rankings.from_orders(planted(7, sizes)[1])
    mixture = mr.fit_mixture(votes, "auto", model, restarts=3)
    assert len(mixture.components) == len(sizes)
    assert list(mixture.by_clusters) == list(range(1, len(sizes) + 3))
    assert mixture.bic_with_centers == pytest.approx(mixture.bic + 2 * len(sizes) * np.log(5040))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("kind", ["top with ties", "subsets"])
def test_incomplete_ballots_get_their_exact_likelihood(kind, model):
    camps = [
        mr.Mallows(center, 1.5).sample(150, rng=0) for center in ([0, 1, 2, 3, 4], [3, 1, 4, 2, 0])
    ]
    votes = mr.Rankings.from_orders(camps[0].orders + camps[1].orders)
    votes = coarsened(votes, kind, np.random.default_rng(0))
    mixture = mr.fit_mixture(votes, 2, model, restarts=2)
    chances = [
        ballot_chances(votes, c.center, np.broadcast_to(c.theta, 4)) for c in mixture.components
    ]
    assert mixture.approximation is None
    assert mixture.log_likelihood == pytest.approx(np.log(mixture.weights @ chances).sum())
    assert mixture.log_likelihood > mr.fit(votes, model).log_likelihood + 10


@pytest.mark.slow
def test_beats_rankdist_on_the_complete_apa_ballots(real_data):
    apa = mr.read(real_data / "published/apa.csv", layout="ranks", unranked="bottom")
    whole = [len(order) == 5 for order in apa.orders]
    votes = mr.Rankings.from_ranks(apa.ranks[whole], weights=apa.weights[whole])
    mixture = mr.fit_mixture(votes, 5, "mallows")
    chances = [ballot_chances(votes, c.center, [c.theta] * 4) for c in mixture.components]
    assert votes.weights @ np.log(mixture.weights @ chances) > -26_825.7


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("unranked", [None, "ignore", "bottom"])
def test_the_objective_never_falls(model, unranked):
    orders = planted(7, (40, 30), theta=0.3)[1]
    if unranked:
        orders = [order[: 2 + at % 5] for at, order in enumerate(orders)]
    votes = mr.Rankings.from_orders(
        orders, weights=np.arange(70) % 3, unranked=unranked or "ignore"
    )
    for seed in range(1 if unranked == "ignore" else 3):
        for prior in (None, mr.Prior(1e-9)):  # With the second, it is the bare likelihood.
            mixture = mr.fit_mixture(votes, 3, model, prior=prior, restarts=1, seed=seed)
            assert len(mixture.trace) > 1
            assert np.diff(mixture.trace).min() > -1e-8
        assert mixture.trace[-1] == pytest.approx(mixture.log_likelihood)


@pytest.mark.parametrize("model", MODELS)
def test_no_cluster_collapses_onto_one_ranking(model):
    orders = [*mr.Mallows(range(8), 2.0).sample(30, rng=0).orders, list(range(8))[::-1]]
    mixture = mr.fit_mixture(mr.Rankings.from_orders(orders), 4, model)
    assert max(np.max(component.theta) for component in mixture.components) < 6


def test_one_cluster_is_the_plain_fit_and_seeds_repeat():
    votes = mr.Rankings.from_orders(planted(6, (20, 20))[1])
    assert mr.fit_mixture(votes, 1).log_likelihood == pytest.approx(mr.fit(votes).log_likelihood)
    first, second = (mr.fit_mixture(votes, 3, seed=5) for _ in range(2))
    np.testing.assert_array_equal(first.memberships, second.memberships)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("order", [["a"], ["b", "a"], ["b", "c", "a"]])
def test_unanimous_and_tiny_data(order, model):
    mixture = mr.fit_mixture(mr.Rankings.from_orders([order], weights=[5]), 2, model)
    assert mixture.components[0].center == order
    assert np.isfinite([mixture.log_likelihood, mixture.bic, *mixture.memberships.ravel()]).all()


def test_bad_arguments_are_named():
    votes = mr.Rankings.from_orders([[0, 1], [1, 0]])
    with pytest.raises(mr.InputError, match="at least as many rankings"):
        mr.fit_mixture(votes, 3)
    with pytest.raises(mr.InputError, match="each voter's ranking"):
        mr.fit_mixture(votes.pairwise(), 2)


def test_refuses_at_once_what_cannot_keep_its_time_limit():
    ballots = np.random.default_rng(0).integers(1000, size=(20_000, 5)) + 1000 * np.arange(5)
    votes = mr.Rankings.from_orders(ballots.tolist(), unranked="bottom")
    with pytest.raises(mr.InputError, match="more than the time limit of 5 s"):
        mr.fit_mixture(votes, 2, time_limit=5)
    with pytest.raises(mr.InputError, match="more than the time limit of 1 s"):
        mr.fit(votes, time_limit=1)


def test_weights_too_small_to_share_among_clusters_are_refused():
    data = mr.Rankings.from_orders([list("abcd"), list("dcba")], weights=[5e-324] * 2)
    with pytest.raises(mr.InputError, match="too little to fit"):
        mr.fit_mixture(data, 2)
