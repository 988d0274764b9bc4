"""Reciprocal rank fusion and Borda's count, beside their definitions and beside ranx."""

import json

import numpy as np
import pytest

import mallowrank as mr
from runs import lines_from_ranx

RANX = """
import json, sys, ranx
for orders in json.load(sys.stdin):
    runs = [ranx.Run({"q": {d: 100.0 - at for at, d in enumerate(own)}}) for own in orders]
    print(json.dumps(ranx.fuse(runs, norm=None, method=sys.argv[1]).to_dict()["q"]))
"""


def assert_sorted_by(scores, order):
    assert (np.diff([scores[item] for item in order]) <= 1e-12).all()


@pytest.mark.parametrize("unranked", ["ignore", "bottom"])
@pytest.mark.parametrize("seed", range(10))
def test_ties_weights_and_unranked_items(seed, unranked):
    rng = np.random.default_rng(seed)
    keys = np.where(rng.random((6, 9)) < 0.3, np.nan, rng.integers(5, size=(6, 9)))
    data = mr.Rankings.from_ranks(keys, weights=rng.random(6), unranked=unranked)
    wins = data.pairwise().matrix
    for given in (data, data.pairwise()):
        assert_sorted_by(wins.sum(axis=1) - wins.sum(axis=0), mr.consensus(given, "borda").order)
    for k in (0, 60):
        sums = np.zeros(9)
        for row, weight in zip(keys, data.weights, strict=True):
            for item in np.flatnonzero(~np.isnan(row)):
                places = np.arange((row < row[item]).sum(), (row <= row[item]).sum()) + 1
                sums[item] += weight * np.mean(1 / (k + places))
        assert_sorted_by(sums, mr.consensus(data, "rrf", k=k).order)


@pytest.mark.slow
@pytest.mark.parametrize(("ours", "theirs"), [("rrf", "rrf"), ("borda", "bordafuse")])
def test_both_agree_with_ranx(ours, theirs):
    rng = np.random.default_rng(0)
    cases = [
        [[f"d{at}" for at in rng.permutation(40)[: rng.integers(5, 30)]] for _ in range(5)]
        for _ in range(10)
    ]
    lines = lines_from_ranx(RANX, cases, theirs)
    for orders, scores in zip(cases, map(json.loads, lines), strict=True):
        order = mr.consensus(mr.Rankings.from_orders(orders, unranked="bottom"), ours).order
        assert sorted(order) == sorted(scores)
        assert_sorted_by(scores, order)


def test_rrf_refuses_pairs_and_a_bad_k():
    votes = mr.Rankings.from_orders([["a", "b"]])
    with pytest.raises(mr.InputError, match="each judge's ranking"):
        mr.consensus(votes.pairwise(), "rrf")
    for k in (-1, np.inf, None, "60"):
        with pytest.raises(mr.InputError, match="k must be"):
            mr.consensus(votes, "rrf", k=k)


def test_kemeny_is_exact():
    votes = mr.Rankings.from_orders([["a", "b", "c"], ["b", "a", "c"]])
    assert len(mr.consensus(votes, "kemeny", max_orders=5).orders) == 2
    assert mr.consensus(votes, "kemeny", ties=True).groups == [["a", "b"], ["c"]]
