"""Dated games as *meetings*, in the order of time.

A filter can be misled by the order of the results at one time, as where all the wins of a tally
come before its losses. And it would take a copy of a game, a moment later, for the sign of a huge
and fleeting form. So the games of two items at about one time, under the same covariates, are one
meeting. The meetings at one time come in a fixed random order.
"""

from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.inference.scores._played import Played, distinct_rows

WINS, DRAWS, LOSSES = range(3)
# Games follow in a row if they are within a window of so many of an item's usual gaps.
_GAPS_IN_WINDOW = 3
_WIDEST_WINDOW = 0.01  # Of the time that the games span.
_WINDOWS_IN_RUN = 4
_HEAVIEST_MEETING = 1e6  # More would lose a message in rounding.
_LIGHTEST_MEETING = 1e-100


class Timeline(NamedTuple):
    sides: Ints  # A row for each meeting.
    results: Floats  # The same: the weights of the first side's wins, draws and losses.
    times: Floats


class Meetings(NamedTuple):
    timeline: Timeline
    covariates: Floats
    of_games: Ints  # For each game, its meeting.
    signs: Floats  # For each game: 1 if its first side is that of its meeting, and otherwise −1.


def meetings_in(games: Played, places: Ints) -> Meetings:
    """Merge the games. `places` number the items in a way that the rows' order cannot change."""
    is_turned = places[games.firsts] > places[games.seconds]
    signs = np.where(is_turned, -1.0, 1.0)
    sides = np.sort(places[np.column_stack([games.firsts, games.seconds])], axis=1)
    covariates = games.covariates * signs[:, None]
    pairs = sides[:, 0].astype(np.int64) * games.size + sides[:, 1]
    times = _meeting_times(pairs, games)
    examples, numbers = distinct_rows((*covariates.T, pairs, times))
    count = len(examples)
    turns = np.lexsort((np.random.default_rng(0).random(count), times[examples]))
    examples = examples[turns]
    numbers = np.argsort(turns)[numbers]
    kinds = np.where(games.is_drawn, DRAWS, np.where(is_turned, LOSSES, WINS))
    results = np.bincount(3 * numbers + kinds, games.weights, 3 * count).reshape(count, 3)
    totals = results.sum(axis=1, keepdims=True)
    results = results / totals * np.clip(totals, _LIGHTEST_MEETING, _HEAVIEST_MEETING)
    items = np.argsort(places).astype(np.int32)
    timeline = Timeline(items[sides[examples]], results, times[examples])
    return Meetings(timeline, covariates[examples], numbers, signs)


def _meeting_times(pairs: Ints, games: Played) -> Floats:
    """Each game's time, or that of the last in a run of games that its two sides play in a row."""
    times = games.times
    assert times is not None
    window = min(_GAPS_IN_WINDOW * games.size / (2 * len(times)), _WIDEST_WINDOW)
    order = np.lexsort((times, pairs))
    in_order = times[order]
    is_last = np.diff(pairs[order], append=-1) != 0
    is_last |= np.diff(in_order, append=np.inf) > window
    is_last |= np.diff(in_order // (_WINDOWS_IN_RUN * window), append=np.inf) > 0
    runs = np.cumsum(is_last) - is_last
    merged = np.empty(len(times))
    merged[order] = in_order[is_last][runs]
    return merged
