"""Chains on the likelihood of pairs, exact or composite: the centre and θ in turn."""

import math
from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel, subroutine, wide
from mallowrank.compiled._random import below
from mallowrank.data._weights import Rivals
from mallowrank.inference._moves import (
    add_pair_places,
    carry,
    fill_means,
    linear_places,
    move,
    pair_cost,
)
from mallowrank.inference.partial import Objective, Point
from mallowrank.inference.posterior.sampled._replicas import (
    Draws,
    Replicas,
    Target,
    end_round,
    fill_ranks,
    fresh_scale,
    fresh_theta,
    log_fresh_density,
    new_slice,
    pick,
    window,
)
from mallowrank.model._hidden import uniform
from mallowrank.model._level import log_psi
from mallowrank.model._precedence import PairTable, fill_pair_table, new_pair_table, table_steps

_JUMPS = 6  # For each move of a θ.
_THETA_MOVES = 4  # In a sweep, besides one for each four free θ.


class _Comparisons(NamedTuple):
    rivals: Rivals
    table: PairTable
    belief: Floats  # The prior's weights.
    strength: float


class Pairs(Target):
    def __init__(self, objective: Objective, guess: Point, approximation: str | None) -> None:
        assert objective.prior is not None
        pairs = objective.likelihood.pairs
        prior = objective.prior
        single = objective.free == 1
        self.size = pairs.size
        self.guess = guess[1:]
        self.approximation = approximation
        self.firsts = np.unique(objective.bands, return_index=True)[1]
        self.strength = prior.count + float(pairs.weights.sum()) / math.comb(pairs.size, 2)
        refill = table_steps(self.size, single) + 2 * len(pairs.weights) + 30 * self.size
        self.steps = self.size * (6 * len(pairs.weights) + 30 * self.size)
        refills = 6 if single else 6 + _JUMPS
        self.steps += refills * refill * _theta_moves(objective.free)
        table = new_pair_table(self.size, single)
        self._comparisons = _Comparisons(pairs.rivals, table, prior.weights, prior.count)

    def run(self, chain: int, replicas: Replicas, draws: Draws) -> None:
        _run(self._comparisons, _theta_moves(len(self.firsts)), replicas, self.firsts, draws)


def _theta_moves(free: int) -> int:
    return min(free, _THETA_MOVES + free // 4)


@subroutine
def _energy(data: _Comparisons, thetas: Floats, ranks: Ints, means: Floats) -> float:
    fill_pair_table(thetas, data.table)
    total = 0.0
    for at in range(len(ranks)):
        total += pair_cost(data.rivals, data.table, ranks, at, ranks[at], at) / 2
        total += thetas[at] * means[at] + data.strength * log_psi(len(ranks) - 1.0 - at, thetas[at])
    return total


@subroutine
def _jump(data: _Comparisons, replicas: Replicas, replica: int, beta: float, here: float) -> float:
    """Offer a move in which each θ stays with its item, and the moved item may get a new one.

    That frees an item that stands at a position with θ near 0. Returns the energy.
    """
    order = replicas.orders[replica]
    means = replicas.means[replica]
    thetas = replicas.thetas[replica]
    ranks = replicas.ranks
    stream = replicas.stream
    source = below(stream, len(order) - 1)
    target = below(stream, len(order) - 1)
    theta = thetas[source]
    scale = fresh_scale(thetas, source)
    if below(stream, wide(3)):
        thetas[source] = fresh_theta(scale, stream)
    allowed = log_fresh_density(scale, theta) - log_fresh_density(scale, thetas[source])
    for is_offer in (True, False):
        move(data.belief, order, means, source, target)
        fill_ranks(order, ranks, source, target)
        carry(thetas, source, target)
        if is_offer:
            there = _energy(data, thetas, ranks, means)
            if beta * (there - here) < allowed - math.log(uniform(stream)):
                return there
            thetas[target] = theta
            source, target = target, source
    return here


@subroutine
def _sweep(
    data: _Comparisons, moves: int, replicas: Replicas, firsts: Ints, replica: int, beta: float
) -> float:
    order = replicas.orders[replica]
    means = replicas.means[replica]
    thetas = replicas.thetas[replica]
    ranks = replicas.ranks
    costs = replicas.costs
    stream = replicas.stream
    size = len(order)
    fill_ranks(order, ranks, wide(0), size - 1)
    fill_pair_table(thetas, data.table)
    for item in range(size):
        source = ranks[item]
        low, high = window(replicas, item, beta, size)
        linear_places(data.belief, thetas, order, means, source, low, high, costs)
        add_pair_places(data.rivals, data.table, order, ranks, source, low, high, costs)
        target = pick(costs, low, high, beta, stream)
        move(data.belief, order, means, source, target)
        fill_ranks(order, ranks, source, target)
    here = _energy(data, thetas, ranks, means)
    start = below(stream, len(firsts))
    for _ in range(_JUMPS * moves if len(firsts) == size - 1 else 0):
        here = _jump(data, replicas, replica, beta, here)
    for turn in range(moves):
        free = (start + turn) % len(firsts)
        first = firsts[free]
        end = firsts[free + 1] if free + 1 < len(firsts) else size - 1
        theta = thetas[first]
        allowed, lower, upper = new_slice(stream)
        while True:
            shift = lower + (upper - lower) * uniform(stream) if upper - lower > 1e-12 else 0.0
            for level in range(first, end):
                thetas[level] = theta * math.exp(shift)
            there = _energy(data, thetas, ranks, means)
            if shift == 0 or beta * (there - here) - shift < allowed:
                break
            lower, upper = (shift, upper) if shift < 0 else (lower, shift)
        here = there
    return here


@kernel
def _run(data: _Comparisons, moves: int, replicas: Replicas, firsts: Ints, draws: Draws) -> None:
    for replica in range(len(replicas.orders)):
        fill_means(data.belief, replicas.orders[replica], replicas.means[replica])
    for draw in range(len(draws.ranks)):
        for rung, replica in enumerate(replicas.holders):
            beta = replicas.betas[rung]
            replicas.energies[replica] = _sweep(data, moves, replicas, firsts, replica, beta)
        end_round(replicas, firsts, draws, draw)
