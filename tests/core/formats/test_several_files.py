"""Several files at once, groups, and TREC runs."""

import openpyxl
import pytest

import mallowrank as mr
from mallowrank.formats.sources._paths import short_names

RUN_A = "1 Q0 a 1 .9 r / 1 Q0 b 2 .8 r / 2 Q0 x 1 3 r / 2 Q0 y 2 2 r"
RUN_B = "2\tQ0\ty\t1\t5\tr / 1 Q0  c 1 .7 r / 1 Q0 a 2 .6 r"


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Write each text under its name, with " / " for a line end."""
    monkeypatch.chdir(tmp_path)

    def write(suffix, **texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.{suffix}").write_text(text.replace(" / ", "\n") + "\n")
        return [f"{name}.{suffix}" for name in texts]

    return write


def orders(data):
    return " ".join("".join(map("".join, order)) for order in data.orders)


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        ("runs/a.csv runs/b.csv.gz", "a b"),
        ("x/out/result.csv y/out/result.csv", "x y"),
        ("x/a.csv x/b.csv y/a.csv", "x/a x/b y/a"),
        ("a.csv a.tsv", "a.csv a.tsv"),
        ("gpt-3.5 gpt-4.1.csv", "gpt-3.5 gpt-4.1"),
    ],
)
def test_short_names(paths, names):
    assert short_names(paths.split()) == names.split()


def test_tables_stack_by_column_name(files):
    files("csv", a="task,score / t,1 / u,5", b="Score,note,task / 2,fine,t / 4,fine,u")
    roles = {"item_column": "file", "voter_column": "task", "value_column": "score"}
    assert orders(mr.read("*.csv", **roles)) == "ba ab"
    roles |= {"item_column": "task", "voter_column": "file"}
    assert orders(mr.read(["a.csv", "b.csv"], **roles)) == "ut ut"
    files("csv", c="task,score / t,1 / u,oops / v,3")
    with pytest.raises(mr.InputError, match=r"^c\.csv, line 3, under 'score'"):
        mr.read("*.csv", **roles)


def test_headerless_tables_stack_by_place(files):
    paths = files("csv", x="a,b,c / b,a,c / a,c,b", y="c,b,a / b,c,a")
    assert orders(mr.read(paths)) == "abc bac acb cba bca"
    assert orders(mr.read_groups(paths, by="file")["y"]) == "cba bca"


def test_workbooks_stack_with_a_sheet(files):
    for name, row in (("x", [1, 2]), ("y", [2, 1])):
        book = openpyxl.Workbook()
        for sheet in (book.active, book.create_sheet("votes")):
            sheet.append(["voter", "a", "b"])
            sheet.append([name, *row])
        book.save(f"{name}.xlsx")
    assert orders(mr.read("*.xlsx", sheet="votes")) == "ab ba"
    with pytest.raises(mr.InputError, match=r"(?s)x\.xlsx: .*--sheet"):
        mr.read("*.xlsx")


def test_a_path_that_exists_is_no_pattern(files):
    files("txt", **{"v[1]": "a > b", "v1": "b > a"})
    assert orders(mr.read("v[1].txt")) == "ab"
    with pytest.raises(mr.InputError, match="no file has this name"):
        mr.read("*.soc")


def test_ballots_pool_by_name(files):
    paths = files("txt", x="2: a > b", y="c > b = a")
    paths += files("cvotes", z="#/Candidates: a;b;d / d")
    data = mr.read(paths)
    assert (orders(data), data.weights.tolist()) == ("ab cba dab", [2, 1, 1])
    assert list(mr.read_groups(paths, by="file")) == ["x", "y", "z"]


def test_a_name_on_each_line_is_a_ranked_list(files):
    paths = files("txt", x="New York / Oslo / Bath, UK", y="1. Oslo / 2. New York")
    expected = [["New York", "Oslo", "Bath, UK"], ["Oslo", "New York"]]
    assert mr.read(paths).orders == mr.read(paths, voter_column="file").orders == expected
    with pytest.warns(mr.InputWarning, match="in all 2 files: the first line, 'gene', is taken as"):
        assert orders(mr.read(files("csv", x="gene / a / b", y="gene / b / a"))) == "ab ba"


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        ("a > b", "voter,a,b / 1,1,2", "x.txt holds ballots, and y.txt holds a table"),
        (RUN_A, "a / b", "a TREC run, and y.txt holds one ranked list"),
        ("voter,a,b / 1,1,2", "a,b,c / b,c,a", "'y' has none"),
        ("voter,a,b / 1,1,2", "judge,c,d / 1,1,2", "shares no column"),
        ("a > b", "a > a", "^y.txt, line 1"),
        (RUN_A, RUN_B, "2 queries.*--by query.*--where query=1"),
        (RUN_A, "1 Q0 a 1 2 r / 1 Q0 b 2 1", "^y.txt, line 2.*six fields"),
        (RUN_A, "1 Q0 a 1 2 r / 1 Q0 b 2 high r", "^y.txt, line 2: the score 'high'"),
        ("1 Q0 a 1 2 r", "1 Q0 a 1 2 r / 1 Q0 a 2 1 r", "^y.txt, line 2: item 'a' is repeated"),
    ],
)
def test_refusals(files, first, second, cause):
    with pytest.raises(mr.InputError, match=cause):
        mr.read(files("txt", x=first, y=second))


def test_runs_with_one_tag_are_two_judges_and_omitted_documents_come_last(files):
    paths = files("trec", x=RUN_A, y=RUN_B)
    groups = mr.read_groups(paths, by="query")
    assert {query: orders(data) for query, data in groups.items()} == {"1": "ab ca", "2": "xy y"}
    assert groups["1"].unranked == "bottom"
    assert orders(mr.read(paths, where={"query": 2})) == "xy y"


def test_the_score_orders_a_run_and_the_later_name_wins_at_equal_scores(files):
    (path,) = files("run", x="1 0 a 1 1 r / 1 0 c 3 2 r / 1 0 b 2 2 r / 1 0 a 0 1 s / 1 0 b 0 1 s")
    with pytest.warns(mr.InputWarning, match="ranks and scores disagree"):
        assert mr.read(path).orders == [["c", "b", "a"], ["b", "a"]]
    assert mr.read(path, value_column="rank").orders[0] == ["a", "b", "c"]


@pytest.mark.parametrize(("suffix", "mark"), [("trec", " "), ("csv", ",")])
def test_fields_after_a_runs_sixth_are_ignored(files, suffix, mark):
    lines = ["1 Q0 a 1 2 r 7 0.5 3", "1 Q0 b 2 1 r 9 0.7 1", "1 Q0 b 1 2 s 1 0.1 8"]
    (path,) = files(suffix, x=" / ".join(line.replace(" ", mark) for line in lines))
    assert orders(mr.read(path)) == "ab b"


def test_runs_are_chosen_by_comparisons(files):
    (path,) = files("trec", x="9 Q0 a 1 2 r / 10 Q0 b 1 2 r / 11 Q0 c 1 2 r / 11 Q0 d 1 2 s")
    groups = mr.read_groups(path, by="query", where=["query>9", "run!=s"])
    assert {query: data.items for query, data in groups.items()} == {"10": ("b",), "11": ("c",)}
    assert groups["10"].unranked == "bottom"


def test_queries_can_be_the_judges(files):
    (path,) = files("trec", x="1 Q0 a 1 2 r / 1 Q0 b 2 1 r / 2 Q0 b 1 2 r / 2 Q0 a 2 1 r")
    assert orders(mr.read(path, voter_column="query+run")) == "ab ba"
    with pytest.warns(mr.InputWarning, match="each query is taken as a judge"):
        assert orders(mr.read(path)) == "ab ba"


def test_a_run_may_be_a_csv(files):
    (path,) = files("csv", x="1,Q0,a,1,2,r / 1,Q0,b,2,1,r / 1,Q0,b,1,2,s")
    assert orders(mr.read(path)) == "ab b"


def test_a_warning_of_many_groups_is_said_once():
    games = [(year, *sides) for year in range(5) for sides in ("ab", "cd")]
    rows = [dict(zip(("year", "winner", "loser"), game, strict=True)) for game in games]
    with pytest.warns(mr.InputWarning, match="in all 5 groups: .*never compared") as said:
        assert list(mr.read_groups(rows, by="year")) == list("01234")
    assert len(said) == 1
