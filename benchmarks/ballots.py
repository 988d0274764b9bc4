"""Simulated incomplete data from a known model. What is hidden does not depend on the rankings."""

import numpy as np

import mallowrank as mr


def subsets(votes: mr.Rankings, shown: int, rng: np.random.Generator) -> mr.Rankings:
    ranks = votes.ranks
    hidden = rng.random(ranks.shape).argsort(axis=1) >= shown
    return mr.Rankings.from_ranks(np.where(hidden, np.nan, ranks))


def top(votes: mr.Rankings, shown: int, _: np.random.Generator) -> mr.Rankings:
    ranks = votes.ranks
    return mr.Rankings.from_ranks(np.where(ranks < shown, ranks, np.nan), unranked="bottom")


def ratings(votes: mr.Rankings, levels: int, rng: np.random.Generator) -> mr.Rankings:
    ranks = votes.ranks.astype(int)
    by_rank = np.sort(rng.integers(levels, size=ranks.shape), axis=1)
    return mr.Rankings.from_ranks(np.take_along_axis(by_rank, ranks, axis=1))


def comparisons(votes: mr.Rankings, _: int, rng: np.random.Generator) -> mr.Pairwise:
    return subsets(votes, 2, rng).pairwise()
