"""SearchPi's tree and priority queue.

The children of one node form a family, and lie side by side. A node holds only its item and its V,
so its siblings are at hand when it is expanded, and equation 21 gives each child in one
subtraction. Siblings share the bound A and their cost rises with V, so the queue needs only the
next sibling of each family.
"""

from typing import Any, NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel, subroutine, wide
from mallowrank.model._level import placement_cost

MAX_NODES = 2**31 - 1
SOLVED, PAUSED, FULL, NODE_LIMIT = range(4)
NODES, FAMILIES, QUEUED, DEEPEST = range(4)

_FAMILY = np.dtype(
    [
        ("paid", "f8"),  # C of the parent node
        ("ahead", "f8"),  # A: covers the levels below the children, not their own
        ("first", "i4"),
        ("size", "i4"),
        ("parent_family", "i4"),
        ("parent_node", "i4"),
    ]
)
_ENTRY = np.dtype([("key", "f8"), ("family", "i4"), ("node", "i4")])


class Problem(NamedTuple):
    weights: Floats
    thetas: Floats  # For `placement_cost`.
    floors: Floats  # The bound on the last k levels that depends on k alone.
    largest: float  # Q_max for the column bound; infinity turns that bound off.


class Tree(NamedTuple):
    items: Ints
    means: Floats
    families: Any
    queue: Any
    counts: Ints


def plant(problem: Problem) -> Tree:
    """A tree whose root has been expanded."""
    size = len(problem.weights)
    tree = Tree(
        np.zeros(64 * size, dtype=np.int16),
        np.zeros(64 * size),
        np.zeros(128, dtype=_FAMILY),
        np.zeros(128, dtype=_ENTRY),
        np.zeros(4, dtype=np.int64),
    )
    tree.items[:size] = np.arange(size)
    tree.means[:size] = problem.weights.sum(axis=0)
    _open_root(problem, tree)
    return tree


def tree_bytes(tree: Tree) -> int:
    return sum(array.nbytes for array in tree)


def enlarge(tree: Tree, memory_limit: float) -> bool:
    """Grow the arrays in place; False if the memory limit leaves no useful room."""
    factor = min(1.5, 0.9 * memory_limit / tree_bytes(tree))
    if factor < 1.02:
        return False
    families_full = tree.counts[FAMILIES] == len(tree.families)
    full = (tree.families, tree.queue) if families_full else (tree.items, tree.means)
    for array in full:
        array.resize(int(len(array) * factor), refcheck=False)
    return True


def best_prefix(tree: Tree) -> Ints:
    return _prefix(tree, tree.queue["family"][0], tree.queue["node"][0])


def deepest_prefix(tree: Tree) -> Ints:
    """The cheapest of the deepest expanded nodes."""
    family = tree.families[tree.counts[DEEPEST]]
    return _prefix(tree, family["parent_family"], family["parent_node"])


def _prefix(tree: Tree, family: int, node: int) -> Ints:
    items = []
    while family >= 0:
        items.append(tree.items[node])
        family, node = tree.families[family][["parent_family", "parent_node"]].item()
    return np.array(items[::-1], dtype=np.int64)


@subroutine
def bound_ahead(problem: Problem, levels: int, least_mean: float) -> float:
    """A bound on the last `levels` levels, when the least V one level above is `least_mean`.

    Placing an item takes at most Q_max from any column sum, and a placement's cost rises with V.
    """
    total = problem.floors[levels]
    for m in range(levels, 0, -1):
        least_mean -= problem.largest
        if not least_mean > 0.0:
            break
        total += placement_cost(problem.thetas, m, least_mean)
    return total


@subroutine
def _precedes(key: float, family: int, other_key: float, other_family: int) -> bool:
    # Among equal keys the newest family goes first, which makes ties depth-first.
    return key < other_key or (key == other_key and family > other_family)


@subroutine
def _put(queue: Any, at: int, key: float, family: int, node: int) -> None:
    queue[at].key = key
    queue[at].family = family
    queue[at].node = node


