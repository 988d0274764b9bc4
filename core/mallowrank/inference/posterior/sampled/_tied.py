"""Chains for ties and top-k ballots under a θ for each position.

Each θ travels with its item. The moved item gets a new θ for each place, drawn near the best one
there, and the place is weighed by the density over that proposal's (Carlin and Chib's move). The
last item's θ means nothing, and is kept standard exponential.
"""

import math

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel, subroutine, wide
from mallowrank.data._weights import DenseWeights
from mallowrank.inference._moves import (
    AHEAD,
    BEHIND,
    MOVED,
    TiedLevels,
    carry,
    expose_move,
    fill_means,
    move,
    new_tied_levels,
    tied_move_steps,
)
from mallowrank.inference.center import climb_tied
from mallowrank.inference.posterior.sampled._replicas import (
    GUESS_LIMITS,
    Draws,
    Replicas,
    Target,
    end_round,
    fill_ranks,
    next_theta,
    pick,
    window,
)
from mallowrank.model._exposure import energy, expected_cost
from mallowrank.model._hidden import uniform
from mallowrank.model._likelihood import Statistics
from mallowrank.model._ties import expose_all
from mallowrank.solvers._budget import Budget


class Tied(Target):
    def __init__(self, total: Statistics, budget: Budget) -> None:
        assert total.ties is not None
        self.size = len(total.weights)
        self.strength = total.count
        self.steps = self.size * (tied_move_steps(total.ties) + 100 * total.ties.slots * self.size)
        self.approximation = total.approximation
        self.firsts = np.arange(self.size - 1)
        budget.check_preparation(40 * self.steps, "the posterior")
        with budget.part(*GUESS_LIMITS):
            order = climb_tied(total, None, DenseWeights(total.weights).by_net_wins(), budget)
        self.guess = order, total.best_thetas(order, single=False)
        self._levels = new_tied_levels(total.shares, total.ties)
        self._proposed = np.empty(self.size)

    def run(self, chain: int, replicas: Replicas, draws: Draws) -> None:
        _run(self._levels, self.strength, self._proposed, replicas, self.firsts, draws)


@subroutine
def _proposal(
    ms: Floats, exposure: Floats, mean: float, weight: float, theta: float
) -> tuple[float, float]:
    """Roughly the mode of θ and its spread, by Newton's method from `theta`."""
    spread = 1.0
    for _ in range(20):
        expected, variance = expected_cost(ms, exposure, theta)
        if not (expected > 0 and variance > 0):
            return theta, 1.0
        ahead = min(max(theta + math.log(expected / mean) * expected / variance, 0.0), theta + 3)
        slope = mean - expected if ahead == 0 else 0.0
        spread = 1 / (math.sqrt(weight * variance) + weight * abs(slope))
        theta, change = ahead, abs(ahead - theta)
        if change < spread:
            break
    return theta, min(spread, 1 / (weight * mean) + 1)


@subroutine
def _move_item(
    levels: TiedLevels,
    proposed: Floats,
    replicas: Replicas,
    replica: int,
    item: int,
    weight: float,
    beta: float,
) -> None:
    order = replicas.orders[replica]
    means = replicas.means[replica]
    thetas = replicas.thetas[replica]
    ms = levels.ms
    exposures = levels.exposures
    costs = replicas.costs
    stream = replicas.stream
    source = replicas.ranks[item]
    low, high = window(replicas, item, beta, len(order))
    expose_move(levels, order, means, source, low, high)
    last = len(order) - 1
    passed = 0.0
    mode = 0.0
    for place in range(low, high + 1):
        if place > low:
            theta = thetas[place - (place <= source)]
            before = place - 1
            passed += weight * energy(
                ms[before], exposures[AHEAD, before], levels.means[AHEAD, before], theta
            )
            if place < last:
                passed -= weight * energy(
                    ms[place], exposures[BEHIND, place], levels.means[BEHIND, place], theta
                )
            else:
                passed -= theta
        chance = uniform(stream)
        costs[place] = passed
        if place == last:
            proposed[place] = thetas[source] if place == source else -math.log(chance)
            break
        exposure = exposures[MOVED, place]
        mean = levels.means[MOVED, place]
        mode, spread = _proposal(ms[place], exposure, mean, weight, mode)
        # Student's t with two degrees of freedom, folded at 0.
        theta = abs(mode + spread * (2 * chance - 1) / math.sqrt(2 * chance * (1 - chance)))
        proposed[place] = theta = thetas[source] if place == source else theta
        near = 2 + ((theta - mode) / spread) ** 2
        far = 2 + ((theta + mode) / spread) ** 2
        density = (1 / (near * math.sqrt(near)) + 1 / (far * math.sqrt(far))) / spread
        costs[place] += weight * energy(ms[place], exposure, mean, theta) + math.log(density)
    target = pick(costs, low, high, 1.0, stream)
    move(levels.shares, order, means, source, target)
    fill_ranks(order, replicas.ranks, source, target)
    carry(thetas, source, target)
    thetas[target] = proposed[target]


@subroutine
def _sweep(
    levels: TiedLevels,
    proposed: Floats,
    replicas: Replicas,
    replica: int,
    count: float,
    beta: float,
) -> float:
    order = replicas.orders[replica]
    means = replicas.means[replica]
    thetas = replicas.thetas[replica]
    last = len(order) - 1
    weight = count * beta
    stream = replicas.stream
    fill_means(levels.shares, order, means)
    fill_ranks(order, replicas.ranks, wide(0), last)
    for item in range(len(order)):
        thetas[last] = -math.log(uniform(stream))
        _move_item(levels, proposed, replicas, replica, item, weight, beta)
    expose_all(levels.ties, levels.later, order, levels.exposures[MOVED])
    total = 0.0
    for level in range(last):
        ms = levels.ms[level]
        exposure = levels.exposures[MOVED, level]
        thetas[level] = next_theta(ms, exposure, means[level], weight, thetas[level], stream)
        total += energy(ms, exposure, means[level], thetas[level])
    return count * total


@kernel
def _run(
    levels: TiedLevels,
    count: float,
    proposed: Floats,
    replicas: Replicas,
    firsts: Ints,
    draws: Draws,
) -> None:
    for draw in range(len(draws.ranks)):
        for rung, replica in enumerate(replicas.holders):
            beta = replicas.betas[rung]
            replicas.energies[replica] = _sweep(levels, proposed, replicas, replica, count, beta)
        end_round(replicas, firsts, draws, draw)
