"""Bradley–Terry by maximum likelihood, with Davidson's ties and the covariates.

With no doubt about the terms, a pass of `_scoring` gives the plain slopes and curvatures, so each
round is a step of Fisher's scoring. A wide prior keeps an item finite that never lost or never won.
"""

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.inference.scores._belief import Belief
from mallowrank.inference.scores._model import Noise
from mallowrank.inference.scores.lasting._fitting import Fitted, first_ties, next_ties, rounds_for
from mallowrank.inference.scores.lasting._outcomes import Outcomes
from mallowrank.inference.scores.lasting._precision import Precision, Prior
from mallowrank.inference.scores.lasting._scoring import score_outcomes
from mallowrank.inference.scores.presenting._positions import normal_reach
from mallowrank.solvers._budget import Budget

_SPREAD = 30.0  # It moves a score that ten games measure by under a thousandth of itself.
_REACH = normal_reach(0.95)
_LONGEST_MOVE = 4.0  # Of a term in one round.
# The root mean square of a round's moves, in standard errors.
_SETTLED = 1e-5
_ROUGHLY_SETTLED = 0.5


def fit_plain(outcomes: Outcomes, size: int, budget: Budget) -> Fitted:
    """Fit the scores of `size` items and the effects. One round is always made."""
    start = np.zeros(size + outcomes.covariates.shape[1])
    return _fit_from(outcomes, start, first_ties(outcomes), _SETTLED, budget)


def _fit_from(
    outcomes: Outcomes, start: Floats, ties: float, tolerance: float, budget: Budget
) -> Fitted:
    size = len(start) - outcomes.covariates.shape[1]
    prior = Prior(_SPREAD, np.empty((0, size)), effect_spread=_SPREAD)
    terms = start.copy()
    no_doubt = np.zeros(len(terms))
    slopes, curvatures = np.zeros((2, len(outcomes.weights)))
    for _ in range(rounds_for(outcomes)):
        noise = Noise(0.0, ties)
        sums = score_outcomes(outcomes, terms, no_doubt, noise, slopes, curvatures)
        precision = Precision(outcomes, curvatures, sums.degrees, prior)
        (moves,) = precision.solve([sums.slopes - precision.prior_times(terms)], budget)
        terms += moves / max(np.abs(moves).max() / _LONGEST_MOVE, 1.0)
        ties = next_ties(outcomes, ties, sums.expected_ties)
        move = max(
            np.sqrt(np.mean(moves**2 * precision.diagonal)), abs(ties - noise.ties) / (1 + ties)
        )
        if move < tolerance or budget.stopped:
            break
    stopped = None if move < _ROUGHLY_SETTLED else budget.stopped or "iteration_limit"
    return Fitted(terms, precision, slopes, noise, prior, no_doubt, np.zeros(size), stopped)


def far_from_plain(belief: Belief, outcomes: Outcomes, groups: Ints, budget: Budget) -> float:
    """The share of the compared items whose scores a plain fit contradicts, or 0 at a limit."""
    size = len(groups)
    start = np.append(belief.scores, belief.effects.values)
    plain = _fit_from(outcomes, start, belief.noise.ties, _ROUGHLY_SETTLED, budget)
    members = np.bincount(groups)[groups]
    is_compared = members > 1
    if budget.stopped or not is_compared.any():
        return 0.0
    differences = belief.scores - plain.terms[:size]
    differences -= np.bincount(groups, differences)[groups] / members
    variances = belief.variances + belief.scale_variances + 1 / plain.precision.diagonal[:size]
    return float(np.mean(differences**2 > _REACH**2 * variances, where=is_compared))
