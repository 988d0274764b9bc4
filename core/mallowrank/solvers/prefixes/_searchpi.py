"""SearchPi: best-first search over prefixes of the centre (Table 1 of the paper)."""

from dataclasses import replace

import numpy as np

from mallowrank.base._errors import check_choice
from mallowrank.base._types import Floats, Ints
from mallowrank.data._weights import DenseWeights, level_costs
from mallowrank.model._level import later_counts, placement_thetas, solve_levels
from mallowrank.solvers._budget import Budget
from mallowrank.solvers._guard import TOLERANCE, guarded
from mallowrank.solvers._heuristics import greedy_among, greedy_order
from mallowrank.solvers._task import Recorder, Solution, Task
from mallowrank.solvers.prefixes import _nodes as tree

BOUNDS = ("zero", "column", "sorted")
BF_CSS_NODES = 1_000_000
_PREPARATION_STEPS = 30  # For each entry of the matrix.


def searchpi(task: Task, *, bound: str = "sorted") -> Solution:
    """The exact search. At a limit it gives the better of `bf_css` and `css`."""
    return best_first(
        task.weights.dense("SearchPi"),
        np.ones(task.weights.size - 1),
        bound,
        task.budget,
        task.recorder,
    )


def bf_css(task: Task, *, bound: str = "sorted") -> Solution:
    """SearchPi up to a limit, then `css` from the deepest prefix reached (section 7)."""
    if task.budget.node_limit is None and not task.budget.is_limited:
        task.budget.node_limit = BF_CSS_NODES
    return _search(
        task.weights.dense("SearchPi"),
        np.ones(task.weights.size - 1),
        bound,
        task.budget,
        task.recorder,
    )


def best_first(
    weights: Floats,
    thetas: Floats | None,
    bound: str,
    budget: Budget,
    recorder: Recorder | None = None,
) -> Solution:
    """Minimize Σ θ_j V_j, or Σ g(V_j) where `thetas` is None and `weights` is Q."""
    solution = _search(weights, thetas, bound, budget, recorder)
    if solution.proved:
        return solution
    greedy = greedy_order(weights)
    if path_cost(weights, thetas, greedy) < path_cost(weights, thetas, solution.order):
        return replace(solution, order=greedy)
    return solution


def path_cost(weights: Floats, thetas: Floats | None, order: Ints) -> float:
    means = level_costs(weights, order)[:-1]
    if thetas is None:
        return float(solve_levels(later_counts(len(order)), means)[1].sum())
    return float(thetas @ means)


def search_problem(weights: Floats, thetas: Floats | None, bound: str) -> tree.Problem:
    check_choice("bound", bound, BOUNDS)
    size = len(weights)
    floors = sorted_floors(weights, thetas) if bound == "sorted" else np.zeros(size)
    largest = float(weights.max()) if bound == "column" else np.inf
    return tree.Problem(weights, placement_thetas(size, thetas), floors, largest)


def sorted_floors(weights: Floats, thetas: Floats | None) -> Floats:
    """For each k, a bound on the last k levels from the smallest entries of Q (equation 20).

    Those levels pay for k(k + 1)/2 distinct pairs, m of them at the level with m later items.
    """
    size = len(weights)
    lesser = np.minimum(weights, weights.T)[np.tri(size, k=-1, dtype=bool)]
    smallest = np.append(0.0, np.cumsum(np.sort(lesser)))
    ms = np.arange(size)
    if thetas is None:
        return np.cumsum(solve_levels(ms.astype(np.float64), smallest[ms])[1])
    by_m = thetas[::-1]
    if (by_m == by_m[:1]).all():
        return by_m.max(initial=0.0) * smallest[ms * (ms + 1) // 2]
    floors = np.zeros(size)
    for levels in range(1, size):
        # The cheapest assignment gives the smallest entries to the largest θ.
        by_theta = np.argsort(-by_m[:levels])
        shares = np.diff(smallest[np.cumsum(by_theta + 1)], prepend=0.0)
        floors[levels] = by_m[by_theta] @ shares
    return floors


def _search(
    weights: Floats, thetas: Floats | None, bound: str, budget: Budget, recorder: Recorder | None
) -> Solution:
    """Run SearchPi, and allow for its rounding error.

    The tree finds each V by subtraction, so weights far above the optimum would drown it. No good
    order contradicts such weights, so the search is repeated with them cut down.
    """
    budget.check_preparation(len(weights) ** 2 * _PREPARATION_STEPS, "SearchPi")
    if thetas is None or not thetas.any():
        return _grow_tree(weights, thetas, bound, budget)
    cut = weights
    while True:
        solution = _grow_tree(cut, thetas, bound, budget, recorder)
        cost = path_cost(cut, thetas, solution.order)
        error = _rounding_error(cut) * float(thetas.max())
        ceiling = 2 * cost / thetas.min() if thetas.all() else np.inf
        if not solution.proved or error <= TOLERANCE * cost or not 0 < ceiling < cut.max() / 2:
            break
        cut = np.minimum(cut, ceiling)
    if error > TOLERANCE * cost:
        solution = replace(solution, lower_bound=max(solution.lower_bound - error, 0.0))
    return guarded(DenseWeights(weights), solution) if (thetas == thetas[0]).all() else solution


def _rounding_error(weights: Floats) -> float:
    """The largest rounding error in the cost of a node, at θ = 1."""
    return len(weights) * 2.0**-52 * float(weights.sum())


def _finished_greedily(weights: Floats, prefix: Ints) -> Ints:
    rest = greedy_among(weights, np.setdiff1d(np.arange(len(weights)), prefix))
    return np.concatenate([prefix, rest])


def _grow_tree(
    weights: Floats,
    thetas: Floats | None,
    bound: str,
    budget: Budget,
    recorder: Recorder | None = None,
) -> Solution:
    size = len(weights)
    problem = search_problem(weights, thetas, bound)
    if size == 1:
        return Solution(np.zeros(1, dtype=np.int64), proved=True, nodes_expanded=0, nodes_created=0)
    nodes = tree.plant(problem)
    node_limit = min(budget.node_limit or tree.MAX_NODES, tree.MAX_NODES)

    def answer_so_far() -> tuple[Ints, float]:
        order = _finished_greedily(weights, tree.deepest_prefix(nodes))
        return order, float(nodes.queue["key"][0]) - _rounding_error(weights)

    stopped = None
    while not (stopped := budget.stopped):
        reason, steps = tree.grow(problem, nodes, node_limit, budget.slice())
        budget.steps += steps
        if reason == tree.SOLVED:
            break
        if reason == tree.NODE_LIMIT:
            stopped = "node_limit"
            break
        if reason == tree.FULL and not tree.enlarge(nodes, budget.memory_limit):
            stopped = "memory_limit"
            break
        if recorder:
            recorder.offer(answer_so_far)
    prefix = tree.deepest_prefix(nodes) if stopped else tree.best_prefix(nodes)
    return Solution(
        _finished_greedily(weights, prefix),
        lower_bound=float(nodes.queue["key"][0]),
        proved=not stopped,
        stopped=stopped,
        nodes_expanded=int(nodes.counts[tree.FAMILIES]),
        nodes_created=int(nodes.counts[tree.NODES]),
    )
