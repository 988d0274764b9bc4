"""Short paths of forward arcs, found in sets of items that are held as bits."""

from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Ints
from mallowrank.compiled._bits import lowest_bit
from mallowrank.compiled._kernel import subroutine, wide
from mallowrank.compiled._random import below
from mallowrank.solvers.kemeny.dense.packing._cycles import MOST_ITEMS

OUT, IN = range(2)
NONE = -1
_ONE = np.uint64(1)
_STEPS_PER_SET = 12  # Besides one for each word.


class Search(NamedTuple):
    free: Ints  # By direction and item: the other ends of its forward arcs that have weight left.
    layers: Ints  # The items that one, two and three arcs reach from the head.
    path: Ints  # The last one found, from the head to the tail.
    stream: Ints
    steps: Ints


def words_for(size: int) -> int:
    return (size + 63) // 64


def new_search(size: int, stream: Ints) -> Search:
    """Make a search in which no arc is free yet."""
    return Search(
        np.zeros((2, size, words_for(size)), dtype=np.uint64),
        np.zeros((MOST_ITEMS - 2, words_for(size)), dtype=np.uint64),
        np.zeros(MOST_ITEMS, dtype=np.int64),
        stream,
        np.zeros(1, dtype=np.int64),
    )


@subroutine
def mark(sets: Ints, first: int, second: int, is_member: bool) -> None:
    """Put an arc into the sets of both directions, or take it out."""
    for direction in range(2):
        item, other = (first, second) if direction == OUT else (second, first)
        bit = _ONE << np.uint64(other & 63)
        word = sets[direction, item, other >> 6]
        sets[direction, item, other >> 6] = word | bit if is_member else word & ~bit


@subroutine
def in_both(search: Search, one: Ints, other: Ints, low: int, high: int) -> int:
    """A random member of two sets, or NONE. Only the words from `low` to `high` are read."""
    first = low >> 6
    count = (high >> 6) + 1 - first
    search.steps[0] += _STEPS_PER_SET + count
    anywhere = np.uint64(0)
    for at in range(np.uint64(first), np.uint64(first + max(count, 0))):
        anywhere |= one[at] & other[at]
    if not anywhere:
        return NONE
    start = below(search.stream, 64 * count)
    word = start >> 6
    while not one[first + word] & other[first + word]:
        word = word + 1 if word + 1 < count else 0
    shared = one[first + word] & other[first + word]
    from_start = shared >> np.uint64(start & 63) << np.uint64(start & 63)
    return 64 * (first + word) + lowest_bit(from_start if from_start else shared)


@subroutine
def find_path(search: Search, head: int, tail: int, most_arcs: int) -> int:
    """Find a path of free arcs from the head to the tail, breadth-first.

    Returns the number of items in `path`, which is 0 for none.
    """
    free = search.free
    layers = search.layers
    path = search.path
    words = range(np.uint64(head >> 6), np.uint64((tail >> 6) + 1))
    for at in words:
        layers[0, at] = free[OUT, head, at]
    for depth in range(most_arcs - 1):
        if depth:
            _next_layer(search, depth, head, tail)
        item = in_both(search, layers[depth], free[IN, tail], head, tail)
        if item != NONE:
            path[0] = head
            path[depth + 1] = item
            path[depth + 2] = tail
            for back in range(depth, 0, -1):
                later = path[back + 1]
                path[back] = in_both(search, layers[back - 1], free[IN, later], head, later)
            return depth + 3
    return 0


@subroutine
def _next_layer(search: Search, depth: int, head: int, tail: int) -> None:
    layer = search.layers[depth]
    end = (tail >> 6) + 1
    for word in range(head >> 6, end):
        layer[word] = 0
    for word in range(head >> 6, end):
        members = search.layers[depth - 1, word]
        while members:
            reached = search.free[OUT, 64 * word + lowest_bit(members)]
            members &= members - _ONE
            for at in range(np.uint64(word), np.uint64(end)):
                layer[at] |= reached[at]
            search.steps[0] += _STEPS_PER_SET + wide(end - word)
