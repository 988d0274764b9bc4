"""One pass over the outcomes, which renews each one's slope and curvature.

The Gaussian posterior holds each outcome as a parabola in its lead. For an outcome of weight w, s
is the slope of one unit of weight at the posterior's lead d, and c the curvature of all its weight.
The lead's variance V is the sum of those of its terms, each taken as 1 over its own precision.

An outcome must not be judged by a lead that it has itself produced, or an item's only win would
explain itself. So, as in expectation propagation (Minka, 2001), a pass does this for each:

(S1) Take u = min(w, 1) of its weight out. The lead that is left, the *cavity*, has the variance
     V° = V/(1 − V c u/w) and the mean d° = d − u V° s.
(S2) Find the result's chances at the cavity, by (M2) and (M3) of `scores/_model`.
(S3) From these take the slope g and Fisher's curvature h of the log-chance in d°, and likewise
     in ε.
(S4) Weight beyond the one unit gets Firth's (1993) restraint. It keeps the lead of a unanimous pair
     finite, and takes V c tanh(d/2)/2 off the slope of all the weight. Its own curvature is the
     least that (S5) may give, since Fisher's vanishes where lapses explain every upset.
(S5) Find the parabola that has this effect on the cavity. With k = 1/(1 − u V° h), it has the slope
     s + k (g − s) at d, and the curvature k w h.

With much data V is small, so the cavity is the estimate itself, and these are the slope and the
curvature of Fisher's scoring.

Outcomes go in batches through three loops, so that the one with the arithmetic touches only a
scratch array and can use vector instructions.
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
    surprise_and_information,
)
from mallowrank.inference.scores.lasting._outcomes import Outcomes

_LEAST_CAVITY = 0.25  # Of the precision that is left without one outcome.
_BATCH = 256
# Where each quantity starts in the scratch array. The last four are only written.
_LEAD, _VARIANCE, _WEIGHT, _RESULT, _SLOPE, _CURVATURE = range(0, 6 * _BATCH, _BATCH)
_LAPSE_PULL, _LAPSE_SLOPE, _LAPSE_INFORMATION, _TIES = range(6 * _BATCH, 10 * _BATCH, _BATCH)


class Sums(NamedTuple):
    slopes: Floats  # For each item and then each effect, like the next two: of the log-likelihood.
    degrees: Floats  # The curvatures of its outcomes.
    lapse_pulls: Floats  # How its slope follows ε.
    lapse_slope: float
    lapse_information: float
    expected_ties: float


def score_outcomes(
    outcomes: Outcomes,
    means: Floats,
    variances: Floats,
    noise: Noise,
    slopes: Floats,
    curvatures: Floats,
) -> Sums:
    """Renew each outcome's `slopes` and `curvatures`, and return their sums.

    `means` and `variances` are those of the scores and then of the effects.
    """
    terms = np.column_stack([means, variances])
    sums = np.zeros((len(means), 3))
    totals = _score(outcomes, terms, noise, slopes, curvatures, sums, np.ones(10 * _BATCH))
    return Sums(sums[:, 0], sums[:, 1], sums[:, 2], *totals)


@kernel
def _score(
    outcomes: Outcomes,
    terms: Floats,
    noise: Noise,
    slopes: Floats,
    curvatures: Floats,
    sums: Floats,
    scratch: Floats,
) -> tuple[float, float, float]:
    firsts, seconds, weights, decided, covariates = outcomes
    size = len(terms) - covariates.shape[1]
    lapse_slope = lapse_information = expected_ties = 0.0
    for start in range(0, len(weights), _BATCH):
        count = min(_BATCH, len(weights) - start)
        for lane in range(count):  # (M1)
            at = np.uint64(start + lane)
            first = np.uint64(firsts[at])
            second = np.uint64(seconds[at])
            scratch[_LEAD + lane] = terms[first, 0] - terms[second, 0]
            scratch[_VARIANCE + lane] = terms[first, 1] + terms[second, 1]
            scratch[_WEIGHT + lane] = weights[at]
            scratch[_RESULT + lane] = start + lane < decided
            scratch[_SLOPE + lane] = slopes[at]
            scratch[_CURVATURE + lane] = curvatures[at]
        for effect in range(covariates.shape[1]):
            for lane in range(count):
                value = covariates[start + lane, effect]
                scratch[_LEAD + lane] += value * terms[size + effect, 0]
                scratch[_VARIANCE + lane] += value**2 * terms[size + effect, 1]
        _score_batch(scratch, noise)
        for lane in range(count):
            at = np.uint64(start + lane)
            slopes[at] = scratch[_SLOPE + lane]
            curvatures[at] = scratch[_CURVATURE + lane]
            _add_to(sums, np.uint64(firsts[at]), 1.0, scratch, lane)
            _add_to(sums, np.uint64(seconds[at]), -1.0, scratch, lane)
            lapse_slope += scratch[_LAPSE_SLOPE + lane]
            lapse_information += scratch[_LAPSE_INFORMATION + lane]
            expected_ties += scratch[_TIES + lane]
        for effect in range(covariates.shape[1]):
            for lane in range(count):
                value = covariates[start + lane, effect]
                _add_to(sums, np.uint64(size + effect), value, scratch, lane)
    return lapse_slope, lapse_information, expected_ties


@subroutine
def _add_to(sums: Floats, term: np.uint64, factor: float, scratch: Floats, lane: int) -> None:
    """Add one outcome to a term's sums. `factor` is that of the term in the lead."""
    sums[term, 0] += factor * (scratch[_WEIGHT + lane] * scratch[_SLOPE + lane])
    sums[term, 1] += factor**2 * scratch[_CURVATURE + lane]
    sums[term, 2] += factor * scratch[_LAPSE_PULL + lane]


