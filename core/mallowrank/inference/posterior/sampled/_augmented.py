"""Chains for subsets that keep a hidden complete ranking for each voter. The posterior is exact.

**The target.** Let π₀ be the centre, and π_k voter k's hidden ranking. With N voters, and the
prior's weight ν and mean codes r, the chains draw from the density that is proportional to

    exp(−Σ_j [θ_j (Σ_k V_j(π_k | π₀) + ν r_j(π₀)) + (N + ν) ln ψ_j(θ_j)])

wherever each π_k agrees with that voter's ballot, and 0 elsewhere. Summing out the π_k leaves the
posterior of π₀ and θ. A *cost* below is minus the logarithm of this density, up to a constant.

**The moves.** Hidden rankings alone would pin the centre down as firmly as real ones. So an item's
place in the centre is drawn with its rank in all of them summed out, and those ranks are then drawn
anew. So is its θ. In most moves θ travels with its item, which frees an item that stands at a
position with θ near 0.
"""

import math
from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel, subroutine, wide
from mallowrank.compiled._random import below
from mallowrank.data._access import ballots_of
from mallowrank.data._ballots import ballots_from_orders
from mallowrank.data._counting import count_pairs
from mallowrank.data._rankings import Rankings
from mallowrank.inference._moves import carry, fill_means, linear_places, move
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
    next_theta,
    pick,
    window,
)
from mallowrank.model._hidden import (
    Hidden,
    fill_factors,
    free_ranks,
    new_hidden,
    redraw,
    uniform,
)
from mallowrank.model._level import MOST_THETA, log_psi

_WIDEST = 32  # Of a move, so that weights stay finite at `MOST_THETA`.
_THETA_CHOICES = 8


class _Voters(NamedTuple):
    hidden: Hidden
    weights: Floats  # Of the hidden rankings' pairs.
    belief: Floats  # The prior's.
    weight: float  # Of voters and prior together.
    ms: Floats
    ones: Floats
    means: Floats  # Of the hidden rankings, by position.
    capped: Floats  # θ by position, as it acts on them.
    places: Ints  # The choices of a move: the item's place, and its θ there.
    own: Floats
    costs: Floats  # Scratch space, as are the rest. By place, or by choice of θ.
    rank_factors: Floats  # For `fill_factors`.
    rank_chances: Floats
    chance: Floats  # By choice: the weight of one hidden rank, relative to the present one.
    total: Floats  # Its sum over one voter's ranks.
    product: Floats  # The product of those sums over the voters.
    factors: Floats  # By direction, rival and choice: what passing the rival does to `chance`.


def augmented_steps(rankings: Rankings) -> float:
    """The work of a sweep, which is infinite if the weights are not counts of voters."""
    size = len(rankings.items)
    weights = rankings.weights
    if (weights % 1).any():
        return math.inf
    voters = float(weights.sum())
    return (voters + 10) * size * (100 + 12 * size + size**2 / voters)


class Augmented(Target):
    can_temper = False

    def __init__(
        self, rankings: Rankings, objective: Objective, guess: Point, single: bool
    ) -> None:
        assert objective.prior is not None
        self._ballots = ballots_of(rankings)
        self._objective = objective
        self._prior = objective.prior
        counts = rankings.weights.astype(np.int64) * (self._ballots.lengths > 1)
        self._voters = np.repeat(np.arange(len(rankings)), counts)
        self.size = len(rankings.items)
        self.steps = int(augmented_steps(rankings)) * (2 - single)
        self.strength = objective.count
        self.guess = guess[1:]
        self.approximation = objective.prior.approximation
        self.firsts = np.arange(1 if single else self.size - 1)
        self._states: dict[int, _Voters] = {}

    def restarted(self, chain: int) -> None:
        self._states.pop(chain, None)

    def run(self, chain: int, replicas: Replicas, draws: Draws) -> None:
        if chain not in self._states:
            size = self.size
            hidden = new_hidden(self._ballots, self._voters, replicas.orders[0])
            ones = np.ones(len(self._voters))
            self._states[chain] = _Voters(
                hidden=hidden,
                weights=count_pairs(ballots_from_orders(hidden.orders), ones, size, False),
                belief=self._prior.weights,
                weight=len(ones) + self._prior.count,
                ms=np.arange(size - 1, 0, -1.0),
                ones=np.ones(size - 1),
                means=np.empty(size),
                capped=np.empty(size),
                places=np.empty(_WIDEST, dtype=np.int64),
                own=np.empty(_WIDEST),
                costs=np.empty(size + _THETA_CHOICES),
                rank_factors=np.empty((2, size + _THETA_CHOICES)),
                rank_chances=np.empty(size + _THETA_CHOICES),
                chance=np.empty(_WIDEST),
                total=np.empty(_WIDEST),
                product=np.empty(_WIDEST),
                factors=np.ones((2, size, _WIDEST)),
            )
        _run(self._states[chain], replicas, self.firsts, draws)

    def log_density(self, replicas: Replicas) -> float:
        return self._objective.value(replicas.orders[0], replicas.thetas[0, :-1])


