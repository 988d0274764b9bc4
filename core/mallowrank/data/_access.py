"""The one way from the layers above to what `Rankings` and `Pairwise` hold."""

from typing import Any

import numpy as np

from mallowrank._types import Bools, Floats, Ints, Label
from mallowrank.data._ballots import Ballots, count_ties
from mallowrank.data._limits import check_dense
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings, as_pairwise
from mallowrank.data._weights import Weights, add_up, pays_as_matrix


def weights_of(data: Rankings | Pairwise) -> Weights:
    return as_pairwise(data)._weights


def draws_of(pairwise: Pairwise) -> Weights | None:
    """The weight of drawn comparisons, if any were read. A pair's is entry (a, b) plus (b, a)."""
    return pairwise._draws


def ties_of(data: Rankings | Pairwise, purpose: str) -> Floats:
    """The weight that ties each pair, as a symmetric matrix."""
    size = len(data.items)
    check_dense(size, purpose)
    if isinstance(data, Rankings):
        return count_ties(data._ballots, data._weights, size, data.unranked == "bottom")
    draws = data._draws.dense(purpose) if data._draws else np.zeros((size, size))
    return draws + draws.T


def pairwise_of(
    winners: Ints,
    losers: Ints,
    weights: Floats | None,
    items: tuple[Label, ...],
    drawn: Bools | None = None,
) -> Pairwise:
    """For checked comparisons, by item number. Those marked `drawn` add no weight."""
    size = len(items)
    amounts = np.ones(len(winners)) if weights is None else weights

    def total(rows: Bools | slice) -> Weights:
        dense = pays_as_matrix(size, len(winners))
        return add_up(winners[rows], losers[rows], amounts[rows], size, dense)

    if drawn is None or not drawn.any():
        return Pairwise._of(total(slice(None)), items)
    return Pairwise._of(total(~drawn), items, total(drawn))


def ballots_of(rankings: Rankings) -> Ballots:
    return rankings._ballots


def rankings_of(
    ballots: Ballots, items: tuple[Label, ...], weights: Any = None, unranked: str = "ignore"
) -> Rankings:
    """For ballots and labels that are already checked."""
    return Rankings._of(ballots, items, weights, unranked)


def has_ties(rankings: Rankings) -> bool:
    return rankings._has_ties


def is_complete(rankings: Rankings) -> bool:
    """Whether every ranking decides every pair."""
    needed = len(rankings.items) - (rankings.unranked == "bottom")
    return not rankings._has_ties and bool((rankings._ballots.lengths >= needed).all())
