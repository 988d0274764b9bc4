"""The search of the joint fit: dynamic programming over sets, from the last position backwards.

**Idea.** What an item costs depends only on the set of items after it. So of all ways to fill the
last m positions with one set, only the cheapest matters. Layer m of the search holds one state for
each such set, and the next layer puts one more item in front.

**Pruning.** A state's bound is at most the cost of any order that ends with it, and a state whose
bound reaches the cutoff is dropped. The bound comes from a guide of one of two kinds:

- A table from `_subsets`: what the state has paid, plus the table's entry for the other items.
- The prices of `_relaxation`: the relaxation's bound, in which each placed item has its actual
  reduced cost, and each other item its least one among the levels that are left.

**Why it is safe.** Guides only bound. What a state has paid is computed exactly, so no rounded
look-up decides between two ways to one set. A layer keeps its `width` most promising states, and
the least bound of those dropped limits what the search may have missed.

It runs backwards because reduced costs then prune early. Forwards, they prune too late.
"""

from typing import Any, NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._bits import scrambled
from mallowrank.compiled._kernel import kernel, subroutine, wide
from mallowrank.compiled._prefetch import prefetch
from mallowrank.inference.center._relaxation import Prices, Relaxation
from mallowrank.inference.center._subsets import cells_per_unit, cost_floors, floor_cost
from mallowrank.model._level import placement_cost
from mallowrank.solvers._budget import SLICE_STEPS, Budget

_STATE = np.dtype([("paid", "f8"), ("bound", "f8"), ("parent", "i4"), ("item", "i4")])
# `rest` is a child's bound without its own placement, which costs at least `least`.
_CHILD = np.dtype([("rest", "f8"), ("least", "f8"), ("item", "i8"), ("slot", "i8")])
_BITS = 63  # Of a set in each word, which so stays positive.
_STEPS_PER_CHILD = 150  # A look-up that misses the processor's cache, and at times solving for θ.
_MOST_CACHED_COSTS = 2**15


class Guide(NamedTuple):
    """What the search bounds its states with: a table of all sets, or the relaxation.

    Either `table` is empty, or the relaxation's arrays are zeros.
    """

    shares: Floats
    thetas: Floats  # By level, with NaN for free.
    placement_floors: Floats  # From `cost_floors`.
    bound: float
    table: Floats
    prices: Prices
    level_terms: Floats
    later_floors: Floats  # By level and item, the least reduced cost at this level or a higher one.
    sums: Floats  # Scratch space.


class _Layer(NamedTuple):
    states: Any
    members: Ints  # Each state's set.
    slots: Ints  # An open-addressing index into `states`; −1 is empty.
    used: Ints
    costs: Floats  # A cache of steps: V and its cost. Counted ballots give the same V many times.
    items: Ints  # Scratch space: one parent's followers, and then the other items.
    children: Any  # Scratch space: those of its children that the bound does not rule out.


def table_guide(shares: Floats, thetas: Floats, table: Floats) -> Guide:
    size = len(shares)
    zeros = np.zeros((size, size))
    floors = cost_floors(thetas)
    prices = Prices(zeros[0], zeros, zeros)
    sums = np.empty((2, size))
    return Guide(shares, thetas, floors, float(table[0]), table, prices, zeros, zeros, sums)


