"""The best centre of the generalized model, with θ known or free at each level.

Insertion moves find a good centre, and `_lattice` then proves it or finds a better one. Its guide
is made in stages of rising cost, so that easy data is proved early. Few items end with the table
of all sets, which proves any data.
"""

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.inference.center import _lattice
from mallowrank.inference.center._ascent import Ascent, ascent_bytes, round_steps
from mallowrank.inference.center._climb import BLOCK_ITEMS, climb, reshuffled
from mallowrank.inference.center._relaxation import certify, certifying_steps
from mallowrank.inference.center._subsets import filled_table, table_steps
from mallowrank.model._level import later_counts, placement_thetas, solve_levels
from mallowrank.solvers._budget import STEPS_PER_WORK, Budget
from mallowrank.solvers._task import Progress, Solution
from mallowrank.solvers.prefixes import beam_search, path_cost

QUICK_ITEMS = 16
MOST_TABLED_ITEMS = 25  # The table then takes 256 MiB.
_MOST_ITEMS_UNRELAXED = 17  # Up to here the table is as quick as the first stage.
_RESHUFFLES = 100
_RESHUFFLE_STEPS = 3_000_000_000
_TOLERANCE = 1e-11  # Relative: far above rounding error, far below any statistical meaning.
# Rounds of ascent, its first step, and then the widths of the search. Concentrated data needs small
# steps, and the rest needs large ones. Tuned on Mallows samples of 20 to 100 items.
_STAGES = (
    (24, 1.0, (2**7,)),
    (120, 1.0, (2**9,)),
    (400, 2.5, (2**11,)),
    (1600, 6.0, (2**12, 2**16, 2**23)),
)
_TABLE_WIDTHS = (16, 2**12, 2**16, 2**19, 2**22)
_WIDEST_EXPLORING = 2**12  # Wider searches only raise the bound: a better centre is unlikely then.
_SHARE_BEFORE_TABLE = 0.15  # Of the table's work, which is sure to succeed, for the stages.
_FEWEST_ROUNDS = 50  # Items are too many for the relaxation if the limits allow fewer.
_MOST_ROUND_STEPS = 5e8  # Or if one round takes longer than this.


class _Best:
    def __init__(self, shares: Floats, known: Floats | None, progress: Progress | None) -> None:
        self.shares = shares
        self.known = known
        self._progress = progress
        self.thetas = placement_thetas(len(shares), known)
        self.order: Ints = np.arange(len(shares))
        self.cost = np.inf
        self.bound = 0.0

    def offer(self, order: Ints) -> None:
        cost = path_cost(self.shares, self.known, order)
        if cost < self.cost:
            self.order = order
            self.cost = cost

    def raise_bound(self, bound: float) -> None:
        self.bound = min(max(self.bound, bound), self.cost)
        if self._progress:
            self._progress(self.cost, self.bound)

    @property
    def cutoff(self) -> float:
        return self.cost * (1 - _TOLERANCE)

    @property
    def proved(self) -> bool:
        return self.bound >= self.cutoff


def best_center(
    shares: Floats,
    known: Floats | None,
    starts: list[Ints],
    budget: Budget,
    progress: Progress | None = None,
) -> Solution:
    """Minimize the sum of placement costs. The result is no worse than any order in `starts`."""
    size = len(shares)
    best = _Best(shares, known, progress)
    for order in starts:
        best.offer(climb(shares, known, order, budget) if size > QUICK_ITEMS else order)
    has_table = size <= MOST_TABLED_ITEMS and 8 * 2**size < 0.8 * budget.memory_limit
    is_relaxed = ascent_bytes(size) < 0.5 * budget.memory_limit
    is_relaxed &= round_steps(size) <= min(_MOST_ROUND_STEPS, budget.steps_left / _FEWEST_ROUNDS)
    is_relaxed &= size > _MOST_ITEMS_UNRELAXED or not has_table
    if size > QUICK_ITEMS or not has_table:
        best.raise_bound(_column_floor(shares, known))
        if size > MOST_TABLED_ITEMS:
            _bound_by_blocks(best, budget)
        if is_relaxed:
            work = table_steps(size) / STEPS_PER_WORK if has_table else np.inf
            with budget.part(1.0, _SHARE_BEFORE_TABLE * work):
                _search_relaxed(best, budget)
        elif size > MOST_TABLED_ITEMS:
            _improve_without_proof(best, budget)
    if has_table and not best.proved:
        table = filled_table(shares, best.thetas, budget)
        if table is not None:
            guide = _lattice.table_guide(shares, best.thetas, table)
            _search(best, guide, np.arange(size), _TABLE_WIDTHS, budget)
    ended = "memory_limit" if is_relaxed or size <= MOST_TABLED_ITEMS else None
    stopped = None if best.proved else budget.stopped or ended
    return Solution(best.order, min(best.bound, best.cost), best.proved, stopped)


