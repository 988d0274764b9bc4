import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

import mallowrank as mr

WINS = pd.DataFrame([[0, 1, 2], [3, 0, 4], [5, 6, 0]], index=list("abc"), columns=list("abc"))
ORDERS = [["a", "b", "c"], ["b", "c", "a"]]
COLUMNS = {"1st": ["a", "b"], "2nd": ["b", "c"], "3rd": ["c", "a"]}


@pytest.mark.parametrize("rows", ["abc", "cab"])
@pytest.mark.parametrize("items", ["abc", "bca"])
def test_a_frame_is_aligned_by_name(rows, items):
    expected = WINS.loc[list(items), list(items)].to_numpy()
    assert np.array_equal(mr.Pairwise(WINS.loc[list(rows)], items).matrix, expected)
    assert np.array_equal(mr.Pairwise(pl.from_pandas(WINS), items).matrix, expected)


def test_other_items_rename_a_frames_columns_in_turn():
    assert np.array_equal(mr.Pairwise(WINS.loc[list("cab")], "xyz").matrix, WINS)
    assert np.array_equal(mr.Pairwise(pd.DataFrame(WINS.to_numpy()), [2, 0, 1]).matrix, WINS)
    with pytest.raises(mr.InputError, match="'b' in another place"):
        mr.Pairwise(WINS, "bax")


def test_ranks_and_weights_follow_their_names():
    ranks = pd.DataFrame({"a": [1, 2], "b": [2, 1]}, index=["ann", "bo"])
    votes = mr.Rankings.from_ranks(ranks, "ba", weights=pd.Series({"bo": 5, "ann": 1}))
    assert (votes.orders, votes.weights.tolist()) == ([["a", "b"], ["b", "a"]], [1, 5])


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch])
def test_a_table_has_an_order_in_each_row(make):
    assert mr.Rankings.from_orders(make(COLUMNS)).orders == ORDERS
    assert mr.Rankings.from_orders(make({"ballot": ORDERS})).orders == ORDERS
    assert mr.read(make(COLUMNS)).orders == ORDERS


@pytest.mark.parametrize("make", [pd.Series, pl.Series, pa.array])
def test_a_column_of_lists_is_orders(make):
    assert mr.Rankings.from_orders(make(ORDERS)).orders == ORDERS


@pytest.mark.parametrize("form", [lambda grid: grid, list], ids=["array", "rows"])
def test_masked_entries_are_blanks(form):
    grid = form(np.ma.array([[0, 1, 2], [2, 1, 0], [1, 2, 0]], mask=np.eye(3)[[1, 0, 2]]))
    assert mr.Rankings.from_orders(grid).orders == [[0, 2], [1, 0], [1, 2]]
    assert mr.Rankings.from_ranks(grid).orders == [[0, 2], [2, 1], [0, 1]]
    assert mr.read(grid, layout="ranks").orders == [[0, 2], [2, 1], [0, 1]]
    assert mr.Pairwise(grid).matrix.tolist() == [[0, 0, 2], [0, 0, 0], [1, 2, 0]]


def test_pandas_blanks_and_numpy_ties():
    assert mr.Rankings.from_orders([["a", pd.NA, np.array(["b", "c"])]]).orders == [
        ["a", ("b", "c")]
    ]
    assert mr.Rankings.from_ranks([[2, pd.NA, 1]]).orders == [[2, 0]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mr.Rankings.from_orders(ORDERS, items=5), r"range\(5\)"),
        (lambda: mr.Pairwise(np.ones((5, 5)), items=5), r"range\(5\)"),
        (lambda: mr.Mallows(5, 1), r"range\(5\)"),
        (lambda: mr.kendall_distance(2.5, "ab"), "list of items"),
        (lambda: mr.Rankings.from_orders([[{"a": 1}]], items="a"), "plain names"),
        (lambda: mr.Rankings.from_orders(ORDERS, weights=np.ma.array([1, 2], mask=[0, 1])), "nan"),
        (lambda: mr.Pairwise(np.ones((2, 2)) * 1j), "complex"),
        (lambda: mr.read(pa.chunked_array([[1, 2]])), "not a table"),
    ],
)
def test_what_has_no_meaning_is_an_input_error(call, message):
    with pytest.raises(mr.InputError, match=message):
        call()


@pytest.mark.filterwarnings("error", "ignore:A theta for each position asks more")
def test_weights_at_the_bottom_of_the_range():
    orders = [*ORDERS, ["c", "a", "b"]]
    plain = mr.Rankings.from_orders(orders, weights=[4, 3, 2])
    tiny = mr.Rankings.from_orders(orders, weights=np.array([4, 3, 2]) * 1e-320)
    assert mr.consensus(tiny).order == mr.consensus(plain).order
    for model in ("mallows", "generalized"):
        assert mr.fit(tiny, model).center == mr.fit(plain, model).center
        assert mr.fit(tiny, model).theta == pytest.approx(mr.fit(plain, model).theta, rel=0.01)
        assert mr.posterior(tiny, model).rank_probabilities["a"] == pytest.approx([1 / 3] * 3)


@pytest.mark.parametrize("make", [list, np.array, pd.Series, pl.Series, pa.array])
def test_pairs_add_up(make):
    named = mr.Pairwise.from_pairs(
        make(["x", "y", "x"]), make(["y", "x", "y"]), make([1.0, 2.0, 0.5])
    )
    assert (named.items, named.matrix.tolist()) == (("x", "y"), [[0, 1.5], [2, 0]])
    numbered = mr.Pairwise.from_pairs(make([7, 7]), make([3, 3]))
    assert (numbered.items, numbered.matrix.tolist()) == ((3, 7), [[0, 0], [2, 0]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((["a"], ["b", "c"]), "1 winners, but 2 losers"),
        ((["a", None], ["b", "a"]), r"winners\[1\] is blank"),
        ((["a"], ["a"]), "compares 'a' with itself"),
        ((["a"], ["b"], [-1]), r"weights\[0\] is -1"),
        (([], []), "no items"),
        (("ab", "ba"), "list of items"),
    ],
)
def test_bad_pairs_are_named(arguments, message):
    with pytest.raises(mr.InputError, match=message):
        mr.Pairwise.from_pairs(*arguments)


@pytest.mark.parametrize("form", ["coo", "csr", "csc", "lil", "dok", "dia"])
def test_sparse_matrices_add_repeats_and_ignore_the_diagonal(form):
    entries = scipy.sparse.coo_matrix(([1, 2, -5, 4], ([0, 0, 1, 2], [1, 1, 1, 0])), (3, 3))
    data = mr.Pairwise(entries.asformat(form), "abc")
    assert data.matrix.tolist() == [[0, 3, 0], [0, 0, 0], [4, 0, 0]]
    with pytest.raises(mr.InputError, match=r"matrix\[., .\] is -"):
        mr.Pairwise(-entries.asformat(form))


def test_short_ballots_over_many_items_give_the_same_weights_as_lists():
    rng = np.random.default_rng(0)
    ranks = np.where(rng.random((60, 400)) < 0.02, rng.integers(4, size=(60, 400)), np.nan)
    weights = rng.random(60)
    data = mr.Rankings.from_ranks(ranks, weights=weights).pairwise()
    assert type(data._weights).__name__ == "SparseWeights"
    assert np.allclose(data.matrix, np.tensordot(weights, ranks[:, :, None] < ranks[:, None], 1))
