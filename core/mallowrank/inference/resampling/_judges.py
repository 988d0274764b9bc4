"""The independent units of the data, drawn again with replacement or stripped of all agreement."""

from functools import cached_property

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Floats, Ints, Numbers
from mallowrank.data._access import (
    are_counts,
    ballots_of,
    circumstances_of,
    complete_ballots_in,
    draws_of,
    judges_of,
    lists_single_games,
    rankings_of,
    rows_of,
    weights_of,
)
from mallowrank.data._ballots import Ballots, ballots_at, ballots_from_orders, owners
from mallowrank.data._counting import weights_from
from mallowrank.data._games import Games
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.data._weights import Weights, add_up, pays_as_matrix

_MOST_SHUFFLED_ENTRIES = 20_000
_GIVE_BALLOTS = "give the ballots themselves if you have them."


class Judges:
    unit = "judges"
    caveat: str | None = None

    def __init__(self, data: Rankings) -> None:
        self._ballots = ballots_of(data)
        self._size = len(data.items)
        self._bottom = data.unranked == "bottom"
        # A row stands for `_counts` judges, each of weight `_each`.
        self._counts, self._each = judges_of(data)
        self.count = int(self._counts.sum())

    def resampled(self, rng: np.random.Generator, numbers: Ints) -> Weights:
        """The weights of judges drawn with replacement, with the items renumbered by `numbers`."""
        weights = self._each * rng.multinomial(self.count, self._counts / self.count)
        ballots = self._ballots._replace(entries=numbers[self._ballots.entries])
        return weights_from(ballots, weights, self._size, self._bottom)

    def shuffled(self, rng: np.random.Generator) -> Weights:
        """The weights after each judge deals their own places out at random."""
        ballots, owner, weights = self._one_by_one
        if self._bottom:  # Which items a judge lists is a preference too.
            entries = self._random_lists(ballots.lengths, rng)
        else:
            entries = ballots.entries[np.argsort(owner + rng.random(len(owner)))]
        return weights_from(ballots._replace(entries=entries), weights, self._size, self._bottom)

    def _random_lists(self, lengths: Ints, rng: np.random.Generator) -> Ints:
        lists = []
        rows = max(2**22 // self._size, 1)
        for first in range(0, len(lengths), rows):
            some = lengths[first : first + rows, None]
            items = np.tile(np.arange(self._size, dtype=np.int32), (len(some), 1))
            lists.append(rng.permuted(items, axis=1)[np.arange(self._size) < some])
        return np.concatenate(lists)

    @cached_property
    def _one_by_one(self) -> tuple[Ballots, Ints, Floats]:
        """A row for each judge. If that is too many, m rows of weight √(c/m) stand for c judges.

        The margins of their shuffles have the same covariance, and are about normal either way.
        """
        lengths = self._ballots.lengths
        share = min(_MOST_SHUFFLED_ENTRIES / max(float(self._counts @ lengths), 1), 1.0)
        copies = np.ceil(self._counts * share).astype(np.int64)
        rows = np.repeat(np.arange(len(copies)), copies)
        ballots = ballots_at(self._ballots, rows)
        weights = self._each[rows] * np.sqrt(self._counts[rows] / copies[rows])
        return ballots, owners(ballots), weights


class Comparisons:
    unit = "comparisons"

    def __init__(self, data: Pairwise) -> None:
        rivals = weights_of(data).rivals
        draws = draws_of(data)
        won = rivals.wins > 0
        drawn = draws.rivals.wins.sum() if draws else 0.0
        self._size = len(data.items)
        self._winners = rivals.owners[won]
        self._losers = rivals.others[won]
        self._counts = np.append(rivals.wins[won], drawn)
        if not are_counts(self._counts):
            raise InputError(
                "these pairwise weights are not counts, so they do not say how many comparisons "
                "were made, and there is nothing to resample: give the counts, or the ballots"
            )
        self.count = int(self._counts.sum())
        self._voters = None
        self.caveat = None
        if self._size < 3 or lists_single_games(data) or isinstance(data, Games):
            return
        if count := complete_ballots_in(data):
            ballot = ballots_from_orders(np.arange(self._size)[None])
            self._voters = Judges(rankings_of(ballot, data.items, [count]))
            self.caveat = (
                f"These counts could be the sum of {count:,.0f} complete ballots, so the test of "
                "agreement shuffles that many. The intervals would then be too narrow: "
                + _GIVE_BALLOTS
            )
        else:
            self.caveat = (
                "The comparisons are taken as independent. If they were summed from ballots, p is "
                f"too small and the intervals are too narrow: {_GIVE_BALLOTS}"
            )

    def resampled(self, rng: np.random.Generator, numbers: Ints) -> Weights:
        counts = rng.multinomial(self.count, self._counts / max(self.count, 1))[:-1]
        return _total(numbers[self._winners], numbers[self._losers], counts, self._size)

    def shuffled(self, rng: np.random.Generator) -> Weights:
        """The weights after a coin decides each comparison.

        Counts that could be the sum of complete ballots are shuffled as ballots instead.
        """
        if self._voters:
            return self._voters.shuffled(rng)
        counts = self._counts[:-1].astype(np.int64)
        kept = rng.binomial(counts, 0.5)
        winners = np.concatenate([self._winners, self._losers])
        losers = np.concatenate([self._losers, self._winners])
        return _total(winners, losers, np.append(kept, counts - kept), self._size)


class JudgesOfGames:
    """Games in units of a judge, prompt or scene, all of whose games are drawn together."""

    unit = "judges"
    caveat: str | None = None

    def __init__(self, data: Pairwise, judges: Ints) -> None:
        rows = rows_of(data)
        assert rows is not None
        is_decided = slice(None) if rows.drawn is None else ~rows.drawn
        self._size = len(data.items)
        self._winners = rows.winners[is_decided]
        self._losers = rows.losers[is_decided]
        self._judges = judges[is_decided]
        self._weights = (np.ones(len(judges)) if rows.weights is None else rows.weights)[is_decided]
        self.count = int(judges.max()) + 1

    def resampled(self, rng: np.random.Generator, numbers: Ints) -> Weights:
        times = rng.multinomial(self.count, np.full(self.count, 1 / self.count))
        weights = self._weights * times[self._judges]
        return _total(numbers[self._winners], numbers[self._losers], weights, self._size)

    def shuffled(self, rng: np.random.Generator) -> Weights:
        """The weights after a coin decides for each judge whether to reverse all their results."""
        is_turned = (rng.random(self.count) < 0.5)[self._judges]
        sides = np.where(is_turned, [self._losers, self._winners], [self._winners, self._losers])
        return _total(sides[0], sides[1], self._weights, self._size)


Units = Judges | Comparisons | JudgesOfGames


def units_of(data: Rankings | Pairwise) -> Units:
    if isinstance(data, Rankings):
        return Judges(data)
    judges = circumstances_of(data).judges
    return Comparisons(data) if judges is None else JudgesOfGames(data, judges)


def _total(winners: Ints, losers: Ints, amounts: Numbers, size: int) -> Weights:
    weights = amounts.astype(np.float64)
    return add_up(winners, losers, weights, size, pays_as_matrix(size, len(winners)))
