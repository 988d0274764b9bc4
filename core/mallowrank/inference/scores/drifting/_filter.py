"""Passes over games in the order of time, for scores that drift (M5 in `scores/_model`).

An item's *state* is its base and its form, with their means and covariance. Its score is their
sum. A *game* here is a meeting of `_timeline`. It acts on each side through a Gaussian *site*.

(D1) Move an item to a game's time. Over a gap Δ, with r = exp(−Δ/T), the form's mean and its
     covariance with the base are multiplied by r, and its variance v becomes r²v + (1 − r²)F².
(D2) Multiply that state by the *message* from the item's later games. This is the cavity: all that
     is known of the score without this game. In the first pass there are no messages, so it is a
     filter.
(D3) Take the slope g and Fisher's curvature h of the result's log-chance in the mean of the lead.
     For one result that is (M2) and (M3). For more, it is Laplace's approximation.
(D4) For a cavity of mean m and variance v, the site has the precision h/(1 − vh), and precision
     times mean (±g + mh)/(1 − vh). Multiply the state by it.
(D5) Going back in time, multiply each item's message by its site, and carry it over the gap before.

Repeated, this is expectation propagation, as in Dangauthier et al. (2007) and Maystre et al.
(2019).
"""

import math
from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats
from mallowrank.compiled._kernel import kernel, subroutine
from mallowrank.inference.scores._model import (
    Noise,
    chances,
    flattening,
    log_chance,
    surprise_and_information,
)
from mallowrank.inference.scores.drifting._timeline import DRAWS, LOSSES, WINS, Timeline

# The columns of a state, and of a message. A message has precisions in place of the covariance,
# and precision times mean in place of the means.
BASE, FORM, BASE_BASE, BASE_FORM, FORM_FORM, TIME = range(6)
_MOST_NEWTON_STEPS = 100
_LONGEST_NEWTON_STEP = 1.0
_CLOSE_TO_PEAK = 1e-10
_LEAST_CAVITY = 1e-9


class Drift(NamedTuple):
    base_spread: float  # L
    form_spread: float  # F
    fading: float  # T
    ties: float  # ν


class Memory(NamedTuple):
    """What smoothing keeps between passes, by game and side. A filter has empty arrays here."""

    sites: Floats  # Precision, and precision times mean.
    messages: Floats  # From the item's later games.
    scores: Floats  # Mean and variance.

    @classmethod
    def of(cls, games: int) -> "Memory":
        return cls(np.zeros((games, 2, 2)), np.zeros((games, 2, TIME)), np.zeros((games, 2, 2)))


def go_forward(
    timeline: Timeline, offsets: Floats, drift: Drift, size: int, memory: Memory
) -> tuple[Floats, Floats]:
    """Each game's log-chance at its cavity, and the items' states at the time of the last game.

    `offsets` are what the covariates add to the leads.
    """
    states = np.zeros((size, TIME + 1))
    states[:, BASE_BASE] = drift.base_spread**2
    states[:, FORM_FORM] = drift.form_spread**2
    logs = np.empty(len(offsets))
    _forward(timeline, offsets, drift, states, memory, logs)
    return logs, states


def go_back(timeline: Timeline, drift: Drift, size: int, memory: Memory) -> None:
    _back(timeline, drift, np.zeros((size, TIME + 1)), memory)


@kernel
def _forward(
    timeline: Timeline, offsets: Floats, drift: Drift, states: Floats, memory: Memory, logs: Floats
) -> None:
    is_smoothing = len(memory.sites) > 0
    for game in range(len(logs)):
        first = states[timeline.sides[game, 0]]
        second = states[timeline.sides[game, 1]]
        _move_to(first, timeline.times[game], drift)
        _move_to(second, timeline.times[game], drift)
        if is_smoothing:
            one = _cavity(first, memory.messages[game, 0])
            other = _cavity(second, memory.messages[game, 1])
        else:
            one = _score(first)
            other = _score(second)
        lead = one[0] - other[0] + offsets[game]
        results = timeline.results[game]
        if _weight_of(results) <= 1:
            found = _judge_one(results, lead, one[1] + other[1], drift.ties)
        else:
            found = _judge_many(results, lead, one[1] + other[1], drift.ties)
        slope, curvature, logs[game] = found
        _take_in(first, one, slope, curvature, memory, game, 0)
        _take_in(second, other, -slope, curvature, memory, game, 1)
    for item in range(len(states)):
        _move_to(states[item], 1.0, drift)


@subroutine
def _move_to(state: Floats, time: float, drift: Drift) -> None:
    """(D1) Move an item's state forward to this time."""
    if time > state[TIME]:
        kept = math.exp((state[TIME] - time) / drift.fading)
        state[FORM] *= kept
        state[BASE_FORM] *= kept
        state[FORM_FORM] = kept**2 * state[FORM_FORM] + (1 - kept**2) * drift.form_spread**2
        state[TIME] = time


@subroutine
def _score(state: Floats) -> tuple[float, float]:
    variance = state[BASE_BASE] + 2 * state[BASE_FORM] + state[FORM_FORM]
    return state[BASE] + state[FORM], max(variance, 0.0)


