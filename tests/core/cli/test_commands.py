import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import mallowrank as mr
from mallowrank.cli._main import main

LUNCH = Path(__file__).parents[3] / "examples" / "lunch.soc"
HOSTILE = ["=1+1", "[bold]x[/bold]", "\x1b[31mred", r"$\nosuch{$", "@cmd"]


@pytest.fixture
def run(capsys):
    def run(*arguments, status=0):
        assert main([str(argument) for argument in arguments]) == status
        captured = capsys.readouterr()
        if status:
            return captured.err
        return (
            json.loads(captured.out, parse_constant=pytest.fail)
            if "--json" in arguments
            else captured.out
        )

    return run


@pytest.fixture
def ballots(tmp_path):
    def write(text):
        (tmp_path / "ballots.txt").write_text(text)
        return tmp_path / "ballots.txt"

    return write


def test_rank_prints_a_table_and_a_verdict(run):
    lines = run("rank", LUNCH).splitlines()
    assert "layout preflib, 4 items, 9 rankings" in lines[0]
    assert lines[4].split() == ["1", "Ramen", f"{14 / 9 + 1 / 9:.2f}", "1"]
    assert lines[-1] == "Cost 12: proved optimal."


def test_rank_gives_the_gap_and_lists_ties(run, ballots):
    cycle = ballots("a > b > c\nb > c > a\nc > a > b\n")
    assert "lower bound 3: gap 25.000%" in run("rank", cycle, "--method", "css")
    assert "not unique" in run("rank", cycle)
    assert "hit its cap of 2" in run("rank", cycle, "--all", "--max-orders", 2)
    record = run("rank", cycle, "--all", "--json")
    assert (record["cost"], record["lower_bound"], record["optimal"]) == (4, 4, True)
    assert sorted(map("".join, record["orders"])) == ["abc", "bca", "cab"]


def test_a_heat_map_of_too_many_items_is_refused_before_the_search(run, ballots, tmp_path):
    chain = ballots("".join(f"i{at} > i{at + 1}\n" for at in range(10_000)))
    assert "a heat map takes at most" in run("rank", chain, "--plot", tmp_path / "p.png", status=2)


def test_reads_standard_input(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"b > a = c\nb > c\n")))
    assert run("rank", "-", "--unranked", "bottom", "--json")["order"] == ["b", "c", "a"]


def test_fit_writes_infinity_as_a_string(run, ballots):
    agreed = ballots("3: a > b > c\n")
    record = run("fit", agreed, "--json")
    assert (record["center"], record["theta"], record["optimal"]) == (
        ["a", "b", "c"],
        ["inf"] * 2,
        True,
    )
    (theta,) = run("fit", agreed, "--model", "mallows", "--prior-strength", 1, "--json")["theta"]
    assert 1 < theta < 3


def test_fit_labels_its_errors_and_approximations(run, ballots):
    assert "conditional on the centre" in run("fit", LUNCH)
    assert "approximate" not in run("fit", LUNCH)
    for command in (["fit"], ["posterior"], ["fit", "--clusters", 2]):
        assert "approximate" not in run(*command, ballots("a > b = c\nc > a > b\n"))
    halves = (range(start, 60, 2) for start in (0, 1))
    out = run(
        "fit",
        ballots("\n".join(" > ".join(f"i{at}" for at in h) for h in halves)),
        "--model",
        "mallows",
    )
    assert "composite log-likelihood" in out
    assert "not comparable" in out


def lines_of(votes):
    return "\n".join(" > ".join(map(str, order)) for order in votes.orders)


@pytest.mark.parametrize("command", ["fit", "posterior"])
def test_an_item_placed_at_random_is_marked(run, ballots, tmp_path, command):
    votes = ballots(lines_of(mr.Mallows("xabcd", [0, 2, 2, 2]).sample(400, rng=0)))
    record = run(command, votes, "--json")
    assert record["placed_at_random"] == ["x"]
    assert record["expected_ranks"]["x"] == pytest.approx(3, abs=0.2)
    assert sum(record["expected_ranks"].values()) == pytest.approx(15)
    out = run(command, votes, "--plot", tmp_path / "plot.svg")
    assert [line.split()[0] in "1x" for line in out.splitlines() if line.endswith("*")] == [True]
    assert "`mallowrank rank` gives the order of preference" in out
    assert "order of preference" in (tmp_path / "plot.svg").read_text()
    assert "shuffled" not in out
    assert "--prior-strength" not in out


@pytest.mark.parametrize("model", ["generalized", "mallows"])
def test_a_prior_that_moves_theta_and_ballots_without_agreement_are_named(run, ballots, model):
    few = ballots(lines_of(mr.Mallows("abcdefgh", 1.5).sample(5, rng=0)))
    for command in (["posterior"], ["fit", "--prior-strength", 1]):
        assert "--prior-strength" in run(*command, few, "--model", model)
    assert "--prior-strength" not in run("fit", few, "--model", model)
    noise = ballots(lines_of(mr.Mallows("abcdefghij", 0).sample(50, rng=0)))
    for command in ("fit", "posterior"):
        assert "no more than shuffled ballots" in run(command, noise, "--model", model)


def test_a_sampled_posterior_reports_its_diagnostics(run):
    flags = ("posterior", LUNCH, "--model", "mallows", "--method", "sampled", "--seed", 2)
    record = run(*flags, "--json")
    assert (record["exact"], record["log_evidence"]) == (False, None)
    assert record["effective_draws"] > 5000 > 1.01 > record["r_hat"]
    assert "effective draws" in run(*flags)


