import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import mallowrank as mr
from mallowrank.data._rankings import mean_ranks


@pytest.mark.parametrize("unranked", ["ignore", "bottom"])
def test_counts_pairs_with_weights_ties_and_blanks(unranked):
    rng = np.random.default_rng(0)
    for _ in range(100):
        ranks, weights = rng.integers(0, 5, (7, 6)) * 3.0, rng.random(7)
        ranks[rng.random(ranks.shape) < 0.3] = np.nan
        data = mr.Rankings.from_ranks(ranks, weights=weights, unranked=unranked)
        filled = np.nan_to_num(ranks, nan=99) if unranked == "bottom" else ranks
        expected = np.tensordot(weights, filled[:, :, None] < filled[:, None, :], 1)
        np.testing.assert_allclose(data.pairwise().matrix, expected, atol=1e-14)
        assert ((data.pairwise().matrix == 0) == (expected == 0)).all()
        again = mr.Rankings.from_orders(data.orders, range(6), unranked=unranked)
        np.testing.assert_array_equal(again.ranks, data.ranks)
        middles = pd.DataFrame(filled).rank(axis=1) - 1
        expected = middles.mul(weights, axis=0).sum() / middles.notna().mul(weights, axis=0).sum()
        np.testing.assert_allclose(mean_ranks(data), expected, atol=1e-12)


def test_orders_and_ranks_are_inverses():
    assert mr.Rankings.from_orders([[2, 0, 1]]).ranks.tolist() == [[1, 2, 0]]
    assert mr.Rankings.from_orders(np.array([[2, 0, 1]])).ranks.tolist() == [[1, 2, 0]]
    assert mr.Rankings.from_ranks([[2, 0, 1]]).orders == [[1, 2, 0]]


def test_names_over_different_item_sets():
    data = mr.Rankings.from_orders([["b", "a"], ["c", {"a", "d"}], ["NA", None]])
    assert data.items == ("b", "a", "c", "d", "NA")
    assert data.orders == [["b", "a"], ["c", ("a", "d")], ["NA"]]


def test_tables_bring_their_names():
    columns = {"x": [2, None], "y": [1, 1]}
    for table in (pd.DataFrame(columns), pa.table(columns), [{"x": 2, "y": 1}, {"y": 1}]):
        assert mr.Rankings.from_ranks(table).orders == [["y", "x"], ["y"]]
    columns = {"first": ["y", "y"], "second": ["x", None]}
    for table in (pd.DataFrame(columns), pa.table(columns)):
        assert mr.Rankings.from_orders(table).orders == [["y", "x"], ["y"]]
    shuffled = pd.DataFrame([[3, 0], [0, 1]], index=["b", "a"], columns=["a", "b"])
    assert mr.Pairwise(shuffled).cost(["a", "b"]) == 3


def test_pairwise_ignores_the_diagonal_and_keeps_its_own_copy():
    matrix = np.array([[np.nan, 1], [2, -7]])
    data = mr.Pairwise(matrix)
    matrix[0, 1] = 9
    assert data.matrix.tolist() == [[0, 1], [2, 0]]
    assert not data.matrix.flags.writeable


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mr.Rankings.from_orders([[0, 1], [1, 1]]), r"orders\[1\] lists item 1 twice"),
        (lambda: mr.Rankings.from_orders(["a", "b"]), "must be a list of items"),
        (lambda: mr.Rankings.from_orders([]), "no rankings"),
        (lambda: mr.Rankings.from_orders([["a"]], ["b"]), "not among items"),
        (lambda: mr.Rankings.from_orders([[0]], weights=[-1]), "non-negative"),
        (lambda: mr.Rankings.from_orders([[0]], weights=[1, 2]), "one for each ranking"),
        (lambda: mr.Rankings.from_orders([[0]], unranked="top"), "unknown unranked"),
        (lambda: mr.Rankings.from_ranks([[1, 2], [1]]), "regular array"),
        (lambda: mr.Pairwise([[0, 1, 2], [1, 0, 2]]), "square"),
        (lambda: mr.Pairwise([[0, np.inf], [1, 0]]), r"matrix\[0, 1\] is inf"),
        (lambda: mr.Pairwise(np.broadcast_to(0.0, (10**6, 10**6))), "at most 10,000 items"),
    ],
)
def test_bad_data_is_named(call, message):
    with pytest.raises(mr.InputError, match=message):
        call()


def test_a_later_change_to_the_callers_array_changes_no_ranking():
    orders = np.array([[0, 1, 2], [2, 1, 0]], dtype=np.int32)
    rankings = mr.Rankings.from_orders(orders)
    orders[0] = orders[1]
    assert rankings.orders == [[0, 1, 2], [2, 1, 0]]
