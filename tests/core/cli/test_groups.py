"""`--by`, several files, and runs as output."""

import json
import signal
from itertools import count
from pathlib import Path

import numpy as np
import pytest

import mallowrank as mr
from mallowrank.cli import _groups
from mallowrank.cli._main import main
from mallowrank.solvers import _budget

GAMES = "year,winner,loser\n2024,a,b\n2024,b,c\n2023,b,a\n2024,a,c\n"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("games.csv").write_text(GAMES)
    Path("x.trec").write_text("7 Q0 a 1 2 r\n7 Q0 b 2 1 r\n8 Q0 d 1 2 r\n")
    Path("y.trec").write_text("7 Q0 b 1 2 r\n7 Q0 c 2 1 r\n8 Q0 d 1 2 r\n8 Q0 e 2 1 r\n")


def run(capsys, line):
    status = main(line.split())
    said = capsys.readouterr()
    assert status == 0, said.err
    return json.loads(said.out) if "--json" in line else said.out


def write_hard_runs(sizes):
    rng = np.random.default_rng(0)
    Path("hard.run").write_text(
        "".join(
            f"q{query} Q0 d{document} {at} {-at} r{judge}\n"
            for query, size in enumerate(sizes)
            for judge in range(9)
            for at, document in enumerate(rng.permutation(size))
        )
    )


@pytest.mark.parametrize("command", ["rank", "estimate"])
def test_each_group_has_its_usual_object_and_rows(capsys, command):
    groups = run(capsys, f"{command} games.csv --by year --json -o out.csv")["by"]
    assert {year: "".join(own["order"]) for year, own in groups.items()} == {
        "2024": "abc",
        "2023": "ba",
    }
    assert list(groups["2024"]) == list(run(capsys, f"{command} games.csv --json"))
    rows = [line.split(",")[:3] for line in Path("out.csv").read_text().split()]
    assert (rows[0], rows[4]) == (["year", "position", "item"], ["2023", "1", "b"])
    assert run(capsys, f"{command} games.csv --by year").split("\n")[3].startswith("year  position")


@pytest.mark.parametrize("command", ["rank", "estimate", "fit", "posterior"])
def test_json_has_the_flags_that_give_the_same_answer(capsys, command):
    found = run(capsys, f"{command} games.csv --json")
    assert found["reading_rule"] == "matches"
    assert found["reading_example"].startswith("Line 2: ")
    assert "--winner-column" in found["reading_flags"]
    assert run(capsys, f"{command} games.csv --json {found['reading_flags']}") == found


def test_runs_are_fused_without_counting_pairs(capsys, monkeypatch):
    monkeypatch.setattr(mr.Rankings, "pairwise", None)
    assert "Wrote 5 lines" in run(capsys, "rank ?.trec --by query --method rrf -o fused.trec")
    lines = ["7 Q0 b 1 3", "7 Q0 a 2 2", "7 Q0 c 3 1", "8 Q0 d 1 2", "8 Q0 e 2 1"]
    assert Path("fused.trec").read_text() == "".join(f"{line} mallowrank-rrf\n" for line in lines)


def test_a_run_of_one_query_keeps_its_name(capsys):
    run(capsys, "rank x.trec y.trec --where query=8 --method kemeny --all -o fused.trec")
    assert Path("fused.trec").read_text().startswith("8 Q0 d 1 2 mallowrank-exact\n")


@pytest.mark.parametrize("command", ["fit", "posterior"])
def test_every_command_takes_several_files(capsys, command):
    assert run(capsys, f"{command} x.trec y.trec --where query=7").startswith("Read x.trec and y")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("rank none.csv --by year --plot a.png", "--plot draws one result"),
        ("rank none.csv --by year --intervals", "--intervals cannot go with --by"),
        ("rank games.csv --by month", "no column matches 'month'"),
        ("rank games.csv --by year --method rrf", "needs each judge's ranking"),
        ("rank *.trec --by query -o y.trec", "would overwrite the input"),
        ("rank spaced.txt -o out.trec", "cannot hold 'New York'"),
        ("fit games.csv -o out.trec", "must end in"),
    ],
)
def test_refusals(capsys, line, cause):
    Path("spaced.txt").write_text("New York > Oslo\n")
    assert main(line.split()) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("threads", [1, 2])
def test_hard_groups_share_one_limit_and_starve_no_other(capsys, monkeypatch, threads):
    write_hard_runs([150, 150, 150, 5, 150, 8])
    readings = count()
    monkeypatch.setattr(_budget, "clock", lambda: next(readings) / 1000)
    line = f"rank hard.run --by query --json --threads {threads} --time-limit 2"
    groups = run(capsys, line)["by"]
    assert _budget.clock() < 4
    assert [own["optimal"] for own in groups.values()] == [False] * 3 + [True, False, True]


def test_every_group_has_an_answer_when_no_time_is_left(capsys):
    write_hard_runs([150, 5])
    line = "rank hard.run --by query --time-limit 0"
    groups = run(capsys, f"{line} --json -o out.parquet")["by"]
    assert [len(own["order"]) for own in groups.values()] == [150, 5]
    assert (groups["q0"]["cost"], groups["q0"]["status"]) == (None, "time_limit")
    assert "the order is Borda's" in run(capsys, line)


@pytest.mark.slow
def test_ctrl_c_delivers_what_exists(capsys, monkeypatch):
    write_hard_runs([150, 150, 150, 5])
    answers = _groups._answers

    def interrupted_answers(groups, solve, *others):
        def solve_with_ctrl_c(data, *rest):
            if len(data.items) == 150:
                signal.raise_signal(signal.SIGINT)
            return solve(data, *rest)

        return answers(groups, solve_with_ctrl_c, *others)

    monkeypatch.setattr(_groups, "_answers", interrupted_answers)
    monkeypatch.setattr(_budget, "clock", lambda: 0.0)  # So no group ever runs out of time.
    found = run(capsys, "rank hard.run --by query --json --threads 1")
    statuses = {query: own["status"] for query, own in found["by"].items()}
    assert statuses == {"q0": "interrupted", "q3": "optimal"}
    assert "2 of 4 groups" in found["notes"][0]
