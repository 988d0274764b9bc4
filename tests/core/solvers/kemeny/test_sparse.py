import subprocess
import sys
import threading
import tracemalloc

import igraph
import numpy as np
import pytest
from scipy.sparse import csr_array

import mallowrank as mr
from mallowrank.solvers import _budget
from mallowrank.solvers.kemeny import _component, _subproblem
from oracles import answers, instances, optimal_orders, random_q

SPARSE_METHODS = ("exact", "local_search", "css", "css_scc", "fv", "fv_neighbors", "acn")


def games(n, count, seed=0, upsets=0.1):
    """Item i is better than item i + 1."""
    rng = np.random.default_rng(seed)
    first = rng.integers(n, size=count)
    pairs = np.sort([first, (first + rng.integers(1, n, size=count)) % n], axis=0)
    return np.where(rng.random(count) < upsets, pairs[::-1], pairs)


@pytest.mark.parametrize("method", SPARSE_METHODS[:-1])
def test_storage_changes_no_result(method):
    for weights in instances(140, 1, 16, seed=6):
        weights = np.rint(np.minimum(weights * 10, 1000))
        dense, sparse = (
            mr.consensus(mr.Pairwise(w), method) for w in (weights, csr_array(weights))
        )
        assert dense == sparse


def test_acn_on_lists_follows_a_transitive_majority_and_draws_the_rest():
    shuffled = np.random.default_rng(0).permutation(40)
    data = mr.Pairwise(csr_array(np.triu(np.ones((40, 40)))[np.ix_(shuffled, shuffled)]))
    assert mr.consensus(data, "acn").order == np.argsort(shuffled).tolist()
    empty = mr.Pairwise(csr_array((3, 3)))
    assert len({tuple(mr.consensus(empty, "acn", seed=seed).order) for seed in range(60)}) == 6


def test_listing_is_complete_where_the_search_contracts(strategy):
    rng = np.random.default_rng(1)
    for _ in range(100):
        weights = rng.integers(1, 3, (7, 7)) * (rng.random((7, 7)) < 0.15) * (1 - np.eye(7))
        weights += np.roll(np.diag(rng.integers(1, 4, 7)), 1, axis=1)
        best = mr.consensus(mr.Pairwise(csr_array(weights)), max_orders=5040)
        assert sorted(map(tuple, best.orders)) == sorted(optimal_orders(weights))
        assert best.orders_complete


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1, 10**9, np.pi])
def test_both_proofs_and_igraph_agree(scale, monkeypatch):
    rng = np.random.default_rng(0)
    sparse = [rng.integers(1, 9, (110, 110)) * (rng.random((110, 110)) < 0.024) for _ in range(4)]
    sparse = [
        np.where(w.T > 0, 0, w * scale + (w > 0) * rng.integers(3, size=w.shape)) for w in sparse
    ]
    covered = [mr.consensus(mr.Pairwise(weights)) for weights in sparse]
    for module in (_subproblem, _component):
        monkeypatch.setattr(module, "is_sparse", lambda _: False)
    for weights, best in zip(sparse, covered, strict=True):
        sizes = weights[weights > 0]
        graph = igraph.Graph(110, np.argwhere(weights).tolist(), directed=True)
        theirs = sizes[graph.feedback_arc_set((sizes / scale).tolist(), method="ip")].sum()
        assert best.optimal
        assert best.cost == pytest.approx(theirs, rel=1e-6)
        assert best.cost == pytest.approx(mr.consensus(mr.Pairwise(weights)).cost, rel=1e-10)


@pytest.mark.parametrize("method", SPARSE_METHODS)
def test_memory_follows_the_comparisons(method):
    mr.consensus(mr.Pairwise.from_pairs(*games(400, 2000)), method, work_limit=50)
    pairs = games(30_000, 90_000)
    tracemalloc.start()
    data = mr.Pairwise.from_pairs(*pairs)
    best = mr.consensus(data, method, work_limit=200)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * 90_000
    assert sorted(best.order) == list(data.items)
    assert (
        best.lower_bound
        <= best.cost
        == data.cost(best.order)
        < (46_000 if method == "acn" else 20_000)
    )


