"""Generators of instances. Each takes a random stream and the parameters of its config."""

from dataclasses import dataclass

import numpy as np

from mallowrank import Mallows, Pairwise, Rankings


@dataclass(frozen=True)
class Instance:
    """The data that every method sees, and the model it was drawn from, if there is one."""

    data: Rankings | Pairwise
    truth: Mallows | None = None


def mallows_sample(rng: np.random.Generator, n: int, theta: float, n_rankings: int) -> Instance:
    truth = Mallows(rng.permutation(n), theta)
    return Instance(truth.sample(n_rankings, rng=rng), truth)


def falling_theta_sample(
    rng: np.random.Generator, n: int, theta: float, n_rankings: int, last_share: float
) -> Instance:
    truth = Mallows(rng.permutation(n), theta * np.linspace(1, last_share, n - 1))
    return Instance(truth.sample(n_rankings, rng=rng), truth)


def random_q(rng: np.random.Generator, n: int) -> Instance:
    """Independent uniform entries with Q + Qᵀ = 1. Such a Q need not come from any rankings."""
    upper = np.triu(rng.random((n, n)), 1)
    return Instance(Pairwise(upper + np.tril(1 - upper.T, -1)))


DENSE_TARGETS = {
    f"{__name__}.{regime.__name__}" for regime in (mallows_sample, falling_theta_sample, random_q)
}
