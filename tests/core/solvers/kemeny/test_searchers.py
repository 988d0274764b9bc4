"""Each searcher by itself, from a bad order and with no improver to hide a lost optimum."""

from itertools import permutations

import numpy as np
import pytest

from mallowrank.compiled._kernel import kernel
from mallowrank.compiled._random import new_stream
from mallowrank.data._graph import Graph
from mallowrank.solvers import _budget
from mallowrank.solvers.kemeny._tree import Tree, searchers_for
from mallowrank.solvers.kemeny.dense import _pair_searcher, _relaxation
from mallowrank.solvers.kemeny.dense.lanes import _lane_driver, _lane_relaxation
from mallowrank.solvers.kemeny.sparse import _cycle_searcher
from mallowrank.solvers.kemeny.sparse._contraction import Contraction
from oracles import cost, instances, subset_costs


def whole_instances(count, smallest, largest, seed):
    for weights in instances(count, smallest, largest, seed):
        weights = np.rint(weights * 10) % 1000
        yield (weights - weights.T).astype(np.int64)


def tournaments(rng, count, n):
    """Their relaxation is often fractional."""
    for _ in range(count):
        upper = np.triu(rng.choice([-1, 1], (n, n)) * rng.integers(50, 60, (n, n)), 1)
        yield upper - upper.T


def uneven_tournaments(rng, count, n):
    """Some margins are far too fine for the lanes, and some far too large."""
    for margins in tournaments(rng, count, n):
        scales = np.triu(rng.choice([1, 10**6, 10**11], (n, n), p=[0.05, 0.93, 0.02]), 1)
        yield margins * (scales + scales.T)


def search(margins, recruit, rng, threads=1, slice_work=0.02):
    """Checks the bound after every slice. Returns the searchers."""
    against = np.maximum(margins, 0)
    least, order = subset_costs(against)[-1], rng.permutation(len(margins)).astype(np.int32)
    start, searchers = order, []

    def enlist():
        searchers.append(recruit(start))
        return searchers[-1]

    enlist().take(searchers[0].root())
    tree = Tree(searchers[0], enlist, searchers_for(threads))
    while tree.lower_bound < np.inf:
        budget = _budget.Budget(work_limit=slice_work, threads=threads)
        found = tree.advance(order, cost(against, order), budget)
        budget.end_threads()
        order = min([order, *found], key=lambda order: cost(against, order))
        assert min(tree.lower_bound, cost(against, order)) <= least
    assert cost(against, order) == least
    assert tree.closed_share == pytest.approx(1)
    return searchers


@pytest.fixture(params=[1, 3], ids=["one thread", "three threads"])
def threads(request, monkeypatch):
    monkeypatch.setattr(_budget, "STEPS_BEFORE_THREADS", 0)
    return request.param


def by_pairs(margins, memory, rng):
    return lambda order: _pair_searcher.PairSearcher(margins, order, memory, new_stream(rng))


