import io
import re
import tracemalloc
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

import mallowrank as mr
from mallowrank.formats.tables import _grid
from mallowrank.formats.tables.loading import _delimited

EXAMPLES = Path(__file__).parents[3] / "examples"
LUNCH = ["ranks.csv", "orders.csv", "scores.csv", "long.csv", "pairs.csv", "matrix.csv", "form.csv"]
ORDER = ["Ramen", "Curry", "Salad", "Pâté"]
SOC = "# DATA TYPE: soc\n# NUMBER ALTERNATIVES: 3\n# NUMBER VOTERS: 3\n2: 1,2,3\n"
TOI = SOC.replace("soc", "toi")

SAVED_AS = {
    "clean": lambda text: text.encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "empty lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "title": lambda text: f"Lunch poll\n\n{text}".encode(),
    "spaces": lambda text: text.replace(",", " , ").replace("\n", " \n").encode(),
    "decomposed accents": lambda text: text.replace("é", "e\u0301", 1).encode(),
}
TABLE_SAVED_AS = {
    "semicolons": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "excel's hint": lambda text: ("sep=;\n" + text.replace(",", ";")).encode(),
    "empty rows and columns": lambda text: re.sub(r"(?m)^(.+)$", r",\1,,\n,,,", text).encode(),
    "padded title": lambda text: f"Lunch poll, May,,,\n{text}".encode(),
    "header case": lambda text: re.sub(
        r"voter|item|rank|winner|count|1st", lambda m: m[0].upper(), text
    ).encode(),
}


