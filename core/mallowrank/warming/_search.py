"""Loading the kernels that only hard instances reach, so that no timed run pays for them."""

from importlib import import_module

import numpy as np

from mallowrank.base._types import Floats
from mallowrank.compiled._kernel import CAN_COMPILE, never_interpret
from mallowrank.data._graph import Graph
from mallowrank.data._weights import DenseWeights
from mallowrank.solvers._budget import Budget
from mallowrank.solvers._task import Task
from mallowrank.solvers.kemeny._solve import exact, local_search
from mallowrank.solvers.kemeny.dense._widening import widenings_due
from mallowrank.solvers.kemeny.dense.packing import DensePacking
from mallowrank.solvers.kemeny.sparse._coarsening import coarse_to_fine
from mallowrank.solvers.kemeny.sparse._cycle_packing import CyclePacking
from mallowrank.solvers.kemeny.sparse._cycle_searcher import Arcs, CycleSearcher
from mallowrank.solvers.local import MatrixAnnealer, neighborhood_of


def warm_up_search(proofs: bool, sparse: bool = False) -> None:
    if not CAN_COMPILE:  # There is nothing to load, and plain Python would take minutes.
        return
    never_interpret()
    rng = np.random.default_rng(0)
    instances: list[Floats] = [rng.random((6, 6)), rng.random((45, 45))]
    if sparse:
        instances.append(1.0 * (rng.random((150, 150)) < 0.03))
    for weights in instances:
        task = Task(DenseWeights(weights * (1.0 - np.eye(len(weights)))), Budget(work_limit=60))
        (exact if proofs else local_search)(task)
    _warm_up_large(rng, proofs, sparse)


def _warm_up_large(rng: np.random.Generator, proofs: bool, sparse: bool) -> None:
    """Load the kernels that only large subproblems use.

    It calls them on a small graph, since a large one would take long even when all is compiled.
    """
    upper = np.triu(rng.integers(-3, 4, (20, 20)), 1)
    graph = Graph.of_matrix(upper - upper.T)
    matrix = graph.matrix()
    order = np.arange(20, dtype=np.int32)
    budget = Budget()
    annealer = MatrixAnnealer(neighborhood_of(matrix), rng, budget)
    while not annealer.runs:
        annealer.advance(order, budget.slice())
    if proofs:
        cycles = DensePacking(graph, order, 1000)
        while not cycles.is_done:
            cycles.advance(budget.slice())
        widenings_due(0, 0)
    if sparse:
        import_module("scipy.cluster.hierarchy")  # It finds the twins in partial lists.
        arcs = Arcs(graph)
        packing = CyclePacking(arcs.tails, arcs.heads, arcs.weights.astype(np.int64), order)
        packing.advance(1)
        CycleSearcher(arcs, order, 0.0, budget.memory_limit, rng).start_from(packing)
        path = np.eye(200, k=1, dtype=np.int64)
        coarse_to_fine(Graph.of_matrix(path - path.T), rng, budget)
