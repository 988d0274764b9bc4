"""What every chain is made of: replicas at a ladder of temperatures, and the moves that they share.

A replica at rung r follows the posterior to the power `betas[r]`. Neighbours exchange rungs, so
the first rung, which is recorded, crosses between modes. A plain chain has one rung.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import subroutine, wide
from mallowrank.compiled._random import below
from mallowrank.model._exposure import energy
from mallowrank.model._hidden import uniform

_FAR_MOVES = 8  # One move in so many may go anywhere.
_SLICE_WIDTH = 4.0  # In ln θ.

GUESS_LIMITS = 0.1, 2000  # The share of the time limit, and the most work, for a chain's start.


class Replicas(NamedTuple):
    orders: Ints  # By replica and position, like the next two.
    thetas: Floats
    means: Floats
    energies: Floats  # By replica: minus the log-density.
    betas: Floats  # By rung, like the next.
    holders: Ints
    widths: Ints  # By item, how many places a move usually looks at.
    ranks: Ints  # Scratch, like the next.
    costs: Floats
    rounds: Ints  # One number.
    stream: Ints


class Draws(NamedTuple):
    ranks: Ints  # By draw and item.
    thetas: Floats  # By draw and free θ. Without θ in the state, the energy stands in.


class Target(ABC):
    """A posterior that chains can move in."""

    size: int
    steps: int  # Of one sweep, with every move looking at every place.
    strength: float  # About how many complete rankings the data and the prior are worth.
    guess: tuple[Ints, Floats]  # A likely centre, and its θ by level.
    approximation: str | None
    firsts: Ints  # The first level of each free θ.
    can_temper = True

    @abstractmethod
    def run(self, chain: int, replicas: Replicas, draws: Draws) -> None:
        """For each draw, sweep every replica once."""

    def log_density(self, replicas: Replicas) -> float:
        return -float(replicas.energies[replicas.holders[0]])

    def restarted(self, chain: int) -> None:  # noqa: B027
        """Forget any state that is kept for this chain. It is called when the replicas are new."""

    def thetas_at(self, orders: Ints, recorded: Floats, rng: np.random.Generator) -> Floats:
        """θ by level, for each of these draws."""
        return recorded[:, np.searchsorted(self.firsts, np.arange(self.size - 1), "right") - 1]

    def mean_thetas(self, ranks: Ints, recorded: Floats) -> Floats:
        return self.thetas_at(ranks, recorded.mean(axis=0)[None], np.random.default_rng(0))[0]


def new_replicas(
    order: Ints, thetas: Floats, betas: Floats, widths: Ints, stream: Ints
) -> Replicas:
    rungs = len(betas)
    size = len(order)
    return Replicas(
        np.tile(order.astype(np.int64), (rungs, 1)),
        np.tile(np.append(thetas[: size - 1], 0.0), (rungs, 1)),
        np.zeros((rungs, size)),
        np.zeros(rungs),
        betas.copy(),
        np.arange(rungs),
        widths,
        np.empty(size, dtype=np.int64),
        np.empty(size),
        np.zeros(1, dtype=np.int64),
        stream,
    )


@subroutine
def fill_ranks(order: Ints, ranks: Ints, source: int, target: int) -> None:
    for place in range(min(source, target), max(source, target) + 1):
        ranks[np.uint64(order[place])] = place


@subroutine
def window(replicas: Replicas, item: int, beta: float, widest: int) -> tuple[int, int]:
    """The first and last place of a move. Every place in it would give it with the same chance."""
    size = len(replicas.ranks)
    width = int(replicas.widths[item] / math.sqrt(beta))
    if below(replicas.stream, _FAR_MOVES) == 0 or width >= size:
        if size <= widest:
            return 0, size - 1
        width = widest
    width = min(width, widest)
    low = replicas.ranks[item] - below(replicas.stream, width)
    return max(low, 0), min(low + width, size) - 1


@subroutine
def pick(costs: Floats, low: int, high: int, beta: float, stream: Ints) -> int:
    """A place, with chance proportional to exp(−beta × cost). It overwrites the costs."""
    row = costs[low : high + 1]
    least = math.inf
    total = 0.0
    for at in range(len(row)):
        least = row[at] if row[at] < least else least
    for at in range(len(row)):
        row[at] = _decay(beta * (row[at] - least))
    for at in range(len(row)):
        total += row[at]
        row[at] = total
    goal = uniform(stream) * total
    before = 0
    for at in range(len(row) - 1):
        before += row[at] < goal
    return low + before


@subroutine
def _decay(excess: float) -> float:
    """exp(−excess) to 10⁻⁶ where that matters, in arithmetic that becomes vector instructions."""
    x = (excess if excess < 100 else 100.0) * (-1 / 128)
    chance = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))
    for _ in range(7):
        chance *= chance
    return chance


@subroutine
def fresh_theta(scale: float, stream: Ints) -> float:
    """Draw a θ from a broad law around `scale`, with a second part near 0."""
    chance = uniform(stream)
    return scale * chance / (1 - chance) * (0.07 if below(stream, wide(3)) == 0 else 1.0)


@subroutine
def log_fresh_density(scale: float, theta: float) -> float:
    return math.log(
        2 / 3 * scale / (scale + theta) ** 2 + 0.07 / 3 * scale / (0.07 * scale + theta) ** 2
    )


@subroutine
def fresh_scale(thetas: Floats, source: int) -> float:
    """The geometric mean of the other items' θ, and of 1."""
    logs = 0.0
    for level in range(len(thetas) - 1):
        logs += math.log(thetas[level]) if level != source else 0.0
    return math.exp(logs / (len(thetas) - 1))


@subroutine
def new_slice(stream: Ints) -> tuple[float, float, float]:
    """For Neal's slice sampler in ln θ: how far the log-density may fall, and the bracket."""
    low = -_SLICE_WIDTH * uniform(stream)
    return -math.log(uniform(stream)), low, low + _SLICE_WIDTH


@subroutine
def next_theta(
    ms: Floats, exposure: Floats, cost: float, weight: float, theta: float, stream: Ints
) -> float:
    """One move of θ under the density exp(−weight × energy)."""
    here = energy(ms, exposure, cost, theta)
    allowed, low, high = new_slice(stream)
    while high - low > 1e-12:
        shift = low + (high - low) * uniform(stream)
        if weight * (energy(ms, exposure, cost, theta * math.exp(shift)) - here) - shift < allowed:
            return theta * math.exp(shift)
        low, high = (shift, high) if shift < 0 else (low, shift)
    return theta


@subroutine
def end_round(replicas: Replicas, firsts: Ints, draws: Draws, draw: int) -> None:
    """Offer exchanges to even and odd rungs in turn, and record the first rung."""
    betas = replicas.betas
    holders = replicas.holders
    energies = replicas.energies
    replicas.rounds[0] += 1
    for rung in range(replicas.rounds[0] % 2, len(betas) - 1, 2):
        cold = holders[rung]
        hot = holders[rung + 1]
        gain = (betas[rung] - betas[rung + 1]) * (energies[cold] - energies[hot])
        if math.log(uniform(replicas.stream)) < gain:
            holders[rung] = hot
            holders[rung + 1] = cold
    order = replicas.orders[holders[0]]
    for place in range(len(order)):
        draws.ranks[draw, order[place]] = place
    draws.thetas[draw, 0] = energies[holders[0]]
    for free in range(len(firsts)):
        draws.thetas[draw, free] = replicas.thetas[holders[0], firsts[free]]
