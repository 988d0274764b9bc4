"""Data that is too thin for what is asked of it, and what to use instead."""

import math
import warnings

import numpy as np

from mallowrank._errors import InputWarning
from mallowrank._types import Ints
from mallowrank.data._access import are_counts, ballots_of, complete_ballots_in, weights_of
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.inference._caveats import has_doubtful_neighbours
from mallowrank.inference.scores import comparison_counts
from mallowrank.model._likelihood import places_every_item

# In complete ballots, what the data must be worth for a θ at each position. Subsets and games need
# more, since they hardly tell a late position from an early one with a low θ.
_FEWEST_BALLOTS = 5
_FEWEST_BALLOTS_IN_PIECES = 50
_LEADING_PLACES = 10
_THIN_SHARE, _NEVER_THIN = 0.2, 30  # Of the comparisons behind a typical result, and in all.
_MOST_NAMED = 3
_ADVICE = "To come nearer the true order, use `mallowrank estimate`."


def on_thin_thetas(data: Rankings | Pairwise) -> list[str]:
    """A note if the generalized model asks more than the data can give."""
    size = len(data.items)
    if size < 3:
        return []
    if not places_every_item(data):
        is_thin = (worth := _comparisons_per_pair(data)) < _FEWEST_BALLOTS_IN_PIECES
    elif isinstance(data, Rankings):
        is_thin = (worth := float(data.weights.sum())) < _FEWEST_BALLOTS
    else:  # The paper's Q does not say how many ballots it stands for.
        return []
    note = (
        "A theta for each position asks more than this data can give: it is worth about "
        f"{worth:.2g} complete ballots. Use --model mallows for one theta, or "
        "`mallowrank estimate` for the order."
    )
    return [note] * is_thin


def warn_of_thin_thetas(data: Rankings | Pairwise) -> None:
    for note in on_thin_thetas(data):
        warnings.warn(note, InputWarning, stacklevel=3)


def on_cheapest_order(data: Rankings | Pairwise, order: Ints) -> list[str]:
    """A note if the order that contradicts least is likely far from the true one."""
    counts = comparison_counts(data)
    size = len(order)
    if size < 3 or not counts.any():
        return []
    # Most items of a tournament play little, so the typical item is weighed by its comparisons.
    typical = counts / counts.sum() @ counts
    is_counted = isinstance(data, Rankings) or are_counts(weights_of(data).rivals.wins)
    leaders = order[: min(_LEADING_PLACES, (size + 1) // 2)]
    thin = leaders[counts[leaders] < min(_THIN_SHARE * typical, _NEVER_THIN)]
    if len(thin) and is_counted:
        named = ", ".join(f"{data.items[at]} ({counts[at]:,.0f})" for at in thin[:_MOST_NAMED])
        return [
            f"Some leading items have few comparisons: {named}. The cheapest order puts an item "
            f"high for not losing, however seldom it was tested. {_ADVICE}"
        ]
    if is_counted and _is_in_pieces(data) and not _is_settled(data, order):
        return [
            "On games and partial ballots, the cheapest order follows chance results and ignores "
            f"how strong the opponents were. {_ADVICE}"
        ]
    return []


def _comparisons_per_pair(data: Rankings | Pairwise) -> float:
    return float(weights_of(data).rivals.wins.sum()) / math.comb(len(data.items), 2)


def _is_settled(data: Rankings | Pairwise, order: Ints) -> bool:
    """Whether the data is so ample that chance decides no place, as in a large election."""
    is_ample = _comparisons_per_pair(data) >= _FEWEST_BALLOTS_IN_PIECES
    return is_ample and not has_doubtful_neighbours(weights_of(data), order)


def _is_in_pieces(data: Rankings | Pairwise) -> bool:
    """Whether the data is games, or ballots that mostly cover no more than half of the items."""
    if not isinstance(data, Rankings):
        return not complete_ballots_in(data)
    length = np.average(ballots_of(data).lengths, weights=data.weights)
    return data.unranked == "ignore" and bool(length <= max(len(data.items) / 2, 2))