@subroutine
def _sum_out(voters: _Voters, ranks: Ints, item: int, carried: bool, costs: Floats) -> None:
    """Turn each choice's cost at the present hidden ranks into that with the item's summed out."""
    factors = voters.factors
    hidden = voters.hidden
    width = np.uint64(len(costs))
    chance = voters.chance
    total = voters.total
    product = voters.product
    for at in range(width):
        product[at] = 1.0
        chance[at] = math.exp(-min(voters.own[at], MOST_THETA))
    for other in range(len(ranks)):
        index = ranks[other] - (ranks[other] > ranks[item])
        rise = math.exp(voters.capped[ranks[other] if carried else index])
        for at in range(width):
            factors[0, other, at] = rise if index < voters.places[at] else chance[at]
            factors[1, other, at] = 1 / factors[0, other, at]
    for voter in range(len(hidden.orders)):
        first, last = free_ranks(hidden, voter, item)
        source = wide(hidden.ranks[voter, item])
        order = hidden.orders[voter]
        for at in range(width):
            total[at] = 1.0
        for side in range(2):
            for at in range(width):
                chance[at] = 1.0
            for passed in range(1, 1 + (source - first if side else last - source)):
                rival = np.uint64(order[np.uint64(source - passed if side else source + passed)])
                for at in range(width):
                    chance[at] = min(chance[at] * factors[side, rival, at], 1e280)
                    total[at] += chance[at]
        for at in range(width):
            product[at] *= total[at]
            if product[at] > 1e20:
                costs[at] -= math.log(product[at])
                product[at] = 1.0
    for at in range(width):
        costs[at] -= math.log(product[at])


@subroutine
def _move_item(voters: _Voters, replicas: Replicas, item: int, carried: bool) -> None:
    order = replicas.orders[0]
    believed = replicas.means[0]
    thetas = replicas.thetas[0]
    ranks = replicas.ranks
    costs = replicas.costs
    extra = voters.costs
    last = len(order) - 1
    source = ranks[item]
    low, high = window(replicas, item, 1.0, wide(_WIDEST))
    if carried:  # The last item has no θ to carry.
        low, high = (last, last) if source == last else (low, min(high, last - 1))
    means = voters.means
    capped = voters.capped
    linear_places(voters.weights, capped, order, means, source, low, high, costs, carried)
    linear_places(voters.belief, thetas, order, believed, source, low, high, extra, carried)
    is_fresh = carried and source < last and below(replicas.stream, wide(3)) > 0
    scale = fresh_scale(thetas, source) if is_fresh else 1.0
    shifted = 0.0  # How much ln ψ grows as the items before this place each gain a later one.
    for place in range(low, high + 1):
        voters.places[place - low] = place
        own = thetas[source if carried else place]
        costs[place] += extra[place]
        if is_fresh:  # Carlin and Chib's move: each other place comes with a new θ.
            theta = own if place == source else fresh_theta(scale, replicas.stream)
            hidden = means[source]
            belief = believed[source]
            for at in range(min(place, source), max(place, source) + 1):
                sign = 1 if place < source else -1
                hidden += sign * voters.weights[order[at], item]
                belief += sign * voters.belief[order[at], item]
            costs[place] += (min(theta, MOST_THETA) - capped[source]) * hidden + (
                theta - own
            ) * belief
            costs[place] += log_fresh_density(scale, theta)
            own = theta
        voters.own[place - low] = own
        if carried:
            m = float(last - place)
            theta = thetas[min(place + (place >= source), last)]
            costs[place] += voters.weight * (shifted + log_psi(m, own))
            shifted += log_psi(m, theta) - log_psi(max(m - 1, 0.0), theta)
    _sum_out(voters, ranks, item, carried, costs[low : high + 1])
    target = pick(costs, low, high, 1.0, replicas.stream)
    move(voters.belief, order, believed, source, target)
    fill_ranks(order, ranks, source, target)
    if carried:
        carry(thetas, source, target)
        carry(capped, source, target)
        thetas[target] = voters.own[target - low]
        capped[target] = min(thetas[target], MOST_THETA)


