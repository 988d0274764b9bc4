"""Where the model puts single items and pairs, by their positions in the centre.

All of it follows the insertions of `decode`: from the last level up, each item goes in behind V of
the items already there, and pushes the others back.
"""

import math
from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats
from mallowrank.compiled._kernel import kernel, subroutine
from mallowrank.model._level import moments

_LEAST_CHANCE = 1e-300
_NEGLIGIBLE = 1e-305  # Arithmetic on smaller numbers is slow.


class PairTable(NamedTuple):
    """The log-chance that one position's item precedes another's, for all pairs of positions.

    ln P(position i precedes position j) is `logs[origin + i * stride + j]`. With one θ it depends
    only on j − i, so the stride is −1 and nothing is square.
    """

    logs: Floats
    origin: int
    stride: int
    ranks: Floats  # Scratch, like the next.
    chances: Floats


def new_pair_table(size: int, single: bool) -> PairTable:
    if single:
        return PairTable(np.zeros(2 * size), size, -1, np.empty((0, 0)), np.empty((3, 0)))
    return PairTable(np.zeros(size * size), 0, size, np.empty((size, size)), np.empty((3, size)))


def is_single(thetas: Floats) -> bool:
    return bool((thetas == thetas[:1]).all())


def table_steps(size: int, single: bool) -> int:
    return 100 * size if single else size**3 // 5 + 15 * size**2


def pair_table(thetas: Floats) -> PairTable:
    table = new_pair_table(len(thetas) + 1, is_single(thetas))
    _fill_pair_table(np.append(thetas, 0.0), table)
    return table


@kernel
def _fill_pair_table(thetas: Floats, table: PairTable) -> None:
    fill_pair_table(thetas, table)


@subroutine
def fill_pair_table(thetas: Floats, table: PairTable) -> None:
    """Fill in the table for these θ. `thetas` has an entry for the last position too."""
    size = len(thetas)
    if table.stride < 0:
        for apart in range(1, size):
            flipped = _log_flipped(float(apart), thetas[0])
            table.logs[size - apart] = flipped
            table.logs[size + apart] = math.log1p(-math.exp(flipped))
        return
    # ranks[r, j] is the chance that position j has rank r among the items inserted so far.
    ranks = table.ranks
    chances = table.chances
    for level in range(size - 1, -1, -1):
        slots = size - level
        level_chances(thetas[level], slots, chances)
        flips = table.logs[level * size + level + 1 : (level + 1) * size]
        for later in range(slots - 1):
            flips[later] = ranks[slots - 1, level + 1 + later] = 0.0
        for rank in range(slots - 2, -1, -1):
            here = ranks[rank, level + 1 :]
            behind = ranks[rank + 1, level + 1 :]
            pushed = chances[1, rank]
            stays = chances[2, rank]
            for later in range(slots - 1):
                chance = here[later]
                behind[later] += chance * pushed
                here[later] = chance * stays
                flips[later] += chance * stays
        for rank in range(slots):
            ranks[rank, level] = chances[0, rank]
        for later in range(slots - 1):
            flipped = max(flips[later], _LEAST_CHANCE) if thetas[level] < math.inf else flips[later]
            table.logs[(level + 1 + later) * size + level] = math.log(flipped)
            flips[later] = math.log1p(-flipped)


@subroutine
def _log_flipped(apart: float, theta: float) -> float:
    """The log-chance that two items this far apart in the centre change places."""
    if theta * (apart + 1) < 0.1:
        return math.log(moments(apart, theta)[0] - moments(apart - 1, theta)[0])
    nearer = apart / -math.expm1(-theta * apart)
    farther = (apart + 1) * math.exp(-theta) / -math.expm1(-theta * (apart + 1))
    return math.log(nearer - farther) - theta * apart


@subroutine
def level_chances(theta: float, slots: int, chances: Floats) -> None:
    """Fill the rows of `chances` with P(V = r), P(V ≤ r) and P(V > r)."""
    ratio = math.exp(-theta)
    chance = 1.0
    total = 0.0
    for rank in range(slots):
        total += chance
        chances[0, rank] = chance
        chances[1, rank] = total
        chance = chance * ratio if chance > _NEGLIGIBLE else 0.0
    above = 0.0
    scale = 1 / total
    for rank in range(slots - 1, -1, -1):
        chances[0, rank] *= scale
        chances[1, rank] *= scale
        chances[2, rank] = above
        above += chances[0, rank]


def precedence(thetas: Floats) -> Floats:
    """The matrix of P(a before b), by the items' positions in the centre."""
    table = pair_table(thetas)
    positions = np.arange(len(thetas) + 1)
    before = np.exp(table.logs[table.origin + positions[:, None] * table.stride + positions])
    np.fill_diagonal(before, 0.0)
    return before


def expected_ranks(thetas: Floats) -> Floats:
    """The mean rank, from 0, of each position's item. `thetas` may hold a model in each row."""
    rows = np.array(thetas, dtype=np.float64, order="C", ndmin=2)
    size = rows.shape[1] + 1
    ranks = np.empty((len(rows), size))
    _expected_ranks(rows, np.empty((3, size)), np.empty(size), ranks)
    return ranks.reshape(*thetas.shape[:-1], size)


@kernel
def _expected_ranks(thetas: Floats, chances: Floats, final: Floats, ranks: Floats) -> None:
    size = len(final)
    for row in range(len(ranks)):
        for rank in range(size):
            final[rank] = rank  # The mean final rank of an item with this rank at this level.
        for level in range(size - 1):
            level_chances(thetas[row, level], size - level, chances)
            mean = chances[0, size - level - 1] * final[size - level - 1]
            for rank in range(size - level - 1):
                mean += chances[0, rank] * final[rank]
                final[rank] += chances[1, rank] * (final[rank + 1] - final[rank])
            ranks[row, level] = mean
        ranks[row, size - 1] = final[0]
