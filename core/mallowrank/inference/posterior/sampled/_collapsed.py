"""Chains on the centre alone, with θ integrated out. A sweep costs the same for any N.

This serves complete rankings under both models, and ties and top-k ballots under one θ.
"""

from typing import NamedTuple

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel, subroutine, wide
from mallowrank.data._weights import DenseWeights, level_costs
from mallowrank.inference._moves import fill_means, linear_places, move
from mallowrank.inference.center import climb
from mallowrank.inference.posterior._curves import (
    LOG_MEAN,
    distance_curve,
    evaluate,
    level_curves,
)
from mallowrank.inference.posterior._theta_density import draw_thetas
from mallowrank.inference.posterior.sampled._cells import Cells, new_cells, quick_cost, slow_cost
from mallowrank.inference.posterior.sampled._replicas import (
    GUESS_LIMITS,
    Draws,
    Replicas,
    Target,
    end_round,
    fill_ranks,
    pick,
    window,
)
from mallowrank.model._likelihood import Statistics
from mallowrank.solvers._budget import Budget

_LEAST_MEAN = 1e-13  # Running sums cannot tell a smaller V from 0.
_AVERAGING_STEPS = 15_000_000
_CURVE_STEPS = 1_000_000  # For each level.


class _Levels(NamedTuple):
    shares: Floats
    cells: Cells
    single: bool
    ones: Floats
    paid: Floats  # Scratch: each position's cost. With one θ, the first entry is the distance.


class Collapsed(Target):
    def __init__(self, total: Statistics, single: bool, budget: Budget) -> None:
        shares = total.shares
        size = len(total.weights)
        self._total = total
        self.size = size
        self.strength = total.count
        self.steps = size * (150 + 14 * size)
        self.approximation = total.approximation
        self.firsts = np.zeros(0, dtype=np.int64)
        budget.check_preparation(
            _CURVE_STEPS * (3 if single else 1) * size + 60 * self.steps, "the posterior"
        )
        with budget.part(*GUESS_LIMITS):
            order = climb(shares, np.ones(size - 1), DenseWeights(shares).by_net_wins(), budget)
        self.guess = (order, np.zeros(size - 1))
        means = level_costs(shares, order)[:-1]
        if (means.sum() if single else means.min()) < 10 * _LEAST_MEAN:
            raise InputError("the prior is too weak, beside the data, to sample: strengthen it")
        least = max(float(np.minimum(shares, shares.T).sum()) / 2 * single, _LEAST_MEAN)
        if single:
            most = float(np.maximum(shares, shares.T).sum()) / 2
            curves = distance_curve(total.exposure / total.count, least, most, total.count)
        else:
            curves = level_curves(shares, total.count, rough=True)
        self._levels = _Levels(
            shares, new_cells(curves, least), single, np.ones(size), np.empty(size)
        )

    def run(self, chain: int, replicas: Replicas, draws: Draws) -> None:
        _run(self._levels, replicas, self.firsts, draws)

    def thetas_at(self, orders: Ints, recorded: Floats, rng: np.random.Generator) -> Floats:
        return draw_thetas(self._total, self._levels.single, orders, rng)

    def mean_thetas(self, ranks: Ints, recorded: Floats) -> Floats:
        """The mean of θ's exact mean at each centre."""
        stride = 1 + len(ranks) * (self.size + 30) * self.size // (4 * _AVERAGING_STEPS)
        orders = ranks[::stride].argsort(axis=1, kind="stable")
        sums = np.zeros(self.size - 1)
        _add_thetas(self._levels, orders, sums)
        return sums / len(orders)


@kernel
def _add_thetas(levels: _Levels, orders: Ints, sums: Floats) -> None:
    means = levels.paid
    for order in orders:
        fill_means(levels.shares, order, means)
        distance = 0.0
        for mean in means:
            distance += mean
        for level in range(len(sums)):
            m, mean = (1, distance) if levels.single else (len(sums) - level, means[level])
            sums[level] += np.exp(evaluate(levels.cells.curves, LOG_MEAN, m, mean))


@subroutine
def _cost(levels: _Levels, m: int, mean: float) -> float:
    cost = quick_cost(levels.cells, m, mean)
    return slow_cost(levels.cells, m, mean) if np.isnan(cost) else cost


@subroutine
def _level_places(
    levels: _Levels, order: Ints, means: Floats, source: int, low: int, high: int, costs: Floats
) -> None:
    shares = levels.shares
    paid = levels.paid
    last = len(order) - 1
    item = order[source]
    cells = levels.cells
    costs[source] = 0.0
    for direction in (-1, 1):
        mean = means[source]
        change = -paid[source]
        for at in range(
            source + direction, (high if direction > 0 else low) + direction, direction
        ):
            other = np.uint64(order[at])
            passed = means[at] + direction * shares[item, other]
            mean -= direction * shares[other, item]
            # Spelt out, since a call for each place would take most of the time.
            theirs = quick_cost(cells, last - at + direction, passed)
            own = quick_cost(cells, last - at, mean)
            if np.isnan(theirs + own):
                theirs = _cost(levels, last - at + direction, passed)
                own = _cost(levels, last - at, mean)
            change += theirs - paid[np.uint64(at)]
            costs[np.uint64(at)] = change + own


@subroutine
def _sweep(levels: _Levels, replicas: Replicas, replica: int, beta: float) -> float:
    order = replicas.orders[replica]
    means = replicas.means[replica]
    ranks = replicas.ranks
    costs = replicas.costs
    paid = levels.paid
    size = len(order)
    one = wide(1)
    distance = 0.0
    fill_ranks(order, ranks, wide(0), size - 1)
    for at in range(size):
        distance += means[at]
        paid[at] = 0.0 if levels.single else _cost(levels, size - 1 - at, means[at])
    for item in range(size):
        source = ranks[item]
        low, high = window(replicas, item, beta, size)
        if levels.single:
            linear_places(levels.shares, levels.ones, order, means, source, low, high, costs)
            for at in range(low, high + 1):
                paid[at] = distance + costs[at]
                costs[at] = quick_cost(levels.cells, one, paid[at])
                if np.isnan(costs[at]):
                    costs[at] = slow_cost(levels.cells, one, paid[at])
        else:
            _level_places(levels, order, means, source, low, high, costs)
        target = pick(costs, low, high, beta, replicas.stream)
        if target != source:
            move(levels.shares, order, means, source, target)
            fill_ranks(order, ranks, source, target)
            if levels.single:
                distance = paid[target]
                continue
            for at in range(min(source, target), max(source, target) + 1):
                paid[at] = quick_cost(levels.cells, size - 1 - at, means[at])
                if np.isnan(paid[at]):
                    paid[at] = slow_cost(levels.cells, size - 1 - at, means[at])
    total = 0.0
    for at in range(size):
        total += paid[at]
    return _cost(levels, one, distance) if levels.single else total


@kernel
def _run(levels: _Levels, replicas: Replicas, firsts: Ints, draws: Draws) -> None:
    for replica in range(len(replicas.orders)):
        fill_means(levels.shares, replicas.orders[replica], replicas.means[replica])
    for draw in range(len(draws.ranks)):
        for rung, replica in enumerate(replicas.holders):
            replicas.energies[replica] = _sweep(levels, replicas, replica, replicas.betas[rung])
        end_round(replicas, firsts, draws, draw)
