"""Dated games as *meetings*, in the order of time, and how active their sides have been.

A filter can be misled by the order of the results at one time, as where all the wins of a tally
come before its losses. So the games of two items at one time, under the same covariates, are one
meeting. The meetings at one time come in a fixed random order.
"""

import math
from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel
from mallowrank.inference.scores._played import Played, distinct_rows

WINS, DRAWS, LOSSES = range(3)
_ACTIVITY_HALF_LIFE = 0.1  # Of the time that the games span.
_HEAVIEST_MEETING = 1e6  # More would lose a message in rounding.
_LIGHTEST_MEETING = 1e-100


class Timeline(NamedTuple):
    sides: Ints  # A row for each meeting.
    results: Floats  # The same: the weights of the first side's wins, draws and losses.
    times: Floats


class Meetings(NamedTuple):
    timeline: Timeline
    covariates: Floats
    games: Ints  # For each meeting, one of its games.
    of_games: Ints  # For each game, its meeting.
    signs: Floats  # For each game: 1 if its first side is that of its meeting, and otherwise −1.


def meetings_in(games: Played) -> Meetings:
    assert games.times is not None
    is_turned = games.firsts > games.seconds
    signs = np.where(is_turned, -1.0, 1.0)
    sides = np.sort(np.column_stack([games.firsts, games.seconds]), axis=1)
    covariates = games.covariates * signs[:, None]
    examples, numbers = distinct_rows((*covariates.T, *sides.T, games.times))
    count = len(examples)
    turns = np.lexsort((np.random.default_rng(0).random(count), games.times[examples]))
    examples = examples[turns]
    numbers = np.argsort(turns)[numbers]
    kinds = np.where(games.is_drawn, DRAWS, np.where(is_turned, LOSSES, WINS))
    results = np.bincount(3 * numbers + kinds, games.weights, 3 * count).reshape(count, 3)
    totals = results.sum(axis=1, keepdims=True)
    results = results / totals * np.clip(totals, _LIGHTEST_MEETING, _HEAVIEST_MEETING)
    timeline = Timeline(sides[examples], results, games.times[examples])
    return Meetings(timeline, covariates[examples], examples, numbers, signs)


class Activity(NamedTuple):
    """ln(1 + games at earlier times), in which a game counts less as it ages."""

    of_sides: Floats  # By meeting and side.
    last: Floats  # By item, at the time of the last meeting.


def activity_in(timeline: Timeline, size: int) -> Activity:
    of_sides = np.empty(timeline.sides.shape)
    earlier, current, times = np.zeros((3, size))
    _count_activity(timeline, of_sides, earlier, current, times)
    last = (earlier + current * (times < 1)) * 0.5 ** ((1 - times) / _ACTIVITY_HALF_LIFE)
    return Activity(of_sides, np.log1p(last))


def usual_activity(timeline: Timeline, size: int) -> Floats:
    """By meeting: that of an item that has played as much as the average, less its last value."""
    pooled = Timeline(np.zeros_like(timeline.sides), timeline.results / size, timeline.times)
    of_sides, last = activity_in(pooled, 1)
    return of_sides[:, 0] - last


@kernel
def _count_activity(
    timeline: Timeline, of_sides: Floats, earlier: Floats, current: Floats, times: Floats
) -> None:
    """By item: its games before and at the time of its latest one, and that time."""
    for meeting in range(len(of_sides)):
        time = timeline.times[meeting]
        results = timeline.results[meeting]
        for side in range(2):
            item = timeline.sides[meeting, side]
            if time > times[item]:
                kept = 0.5 ** ((time - times[item]) / _ACTIVITY_HALF_LIFE)
                earlier[item] = (earlier[item] + current[item]) * kept
                current[item] = 0.0
                times[item] = time
            of_sides[meeting, side] = math.log1p(earlier[item])
            current[item] += results[WINS] + results[DRAWS] + results[LOSSES]
