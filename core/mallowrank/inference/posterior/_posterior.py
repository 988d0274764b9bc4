"""The exact posterior over the centre and θ under the conjugate prior."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from mallowrank._choices import MODELS
from mallowrank._errors import InputError, check_choice, check_count
from mallowrank._types import Floats, Ints, Label, Seed
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings, as_pairwise
from mallowrank.data._weights import DenseWeights, order_cost
from mallowrank.inference._fit import as_theta
from mallowrank.inference._subset_sums import subset_sums
from mallowrank.inference.posterior import _theta_density as density
from mallowrank.inference.posterior._center_sum import CenterSum, Steps
from mallowrank.inference.posterior._curves import level_curves, no_curves
from mallowrank.model._level import describe_levels, later_counts
from mallowrank.model._likelihood import Statistics, statistics_of
from mallowrank.model._mallows import Mallows, random_generator
from mallowrank.model._prior import Prior, prior_statistics
from mallowrank.solvers._task import Task
from mallowrank.solvers.exact import exact

MOST_ITEMS = {"generalized": 22, "mallows": 20}
_LEAST_SHARE = 1e-200  # Below this the mean of θ, about 1/(NV), nears overflow.
_NODE_COUNTS = (24, 48, 96, 192, 384, 768)
# Doubling the nodes about squares the error, so agreement to this leaves far less.
_AGREEMENT = 1e-5


class _Summary(NamedTuple):
    log_normalizer: float
    positions: Floats
    thetas: Floats
    draw: Callable[[int, np.random.Generator], tuple[Ints, Floats]]


@dataclass(frozen=True, kw_only=True, eq=False)
class Posterior:
    """What is known of the centre and θ after the data.

    `rank_probabilities` gives for each item the probability of each position, best first.
    `log_normalizer` is the log of the sum and integral of equation 24 as it is written, and
    `log_evidence` the log-probability of the data under the prior.
    """

    rank_probabilities: dict[Label, Floats]
    theta_mean: float | Floats
    log_evidence: float
    log_normalizer: float
    approximation: str | None
    _model: str = field(repr=False)
    _summary: _Summary = field(repr=False)

    def credible_intervals(self, level: float = 0.95) -> dict[Label, tuple[int, int]]:
        """Each item's first and last position, from 0, with at most (1 − level)/2 on each side."""
        if not 0 < level < 1:
            raise InputError(f"level must be between 0 and 1, not {level}")
        tail = (1 - level) / 2
        return {
            item: (
                int((np.cumsum(chances) <= tail).sum()),
                int((np.cumsum(chances[::-1]) > tail).sum()) - 1,
            )
            for item, chances in self.rank_probabilities.items()
        }

    def sample(self, size: int, *, rng: Seed = None) -> list[Mallows]:
        """Independent, exact draws of the centre and θ."""
        centers, thetas = self._summary.draw(check_count("size", size), random_generator(rng))
        items = list(self.rank_probabilities)
        return [
            Mallows([items[index] for index in center], as_theta(theta, self._model))
            for center, theta in zip(centers, thetas, strict=True)
        ]


def posterior(
    data: Rankings | Pairwise, model: str = "generalized", *, prior: Prior | None = None
) -> Posterior:
    """Sum over every centre and integrate over θ ≥ 0. The default prior is `Prior()`."""
    check_choice("model", model, MODELS)
    items = data.items if isinstance(data, Rankings) else as_pairwise(data).items
    if len(items) > MOST_ITEMS[model]:
        raise InputError(
            f"the exact posterior of the {model} model takes at most {MOST_ITEMS[model]} items, "
            f"not {len(items)}. For the MAP estimate use fit with a prior (--prior-strength)"
        )
    single = model == "mallows"
    before = prior_statistics(Prior() if prior is None else prior, items)
    after = statistics_of(data, single) + before
    if len(items) == 1:
        summary, log_prior_normalizer = _Summary(0.0, np.ones((1, 1)), np.zeros(0), _lone), 0.0
    else:
        _refuse_improper(after, single, items, "the posterior is improper")
        _refuse_improper(before, single, items, "the prior is improper, so there is no evidence")
        summary = _summarize(after, single)
        log_prior_normalizer = _log_normalizer(before, single)
    return Posterior(
        rank_probabilities=dict(zip(items, summary.positions, strict=True)),
        theta_mean=as_theta(summary.thetas, model),
        log_evidence=summary.log_normalizer - log_prior_normalizer,
        log_normalizer=summary.log_normalizer,
        approximation=after.approximation,
        _model=model,
        _summary=summary,
    )


