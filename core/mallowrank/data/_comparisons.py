"""How much the data says about each item and each pair."""

import math

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.data._access import ballots_of, draws_of, judges_of, weights_of
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.data._weights import Weights

# Subsets and games must be worth so many complete ballots before they settle every position.
AMPLE_COMPARISONS = 50
_SURE_LEAD = 2.0  # In standard errors.


def comparison_counts(data: Rankings | Pairwise) -> Floats:
    """Each item's wins, losses and ties, counting every judge once."""
    size = len(data.items)
    if not isinstance(data, Rankings):
        tables = (each for each in (weights_of(data), draws_of(data)) if each is not None)
        return np.sum([table.compared() for table in tables], axis=0, dtype=np.float64)
    judges = judges_of(data)[0]
    lengths = ballots_of(data).lengths
    if data.unranked == "ignore":
        return sum_by_item(data, judges * (lengths - 1))
    # A ballot compares an item that it lists with all others, and the rest with those listed.
    return judges @ lengths + sum_by_item(data, judges * (size - 1 - lengths))


def sum_by_item(data: Rankings, amounts: Floats) -> Floats:
    """For each item, the sum of `amounts` over the ballots that list it."""
    ballots = ballots_of(data)
    size = len(data.items)
    return np.bincount(ballots.entries, np.repeat(amounts, ballots.lengths), size) + np.zeros(size)


def comparisons_per_pair(data: Rankings | Pairwise) -> float:
    return float(weights_of(data).entries.sum()) / math.comb(len(data.items), 2)


def has_doubtful_neighbours(weights: Weights, order: Ints) -> bool:
    """Whether a sign test leaves open which of two neighbours in the order comes first."""
    ahead = weights.at(order[:-1], order[1:])
    behind = weights.at(order[1:], order[:-1])
    return bool((ahead - behind <= _SURE_LEAD * np.sqrt(ahead + behind)).any())
