"""The best centre of the generalized model, with θ known or free at each level."""

from itertools import pairwise

import numpy as np

from mallowrank._types import Floats, Ints
from mallowrank.inference.center import _lattice
from mallowrank.inference.center._blocks import block_starts, fill_block
from mallowrank.inference.center._climb import climb
from mallowrank.model._level import later_counts, solve_levels, step_thetas
from mallowrank.solvers._budget import Budget
from mallowrank.solvers._task import Outcome
from mallowrank.solvers.tree import beam_search, path_cost

QUICK_ITEMS = 16
_TOLERANCE = 1e-11  # Relative: far above rounding error, far below any statistical meaning.
# Each stage is the largest block, and the widths to search with. It costs about ten times the last.
_STAGES = ((QUICK_ITEMS, (16, 2**12)), (21, (2**8, 2**15)), (25, (2**8, 2**16, 2**19, 2**22)))
_RESHUFFLE_STEPS = 3_000_000_000
_RESHUFFLES = 100


class _Best:
    def __init__(self, shares: Floats, known: Floats | None, starts: list[Ints]) -> None:
        self.shares, self.known = shares, known
        self.order, self.cost, self.bound = starts[0], np.inf, 0.0
        for order in starts:
            self.offer(order)

    def offer(self, order: Ints) -> None:
        cost = path_cost(self.shares, self.known, order)
        if cost < self.cost:
            self.order, self.cost = order, cost

    @property
    def cutoff(self) -> float:
        return self.cost * (1 - _TOLERANCE)

    @property
    def proved(self) -> bool:
        return self.bound >= self.cutoff


def best_center(
    shares: Floats, known: Floats | None, starts: list[Ints], budget: Budget
) -> Outcome:
    """Minimize the sum of step costs. The result is no worse than any order in `starts`."""
    size, best = len(shares), _Best(shares, known, starts)
    if size > QUICK_ITEMS:
        best.bound = _column_floor(shares, known)
        for order in starts:
            best.offer(climb(shares, known, order, budget))
    if size > _lattice.MOST_ITEMS:
        _search_without_proof(best, budget)
    else:
        for largest, widths in _STAGES:
            if not (best.proved or budget.stopped):
                _search_lattice(best, largest, widths, budget)
    ended = None if size > _lattice.MOST_ITEMS else "memory_limit"
    stopped = None if best.proved else budget.stopped or ended
    return Outcome(best.order, min(best.bound, best.cost), best.proved, stopped)


def _column_floor(shares: Floats, known: Floats | None) -> float:
    """With m later items, V is at least the m smallest entries of some column."""
    least = np.cumsum(np.sort(shares, axis=0), axis=0).min(axis=1)[:0:-1]  # Row 0 is the diagonal.
    if known is None:
        return float(solve_levels(later_counts(len(shares)), least)[1].sum())
    return float(known @ least)


def _bound_blocks(best: _Best, starts: Ints, budget: Budget) -> Floats | None:
    """The tables of all blocks, end to end, for items numbered by the best order."""
    by_m = None if best.known is None else step_thetas(len(best.shares), best.known)
    to_go = np.empty(int((2 ** np.diff(starts)).sum()))
    offset, bound = 0, 0.0
    for first, end in pairwise(starts):
        block = best.order[first:end]
        costs = to_go[offset : offset + 2 ** len(block)]
        if not fill_block(best.shares[np.ix_(block, block)], by_m, costs, budget):
            return None
        offset, bound = offset + len(costs), bound + costs[-1]
        best.bound = max(best.bound, float(bound))
    return to_go


def _search_lattice(best: _Best, largest: int, widths: tuple[int, ...], budget: Budget) -> None:
    size, items = len(best.shares), best.order
    starts = np.array(block_starts(size, largest))
    spare = 0.9 * budget.memory_limit - 8 * (2 ** np.diff(starts)).sum()
    widest = spare / _lattice.bytes_per_width(size)
    to_go = _bound_blocks(best, starts, budget) if widest >= 1 else None
    if to_go is None:
        return
    lattice = _lattice.new_lattice(best.shares[np.ix_(items, items)], best.known, starts, to_go)
    for width in sorted({int(min(width, widest)) for width in widths}):
        if best.proved or budget.stopped:
            return
        found, missed = _lattice.search(lattice, best.cutoff, width, budget)
        if found is not None:
            best.offer(items[found])
        best.bound = max(best.bound, min(missed, best.cost))
        if found is not None and not best.proved:
            best.offer(climb(best.shares, best.known, best.order, budget))


def _search_without_proof(best: _Best, budget: Budget) -> None:
    shares, known, size = best.shares, best.known, len(best.shares)
    _bound_blocks(best, np.array(block_starts(size, 12)), budget)
    if best.proved or budget.stopped:
        return
    beamed = beam_search(shares, known, max(1, 5_000_000 // size**2), budget).order
    best.offer(climb(shares, known, beamed, budget))
    rng, last_step = np.random.default_rng(0), budget.steps + _RESHUFFLE_STEPS
    for _ in range(_RESHUFFLES):
        if budget.stopped or budget.steps > last_step:
            break
        order = best.order.copy()
        start = rng.integers(size - 12)
        rng.shuffle(order[start : start + 12])
        best.offer(climb(shares, known, order, budget))
    if 8 * 2**QUICK_ITEMS * (size // QUICK_ITEMS + 1) < budget.memory_limit:
        _bound_blocks(best, np.array(block_starts(size, QUICK_ITEMS)), budget)
