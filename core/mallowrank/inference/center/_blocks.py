"""Lower bounds on the cost to go of the joint fit, from the full lattices of blocks of items.

Leaving out the items of other blocks can only lower an item's V and its m, and a step's cost rises
with both. So the least costs of the blocks add up to a bound, which is tight for a single block.
"""

from functools import cache

import numpy as np

from mallowrank._kernel import kernel, step, wide
from mallowrank._types import Floats
from mallowrank.inference._subset_sums import (
    SubsetSums,
    column_sum,
    lowest_member,
    member_count,
    subset_sums,
)
from mallowrank.model._level import describe_levels, solve_levels
from mallowrank.solvers._budget import Budget

_CELLS = 1024
_SETS_PER_CALL = 2**18


@cache
def _profile_cells(m: int) -> Floats:
    """Quadratics that lie just under g_m on equal cells of [0, m/2], then its constant tail.

    g'' = −1/variance is flattest at a cell's right end. The chord, bent by that much, stays below.
    """
    width = m / 2 / _CELLS
    thetas, costs = solve_levels(float(m), np.arange(_CELLS + 1) * width)
    bends = width**2 / 2 / describe_levels(float(m), thetas[1:])[2]
    cells = np.zeros((_CELLS + 1, 3))
    cells[:, 0], cells[:-1, 1], cells[:-1, 2] = costs, np.diff(costs) + bends, -bends
    return cells


def cost_floors(size: int, by_m: Floats | None) -> Floats:
    """The table that `floor_cost` reads, for free θ or for θ given by m."""
    floors = np.zeros((size, _CELLS + 1, 3))
    for m in range(1, size):
        if by_m is None:
            floors[m] = _profile_cells(m)
        else:
            slope = by_m[m] * m / 2 / _CELLS
            floors[m, :, 0], floors[m, :, 1] = slope * np.arange(_CELLS + 1), slope
    return floors


@step
def floor_cost(cells: Floats, cells_per_unit: float, mean: float) -> float:
    """At most the cost of a step with this V."""
    place = mean * cells_per_unit
    cell = np.uint64(min(wide(place), _CELLS))
    within = place - wide(cell)
    return cells[cell, 0] + within * (cells[cell, 1] + within * cells[cell, 2])


@step
def cells_per_unit(m: int) -> float:
    return 2.0 * _CELLS / max(m, 1)


def block_starts(size: int, largest: int) -> list[int]:
    """Cut from the end, so that the bound is tight once the search is past the first items."""
    return [0, *range(size - largest, 0, -largest)[::-1], size]


def fill_block(shares: Floats, by_m: Floats | None, costs: Floats, budget: Budget) -> bool:
    """Bound the cost of every subset of one block. False if the budget ran out first.

    `by_m` is θ for every m of the whole problem, or None for free θ.
    """
    size = len(shares)
    if by_m is not None:
        # Items of other blocks may follow too, so any of these levels could be the true one.
        others = len(by_m) - size
        by_m = np.array([by_m[m : m + others + 1].min() for m in range(size)])
    floors, sums = cost_floors(size, by_m), subset_sums(shares)
    costs[0] = 0.0
    for first in range(1, len(costs), _SETS_PER_CALL):
        if budget.stopped:
            return False
        end = min(first + _SETS_PER_CALL, len(costs))
        _fill(sums, floors, costs, first, end)
        budget.steps += 2 * size * (end - first)
    return True


@kernel
def _fill(sums: SubsetSums, floors: Floats, costs: Floats, first: int, end: int) -> None:
    for members in range(first, end):
        m = member_count(members) - 1
        cells, scale = floors[m], cells_per_unit(m)
        least, left = np.inf, members
        while left:
            item = lowest_member(left)
            left &= left - 1
            paid = floor_cost(cells, scale, column_sum(sums, members, item))
            least = min(least, paid + costs[np.uint64(members ^ (1 << item))])
        costs[members] = least
