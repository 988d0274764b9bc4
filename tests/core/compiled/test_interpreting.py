"""Kernels as plain Python, and on a Numba that we have not tested."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import mallowrank as mr
from both_ways import BothWays, all_kernels
from mallowrank.compiled._kernel import allowance, kernel
from mallowrank.solvers._budget import clock
from mallowrank.warming import JOBS, run_job
from runs import ROOT, SMALL, UNTESTED_NUMBA, experiments, launched, rows

TASTING = ROOT / "examples/tasting.csv"
COMMANDS = """
import contextlib, io, json, sys
from mallowrank.cli._main import main
records = []
for command in json.loads(sys.argv[1]):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main([*command, "--json"]) == 0
    records.append(json.loads(printed.getvalue()))
keys = ("order", "center", "cost", "status")
print(json.dumps([[record.get(key) for key in keys] for record in records]))
"""


def answers(commands, prelude="", **variables):
    """What the commands found in a process of their own, and what it said meanwhile."""
    script = [sys.executable, "-c", prelude + COMMANDS, json.dumps(commands, default=str)]
    done = subprocess.run(script, env=os.environ | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Ballots with many optimal orders, and sparse games."""
    folder = tmp_path_factory.mktemp("files")
    orders = mr.Mallows(range(24), 0.1).sample(6, rng=0).orders
    (folder / "ballots.txt").write_text("\n".join(" > ".join(map(str, order)) for order in orders))
    pairs = np.random.default_rng(0).integers(60, size=(160, 2))
    games = [f"p{winner},p{loser}" for winner, loser in pairs if winner != loser]
    (folder / "games.csv").write_text("\n".join(["winner,loser", *games]))
    return folder / "ballots.txt", folder / "games.csv"


def uncached(source):
    names = {}
    exec(source, names)
    return kernel(names["function"])


@pytest.fixture
def short_allowance(monkeypatch):
    monkeypatch.setattr(allowance, "seconds", 0.2)


@pytest.mark.usefixtures("short_allowance")
def test_a_call_that_takes_too_long_is_undone_and_compiled():
    count = uncached(
        "def function(total, n):\n for _ in range(n):\n  for _ in range(1000): total[0] += 1"
    )
    total = np.zeros(1)
    count(total, 2)
    assert (total[0], count.compiled.signatures) == (2000, [])
    started = clock()
    count(total, 10_000)
    assert (total[0], len(count.compiled.signatures)) == (10_002_000, 1)
    assert clock() - started < 0.15  # The wasted time is not on a time limit's clock.


@pytest.mark.usefixtures("short_allowance")
def test_an_overflow_in_plain_python_is_left_to_compiled_code():
    add = uncached("def function(values):\n values[0] += 1\n return values[0] + values[1]")
    assert add(np.array([2**31 - 2, 5], dtype=np.int32)) == 2**31 + 4


@pytest.mark.slow
def test_every_kernel_gives_the_same_result_as_plain_python(monkeypatch):
    both = BothWays(monkeypatch, seconds=0.4)
    for name in JOBS:
        run_job(name)
    assert list(both.differences) == []
    assert len(both.compared) > 0.85 * len(all_kernels())


@pytest.mark.slow
def test_a_small_first_answer_compiles_nothing_and_is_the_same(files, tmp_path):
    commands = [["rank", TASTING], ["rank", files[0]], ["estimate", TASTING]]
    settings = {"NUMBA_CACHE_DIR": str(tmp_path), "MALLOWRANK_INTERPRET_SECONDS": "60"}
    assert answers(commands, **settings) == (answers(commands)[0], "")
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.slow
def test_the_pipeline_times_only_compiled_code(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("MALLOWRANK_INTERPRET_SECONDS", "60")
    launched(tmp_path, *SMALL, "methods=[css]", "workers=1", "report=false")
    assert list((tmp_path / "cache").rglob("_heuristics.*.nbc"))


@pytest.mark.slow
def test_every_command_works_without_the_compiler(files):
    commands = [["rank", path] for path in files]
    commands += [
        ["rank", TASTING, *flags.split()] for flags in ("--ties", "--all", "--method beam")
    ]
    commands += [["rank", TASTING, "--intervals", "--resamples", "10"]]
    commands += [[name, TASTING] for name in ("fit", "posterior", "estimate")]
    commands += [["fit", TASTING, "--clusters", "2"]]
    commands += [
        ["estimate", ROOT / "examples/league.csv", "--time-column", "date", "--first-side"]
    ]
    assert answers(commands, NUMBA_DISABLE_JIT="1")[0] == answers(commands)[0]


@pytest.mark.slow
def test_the_pipeline_works_without_the_compiler(tmp_path):
    run = [*SMALL, "methods=[exact,local_search,estimate,joint_exact]", "workers=0", "report=false"]
    experiments(tmp_path, *run, "output_dir=compiled")
    launched(tmp_path, *run, "output_dir=plain", env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    plain, compiled = (
        [(row["method"], row["order"], row["status"]) for row in rows(tmp_path / name)]
        for name in ("plain", "compiled")
    )
    assert plain == compiled


@pytest.mark.slow
def test_the_lanes_work_without_the_compiler():
    code = """
import numpy as np, mallowrank as mr
from mallowrank.solvers.kemeny.dense import _pair_searcher
from mallowrank.solvers.kemeny.dense.lanes._lane_driver import LaneDriver
_pair_searcher._NODES_BEFORE_LANES = 0
calls, advance = [], LaneDriver.advance
LaneDriver.advance = lambda *given: calls.append(1) or advance(*given)
best = mr.consensus(mr.Pairwise(np.random.default_rng(10).random((20, 20))))
print(bool(calls), best.optimal, best.order, best.nodes_expanded)
"""
    plain, compiled = (
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"NUMBA_DISABLE_JIT": off}
        )
        for off in "10"
    )
    assert plain == compiled
    assert plain.startswith(b"True True")


@pytest.mark.slow
def test_an_untested_numba_gives_the_same_answers_and_a_cache(files, tmp_path):
    commands = [["rank", files[0]], ["estimate", TASTING]]
    first, again = (
        answers(commands, UNTESTED_NUMBA, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2)
    )
    assert first[0] == again[0] == answers(commands)[0]
    assert ("Compiling" in first[1], again[1]) == (True, "")
