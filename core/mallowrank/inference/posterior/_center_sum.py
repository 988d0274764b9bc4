"""Sums over all centres, by a backward and a forward pass over the subset lattice."""

from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._bits import lowest_bit
from mallowrank.compiled._kernel import kernel, subroutine
from mallowrank.inference._subset_sums import SubsetSums, column_sum, member_count
from mallowrank.inference.posterior._curves import LOG_INTEGRAL, LOG_MEAN, Curves, evaluate

_UNSEEN = -40.0  # A term this far below another's log adds nothing in double precision.
_SETS_PER_CALL = 2**17  # Short enough for Ctrl-C to act.


class Placements(NamedTuple):
    """The weights of the placements: exp(−theta × V), or the level's integral over θ.

    That integral comes from `curves`, or under ties from `table`, by function, set and item.
    """

    sums: SubsetSums
    curves: Curves
    theta: float
    table: Floats = np.zeros((0, 0, 0))


class CenterSum:
    """The sum over all centres, each of which weighs the product of its placements."""

    def __init__(self, placements: Placements) -> None:
        self._placements = placements
        self._size = placements.sums.low.shape[1]
        self._log_sums = np.zeros(2**self._size)
        terms = np.empty(self._size)
        for first in range(1, 2**self._size, _SETS_PER_CALL):
            _backward(placements, self._log_sums, terms, first, first + _SETS_PER_CALL)

    @property
    def log_total(self) -> float:
        return float(self._log_sums[-1])

    def marginals(self) -> tuple[Floats, Floats]:
        """P(item at position), and with integrals the mean of θ by position."""
        reached = np.zeros_like(self._log_sums)
        reached[-1] = 1.0
        positions = np.zeros((self._size, self._size))
        thetas = np.zeros(self._size)
        for last in range(len(reached) - 1, 0, -_SETS_PER_CALL):
            _forward(self._placements, self._log_sums, reached, positions, thetas, last)
        return positions, thetas[:-1]

    def draw(self, count: int, rng: np.random.Generator) -> Ints:
        centers = np.empty((count, self._size), dtype=np.int64)
        _draw(self._placements, self._log_sums, centers, rng.random((count, self._size)))
        return centers


@subroutine
def _log_term(placements: Placements, log_sums: Floats, members: int, m: int, item: int) -> float:
    """The log-weight of all orders of the members that start with `item`."""
    mean = column_sum(placements.sums, members, item)
    rest = log_sums[np.uint64(members ^ (1 << item))]
    if len(placements.table):
        return rest + placements.table[LOG_INTEGRAL, members, item]
    if m == 0 or len(placements.curves.first) == 0:
        return rest - placements.theta * mean
    return rest + evaluate(placements.curves, LOG_INTEGRAL, m, mean)


@kernel
def _backward(
    placements: Placements, log_sums: Floats, terms: Floats, first: int, end: int
) -> None:
    for members in range(first, min(end, len(log_sums))):
        count = member_count(members)
        left = members
        top = -np.inf
        for at in range(count):
            terms[at] = _log_term(placements, log_sums, members, count - 1, lowest_bit(left))
            top = max(top, terms[at])
            left &= left - 1
        total = 0.0
        for at in range(count):
            if terms[at] - top > _UNSEEN:
                total += np.exp(terms[at] - top)
        log_sums[members] = top + np.log(total)


@kernel
def _forward(
    placements: Placements,
    log_sums: Floats,
    reached: Floats,
    positions: Floats,
    thetas: Floats,
    last: int,
) -> None:
    for members in range(last, max(last - _SETS_PER_CALL, 0), -1):
        if reached[members] < 1e-18:
            continue
        m = member_count(members) - 1
        left = members
        position = len(positions) - 1 - m
        while left:
            item = lowest_bit(left)
            left &= left - 1
            share = np.exp(_log_term(placements, log_sums, members, m, item) - log_sums[members])
            chance = reached[members] * share
            reached[members ^ (1 << item)] += chance
            positions[item, position] += chance
            if len(placements.table):
                thetas[position] += chance * np.exp(placements.table[LOG_MEAN, members, item])
            elif m > 0 and len(placements.curves.first):
                mean = column_sum(placements.sums, members, item)
                thetas[position] += chance * np.exp(evaluate(placements.curves, LOG_MEAN, m, mean))


@kernel
def _draw(placements: Placements, log_sums: Floats, centers: Ints, uniforms: Floats) -> None:
    size = centers.shape[1]
    for row in range(len(centers)):
        members = len(log_sums) - 1
        for position in range(size):
            chance = uniforms[row, position]
            left = members
            item = 0
            while left and chance >= 0:
                item = lowest_bit(left)
                left &= left - 1
                term = _log_term(placements, log_sums, members, size - 1 - position, item)
                chance -= np.exp(term - log_sums[members])
            centers[row, position] = item
            members ^= 1 << item
