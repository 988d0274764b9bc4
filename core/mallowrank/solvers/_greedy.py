"""Greedy orders on adjacency lists, in O(m log n)."""

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel, subroutine
from mallowrank.data._graph import Graph


def greedy_on_lists(graph: Graph, *, peel: bool = False) -> Ints:
    """Keep taking the item with the highest sum of margins over those left.

    With `peel`, an item that nothing left beats goes first, and one that beats none goes last
    (Eades, Lin and Smyth, 1993). Arcs that form no cycle are then all followed.
    """
    size = graph.size
    leaves = 1 << size.bit_length()
    order = np.empty(size, dtype=np.int32)
    arcs = np.zeros((size, 2), dtype=np.int32)
    graph = graph._replace(margins=graph.margins.astype(np.float64, copy=False))
    _fill(graph, peel, np.full(2 * leaves, -np.inf), arcs, order)
    return order


@subroutine
def _update(tree: Floats, node: int, value: float) -> None:
    """Set a leaf of the tree, and bring the nodes above it up to date.

    Each node of the tree holds the larger of its two children, and the leaves are the items.
    """
    while node and tree[node] != value:
        tree[node] = value
        value = max(value, tree[node ^ 1])
        node >>= 1


@kernel
def _fill(graph: Graph, peel: bool, tree: Floats, arcs: Ints, order: Ints) -> None:
    """Fill `order` greedily. `arcs` counts each item's wins and losses among those left."""
    starts, others, margins = graph
    leaves = len(tree) // 2
    front = 0
    back = len(order) - 1
    for item in range(len(order)):
        net = 0.0
        for at in range(starts[item], starts[item + 1]):
            net += margins[at]
            arcs[item, int(margins[at] < 0)] += margins[at] != 0
        is_end = peel and min(arcs[item, 0], arcs[item, 1]) == 0
        _update(tree, leaves + item, np.inf if is_end else net)
    while front <= back:
        node = 1
        while node < leaves:
            node = 2 * node + (tree[2 * node] < tree[node])
        item = node - leaves
        _update(tree, node, -np.inf)
        goes_last = peel and arcs[item, 0] == 0 and arcs[item, 1] > 0
        order[back if goes_last else front] = item
        front = front + (not goes_last)
        back = back - goes_last
        for at in range(starts[item], starts[item + 1]):
            other = others[at]
            if margins[at] != 0 and tree[leaves + other] > -np.inf:
                arcs[other, int(margins[at] > 0)] -= 1
                is_end = peel and min(arcs[other, 0], arcs[other, 1]) == 0
                _update(
                    tree, leaves + other, np.inf if is_end else tree[leaves + other] + margins[at]
                )
