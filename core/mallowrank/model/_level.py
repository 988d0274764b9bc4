"""One level of the model: V in 0..m with probability proportional to exp(−θV).

`m` is the number of items after the level's position, n − j in the paper.
"""

import math

import numpy as np

from mallowrank.base._types import Floats
from mallowrank.compiled._kernel import kernel, subroutine

# Searches and chains let a larger θ act as this one. That errs by e⁻²⁰, and keeps the weights of 32
# places within the range of a float.
MOST_THETA = 20.0
# Below this (m + 1)θ the two terms of equation 10 cancel, and a series takes over.
_SERIES_BELOW = 0.1


@subroutine
def log_psi(m: float, theta: float) -> float:
    """The log of the normalizing constant (equation 5)."""
    if theta == 0.0 or m == 0.0:
        return math.log(m + 1.0)
    # ψ − 1 is summed apart, so that large θ keeps its relative accuracy.
    return math.log1p(math.exp(-theta) * math.expm1(-m * theta) / math.expm1(-theta))


@subroutine
def moments(m: float, theta: float) -> tuple[float, float]:
    """The mean (equation 10) and the variance of V."""
    count = m + 1.0
    if count * theta < _SERIES_BELOW:
        c2 = count * count
        t2 = theta * theta
        k2 = (c2 - 1) / 12
        k4 = (c2 * c2 - 1) / 720
        k6 = (c2 * c2 * c2 - 1) / 30240
        k8 = (c2 * c2 * c2 * c2 - 1) / 1209600
        mean = m / 2 - theta * (k2 - t2 * (k4 - t2 * (k6 - t2 * k8)))
        return mean, k2 - t2 * (3 * k4 - t2 * (5 * k6 - t2 * 7 * k8))
    near = 1.0 / math.expm1(theta)
    far = 1.0 / math.expm1(count * theta)
    return near - count * far, near * (1 + near) - count * count * far * (1 + far)


@subroutine
def best_theta(m: float, mean: float) -> float:
    """The θ ≥ 0 that solves equation 10: ∞ at mean 0, and 0 from m/2 on."""
    if mean >= m / 2:
        return 0.0
    if mean <= 1e-300:
        return math.inf
    # The start is exact at both ends. The mean is convex in θ, so Newton's method then converges.
    share = 2 * mean / m
    theta = math.log1p(1 / mean) * (1 - share) * (1 + 2 * share * m / (m + 2))
    for _ in range(100):
        expected, variance = moments(m, theta)
        change = (expected - mean) / variance
        theta = max(theta + change, theta / 4)
        if abs(change) <= 1e-8 * theta:
            break
    return theta


@subroutine
def profile_cost(m: float, mean: float) -> float:
    """g_m(V), the least θV + ln ψ(θ) over θ ≥ 0. It increases with V and m, and is concave in V."""
    theta = best_theta(m, mean)
    return 0.0 if theta == math.inf else theta * mean + log_psi(m, theta)


@subroutine
def placement_cost(thetas: Floats, m: int, mean: float) -> float:
    """What a search pays at the level with m later items. `thetas[m]` is NaN where θ is free."""
    theta = thetas[m]
    return profile_cost(float(m), mean) if math.isnan(theta) else theta * mean


def placement_thetas(size: int, known: Floats | None) -> Floats:
    """The first argument of `placement_cost`, from θ by position, or from None for free θ."""
    return np.full(size, np.nan) if known is None else np.append(0.0, known[::-1])


def later_counts(size: int) -> Floats:
    """m for each position but the last."""
    return np.arange(size - 1, 0, -1, dtype=np.float64)


def _flat_pair(first: Floats | float, second: Floats | float) -> tuple[Floats, Floats, tuple]:
    wide = np.broadcast_arrays(first, second)
    flat = [np.array(array, dtype=np.float64).ravel() for array in wide]
    return flat[0], flat[1], wide[0].shape


def describe_levels(m: Floats | float, theta: Floats | float) -> Floats:
    """ln ψ, the mean and the variance, stacked on the first axis. The arguments broadcast."""
    ms, thetas, shape = _flat_pair(m, theta)
    out = np.empty((3, len(ms)))
    _describe_levels(ms, thetas, out)
    return out.reshape(3, *shape)


@kernel
def _describe_levels(ms: Floats, thetas: Floats, out: Floats) -> None:
    for at in range(len(ms)):
        out[0, at] = log_psi(ms[at], thetas[at])
        out[1, at], out[2, at] = moments(ms[at], thetas[at])


def solve_levels(m: Floats | float, mean: Floats | float) -> Floats:
    """The best θ and g, stacked on the first axis. The arguments broadcast."""
    ms, means, shape = _flat_pair(m, mean)
    out = np.empty((2, len(ms)))
    _solve_levels(ms, means, out)
    return out.reshape(2, *shape)


@kernel
def _solve_levels(ms: Floats, means: Floats, out: Floats) -> None:
    for at in range(len(ms)):
        out[0, at] = best_theta(ms[at], means[at])
        out[1, at] = profile_cost(ms[at], means[at])
