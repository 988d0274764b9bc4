"""A Gaussian posterior of the scores, with the prior's spread and the noise learnt from the data.

**Prior.** The scores are independent normal, with spread σ and mean σ β x. Here x is the centred
ln(1 + appearances), and β ~ N(0, 1) is integrated out. Further ln σ ~ N(0, 1), and the lapse rate
of `_model` has 2ε ~ Beta(1, 9), whose mean is one error in twenty.

**Method.** This is expectation propagation (Minka, 2001) with Fisher's information as curvature.
Each outcome is scored against the *cavity*: the posterior of its lead without that outcome, or
without one unit of its weight. So an item's only win cannot explain itself, and σ and ε are not
fitted to the noise. For the cavity, an item's variance is taken as 1 over its own precision. With
much data the cavity is the estimate itself, and a round is a step of Newton's method. Weight
beyond the one unit gets Firth's (1993) restraint, which keeps the lead of a unanimous pair finite.

**A round** makes one pass over the outcomes, and solves for three directions: Newton's step, and
how the scores follow ε and σ. ε takes a Newton step that allows for that, σ takes MacKay's (1992)
fixed-point step, and ν is set to give the observed number of ties.
"""

import math
from typing import NamedTuple

import numpy as np

from mallowrank._types import Floats
from mallowrank.compiled._kernel import kernel
from mallowrank.inference.scores._model import Noise
from mallowrank.inference.scores._outcomes import Outcomes
from mallowrank.inference.scores._precision import Precision
from mallowrank.inference.scores._scoring import score_outcomes
from mallowrank.solvers._budget import Budget

_LOG_SPREAD_VARIANCE = 1.0
_LAPSE_PRIOR = 9.0
_FIRST_LOG_ODDS = -2.0  # Of 2ε, near its prior's mode.
_ROUNDS_BEFORE_LAPSE = 2  # While all scores are near 0, the data says nothing of it.
# Late rounds change little, so large data gets fewer: so many visits to an outcome in all.
_MOST_ROUNDS, _FEWEST_ROUNDS, _MOST_VISITS = 60, 12, 100_000_000
# The root mean square of a round's moves, in standard deviations.
_SETTLED, _ROUGHLY_SETTLED = 0.01, 0.5
_LONGEST_MOVE, _LONGEST_STRETCH = 2.0, 0.5  # Of a lead in one round: absolute, and as a share.


class Fitted(NamedTuple):
    scores: Floats
    precision: Precision
    slopes: Floats  # By outcome: of its log-chance, for a unit of weight.
    noise: Noise
    spread: float
    scale_variances: Floats  # What doubt about σ and ε adds to each score's variance.
    activity_gains: Floats  # About how much of each score is due to its appearances.
    stopped: str | None


class _Stepper:
    """Steps of one parameter. They shrink while it swings to and fro, and grow while it drifts."""

    _LONGEST = 0.7

    def __init__(self, most_gain: float) -> None:
        self._most_gain, self._gain, self._last = most_gain, 1.0, 0.0

    def __call__(self, proposed: float) -> float:
        is_turning, self._last = proposed * self._last < 0, proposed
        self._gain = self._gain / 2 if is_turning else min(1.2 * self._gain, self._most_gain)
        return min(max(self._gain * proposed, -self._LONGEST), self._LONGEST)