def test_auto_shows_the_table_by_number_of_clusters(run, ballots):
    camps = ballots("30: a > b > c > d\n3: b > a > c > d\n20: d > c > b > a\n")
    flags = ("fit", camps, "--clusters", "auto", "--model", "mallows")
    assert [row["clusters"] for row in run(*flags, "--json")["by_clusters"]] == [1, 2, 3, 4]
    assert [line.split()[0] for line in run(*flags).splitlines() if "chosen" in line] == ["2"]


def test_clusters_and_posterior_match_the_library(run):
    record, mixture = (
        run("fit", LUNCH, "--clusters", 2, "--json"),
        mr.fit_mixture(mr.read(LUNCH), 2),
    )
    assert (record["weights"], record["memberships"]) == (
        mixture.weights.tolist(),
        mixture.memberships.tolist(),
    )
    record, result = run("posterior", LUNCH, "--json"), mr.posterior(mr.read(LUNCH))
    assert record["log_evidence"] == result.log_evidence
    assert record["rank_probabilities"]["Ramen"] == result.rank_probabilities["Ramen"].tolist()


@pytest.mark.parametrize("command", [["rank"], ["fit"], ["fit", "--clusters", 2], ["posterior"]])
def test_names_stay_text_everywhere(run, tmp_path, command):
    with (tmp_path / "in.csv").open("w", newline="") as file:
        csv.writer(file).writerows([["1st", "2nd", "3rd", "4th", "5th"], HOSTILE, HOSTILE])
    command = [*command, "--layout", "orders"]  # Such names are not taken on a guess.
    out = run(
        *command, tmp_path / "in.csv", "-o", tmp_path / "out.csv", "--plot", tmp_path / "out.png"
    )
    assert "\x1b" not in out
    assert "[bold]x[/bold]" in out
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    with (tmp_path / "out.csv").open(newline="") as file:
        assert not any(cell.startswith(("=", "@")) for row in csv.reader(file) for cell in row)


@pytest.mark.parametrize(
    "command", [["rank", "--all"], ["fit"], ["fit", "--model", "mallows"], ["posterior"]]
)
@pytest.mark.parametrize("text", ["# NUMBER ALTERNATIVES: 1\n1: 1\n", "b > a\n"])
def test_tiny_inputs(run, ballots, tmp_path, command, text):
    out = run(
        *command, ballots(text), "--plot", tmp_path / "plot.svg", "-o", tmp_path / "out.parquet"
    )
    assert "nan" not in out.split("\n", 1)[1].lower()
    assert len(pq.read_table(tmp_path / "out.parquet")) in (1, 2)
    assert run(*command, ballots(text), "--json")


@pytest.mark.parametrize("suffix", ["soc", "csv", "tsv", "parquet"])
@pytest.mark.parametrize("items", [1, 2, 6])
def test_samples_read_back(run, tmp_path, suffix, items):
    path = tmp_path / f"sample.{suffix}"
    run("sample", "--items", items, "--rankings", 40, "--theta", 0.4, "--seed", 3, "-o", path)
    drawn = mr.Mallows([str(item + 1) for item in range(items)], 0.4).sample(40, rng=3)
    data = mr.read(path)
    expanded = [
        o for o, count in zip(data.orders, data.weights, strict=True) for _ in range(int(count))
    ]
    assert sorted(expanded) == sorted(drawn.orders)


def test_preflibtools_opens_a_sample(run, tmp_path):
    instances = pytest.importorskip(
        "preflibtools.instances", reason="a peer that make bench installs"
    )
    run("sample", "--items", 5, "--rankings", 40, "--theta", "1,1,0,2", "-o", tmp_path / "s.soc")
    instance = instances.OrdinalInstance(str(tmp_path / "s.soc"))
    assert (instance.num_alternatives, sum(instance.multiplicity.values())) == (5, 40)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["rank", "no-such-file"], "no-such-file: cannot be read"),
        (["rank", LUNCH, "--time-limit", -1], "non-negative"),
        (["rank", LUNCH, "--all", "--method", "css"], "--method exact"),
        (["rank", LUNCH, "-o", "out.doc"], "must end in"),
        (["rank", LUNCH.with_name("ranks.csv"), "-o", LUNCH.with_name("ranks.csv")], "overwrite"),
        (["rank", LUNCH, "--better", "lower"], "applies to ranks and scores"),
        (["fit", LUNCH, "--prior-strength", -1], "non-negative"),
        (["fit", LUNCH, "--clusters", 0], "clusters"),
        (["posterior", LUNCH, "--prior-strength", 0], "improper"),
        (["sample", "--items", 10**9, "--rankings", 1, "--theta", 1, "-o", "x.soc"], "limit"),
    ],
)
def test_bad_input_exits_with_2(run, arguments, cause):
    assert cause in run(*arguments, status=2)


def test_help_loads_nothing_heavy_and_the_library_never_loads_the_pipeline():
    script = """
import sys, mallowrank
from mallowrank.cli._main import build_parser
build_parser().format_help()
print(sorted({"numpy", "numba"} & set(sys.modules)))
[getattr(mallowrank, name) for name in mallowrank.__all__]
print(sorted({"mallowrank_pipeline", "hydra", "dask"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == [
        "[]",
        "[]",
    ]
