"""The one way from the layers above to what `Rankings` and `Pairwise` hold."""

from typing import Any

from mallowrank._types import Label
from mallowrank.data._ballots import Ballots
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings, as_pairwise
from mallowrank.data._weights import Weights


def weights_of(data: Rankings | Pairwise) -> Weights:
    return as_pairwise(data)._weights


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
