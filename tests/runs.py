"""Starting the real commands, and comparing their rows."""

import os
import subprocess
import sys
import time
from pathlib import Path

from mallowrank_pipeline import load_results

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent
SMALL = [
    "regime=near_uniform",
    "n=[6,9]",
    "theta=0.03",
    "replications=3",
    "methods=[css,acn,exact]",
]


def start(folder, *arguments, **options):
    command = [BIN / "mallowrank-experiments", *map(str, arguments)]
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


def experiments(folder, *arguments, status=0, **options):
    return finish(start(folder, *arguments, **options), status)


def rows(folder):
    """Every column but the timings, in a fixed order."""
    table = load_results(folder).drop_columns(["seconds", "run"])
    keys = ["regime", "n", "n_rankings", "theta", "file", "params", "replication", "method"]
    return table.sort_by([(key, "ascending") for key in keys]).to_pylist()


def wait_until(condition, process):
    deadline = time.monotonic() + 300
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.05)
