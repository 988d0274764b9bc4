"""A Gaussian posterior of lasting scores and of the effects, with σ, ε and ν learnt from the data.

The model and its priors are in `scores/_model`. The *terms* are the scores and then the effects. A
round makes one pass of `_scoring`, whose curvatures give the precision matrix A, and then does
this:

(F1) Solve with A for three directions: Newton's step of the terms, and how their best values follow
     the log-odds of 2ε and ln σ.
(F2) Those log-odds take a Newton step. Its slope and its information allow for the terms following
     it, since a wider scale can make up for more lapses. ε stays within the most that any heavy
     pair allows, which `_outcomes` gives. It is set to 0 for good once it is too large for plain
     errors, or once the fit has settled without measuring it.
(F3) ln σ takes MacKay's (1992) fixed-point step: at the best σ, the scores' sum of squares is σ²
     for each score that the data fixes. What the patterns account for counts too.
(F4) ν is scaled toward the value that gives the observed number of ties.
(F5) The terms move, by less than the full step if they swing to and fro or if it would throw a
     heavy pair over. Each outcome's slope follows along its parabola.
"""

import math
from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats
from mallowrank.compiled._kernel import kernel
from mallowrank.inference.scores._model import Noise
from mallowrank.inference.scores.lasting._outcomes import Outcomes, lead_in
from mallowrank.inference.scores.lasting._precision import Precision, Prior, trends_of
from mallowrank.inference.scores.lasting._scoring import Sums, score_outcomes
from mallowrank.solvers._budget import Budget

_LOG_SPREAD_VARIANCE = 1.0
_LAPSE_PRIOR = 9.0
_FIRST_LOG_ODDS = -2.0  # Of 2ε, near its prior's mode.
_ROUNDS_BEFORE_LAPSE = 2  # While all scores are near 0, the data says nothing of it.
_MOST_LAPSE = 0.15
_LEAST_LAPSE_INFORMATION = 9.0  # About its log-odds, whose standard error is then a third.
_PATTERN_SPREAD = 3.0  # τ
# Late rounds change little, so large data gets fewer: so many visits to an outcome in all.
_MOST_ROUNDS = 300
_FEWEST_ROUNDS = 12
_MOST_VISITS = 100_000_000
# The root mean square of a round's moves, in standard deviations.
_SETTLED = 0.01
_ROUGHLY_SETTLED = 0.5
# Of a lead in one round: absolute, and as a share.
_LONGEST_MOVE = 2.0
_LONGEST_STRETCH = 0.5


class Fitted(NamedTuple):
    terms: Floats
    precision: Precision
    slopes: Floats  # By outcome: of its log-chance, for a unit of weight.
    noise: Noise
    prior: Prior
    scale_variances: Floats  # What doubt about σ and ε adds to each term's variance.
    activity_gains: Floats  # About how much of each score is due to its appearances.
    stopped: str | None


def fit_scores(
    outcomes: Outcomes, activity: Floats, patterns: Floats, most_lapse: float, budget: Budget
) -> Fitted:
    """Fit under the prior with this x and these patterns. The first round is always made."""
    fit = _Fit(outcomes, activity, patterns, most_lapse)
    for _ in range(rounds_for(outcomes)):
        fit.make_round(budget)
        has_settled = fit.rounds > _ROUNDS_BEFORE_LAPSE + 1 and fit.has_settled(
            _SETTLED, fit.growth
        )
        if fit.has_doubtful_lapse(has_settled):
            fit.has_lapse = False
        elif has_settled:
            return fit.result(None)
        if budget.stopped:
            return fit.result(budget.stopped)
    return fit.result(None if fit.has_settled(_ROUGHLY_SETTLED) else "iteration_limit")


def rounds_for(outcomes: Outcomes) -> int:
    """The most rounds that a fit may take."""
    rounds = _MOST_VISITS // (len(outcomes.weights) + 1)
    return min(max(rounds, _FEWEST_ROUNDS), _MOST_ROUNDS)


def first_ties(outcomes: Outcomes) -> float:
    """The ν that gives the observed ties if all scores are 0."""
    decided, tied = _decided_and_tied(outcomes)
    return 2 * tied / (decided + 1)


def next_ties(outcomes: Outcomes, ties: float, expected_ties: float) -> float:
    """(F4) A better ν than this one. The 1 keeps it finite where every game is a tie."""
    if not ties:
        return 0.0
    decided, tied = _decided_and_tied(outcomes)
    return ties * tied / (decided + 1) * (tied + decided - expected_ties + 1) / expected_ties