@subroutine
def _score_batch(scratch: Floats, noise: Noise) -> None:
    for lane in range(_BATCH):
        weight = scratch[_WEIGHT + lane]
        slope = scratch[_SLOPE + lane]

        # (S1) The cavity.
        taken_out = min(weight, 1.0)
        share_taken_out = 1 / max(weight, 1.0)
        leverage = scratch[_VARIANCE + lane] * scratch[_CURVATURE + lane]
        variance = scratch[_VARIANCE + lane] / max(1 - leverage * share_taken_out, _LEAST_CAVITY)
        mean = scratch[_LEAD + lane] - taken_out * variance * slope

        # (S2) The chances there.
        flat = flattening(variance)
        tie, upset, odds = chances(flat * mean, noise)

        # (S3) Slope and curvature in θ, and the rates at which θ follows the lead and ε.
        surprise, information = surprise_and_information(scratch[_RESULT + lane], mean, tie, upset)
        doubt = upset * (1 - upset)
        tilt = math.copysign(1.0, mean) * (1 - odds) / (1 + odds)  # tanh(lead/2)
        by_lead = flat * (1 - 2 * noise.lapse) * odds / ((1 + odds) ** 2 * doubt)
        by_lapse = -tilt / doubt

        # (S4) Firth's restraint, on all the weight.
        restraint = min(leverage, 1.0) * tilt / 2 * (1 - share_taken_out)

        # (S5) From the cavity back to the posterior, which moves less than the cavity does.
        gain = 1 / max(1 - taken_out * variance * information * by_lead**2, _LEAST_CAVITY)
        wanted_slope = surprise * by_lead - restraint * share_taken_out
        scratch[_SLOPE + lane] = slope + (wanted_slope - slope) * gain
        information *= weight * gain
        scratch[_CURVATURE + lane] = max(information * by_lead**2, restraint * tilt * flat)
        scratch[_LAPSE_PULL + lane] = -information * by_lapse * by_lead
        scratch[_LAPSE_SLOPE + lane] = weight * surprise * by_lapse
        scratch[_LAPSE_INFORMATION + lane] = information * by_lapse**2
        scratch[_TIES + lane] = weight * tie
