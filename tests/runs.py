"""Starting the real commands, and comparing their rows."""

import json
import multiprocessing
import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mallowrank_pipeline import load_results

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent
TIMES = ["seconds", "cpu_seconds", "counting_seconds"]
# Root ignores permissions unless it gives up this capability.
IS_ROOT = sys.platform == "linux" and os.geteuid() == 0
OBEY_PERMISSIONS = ["setpriv", "--bounding-set=-dac_override"] if IS_ROOT else []
SMALL = [
    "regime=near_uniform",
    "n=[6,9]",
    "theta=0.03",
    "replications=3",
    "methods=[css,acn,exact]",
]


def start(folder, *arguments, prefix=(), **options):
    command = [*prefix, BIN / "mallowrank-experiments", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, cwd=folder, **pipes, **options)


def closed_pipe():
    """What `| head` leaves behind."""
    reading, writing = os.pipe()
    os.close(reading)
    return open(writing, "wb")


def finish(process, status=0):
    try:
        out, err = process.communicate(timeout=600)
    finally:
        process.kill()
    assert process.returncode == status, err
    assert "Traceback" not in err, err
    return out + err


def launched(folder, *arguments, status=0, **options):
    """Run the installed command, for tests of what a process reads or inherits as it starts."""
    return finish(start(folder, *arguments, **options), status)


def experiments(folder, *arguments, status=0):
    """Run the command in a fork of a process that has the imports, which is much quicker."""
    if sys.platform != "linux":  # Windows has no fork, and that of macOS is not safe.
        return launched(folder, *arguments, status=status)
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["forked"])
    command = [str(word) for word in (BIN / "mallowrank-experiments", *arguments)]
    with tempfile.TemporaryDirectory() as streams, pytest.MonkeyPatch.context() as patch:
        environment = dict(os.environ)
        patch.setenv("PYTHONPATH", str(ROOT / "tests"), prepend=os.pathsep)  # For the preload.
        process = context.Process(target=_in_fork, args=(folder, command, environment, streams))
        process.start()
        process.join(600)
        process.kill()
        out, err = (Path(streams, name).read_text() for name in ("1", "2"))
    assert process.exitcode == status, err
    assert "Traceback" not in err, err
    return out + err


def _in_fork(*arguments):
    """Only the fork server imports `forked`, which loads kernels."""
    import_module("forked").main(*arguments)


def lines_from_ranx(script, cases, *arguments):
    """What a script prints that gets the cases as JSON on its input, and calls ranx."""
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments],
        input=json.dumps(cases),
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},  # Compiling ranx would take a minute.
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def rows(folder):
    """Every column but the timings, in a fixed order."""
    table = load_results(folder).drop_columns([*TIMES, "run"])
    keys = [
        "regime",
        "n",
        "n_rankings",
        "theta",
        "file",
        "group",
        "params",
        "replication",
        "method",
    ]
    return table.sort_by([(key, "ascending") for key in keys]).to_pylist()


def saved(folder):
    return len(load_results(folder)) if (folder / "results.parquet").exists() else 0


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def printed_rows(output):
    """The cells of the terminal's tables, by regime and method and then by column."""
    found = {}
    titles = []
    for line in output.splitlines():
        cells = re.split(r"  +", line.strip())
        if cells[0] == "regime":
            titles = cells
        elif len(cells) > 5:
            row = dict(zip(titles, cells, strict=False))
            found[row.pop("regime"), row.pop("method")] = row
    return found


@contextmanager
def rewrite(folder):
    """A finished run's rows as a pandas table, which is saved again afterwards."""
    stored = pq.read_table(folder / "results.parquet")
    table = stored.to_pandas()
    yield table
    pq.write_table(pa.Table.from_pandas(table, stored.schema), folder / "results.parquet")


def wait_until(condition, process):
    deadline = time.monotonic() + 300
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.05)


# Code after which a process has a Numba of the future, on which our private changes would fail.
UNTESTED_NUMBA = """
import sys, numba
numba.__version__ = "9.9.0"
sys.modules["mallowrank.compiled._pipeline"] = sys.modules["mallowrank.compiled._cache"] = None
"""