@subroutine
def _move_theta(voters: _Voters, replicas: Replicas, item: int) -> None:
    """Draw the item's θ among a few values evenly spaced in ln θ.

    The present value has a random place among them.
    """
    thetas = replicas.thetas[0]
    stream = replicas.stream
    costs = voters.costs[:_THETA_CHOICES]
    place = replicas.ranks[item]
    spacing = min(0.6, 0.5 * (0.2 + uniform(stream)) * math.sqrt(100 / voters.weight))
    present = below(stream, wide(_THETA_CHOICES))
    m = float(len(thetas) - 1 - place)
    for at in range(_THETA_CHOICES):
        theta = thetas[place] * math.exp(spacing * (at - present))
        voters.places[at] = place
        voters.own[at] = theta
        costs[at] = min(theta, MOST_THETA) * voters.means[place] + theta * replicas.means[0, place]
        costs[at] += voters.weight * log_psi(m, theta) - spacing * at
    carried = False  # θ stays at its position.
    _sum_out(voters, replicas.ranks, item, carried, costs)
    thetas[place] = voters.own[pick(costs, wide(0), len(costs) - 1, 1.0, stream)]
    voters.capped[place] = min(thetas[place], MOST_THETA)


@subroutine
def _redraw_all(voters: _Voters, thetas: Floats, ranks: Ints, item: int, stream: Ints) -> None:
    hidden = voters.hidden
    weights = voters.weights
    fill_factors(thetas, ranks, item, voters.rank_factors)
    for voter in range(len(hidden.orders)):
        source = redraw(hidden, voter, item, voters.rank_factors, voters.rank_chances, stream)
        target = wide(hidden.ranks[voter, item])
        direction = 1 if target > source else -1
        for rank in range(source, target, direction):
            other = np.uint64(hidden.orders[voter, rank])
            weights[item, other] -= direction
            weights[other, item] += direction


@kernel
def _run(voters: _Voters, replicas: Replicas, firsts: Ints, draws: Draws) -> None:
    order = replicas.orders[0]
    believed = replicas.means[0]
    thetas = replicas.thetas[0]
    ranks = replicas.ranks
    means = voters.means
    stream = replicas.stream
    size = len(order)
    fill_ranks(order, ranks, wide(0), size - 1)
    fill_means(voters.belief, order, believed)
    fill_means(voters.weights, order, means)
    for draw in range(len(draws.ranks)):
        for at in range(size):
            voters.capped[at] = min(thetas[at], MOST_THETA)
        for item in range(size):
            is_own = len(firsts) > 1  # Whether θ differs by position.
            _move_item(voters, replicas, item, is_own and (replicas.rounds[0] + item) % 3 > 0)
            _redraw_all(voters, thetas, ranks, item, stream)
            fill_means(voters.weights, order, means)
            if is_own and ranks[item] < size - 1:
                _move_theta(voters, replicas, item)
                _redraw_all(voters, thetas, ranks, item, stream)
                fill_means(voters.weights, order, means)
        for free, first in enumerate(firsts):
            end = firsts[free + 1] if free + 1 < len(firsts) else size - 1
            cost = 0.0
            for level in range(first, end):
                cost += (means[level] + believed[level]) / voters.weight
            ms = voters.ms[first:end]
            ones = voters.ones[first:end]
            theta = next_theta(ms, ones, cost, voters.weight, thetas[first], stream)
            for level in range(first, end):
                thetas[level] = theta
        end_round(replicas, firsts, draws, draw)
