"""`estimate`, and the notes by which the other commands point to it."""

import json

import pandas as pd
import pytest

import mallowrank as mr
from mallowrank.cli._main import main
from runs import ROOT

TASTING = ROOT / "examples/tasting.csv"


def run(capsys, *arguments):
    assert main([*map(str, arguments)]) == 0
    captured = capsys.readouterr()
    return json.loads(captured.out) if "--json" in arguments else captured.out + captured.err


@pytest.fixture
def tour(tmp_path):
    """Five regulars, and a newcomer who beat the best of them once."""
    regulars = [(a, b) for a in "abcde" for b in "abcde" if a != b]
    rows = [f"{a},{b}" for a, b in regulars for _ in range(9 if a < b else 2)]
    (tmp_path / "tour.csv").write_text("\n".join(["winner,loser", *rows, "new,a"]))
    return tmp_path / "tour.csv"


def test_the_table_the_json_and_the_files_agree_with_the_library(capsys, tmp_path):
    flags = ["--level", 0.8, "--simultaneous", "--seed", 3]
    files = ["-o", tmp_path / "out.csv", "--plot", tmp_path / "out.png"]
    record = run(capsys, "estimate", TASTING, *flags, *files, "--json")
    best = mr.estimate(mr.read(TASTING), seed=3)
    spans = {item: [a + 1, b + 1] for item, (a, b) in best.intervals(0.8, True).items()}
    assert (record["order"], record["scores"], record["intervals"]) == (
        best.order,
        best.scores,
        spans,
    )
    assert record["score_intervals"] == {k: list(v) for k, v in best.score_intervals(0.8).items()}
    assert (record["level"], record["notes"]) == (0.8, [])
    saved = pd.read_csv(tmp_path / "out.csv").set_index("item")
    assert saved[["interval_first", "interval_last"]].T.to_dict("list") == spans
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    assert "All position intervals hold at once, with 80%" in run(
        capsys, "estimate", TASTING, *flags
    )


def test_rank_names_a_thinly_compared_leader_and_shows_wins(capsys, tour, tmp_path):
    lines = run(capsys, "rank", tour, "-o", tmp_path / "out.csv").splitlines()
    assert lines[2].split()[:4] == ["position", "item", "wins", "losses"]
    assert lines[3].split()[:4] == ["1", "new", "1", "0"]
    assert "few comparisons: new (1)" in lines[-1]
    assert "mallowrank estimate" in lines[-1]
    columns = pd.read_csv(tmp_path / "out.csv").columns.tolist()
    assert columns == ["position", "item", "mean_rank", "margin", "wins", "losses"]
    assert run(capsys, "estimate", tour, "--no-activity", "--json")["order"][-1] == "e"


def test_rank_points_to_estimate_for_games_but_not_for_complete_ballots(capsys, tour):
    tour.write_text(tour.read_text().removesuffix("new,a"))
    (note,) = run(capsys, "rank", tour, "--json")["notes"]
    assert "mallowrank estimate" in note
    assert run(capsys, "rank", TASTING, "--json")["notes"] == []


@pytest.mark.parametrize("command", [mr.fit, mr.posterior])
def test_a_theta_for_each_position_is_doubted_before_the_work(command, tour):
    with pytest.warns(mr.InputWarning, match="--model mallows.*mallowrank estimate"):
        command(mr.read(tour), time_limit=0.2)


@pytest.mark.filterwarnings("error")
def test_one_theta_and_ample_ballots_are_not_doubted(tour):
    assert mr.fit(mr.read(tour), "mallows").theta > 0
    assert mr.fit(mr.read(TASTING)).optimal


@pytest.mark.parametrize(("count", "is_noted"), [(3, True), (300, False)])
def test_rank_does_not_doubt_games_that_settle_every_place(count, is_noted, capsys, tmp_path):
    rows = [f"a,b,{2 * count}", f"b,a,{count}", f"b,c,{3 * count}", f"c,b,{count}", f"a,c,{count}"]
    (tmp_path / "games.csv").write_text("\n".join(["winner,loser,count", *rows]))
    assert main(["rank", str(tmp_path / "games.csv")]) == 0
    assert ("mallowrank estimate" in capsys.readouterr().out) == is_noted