def _lone(count: int, _: np.random.Generator) -> tuple[Ints, Floats]:
    return np.zeros((count, 1), dtype=np.int64), np.zeros((count, 0))


def _refuse_improper(total: Statistics, single: bool, items: tuple[Label, ...], what: str) -> None:
    advice = "so the integral over θ diverges. Use a Γ without zeros, such as the default, or fit"
    never = np.argwhere(total.shares + np.eye(len(items)) < _LEAST_SHARE)
    if len(never) and not single:
        a, b = never[0]
        raise InputError(f"{what}: {items[a]!r} never precedes {items[b]!r}, {advice}")
    if len(never) and _least_distance(total) < _LEAST_SHARE * total.count:
        raise InputError(f"{what}: one order is never contradicted, {advice}")


def _least_distance(total: Statistics) -> float:
    return order_cost(total.weights, exact(Task(DenseWeights(total.weights))).order)


def _summarize(total: Statistics, single: bool) -> _Summary:
    return _summarize_single(total) if single else _summarize_generalized(total)


def _log_normalizer(total: Statistics, single: bool) -> float:
    if not np.array_equal(total.weights, total.weights.T):
        return _summarize(total, single).log_normalizer
    size = len(total.weights)  # Under Γ₀ all n! centres weigh the same.
    ms = later_counts(size)
    if single:
        densities = density.common_densities(total.exposure, np.array([total.weights.sum() / 2]))
    else:
        densities = density.level_densities(ms, ms / 2, total.count)
    return math.lgamma(size + 1) + float(density.integrate(densities)[0].sum())


def _summarize_generalized(total: Statistics) -> _Summary:
    shares = total.shares
    centers = CenterSum(Steps(subset_sums(shares), level_curves(shares, total.count), 0.0))
    draw = partial(_draw_generalized, centers, total.count)
    return _Summary(centers.log_total, *centers.marginals(), draw)


def _draw_generalized(
    centers: CenterSum, strength: float, count: int, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    orders, means = centers.draw(count, rng)
    ms = np.tile(later_counts(orders.shape[1]), count)
    thetas = density.draw(density.level_densities(ms, means.ravel(), strength), rng)
    return orders, thetas.reshape(means.shape)


def _at_theta(total: Statistics, theta: float) -> CenterSum:
    return CenterSum(Steps(subset_sums(total.weights), no_curves(), theta))


def _summarize_single(total: Statistics) -> _Summary:
    """Integrate over θ outside the sum over centres."""
    size = len(total.weights)
    # No centre is likelier than the consensus, and all together at most n! times so.
    best = density.common_densities(total.exposure, np.array([_least_distance(total)]))
    low = density.reach(best, -1, 25 + math.lgamma(size + 1))
    high = density.reach(best, 1, 25)
    earlier = None
    for count in _NODE_COUNTS:
        thetas, weights = (
            array[:, 0] for array in density.quadrature(low, high, best.width, count)
        )
        log_psi = describe_levels(later_counts(size), thetas[:, None])[0] @ total.exposure
        log_masses, positions = np.log(weights) - log_psi, np.zeros((count, size, size))
        for node, theta in enumerate(thetas):
            centers = _at_theta(total, theta)
            log_masses[node] += centers.log_total
            if log_masses[node] > log_masses[: node + 1].max() - 30:
                positions[node] = centers.marginals()[0]
        log_normalizer = float(np.logaddexp.reduce(log_masses))
        chances = np.exp(log_masses - log_normalizer)
        chances /= chances.sum()
        mean, overall = chances @ thetas, np.tensordot(chances, positions, 1)
        summary = np.append(overall, [log_normalizer, math.log(mean)])
        if earlier is not None and np.abs(summary - earlier).max() < _AGREEMENT:
            draw = partial(_draw_single, total, thetas, chances)
            return _Summary(log_normalizer, overall, np.full(size - 1, mean), draw)
        earlier = summary
    raise InputError("the integral over θ did not converge: the weights are too extreme")


def _draw_single(
    total: Statistics, nodes: Floats, chances: Floats, count: int, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """A node of the quadrature gives the centre its marginal law; θ is then drawn given it."""
    drawn = rng.choice(len(nodes), size=count, p=chances)
    orders, distances = np.empty((count, len(total.weights)), dtype=np.int64), np.empty(count)
    for node in np.unique(drawn):
        rows = np.flatnonzero(drawn == node)
        orders[rows], costs = _at_theta(total, nodes[node]).draw(len(rows), rng)
        distances[rows] = costs.sum(axis=1)
    return orders, density.draw(density.common_densities(total.exposure, distances), rng)[:, None]
