"""Where the cheapest order is likely far from the true one."""

import numpy as np

from mallowrank.base._types import Ints
from mallowrank.data._access import are_counts, ballots_of, complete_ballots_in, weights_of
from mallowrank.data._comparisons import (
    AMPLE_COMPARISONS,
    comparison_counts,
    comparisons_per_pair,
    has_doubtful_neighbours,
)
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings

_LEADING_PLACES = 10
_THIN_SHARE = 0.2  # Of the comparisons behind a typical result.
_NEVER_THIN = 30  # Comparisons.
_MOST_NAMED = 3
_ADVICE = "To come nearer the true order, use `mallowrank estimate`."


def may_need_caution(data: Rankings | Pairwise) -> bool:
    """Whether the cheapest order of this data could need a caution.

    Complete ballots never do. That is quick to see, and their result then need not keep them.
    """
    if not isinstance(data, Rankings):
        return True
    ballots = ballots_of(data)
    return len(ballots.entries) < (len(ballots.starts) - 1) * len(data.items)


def on_cheapest_order(data: Rankings | Pairwise, order: Ints) -> list[str]:
    counts = comparison_counts(data)
    size = len(order)
    if size < 3 or not counts.any():
        return []
    # Most items of a tournament play little, so the typical item is weighed by its comparisons.
    typical = float(counts / counts.sum() @ counts)
    is_counted = isinstance(data, Rankings) or are_counts(weights_of(data).entries)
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


def _is_settled(data: Rankings | Pairwise, order: Ints) -> bool:
    """Whether the data is so ample that chance decides no place, as in a large election."""
    is_ample = comparisons_per_pair(data) >= AMPLE_COMPARISONS
    return is_ample and not has_doubtful_neighbours(weights_of(data), order)


def _is_in_pieces(data: Rankings | Pairwise) -> bool:
    """Whether the data is games, or ballots that mostly cover no more than half of the items."""
    if not isinstance(data, Rankings):
        return not complete_ballots_in(data)
    length = np.average(ballots_of(data).lengths, weights=data.weights)
    return data.unranked == "ignore" and bool(length <= max(len(data.items) / 2, 2))