@pytest.mark.slow
@pytest.mark.parametrize("memory", [2**31, 4000], ids=["warm starts", "starved of triangles"])
def test_branching_on_pairs(memory, threads, monkeypatch):
    """With room for few triangles the bound is weak, so branching and fixing do the work."""
    monkeypatch.setattr(_pair_searcher, "_NODES_BETWEEN_REVIEWS", 3)
    monkeypatch.setattr(_pair_searcher, "_HOPELESS_SHARE", 0.1)
    monkeypatch.setattr(_pair_searcher, "widenings_due", lambda *_: 2)
    rng, branched, shared = np.random.default_rng(2), 0, 0
    for margins in whole_instances(250 // threads, 9, 13, seed=2):
        first, *others = search(margins, by_pairs(margins, memory, rng), rng, threads)
        branched += first.tally[0] > 0
        shared += any(other.tally[2] for other in others)
    assert branched > (100 // threads if memory < 2**31 else 0)
    assert shared > 20 or threads == 1 or memory == 2**31


@pytest.mark.slow
def test_lanes(threads, monkeypatch):
    """The depth-first search is starved, so it branches, and the lanes get its open nodes."""
    monkeypatch.setattr(_pair_searcher, "_NODES_BEFORE_LANES", 1)
    monkeypatch.setattr(_pair_searcher, "_SPARE_NODES", 1)
    monkeypatch.setattr(_pair_searcher, "bytes_with_lanes", lambda _: 0)
    rng, closed, expanded = np.random.default_rng(3), 0, 0
    for margins in [*tournaments(rng, 30, 15), *whole_instances(30, 12, 14, seed=3)]:
        for searcher in search(margins, by_pairs(margins, 4000, rng), rng, threads, 0.005):
            if searcher._lanes:
                closed += searcher._lanes.state["closed"]
                expanded += searcher._lanes.state["expanded"]
    assert closed > 1
    assert expanded > 0


@kernel
def bound_lanes(lanes, multipliers):
    for number in range(len(multipliers)):
        _lane_relaxation.add_triangle(lanes, number)
        for lane in range(multipliers.shape[1]):
            lanes.y[number, lane] = multipliers[number, lane]
    _lane_relaxation.bound(lanes)


@pytest.mark.slow
def test_any_multipliers_in_the_lanes_give_a_bound():
    """Up to the ends of 16 bits, with costs that the lanes' unit cannot resolve or hold."""
    rng, n = np.random.default_rng(7), 6
    orders = np.array(list(permutations(range(n))))
    first, second = np.triu_indices(n, 1)
    kept = orders.argsort()[:, first] < orders.argsort()[:, second]
    for _ in range(100):
        upper = np.triu(rng.integers(-3, 4, (n, n)) * 10 ** rng.integers(0, 13, (n, n)), 1)
        lp = _relaxation.new_relaxation(upper - upper.T, 0, new_stream(rng))
        lanes = _lane_relaxation.new_lane_relaxation(lp, 10 ** rng.uniform(-3, 10))
        signs = np.where(kept[rng.integers(len(kept), size=16)], 1, -1).T
        lanes.pin[:] = signs * _lane_relaxation.PINNED * (rng.random(signs.shape) < rng.random(16))
        sizes = rng.choice([0, 1, 100, 10**6], 16)
        y = (rng.normal(size=lanes.y.shape) * sizes).clip(-(2**15), 2**15 - 1).astype(np.int16)
        costs = np.where(kept, np.maximum(lp.cost, 0), np.maximum(-lp.cost, 0)).sum(axis=1)
        bound_lanes(lanes, y)
        for pins, bound in zip(lanes.pin.T, lanes.totals[_lane_relaxation.DUAL], strict=True):
            is_allowed = ((pins == 0) | (kept == (pins > 0))).all(axis=1)
            assert bound <= costs[is_allowed].min()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stored", "warm"), [(1024, 512), (1024, 4), (68, 512)], ids=["roomy", "cold", "overflowing"]
)
def test_lanes_find_what_depth_first_search_finds(stored, warm, monkeypatch):
    """Too large for brute force, but here the lanes do most of the branching."""
    monkeypatch.setattr(_lane_driver, "_STORED_NODES", stored)
    monkeypatch.setattr(_lane_driver, "_WARM_STARTS", warm)
    rng, expanded = np.random.default_rng(6), 0
    for margins in [*tournaments(rng, 8, 31), *uneven_tournaments(rng, 4, 31)]:
        costs = []
        for nodes_before_lanes in (1, np.inf):
            monkeypatch.setattr(_pair_searcher, "_NODES_BEFORE_LANES", nodes_before_lanes)
            searcher = by_pairs(margins, 2**31, rng)(np.arange(31))
            searcher.take(searcher.root())
            while searcher.lower_bound < np.inf:
                searcher.advance(searcher.order, 2**60, 200_000)
            costs.append(cost(np.maximum(margins, 0), searcher.order))
            assert searcher.tally[2] == pytest.approx(1)
            expanded += searcher._lanes.state["expanded"] if searcher._lanes else 0
        assert costs[0] == costs[1]
    assert expanded > 300


@pytest.mark.slow
@pytest.mark.parametrize("memory", [2**31, 7000], ids=["all cycles", "starved of cycles"])
def test_branching_on_arcs(memory, threads):
    rng, branched = np.random.default_rng(4), 0
    sizes = (12, 14) if memory == 2**31 else (5, 7)
    for margins in whole_instances(60, *sizes, seed=4):
        if subset_costs(np.maximum(margins, 0))[-1]:
            arcs = _cycle_searcher.Arcs(Graph.of_matrix(margins))

            def recruit(order, arcs=arcs):
                searcher = _cycle_searcher.CycleSearcher(arcs, order, 0.0, 2**31, rng)
                if memory < 2**31:
                    searcher._lp = searcher._lp._replace(rows=searcher._lp.rows[:2])
                return searcher

            branched += search(margins, recruit, rng, threads, 0.5)[0].tally[0] > 0
    assert branched > (10 if memory < 2**31 else -1)


def test_contraction_keeps_the_optimum_and_shifts_all_costs_alike():
    rng, shrunk = np.random.default_rng(5), 0
    for _ in range(400):
        n = rng.integers(3, 12)
        weights = rng.integers(1, rng.choice([2, 4, 30]), (n, n)) * (rng.random((n, n)) < 1.2 / n)
        weights += np.roll(np.diag(rng.integers(1, 9, n)), 1, axis=1)
        graph = Graph.of_matrix(weights - weights.T)
        contraction = Contraction(graph, _budget.Budget())
        small = contraction.graph
        orders = [rng.permutation(small.size) for _ in range(4)]
        (shift,) = {graph.cost(contraction.expand(order)) - small.cost(order) for order in orders}
        before, after = (subset_costs(np.maximum(g.matrix(), 0))[-1] for g in (graph, small))
        assert before == after + shift
        shrunk += small.size < n
    assert shrunk > 300