def read(text, **options):
    return mr.read(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


@pytest.mark.filterwarnings("ignore:.*Windows-1252", "ignore:.*which way the numbers point")
@pytest.mark.parametrize(
    ("name", "form"),
    [(name, form) for name in [*LUNCH, "lunch.soc", "ballots.txt"] for form in SAVED_AS]
    + [(name, form) for name in LUNCH for form in TABLE_SAVED_AS],
)
def test_files_as_people_save_them(name, form):
    text = (EXAMPLES / name).read_text(encoding="utf-8")
    best = mr.consensus(read((SAVED_AS | TABLE_SAVED_AS)[form](text)))
    assert (best.order, best.cost) == (ORDER, 12)


@pytest.mark.parametrize(
    ("text", "options", "orders"),
    [
        (
            "voter,A,B,C\n1,1,1,3\n2,1,5,\n3,2,1,n/a\n",
            {},
            [[("A", "B"), "C"], ["A", "B"], ["B", "A"]],
        ),
        ("A,B,C\n2,3,1\n", {}, [["C", "A", "B"]]),
        ("1,2,0\n", {"layout": "orders"}, [["1", "2", "0"]]),
        ("1 2 0\n0 1 2\n", {"layout": "ranks"}, [[2, 0, 1], [0, 1, 2]]),
        ("1,2,0\n", {"layout": "scores"}, [[1, 0, 2]]),
        ("a,b,c\nb\nc,a\n", {}, [["a", "b", "c"], ["b"], ["c", "a"]]),
        ("b\nb,a,c\nc,a\n", {}, [["b"], ["b", "a", "c"], ["c", "a"]]),
        ("2nd,1st\n007,1e3\nNA,7\n7,007\n", {}, [["1e3", "007"], ["7", "NA"], ["007", "7"]]),
        ("judge,A,B\nx,1.5,2.5\nTotal,1.5,2.5\n", {"better": "lower"}, [["A", "B"]]),
        ('judge,A,B\nx,"1,200.5",85%\n', {}, [["A", "B"]]),
        ("judge;A;B\nx;1.200;3\n", {"decimal": ",", "layout": "scores"}, [["A", "B"]]),
        ("model,x,time ↓,average\nm,1.5,9,5\nn,2.5,8,5\n", {}, [["n", "m"], ["n", "m"]]),
        ("model,benchmark,score\nm,x,1\nn,x,2\n", {}, [["n", "m"]]),
        ("id,Q\n1,b;a;c;\n2,c > a = b\n", {}, [["b", "a", "c"], ["c", ("a", "b")]]),
        (
            "Weight,Price,Age\n1,2,3\n1,2,3\n3,1,2\n",
            {},
            [["Weight", "Price", "Age"]] * 2 + [["Price", "Age", "Weight"]],
        ),
        (
            "Age,Rank [a],Rank [b],Other [c],Other [d]\n40,2,1,1,2\n",
            {"ignore_columns": "other*"},
            [["b", "a"]],
        ),
        ("# poll\nAlien: Covenant > Up\nUp\n", {}, [["Alien: Covenant", "Up"], ["Up"]]),
        ("a,b\n1,2\n".replace("a", "я").encode("cp1251"), {"encoding": "cp1251"}, [["я", "b"]]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*a single judge", "ignore:.*which way the numbers point")
def test_layouts(text, options, orders):
    assert read(text, **options).orders == orders


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        ("1,2,3\n3,1,2\n", "--layout ranks"),
        ("voter,1,2,3\n1,3,1,2\n", "--layout ranks"),
        ("judge,A,B,C\nx,4,5,4\ny,3,5,5\n", "--layout ranks"),
        ("name,A,B\nx,0.3,0.5\n", "leaderboard"),
        ("rank_1,rank_2\n2,1\n", "--layout orders"),
        ("voter,item,value\n1,a,1\n1,b,2\n", "--better"),
        ("model,accuracy,latency\nm,0.5,9\nn,0.7,8\n", "--better"),
        ("p,q,r\na,b,1\nc,b,2\n", "--layout pairs"),
        ("voter,A,B,Shoe size\n1,1,2,41\n2,2,1,38\n3,1,2,44\n", "--ignore-column"),
        ("Q [a],Q [b],R [a],R [b]\n1,2,2,1\n", "--ignore-column"),
        ("judge;A;B\nx;1.200;3\n", "--decimal"),
        ("Чай,Кофе\n1,2\n".encode("cp1251"), "--encoding"),
        ("a,b,c\n", "--layout orders"),
    ],
)
def test_ambiguity_names_the_flag(text, flag):
    with pytest.raises(mr.InputError, match=flag):
        read(text)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", 1, "empty"),
        (SOC + "1: 1,2,1\n", 5, "'1' is repeated"),
        (SOC + "1: 1,2,4\n", 5, "unknown item number '4'"),
        (SOC + "-1: 1,2,3\n", 5, "negative"),
        (SOC + "1: 1,2", 5, "cut off"),
        (SOC + "1: 1,2,", 5, "cut off"),
        (SOC + "1", 5, "cut off"),
        (SOC, 4, "declares 3 voters"),
        (SOC + "1: 1,{2,3}\n", 5, "cannot hold ties"),
        (TOI + "1: 1,{2,3\n", 5, "braces"),
        (TOI + "1: {1,{2},3}\n", 5, "braces"),
        (SOC.replace("soc", "tog"), 1, "holds no rankings"),
        ("3\n1,a\n2,b\n", 3, "no ballots"),
        ("2\n0 1\n1\n", 3, "3 of 4 weights"),
        ("2\n0 1\n-1 0\n", 3, "negative"),
        ("A > B\n\nB > A > B\n", 3, "'B' is repeated"),
        ("A > B\nB >", 2, "name is missing"),
        ("A > B\n-2: B > A\n", 2, "negative"),
        ("ann: A > B\nbob: B > A\n", 1, "voter"),
        ('note,winner,loser\n"two\nlines",a,b\n,b,b\n', 4, "'b' is compared"),
        ("a,b,c\nb,a,c\nb,a,b\n", 3, "'b' is repeated"),
        ("voter,item,rank\n1,a,1\n2,a,1\n1,a,2\n", 4, "'a' is repeated"),
        ("winner,loser,count\na,b,-3\n", 2, "negative"),
        ("winner,loser\na,a\n", 2, "itself"),
        ("voter,A,B\n1,1,2\n2,2,1\n3,x,1\n", 4, "'x' is not a number"),
        ("voter,A,B\n1,1,2\n2,2,1\n3,1", 4, "cut off"),
        ("voter,A,B\n1,1,2\n2,2,1,3\n3,1,2\n", 3, "more cells"),
        ('voter,A,B\n1,1,2\n"2,2,1\n3,1,2\n', 3, "quote"),
        (",a,b,c\na,0,1,1\nb,1,0,1\n", 3, "'c' has no row"),
    ],
)
def test_errors_give_file_line_and_cause(tmp_path, text, line, cause):
    path = tmp_path / "votes"
    path.write_text(text)
    with pytest.raises(mr.InputError, match=rf"^{re.escape(str(path))}, line {line}\b.*{cause}"):
        mr.read(path)


@pytest.mark.parametrize(
    "text", ["# NUMBER ALTERNATIVES: 1000000000\n1: 1\n", "1000000000\n0 1\n", "1000000000\n1,a\n"]
)
def test_a_billion_items_are_refused_before_allocating(text):
    tracemalloc.start()
    with pytest.raises(mr.InputError, match="limit of 1,000,000"):
        read(text)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**25


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2**31 + 1)
    with pytest.raises(mr.InputError, match="limit"):
        mr.read(tmp_path / "huge.csv")


