"""Integrals of, and exact draws from, the log-concave densities that θ has at a fixed centre."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel
from mallowrank.data._weights import level_costs
from mallowrank.model._exposure import energy, expected_cost, likeliest_theta, solve_exposures
from mallowrank.model._level import describe_levels, later_counts
from mallowrank.model._likelihood import Statistics

_NEGLIGIBLE = 40.0  # Where the log-density has fallen by this much, the rest is below rounding.
_NODES = 96
_MOST_COUNT = 1e12  # Beyond this, rounding in the log-density is no longer small beside 1.
_MOST_WIDENINGS = 1800  # By half each time, this passes the largest float.
_MOST_REJECTIONS = 1000  # Each round accepts more than a third.
TOO_EXTREME = "the integral over θ did not converge: the weights are too extreme"


class Densities(NamedTuple):
    """A batch of densities exp(−energy(θ)) on θ ≥ 0. θ has the batch on its last axis."""

    energy: Callable[[Floats], Floats]
    mode: Floats
    width: Floats  # A distance from the mode within which the energy rises by about 1 at most.


def check_count_is_moderate(count: float) -> None:
    if count > _MOST_COUNT:
        raise InputError(
            f"the weights are too extreme for a posterior: they add up to {count:g}, over "
            f"{_MOST_COUNT:g}. A weight counts as that many judges, so scale them down"
        )


def densities(ms: Floats, exposures: Floats, costs: Floats) -> Densities:
    """The densities with the energy θ × cost + Σ exposure × ln ψ_m(θ), one for each cost.

    `ms` and `exposures` have a row for each cost, or one for all.
    """
    ms, exposures = (np.broadcast_to(a, (len(costs), a.shape[-1])) for a in (ms, exposures))

    def exposed(theta: Floats) -> Floats:
        return (describe_levels(ms, theta[..., None]) * exposures).sum(axis=-1)

    mode = solve_exposures(ms, exposures, costs)
    _, expected, variance = exposed(mode)
    width = 1 / np.maximum(np.abs(costs - expected) + np.sqrt(np.abs(variance)), 1.0)
    return Densities(lambda theta: theta * costs + exposed(theta)[0], mode, width)


def common_densities(exposure: Floats, distances: Floats) -> Densities:
    """The density of one θ for all levels, at each of these distances."""
    return densities(later_counts(len(exposure) + 1), exposure, distances)


def draw_thetas(total: Statistics, single: bool, orders: Ints, rng: np.random.Generator) -> Floats:
    """Draw one θ, or one for each level, given each centre."""
    costs = np.array([level_costs(total.weights, order)[:-1] for order in orders])
    if single:
        return draw(common_densities(total.exposure, costs.sum(axis=1)), rng)[:, None]
    ms, exposures = np.concatenate([total.levels(order) for order in orders], axis=1)
    return draw(densities(ms, exposures, costs.ravel()), rng).reshape(costs.shape)


def reach(densities: Densities, direction: int, rise: float) -> Floats:
    """A θ on that side of the mode where the energy has risen by `rise`, or else 0."""
    least = densities.energy(densities.mode)
    distance = densities.width
    for _ in range(_MOST_WIDENINGS):
        theta = np.maximum(densities.mode + direction * distance, 0.0)
        short = (densities.energy(theta) < least + rise) & (theta > 0)
        if not short.any():
            return theta
        distance = np.where(short, 1.5 * distance, distance)
    raise InputError(TOO_EXTREME)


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


def integrate(
    ms: Floats, exposures: Floats, means: Floats, count: float, nodes: int = _NODES
) -> Floats:
    """The log of the integral of exp(−count × energy), and of θ's mean, stacked.

    The rows of `ms` and `exposures` repeat to match `means`. Exposures are about 1.
    """
    out = np.empty((2, len(means)))
    points, weights = _gauss_legendre(nodes)
    ms = np.atleast_2d(ms)
    exposures = np.atleast_2d(exposures)
    _integrate(ms, exposures, means, float(count), points.ravel(), weights.ravel(), out)
    return out


@kernel
def _integrate(
    all_ms: Floats,
    exposures: Floats,
    means: Floats,
    count: float,
    points: Floats,
    weights: Floats,
    out: Floats,
) -> None:
    """Integrate each side of the mode by the rule of `quadrature`, as far as `reach` would go."""
    for row in range(len(means)):
        ms = all_ms[row % len(all_ms)]
        exposure = exposures[row % len(exposures)]
        mean = means[row]
        if mean <= 0:  # The last position has no θ.
            out[0, row] = out[1, row] = 0.0
            continue
        mode = likeliest_theta(ms, exposure, mean)
        least = energy(ms, exposure, mean, mode)
        expected, variance = expected_cost(ms, exposure, mode)
        width = 1 / max(count * abs(mean - expected) + math.sqrt(count * abs(variance)), 1.0)
        mass = moment = 0.0
        for direction in (-1, 1):
            distance = 4 * width
            end = mode
            while end > 0 or direction > 0:
                end = max(mode + direction * distance, 0.0)
                if not count * (energy(ms, exposure, mean, end) - least) < _NEGLIGIBLE:
                    break
                distance *= 1.5
            low = min(end, mode)
            span = math.log1p(abs(end - mode) / (low + width))
            for node in range(len(points) if span > 0 else 0):
                grown = (low + width) * math.expm1(span * points[node])
                density = math.exp(count * (least - energy(ms, exposure, mean, low + grown)))
                density *= weights[node] * span * (low + width + grown)
                mass += density
                moment += density * (low + grown)
        out[0, row] = math.log(mass) - count * least
        out[1, row] = math.log(moment / mass)


def draw(densities: Densities, rng: np.random.Generator) -> Floats:
    """One θ from each density, by rejection.

    The envelope is flat around the mode. Beyond, it follows the chords from the mode, which a
    convex energy stays above.
    """
    mode = densities.mode
    least = densities.energy(densities.mode)
    ends = np.array([reach(densities, -1, 1.0), reach(densities, 1, 1.0)])
    rises = np.maximum(densities.energy(ends) - least, 1e-300)
    scales = np.where(ends > 0, np.abs(ends - mode) / rises, 0.0)
    masses = np.cumsum([*(scales * np.exp(-rises)), ends[1] - ends[0]], axis=0)
    thetas = np.full(len(mode), np.nan)
    for _ in range(_MOST_REJECTIONS):
        if not (waiting := np.isnan(thetas)).any():
            return thetas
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
    raise InputError(TOO_EXTREME)
