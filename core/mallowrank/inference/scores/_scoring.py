"""One pass over the outcomes: each one's slope and curvature at its cavity (see `_fitting`).

Outcomes go in batches through three loops, so that the one with the arithmetic touches only a
scratch array and can use vector instructions.
"""

import math
from typing import NamedTuple

import numpy as np

from mallowrank._types import Floats
from mallowrank.compiled._kernel import kernel, step
from mallowrank.inference.scores._model import Noise, chances_step, flattening_step
from mallowrank.inference.scores._outcomes import Outcomes

_LEAST_CAVITY = 0.25  # Of the precision that is left without one outcome.
_BATCH = 256
# Where each quantity starts in the scratch array. The last four are only written.
_LEAD, _VARIANCE, _WEIGHT, _RESULT, _SLOPE, _CURVATURE = range(0, 6 * _BATCH, _BATCH)
_LAPSE_PULL, _LAPSE_SLOPE, _LAPSE_INFORMATION, _TIES = range(6 * _BATCH, 10 * _BATCH, _BATCH)


class Sums(NamedTuple):
    slopes: Floats  # By item, like the next two: of the log-likelihood.
    degrees: Floats  # The curvatures of its outcomes.
    lapse_pulls: Floats  # How its slope follows ε.
    lapse_slope: float
    lapse_information: float
    expected_ties: float


def score_outcomes(
    outcomes: Outcomes,
    scores: Floats,
    variances: Floats,
    noise: Noise,
    slopes: Floats,
    curvatures: Floats,
) -> Sums:
    """Renews each outcome's `slopes` and `curvatures` in place."""
    items, sums = np.column_stack([scores, variances]), np.zeros((len(scores), 3))
    totals = _score(outcomes, items, noise, slopes, curvatures, sums, np.ones(10 * _BATCH))
    return Sums(sums[:, 0], sums[:, 1], sums[:, 2], *totals)


@kernel
def _score(
    outcomes: Outcomes,
    items: Floats,
    noise: Noise,
    slopes: Floats,
    curvatures: Floats,
    sums: Floats,
    scratch: Floats,
) -> tuple[float, float, float]:
    firsts, seconds, weights, decided = outcomes
    lapse_slope = lapse_information = expected_ties = 0.0
    for start in range(0, len(weights), _BATCH):
        count = min(_BATCH, len(weights) - start)
        for lane in range(count):
            at = np.uint64(start + lane)
            first, second = np.uint64(firsts[at]), np.uint64(seconds[at])
            scratch[_LEAD + lane] = items[first, 0] - items[second, 0]
            scratch[_VARIANCE + lane] = items[first, 1] + items[second, 1]
            scratch[_WEIGHT + lane], scratch[_RESULT + lane] = weights[at], start + lane < decided
            scratch[_SLOPE + lane], scratch[_CURVATURE + lane] = slopes[at], curvatures[at]
        _score_batch(scratch, noise)
        for lane in range(count):
            at = np.uint64(start + lane)
            first, second = np.uint64(firsts[at]), np.uint64(seconds[at])
            slopes[at], curvatures[at] = scratch[_SLOPE + lane], scratch[_CURVATURE + lane]
            slope, curvature, pull = (
                weights[at] * slopes[at],
                curvatures[at],
                scratch[_LAPSE_PULL + lane],
            )
            sums[first, 0] += slope
            sums[first, 1] += curvature
            sums[first, 2] += pull
            sums[second, 0] -= slope
            sums[second, 1] += curvature
            sums[second, 2] -= pull
            lapse_slope += scratch[_LAPSE_SLOPE + lane]
            lapse_information += scratch[_LAPSE_INFORMATION + lane]
            expected_ties += scratch[_TIES + lane]
    return lapse_slope, lapse_information, expected_ties


@step
def _score_batch(scratch: Floats, noise: Noise) -> None:
    for lane in range(_BATCH):
        weight, slope = scratch[_WEIGHT + lane], scratch[_SLOPE + lane]
        left_out, unit_share = min(weight, 1.0), 1 / max(weight, 1.0)
        leverage = scratch[_VARIANCE + lane] * scratch[_CURVATURE + lane]
        variance = scratch[_VARIANCE + lane] / max(1 - leverage * unit_share, _LEAST_CAVITY)
        flat = flattening_step(variance)
        lead = flat * (scratch[_LEAD + lane] - left_out * variance * slope)
        tie, upset, odds = chances_step(lead, noise)
        # The result is +1, 0 or −1, and its log-chance is linear in the log-odds of p. Those follow
        # the lead and ε at these rates.
        side, doubt = math.copysign(1.0, lead), upset * (1 - upset)
        tilt = side * (1 - odds) / (1 + odds)
        by_lead = flat * (1 - 2 * noise.lapse) * odds / ((1 + odds) ** 2 * doubt)
        by_lapse = -tilt / doubt
        surprise = (scratch[_RESULT + lane] - side * (1 - tie) * (1 - 2 * upset)) / 2
        result_variance = (1 - tie) * (doubt + tie * (0.5 - upset) ** 2)
        restraint = min(leverage, 1.0) * tilt / 2 * (1 - unit_share) * unit_share
        # From the cavity back to the posterior, which moves less than the cavity does.
        gain = 1 / max(1 - left_out * variance * result_variance * by_lead**2, _LEAST_CAVITY)
        information = weight * result_variance * gain
        scratch[_SLOPE + lane] = slope + (surprise * by_lead - restraint - slope) * gain
        scratch[_CURVATURE + lane] = information * by_lead**2
        scratch[_LAPSE_PULL + lane] = -information * by_lapse * by_lead
        scratch[_LAPSE_SLOPE + lane] = weight * surprise * by_lapse
        scratch[_LAPSE_INFORMATION + lane] = information * by_lapse**2
        scratch[_TIES + lane] = weight * tie
