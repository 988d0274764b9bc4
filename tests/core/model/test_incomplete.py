import numpy as np
import pytest

import mallowrank as mr
from incomplete import KINDS, ballot_chances, coarsened
from mallowrank.model._likelihood import statistics_of
from mallowrank.model._precedence import expected_ranks
from oracles import all_orders


def models(count):
    rng = np.random.default_rng(0)
    for number in range(count):
        n = rng.integers(2, 7)
        thetas = rng.choice([0, 1e-3, 0.3, 1, 2.5, np.inf], n - 1, p=[0.1, 0.1, 0.3, 0.3, 0.1, 0.1])
        yield rng, rng.permutation(n), thetas if number % 3 else np.full(n - 1, thetas[0])


@pytest.mark.parametrize("kind", KINDS)
def test_a_ballots_probability_is_the_sum_over_its_completions(kind):
    for rng, center, thetas in models(40):
        votes = coarsened(mr.Mallows(center, 0.1).sample(25, rng=rng), kind, rng)
        np.testing.assert_allclose(
            np.exp(mr.Mallows(center, thetas).logpmf(votes)),
            ballot_chances(votes, center, thetas),
            rtol=1e-9,
        )


@pytest.mark.parametrize("kind", ["top", "ties", "top with ties"])
def test_statistics_give_the_sum_of_the_ballots_logs(kind):
    for rng, center, thetas in models(40):
        thetas = np.minimum(thetas, 4)
        votes = coarsened(mr.Mallows(center, 0.1).sample(25, rng=rng), kind, rng, weighted=True)
        total = statistics_of(votes, single=len(set(thetas)) == 1).log_likelihood(center, thetas)
        assert total == pytest.approx(votes.weights @ np.log(ballot_chances(votes, center, thetas)))


def test_expected_ranks_agree_with_enumeration():
    for _, center, thetas in models(20):
        every = mr.Rankings.from_orders(all_orders(len(center)))
        means = ballot_chances(every, center, thetas) @ every.ranks
        np.testing.assert_allclose(expected_ranks(thetas), means[center], atol=1e-12)


def test_a_sum_that_is_too_long_is_refused():
    with pytest.raises(mr.InputError, match="no exact probability for a ranking of 30 of 60"):
        mr.Mallows(range(60), 1).logpmf(mr.Rankings.from_orders([range(30)], range(60)))