def _column_floor(shares: Floats, known: Floats | None) -> float:
    """A quick lower bound on the cost of any centre.

    With m later items, V is at least the m smallest entries of some column.
    """
    least = np.cumsum(np.sort(shares, axis=0), axis=0).min(axis=1)[:0:-1]  # Row 0 is the diagonal.
    if known is None:
        return float(solve_levels(later_counts(len(shares)), least)[1].sum())
    return float(known @ least)


def _bound_by_blocks(best: _Best, budget: Budget) -> None:
    """Raise the bound to the sum of the least costs of separate blocks of items.

    Leaving out other items can only lower an item's V and its level, and so its cost. The bound is
    weak, but it is the only one that thousands of items can afford.
    """
    bound = 0.0
    for block in np.array_split(best.order, -(-len(best.order) // BLOCK_ITEMS)):
        # Items of other blocks may follow too, so any of these levels could be the true one.
        others = len(best.order) - len(block)
        thetas = np.array([best.thetas[m : m + others + 1].min() for m in range(len(block))])
        if (table := filled_table(best.shares[np.ix_(block, block)], thetas, budget)) is not None:
            bound += float(table[0])
    best.raise_bound(bound)


def _search_relaxed(best: _Best, budget: Budget) -> None:
    """Run the stages, on items numbered by the best order."""
    items = best.order
    ascent = None
    shares = best.shares[np.ix_(items, items)]
    for rounds, first_step, widths in _STAGES:
        if best.proved or budget.stopped or budget.steps_left < 2 * certifying_steps(len(items)):
            return
        ascent = ascent or Ascent(shares, best.thetas)
        ascent.run(rounds, first_step, budget)
        if relaxed := certify(shares, best.thetas, ascent.prices, budget):
            guide = _lattice.relaxation_guide(shares, best.thetas, relaxed)
            _search(best, guide, items, widths, budget)


def _search(
    best: _Best, guide: _lattice.Guide, items: Ints, widths: tuple[int, ...], budget: Budget
) -> None:
    best.raise_bound(guide.bound)
    spare = 0.9 * budget.memory_limit - guide.table.nbytes - ascent_bytes(len(items))
    widest = max(spare / _lattice.bytes_per_width(len(items)), 1)
    affordable = np.inf
    for planned in sorted({int(min(width, widest)) for width in widths}):
        if best.proved or budget.stopped:
            return
        width = int(min(planned, affordable))
        before = budget.steps
        explores = width <= _WIDEST_EXPLORING
        found, missed = _lattice.search(guide, best.cutoff, width, explores, budget)
        if found is not None:
            best.offer(items[found])
        best.raise_bound(missed)
        if found is not None and not best.proved:
            best.offer(climb(best.shares, best.known, best.order, budget))
        # A search that a limit cuts short proves little, so the next one is made to fit.
        affordable = max(width * budget.steps_left / max(budget.steps - before, 1), 2 * width)


def _improve_without_proof(best: _Best, budget: Budget) -> None:
    shares = best.shares
    known = best.known
    size = len(best.shares)
    if best.proved or budget.stopped:
        return
    beamed = beam_search(shares, known, max(1, 5_000_000 // size**2), budget).order
    best.offer(climb(shares, known, beamed, budget))
    places = size - BLOCK_ITEMS
    for order in reshuffled(lambda: best.order, places, _RESHUFFLES, _RESHUFFLE_STEPS, budget):
        best.offer(climb(shares, known, order, budget))
