"""For few items, a table that bounds the joint fit almost exactly, with an entry for every set.

An entry is at most the least cost of putting all other items in front of that set. It is a bound,
and not the cost itself, only because a placement's cost is read from `cost_floors` to save time.
"""

from functools import cache

import numpy as np

from mallowrank.base._types import Floats
from mallowrank.compiled._bits import lowest_bit
from mallowrank.compiled._kernel import kernel, subroutine, wide
from mallowrank.inference._subset_sums import (
    SubsetSums,
    column_sum,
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
    cells[:, 0] = costs
    cells[:-1, 1] = np.diff(costs) + bends
    cells[:-1, 2] = -bends
    return cells


def cost_floors(thetas: Floats) -> Floats:
    """The table that `floor_cost` reads. `thetas` is by level, with NaN for free."""
    floors = np.zeros((len(thetas), _CELLS + 1, 3))
    for m in range(1, len(thetas)):
        if np.isnan(thetas[m]):
            floors[m] = _profile_cells(m)
        else:
            slope = thetas[m] * m / 2 / _CELLS
            floors[m, :, 0] = slope * np.arange(_CELLS + 1)
            floors[m, :, 1] = slope
    return floors


@subroutine
def floor_cost(cells: Floats, cells_per_unit: float, mean: float) -> float:
    """At most the cost of a placement with this V."""
    place = mean * cells_per_unit
    cell = np.uint64(min(wide(place), _CELLS))
    within = place - wide(cell)
    return cells[cell, 0] + within * (cells[cell, 1] + within * cells[cell, 2])


@subroutine
def cells_per_unit(m: int) -> float:
    return 2.0 * _CELLS / max(m, 1)


def table_steps(size: int) -> float:
    return 2.0 * size * 2.0**size


def filled_table(shares: Floats, thetas: Floats, budget: Budget) -> Floats | None:
    """The table with an entry for every set, or None if the budget ran out first."""
    floors = cost_floors(thetas)
    sums = subset_sums(shares)
    table = np.empty(2 ** len(shares))
    table[-1] = 0.0
    for end in range(len(table) - 1, 0, -_SETS_PER_CALL):
        if budget.stopped:
            return None
        first = max(end - _SETS_PER_CALL, 0)
        _fill(sums, floors, table, first, end)
        budget.steps += 2 * len(shares) * (end - first)
    return table


@kernel
def _fill(sums: SubsetSums, floors: Floats, table: Floats, first: int, end: int) -> None:
    for members in range(end - 1, first - 1, -1):
        m = member_count(members)
        cells = floors[m]
        scale = cells_per_unit(m)
        least = np.inf
        left = (len(table) - 1) ^ members
        while left:
            item = lowest_bit(left)
            left &= left - 1
            paid = floor_cost(cells, scale, column_sum(sums, members, item))
            least = min(least, paid + table[np.uint64(members | (1 << item))])
        table[members] = least
