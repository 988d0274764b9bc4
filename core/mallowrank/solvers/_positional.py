"""Rules that add up points for the places in each ballot, and so need no count of the pairs."""

import numpy as np

from mallowrank.base._errors import InputError, check_limit
from mallowrank.base._types import Floats, Ints, Numbers
from mallowrank.data._access import ballots_of, weights_of
from mallowrank.data._ballots import Ballots, owners
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.solvers._task import Solution, Task

_DIGITS = 12  # Sums of the same points in another order differ only beyond these.


def borda(task: Task) -> Solution:
    """Sort by the weight for an item before others, less the weight for others before it."""
    if task.rankings is None:
        return Solution(_by_falling(task.weights.net_wins()))
    return Solution(borda_order(task.rankings))


def rrf(task: Task, k: float = 60) -> Solution:
    """Reciprocal rank fusion (Cormack, Clarke and Büttcher, 2009): place p earns 1 / (k + p)."""
    return Solution(rrf_order(task.rankings, k))


def borda_order(data: Rankings | Pairwise) -> Ints:
    if isinstance(data, Pairwise):
        return _by_falling(weights_of(data).net_wins())
    return _by_falling(_net_wins(data))


def rrf_order(data: Rankings | Pairwise | None, k: float = 60) -> Ints:
    """The order by reciprocal rank fusion.

    Tied items share the points of their places. Borda's count orders equal sums.
    """
    if k is None or check_limit("k", k) == np.inf:
        raise InputError(f"k must be a finite, non-negative number, not {k!r}")
    if not isinstance(data, Rankings):
        raise InputError(
            "the method rrf needs each judge's ranking, and pairwise results have none: use borda "
            "or exact"
        )
    ballots = ballots_of(data)
    owner = owners(ballots)
    firsts, _ = _ties(ballots, owner)
    points = 1 / (k + 1 + np.arange(len(owner)) - ballots.starts[owner])
    shared = np.bincount(firsts, points)[firsts] / np.bincount(firsts)[firsts]
    sums = np.bincount(ballots.entries, shared * data.weights[owner], len(data.items))
    return _by_falling(sums, _net_wins(data))


# Each gives its method's order without counting pairs, for output that shows no cost.
ORDERS = {"borda": borda_order, "rrf": rrf_order}


def _ties(ballots: Ballots, owner: Ints) -> tuple[Ints, Ints]:
    """For each entry, the first entry that is tied with it, and how many share its place."""
    firsts = ballots.starts[owner] + ballots.tiers
    return firsts, np.bincount(firsts)[firsts]


def _net_wins(data: Rankings) -> Floats:
    """Each item's wins less its losses. If the unranked come last, a constant is added to all."""
    ballots = ballots_of(data)
    size = len(data.items)
    owner = owners(ballots)
    listed = ballots.lengths[owner]
    wins = listed - 2 * ballots.tiers - _ties(ballots, owner)[1]
    if data.unranked == "bottom":  # It beats the unranked, and is spared their loss to all listed.
        wins += size
    return np.bincount(ballots.entries, wins * data.weights[owner], size).astype(float)


def _by_falling(*scores: Numbers) -> Ints:
    """The items sorted by the first scores, highest first, then by the next, then by number."""
    rounded = [(own / (np.abs(own).max() or 1.0)).round(_DIGITS) for own in scores]
    return np.lexsort([-own for own in reversed(rounded)])
