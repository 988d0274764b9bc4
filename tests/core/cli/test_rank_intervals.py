import json
import time
from dataclasses import replace
from unittest.mock import Mock

import pandas as pd
import pytest

import mallowrank as mr
from mallowrank.cli import _intervals, _progress
from mallowrank.cli._main import main
from mallowrank.cli.commands import _rank
from mallowrank.compiled._watch import compiling
from runs import ROOT

TASTING = ROOT / "examples/tasting.csv"


def rank(capsys, *arguments, status=0):
    assert main(["rank", *map(str, arguments)]) == status
    captured = capsys.readouterr()
    return json.loads(captured.out) if "--json" in arguments else captured.out + captured.err


def test_intervals_are_printed_saved_and_drawn_from_position_1(capsys, tmp_path):
    flags = ["--intervals", "--resamples", 50, "--level", 0.8, "--seed", 3]
    files = ["-o", tmp_path / "out.csv", "--plot", tmp_path / "out.png"]
    record, spread = (
        rank(capsys, TASTING, *flags, *files, "--json"),
        mr.bootstrap(mr.read(TASTING), 50, seed=3),
    )
    expected = {
        item: [first + 1, last + 1] for item, (first, last) in spread.intervals(0.8).items()
    }
    assert (record["intervals"], record["agreement_p"]) == (expected, spread.agreement_p)
    saved = pd.read_csv(tmp_path / "out.csv").set_index("item")
    assert saved[["interval_first", "interval_last"]].T.to_dict("list") == expected
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    assert "50 resamples of the 14 judges; all solved" in rank(capsys, TASTING, *flags)


@pytest.mark.parametrize(
    ("failure", "cause"),
    [(KeyboardInterrupt, "interrupted"), (mr.InputError, "too little of the time limit")],
)
def test_an_order_that_was_found_is_delivered(capsys, tmp_path, monkeypatch, failure, cause):
    monkeypatch.setattr(_intervals, "bootstrap", Mock(side_effect=failure))
    files = ["-o", tmp_path / "out.csv", "--plot", tmp_path / "out.png"]
    record = rank(capsys, TASTING, "--intervals", *files, "--json")
    assert (record["cost"], record["intervals"]) == (68, None)
    assert cause in record["notes"][0]
    assert pd.read_csv(tmp_path / "out.csv")["item"].tolist() == record["order"]


def test_ctrl_c_in_the_search_skips_the_resampling(capsys, monkeypatch):
    stopped = replace(mr.consensus(mr.read(TASTING)), status="interrupted", optimal=False)
    monkeypatch.setattr(_rank, "consensus", Mock(return_value=stopped))
    monkeypatch.setattr(_intervals, "bootstrap", pytest.fail)
    assert "no intervals: the work was interrupted" in rank(capsys, TASTING, "--intervals")


def test_a_refusal_comes_before_the_search(capsys, monkeypatch):
    monkeypatch.setattr(_rank, "consensus", pytest.fail)
    assert "limit of" in rank(capsys, TASTING, "--intervals", "--resamples", 10**9, status=2)


def test_the_progress_line_leaves_out_compile_time(capsys, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    report = _progress.ProgressLines()
    now[0] = 63.0
    monkeypatch.setattr(compiling, "_ended_seconds", compiling.seconds + 20)
    report.show("cost 5")
    assert capsys.readouterr().err.split()[:2] == ["43", "s"]


def test_tied_items_share_a_position(capsys, tmp_path):
    (tmp_path / "votes.txt").write_text("a > b = c > d\nb = c > a > d\na > b = c > d\n")
    record = rank(capsys, tmp_path / "votes.txt", "--ties", "--json")
    assert (record["groups"], record["cost"]) == ([["a"], ["b", "c"], ["d"]], 2)
    lines = rank(capsys, tmp_path / "votes.txt", "--ties").splitlines()
    assert [line.split()[0] for line in lines[4:8]] == ["1", "2", "2", "4"]
    assert "tau_x, is 0.77778" in lines[-1]
    assert (
        len(rank(capsys, tmp_path / "votes.txt", "--ties", "--tie-cost", 0, "--json")["groups"])
        == 1
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--level 0.9", "need --intervals"),
        ("--intervals --level 95", "between 0 and 1"),
        ("--intervals --resamples 0", "--resamples must be"),
        ("--tie-cost 0.5", "needs --ties"),
        ("--ties --all", "cannot go with --ties"),
        ("--ties --method css", "--ties needs --method exact"),
        ("--threads 0", "threads must be"),
    ],
)
def test_flags_that_make_no_sense_are_named(capsys, flags, message):
    assert message in rank(capsys, TASTING, *flags.split(), status=2)


@pytest.mark.parametrize("call", [mr.consensus, mr.estimate, mr.bootstrap, mr.fit, mr.posterior])
def test_results_become_tables_and_print_as_such(call):
    result = call(mr.Rankings.from_orders(6 * [["<b>", 2, "c"], ["<b>", "c", 2], ["<b>", 2, "c"]]))
    assert result.to_table()["item"].to_pylist() == ["<b>", "2", "c"]
    assert result.to_pandas()["item"].tolist() == ["<b>", 2, "c"]
    assert len(repr(result).splitlines()) == 5
    assert "<td>&lt;b&gt;</td>" in result._repr_html_()


def test_a_long_result_prints_its_ends():
    assert (
        len(repr(mr.consensus(mr.Pairwise.from_pairs(range(999), range(1, 1000)))).splitlines())
        == 23
    )
