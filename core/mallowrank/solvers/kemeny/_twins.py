"""Good orders for long partial lists, whose items have near twins.

Neighbours in one list have almost the same margins against all other items. Moving just one of them
through another list gains nothing, so single moves stay in the interleaving of the lists that they
start from. Here the items are clustered by their margins, by Ward's method, and the clusters are
ordered as if each were one item. They are then split again and again, with a descent after each
step. Another random clustering leads to another order.
"""

import numpy as np

from mallowrank.base._blas import one_blas_thread
from mallowrank.base._types import Floats, Ints
from mallowrank.data._graph import Graph
from mallowrank.data._weights import DenseWeights, ranks_of
from mallowrank.solvers._budget import STEPS_PER_WORK, Budget
from mallowrank.solvers._task import Task
from mallowrank.solvers.local import neighborhood_of, settle

_FEWEST_ITEMS = 600
_MOST_ITEMS = 4000  # The clustering cannot be interrupted.
_MOST_DENSITY = 0.75  # Where nearly all pairs have a margin, single moves do as well.
_MOST_TWIN_DISTANCE = 0.1  # The squared distance to the nearest item, as a share of the usual one.
_SAMPLED_ITEMS = 100
_DIRECTIONS = 64  # The rows of margins are projected on so many random ones.
_FIRST_GROUPS = 400
_WORK_FOR_GROUPS = 300
_LAST_SHARE = 0.7  # From so many groups for each item, it goes on to the single items.
_STEPS_PER_CELL = 35
_BYTES_PER_CELL = 24


def twins_steps(size: int) -> int:
    return _STEPS_PER_CELL * size**2 + _WORK_FOR_GROUPS * STEPS_PER_WORK


def has_twins(graph: Graph, memory: float) -> bool:
    """Whether most items have a near twin, on partial data of a size that suits the method."""
    size = graph.size
    fits = _FEWEST_ITEMS <= size <= _MOST_ITEMS and _BYTES_PER_CELL * size**2 < memory
    if not fits or len(graph.others) > _MOST_DENSITY * size**2:
        return False
    points = _projected(graph.matrix(np.float32), np.random.default_rng(0))
    sample = points[:: size // _SAMPLED_ITEMS]
    distances = np.sort([np.square(points - point).sum(axis=1) for point in sample])
    return bool(np.median(distances[:, 1]) < _MOST_TWIN_DISTANCE * np.median(distances))


def order_by_twins(margins: Ints, rng: np.random.Generator, budget: Budget) -> Ints | None:
    """The order from one random clustering, or None if a limit comes first."""
    from scipy.cluster.hierarchy import linkage  # Slow to import.

    size = len(margins)
    merges = linkage(_projected(margins, rng), "ward")
    budget.steps += _STEPS_PER_CELL * size**2
    if budget.stopped:
        return None
    count = _FIRST_GROUPS
    groups = _groups(merges, count)
    order = _solved(_merged(margins, groups), budget)
    while count < size:
        places = ranks_of(order)[groups]
        count = 2 * count if 2 * count < _LAST_SHARE * size else size
        groups = _groups(merges, count)
        merged = margins if count == size else _merged(margins, groups)
        parents_places = np.empty(count, dtype=np.int64)
        parents_places[groups] = places
        leads = merged.sum(axis=1) / np.bincount(groups)
        order = np.lexsort((-leads, parents_places)).astype(np.int32)
        settle(neighborhood_of(merged), order, budget)
    return order


def _projected(margins: Ints | Floats, rng: np.random.Generator) -> Floats:
    """A point for each item. Their distances are about those between the rows of margins."""
    directions = rng.standard_normal((len(margins), _DIRECTIONS), dtype=np.float32)
    with one_blas_thread():
        return margins.astype(np.float32, copy=False) @ directions


def _groups(merges: Floats, count: int) -> Ints:
    """Each item's group, from 0, when the merging stops at so many."""
    size = len(merges) + 1
    children = merges[:, :2].astype(int)
    roots = np.arange(2 * size - count)
    for cluster in reversed(range(size, len(roots))):
        roots[children[cluster - size]] = roots[cluster]
    return np.unique(roots[:size], return_inverse=True)[1]


def _merged(margins: Ints, groups: Ints) -> Ints:
    """The margins between groups, each of which is the sum of their members' margins."""
    from scipy.sparse import csr_array  # Slow to import.

    items = np.arange(len(groups))
    members = csr_array((np.ones_like(items), (groups, items)))
    return np.ascontiguousarray(members @ margins @ members.T)


def _solved(margins: Ints, budget: Budget) -> Ints:
    """The order that the whole solver finds with a little work. It needs no proof."""
    from mallowrank.solvers.kemeny._solve import exact  # That module leads to this one.

    with budget.leading():
        own = budget.own_clock(_WORK_FOR_GROUPS)
    solution = exact(Task(DenseWeights(margins.clip(0).astype(np.float64)), own))
    budget.steps += own.steps
    return solution.order
