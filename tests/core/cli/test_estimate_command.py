"""`estimate`, and the notes by which the other commands point to it."""

import json

import numpy as np
import pandas as pd
import pytest

import mallowrank as mr
from mallowrank.cli._main import main
from runs import ROOT
from simulated_games import results_of, sides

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
    assert lines[3].split()[:4] == ["position", "item", "wins", "losses"]
    assert lines[4].split()[:4] == ["1", "new", "1", "0"]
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


def test_effects_and_drift_are_printed_recorded_and_drawn(capsys, tmp_path):
    rng = np.random.default_rng(0)
    first, second = sides(rng, 5, 600)
    won = results_of(rng, (first - second) / 2 + 0.8) == 1
    table = pd.DataFrame({"home": first, "away": second}).map("club {}".format)
    table["winner"] = np.where(won, table.home, table.away)
    table["date"] = pd.date_range("2031-01-01", periods=600)
    table.to_csv(tmp_path / "league.csv", index=False)
    command = ["estimate", tmp_path / "league.csv", "--first-side", "--time-column", "date"]
    record = run(capsys, *command, "--json")
    low, high = record["effect_intervals"]["home"]
    assert 0 < low < 0.8 < high
    shown = run(capsys, *command, "--plot", tmp_path / "leaders.svg")
    assert f"'home' adds {record['effects']['home']:.2f} to a side's score" in shown
    assert "those at the last game (2032-08-22)" in shown
    assert "The leaders at the last game" in (tmp_path / "leaders.svg").read_text()


def test_strays_are_printed_apart(capsys, tour):
    tour.write_text(tour.read_text() + "\nx,y\n")
    main_group, strays = run(capsys, "estimate", tour).split("Strays, whose scores do not compare")
    assert " x " not in main_group
    assert [line.split()[0] for line in strays.splitlines()[2:4]] == ["x", "y"]
    assert run(capsys, "estimate", tour, "--json")["strays"] == ["x", "y"]


@pytest.fixture
def two_cups(tmp_path):
    """The home side gains 1.5 in the north, and nothing in the south. Club 0 leaves early."""
    rng = np.random.default_rng(0)
    first, second = sides(rng, 5, 2000)
    is_north = np.arange(2000) % 2 == 0
    won = results_of(rng, (first - second) / 4 + 1.5 * is_north) == 1
    table = pd.DataFrame({"home": first, "away": second}).map("club {}".format)
    table["winner"] = np.where(won, table.home, table.away)
    table["cup"] = np.where(is_north, "north", "south")
    table["date"] = pd.date_range("2031-01-01", periods=2000)
    table[(table.date < "2033") | (first * second > 0)].to_csv(tmp_path / "cups.csv", index=False)
    return tmp_path / "cups.csv"


def test_each_group_has_its_own_effect_printed_and_saved(capsys, two_cups, tmp_path):
    command = ["estimate", two_cups, "--first-side", "--by", "cup"]
    records = run(capsys, *command, "--json")["by"]
    shown = run(capsys, *command, "-o", tmp_path / "out.csv")
    saved = pd.read_csv(tmp_path / "out.csv").groupby("cup").first()
    for cup, truth in (("north", 1.5), ("south", 0.0)):
        effect = records[cup]["effects"]["home"]
        assert f"In '{cup}': Each unit of 'home' adds {effect:z.2f}" in shown
        assert saved.effect_home[cup] == pytest.approx(effect)
        assert saved.effect_home_low[cup] < truth < saved.effect_home_high[cup]


def test_last_games_and_settings_are_in_every_output(capsys, two_cups, tmp_path):
    rows = pd.read_csv(two_cups)
    last = rows.melt("date", ["home", "away"]).groupby("value").date.max().to_dict()
    command = ["estimate", two_cups, "--time-column", "date"]
    record = run(capsys, *command, "--json", "-o", tmp_path / "out.parquet")
    assert record["last_game"] == last
    assert record["settings"] == mr.estimate(mr.read(two_cups, time_column="date")).settings
    saved = pd.read_parquet(tmp_path / "out.parquet").set_index("item")
    assert saved.last_game.map(str).to_dict() == last
    (line,) = (line for line in run(capsys, *command).splitlines() if "  club 0  " in line)
    assert line.endswith(last["club 0"])


def test_the_plain_model_says_that_it_ignores_dates(capsys, two_cups, tmp_path):
    flags = ["--time-column", "date", "--model", "plain", "--plot", tmp_path / "out.png"]
    record = run(capsys, "estimate", two_cups, *flags, "--json")
    assert (record["model"], record["settings"]["drift"]) == ("plain", None)
    assert "has no drift" in record["notes"][0]
