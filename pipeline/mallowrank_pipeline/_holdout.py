"""Splitting a user's data into a part that the methods see and a part that scores them."""

import math
from collections.abc import Callable

import numpy as np

from mallowrank import Games, InputError, Pairwise, Rankings
from mallowrank._bridge import (
    Bools,
    Floats,
    Ints,
    Label,
    Rows,
    are_counts,
    ballots_of,
    cells_as_rows,
    circumstances_of,
    games_of,
    judges_of,
    owners,
    pairwise_of,
    rankings_of,
    ranks_of,
    rows_of,
    stated_judges,
    weights_of,
)

_Data = Rankings | Pairwise
_MOST_DRAWN_EXACTLY = 10**9  # NumPy's limit for drawing without replacement.


def split(
    rng: np.random.Generator, data: _Data, test_share: float = 0.2, in_order: bool = False
) -> tuple[_Data, _Data]:
    """The judges or games to learn from, and those held out. Both parts keep all items.

    `in_order` holds out a stretch from the later half of the file, and learns from all before it.
    """
    if isinstance(test_share, bool) or not (isinstance(test_share, float) and 0 < test_share < 1):
        raise InputError(f"test_share must be between 0 and 1, not {test_share!r}")
    if not isinstance(in_order, bool):
        raise InputError(f"in_order must be true or false, not {in_order!r}")
    counts, part = _judges(data) if isinstance(data, Rankings) else _games(data, in_order)
    total = int(counts.sum())
    if total < 2:
        raise InputError("holding out needs at least two judges or games")
    held = min(max(round(test_share * total), 1), total - 1)
    if in_order:
        start = rng.integers(math.ceil((total - held) / 2), total - held, endpoint=True)
        ends = np.cumsum(counts)
        learnt, until = (np.diff(np.minimum(ends, end), prepend=0) for end in (start, start + held))
        return part(learnt), part(until - learnt)
    if total < _MOST_DRAWN_EXACTLY:
        tested = rng.multivariate_hypergeometric(counts.astype(np.int64), held)
    else:
        tested = rng.binomial(counts.astype(np.int64), test_share)
    return part(counts - tested), part(tested.astype(np.float64))


def renumbered(part: _Data, order: Ints) -> _Data:
    """A part that `split` made, with item `order[k]` as item number k.

    Items keep their names, unless their names are just their numbers.
    """
    numbers = ranks_of(order).astype(np.int32)
    items: tuple[Label, ...] = tuple(range(len(order)))
    if part.items != items:
        items = tuple(part.items[number] for number in order)
    if isinstance(part, Rankings):
        ballots = ballots_of(part)
        entries = numbers[ballots.entries]
        # The order within a tie would still show the old numbers.
        places = np.lexsort((entries, ballots.tiers, owners(ballots)))
        ballots = ballots._replace(entries=entries[places])
        return rankings_of(ballots, items, part.weights, part.unranked, stated_judges(part))
    rows = rows_of(part)
    assert rows is not None
    rows = rows._replace(winners=numbers[rows.winners], losers=numbers[rows.losers])
    return _like(part, rows, items, np.arange(len(rows.winners)))


def _like(data: Pairwise, rows: Rows, items: tuple[Label, ...], chosen: Bools | Ints) -> Pairwise:
    """The `chosen` rows, with whatever else `data` knows of them."""
    own = Rows._make(None if column is None else column[chosen] for column in rows)
    if isinstance(data, Games):
        return games_of(own, items, circumstances_of(data).of(chosen))
    return pairwise_of(own.winners, own.losers, own.weights, items, own.drawn)


def without_circumstances(data: _Data) -> _Data:
    """Reduce games to plain comparisons, as the formats before 4 read and split them."""
    rows = rows_of(data) if isinstance(data, Games) else None
    return (
        pairwise_of(rows.winners, rows.losers, rows.weights, data.items, rows.drawn)
        if rows
        else data
    )


def fair_test(learnt: _Data, tested: _Data) -> _Data:
    """The held-out preferences that the list of items does not give away.

    An item that the learnt ballots never list may be known only because a held-out one lists it.
    Where listed items beat unlisted ones, that reveals wins, so its pairs are not scored.
    """
    if not isinstance(learnt, Rankings) or learnt.unranked != "bottom":
        return tested
    is_seen = np.bincount(ballots_of(learnt).entries, minlength=len(learnt.items)) > 0
    if is_seen.all():
        return tested
    rivals = weights_of(tested).rivals
    kept = is_seen[rivals.owners] & is_seen[rivals.others]
    return pairwise_of(rivals.owners[kept], rivals.others[kept], rivals.wins[kept], tested.items)


def dependence(test_share: float = 0.2, in_order: bool = False) -> tuple[float, float]:
    """The correlation of two splits' errors, and the degrees of freedom that any number can have.

    As in Nadeau and Bengio (2003), the correlation is taken as the mean overlap of the test parts.
    """
    if not in_order:
        return test_share, math.inf
    lengths = (1 - test_share) / 2 / test_share  # The range of the stretch's start, in its lengths.
    overlap = 1 - lengths / 3 if lengths < 1 else 1 / lengths - 1 / (3 * lengths**2)
    return overlap, lengths + 1


def _judges(data: Rankings) -> tuple[Floats, Callable[[Floats], _Data]]:
    """The number of judges in each row, and a function that makes data with other numbers."""
    counts, each = judges_of(data)
    ballots = ballots_of(data)

    def part(taken: Floats) -> _Data:
        rows = taken > 0
        entries = np.repeat(rows, ballots.lengths)
        starts = np.append(0, np.cumsum(ballots.lengths[rows]))
        kept = ballots._replace(
            starts=starts, entries=ballots.entries[entries], tiers=ballots.tiers[entries]
        )
        return rankings_of(kept, data.items, (taken * each)[rows], data.unranked, taken[rows])

    return counts, part


def _games(data: Pairwise, in_order: bool) -> tuple[Floats, Callable[[Floats], _Data]]:
    """The number of games in each row, and a function that makes data with other numbers.

    The rows come in the order of their times, if they have any.
    """
    if in_order and rows_of(data) is None:
        raise InputError(
            "in_order needs a list of games: a matrix does not say when each was played"
        )
    rows = rows_of(data) or _counted_cells(data)
    judges, times, _ = circumstances_of(data)
    turns = np.arange(len(rows.winners)) if times is None else np.argsort(times, kind="stable")
    if judges is not None:
        return _judges_of_games(data, rows, judges, turns)
    is_counted = rows.weights is not None and are_counts(rows.weights)
    counts = rows.weights if rows.weights is not None and is_counted else np.ones(len(turns))

    def part(taken: Floats) -> _Data:
        by_row = taken[ranks_of(turns)]
        amounts = by_row if is_counted else rows.weights
        return _like(data, rows._replace(weights=amounts), data.items, by_row > 0)

    return counts[turns], part


def _judges_of_games(
    data: Pairwise, rows: Rows, judges: Ints, turns: Ints
) -> tuple[Floats, Callable[[Floats], _Data]]:
    """A count of one for each judge, and a function that makes data of the chosen judges.

    A judge's games stay together. Judges come in the order of their first games.
    """
    first_turns = np.unique(judges[turns], return_index=True)[1]
    places = ranks_of(np.argsort(first_turns))[judges]
    return np.ones(len(first_turns)), lambda taken: _like(data, rows, data.items, taken[places] > 0)


def _counted_cells(data: Pairwise) -> Rows:
    if not are_counts(weights_of(data).rivals.wins):
        raise InputError("the matrix does not hold counts, so it has no games to hold out")
    return cells_as_rows(data)
