"""Compiling ahead of time, short tables, and help with the names of things."""

import json
import os
import subprocess
import sys
import tomllib
from types import SimpleNamespace

import pytest

from mallowrank.base._choices import METHOD_NAMES
from mallowrank.cli import _progress
from mallowrank.cli._main import main
from mallowrank.compiled._watch import _CompileWatch
from mallowrank.display._status import status
from mallowrank.solvers.kemeny.sparse._cycle_relaxation import iterate
from mallowrank.warming import JOBS
from runs import BIN, ROOT

TASTING = str(ROOT / "examples/tasting.csv")
# A kernel gains a signature whether it is compiled or loaded, so a warm cache hides nothing.
AFTER_COMPILING = """
import contextlib, io, json, sys
from pathlib import Path
from mallowrank.warming import JOBS, run_job
from mallowrank.cli._main import main
from both_ways import all_kernels, name_of

kernels = all_kernels()
for name in JOBS:
    run_job(name)
before = {kernel: len(kernel.compiled.signatures) for kernel in kernels}
statuses = []
for path in sorted(Path(sys.argv[1]).glob("*.*")):
    for command in json.loads(sys.argv[2]) if path.suffix not in (".py", ".md") else ():
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            statuses.append(main([*command.split(), str(path), "--time-limit", "0.3"]))
late = [name_of(k) for k, count in before.items() if not 0 < count == len(k.compiled.signatures)]
print(json.dumps({"late": late, "kernels": len(kernels), "ran": statuses.count(0)}))
"""


@pytest.mark.slow
def test_compile_reaches_every_kernel_and_no_command_compiles_after_it():
    commands = [f"rank --method {name}" for name in METHOD_NAMES]
    commands += ["rank --all", "rank --ties", "rank --intervals --resamples 20", "estimate"]
    for model in ("mallows", "generalized"):
        commands += [f"{name} --model {model}" for name in ("fit", "fit --clusters 2", "posterior")]
    script = [sys.executable, "-c", AFTER_COMPILING, ROOT / "examples", json.dumps(commands)]
    found = json.loads(subprocess.check_output(script, cwd=ROOT / "tests"))
    assert found["late"] == []
    assert min(found["kernels"], found["ran"]) > 50


@pytest.mark.slow
def test_the_compile_command_runs_all_its_jobs():
    done = subprocess.run(
        [BIN / "mallowrank", "compile"], capture_output=True, text=True, check=True
    )
    assert sorted(line.partition(": ")[2] for line in done.stderr.splitlines()) == sorted(JOBS)
    assert "Everything is compiled" in done.stdout


def test_the_waiting_message_names_the_part_and_the_command():
    watch, said = _CompileWatch(), []
    watch.announce = said.append
    for _ in range(2):
        watch.on_start(started := SimpleNamespace(data={"dispatcher": iterate.compiled}))
        watch.on_end(started)
    assert len(said) == 1
    assert "the solver for sparse data" in said[0]
    assert "mallowrank compile" in said[0]


@pytest.mark.parametrize("command", ["rank", "estimate"])
def test_top_cuts_what_is_printed_and_not_what_is_saved(command, capsys, tmp_path):
    assert main([command, TASTING, "--top", "2", "-o", str(tmp_path / "all.csv")]) == 0
    printed = capsys.readouterr().out
    assert "Colombia" in printed
    assert "Java" not in printed
    assert "5 more rows" in printed
    assert "Java" in (tmp_path / "all.csv").read_text()


def test_top_holds_for_each_group(capsys, tmp_path):
    (tmp_path / "games.csv").write_text("year,winner,loser\n1,Ash,Elm\n2,Fir,Oak\n")
    assert main(["rank", str(tmp_path / "games.csv"), "--by", "year", "--top", "1"]) == 0
    table = capsys.readouterr().out.split("\n\n")[1]
    assert [name in table for name in ("Ash", "Fir", "Elm", "Oak")] == [True, True, False, False]


@pytest.mark.parametrize("is_terminal", [False, True])
def test_only_a_terminal_cuts_a_long_table(is_terminal, capsys, monkeypatch, tmp_path):
    (tmp_path / "long.txt").write_text((" > ".join(f"item{at}" for at in range(200)) + "\n") * 2)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: is_terminal)
    assert main(["rank", os.fspath(tmp_path / "long.txt")]) == 0
    printed = capsys.readouterr().out
    assert ("item199" in printed, "160 more rows" in printed) == (not is_terminal, is_terminal)


def test_help_says_what_each_method_is(capsys):
    with pytest.raises(SystemExit):
        main(["rank", "--help"])
    lines = capsys.readouterr().out.partition("methods:")[2].strip().splitlines()
    assert sorted(line.split()[0] for line in lines if line.split()[2:] or "'" in line) == sorted(
        METHOD_NAMES
    )


@pytest.mark.parametrize(
    ("arguments", "meant"),
    [(["rank", TASTING, "--method", "shulze"], "schulze"), (["fitt"], "fit")],
)
def test_a_mistyped_choice_gets_one_line_and_the_nearest_name(arguments, meant, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    (line,) = capsys.readouterr().err.splitlines()
    assert line.endswith(f"Did you mean {meant!r}?")


@pytest.mark.parametrize(
    ("flags", "word"),
    [("fit", "gap"), ("fit --clusters 2", "clusters"), ("posterior --method sampled", "R-hat")],
)
def test_long_work_shows_progress(flags, word, capsys, monkeypatch):
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", 0.0)
    assert main([*flags.split(), TASTING, "--time-limit", "1"]) == 0
    _progress.ProgressLines().show(status())
    assert word in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", ["mallowrank", "mallowrank rank", "mallowrank-experiments", "mallowrank-report"]
)
def test_each_command_tells_the_version(command):
    program, *words = command.split()
    said = subprocess.check_output([BIN / program, *words, "--version"], text=True)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert said.splitlines()[0] == f"mallowrank {project['version']}"
    assert f"\nversion: {project['version']}\n" in (ROOT / "CITATION.cff").read_text()
