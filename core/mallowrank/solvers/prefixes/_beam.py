"""Beam search over the subset lattice."""

from typing import NamedTuple

import numpy as np

from mallowrank.base._errors import check_count
from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel
from mallowrank.data._limits import check_dense
from mallowrank.data._weights import completed
from mallowrank.model._level import placement_cost, placement_thetas
from mallowrank.solvers._budget import Budget
from mallowrank.solvers._heuristics import greedy_among
from mallowrank.solvers._task import Recorder, Solution, Task

_BYTES_PER_CELL = 64
_PREPARATION_STEPS = 30  # For each entry of the matrix.


class _Beam(NamedTuple):
    paid: Floats
    means: Floats  # For each prefix, the V that each item would have next; ∞ once placed.
    keys: Ints  # A hash of the set placed.


def beam(task: Task, *, width: int = 100) -> Solution:
    """Keep the `width` cheapest prefixes of each length. Width 1 is `css`."""
    check_dense(task.weights.size, "beam search")
    task.budget.check_preparation(_PREPARATION_STEPS * task.weights.size**2, "beam search")
    thetas = np.ones(task.weights.size - 1)
    return beam_search(
        completed(task.weights.dense("beam search")),
        thetas,
        check_count("width", width),
        task.budget,
        task.recorder,
    )


def beam_search(
    shares: Floats,
    thetas: Floats | None,
    width: int,
    budget: Budget,
    recorder: Recorder | None = None,
) -> Solution:
    """Find an order by keeping the `width` cheapest prefixes of each length.

    Of prefixes over one set only the cheapest is kept. At a limit, the best ends greedily.
    """
    size = len(shares)
    width = max(1, int(min(width, budget.memory_limit / (_BYTES_PER_CELL * size))))
    item_keys = np.random.default_rng(0).integers(2**63, size=size)
    rates = placement_thetas(size, thetas)
    current = _Beam(np.zeros(1), shares.sum(axis=0)[None, :], np.zeros(1, dtype=np.int64))
    history: list[tuple[Ints, Ints]] = []

    def best_order() -> Ints:
        prefix = []
        member = 0
        for parents, items in reversed(history):
            prefix.append(items[member])
            member = parents[member]
        rest = greedy_among(shares, np.flatnonzero(np.isfinite(current.means[0])))
        return np.array([*reversed(prefix), *rest], dtype=np.int64)

    expanded = created = 0
    stopped = None
    for later in range(size - 1, 0, -1):
        if stopped := budget.stopped:
            break
        costs = np.empty_like(current.means)
        _child_costs(current, rates, later, costs)
        parents, items = _cheapest_sets(costs, current.keys, item_keys, width)
        means = np.maximum(current.means[parents] - shares[items], 0.0)
        means[np.arange(len(items)), items] = np.inf
        expanded += len(costs)
        created += len(costs) * (later + 1)
        budget.steps += 20 * costs.size
        current = _Beam(costs[parents, items], means, current.keys[parents] ^ item_keys[items])
        history.append((parents, items))
        if recorder:
            recorder.offer(lambda: (best_order(), 0.0))
    return Solution(best_order(), stopped=stopped, nodes_expanded=expanded, nodes_created=created)


def _cheapest_sets(costs: Floats, keys: Ints, item_keys: Ints, width: int) -> tuple[Ints, Ints]:
    """The parents and items of the cheapest children over distinct sets, cheapest first."""
    flat = costs.ravel()
    wanted = 4 * width
    while True:
        cut = np.partition(flat, wanted)[wanted] if wanted < len(flat) else np.inf
        children = np.flatnonzero((flat <= cut) & np.isfinite(flat))
        parents, items = np.divmod(
            children[np.argsort(flat[children], kind="stable")], len(costs.T)
        )
        firsts = np.unique(keys[parents] ^ item_keys[items], return_index=True)[1]
        if len(firsts) >= width or cut == np.inf:
            kept = np.sort(firsts)[:width]
            return parents[kept], items[kept]
        wanted *= 4


@kernel
def _child_costs(current: _Beam, thetas: Floats, later: int, costs: Floats) -> None:
    for member in range(len(costs)):
        for item in range(costs.shape[1]):
            mean = current.means[member, item]
            paid = mean if mean == np.inf else placement_cost(thetas, later, mean)
            costs[member, item] = current.paid[member] + paid
