"""The other models of complete rankings that papers on rank aggregation use."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from mallowrank import InputError, Mallows, Rankings
from mallowrank._bridge import (
    Floats,
    ballots_of,
    check_count,
    check_limit,
    describe_levels,
    later_counts,
)
from mallowrank_pipeline._regimes import Instance, mallows_sample


@dataclass(frozen=True)
class MixedInstance(Instance):
    """An instance that is drawn from several clusters. Its `truth` is the largest one's model."""

    clusters: Sequence[Mallows] = ()
    shares: Sequence[float] = ()  # Of all judges, for each cluster.


def _check_share(name: str, value: float) -> None:
    if check_limit(name, value) > 1:
        raise InputError(f"{name} must be from 0 to 1, not {value!r}")


def normalized_mallows(rng: np.random.Generator, n: int, n_rankings: int, phi: float) -> Instance:
    """Sample rankings from a Mallows model whose spread is alike at any n.

    A ranking is on average `phi` times as far from the centre as a uniform one. This is the
    normalization of Boehmer, Bredereck, Faliszewski, Niedermeier and Szufa (2021).
    """
    _check_share("phi", phi)
    return mallows_sample(rng, n, _theta_for(n, phi), n_rankings)


@cache
def _theta_for(n: int, phi: float) -> float:
    if phi == 0 or n == 1:
        return math.inf
    if phi == 1:
        return 0.0
    from scipy.optimize import brentq  # Slow to import.

    def surplus(theta: float) -> float:
        mean_distance = describe_levels(later_counts(n), np.full(n - 1, theta))[1].sum()
        return mean_distance / (n * (n - 1) / 4) - phi

    return brentq(surplus, 0.0, 700.0)


def _by_noisy_worth(rng: np.random.Generator, noise: Floats, theta: float) -> Instance:
    """Make an instance whose judges rank the items by their worth plus `noise`.

    Each place in the true order is worth θ less than the one before.
    """
    center = rng.permutation(noise.shape[1])
    worths = noise - theta * center.argsort()
    return Instance(Rankings.from_orders((-worths).argsort(axis=1)), center.tolist())


def plackett_luce(rng: np.random.Generator, n: int, theta: float, n_rankings: int) -> Instance:
    return _by_noisy_worth(rng, rng.gumbel(size=(n_rankings, n)), theta)


def thurstone(rng: np.random.Generator, n: int, theta: float, n_rankings: int) -> Instance:
    return _by_noisy_worth(rng, rng.normal(size=(n_rankings, n)), theta)


def urn(rng: np.random.Generator, n: int, n_rankings: int, alpha: float) -> Instance:
    """Sample rankings from a Pólya–Eggenberger urn.

    The urn starts with all n! orders, and a drawn one is put back with `alpha` n! copies. So judge
    k, from 0, is new with the chance 1 / (1 + k `alpha`), and otherwise repeats an earlier judge.
    """
    judges = np.arange(n_rankings)
    is_new = rng.random(n_rankings) * (1 + judges * _finite("alpha", alpha)) < 1
    sources = np.where(is_new, judges, (rng.random(n_rankings) * judges).astype(int))
    while (sources != sources[sources]).any():  # Follows each chain of copies to its start.
        sources = sources[sources]
    return Instance(Rankings.from_orders(rng.random((n_rankings, n)).argsort(axis=1)[sources]))


def _finite(name: str, value: float) -> float:
    if check_limit(name, value) == math.inf:
        raise InputError(f"{name} must be a finite number, not {value!r}")
    return value


def euclidean(rng: np.random.Generator, n: int, n_rankings: int, dimensions: int) -> Instance:
    """Sample rankings in which each judge prefers nearer items. All lie uniformly in a cube."""
    items = rng.random((n, check_count("dimensions", dimensions)))
    judges = rng.random((n_rankings, dimensions))
    # A squared distance, less the judge's own squared length, which is the same for all items.
    distances = (items**2).sum(axis=1) - 2 * judges @ items.T
    return Instance(Rankings.from_orders(distances.argsort(axis=1)))


def mixture(
    rng: np.random.Generator,
    n: int,
    theta: float,
    n_rankings: int,
    weights: Sequence[float],
    random_share: float,
) -> Instance:
    """Sample rankings from a mixture of Mallows models and random judges.

    A judge ranks at random with the chance `random_share`. Otherwise they belong to a cluster,
    chosen by `weights`, and each cluster is a Mallows model around a random centre of its own.
    """
    _check_share("random_share", random_share)
    if not isinstance(weights, Sequence) or not sum(_finite("a weight", each) for each in weights):
        raise InputError(f"weights must list a number for each cluster, not {weights!r}")
    shares = (1 - random_share) * np.array(weights) / sum(weights)
    clusters = [Mallows(rng.permutation(n), theta) for _ in weights]
    models = [*clusters, Mallows(range(n), 0.0)]
    counts = rng.multinomial(n_rankings, [*shares, random_share])
    samples = (
        model.sample(count, rng=rng)
        for model, count in zip(models, counts.tolist(), strict=True)
        if count
    )
    orders = np.concatenate([ballots_of(sample).entries for sample in samples]).reshape(-1, n)
    largest = clusters[int(np.argmax(weights))]
    data = Rankings.from_orders(rng.permutation(orders))
    return MixedInstance(data, largest, clusters=clusters, shares=shares.tolist())
