"""Any kind of data as a weighted list of wins and ties between two items.

The pairs of one ballot are not independent: an item that is placed high wins many of them at once.
So their weight is divided by their *overlap*, the factor by which they vary more than games would.
"""

from typing import NamedTuple

import numpy as np

from mallowrank._types import Floats, Ints
from mallowrank.data._access import (
    are_counts,
    ballots_of,
    complete_ballots_in,
    draws_of,
    effective_weights,
    has_ties,
    judges_of,
    lists_single_games,
    weights_of,
)
from mallowrank.data._ballots import Ballots, owners
from mallowrank.data._counting import stated_ties, weights_from
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.data._weights import Weights

_FEWEST_JUDGES_TO_MEASURE = 3
_CACHED_ITEMS = 2**16  # About so many scores stay in the processor's cache.
_LIGHTEST = 1e-100  # Keeps products of weights in range.
_HEAVIEST_PAIR = 1e8  # More would lose the prior in rounding, and settle nothing further.
_LONGEST_ODDS = 1000.0  # Of a pair's wins to its losses. Longer ones only slow the fit.


class Outcomes(NamedTuple):
    """In the first `decided` entries, the first item beat the second. In the others they tied."""

    firsts: Ints  # int32
    seconds: Ints  # int32
    weights: Floats
    decided: int


class Evidence(NamedTuple):
    outcomes: Outcomes
    appearances: Floats  # By item: the ballots or games that it was in.
    notes: list[str]


def evidence_in(data: Rankings | Pairwise) -> Evidence:
    return _in_ballots(data) if isinstance(data, Rankings) else _in_pairs(data)


def comparison_counts(data: Rankings | Pairwise) -> Floats:
    """Each item's wins, losses and ties, counting every judge once."""
    size = len(data.items)
    if not isinstance(data, Rankings):
        tables = (each.rivals for each in (weights_of(data), draws_of(data)) if each is not None)
        counts = (np.bincount(table.owners, table.wins + table.losses, size) for table in tables)
        return np.sum(list(counts), axis=0, dtype=np.float64)
    judges, lengths = judges_of(data)[0], ballots_of(data).lengths
    if data.unranked == "ignore":
        return _by_item(data, judges * (lengths - 1))
    # A ballot compares an item that it lists with all others, and the rest with those listed.
    return judges @ lengths + _by_item(data, judges * (size - 1 - lengths))


def _by_item(data: Rankings, amounts: Floats) -> Floats:
    """The sum over the ballots that list each item."""
    ballots, size = ballots_of(data), len(data.items)
    return np.bincount(ballots.entries, np.repeat(amounts, ballots.lengths), size) + np.zeros(size)


def _in_ballots(data: Rankings) -> Evidence:
    """Items that a ballot leaves at the bottom are not tied: it says nothing of their order."""
    ballots, size, bottom = ballots_of(data), len(data.items), data.unranked == "bottom"
    weights = effective_weights(data)
    if (ballots.lengths == size).all() and weights.sum() >= _FEWEST_JUDGES_TO_MEASURE:
        wins, ties = _tables(data, weights)
        outcomes = _listed(wins, ties, _measured_overlap(ballots, weights, wins))
    else:
        outcomes = _listed(*_tables(data, weights / _overlaps(ballots, size, bottom)))
    counted = judges_of(data)[0] * (ballots.lengths > 1)
    return Evidence(outcomes, np.ones(size) if bottom else _by_item(data, counted), [])


def _tables(data: Rankings, weights: Floats) -> tuple[Weights, Weights | None]:
    """The wins and the ties, under other weights than the data's own."""
    ballots, size, bottom = ballots_of(data), len(data.items), data.unranked == "bottom"
    is_own = np.array_equal(weights, data.weights)
    wins = weights_of(data) if is_own else weights_from(ballots, weights, size, bottom)
    return wins, stated_ties(ballots, weights, size) if has_ties(data) else None