@subroutine
def _cavity(state: Floats, message: Floats) -> tuple[float, float]:
    """(D2) The mean and the variance of the score, from the state times the message.

    With the state's covariance P and the message's precision Λ, let B = I + PΛ. The product has the
    covariance B⁻¹P, and the mean B⁻¹(m + Pη). The score needs only 1ᵀB⁻¹.
    """
    ll = state[BASE_BASE]
    lf = state[BASE_FORM]
    ff = state[FORM_FORM]
    top_left = 1 + ll * message[BASE_BASE] + lf * message[BASE_FORM]
    top_right = ll * message[BASE_FORM] + lf * message[FORM_FORM]
    low_left = lf * message[BASE_BASE] + ff * message[BASE_FORM]
    low_right = 1 + lf * message[BASE_FORM] + ff * message[FORM_FORM]
    determinant = top_left * low_right - top_right * low_left
    by_base = (low_right - low_left) / determinant
    by_form = (top_left - top_right) / determinant
    base = state[BASE] + ll * message[BASE] + lf * message[FORM]
    form = state[FORM] + lf * message[BASE] + ff * message[FORM]
    variance = by_base * (ll + lf) + by_form * (lf + ff)
    return by_base * base + by_form * form, max(variance, 0.0)


@subroutine
def _weight_of(results: Floats) -> float:
    return results[WINS] + results[DRAWS] + results[LOSSES]


@subroutine
def _likelihood(results: Floats, lead: float, ties: float) -> tuple[float, float, float]:
    """(M2) The slope, the curvature and the logarithm, at a lead that is known."""
    weight = _weight_of(results)
    tie, upset, _ = chances(lead, Noise(0.0, ties))
    mean_result = (results[WINS] - results[LOSSES]) / weight
    surprise, information = surprise_and_information(mean_result, lead, tie, upset)
    log = 0.0
    for kind in range(3):
        if results[kind] > 0:
            log += results[kind] * log_chance(lead * (DRAWS - kind), tie, upset, kind == DRAWS)
    return weight * surprise, weight * information, log


@subroutine
def _judge_one(
    results: Floats, lead: float, variance: float, ties: float
) -> tuple[float, float, float]:
    """(D3) The slope, the curvature and the log-chance of results that weigh at most 1.

    A weight below 1 is that power of a whole game's site.
    """
    weight = _weight_of(results)
    flat = flattening(variance)
    slope, curvature, log = _likelihood(results, flat * lead, ties)
    gain = 1 / (1 + (1 - 1 / weight) * variance * curvature * flat**2)
    return gain * slope * flat, gain * curvature * flat**2, log


@subroutine
def _judge_many(
    results: Floats, lead: float, variance: float, ties: float
) -> tuple[float, float, float]:
    """(D3) The slope, the curvature and the log-chance of results that weigh more than 1.

    Newton's method finds the peak of the cavity times the likelihood.
    """
    pull = 0.0  # The peak is at `lead + variance * pull`.
    for _ in range(_MOST_NEWTON_STEPS):
        slope, curvature, log = _likelihood(results, lead + variance * pull, ties)
        change = (slope - pull) / (1 + variance * curvature)
        move = abs(variance * change)
        pull += change / max(move / _LONGEST_NEWTON_STEP, 1.0)
        if move < _CLOSE_TO_PEAK:
            break
    narrowing = 1 + variance * curvature
    return pull, curvature / narrowing, log - variance * pull**2 / 2 - math.log(narrowing) / 2


@subroutine
def _take_in(
    state: Floats,
    cavity: tuple[float, float],
    slope: float,
    curvature: float,
    memory: Memory,
    game: int,
    side: int,
) -> None:
    """(D4) Multiply one side's state by the game's site, and keep the site if smoothing."""
    mean, variance = cavity
    left = max(1 - variance * curvature, _LEAST_CAVITY)
    precision = curvature / left
    pull = (slope + mean * curvature) / left
    if len(memory.sites):
        memory.sites[game, side, 0] = precision
        memory.sites[game, side, 1] = pull
        memory.scores[game, side, 0] = mean + variance * slope
        memory.scores[game, side, 1] = variance * left
    own_mean, own_variance = _score(state)
    with_base = state[BASE_BASE] + state[BASE_FORM]
    with_form = state[BASE_FORM] + state[FORM_FORM]
    damping = 1 / (1 + precision * own_variance)
    state[BASE] += with_base * (pull - precision * own_mean) * damping
    state[FORM] += with_form * (pull - precision * own_mean) * damping
    state[BASE_BASE] -= with_base**2 * precision * damping
    state[BASE_FORM] -= with_base * with_form * precision * damping
    state[FORM_FORM] -= with_form**2 * precision * damping


@kernel
def _back(timeline: Timeline, drift: Drift, latest: Floats, memory: Memory) -> None:
    """(D5) Go back through the games, and store each side's message from its later games.

    `latest` has each item's message, at the time of the game that it has reached.
    """
    for game in range(len(timeline.times) - 1, -1, -1):
        for side in range(2):
            message = latest[timeline.sides[game, side]]
            _carry_back(message, timeline.times[game], drift)
            for column in range(TIME):
                memory.messages[game, side, column] = message[column]
                # A site on the sum of base and form acts alike on both.
                message[column] += memory.sites[game, side, 1 if column <= FORM else 0]


@subroutine
def _carry_back(message: Floats, time: float, drift: Drift) -> None:
    """Integrate out what the form gained over the gap, and then undo its fading."""
    if time < message[TIME]:
        kept = math.exp((time - message[TIME]) / drift.fading)
        gained = (1 - kept**2) * drift.form_spread**2
        left = 1 / (1 + gained * message[FORM_FORM])
        message[BASE] -= message[BASE_FORM] * message[FORM] * gained * left
        message[BASE_BASE] -= message[BASE_FORM] ** 2 * gained * left
        message[FORM] *= left * kept
        message[BASE_FORM] *= left * kept
        message[FORM_FORM] *= left * kept**2
    message[TIME] = time