def _decided_and_tied(outcomes: Outcomes) -> tuple[float, float]:
    decided, tied = np.split(outcomes.weights, [outcomes.decided])
    return float(decided.sum()), float(tied.sum())


class _Stepper:
    """Steps of one parameter. They shrink while it swings to and fro, and grow while it drifts."""

    _LONGEST = 0.7

    def __init__(self, most_gain: float) -> None:
        self._most_gain = most_gain
        self._gain = 1.0
        self._last = 0.0

    def __call__(self, proposed: float) -> float:
        is_turning = proposed * self._last < 0
        self._last = proposed
        self._gain = self._gain / 2 if is_turning else min(1.2 * self._gain, self._most_gain)
        return min(max(self._gain * proposed, -self._LONGEST), self._LONGEST)


class _Fit:
    def __init__(
        self, outcomes: Outcomes, activity: Floats, patterns: Floats, most_lapse: float
    ) -> None:
        self._outcomes = outcomes
        self._size = len(activity)
        self._activity_trend = activity / math.sqrt(1 + activity @ activity)
        self._activity = activity
        self._patterns = patterns
        self._terms = np.zeros(self._size + outcomes.covariates.shape[1])
        self._variances = np.zeros_like(self._terms)
        self._moves = np.zeros_like(self._terms)  # Those that the last round asked for.
        self._slopes = np.zeros(len(outcomes.weights))
        self._curvatures = np.zeros(len(outcomes.weights))
        # A ladder of heavy pairs needs a wide prior from the start, or its rungs look level.
        mean_weight = float(outcomes.weights.sum()) / max(len(outcomes.weights), 1)
        self._spread = min(max(mean_weight, 1.0), self._size)
        self.has_lapse = most_lapse > 0
        most = 2 * most_lapse
        self._most_log_odds = math.log(most / (1 - most)) if 0 < most < 1 else math.inf
        self._log_odds = min(_FIRST_LOG_ODDS, self._most_log_odds)
        self._ties = first_ties(outcomes)
        self._step_lapse = _Stepper(most_gain=1.0)
        self._step_spread = _Stepper(most_gain=2.0)
        self._pace = 1.0
        self.rounds = 0
        self.growth = 0.0  # Of ln σ in the last round.

    def make_round(self, budget: Budget) -> None:
        lapse = 0.5 / (1 + math.exp(-self._log_odds)) if self.has_lapse else 0.0
        self._noise = Noise(lapse, self._ties)
        sums = score_outcomes(
            self._outcomes,
            self._terms,
            self._variances,
            self._noise,
            self._slopes,
            self._curvatures,
        )
        prior = self._prior()
        self._precision = Precision(self._outcomes, self._curvatures, sums.degrees, prior)
        moves = self._find_directions(sums, budget)
        moves = moves + self._update_lapse(sums, moves) * self._with_lapse
        moves = moves + self._update_spread(sums, moves) * self._with_spread
        self._ties = next_ties(self._outcomes, self._ties, sums.expected_ties)
        self._move(moves)
        self.rounds += 1

    def _prior(self) -> Prior:
        patterns = _PATTERN_SPREAD / self._spread * self._patterns
        return Prior(self._spread, trends_of(np.vstack([self._activity, patterns])))

    @property
    def _lapse_by_log_odds(self) -> float:
        return self._noise.lapse * (1 - 2 * self._noise.lapse)

    def _find_directions(self, sums: Sums, budget: Budget) -> Floats:
        """(F1) Solve for the three directions, and return Newton's step."""
        prior_pull = self._precision.prior_times(self._terms)
        spread_pull = 2 * prior_pull
        spread_pull[self._size :] = 0.0
        self._lapse_pull = self._lapse_by_log_odds * sums.lapse_pulls
        pulls = [sums.slopes - prior_pull, self._lapse_pull, spread_pull]
        moves, self._with_lapse, self._with_spread = self._precision.solve(pulls, budget)
        return moves

    def _update_lapse(self, sums: Sums, moves: Floats) -> float:
        """(F2) Take a step in the log-odds of 2ε, and return the change."""
        rate = self._lapse_by_log_odds
        left_by_terms = rate**2 * sums.lapse_information - self._lapse_pull @ self._with_lapse
        self._lapse_information = 1 + max(left_by_terms, 0.0)
        if self.rounds < _ROUNDS_BEFORE_LAPSE or not self.has_lapse:
            return 0.0
        prior_slope = 1 - 2 * self._noise.lapse * (1 + _LAPSE_PRIOR)
        slope = rate * sums.lapse_slope + prior_slope + self._lapse_pull @ moves
        change = self._step_lapse(slope / self._lapse_information)
        change = min(change, self._most_log_odds - self._log_odds)
        self._log_odds += change
        return change

    def has_doubtful_lapse(self, has_settled: bool) -> bool:
        """(F2) Whether the lapse rate is too large or unmeasured. It then inflates the scale."""
        is_unmeasured = has_settled and self._lapse_information < _LEAST_LAPSE_INFORMATION
        return self.has_lapse and (is_unmeasured or self._noise.lapse > _MOST_LAPSE)

    def _update_spread(self, sums: Sums, moves: Floats) -> float:
        """(F3) Take a step in ln σ, and return the change.

        The prior adds to whichever side of the ratio keeps both positive.
        """
        scores = (self._terms + moves)[: self._size]
        degrees = sums.degrees[: self._size]
        self._measured = degrees / (degrees + self._spread**-2)  # The share that the data fixes.
        padding = 1 / _LOG_SPREAD_VARIANCE
        pull = math.log(self._spread) / _LOG_SPREAD_VARIANCE
        squares = (scores @ scores - (self._activity_trend @ scores) ** 2) / self._spread**2
        freedom = self._measured.sum() - self._measured.mean()
        ratio = (squares + padding + max(-pull, 0)) / (freedom + padding + max(pull, 0))
        self.growth = self._step_spread(math.log(ratio) / 2)
        self._spread *= math.exp(self.growth)
        return self.growth

    def _move(self, moves: Floats) -> None:
        """(F5) Move the terms, and take the variances half of the way too, on a log scale."""
        diagonal = self._precision.diagonal
        self._variances = np.sqrt(self._variances / diagonal) if self.rounds else 1 / diagonal
        is_turning = (moves * diagonal) @ self._moves < 0
        self._pace = self._pace * 0.6 if is_turning else min(1.3 * self._pace, 1.0)
        self._moves = moves
        taken = self._pace * moves
        taken *= _safe_share(self._outcomes, self._terms, taken)
        _follow(self._outcomes, taken, self._curvatures, self._slopes)
        self._terms += taken

    def has_settled(self, tolerance: float, growth: float = 0.0) -> bool:
        """Whether the last round's moves were small. A common stretch of the terms may be larger.

        Where every upset is a lapse, the scale grows without end. That changes no order.
        """
        precisions = self._precision.diagonal
        extent = max(float(self._terms**2 @ precisions), 1e-300)
        stretch = float((self._moves * precisions) @ self._terms) / extent
        rest = self._moves - stretch * self._terms
        is_calm = max(abs(stretch), abs(growth)) < 3 * tolerance
        return bool(is_calm and np.mean(rest**2 * precisions) < tolerance**2)

    def result(self, stopped: str | None) -> Fitted:
        spread_information = 2 * self._measured @ self._measured + 1 / _LOG_SPREAD_VARIANCE
        scale_variances = self._with_lapse**2 / self._lapse_information
        scale_variances += self._with_spread**2 / spread_information
        by_activity = self._activity_trend * (self._activity_trend @ self._terms[: self._size])
        return Fitted(
            self._terms,
            self._precision,
            self._slopes,
            self._noise,
            self._prior(),
            scale_variances,
            self._variances[: self._size] * by_activity / self._spread**2,
            stopped,
        )


@kernel
def _follow(outcomes: Outcomes, moves: Floats, curvatures: Floats, slopes: Floats) -> None:
    """Keep each slope on its outcome's parabola as the terms move."""
    for at in range(len(slopes)):
        slopes[at] -= curvatures[at] / outcomes.weights[at] * lead_in(outcomes, at, moves)


@kernel
def _safe_share(outcomes: Outcomes, terms: Floats, moves: Floats) -> float:
    """The largest share of the moves that throws no heavy pair over.

    Far from even chances the curvature vanishes, so a full step could do that. Only heavy pairs
    count: the cavity's variance keeps the others' curvature up.
    """
    share = 1.0
    for at in range(len(outcomes.weights)):
        if outcomes.weights[at] > 1:
            allowed = _LONGEST_MOVE + _LONGEST_STRETCH * abs(lead_in(outcomes, at, terms))
            share = min(share, allowed / max(abs(lead_in(outcomes, at, moves)), allowed))
    return share
