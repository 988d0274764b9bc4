"""The forward search of the joint fit: level by level over sets of unplaced items.

Tables only bound. What a prefix has paid is computed exactly, so no look-up decides a near tie.
A level keeps its `width` most promising sets, and the least bound of any set dropped limits what
the search may have missed.
"""

from typing import Any, NamedTuple

import numpy as np

from mallowrank._kernel import kernel, step
from mallowrank._types import Floats, Ints
from mallowrank.inference._subset_sums import lowest_member, row_subset_sums
from mallowrank.inference.center._blocks import cells_per_unit, cost_floors, floor_cost
from mallowrank.model._level import step_cost, step_thetas
from mallowrank.solvers._budget import Budget

MOST_ITEMS = 63
_STATE = np.dtype(
    [("members", "i8"), ("paid", "f8"), ("bound", "f8"), ("parent", "i4"), ("item", "i4")]
)
_PARENTS_PER_CALL = 10_000


class Lattice(NamedTuple):
    byte_sums: Floats  # Column sums over each byte of a set.
    thetas: Floats
    floors: Floats
    block_of: Ints
    starts: Ints  # The first item of each block.
    offsets: Ints  # Where each block's table begins in `to_go`.
    to_go: Floats
    means: Floats  # Scratch.


class _Level(NamedTuple):
    states: Any
    slots: Ints  # An open-addressing index into `states`; −1 is empty.
    used: Ints


def new_lattice(shares: Floats, known: Floats | None, starts: Ints, to_go: Floats) -> Lattice:
    size = len(shares)
    padded = np.concatenate([shares, np.zeros((-size % 8, size))])
    thetas = step_thetas(size, known)
    return Lattice(
        np.array([row_subset_sums(rows) for rows in padded.reshape(-1, 8, size)]),
        thetas,
        cost_floors(size, None if known is None else thetas),
        np.repeat(np.arange(len(starts) - 1), np.diff(starts)),
        starts,
        np.append(0, np.cumsum(2 ** np.diff(starts))),
        to_go,
        np.empty(size),
    )


def bytes_per_width(size: int) -> int:
    return 5 * _STATE.itemsize + 48 + 5 * size


def search(
    lattice: Lattice, cutoff: float, width: int, budget: Budget
) -> tuple[Ints | None, float]:
    """The best order found that costs less than `cutoff`, and a bound on all orders not met."""
    size = len(lattice.means)
    parents = np.zeros(1, dtype=_STATE)
    parents["members"], parents["bound"] = 2**size - 1, lattice.to_go[lattice.offsets[1:] - 1].sum()
    history, missed = [], cutoff
    for later in range(size - 1, -1, -1):
        children, dropped = _next_level(lattice, parents, later, cutoff, width, budget)
        if children is None:
            return None, min(missed, float(parents["bound"].min()))
        parents, missed = children, min(missed, dropped)
        if len(parents) == 0:
            return None, missed
        history.append((parents["parent"].copy(), parents["item"].astype(np.int8)))
    order, state = [], 0
    for links, items in reversed(history):
        order.append(items[state])
        state = links[state]
    return np.array(order[::-1], dtype=np.int64), missed


def _next_level(
    lattice: Lattice, parents: Any, later: int, cutoff: float, width: int, budget: Budget
) -> tuple[Any, float]:
    """The children kept, or None if the budget ran out; and the least bound of those dropped."""
    room = min(2 * width, len(parents) * (later + 1)) + 2 * MOST_ITEMS
    slots = np.full(1 << (2 * room).bit_length(), -1, dtype=np.int32)
    level = _Level(np.empty(room, dtype=_STATE), slots, np.zeros(1, dtype=np.int64))
    done = 0
    while done < len(parents):
        if budget.stopped:
            return None, cutoff
        end = min(done + _PARENTS_PER_CALL, len(parents))
        reached = _expand(lattice, parents, done, end, later, cutoff, level)
        budget.steps += 60 * (later + 1) * (reached - done)
        done = reached
        if level.used[0] > width and (reached < end or done == len(parents)):
            cutoff = _keep_best(level, width)
    return level.states[: level.used[0]].copy(), cutoff


def _keep_best(level: _Level, width: int) -> float:
    states = level.states[: level.used[0]]
    ranked = np.argpartition(states["bound"], width)
    cutoff = float(states["bound"][ranked[width]])
    states[:width] = states[np.sort(ranked[:width])]
    level.used[0] = width
    level.slots.fill(-1)
    _reindex(level)
    return cutoff


@step
def _slot_of(level: _Level, members: int) -> int:
    mask = len(level.slots) - 1
    slot = ((members ^ (members >> 29)) * 0x2545F4914F6CDD1D >> 32) & mask
    while level.slots[slot] >= 0 and level.states[level.slots[slot]].members != members:
        slot = (slot + 1) & mask
    return slot


@kernel
def _reindex(level: _Level) -> None:
    for at in range(level.used[0]):
        level.slots[_slot_of(level, level.states[at].members)] = at


@step
def _block_to_go(lattice: Lattice, block: int, members: int) -> float:
    start, end = lattice.starts[block], lattice.starts[block + 1]
    return lattice.to_go[lattice.offsets[block] + ((members >> start) & ((1 << (end - start)) - 1))]


@step
def _fill_means(lattice: Lattice, members: int) -> None:
    means = lattice.means
    for item in range(len(means)):
        means[item] = 0.0
    for byte in range(len(lattice.byte_sums)):
        row = lattice.byte_sums[byte, (members >> (8 * byte)) & 255]
        for item in range(len(means)):
            means[item] += row[item]


@kernel
def _expand(
    lattice: Lattice, parents: Any, first: int, end: int, later: int, cutoff: float, level: _Level
) -> int:
    """Returns the first parent not expanded, which is before `end` if the level is full."""
    cells, scale = lattice.floors[later], cells_per_unit(later)
    last_mean, last_cost = -1.0, 0.0  # Symmetric data repeats V.
    for at in range(first, end):
        if level.used[0] + later + 1 > len(level.states):
            return at
        parent = parents[at]
        _fill_means(lattice, parent.members)
        ahead, left = 0.0, parent.members
        for block in range(len(lattice.starts) - 1):
            ahead += _block_to_go(lattice, block, parent.members)
        while left:
            item = lowest_member(left)
            left &= left - 1
            members, block = parent.members ^ (1 << item), lattice.block_of[item]
            mean = lattice.means[item]
            to_go = ahead - _block_to_go(lattice, block, parent.members)
            to_go += _block_to_go(lattice, block, members)
            least = parent.paid + floor_cost(cells, scale, mean)
            if least + to_go >= cutoff:
                continue
            slot = _slot_of(level, members)
            known = level.slots[slot]
            if known >= 0 and level.states[known].paid <= least:
                continue
            if mean != last_mean:
                last_mean, last_cost = mean, step_cost(lattice.thetas, later, mean)
            paid = parent.paid + last_cost
            if paid + to_go >= cutoff or (known >= 0 and level.states[known].paid <= paid):
                continue
            if known < 0:
                known = level.slots[slot] = level.used[0]
                level.used[0] += 1
            child = level.states[known]
            child.members, child.paid, child.bound = members, paid, paid + to_go
            child.parent, child.item = at, item
    return end
