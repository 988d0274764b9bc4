"""Any kind of data as a weighted list of wins and ties between two items.

The pairs of one ballot are not independent: an item that is placed high wins many of them at once.
So their weight is divided by their overlap, as (M6) in `scores/_model` says.
"""

from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Bools, Floats, Ints
from mallowrank.compiled._kernel import subroutine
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
from mallowrank.data._comparisons import comparison_counts, sum_by_item
from mallowrank.data._counting import stated_ties, weights_from
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.data._weights import Weights, add_up
from mallowrank.inference.scores._played import Played, distinct_rows
from mallowrank.inference.scores.lasting._long_ballots import (
    are_few_and_long,
    sampled_pairs,
    variance_of_pairs,
)

_FEWEST_JUDGES_TO_MEASURE = 3
_CACHED_ITEMS = 2**16  # About so many scores stay in the processor's cache.
_LIGHTEST = 1e-100  # Keeps products of weights in range.
_HEAVIEST_PAIR = 1e8  # More would lose the prior in rounding, and settle nothing further.
_UPSET_MARGIN = 2.0  # The root of a count has a standard deviation of a half, so this is four.
_LONGEST_ODDS = 1000.0  # Of a pair's wins to its losses, beyond which its weight slows the fit.


class Outcomes(NamedTuple):
    """A weighted list of wins and ties between two items.

    In the first `decided` entries, the first item beat the second. In the others they tied.
    """

    firsts: Ints  # int32
    seconds: Ints  # int32
    weights: Floats
    decided: int
    covariates: Floats  # A row for each entry, and often no column.


@subroutine
def lead_in(outcomes: Outcomes, at: int, terms: Floats) -> float:
    """(M1) The first item's lead in one outcome. `terms` are the scores and then the effects."""
    lead = terms[np.uint64(outcomes.firsts[at])] - terms[np.uint64(outcomes.seconds[at])]
    effects = outcomes.covariates.shape[1]
    for effect in range(effects):
        lead += outcomes.covariates[at, effect] * terms[len(terms) - effects + effect]
    return lead


class Upsets(NamedTuple):
    """For the pairs that one side has won often: its wins, and its losses."""

    wins: Floats
    losses: Floats

    def divided_by(self, overlap: float) -> "Upsets":
        return Upsets(self.wins / overlap, self.losses / overlap)

    @property
    def most_lapse(self) -> float:
        """The highest plausible lapse rate.

        Lapses alone would upset every pair, so their rate is no more than any pair allows.
        """
        plausible_losses = (np.sqrt(self.losses) + _UPSET_MARGIN) ** 2
        return float(np.min(plausible_losses / (self.wins + self.losses), initial=0.5))


class Evidence(NamedTuple):
    outcomes: Outcomes
    upsets: Upsets | None  # None for ballots, which have no lapses.
    overlap: float  # What the weights were divided by, on average.
    appearances: Floats  # By item: the ballots or games that it was in.
    notes: list[str]


def evidence_in(data: Rankings | Pairwise) -> Evidence:
    return _in_ballots(data) if isinstance(data, Rankings) else _in_pairs(data)


def _in_ballots(data: Rankings) -> Evidence:
    """The evidence in ballots, with their weights divided by their overlap.

    Items that a ballot leaves at the bottom are not tied: it says nothing of their order.
    """
    ballots = ballots_of(data)
    size = len(data.items)
    bottom = data.unranked == "bottom"
    weights = effective_weights(data)
    is_measurable = (ballots.lengths == size).all() and weights.sum() >= _FEWEST_JUDGES_TO_MEASURE
    total = float(weights.sum())
    if not is_measurable:
        weights = weights / _overlaps(ballots, size, bottom)
    shares = weights / weights.sum()
    if not bottom and are_few_and_long(ballots, size):
        wins, ties = _sampled_tables(ballots, weights, size)
        by_pairs = variance_of_pairs(ballots, shares, size) if is_measurable else 0.0
    else:
        wins, ties = _tables(data, weights)
        by_pairs = _variance_of_pairs(wins, float(weights.sum())) if is_measurable else 0.0
    overlap = 1.0
    if by_pairs > 1e-9:
        # Where judges agree, only near neighbours are in doubt, and they overlap far less.
        overlap = max(_variance_of_items(ballots, shares, size) / by_pairs, 1.0)
    counted = judges_of(data)[0] * (ballots.lengths > 1)
    appearances = np.ones(size) if bottom else sum_by_item(data, counted)
    outcomes, _ = _listed(wins, ties, overlap)
    return Evidence(outcomes, None, overlap * total / float(weights.sum()), appearances, [])


def _sampled_tables(ballots: Ballots, weights: Floats, size: int) -> tuple[Weights, Weights | None]:
    firsts, seconds, amounts, lags = sampled_pairs(ballots, weights)

    def total(rows: Bools) -> Weights:
        return add_up(firsts[rows], seconds[rows], amounts[rows], size, dense=False)

    return total(lags > 0), None if lags.all() else total(lags == 0)


def _tables(data: Rankings, weights: Floats) -> tuple[Weights, Weights | None]:
    """The wins and the ties, under other weights than the data's own."""
    ballots = ballots_of(data)
    size = len(data.items)
    bottom = data.unranked == "bottom"
    is_own = np.array_equal(weights, data.weights)
    wins = weights_of(data) if is_own else weights_from(ballots, weights, size, bottom)
    return wins, stated_ties(ballots, weights, size) if has_ties(data) else None


