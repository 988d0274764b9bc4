"""The search of the joint fit: dynamic programming over sets, from the last position backwards.

**Idea.** What an item costs depends only on the set of items after it. So of all ways to fill the
last m positions with one set, only the cheapest matters. Level m of the search holds one state for
each such set, and the next level puts one more item in front.

**Pruning.** A state's bound is at most the cost of any order that ends with it, and a state whose
bound reaches the cutoff is dropped. The bound comes from a guide of one of two kinds:

- A table from `_subsets`: what the state has paid, plus the table's entry for the other items.
- The prices of `_relaxation`: the relaxation's bound, in which each placed item has its actual
  reduced cost, and each other item its least one among the levels that are left.

**Why it is safe.** Guides only bound. What a state has paid is computed exactly, so no rounded
look-up decides between two ways to one set. A level keeps its `width` most promising states, and
the least bound of those dropped limits what the search may have missed.

It runs backwards because reduced costs then prune early. Forwards, they prune too late.
"""

from typing import Any, NamedTuple

import numpy as np

from mallowrank._types import Floats, Ints
from mallowrank.compiled._kernel import kernel, step
from mallowrank.inference.center._relaxation import Prices, Relaxation
from mallowrank.inference.center._subsets import cells_per_unit, cost_floors, floor_cost
from mallowrank.model._level import step_cost
from mallowrank.solvers._budget import SLICE_STEPS, Budget

_STATE = np.dtype([("paid", "f8"), ("bound", "f8"), ("parent", "i4"), ("item", "i4")])
_BITS = 63  # Of a set in each word, which so stays positive.
_STEPS_PER_CHILD = 300  # Solving for θ, and a look-up that misses the cache.


class Guide(NamedTuple):
    """Either `table` is empty, or the relaxation's arrays are zeros."""

    shares: Floats
    thetas: Floats  # By level, with NaN for free.
    step_floors: Floats  # From `cost_floors`.
    bound: float
    table: Floats
    prices: Prices
    level_terms: Floats
    later_floors: Floats  # By level and item, the least reduced cost at this level or a higher one.
    sums: Floats  # Scratch space.


class _Level(NamedTuple):
    states: Any
    members: Ints  # Each state's set.
    slots: Ints  # An open-addressing index into `states`; −1 is empty.
    used: Ints


def table_guide(shares: Floats, thetas: Floats, table: Floats) -> Guide:
    size = len(shares)
    zeros, floors = np.zeros((size, size)), cost_floors(thetas)
    prices, sums = Prices(zeros[0], zeros, zeros), np.empty((2, size))
    return Guide(shares, thetas, floors, float(table[0]), table, prices, zeros, zeros, sums)


def relaxation_guide(shares: Floats, thetas: Floats, relaxed: Relaxation) -> Guide:
    later = np.minimum.accumulate(relaxed.floors.T[::-1])[::-1].copy(order="C")
    return Guide(
        shares=shares,
        thetas=thetas,
        step_floors=cost_floors(thetas),
        bound=relaxed.bound,
        table=np.empty(0),
        prices=relaxed.prices,
        level_terms=relaxed.level_terms,
        later_floors=np.vstack([later, np.zeros(len(shares))]),
        sums=np.empty((2, len(shares))),
    )


