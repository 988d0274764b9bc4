"""The exact probability of a ballot that lists some items, with or without ties.

The items are inserted from the last of the centre up. The ballot fixes the order of those that it
lists, so a state is only the set of ranks that they hold. States are numbered in colexicographic
order: ranks p_0 < p_1 < … have the number Σ C(p_i, i + 1).
"""

import math
from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel, subroutine
from mallowrank.data._ballots import Ballots

_HUGE = 2**50


class _Work(NamedTuple):
    choose: Ints  # The binomial coefficients, capped.
    powers: Floats  # By position and r: exp(−θr), and the sum of the first r of those.
    sums: Floats
    states: Floats  # Two rows, for this level and the next.
    held: Ints  # The ranks of one state.
    tiers: Ints  # By position, the ballot's tier for the item there, or −1.


def ballot_steps(lengths: Ints, size: int) -> Floats:
    """About the work for each ballot. It has at most C(size − 1, length − 1) states."""
    ks, index = np.unique(lengths, return_inverse=True)
    steps = [min(math.comb(size + 1, k), _HUGE) * k if k > 1 else 0 for k in ks.tolist()]
    return np.array(steps, dtype=np.float64)[index]


class SubsetChances:
    def __init__(self, ballots: Ballots, size: int) -> None:
        self._ballots = ballots
        lengths = np.unique(ballots.lengths).tolist()
        choose = np.zeros((size + 1, lengths[-1] + 2), dtype=np.int64)
        choose[:, 0] = 1
        for row in range(1, size + 1):
            choose[row, 1:] = np.minimum(choose[row - 1, 1:] + choose[row - 1, :-1], _HUGE)
        most = max(choose[size - 1, max(length - 1, 0)] for length in lengths)
        self._work = _Work(
            choose,
            np.empty((size, size + 1)),
            np.empty((size, size + 1)),
            np.empty((2, most)),
            np.empty(size + 1, dtype=np.int64),
            np.empty(size, dtype=np.int64),
        )

    def log_probabilities(self, ranks: Ints, thetas: Floats) -> Floats:
        out = np.empty(len(self._ballots.starts) - 1)
        _log_probabilities(self._ballots, ranks, np.append(thetas, 0.0), self._work, out)
        return out


@kernel
def _log_probabilities(
    ballots: Ballots, ranks: Ints, thetas: Floats, work: _Work, out: Floats
) -> None:
    size = len(ranks)
    for position in range(size):
        ratio = math.exp(-thetas[position])
        power = 1.0
        total = 0.0
        for rank in range(size - position + 1):
            work.powers[position, rank] = power
            work.sums[position, rank] = total
            power, total = power * ratio, total + power
    for ballot in range(len(out)):
        for position in range(size):
            work.tiers[position] = -1
        for at in range(ballots.starts[ballot], ballots.starts[ballot + 1]):
            work.tiers[ranks[ballots.entries[at]]] = ballots.tiers[at]
        length = ballots.starts[ballot + 1] - ballots.starts[ballot]
        out[ballot] = _log_probability(thetas, work, length) if length > 1 else 0.0


@subroutine
def _log_probability(thetas: Floats, work: _Work, length: int) -> float:
    size = len(thetas)
    listed = 0
    logs = 0.0
    mass = 1.0
    now = work.states[0]
    then = work.states[1]
    now[0] = 1.0
    for position in range(size - 1, -1, -1):
        m = size - 1 - position
        tier = work.tiers[position]
        if tier < 0 and listed == 0:
            continue
        above = tied = 0
        for later in range(position + 1, size if tier >= 0 else 0):
            above += 0 <= work.tiers[later] < tier
            tied += work.tiers[later] == tier
        is_last = tier >= 0 and listed + 1 == length
        for state in range(0 if is_last else work.choose[m + 1, listed + (tier >= 0)]):
            then[state] = 0.0
        scale = 1 / (mass * work.sums[position, m + 1])
        if tier < 0:
            _insert_unlisted(work, position, listed, scale, now, then)
            mass = 1.0
        else:
            mass = _insert_listed(work, position, listed, above, tied, is_last, scale, now, then)
            logs += math.log(mass) - (thetas[position] * above if above else 0.0)
            listed += 1
        if is_last or mass < 1e-300:
            return logs if is_last else -math.inf
        now, then = then, now
    return logs


@subroutine
def _first_state(held: Ints, listed: int, m: int) -> None:
    for at in range(listed):
        held[at] = at
    held[listed] = m  # Closes the last gap.


@subroutine
def _next_state(held: Ints, listed: int) -> None:
    for at in range(listed):
        here = np.uint64(at)
        if held[here] + 1 < held[np.uint64(at + 1)] or at == listed - 1:
            held[here] += 1
            return
        held[here] = at


@subroutine
def _insert_unlisted(
    work: _Work, position: int, listed: int, scale: float, now: Floats, then: Floats
) -> None:
    """Insert an item that the ballot leaves out, carrying the chances from `now` to `then`.

    Every slot of a gap between listed items leads to the same state.
    """
    held = work.held
    m = len(work.tiers) - 1 - position
    powers = work.powers[position]
    sums = work.sums[position]
    _first_state(held, listed, m)
    for state in range(work.choose[m, listed]):
        chance = now[state] * scale
        target = state
        end = m
        for gap in range(listed - 1, -1, -1):
            rank = held[gap]
            slots = powers[np.uint64(rank + 1)] * sums[np.uint64(end - rank)]
            then[np.uint64(target)] += chance * slots
            target = target + work.choose[np.uint64(rank), gap]
            end = rank
        then[np.uint64(target)] += chance * sums[np.uint64(end + 1)]
        _next_state(held, listed)


@subroutine
def _shift(choose: Ints, held: Ints, at: int) -> int:
    """How a state's number grows when a listed item is inserted before this one."""
    rank = np.uint64(held[np.uint64(at)])
    one = np.uint64(1)
    return choose[rank + one, np.uint64(at + 2)] - choose[rank, np.uint64(at + 1)]


@subroutine
def _insert_listed(
    work: _Work,
    position: int,
    listed: int,
    above: int,
    tied: int,
    is_last: bool,
    scale: float,
    now: Floats,
    then: Floats,
) -> float:
    """The mass that fits the ballot, without the factor exp(−θ × above) that all of it shares."""
    held = work.held
    choose = work.choose
    m = len(work.tiers) - 1 - position
    mass = 0.0
    powers = work.powers[position]
    sums = work.sums[position]
    _first_state(held, listed, m)
    for state in range(choose[m, listed]):
        chance = now[state] * scale
        first = held[above - 1] + 1 if above else 0
        last = held[np.uint64(above + tied)]
        mass += chance * powers[np.uint64(first - above)] * sums[np.uint64(last + 1 - first)]
        if not is_last:
            target = state
            for gap in range(above, listed):
                target += _shift(choose, held, gap)
            gap = above
            for slot in range(first, last + 1):
                if slot > held[np.uint64(gap)]:
                    target -= _shift(choose, held, gap)
                    gap += 1
                at = target + choose[np.uint64(slot), np.uint64(gap + 1)]
                then[np.uint64(at)] += chance * powers[np.uint64(slot - above)]
        _next_state(held, listed)
    return mass