def _measured_overlap(ballots: Ballots, weights: Floats, wins: Weights) -> float:
    """For complete ballots: the variance of the items' net wins, over that of their pairs.

    Where judges agree, only near neighbours are in doubt, and they overlap far less than at random.
    """
    size, shares = wins.size, weights / weights.sum()
    levels = ballots.levels.reshape(-1, size)
    # An entry loses to as many as its level says, and beats those from the next level on.
    next_levels = np.where(np.diff(levels, axis=1, append=size) > 0, np.arange(1, size + 1), size)
    nets = size - np.minimum.accumulate(next_levels[:, ::-1], axis=1)[:, ::-1] - levels
    deviations = nets - (wins.net_wins() / weights.sum())[ballots.entries].reshape(-1, size)
    won, lost = wins.rivals.wins / weights.sum(), wins.rivals.losses / weights.sum()
    by_pairs = (won + lost - (won - lost) ** 2).sum()
    by_items = shares @ np.einsum("ij,ij->i", deviations, deviations)
    return max(float(by_items / by_pairs), 1.0) if by_pairs > 1e-9 else 1.0


def _overlaps(ballots: Ballots, size: int, bottom: bool) -> Floats:
    """Each ballot's overlap if it were random, which errs on the side of wide intervals.

    That is the sum of the items' squared wins less losses, over twice the decided pairs: 1 for a
    game, and (k + 1)/3 for a strict ballot of k items. It follows from the sizes of tied groups.
    """
    lengths, owner = ballots.lengths.astype(np.float64), owners(ballots)
    within = np.arange(len(owner)) - ballots.starts[owner] - ballots.levels  # In its tied group.
    placed = np.full(len(lengths), float(size)) if bottom else lengths
    squares, cubes = (
        np.bincount(
            owner, (within + 1.0) ** power - within.astype(np.float64) ** power, len(lengths)
        )
        + (placed - lengths) ** power
        for power in (2, 3)
    )
    twice_decided = placed**2 - squares
    strict = np.maximum(placed + 1, 3) / 3
    return np.divide(placed**3 - cubes, 3 * twice_decided, out=strict, where=twice_decided > 0)


def _in_pairs(data: Pairwise) -> Evidence:
    size, notes = len(data.items), []
    outcomes = _listed(weights_of(data), draws_of(data))
    if not (lists_single_games(data) or are_counts(outcomes.weights)):
        notes.append(
            "The weights are not whole numbers, yet each unit of weight counts as one game. If "
            "they are shares or points, the intervals and chances mean little: give the counts."
        )
    if judges := complete_ballots_in(data):
        outcomes = outcomes._replace(weights=outcomes.weights * 3 / (size + 1))
        notes.append(
            f"Every pair has a total of {judges:,.6g}, so the weights are taken as the sum of that "
            "many complete ballots. For separate games the intervals would be narrower."
        )
    return Evidence(outcomes, comparison_counts(data), notes)


def _listed(wins: Weights, ties: Weights | None, overlap: float = 1.0) -> Outcomes:
    parts: list[tuple[Ints, Ints, Floats]] = []
    for rivals in (each.rivals for each in (wins, ties) if each is not None):
        at = np.flatnonzero(rivals.wins)
        if (
            len(rivals.starts) > _CACHED_ITEMS
        ):  # The firsts rise, and the seconds go block by block.
            blocks = (rivals.others[at] // _CACHED_ITEMS).astype(np.int8)
            at = at[np.argsort(blocks, kind="stable")]
        weights = rivals.wins[at]
        if weights.max(initial=0.0) > _LONGEST_ODDS:
            losses = rivals.losses[at]
            kept = _HEAVIEST_PAIR / np.maximum(weights + losses, _HEAVIEST_PAIR)
            weights *= kept
            if not parts:
                weights = np.minimum(weights, _LONGEST_ODDS * (overlap + kept * losses))
        parts.append((rivals.owners[at], rivals.others[at], weights))
    firsts, seconds, weights = map(np.concatenate, zip(*parts, strict=True))
    return Outcomes(firsts, seconds, np.maximum(weights / overlap, _LIGHTEST), len(parts[0][0]))
