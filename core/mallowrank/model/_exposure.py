"""One θ that several ψ share: the energy θ × cost + Σ exposure × ln ψ_m(θ).

One θ for all positions has this form, and so has one position under ties. An exposure can be
negative, but only against a positive one of a larger m, so the energy stays convex.
"""

import math

import numpy as np

from mallowrank.base._types import Floats
from mallowrank.compiled._kernel import kernel, subroutine
from mallowrank.model._level import later_counts, log_psi, moments

_ROUNDING = 1e-13  # Of exposures that cancel.


@subroutine
def energy(ms: Floats, exposure: Floats, cost: float, theta: float) -> float:
    if theta == math.inf:
        return math.inf if cost > 0 else 0.0
    total = theta * cost
    for at in range(len(ms)):
        if exposure[at] != 0.0:
            total += exposure[at] * log_psi(ms[at], theta)
    return total


@subroutine
def expected_cost(ms: Floats, exposure: Floats, theta: float) -> tuple[float, float]:
    """The mean of the cost at this θ, and its variance."""
    mean = variance = 0.0
    for at in range(len(ms)):
        if exposure[at] != 0.0 and ms[at] > 0.0:
            level_mean, level_variance = moments(ms[at], theta)
            mean += exposure[at] * level_mean
            variance += exposure[at] * level_variance
    return mean, variance


@subroutine
def likeliest_theta(ms: Floats, exposure: Floats, cost: float) -> float:
    """The θ ≥ 0 of least energy, for exposures of about 1. It is 0 where they say nothing."""
    mean, variance = expected_cost(ms, exposure, 0.0)
    if cost >= mean or mean <= _ROUNDING:
        return 0.0
    if cost <= 1e-300:
        return math.inf
    theta = 0.0
    low = 0.0
    high = 750.0
    for _ in range(200):
        # Newton's method on the log of the mean, which is nearly straight, inside a bracket.
        change = math.log(mean / cost) * mean / variance
        if abs(change) <= 1e-8 * theta:
            return theta + change
        theta = theta + change if low < theta + change < high else (low + high) / 2
        mean, variance = expected_cost(ms, exposure, theta)
        if mean > cost:
            low = theta
        else:
            high = theta
    return theta


def solve_exposures(ms: Floats, exposures: Floats, costs: Floats) -> Floats:
    """The likeliest θ of each row."""
    scales = np.maximum(np.abs(exposures).max(axis=1, initial=0.0), 5e-324)
    thetas = np.empty(len(costs))
    with np.errstate(over="ignore"):
        scaled = np.ascontiguousarray(exposures / scales[:, None])
        _solve(np.array(ms, order="C"), scaled, costs / scales, thetas)
    return thetas


@kernel
def _solve(ms: Floats, exposures: Floats, costs: Floats, thetas: Floats) -> None:
    for row in range(len(costs)):
        thetas[row] = likeliest_theta(ms[row], exposures[row], costs[row])


def common_theta(exposure: Floats, distance: float) -> float:
    """The one θ whose expected total distance is `distance`, for an exposure by position."""
    ms = later_counts(len(exposure) + 1)
    return float(solve_exposures(ms[None], exposure[None], np.array([distance], float))[0])
