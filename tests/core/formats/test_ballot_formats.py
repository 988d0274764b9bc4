import gzip
import random
import re

import pytest

import mallowrank as mr
from mallowrank.formats.sources import _source

pytestmark = pytest.mark.filterwarnings("ignore::mallowrank.InputWarning")
NAMED = "".join(f"# ALTERNATIVE NAME {at}: {name}\n" for at, name in enumerate("abc", 1))
WMD = f"# DATA TYPE: wmd\n# NUMBER EDGES: 3\n{NAMED}1, 2, 2.5\n3,1,1\n2,2,9\n"
ABC, TIED = ["a", "b", "c"], ["b", ("a", "c")]


@pytest.mark.parametrize(
    ("text", "orders", "weights"),
    [
        ("3 * a>b>c\nb > a = c * 2\n", [ABC, TIED], [3, 2]),
        ("A* > RRT > RRT*\n", [["A*", "RRT", "RRT*"]], [1]),
        ('{"title": "t"}\n=x:[a]\n3:x>b>c # why\n2: b>x=c\n', [ABC, TIED], [3, 2]),
        ("3: c/0, a/5, b/2\n2: a/1, b/4, c/1\n", [ABC, ["b", ("a", "c")]], [3, 2]),
        ('1:[a > #1]>"b, c"\n', [["a > #1", "b, c"]], [1]),
        ("[Aspen]:a\n4:a>b\n", [["Aspen", "b"]], [4]),
        ("#/Weight Allowed: true\nx, y || a > b > c ^2 * 3 # six\n", [ABC], [6]),
        ("#/Candidates: a;b;c\na > z > b > c ^9\n/EMPTY/ * 4\n", [ABC, []], [1, 4]),
        ("#/Implicit Ranking: false\na > b > c\n/EMPTY_RANKING/ * 4\n", [ABC], [1]),
        ('3 1\n3 1 2 3 0\n(id) 2 2 - 1=3 2 0\n0\n"a"\n"b" "Party"\nc\n"T"\n', [ABC, TIED], [3, 2]),
        ('4 2\n-2\n1.5 1 2 - 3 4 0\n0\n"a" "x" "b" "c" "T"\n', [ABC], [1.5]),
        ('3 1\n[nick p q r]\n[withdrawn q]\n5 r q p 0\n0\n"a"\n"b"\n"c"\n', [["c", "a"]], [5]),
        ("[{a}, {b}, {c}]\n2: [b, {a, c}]\n", [ABC, TIED], [1, 2]),
        ("r1 := [[a],[b],[c]]\nr2 := ['b', ('a', 'c')]\n", [ABC, TIED], [1, 1]),
        ('[["a", "b", "c"], ["b", ["a", "c"]]]', [ABC, TIED], [1, 1]),
        (f"# DATA TYPE: cat\n{NAMED}3: 1,2,3\n2: 2,{{}},{{1,3}}\n", [ABC, TIED], [3, 2]),
    ],
)
def test_ballots(read_with, text, orders, weights):
    def plain(orders):
        return [[set(p) if isinstance(p, tuple) else p for p in order] for order in orders]

    data = read_with(text)
    assert (plain(data.orders), data.weights.tolist()) == (plain(orders), weights)


BLT = '3 1 -2 3 3 2 1 0 (x) 1 1 3 0 0 "a" "the ""b""" "c" "Club vote"'


def test_line_breaks_mean_nothing_in_blt(tmp_path):
    words = re.findall(r'"(?:[^"]|"")*"|\S+', BLT)
    rng, path = random.Random(0), tmp_path / "vote.blt"
    for _ in range(300):
        path.write_text("".join(word + rng.choice(" \n") for word in words))
        data = mr.read(path)
        assert (data.orders, data.weights.tolist()) == ([["c", "a"], ["a", "c"]], [3, 1])


@pytest.mark.parametrize(
    ("ballots", "names"),
    [
        ("3 1 2 3 0 2 3 2 1 0\n0", '"a" "b"\n"c"\n"Title"'),
        ("3 1\n2 3 0\n2 3 2 1 0 0", '"a" "b" "c" "Title" "Source" "Comment"'),
        ("3 1 2 3 0\n2 3 2 1 0\n0", '"a" "Reds"\n"b" ""\n"c" "Blues"\n"Ward"'),
        ("3 1 2 3\n2 3 2 1\n0", "a\nb\nc\nWard"),
    ],
)
def test_blt_dialects(tmp_path, ballots, names):
    (tmp_path / "vote.blt").write_text(f"3 1\n{ballots}\n{names}\n")
    data = mr.read(tmp_path / "vote.blt")
    assert (data.orders, data.weights.tolist()) == ([ABC, ABC[::-1]], [3, 2])


