"""Scores that drift: learning the settings, and then smoothing with `_filter`.

The filter's log-chances add up to about the marginal likelihood. The *settings* maximize that,
under unit normal priors: ln L, ln F, ln T and ln ν around their first values, and the effects
around 0. Each step is that of Berndt, Hall, Hall and Hausman (1974): the games' own slopes in the
settings, from finite differences, give both the gradient and the curvature. The same differences
show how the last scores follow the settings, which carries doubt about those over to the scores.

The filter treats the items as independent, so it cannot follow a pattern of the schedule, and would
take newer and better items for fading form. So a lasting fit first finds each item's *level*, the
part of its score that the patterns account for. The bases lie around those, and doubt about the
levels is added in the end.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.inference.scores._belief import Belief, Course, Effects
from mallowrank.inference.scores._clusters import overlap_of_meetings
from mallowrank.inference.scores._model import Noise, expected_results
from mallowrank.inference.scores._played import Played
from mallowrank.inference.scores.drifting import _filter
from mallowrank.inference.scores.drifting._filter import Drift, Memory, go_back, go_forward
from mallowrank.inference.scores.drifting._timeline import Meetings, meetings_in
from mallowrank.inference.scores.lasting._lasting import LastingFit
from mallowrank.inference.scores.lasting._precision import MOST_ITEMS_WITH_COVARIANCE
from mallowrank.solvers._budget import Budget

# Times count in spans of the data, so dates and numbers are treated alike.
_FIRST_DRIFT = Drift(base_spread=0.7, form_spread=0.3, fading=0.5, ties=1.0)
_DRIFT_SETTINGS = len(Drift._fields)
_TIES = Drift._fields.index("ties")
_NUDGE = 1e-5
_MOST_STEPS = 30
_MOST_HALVINGS = 4
_LONGEST_STEP = 1.0
# A step is the last if it promises less log-likelihood than this, plus so much for each meeting.
# With many meetings the steps are accurate, and leave a small part of what they gain.
_LAST_GAIN = 0.3
_LAST_GAIN_EACH = 1e-5
_LAST_ROUGH_GAIN_EACH = 0.01
_ROUGH_SHARE = 0.3  # Of the time limit, like the next one.
_LEARNING_SHARE = 0.7
_MOST_SMOOTHINGS = 30
# The root mean square of the last scores' moves in one pass, in standard deviations.
_SETTLED = 0.01
_ROUGHLY_SETTLED = 0.2


class _Filtered(NamedTuple):
    logs: Floats  # By game.
    scores: Floats  # By item.


class DriftFit:
    """The fit of scores that drift. It has the methods of `LastingFit`."""

    def __init__(self, games: Played, lasting: LastingFit) -> None:
        self._games = games
        self._size = games.size
        self._lasting = lasting
        self._meetings = meetings_in(games, lasting.places)
        self._timeline = self._meetings.timeline
        self._covariates = self._meetings.covariates
        self._levels: Floats = np.zeros(self._size)
        self._level_doubts: Floats = np.empty((0, self._size))
        self._level_leads = np.zeros(len(self._covariates))
        self._least_effect_variances: Floats = np.zeros(self._covariates.shape[1])
        wins, draws, losses = self._timeline.results.sum(axis=0).tolist()
        self._first_ties = 2 * draws / (wins + losses + 1)
        self._settings = np.zeros(_DRIFT_SETTINGS + self._covariates.shape[1])
        self._is_used = np.append([True, True, True, draws > 0], self._covariates.any(axis=0))
        self._information = np.eye(len(self._settings))
        self._score_slopes = np.zeros((len(self._settings), self._size))
        self._stopped: str | None = None

    def divide_weights(self, overlap: float) -> None:
        self._lasting.divide_weights(overlap)
        self._timeline = self._timeline._replace(results=self._timeline.results / overlap)

    def _drift(self, settings: Floats) -> Drift:
        base, form, fading, ties = (np.exp(settings[:_DRIFT_SETTINGS]) * _FIRST_DRIFT).tolist()
        return Drift(base, form, fading, ties * self._first_ties)

    def _offsets(self, settings: Floats) -> Floats:
        return self._level_leads + self._covariates @ settings[_DRIFT_SETTINGS:]

    def _filtered(self, settings: Floats) -> _Filtered:
        offsets = self._offsets(settings)
        drift = self._drift(settings)
        logs, states = go_forward(self._timeline, offsets, drift, self._size, Memory.of(0))
        return _Filtered(logs, self._last_scores(states))

    def _last_scores(self, states: Floats) -> Floats:
        return self._levels + states[:, _filter.BASE] + states[:, _filter.FORM]

    def run_roughly(self, budget: Budget) -> None:
        """Fit with L, F and T held, since those could take an overlap for a fleeting form."""
        with budget.part(_ROUGH_SHARE):
            self._learn(
                np.flatnonzero(self._is_used[_TIES:]) + _TIES, _LAST_ROUGH_GAIN_EACH, budget
            )
            self._smooth(_ROUGHLY_SETTLED, budget)

    def run(self, budget: Budget) -> None:
        """Fit from the settings so far. One pass is always made."""
        with budget.part(_LEARNING_SHARE):
            stopped = self._find_levels(budget)
            stopped = self._learn(np.flatnonzero(self._is_used), _LAST_GAIN_EACH, budget) or stopped
        self._stopped = self._smooth(_SETTLED, budget) or stopped

    def _find_levels(self, budget: Budget) -> str | None:
        if not len(self._lasting.patterns(budget)):
            return None
        self._lasting.run(budget)
        fitted = self._lasting.fitted
        if not len(self._lasting.patterns(budget)):  # The fit showed them to come from the results.
            return fitted.stopped
        self._levels = fitted.prior.means(fitted.terms[: self._size])
        self._level_doubts = fitted.precision.along_trends()
        self._level_leads = self._levels[self._timeline.sides] @ [1.0, -1.0]
        # An effect may trade against the levels, which the filter takes as known.
        self._least_effect_variances = fitted.precision.effect_columns(budget).diagonal(-self._size)
        return fitted.stopped

    def _learn(self, learnt: Ints, gain_each: float, budget: Budget) -> str | None:
        """Improve these settings, until a step promises little."""
        if not len(learnt):
            return None
        current = self._filtered(self._settings)
        for _ in range(_MOST_STEPS):
            slopes = self._slopes(learnt, current, budget)
            if slopes is None:
                return budget.stopped
            # A weight below 1 scales the information as it does the slope, and not as its square.
            per_game = slopes / np.sqrt(np.minimum(self._timeline.results.sum(axis=1), 1.0))
            self._information = per_game @ per_game.T + np.eye(len(slopes))
            gradient = slopes.sum(axis=1) - self._settings
            step = np.linalg.solve(self._information, gradient)
            is_last = gradient @ step / 2 < _LAST_GAIN + gain_each * len(self._covariates)
            step /= max(np.abs(step).max() / _LONGEST_STEP, 1.0)
            better = self._climb(step, current)
            if better is None or is_last:
                break
            current = better
        return None

    def _slopes(self, learnt: Ints, current: _Filtered, budget: Budget) -> Floats | None:
        """The slopes of the log-chances, by setting (row) and game (column). None at a limit."""
        slopes = np.zeros((len(self._settings), len(current.logs)))
        for setting in learnt:
            if budget.stopped:
                return None
            nudged = self._settings.copy()
            nudged[setting] += _NUDGE
            logs, scores = self._filtered(nudged)
            slopes[setting] = (logs - current.logs) / _NUDGE
            self._score_slopes[setting] = (scores - current.scores) / _NUDGE
        return slopes

    def _climb(self, step: Floats, current: _Filtered) -> _Filtered | None:
        """Take the step, halved until it gains. Returns the new pass, or None if nothing gains."""
        height = current.logs.sum() - self._settings @ self._settings / 2
        for halvings in range(_MOST_HALVINGS + 1):
            tried = self._settings + step / 2**halvings
            found = self._filtered(tried)
            if found.logs.sum() - tried @ tried / 2 > height:
                self._settings = tried
                return found
        return None

    def _smooth(self, tolerance: float, budget: Budget) -> str | None:
        drift = self._drift(self._settings)
        inputs = (self._timeline, self._offsets(self._settings), drift, self._size)
        self._memory = Memory.of(len(self._covariates))
        before = np.full(self._size, np.inf)
        for _ in range(_MOST_SMOOTHINGS):
            states = go_forward(*inputs, self._memory)[1]
            self._scores = self._last_scores(states)
            self._variances = states[:, _filter.BASE_BASE : _filter.TIME] @ [1.0, 2.0, 1.0]
            move = math.sqrt(np.mean((self._scores - before) ** 2 / self._variances))
            if move < tolerance:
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

    def overlap_of_meetings(self) -> float:
        games = self._games
        signs = self._meetings.signs
        results = signs * ~games.is_drawn
        expected = signs * self.expected_results()
        return overlap_of_meetings(self._meetings.of_games, results, expected, games.weights)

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
        shared = np.vstack([by_effects, self._level_doubts])
        variances = own_variances + (shared**2).sum(axis=0)
        covariance = None
        if self._size <= MOST_ITEMS_WITH_COVARIANCE:
            covariance = np.diag(own_variances) + shared.T @ shared
        with_scores = slopes[linear].T @ of_settings[linear, linear]
        among_effects = of_settings[linear, linear].copy()
        widest = np.maximum(among_effects.diagonal(), self._least_effect_variances)
        np.fill_diagonal(among_effects, widest)
        scale_variances = (by_scales**2).sum(axis=0)
        return Belief(
            self._scores - self._scores.mean(),
            variances,
            covariance,
            scale_variances,
            Effects(self._settings[linear], among_effects, with_scores),
            Noise(0.0, drift.ties),
            math.hypot(drift.base_spread, drift.form_spread, self._levels.std()),
            np.zeros(self._size),
            self._stopped,
            course_of=self._courses(variances + scale_variances),
            drift=drift,
        )

    def _during_meetings(self) -> tuple[Floats, Floats]:
        """By meeting and side, the score and its variance."""
        sides = self._timeline.sides
        means, variances = np.moveaxis(self._memory.scores, 2, 0)
        level_variances = np.square(self._level_doubts).sum(axis=0)
        return means + self._levels[sides] - self._scores.mean(), variances + level_variances[sides]

    def during_games(self, belief: Belief) -> Belief:
        sides = self._timeline.sides.ravel()
        weights = np.repeat(self._timeline.results.sum(axis=1), 2)
        totals = np.maximum(np.bincount(sides, weights, self._size), 1e-300)
        means, variances = (
            np.bincount(sides, weights * values.ravel(), self._size) / totals
            for values in self._during_meetings()
        )
        return belief._replace(scores=means, variances=variances)

    def _courses(self, last_variances: Floats) -> "_Courses":
        assert self._games.times is not None
        last_game = np.full(self._size, self._games.times.argmax())
        last = Course(last_game, self._scores - self._scores.mean(), last_variances)
        return _Courses(self._meetings, self._games.times, *self._during_meetings(), last)


@dataclass(frozen=True)
class _Courses:
    meetings: Meetings
    times: Floats  # By game.
    means: Floats  # By meeting and side.
    variances: Floats
    last: Course  # By item.

    def __call__(self, item: int) -> Course:
        """The item's course at each time at which it played, and at that of the last game."""
        of_games = self.meetings.of_games
        games, sides = np.nonzero(self.meetings.timeline.sides[of_games] == item)
        order = np.lexsort((of_games[games], self.times[games]))
        # One game stands for each earlier time.
        kept = order[np.diff(self.times[games[order]], append=self.times.max()) > 0]
        at = of_games[games[kept]], sides[kept]
        own = Course(games[kept], self.means[at], self.variances[at])
        return Course(
            *(np.append(part, last[item]) for part, last in zip(own, self.last, strict=True))
        )
