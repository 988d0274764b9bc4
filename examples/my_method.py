"""A method and a regime of one's own. docs/experiments.md shows how to run them."""

import numpy as np

import mallowrank as mr
from mallowrank_pipeline import Instance


def copeland(data):
    """Order the items by the number of majorities that they win."""
    pairwise = data.pairwise() if isinstance(data, mr.Rankings) else data
    wins = (pairwise.matrix > pairwise.matrix.T).sum(axis=1)
    return [pairwise.items[index] for index in np.argsort(-wins, kind="stable")]


def top_ballots(rng, n, theta, n_rankings, depth):
    """Mallows rankings of which only the first `depth` places are seen."""
    truth = mr.Mallows(rng.permutation(n), theta)
    tops = [order[:depth] for order in truth.sample(n_rankings, rng=rng).orders]
    return Instance(mr.Rankings.from_orders(tops, range(n), unranked="bottom"), truth)