def test_empty_ballots_tie_everything_under_implicit_ranking(read_with):
    data = read_with("#/Candidates: a;b;c\na > b > c\n/EMPTY_RANKING/ * 5\n")
    assert "6 rankings" in data.reading
    assert mr.consensus(data, ties=True).groups == [ABC]


def test_a_voters_weight_is_not_a_count_of_voters(read_with):
    def votes(weight):
        lines = f"a > b > c ^{2 * weight} * 2\nc > b > a ^{weight}\n"
        return read_with(f"#/Weight Allowed: true\n{lines}")

    light, heavy = votes(1), votes(100)
    assert "3 rankings of total weight 500" in heavy.reading
    assert mr.consensus(heavy).cost == 300
    spread = mr.bootstrap(heavy, 20)
    assert (spread.resampled, spread.agreement_p > 0.2) == ("3 judges", True)
    assert mr.fit(heavy).theta_se == pytest.approx(mr.fit(light).theta_se)
    assert mr.posterior(heavy).log_evidence == pytest.approx(mr.posterior(light).log_evidence)


@pytest.mark.parametrize(("line", "cost"), [("true", 4), ("TRUE", 4), ("false", 0)])
def test_implicit_ranking_puts_the_unranked_last(read_with, line, cost):
    data = read_with(f"#/Candidates: a;b;c\n#/Implicit Ranking: {line}\nb > c * 2\n")
    assert data.pairwise().cost(ABC) == cost


def test_wmd_edges_are_wins(read_with):
    data = read_with(WMD)
    assert data.matrix.tolist() == [[0, 2.5, 0], [0, 0, 0], [1, 0, 0]]
    assert "itself skipped: 1" in data.reading


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("3 a>b\n2 b>a\n", "'3 a'.*joined to a count"),
        ("a>b:3\nb>a:2\n", "'b:3'.*joined to a count"),
        ("a|b > c\nc > a > b\n", r"'a\|b'"),
        ("3: a,b,c\n2: b,a,c\n", "commas may separate places or join a tie"),
        ("[1, 2, 3]\n[2, 3, 1]\n", "--layout orders"),
        ("[a, b]\n[a, {b]\n", "line 2"),
        ("=a:[A]\n1: a/1, b\n", "line 2: only some"),
        ("#/Candidates: a;b\na > b * 2 ^3\n", "line 2"),
        ("2 1\n3 1 2 0\n1 2 1 0\n1 2", "no line '0'.*cut off"),
        ('2 1\n3 1 7 0\n0\n"a"\n"b"\n', "line 2: unknown candidate '7'"),
        ('3 1\n3 1 0 2 0\n0\n"a"\n"b"\n"c"\n', "line 2.*'-' for a skipped place"),
        ('3 1\n3 1 2\n2 1 3 0\n0\n"a"\n"b"\n"c"\n', "line 2.*lack its final 0"),
        ('3 1\n3 1 2 0\n0\n"a" "b"\n"c"\n"Title"\n"Source"\n', "unclear which 3 are names"),
        ('2 1\n3 1 2 0\n0\n"a\nb"\n"c"\n', "quote is not closed"),
        (WMD.removesuffix("2,2,9\n"), "declares 3 edges.*cut off"),
        (WMD.replace("2.5", "-1"), "'-1' is not a weight"),
        (gzip.compress(b"RDX3\nX\n\0\0\0\3", mtime=0), "R data file.*write.csv"),
        (gzip.compress(b"a > b\n" * 50, mtime=0)[:-9], "cut off"),
        ("Option 1--->: a\nOption 2-->: b\nV: 12 \tann\n", "Debian tally sheet"),
        (b"$FL2@(#) SPSS", "SPSS"),
    ],
)
def test_refusals_name_the_cause(read_with, content, cause):
    with pytest.raises(mr.InputError, match=cause):
        read_with(content)


@pytest.mark.parametrize(
    "text",
    ["a > b\nb >\na > b\n", "# NUMBER ALTERNATIVES: 2\n1: 1,{2\n1: 1,2\n", "voter,a,b\n"],
)
def test_a_whole_file_is_not_called_cut_off(read_with, text):
    with pytest.raises(mr.InputError) as refusal:
        read_with(text)
    assert "cut off" not in str(refusal.value)


def test_gzip_keeps_the_inner_suffix_and_is_limited_when_unpacked(tmp_path, monkeypatch):
    path = tmp_path / "poll.abif.gz"
    path.write_bytes(gzip.compress(b"1:a,b>c\n" * 1000))
    assert mr.read(path).orders[0] == [("a", "b"), "c"]
    monkeypatch.setattr(_source, "MAX_FILE_BYTES", 5000)
    with pytest.raises(mr.InputError, match="unpacks to more than the limit"):
        mr.read(path)