def relaxation_guide(shares: Floats, thetas: Floats, relaxed: Relaxation) -> Guide:
    later = np.minimum.accumulate(relaxed.floors.T[::-1])[::-1].copy(order="C")
    return Guide(
        shares=shares,
        thetas=thetas,
        placement_floors=cost_floors(thetas),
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
    """The bytes for each unit of width: two layers with room to grow, the index and all links."""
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
    history = []
    missed = cutoff
    for m in range(size):
        layer, dropped = _next_layer(guide, parents, members, m, cutoff, width, budget)
        if layer is None:
            return None, min(missed, float(parents["bound"].min()))
        used = layer.used[0]
        missed = min(missed, dropped)
        cutoff = cutoff if explores else missed
        if used == 0:
            return None, missed
        parents = layer.states[:used].copy()
        members = layer.members[:used].copy()
        history.append((parents["parent"].copy(), parents["item"].astype(np.int16)))
    order = []
    state = 0
    for links, items in reversed(history):
        order.append(items[state])
        state = links[state]
    return np.array(order, dtype=np.int64), missed


def _next_layer(
    guide: Guide, parents: Any, members: Ints, m: int, cutoff: float, width: int, budget: Budget
) -> tuple[_Layer | None, float]:
    """The children kept, or None if the budget ran out; and the least bound of those dropped."""
    size = len(guide.shares)
    most = 2 * width + 2 * size
    layer = _new_layer(min(2 * len(parents) + 2 * size, most), size)
    done = 0
    steps_per_parent = m * (size // 2 + 10) + 8 * size
    while done < len(parents):
        if budget.stopped:
            return None, cutoff
        end = min(done + 1 + SLICE_STEPS // (steps_per_parent + _STEPS_PER_CHILD), len(parents))
        reached, priced = _expand(guide, parents, members, done, end, m, cutoff, layer)
        budget.steps += steps_per_parent * (reached - done) + _STEPS_PER_CHILD * priced
        done = reached
        if reached < end and len(layer.states) < most:
            layer = _enlarged(layer, min(2 * len(layer.states), most))
        elif layer.used[0] > width and (reached < end or done == len(parents)):
            cutoff = _keep_best(layer, width)
    return layer, cutoff


def _new_layer(room: int, size: int) -> _Layer:
    """An empty layer with `room` for so many states.

    Look-ups are far quicker while the index fits the processor's cache, so it starts small.
    """
    return _Layer(
        states=np.empty(room, dtype=_STATE),
        members=np.empty((room, _words(size)), dtype=np.int64),
        slots=np.full(1 << (room + room // 4).bit_length(), -1, dtype=np.int32),
        used=np.zeros(1, dtype=np.int64),
        costs=np.full((min(1 << room.bit_length(), _MOST_CACHED_COSTS), 2), -1.0),
        items=np.empty(size, dtype=np.uint64),
        children=np.empty(size, dtype=_CHILD),
    )


def _enlarged(layer: _Layer, room: int) -> _Layer:
    larger = _new_layer(room, len(layer.items))
    used = layer.used[0]
    larger.states[:used] = layer.states[:used]
    larger.members[:used] = layer.members[:used]
    larger.used[0] = used
    _reindex(larger)
    return larger


def _keep_best(layer: _Layer, width: int) -> float:
    bounds = layer.states["bound"][: layer.used[0]]
    ranked = np.argpartition(bounds, width)
    cutoff = float(bounds[ranked[width]])
    kept = np.sort(ranked[:width])
    layer.states[:width] = layer.states[kept]
    layer.members[:width] = layer.members[kept]
    layer.used[0] = width
    layer.slots.fill(-1)
    _reindex(layer)
    return cutoff


@subroutine
def _first_slot(layer: _Layer, row: int) -> int:
    """Where a look-up of the set in this row of `members` starts."""
    key = 0
    for word in range(layer.members.shape[1]):
        key ^= layer.members[np.uint64(row), word]
        key = scrambled(key ^ (key >> 29))
    return (key >> 32) & (len(layer.slots) - 1)


@subroutine
def _slot_of(layer: _Layer, row: int, slot: int) -> int:
    """The slot where the index has the set in this row, or would put it, looking from `slot` on."""
    while layer.slots[slot] >= 0:
        known = np.uint64(layer.slots[slot])
        differences = 0
        for word in range(layer.members.shape[1]):
            differences |= layer.members[known, word] ^ layer.members[row, word]
        if not differences:
            break
        slot = (slot + 1) & (len(layer.slots) - 1)
    return slot


@kernel
def _reindex(layer: _Layer) -> None:
    for row in range(layer.used[0]):
        layer.slots[_slot_of(layer, row, _first_slot(layer, row))] = row


@subroutine
def _list_items(members: Ints, m: int, items: Ints) -> None:
    """Fill `items` with the m members, and then the others. Branches would be mispredicted."""
    inside = 0
    outside = m
    for word in range(len(members)):
        for bit in range(min(_BITS, len(items) - word * _BITS)):
            is_member = members[word] >> bit & 1
            items[np.uint64(outside + is_member * (inside - outside))] = word * _BITS + bit
            inside = inside + is_member
            outside = outside + 1 - is_member


@subroutine
def _sum_over(guide: Guide, items: Ints, m: int) -> float:
    """Fill in each item's V and μ for m followers. Returns what all children's bounds share."""
    means = guide.sums[0]
    prices = guide.sums[1]
    shared = 0.0
    for item in range(len(means)):
        means[item] = prices[item] = 0.0
    for other in items[:m]:
        shared -= guide.prices.of_follower[other, m]
        for item in range(len(means)):
            means[item] += guide.shares[other, item]
        for item in range(len(means)):
            prices[item] += guide.prices.of_pair[other, item]
    if not len(guide.table):
        for other in items[m:]:
            shared += guide.later_floors[m + 1, other] - guide.later_floors[m, other]
    return shared


@subroutine
def _cached_cost(guide: Guide, layer: _Layer, m: int, mean: float) -> float:
    bits = np.float64(mean).view(np.int64)
    entry = layer.costs[np.uint64((scrambled(wide(bits)) >> 40) & (len(layer.costs) - 1))]
    if entry[0] != mean:
        entry[0] = mean
        entry[1] = placement_cost(guide.thetas, m, mean)
    return entry[1]


@subroutine
def _list_children(
    guide: Guide, parent: Any, followers: Ints, m: int, cutoff: float, layer: _Layer
) -> int:
    """Fill in `children`, and return their number."""
    _list_items(followers, m, layer.items)
    shared = parent.bound + _sum_over(guide, layer.items, m)
    count = 0
    cells = guide.placement_floors[m]
    scale = cells_per_unit(m)
    for item in layer.items[m:]:
        if len(guide.table):
            rest = parent.paid + guide.table[followers[0] | (1 << wide(item))]
        else:
            rest = shared - guide.later_floors[m + 1, item] - guide.sums[1, item]
            rest += guide.level_terms[item, m]
        child = layer.children[count]
        least = floor_cost(cells, scale, guide.sums[0, item])
        child.rest = rest
        child.least = least
        child.item = item
        count += rest + least < cutoff
    return count


@subroutine
def _write_set(layer: _Layer, followers: Ints, item: int) -> int:
    """Write the set of the followers and `item` into the first free row, and return that row."""
    row = layer.used[0]
    for word in range(len(followers)):
        layer.members[row, word] = followers[word]
    layer.members[row, item // _BITS] |= 1 << (item % _BITS)
    return row


@kernel
def _expand(
    guide: Guide,
    parents: Any,
    members: Ints,
    first: int,
    end: int,
    m: int,
    cutoff: float,
    layer: _Layer,
) -> tuple[int, int]:
    """Add the children of the parents from `first` up to `end` to the layer.

    Returns the first parent not expanded, which is before `end` if the layer is full, and how many
    children were looked up.
    """
    priced = 0
    for at in range(first, end):
        if layer.used[0] + len(guide.shares) > len(layer.states):
            return at, priced
        parent = parents[at]
        followers = members[at]
        children = layer.children[: _list_children(guide, parent, followers, m, cutoff, layer)]
        priced += len(children)
        # Most of the time goes to waiting for memory, so all children's reads are started first.
        for child in children:
            child.slot = _first_slot(layer, _write_set(layer, followers, child.item))
            prefetch(layer.slots, child.slot)
        for child in children:
            prefetch(layer.members, layer.slots[child.slot])
            prefetch(layer.states, layer.slots[child.slot])
        for child in children:
            row = _write_set(layer, followers, child.item)
            slot = _slot_of(layer, row, child.slot)
            known = layer.slots[slot]
            if known >= 0 and layer.states[known].paid <= parent.paid + child.least:
                continue
            cost = _cached_cost(guide, layer, m, guide.sums[0, child.item])
            paid = parent.paid + cost
            bound = child.rest + cost
            if bound >= cutoff or (known >= 0 and layer.states[known].paid <= paid):
                continue
            if known < 0:
                known = layer.slots[slot] = row
                layer.used[0] += 1
            state = layer.states[known]
            state.paid = paid
            state.bound = bound
            state.parent = at
            state.item = child.item
    return end, priced