@subroutine
def _push(tree: Tree, key: float, family: int, node: int) -> None:
    queue = tree.queue
    at = tree.counts[QUEUED]
    tree.counts[QUEUED] += 1
    while at > 0:
        above = queue[(at - 1) >> 1]
        if not _precedes(key, family, above.key, above.family):
            break
        _put(queue, at, above.key, above.family, above.node)
        at = (at - 1) >> 1
    _put(queue, at, key, family, node)


@subroutine
def _replace_top(tree: Tree, key: float, family: int, node: int) -> None:
    queue = tree.queue
    queued = tree.counts[QUEUED]
    at = 0
    while 2 * at + 1 < queued:
        child = 2 * at + 1
        left = queue[child]
        right = queue[min(child + 1, queued - 1)]
        child += _precedes(right.key, right.family, left.key, left.family)
        below = queue[child]
        if not _precedes(below.key, below.family, key, family):
            break
        _put(queue, at, below.key, below.family, below.node)
        at = child
    _put(queue, at, key, family, node)


@subroutine
def _next_sibling(tree: Tree, family: Any, node: int, mean: float) -> int:
    """The member after (mean, node) in the order of (V, index); −1 if there is none."""
    found = -1
    least = np.inf
    for sibling in range(family.first, family.first + family.size):
        other = tree.means[sibling]
        if (other < least) & ((other > mean) | ((other == mean) & (sibling > node))):
            found = sibling
            least = other
    return found


@subroutine
def _paid_at(problem: Problem, tree: Tree, family: Any, node: int) -> float:
    return family.paid + placement_cost(problem.thetas, family.size - 1, tree.means[node])


@subroutine
def _open_family(
    problem: Problem, tree: Tree, size: int, paid: float, parent_family: int, parent_node: int
) -> None:
    """Make a family of the `size` nodes just written, and queue its best member."""
    index = tree.counts[FAMILIES]
    family = tree.families[index]
    family.paid = paid
    family.first = tree.counts[NODES]
    family.size = size
    family.parent_family = parent_family
    family.parent_node = parent_node
    tree.counts[FAMILIES] += 1
    tree.counts[NODES] += size
    best = _next_sibling(tree, family, parent_node, -np.inf)
    family.ahead = bound_ahead(problem, size - 2, tree.means[best])
    _push(tree, _paid_at(problem, tree, family, best) + family.ahead, index, best)
    deepest = tree.families[tree.counts[DEEPEST]]
    if size < deepest.size or (size == deepest.size and paid < deepest.paid):
        tree.counts[DEEPEST] = index


@kernel
def _open_root(problem: Problem, tree: Tree) -> None:
    none = wide(-1)
    _open_family(problem, tree, len(problem.weights), 0.0, none, none)


@subroutine
def _expand_top(problem: Problem, tree: Tree) -> None:
    index = wide(tree.queue[0].family)
    node = wide(tree.queue[0].node)
    family = tree.families[index]
    sibling = _next_sibling(tree, family, node, tree.means[node])
    if sibling >= 0:
        _replace_top(tree, _paid_at(problem, tree, family, sibling) + family.ahead, index, sibling)
    else:
        tree.counts[QUEUED] -= 1
        last = tree.queue[tree.counts[QUEUED]]
        _replace_top(tree, last.key, wide(last.family), wide(last.node))
    placed = problem.weights[tree.items[node]]
    child = tree.counts[NODES]
    for uncle in range(family.first, family.first + family.size):
        if uncle != node:
            item = tree.items[child] = tree.items[uncle]
            tree.means[child] = max(tree.means[uncle] - placed[item], 0.0)
            child += 1
    _open_family(problem, tree, family.size - 1, _paid_at(problem, tree, family, node), index, node)


@kernel
def grow(problem: Problem, tree: Tree, node_limit: int, step_limit: int) -> tuple[int, int]:
    """Expand nodes until the best one is complete or a limit is met. Returns why, and the steps."""
    steps = 0
    while steps < step_limit:
        size = tree.families[tree.queue[0].family].size
        if size == 2:  # The last item is forced, and free.
            return SOLVED, steps
        created = tree.counts[NODES] + size - 1
        if created > node_limit:
            return NODE_LIMIT, steps
        if created > len(tree.items) or tree.counts[FAMILIES] == len(tree.families):
            return FULL, steps
        _expand_top(problem, tree)
        steps += 300 + 10 * size
    return PAUSED, steps
