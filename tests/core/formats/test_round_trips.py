"""Random ballots are written in each format by plain code here, and must read back the same."""

import csv
import io

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mallowrank as mr

pytestmark = pytest.mark.filterwarnings("ignore::mallowrank.InputWarning")
NAMES = [
    "NA",
    "007",
    "1e3",
    "Crêpes",
    "Pad Thai",
    "O'Neil, Jr.",
    'the "best"',
    "寿司",
    "null",
    "$x$",
]


@st.composite
def polls(draw, ties=True):
    """Names, ranks with ties and blanks, and counts. The first ballot ranks every item."""
    names = draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=6, unique=True))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    shape = (draw(st.integers(1, 7)), len(names))
    keys = rng.integers(0, 6, shape) if ties else rng.random(shape)
    blank = rng.random(shape) < 0.2
    blank[0] = blank[:, 0] = False
    ranks = pd.DataFrame(np.where(blank, np.nan, keys)).rank(axis=1, method="min").to_numpy()
    return names, ranks, rng.integers(1, 9, shape[0])


def wins(ranks, counts):
    return np.tensordot(counts, ranks[:, :, None] < ranks[:, None, :], 1)


def check(data, names, ranks, counts):
    assert sorted(data.items) == sorted(names)
    index = [data.items.index(name) for name in names]
    matrix = (data.pairwise() if isinstance(data, mr.Rankings) else data).matrix
    np.testing.assert_array_equal(matrix[np.ix_(index, index)], wins(ranks, counts))


def groups(row):
    return [np.flatnonzero(row == rank) for rank in np.unique(row[~np.isnan(row)])]


def cells(values):
    return [None if np.isnan(value) else float(value) for value in values]


def table(layout, names, ranks, counts):
    rows = list(enumerate(zip(ranks, counts.tolist(), strict=True), 1))
    if layout in ("ranks", "scores"):
        shown = (lambda row: row) if layout == "ranks" else (lambda row: 9.25 - row)
        return [["voter", *names, "weight"], *([v, *cells(shown(r)), c] for v, (r, c) in rows)]
    if layout == "leaderboard":
        header = ["model", *(f"test {v}" for v, _ in rows)]
        body = ([name, *cells(9.25 - column)] for name, column in zip(names, ranks.T, strict=True))
        return [header, *body, ["weight", *counts.tolist()]]
    if layout == "orders":
        orders = [([names[g[0]] for g in groups(r)] + [None] * 6)[: len(names)] for r in ranks]
        header = ["count", *(f"Choice {at + 1}" for at in range(len(names)))]
        return [header, *([c, *order] for c, order in zip(counts.tolist(), orders, strict=True))]
    if layout == "long":
        facts = [
            [name, f"v{v}", cells(r)[at], c] for at, name in enumerate(names) for v, (r, c) in rows
        ]
        return [["Item", "Voter", "Rank", "Weight"], *facts]
    matrix = wins(ranks, counts).tolist()
    if layout == "matrix":
        return [["", *names], *([name, *row] for name, row in zip(names, matrix, strict=True))]
    pairs = [
        [a, b, matrix[i][j]] for i, a in enumerate(names) for j, b in enumerate(names) if i != j
    ]
    return [["winner", "loser", "count"], *pairs]


def saved(rows, container):
    if container in ",;\t":
        text = io.StringIO()
        csv.writer(text, delimiter=container).writerows(rows)
        return io.BytesIO(text.getvalue().encode())
    file = io.BytesIO()
    if container == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(file)
        return io.BytesIO(file.getvalue())
    if container == "pandas":
        return pd.DataFrame(rows[1:], columns=rows[0])
    arrow = pa.table(dict(zip(rows[0], map(list, zip(*rows[1:], strict=True)), strict=True)))
    if container == "arrow":
        return arrow
    pq.write_table(arrow, file)
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize("container", [",", ";", "\t", "xlsx", "parquet", "arrow", "pandas"])
@pytest.mark.parametrize(
    "layout", ["ranks", "scores", "leaderboard", "orders", "long", "pairs", "matrix"]
)
@settings(max_examples=25)
@given(data=st.data())
def test_tables(layout, container, data):
    poll = data.draw(polls(ties=layout != "orders"))
    rows = table(layout, *poll)
    check(mr.read(saved(rows, container), layout=layout), *poll)
    try:
        told = mr.read(saved(rows, container))
    except mr.InputError as error:
        refusal = str(error)
    else:
        check(told, *poll)
        return
    assert layout == "ranks"  # Heavily tied ranks look like ratings. No misreading is allowed.
    assert "--layout" in refusal


@given(polls(), st.booleans())
def test_preflib(poll, old):
    names, ranks, counts = poll
    ballots = [
        ",".join(
            f"{g[0] + 1}" if len(g) == 1 else "{" + ", ".join(map(str, g + 1)) + "}"
            for g in groups(row)
        )
        for row in ranks
    ]
    if old:
        lines = [len(names), *(f"{at},{name} " for at, name in enumerate(names, 1))]
        lines.append(f"{counts.sum()},{counts.sum()},{len(counts)}")
    else:
        lines = [f"# NUMBER ALTERNATIVES: {len(names)}", f"# NUMBER VOTERS: {counts.sum()}"]
        lines += [f"# ALTERNATIVE NAME {at}: {name}" for at, name in enumerate(names, 1)]
    lines += [
        f"{c}{',' if old else ': '}{ballot}" for c, ballot in zip(counts, ballots, strict=True)
    ]
    check(mr.read(io.StringIO("".join(f"{line}\n" for line in lines))), *poll)


@given(polls())
def test_plain_text(poll):
    names, ranks, counts = poll
    ballots = [" > ".join(" = ".join(names[at] for at in g) for g in groups(row)) for row in ranks]
    text = "\n".join(f"{count}: {ballot}" for count, ballot in zip(counts, ballots, strict=True))
    check(mr.read(io.StringIO(text)), *poll)


@given(polls(), st.integers(1, 40))
def test_lolib_with_any_line_length(poll, per_line):
    names, ranks, counts = poll
    values = [
        str(value) for value in (wins(ranks, counts) + 7 * np.eye(len(names), dtype=int)).flat
    ]
    lines = [" ".join(values[at : at + per_line]) for at in range(0, len(values), per_line)]
    data = mr.read(io.StringIO("\n".join(["a title", str(len(names)), *lines])))
    check(data, list(range(len(names))), ranks, counts)
