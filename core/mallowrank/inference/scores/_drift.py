"""Scores that drift: learning the settings, and then smoothing with `_filter`.

The filter's log-chances add up to about the marginal likelihood. The *settings* maximize that,
under unit normal priors: ln L, ln F, ln T and ln ν around their first values, and the effects
around 0. Each step is that of Berndt, Hall, Hall and Hausman (1974): the games' own slopes in the
settings, from finite differences, give both the gradient and the curvature. The same differences
show how the last scores follow the settings, which carries doubt about those over to the scores.

The difference of the two sides' activity is one more covariate. Its effect is then counted as part
of the scores.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.inference.scores import _filter
from mallowrank.inference.scores._belief import Belief, Course, Effects
from mallowrank.inference.scores._filter import Drift, Memory, go_back, go_forward
from mallowrank.inference.scores._model import Noise, expected_results
from mallowrank.inference.scores._played import Played
from mallowrank.inference.scores._precision import MOST_ITEMS_WITH_COVARIANCE
from mallowrank.inference.scores._timeline import (
    Activity,
    Timeline,
    activity_in,
    meetings_in,
    usual_activity,
)
from mallowrank.solvers._budget import Budget

# Times count in spans of the data, so dates and numbers are treated alike.
_FIRST_DRIFT = Drift(base_spread=0.7, form_spread=0.5, fading=0.2, ties=1.0)
_DRIFT_SETTINGS = len(Drift._fields)
_NUDGE = 1e-5
_MOST_STEPS = 30
_MOST_HALVINGS = 4
_LONGEST_STEP = 1.0
_LEAST_GAIN = 0.02  # In log-likelihood. A setting is then within a fifth of its standard error.
_LEARNING_SHARE = 0.7  # Of the time that is left.
_MOST_SMOOTHINGS = 30
# The root mean square of the last scores' moves in one pass, in standard deviations.
_SETTLED = 0.01
_ROUGHLY_SETTLED = 0.2


class _Filtered(NamedTuple):
    logs: Floats  # By game.
    scores: Floats  # By item.


class DriftFit:
    def __init__(self, games: Played, uses_activity: bool) -> None:
        self._size = games.size
        self._meetings = meetings_in(games)
        self._timeline = self._meetings.timeline
        self._activity = Activity(np.zeros(self._timeline.sides.shape), np.zeros(self._size))
        if uses_activity:
            self._activity = activity_in(self._timeline, self._size)
        lead_in_activity = self._activity.of_sides @ [1.0, -1.0]
        self._covariates = np.column_stack([self._meetings.covariates, lead_in_activity])
        wins, draws, losses = self._timeline.results.sum(axis=0).tolist()
        self._first_ties = 2 * draws / (wins + losses + 1)
        self._settings = np.zeros(_DRIFT_SETTINGS + self._covariates.shape[1])
        self._information = np.eye(len(self._settings))
        self._score_slopes = np.zeros((len(self._settings), self._size))
        self._stopped: str | None = None

    @property
    def pairs(self) -> tuple[Ints, Ints]:
        firsts, seconds = self._timeline.sides.T.copy()
        return firsts, seconds

    def divide_weights(self, overlap: float) -> None:
        """The settings start afresh, since they may have taken the overlap for a fleeting form."""
        self._timeline = self._timeline._replace(results=self._timeline.results / overlap)
        self._settings = np.zeros_like(self._settings)

    def _drift(self, settings: Floats) -> Drift:
        base, form, fading, ties = (np.exp(settings[:_DRIFT_SETTINGS]) * _FIRST_DRIFT).tolist()
        return Drift(base, form, fading, ties * self._first_ties)

    def _offsets(self, settings: Floats) -> Floats:
        return self._covariates @ settings[_DRIFT_SETTINGS:]

    def _filtered(self, settings: Floats) -> _Filtered:
        offsets = self._offsets(settings)
        drift = self._drift(settings)
        logs, states = go_forward(self._timeline, offsets, drift, self._size, Memory.of(0))
        return _Filtered(logs, self._last_scores(states, settings))

    def _last_scores(self, states: Floats, settings: Floats) -> Floats:
        own = states[:, _filter.BASE] + states[:, _filter.FORM]
        return own + settings[-1] * self._activity.last

    def run(self, budget: Budget) -> None:
        """From the settings so far. One pass is always made."""
        with budget.part(_LEARNING_SHARE):
            stopped = self._learn(budget)
        self._stopped = self._smooth(budget) or stopped

    def _learn(self, budget: Budget) -> str | None:
        current = self._filtered(self._settings)
        for _ in range(_MOST_STEPS):
            slopes = self._slopes(current, budget)
            if slopes is None:
                return budget.stopped
            # A weight below 1 scales the information as it does the slope, and not as its square.
            per_game = slopes / np.sqrt(np.minimum(self._timeline.results.sum(axis=1), 1.0))
            self._information = per_game @ per_game.T + np.eye(len(slopes))
            gradient = slopes.sum(axis=1) - self._settings
            step = np.linalg.solve(self._information, gradient)
            if gradient @ step / 2 < _LEAST_GAIN:
                break
            step /= max(np.abs(step).max() / _LONGEST_STEP, 1.0)
            better = self._climb(step, current)
            if better is None:
                break
            current = better
        return None

    def _slopes(self, current: _Filtered, budget: Budget) -> Floats | None:
        """A row for each setting, and a column for each game. None at a limit."""
        is_used = np.append([True, True, True, self._first_ties > 0], self._covariates.any(axis=0))
        slopes = np.zeros((len(self._settings), len(current.logs)))
        for setting in np.flatnonzero(is_used):
            if budget.stopped:
                return None
            nudged = self._settings.copy()
            nudged[setting] += _NUDGE
            logs, scores = self._filtered(nudged)
            slopes[setting] = (logs - current.logs) / _NUDGE
            self._score_slopes[setting] = (scores - current.scores) / _NUDGE
        return slopes

    def _climb(self, step: Floats, current: _Filtered) -> _Filtered | None:
        """Takes as much of the step as gains anything."""
        height = current.logs.sum() - self._settings @ self._settings / 2
        for halvings in range(_MOST_HALVINGS + 1):
            tried = self._settings + step / 2**halvings
            found = self._filtered(tried)
            if found.logs.sum() - tried @ tried / 2 > height:
                self._settings = tried
                return found
        return None

    def _smooth(self, budget: Budget) -> str | None:
        drift = self._drift(self._settings)
        inputs = (self._timeline, self._offsets(self._settings), drift, self._size)
        self._memory = Memory.of(len(self._covariates))
        before = np.full(self._size, np.inf)
        for _ in range(_MOST_SMOOTHINGS):
            states = go_forward(*inputs, self._memory)[1]
            self._scores = self._last_scores(states, self._settings)
            self._variances = states[:, _filter.BASE_BASE : _filter.TIME] @ [1.0, 2.0, 1.0]
            move = math.sqrt(np.mean((self._scores - before) ** 2 / self._variances))
            if move < _SETTLED:
                break
            if budget.stopped:
                return budget.stopped
            before = self._scores
            go_back(self._timeline, drift, self._size, self._memory)
        return None if move < _ROUGHLY_SETTLED else "iteration_limit"

    def expected_results(self) -> Floats:
        means = self._memory.scores[:, :, 0]
        leads = means[:, 0] - means[:, 1] + self._offsets(self._settings)
        leads = leads[self._meetings.of_games] * self._meetings.signs
        return expected_results(leads, Noise(0.0, self._drift(self._settings).ties))

    def belief(self, rng: np.random.Generator, budget: Budget) -> Belief:
        drift = self._drift(self._settings)
        of_settings = np.linalg.inv(self._information)
        slopes = self._score_slopes - self._score_slopes.mean(axis=1, keepdims=True)
        # Each row is how the scores move with one independent source of doubt.
        linear = slice(_DRIFT_SETTINGS, None)
        by_effects = np.linalg.cholesky(of_settings[linear, linear]).T @ slopes[linear]
        scales = slice(_DRIFT_SETTINGS)
        by_scales = np.linalg.cholesky(of_settings[scales, scales]).T @ slopes[scales]
        own_variances = np.maximum(self._variances, 1e-300)
        variances = own_variances + (by_effects**2).sum(axis=0)
        covariance = None
        if self._size <= MOST_ITEMS_WITH_COVARIANCE:
            covariance = np.diag(own_variances) + by_effects.T @ by_effects
        given = slice(_DRIFT_SETTINGS, -1)  # The last covariate is activity.
        with_scores = slopes[linear].T @ of_settings[linear, given]
        scale_variances = (by_scales**2).sum(axis=0)
        return Belief(
            self._scores - self._scores.mean(),
            variances,
            covariance,
            scale_variances,
            Effects(self._settings[given], of_settings[given, given], with_scores),
            Noise(0.0, drift.ties),
            math.hypot(drift.base_spread, drift.form_spread),
            self._settings[-1] * (self._activity.last - self._activity.last.mean()),
            self._stopped,
            course_of=self._courses(variances + scale_variances),
        )

    def _courses(self, last_variances: Floats) -> "_Courses":
        """Everyone's activity grows in the first games, which says nothing of their strength."""
        activity = self._activity.of_sides
        if activity.any():
            activity = activity - usual_activity(self._meetings.timeline, self._size)[:, None]
        means = self._memory.scores[:, :, 0] + self._settings[-1] * activity
        last_game = np.full(self._size, self._meetings.games[-1])
        return _Courses(
            self._timeline,
            self._meetings.games,
            means - self._scores.mean(),
            self._memory.scores[:, :, 1].copy(),
            Course(last_game, self._scores - self._scores.mean(), last_variances),
        )


@dataclass(frozen=True)
class _Courses:
    timeline: Timeline
    games: Ints  # One of each meeting.
    means: Floats  # By meeting and side.
    variances: Floats
    last: Course  # By item.

    def __call__(self, item: int) -> Course:
        """At each time at which the item played, and at that of the last game."""
        meetings, sides = np.nonzero(self.timeline.sides == item)
        times = self.timeline.times[meetings]
        is_kept = np.diff(times, append=self.timeline.times[-1]) > 0  # One for each earlier time.
        kept = meetings[is_kept], sides[is_kept]
        own = Course(self.games[kept[0]], self.means[kept], self.variances[kept])
        return Course(
            *(np.append(part, last[item]) for part, last in zip(own, self.last, strict=True))
        )