def fit_scores(outcomes: Outcomes, activity: Floats, budget: Budget) -> Fitted:
    """`activity` is the prior's x. The first round is always made."""
    size, trend = len(activity), activity / math.sqrt(1 + activity @ activity)
    scores, variances = np.zeros((2, size))
    slopes, curvatures = np.zeros((2, len(outcomes.weights)))
    decided, tied = (float(part.sum()) for part in np.split(outcomes.weights, [outcomes.decided]))
    # A ladder of heavy pairs needs a wide prior from the start, or its rungs look level.
    spread = min(max((decided + tied) / max(len(slopes), 1), 1.0), size)
    log_odds, ties = _FIRST_LOG_ODDS, 2 * tied / (decided + 1)
    pace, last_moves = 1.0, np.zeros(size)
    step_lapse, step_spread, stopped = _Stepper(1.0), _Stepper(2.0), None
    for done in range(min(max(_MOST_VISITS // (len(slopes) + 1), _FEWEST_ROUNDS), _MOST_ROUNDS)):
        noise = Noise(0.5 / (1 + math.exp(-log_odds)), ties)
        sums = score_outcomes(outcomes, scores, variances, noise, slopes, curvatures)
        precision = Precision(outcomes, curvatures, sums.degrees, spread, trend)
        prior_pull = (scores - trend * (trend @ scores)) / spread**2
        by_log_odds = noise.lapse * (1 - 2 * noise.lapse)
        lapse_pull = by_log_odds * sums.lapse_pulls
        pulls = [sums.slopes - prior_pull, lapse_pull, 2 * prior_pull]
        moves, with_lapse, with_spread = precision.solve(pulls, budget)

        information = 1 + max(
            by_log_odds**2 * sums.lapse_information - lapse_pull @ with_lapse, 0.0
        )
        slope = by_log_odds * sums.lapse_slope + 1 - 2 * noise.lapse * (1 + _LAPSE_PRIOR)
        if done >= _ROUNDS_BEFORE_LAPSE:
            change = step_lapse((slope + lapse_pull @ moves) / information)
            log_odds, moves = log_odds + change, moves + change * with_lapse
        measured = sums.degrees / (sums.degrees + spread**-2)
        growth = step_spread(_spread_step(scores + moves, trend, spread, measured))
        spread, moves = spread * math.exp(growth), moves + growth * with_spread
        if tied:
            ties *= (
                tied
                / (decided + 1)
                * (tied + decided - sums.expected_ties + 1)
                / sums.expected_ties
            )

        variances = np.sqrt(variances / precision.diagonal) if done else 1 / precision.diagonal
        is_turning, last_moves = (moves * precision.diagonal) @ last_moves < 0, moves
        pace = pace * 0.6 if is_turning else min(1.3 * pace, 1.0)
        moves = pace * moves
        moves *= _safe_share(outcomes, scores, moves)
        _follow(outcomes, moves, curvatures, slopes)
        scores += moves
        is_calm = _has_settled(scores, last_moves, precision.diagonal, growth, _SETTLED)
        if (is_calm and done > _ROUNDS_BEFORE_LAPSE) or (stopped := budget.stopped):
            break
    else:
        is_calm = _has_settled(scores, last_moves, precision.diagonal, 0.0, _ROUGHLY_SETTLED)
        stopped = None if is_calm else "iteration_limit"
    spread_information = 2 * measured @ measured + 1 / _LOG_SPREAD_VARIANCE
    scale_variances = with_lapse**2 / information + with_spread**2 / spread_information
    gains = variances * trend * (trend @ scores) / spread**2
    return Fitted(scores, precision, slopes, noise, spread, scale_variances, gains, stopped)


def _spread_step(scores: Floats, trend: Floats, spread: float, measured: Floats) -> float:
    """In ln σ. At the best σ, the scores' sum of squares is σ² for each score that the data fixes.

    `measured` has the share of each score that it fixes. The prior adds to whichever side keeps
    both positive.
    """
    squares = (scores @ scores - (trend @ scores) ** 2) / spread**2
    freedom, pull = measured.sum() - measured.mean(), math.log(spread) / _LOG_SPREAD_VARIANCE
    padding = 1 / _LOG_SPREAD_VARIANCE
    return math.log((squares + padding + max(-pull, 0)) / (freedom + padding + max(pull, 0))) / 2


def _has_settled(
    scores: Floats, moves: Floats, precisions: Floats, growth: float, tolerance: float
) -> bool:
    """Where every upset is a lapse, the scale grows without end. That alone changes no order."""
    stretch = float((moves * precisions) @ scores) / max(float(scores**2 @ precisions), 1e-300)
    rest = moves - stretch * scores
    is_calm = max(abs(stretch), abs(growth)) < 3 * tolerance
    return bool(is_calm and np.mean(rest**2 * precisions) < tolerance**2)


@kernel
def _follow(outcomes: Outcomes, moves: Floats, curvatures: Floats, slopes: Floats) -> None:
    """Keep each slope on its outcome's parabola as the scores move."""
    for at in range(len(slopes)):
        move = moves[np.uint64(outcomes.firsts[at])] - moves[np.uint64(outcomes.seconds[at])]
        slopes[at] -= curvatures[at] / outcomes.weights[at] * move


@kernel
def _safe_share(outcomes: Outcomes, scores: Floats, moves: Floats) -> float:
    """Far from even chances the curvature vanishes, and a full step could throw a pair over.

    Only heavy pairs count: the cavity's variance keeps the others' curvature up.
    """
    share = 1.0
    for at in range(len(outcomes.weights)):
        if outcomes.weights[at] > 1:
            first, second = outcomes.firsts[at], outcomes.seconds[at]
            allowed = _LONGEST_MOVE + _LONGEST_STRETCH * abs(scores[first] - scores[second])
            share = min(share, allowed / max(abs(moves[first] - moves[second]), allowed))
    return share
