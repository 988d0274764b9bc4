"""The posterior as a sum over every centre and an integral over θ."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Floats, Ints
from mallowrank.data._weights import DenseWeights, order_cost
from mallowrank.inference._subset_sums import subset_sums
from mallowrank.inference._tied_placements import item_placements
from mallowrank.inference.posterior import _theta_density as density
from mallowrank.inference.posterior._center_sum import CenterSum, Placements
from mallowrank.inference.posterior._curves import level_curves, no_curves
from mallowrank.model._level import describe_levels, later_counts
from mallowrank.model._likelihood import Statistics
from mallowrank.model._precedence import expected_ranks
from mallowrank.solvers._budget import Budget
from mallowrank.solvers._task import Task
from mallowrank.solvers.kemeny import exact

_NODE_COUNTS = (24, 48, 96, 192, 384, 768)
# Doubling the nodes about squares the error, so agreement to this leaves far less.
_AGREEMENT = 1e-5
_TIED_NODES = 28


class Summary(NamedTuple):
    """A posterior's rank probabilities and mean θ, and a way to draw from it.

    `draw` is never a closure, since a posterior must pickle.
    """

    positions: Floats
    thetas: Floats
    draw: Callable[[int, np.random.Generator], tuple[Ints, Floats]]
    log_normalizer: float | None = None
    ranks: Floats | None = None  # The items' expected ranks, where they come without draws.


def most_items(single: bool, tied: bool) -> int:
    if single:
        return 20
    return 16 if tied else 22


def exact_steps(total: Statistics, single: bool) -> float:
    size = len(total.weights)
    if total.ties is not None:
        return 2.0**size * size * 500 * min(size, total.ties.slots)
    return 2.0**size * size * (800 if single else 65)


def is_flat(total: Statistics) -> bool:
    """Whether all centres weigh the same, as under Γ₀."""
    return np.array_equal(total.weights, total.weights.T)


def least_distance(total: Statistics, budget: Budget) -> float:
    return order_cost(total.weights, exact(Task(DenseWeights(total.weights), budget)).order)


def summarize(total: Statistics, single: bool, budget: Budget) -> Summary:
    if len(total.weights) == 1:
        return Summary(np.ones((1, 1)), np.zeros(0), _lone, 0.0, np.zeros(1))
    return _summarize_single(total, budget) if single else _summarize_generalized(total, budget)


def _lone(count: int, _: np.random.Generator) -> tuple[Ints, Floats]:
    return np.zeros((count, 1), dtype=np.int64), np.zeros((count, 0))


def log_normalizer(total: Statistics, single: bool, budget: Budget) -> float:
    size = len(total.weights)
    ms = later_counts(len(total.weights))
    if size == 1 or not is_flat(total):
        return summarize(total, single, budget).log_normalizer or 0.0
    if single:
        logs = density.integrate(ms, np.ones(size - 1), ms.sum(keepdims=True) / 2, total.count)
    else:
        logs = density.integrate(ms[:, None], np.ones(1), ms / 2, total.count)
    return math.lgamma(size + 1) + float(logs[0].sum())


def _keep_time(budget: Budget) -> None:
    if budget.stopped and budget.seconds > budget.time_limit + 1:
        raise InputError(
            f"the exact posterior needs more than the time limit of {budget.time_limit:g} s: "
            'raise it, or use the method "sampled"'
        )


def _summarize_generalized(total: Statistics, budget: Budget) -> Summary:
    shares = total.shares
    size = len(total.weights)
    if total.ties is None:
        placements = Placements(subset_sums(shares), level_curves(shares, total.count), 0.0)
    else:
        table = np.zeros((2, 2**size, size))
        ms = np.arange(float(size))
        for item, members, means, exposures in item_placements(shares, total.ties):
            _keep_time(budget)
            integrals = density.integrate(ms, exposures, means, total.count, _TIED_NODES)
            table[:, members, item] = integrals
        placements = Placements(subset_sums(shares), no_curves(), 0.0, table)
    centers = CenterSum(placements)
    return Summary(
        *centers.marginals(), partial(_draw_generalized, total, centers), centers.log_total
    )


def _draw_generalized(
    total: Statistics, centers: CenterSum, count: int, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    orders = centers.draw(count, rng)
    return orders, density.draw_thetas(total, False, orders, rng)


def _at_theta(total: Statistics, theta: float) -> CenterSum:
    return CenterSum(Placements(subset_sums(total.weights), no_curves(), theta))


def _summarize_single(total: Statistics, budget: Budget) -> Summary:
    """Integrate over θ outside the sum over centres."""
    size = len(total.weights)
    # No centre is likelier than the consensus, and all together at most n! times so.
    best = density.common_densities(total.exposure, np.array([least_distance(total, Budget())]))
    low = density.reach(best, -1, 25 + math.lgamma(size + 1))
    high = density.reach(best, 1, 25)
    earlier = None
    for count in _NODE_COUNTS:
        thetas, weights = (
            array[:, 0] for array in density.quadrature(low, high, best.width, count)
        )
        log_psi = describe_levels(later_counts(size), thetas[:, None])[0] @ total.exposure
        log_masses = np.log(weights) - log_psi
        positions = np.zeros((count, size, size))
        for node, theta in enumerate(thetas):
            _keep_time(budget)
            centers = _at_theta(total, theta)
            log_masses[node] += centers.log_total
            if log_masses[node] > log_masses[: node + 1].max() - 30:
                positions[node] = centers.marginals()[0]
        log_total = float(np.logaddexp.reduce(log_masses))
        chances = np.exp(log_masses - log_total)
        chances /= chances.sum()
        mean = chances @ thetas
        overall = np.tensordot(chances, positions, 1)
        summary = np.append(overall, [log_total, math.log(mean)])
        if earlier is not None and np.abs(summary - earlier).max() < _AGREEMENT:
            draw = partial(_draw_single, total, thetas, chances)
            by_position = expected_ranks(np.tile(thetas[:, None], size - 1))
            ranks = np.einsum("t,tip,tp->i", chances, positions, by_position)
            return Summary(overall, np.full(size - 1, mean), draw, log_total, ranks)
        earlier = summary
    raise InputError(density.TOO_EXTREME)


def _draw_single(
    total: Statistics, nodes: Floats, chances: Floats, count: int, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """Draw centres and θ from the posterior under one θ.

    A node of the quadrature gives the centre its marginal law; θ is then drawn given it.
    """
    drawn = rng.choice(len(nodes), size=count, p=chances)
    orders = np.empty((count, len(total.weights)), dtype=np.int64)
    for node in np.unique(drawn):
        rows = np.flatnonzero(drawn == node)
        orders[rows] = _at_theta(total, nodes[node]).draw(len(rows), rng)
    return orders, density.draw_thetas(total, True, orders, rng)
