"""Incomplete ballots, and their likelihood and posterior by summing over every order."""

from functools import cache

import numpy as np

import mallowrank as mr
from oracles import all_orders, log_psi

KINDS = ("top", "ties", "top with ties", "subsets", "subsets with ties", "pairs")


def coarsened(votes, kind, rng, weighted=False):
    """What is hidden does not depend on the rankings."""
    ranks = votes.ranks
    count, n = ranks.shape
    if "top" in kind:
        hidden = ranks >= rng.integers(0, n + 1, (count, 1))
    else:
        shown = {"ties": n, "pairs": 2}.get(kind) or rng.integers(1, n + 1, (count, 1))
        hidden = rng.random((count, n)).argsort(axis=1) >= shown
    ranks = np.where(hidden, n, ranks).argsort(axis=1).argsort(axis=1)
    if "ties" in kind:
        ranks = np.take_along_axis(np.cumsum(rng.random((count, n)) < 0.6, axis=1), ranks, axis=1)
    return mr.Rankings.from_ranks(
        np.where(hidden, np.nan, ranks),
        weights=np.append(1, rng.choice([0, 0.3, 1, 2], count - 1)) if weighted else None,
        unranked="bottom" if "top" in kind else "ignore",
    )


@cache
def _before(n):
    ranks = all_orders(n).argsort(axis=1)
    return ranks[:, :, None] < ranks[:, None, :]


def agreeing(votes):
    """For each ballot and order, whether the order contradicts none of its preferences."""
    ranks, n = votes.ranks, len(votes.items)
    against = (ranks[:, :, None] > ranks[:, None, :]).reshape(-1, n * n)
    return against.astype(float) @ _before(n).reshape(-1, n * n).T == 0


def codes(center):
    """The V code of every order."""
    center = np.asarray(center)
    return np.tril(_before(len(center))[:, center[:, None], center], -1).sum(axis=1)[:, :-1]


def ballot_chances(votes, center, thetas):
    chances = (np.exp(-np.asarray(thetas)) ** codes(center)).prod(axis=1)
    return agreeing(votes) @ chances / chances.sum()


def grid_posterior(votes, model, nodes=24):
    """Rank probabilities, mean θ and log-normalizer under the default prior, for 3 or 4 items."""
    n, fits = len(votes.items), agreeing(votes).astype(float)
    points, widths = np.polynomial.legendre.leggauss(200 if model == "mallows" else nodes)
    grid = np.expm1((points + 1) * 1.9)
    widths = widths * 1.9 * (grid + 1)
    if model == "mallows":
        thetas = np.tile(grid[:, None], n - 1)
    else:
        index = np.indices([nodes] * (n - 1)).reshape(n - 1, -1).T
        thetas, widths = grid[index], widths[index].prod(axis=1)
    ms = np.arange(n - 1, 0, -1)
    normalizer = sum(log_psi(m, theta) for m, theta in zip(ms, thetas.T, strict=True))
    prior = np.log(widths) - thetas @ ms / 2 - normalizer
    masses = np.array(
        [
            np.exp(prior + votes.weights @ np.log(fits @ np.exp(-codes(c) @ thetas.T - normalizer)))
            for c in all_orders(n)
        ]
    )
    total = masses.sum()
    at = all_orders(n)[:, None, :] == np.arange(n)[:, None]
    mean = masses.sum(axis=0) @ thetas / total
    return (
        np.tensordot(masses.sum(axis=1) / total, at, 1),
        mean[0] if model == "mallows" else mean,
        np.log(total),
    )