def _variance_of_items(ballots: Ballots, shares: Floats, size: int) -> float:
    """For complete ballots: the variances of the items' wins less losses, summed."""
    tiers = ballots.tiers.reshape(-1, size)
    # An entry loses to as many as its tier says, and beats those from the next tier on.
    next_tiers = np.where(np.diff(tiers, axis=1, append=size) > 0, np.arange(1, size + 1), size)
    nets = size - np.minimum.accumulate(next_tiers[:, ::-1], axis=1)[:, ::-1] - tiers
    means = np.bincount(ballots.entries, (shares[:, None] * nets).ravel(), size)
    deviations = nets - means[ballots.entries].reshape(-1, size)
    return float(shares @ np.einsum("ij,ij->i", deviations, deviations))


def _variance_of_pairs(wins: Weights, total: float) -> float:
    """For complete ballots: the variances of all ordered pairs' results, summed."""
    won = wins.rivals.wins / total
    lost = wins.rivals.losses / total
    return float((won + lost - (won - lost) ** 2).sum())


def _overlaps(ballots: Ballots, size: int, bottom: bool) -> Floats:
    """Each ballot's overlap if it were random, which errs on the side of wide intervals.

    That is the sum of the items' squared wins less losses, over twice the decided pairs: 1 for a
    game, and (k + 1)/3 for a strict ballot of k items. It follows from the sizes of tied groups.
    """
    lengths = ballots.lengths.astype(np.float64)
    owner = owners(ballots)
    within = np.arange(len(owner)) - ballots.starts[owner] - ballots.tiers  # In its tied group.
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
    notes = []
    tables = weights_of(data), draws_of(data)
    outcomes, upsets = _listed(*tables)
    amounts = (table.rivals.wins for table in tables if table is not None)
    if not (lists_single_games(data) or all(map(are_counts, amounts))):
        notes.append(
            "The weights are not whole numbers, yet each unit of weight counts as one game. If "
            "they are shares or points, the intervals and chances mean little: give the counts."
        )
    if judges := complete_ballots_in(data):
        overlap = (len(data.items) + 1) / 3
        outcomes = outcomes._replace(weights=outcomes.weights / overlap)
        notes.append(
            f"Every pair has a total of {judges:,.6g}, so the weights are taken as the sum of that "
            "many complete ballots. If they are separate games, as in a round robin, say so with "
            "--games, or with Games in Python: the intervals will be narrower."
        )
        return Evidence(outcomes, None, overlap, comparison_counts(data), notes)
    return Evidence(outcomes, upsets, 1.0, comparison_counts(data), notes)


def _listed(wins: Weights, ties: Weights | None, overlap: float = 1.0) -> tuple[Outcomes, Upsets]:
    firsts, seconds, weights, losses = _entries(wins)
    may_be_lopsided = weights.max(initial=0.0) > _LONGEST_ODDS
    if may_be_lopsided:
        kept = _kept_shares(weights, losses, overlap)
        weights = weights * kept
        losses = losses * kept
    decided = len(weights)
    is_heavy = weights > overlap * _UPSET_MARGIN**2
    upsets = Upsets(weights[is_heavy], losses[is_heavy]).divided_by(overlap)
    if ties is not None:
        tied_firsts, tied_seconds, tied_weights, _ = _entries(ties)
        if may_be_lopsided:
            won = wins.at(tied_firsts, tied_seconds)
            lost = wins.at(tied_seconds, tied_firsts)
            tied_weights = tied_weights * _kept_shares(won, lost, overlap)
        firsts = np.concatenate([firsts, tied_firsts])
        seconds = np.concatenate([seconds, tied_seconds])
        weights = np.concatenate([weights, tied_weights])
    weights = np.maximum(weights / overlap, _LIGHTEST)
    return Outcomes(firsts, seconds, weights, decided, np.empty((len(weights), 0))), upsets


def _kept_shares(wins: Floats, losses: Floats, overlap: float) -> Floats:
    """The share of each pair's weight that is kept, which is below 1 for a lopsided pair.

    All its results shrink alike, to keep their odds.
    """
    allowed = _LONGEST_ODDS * (overlap + np.minimum(wins, losses))
    return allowed / np.maximum(np.maximum(wins, losses), allowed)


def _entries(table: Weights) -> tuple[Ints, Ints, Floats, Floats]:
    """The entries that have weight: the two items, that weight, and the weight of the reverse."""
    rivals = table.rivals
    at = np.flatnonzero(rivals.wins)
    if table.size > _CACHED_ITEMS:  # The firsts rise, and the seconds go block by block.
        blocks = (rivals.others[at] // _CACHED_ITEMS).astype(np.int8)
        at = at[np.argsort(blocks, kind="stable")]
    wins = rivals.wins[at]
    losses = rivals.losses[at]
    if wins.max(initial=0.0) > _HEAVIEST_PAIR / 2:
        kept = _HEAVIEST_PAIR / np.maximum(wins + losses, _HEAVIEST_PAIR)
        wins *= kept
        losses *= kept
    return rivals.owners[at], rivals.others[at], wins, losses


def with_covariates(games: Played) -> Outcomes:
    """The games as outcomes, merged only where their covariates agree too."""
    columns = (*games.covariates.T, games.seconds, games.firsts, games.is_drawn)
    rows, numbers = distinct_rows(columns)
    weights = np.bincount(numbers, games.weights).astype(np.float64)
    weights *= min(_HEAVIEST_PAIR / weights.max(), 1.0)
    decided = int((~games.is_drawn[rows]).sum())
    weights = np.maximum(weights, _LIGHTEST)
    return Outcomes(
        games.firsts[rows], games.seconds[rows], weights, decided, games.covariates[rows]
    )
