"""The note that a Mallows model does not fit, on ballots from that model and from others."""

from functools import partial

import numpy as np
import pytest

import mallowrank as mr

pytestmark = pytest.mark.filterwarnings("ignore::mallowrank.InputWarning")


def by_worths(rng, count):
    """Plackett–Luce judges."""
    return (-rng.standard_normal(7) - rng.gumbel(size=(count, 7))).argsort().argsort()


def by_mallows(rng, count, theta=0.5):
    return mr.Mallows(range(7), theta).sample(count, rng=rng).ranks[:, rng.permutation(7)]


def observed(ranks, kind, rng):
    if kind == "top":
        return mr.Rankings.from_ranks(np.where(ranks < 3, ranks, np.nan), unranked="bottom")
    if kind == "subset":
        return mr.Rankings.from_ranks(np.where(rng.random(ranks.shape) < 0.5, ranks, np.nan))
    if kind == "counted":
        distinct, counts = np.unique(ranks, axis=0, return_counts=True)
        return mr.Rankings.from_ranks(distinct, weights=counts)
    return mr.Rankings.from_ranks(ranks // 3 if kind == "tied" else ranks)


def is_noted(result):
    return any("does not fit" in note for note in result.notes)


@pytest.mark.parametrize("kind", ["complete", "top", "tied", "subset", "counted"])
@pytest.mark.parametrize(
    ("make", "share"), [(by_worths, 1), (by_mallows, 0), (partial(by_mallows, theta=0), 0)]
)
def test_only_other_judges_are_noted(make, share, kind):
    rngs = map(np.random.default_rng, range(8))
    noted = [is_noted(mr.fit(observed(make(rng, 600), kind, rng), "mallows")) for rng in rngs]
    assert np.mean(noted) == pytest.approx(share, abs=0.13)


def test_camps_that_only_make_up_for_the_model_are_doubted_and_true_ones_are_not():
    rng = np.random.default_rng(0)
    one_population = mr.Rankings.from_ranks(by_worths(rng, 2000))
    mixture = mr.fit_mixture(one_population, 3, "mallows", restarts=2)
    assert any("need not be camps" in note for note in mixture.notes)
    assert is_noted(mr.posterior(one_population, "mallows"))
    assert is_noted(mr.posterior(one_population, "generalized"))
    two_camps = mr.Rankings.from_ranks(np.vstack([by_mallows(rng, 1400), by_mallows(rng, 600)]))
    assert not is_noted(mr.fit_mixture(two_camps, 2, "mallows", restarts=2))
    assert not is_noted(mr.posterior(mr.Rankings.from_ranks(by_mallows(rng, 2000))))
