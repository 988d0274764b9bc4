"""Integrals of, and exact draws from, the log-concave densities that θ has at a fixed centre."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mallowrank._types import Floats
from mallowrank.model._level import common_theta, describe_levels, later_counts, solve_levels

_NEGLIGIBLE = 40.0  # Where the log-density has fallen by this much, the rest is below rounding.
_NODES = 96


class Densities(NamedTuple):
    """A batch of densities exp(−energy(θ)) on θ ≥ 0. θ has the batch on its last axis."""

    energy: Callable[[Floats], Floats]
    mode: Floats
    width: Floats  # A distance from the mode within which the energy rises by about 1 at most.


def level_densities(ms: Floats, means: Floats, count: float) -> Densities:
    """For one level each: energy = N(θV + ln ψ_m(θ))."""
    mode = solve_levels(ms, means)[0]
    _, expected, variance = describe_levels(ms, mode)
    return Densities(
        lambda theta: count * (theta * means + describe_levels(ms, theta)[0]),
        mode,
        _width(count * (means - expected), count * variance),
    )


def common_densities(exposure: Floats, distances: Floats) -> Densities:
    """For one θ at all levels: energy = θD + Σ exposure × ln ψ(θ)."""
    ms = later_counts(len(exposure) + 1)
    distinct, index = np.unique(distances, return_inverse=True)
    mode = np.array([common_theta(exposure, distance) for distance in distinct])[index]
    _, expected, variance = describe_levels(ms, mode[:, None]) @ exposure
    return Densities(
        lambda theta: theta * distances + describe_levels(ms, theta[..., None])[0] @ exposure,
        mode,
        _width(distances - expected, variance),
    )


def _width(slope: Floats, curvature: Floats) -> Floats:
    return 1 / np.maximum(np.abs(slope) + np.sqrt(curvature), 1.0)


def reach(densities: Densities, direction: int, rise: float) -> Floats:
    """A θ on that side of the mode where the energy has risen by `rise`, or else 0."""
    least, distance = densities.energy(densities.mode), densities.width
    while True:
        theta = np.maximum(densities.mode + direction * distance, 0.0)
        short = (densities.energy(theta) < least + rise) & (theta > 0)
        if not short.any():
            return theta
        distance = np.where(short, 1.5 * distance, distance)


@cache
def _gauss_legendre(count: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes[:, None] + 1) / 2, weights[:, None] / 2


def quadrature(low: Floats, high: Floats, offset: Floats, count: int) -> tuple[Floats, Floats]:
    """Nodes and weights on [low, high], even in ln(θ + offset), since tails can be very long."""
    nodes, weights = _gauss_legendre(count)
    span = np.log1p((high - low) / (low + offset))
    grown = (low + offset) * np.expm1(span * nodes)
    return low + grown, weights * span * (low + offset + grown)


def integrate(densities: Densities) -> tuple[Floats, Floats]:
    """The log of each density's integral, and its mean."""
    mode, least = densities.mode, densities.energy(densities.mode)
    ends = reach(densities, -1, _NEGLIGIBLE), mode, reach(densities, 1, _NEGLIGIBLE)
    mass, moment = np.zeros_like(mode), np.zeros_like(mode)
    for low, high in pairwise(ends):
        thetas, weights = quadrature(low, high, densities.width, _NODES)
        weights *= np.exp(least - densities.energy(thetas))
        mass += weights.sum(axis=0)
        moment += (weights * thetas).sum(axis=0)
    return np.log(mass) - least, moment / mass


def draw(densities: Densities, rng: np.random.Generator) -> Floats:
    """One θ from each density, by rejection.

    The envelope is flat around the mode. Beyond, it follows the chords from the mode, which a
    convex energy stays above.
    """
    mode, least = densities.mode, densities.energy(densities.mode)
    ends = np.array([reach(densities, -1, 1.0), reach(densities, 1, 1.0)])
    rises = np.maximum(densities.energy(ends) - least, 1e-300)
    scales = np.where(ends > 0, np.abs(ends - mode) / rises, 0.0)
    masses = np.cumsum([*(scales * np.exp(-rises)), ends[1] - ends[0]], axis=0)
    thetas = np.full(len(mode), np.nan)
    while (waiting := np.isnan(thetas)).any():
        piece = (rng.random(len(mode)) * masses[2] > masses[:2]).sum(axis=0)
        beyond = rng.exponential(size=len(mode))
        flat = rng.uniform(ends[0], ends[1])
        proposed = np.choose(
            piece, [ends[0] - beyond * scales[0], ends[1] + beyond * scales[1], flat]
        )
        envelope = np.choose(piece, [rises[0] + beyond, rises[1] + beyond, 0.0])
        excess = densities.energy(np.abs(proposed)) - least - envelope
        accepted = waiting & (proposed >= 0) & (rng.exponential(size=len(mode)) > excess)
        thetas[accepted] = proposed[accepted]
    return thetas