def _words(size: int) -> int:
    return -(-size // _BITS)


def bytes_per_width(size: int) -> int:
    """Two levels with room to grow, the index, and the links of all levels."""
    return 5 * (_STATE.itemsize + 8 * _words(size)) + 48 + 6 * size


def search(
    guide: Guide, cutoff: float, width: int, explores: bool, budget: Budget
) -> tuple[Ints | None, float]:
    """The best order found that may cost less than `cutoff`, and a bound on all orders not met.

    Unless it `explores`, the search keeps no state that is worse than one it has had to drop.
    """
    size = len(guide.shares)
    parents = np.zeros(1, dtype=_STATE)
    members: Ints = np.zeros((1, _words(size)), dtype=np.int64)
    parents["bound"] = guide.bound
    history, missed = [], cutoff
    for m in range(size):
        level, dropped = _next_level(guide, parents, members, m, cutoff, width, budget)
        if level is None:
            return None, min(missed, float(parents["bound"].min()))
        used, missed = level.used[0], min(missed, dropped)
        cutoff = cutoff if explores else missed
        if used == 0:
            return None, missed
        parents, members = level.states[:used].copy(), level.members[:used].copy()
        history.append((parents["parent"].copy(), parents["item"].astype(np.int16)))
    order, state = [], 0
    for links, items in reversed(history):
        order.append(items[state])
        state = links[state]
    return np.array(order, dtype=np.int64), missed


def _next_level(
    guide: Guide, parents: Any, members: Ints, m: int, cutoff: float, width: int, budget: Budget
) -> tuple[_Level | None, float]:
    """The children kept, or None if the budget ran out; and the least bound of those dropped."""
    size = len(guide.shares)
    room = min(2 * width, len(parents) * (size - m)) + 2 * size
    level = _Level(
        np.empty(room, dtype=_STATE),
        np.empty((room, members.shape[1]), dtype=np.int64),
        np.full(1 << (2 * room).bit_length(), -1, dtype=np.int32),
        np.zeros(1, dtype=np.int64),
    )
    done, steps_per_parent = 0, m * (size // 2 + 10) + 8 * size
    while done < len(parents):
        if budget.stopped:
            return None, cutoff
        end = min(done + 1 + SLICE_STEPS // (steps_per_parent + _STEPS_PER_CHILD), len(parents))
        reached, priced = _expand(guide, parents, members, done, end, m, cutoff, level)
        budget.steps += steps_per_parent * (reached - done) + _STEPS_PER_CHILD * priced
        done = reached
        if level.used[0] > width and (reached < end or done == len(parents)):
            cutoff = _keep_best(level, width)
    return level, cutoff


def _keep_best(level: _Level, width: int) -> float:
    bounds = level.states["bound"][: level.used[0]]
    ranked = np.argpartition(bounds, width)
    cutoff, kept = float(bounds[ranked[width]]), np.sort(ranked[:width])
    level.states[:width], level.members[:width] = level.states[kept], level.members[kept]
    level.used[0] = width
    level.slots.fill(-1)
    _reindex(level)
    return cutoff


@step
def _slot_of(level: _Level, row: int) -> int:
    """Where the index has the set that stands in this row of `members`, or would put it."""
    words, mask, key = level.members.shape[1], len(level.slots) - 1, 0
    for word in range(words):
        key ^= level.members[row, word]
        key = (key ^ (key >> 29)) * 0x2545F4914F6CDD1D
    slot = (key >> 32) & mask
    while level.slots[slot] >= 0:
        differences = 0
        for word in range(words):
            differences |= level.members[level.slots[slot], word] ^ level.members[row, word]
        if not differences:
            break
        slot = (slot + 1) & mask
    return slot


@kernel
def _reindex(level: _Level) -> None:
    for row in range(level.used[0]):
        level.slots[_slot_of(level, row)] = row


@step
def _is_member(members: Ints, item: int) -> int:
    return (
        members[np.uint64(item) // np.uint64(_BITS)] >> np.int64(np.uint64(item) % np.uint64(_BITS))
    ) & 1


@step
def _sum_over(guide: Guide, members: Ints, m: int) -> float:
    """Fill in each item's V and μ for these followers. Returns what all children's bounds share."""
    means, prices, shared = guide.sums[0], guide.sums[1], 0.0
    for item in range(len(means)):
        means[item] = prices[item] = 0.0
    for other in range(len(means)):
        if _is_member(members, other):
            shared -= guide.prices.of_follower[other, m]
            for item in range(len(means)):
                means[item] += guide.shares[other, item]
            for item in range(len(means)):
                prices[item] += guide.prices.of_pair[other, item]
        elif not len(guide.table):
            shared += guide.later_floors[m + 1, other] - guide.later_floors[m, other]
    return shared


@kernel
def _expand(
    guide: Guide,
    parents: Any,
    members: Ints,
    first: int,
    end: int,
    m: int,
    cutoff: float,
    level: _Level,
) -> tuple[int, int]:
    """The first parent not expanded, which is before `end` if the level is full, and how many
    children were looked up."""
    size, cells, scale, priced = len(guide.shares), guide.step_floors[m], cells_per_unit(m), 0
    last_mean, last_cost = -1.0, 0.0  # Symmetric data repeats V.
    for at in range(first, end):
        if level.used[0] + size > len(level.states):
            return at, priced
        parent, followers = parents[at], members[at]
        shared = parent.bound + _sum_over(guide, followers, m)
        for item in range(size):
            if _is_member(followers, item):
                continue
            if len(guide.table):
                without_step = parent.paid + guide.table[followers[0] | (1 << item)]
            else:
                without_step = shared - guide.later_floors[m + 1, item] - guide.sums[1, item]
                without_step += guide.level_terms[item, m]
            mean = guide.sums[0, item]
            least = floor_cost(cells, scale, mean)
            if without_step + least >= cutoff:
                continue
            row, priced = level.used[0], priced + 1
            for word in range(len(followers)):
                level.members[row, word] = followers[word]
            level.members[row, item // _BITS] |= 1 << (item % _BITS)
            slot = _slot_of(level, row)
            known = level.slots[slot]
            if known >= 0 and level.states[known].paid <= parent.paid + least:
                continue
            if mean != last_mean:
                last_mean, last_cost = mean, step_cost(guide.thetas, m, mean)
            paid, bound = parent.paid + last_cost, without_step + last_cost
            if bound >= cutoff or (known >= 0 and level.states[known].paid <= paid):
                continue
            if known < 0:
                known = level.slots[slot] = row
                level.used[0] += 1
            child = level.states[known]
            child.paid, child.bound, child.parent, child.item = paid, bound, at, item
    return end, priced