@pytest.mark.slow
def test_a_limit_gives_a_good_order_and_a_useful_bound():
    data = mr.Pairwise.from_pairs(*games(1500, 9000))
    best = mr.consensus(data, work_limit=700)
    assert best.status == "work_limit"
    assert best.cost < 0.8 * mr.consensus(data, "css").cost
    assert 0 < best.gap < 0.4
    assert best == mr.consensus(data, work_limit=700)


def test_many_components_are_all_proved_and_none_is_lost_to_a_limit():
    rings = [np.arange(start, start + 3 + start // 50 % 40) for start in range(0, 20_000, 50)]
    data = mr.Pairwise.from_pairs(
        np.concatenate(rings), np.concatenate([np.roll(r, 1) for r in rings])
    )
    best, early = mr.consensus(data), mr.consensus(data, work_limit=0)
    assert (best.cost, best.optimal, early.optimal) == (len(rings), True, False)
    assert early.lower_bound < len(rings) <= early.cost


def test_listing_a_large_instance_fills_its_cap():
    data = mr.Pairwise.from_pairs(*games(12_000, 13_000))
    best = mr.consensus(data, max_orders=5)
    assert (best.optimal, best.orders_complete) == (True, False)
    assert len(set(map(tuple, best.orders))) == 5
    assert {data.cost(order) for order in best.orders} == {best.cost}


def test_what_needs_a_matrix_is_refused_with_what_works():
    data = mr.Pairwise(csr_array((20_000, 20_000)))
    short = [[at, at + 1] for at in range(20_000)]
    for call in (
        lambda: data.matrix,
        lambda: mr.consensus(data, "searchpi"),
        lambda: mr.consensus(data, "bf_css"),
        lambda: mr.consensus(data, "beam"),
        lambda: mr.fit(data),
        lambda: mr.Mallows(range(20_000), 1),
        lambda: mr.consensus(mr.Rankings.from_orders(short, unranked="bottom")),
    ):
        with pytest.raises(mr.InputError, match=r"at most 10,000 items.*local_search"):
            call()
    assert mr.consensus(mr.Rankings.from_orders(short)).order == list(range(20_001))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["dense", "sparse"])
def test_threads_repeat_themselves_and_leave_none_behind(kind, monkeypatch):
    dense = mr.Pairwise(random_q(np.random.default_rng(0), 38))
    data = dense if kind == "dense" else mr.Pairwise.from_pairs(*games(150, 900, upsets=0.3))
    alone = mr.consensus(data, work_limit=400)
    assert mr.consensus(data, work_limit=400, threads=4) == alone
    monkeypatch.setattr(_budget, "STEPS_BEFORE_THREADS", 10**7)
    before = threading.active_count()
    first, second = (mr.consensus(data, work_limit=500, threads=3) for _ in range(2))
    assert first == second
    assert max(first.lower_bound, alone.lower_bound) <= min(first.cost, alone.cost) * (1 + 1e-10)
    assert threading.active_count() == before


@pytest.mark.slow
@pytest.mark.parametrize(("n", "works"), [(48, (100, 400, 1200)), (66, (300, 5000))])
def test_the_bound_rises_during_a_long_proof(n, works):
    data = mr.Pairwise(random_q(np.random.default_rng(0), n))
    found = [mr.consensus(data, work_limit=work) for work in works]
    assert (np.diff([each.lower_bound for each in found]) > 0).all()
    assert found[-1].gap < 0.95 * found[0].gap


@pytest.mark.slow
def test_a_callers_own_highs_is_left_alone():
    script = """
import highspy, numpy as np, mallowrank as mr
assert mr.consensus(mr.Pairwise(sum(np.roll(np.eye(80), k, axis=1) for k in (1, 7)))).optimal
highs = highspy.Highs()
highs.setOptionValue("output_flag", False)
highs.setOptionValue("threads", 2)
highs.addVars(1, [0], [1])
assert highs.run() == highspy.HighsStatus.kOk
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.filterwarnings("ignore::mallowrank.InputWarning")
def test_real_circuits_are_proved(real_data):
    rows = answers(real_data / "sparse/expected.tsv")
    for row in (row for row in rows if row["kind"] == "optimal" and int(row["items"]) > 1000):
        best = mr.consensus(mr.read(real_data / "sparse" / row["file"]))
        assert (best.cost, best.optimal) == (float(row["cost"]), True)
