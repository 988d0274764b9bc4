"""The one way from the layers above to what `Rankings` and `Pairwise` hold."""

from typing import Any, TypeVar, cast

import numpy as np

from mallowrank.base._types import Bools, Floats, Ints, Label
from mallowrank.data._ballots import Ballots
from mallowrank.data._counting import count_ties, steps_to_count, steps_to_count_ties
from mallowrank.data._games import Circumstances, Games
from mallowrank.data._limits import check_dense
from mallowrank.data._pairwise import Hints, Pairwise, Rows
from mallowrank.data._rankings import Rankings, as_pairwise
from mallowrank.data._weights import Weights

_MOST_CHECKED_ITEMS = 200
_Data = TypeVar("_Data", bound=Rankings | Pairwise)


def weights_of(data: Rankings | Pairwise) -> Weights:
    return as_pairwise(data)._weights


def is_counted(data: Rankings | Pairwise) -> bool:
    """Whether the pairwise weights are at hand."""
    return not isinstance(data, Rankings) or "_pairwise" in vars(data)


def counting_steps(data: Rankings | Pairwise) -> float:
    """About the nanoseconds that it takes to count the ballots' pairs once."""
    if not isinstance(data, Rankings):
        return 0.0
    return steps_to_count(data._ballots, data._weights, len(data.items))


def tie_counting_steps(data: Rankings | Pairwise) -> float:
    if not isinstance(data, Rankings):
        return 0.0
    bottom = data.unranked == "bottom"
    return steps_to_count_ties(data._ballots, data._weights, len(data.items), bottom)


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
    """Make a `Pairwise` from checked comparisons, by item number.

    Those marked `drawn` add no weight.
    """
    return Pairwise._of_rows(Rows(winners, losers, weights, drawn), items)


def games_of(rows: Rows, items: tuple[Label, ...], circumstances: Circumstances) -> Games:
    """Make `Games` from rows that are already checked."""
    return Games._of_rows(rows, items, circumstances)


def rows_of(pairwise: Pairwise) -> Rows | None:
    """The comparisons as they were given, or None if the weights came as a matrix."""
    return pairwise._rows


def cells_as_rows(pairwise: Pairwise) -> Rows:
    rivals = pairwise._weights.rivals
    return Rows(rivals.owners, rivals.others, rivals.wins)


def circumstances_of(data: Rankings | Pairwise) -> Circumstances:
    return data._circumstances if isinstance(data, Games) else Circumstances()


def hints_of(data: Rankings | Pairwise) -> Hints:
    return data._hints if isinstance(data, Pairwise) else Hints()


def set_hints(pairwise: Pairwise, hints: Hints) -> None:
    pairwise._hints = hints


def ballots_of(rankings: Rankings) -> Ballots:
    return rankings._ballots


def rankings_of(
    ballots: Ballots,
    items: tuple[Label, ...],
    weights: Any = None,
    unranked: str = "ignore",
    judges: Floats | None = None,
) -> Rankings:
    """Make `Rankings` from ballots and labels that are already checked.

    `judges` gives the number of judges who share each row's weight.
    """
    rankings = Rankings._of(ballots, items, weights, unranked)
    if judges is not None and are_counts(judges) and not np.array_equal(judges, rankings._weights):
        rankings._judges = np.where(rankings._weights > 0, judges, 0.0)
    return rankings


def stated_judges(rankings: Rankings) -> Floats | None:
    """The number of judges in each row, where the file gives them weights besides."""
    return rankings._judges


def judges_of(rankings: Rankings) -> tuple[Floats, Floats]:
    """The number of judges in each row, and the weight of each of them.

    Unless the file says otherwise, whole weights are counts, and other weights are one judge's.
    """
    weights = rankings._weights
    counts = rankings._judges
    if counts is None:
        counts = weights if are_counts(weights) else 1.0 * (weights > 0)
    return counts, np.divide(weights, counts, out=np.ones(len(weights)), where=counts > 0)


def are_counts(weights: Floats) -> bool:
    return bool((weights == np.rint(weights)).all() and weights.sum() < 2**53)


def effective_weights(rankings: Rankings) -> Floats:
    """The weights, scaled to add up to Kish's effective number of judges."""
    counts, each = judges_of(rankings)
    shares = each / each[counts > 0].max() * (counts > 0)
    return counts * shares * (counts @ shares) / (counts @ shares**2)


def as_evidence(data: _Data) -> _Data:
    """The data with its effective weights, if it states judges apart from weights.

    A likelihood counts weight as judges, but one voter of weight 100 is not 100 voters.
    """
    if not isinstance(data, Rankings) or data._judges is None:
        return data
    scaled = Rankings._of(data._ballots, data.items, effective_weights(data), data.unranked)
    scaled.reading = data.reading
    return cast(_Data, scaled)


def lists_single_games(pairwise: Pairwise) -> bool:
    """Whether the weights were added up here, from comparisons that came one by one."""
    return pairwise._rows is not None and pairwise._rows.weights is None


def complete_ballots_in(pairwise: Pairwise) -> float:
    """How many complete ballots the weights could be the sum of, or 0.

    Every pair must have that total, and no ballot supports more than two arcs of a 3-cycle.
    """
    weights = pairwise._weights
    totals = weights.rivals.wins + weights.rivals.losses
    size = weights.size
    if isinstance(pairwise, Games) or lists_single_games(pairwise):
        return 0.0
    if size < 3 or len(totals) < size * (size - 1):
        return 0.0
    most = float(totals.max())
    if totals.min() < most * (1 - 1e-9):
        return 0.0
    some = weights.dense("a sum of ballots")[:_MOST_CHECKED_ITEMS, :_MOST_CHECKED_ITEMS]
    heaviest = max((some[a, :, None] + some + some[:, a]).max() for a in range(len(some)))
    return most if heaviest <= 2 * most * (1 + 1e-9) else 0.0


def has_ties(rankings: Rankings) -> bool:
    return rankings._has_ties


def is_complete(rankings: Rankings) -> bool:
    """Whether every ranking decides every pair."""
    needed = len(rankings.items) - (rankings.unranked == "bottom")
    return not rankings._has_ties and bool((rankings._ballots.lengths >= needed).all())