@pytest.mark.parametrize("last_row", ["9,b,a\n", "9,b\n", "9,b,b\n", "9,b", '9,"b,a\n'])
def test_large_tables_read_as_small_ones_do(monkeypatch, last_row):
    body = "".join(f'{at},"a",b\n\n{at},"é,\n""x""", a \n' for at in range(200))
    text = f"A title\nvoter,1st,2nd\n{body}{last_row}"

    def outcome():
        try:
            return read(text).orders
        except mr.InputError as error:
            return str(error)

    small = outcome()
    monkeypatch.setattr(_delimited, "_LARGE", 500)
    assert outcome() == small
    assert (_delimited._read_regular(text, ",") is not None) == (
        last_row.count(",") == 2 and '"' not in last_row
    )


def test_a_matrix_may_have_its_row_names_on_either_side():
    for text in ("a,b,\n0,3,a\n1,0,b\n", "a,b\na,0,3\nb,1,0\n", ",b,a\na,3,0\nb,0,1\n"):
        assert read(text).cost(["a", "b"]) == 1


def test_counts_stay_weights():
    data = read("# NUMBER ALTERNATIVES: 2\n1000000000000: 1,2\n3: 2,1\n")
    assert (len(data), data.pairwise().matrix[0, 1]) == (2, 1e12)


def test_says_how_it_read():
    text = "Timestamp,A,B,C\n9:00,1,2,\n9:05,3,2,1\n"
    for part in (
        "ranks",
        "3 items",
        "2 rankings",
        "lower rank",
        "'Timestamp'",
        "--unranked bottom",
    ):
        assert part in read(text).reading
    assert "put last" in read(text, unranked="bottom").reading


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("tea > Tea\n", "differ only in case"),
        ("a > b\nc > d\n", "never compared"),
        ("home,away,score\na,b,1-0\nb,c,2-2\n", "2 groups with no win or loss between them"),
        ("1: a > b\n2: b > a\n3: a > b\n", "number the voters"),
    ],
)
def test_warnings(text, warning):
    with pytest.warns(mr.InputWarning, match=warning):
        read(text)


def test_workbooks_with_several_tables_need_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    for title, row in (("May", [1, 2]), ("June", [2, 1])):
        sheet = book.create_sheet(title)
        sheet.append(["A", "B"])
        sheet.append(row)
    book.save(path := tmp_path / "polls.xlsx")
    with pytest.raises(mr.InputError, match=r"'May', 'June'.*--sheet"):
        mr.read(path)
    assert mr.read(path, sheet="June").orders == [["B", "A"]]
    with pytest.raises(mr.InputError, match="cut off"):
        read(path.read_bytes()[:500])


@pytest.mark.filterwarnings("ignore:.*a single judge", "ignore:.*which way the numbers point")
def test_objects_in_memory():
    assert mr.read([["b", "a"], ["c"], ["a", "c"]]).orders == [["b", "a"], ["c"], ["a", "c"]]
    assert mr.read(np.array([[2, 3, 1]]), layout="ranks").orders == [[2, 0, 1]]
    assert mr.read(np.array([[2, 0, 1]]), layout="orders").orders == [[2, 0, 1]]
    assert mr.read(np.array([[0, 2], [1, 0]]), layout="matrix").cost([0, 1]) == 1
    board = pd.DataFrame({"x": [0.1, 0.2]}, index=pd.Index(["m", "n"], name="model"))
    assert mr.read(board).orders == [["n", "m"]]
    with pytest.raises(mr.InputError, match="--layout"):
        mr.read(np.array([[2, 3, 1]]))


@pytest.mark.parametrize("kind", [str, int])
def test_long_columns_are_numbered_as_short_ones_are(monkeypatch, kind):
    rng = np.random.default_rng(0)
    names = np.array([kind(name) for name in range(3000)], dtype=object)
    winners = rng.integers(3000, size=4000)
    sides = {"winner": names[winners], "loser": names[(winners + 1) % 3000]}
    table = pa.table(
        {name: list(cells) for name, cells in sides.items()} | {"note": ["é", None] * 2000}
    )
    table = pa.Table.from_batches(table.to_batches(max_chunksize=300))
    with pytest.warns(mr.InputWarning):
        short = mr.read(table)
    monkeypatch.setattr(_grid, "_MANY_ROWS", 500)
    with pytest.warns(mr.InputWarning):
        long = mr.read(table)
    assert (long.items, long.cost(short.items)) == (short.items, short.cost(short.items))
