import os
import shlex
import shutil
import signal
import socket
import subprocess
from contextlib import suppress

import psutil
import pyarrow.parquet as pq
import pytest

from mallowrank_pipeline import load_results
from runs import (
    BIN,
    ROOT,
    SMALL,
    experiments,
    finish,
    launched,
    rows,
    saved,
    snapshot,
    start,
    wait_until,
)

resource = pytest.importorskip("resource", reason="these tests need Unix")
pytestmark = pytest.mark.slow

METHODS = """
import os, pathlib, signal, time

def slow(data):
    if len(data) != 100:  # The call on a tiny instance, before the timed ones.
        return data.items
    with open("calls", "a") as calls:
        calls.write(".")
    if pathlib.Path("hold").exists() and pathlib.Path("calls").stat().st_size > 6:
        time.sleep(300)
    return data.items

def broken(data):
    if pathlib.Path("hold").exists():
        raise RuntimeError("no luck")
    return data.items

def napping(data):
    time.sleep(1.1)
    return data.items

def stuck(data):
    time.sleep(300)

def deaf(data):
    try:
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(300)
    except KeyboardInterrupt:
        raise RuntimeError("swallowed") from None

def deadly_once(data):
    if len(data) != 100:
        return data.items
    try:
        os.remove("hold")
    except FileNotFoundError:
        return data.items
    os.kill(os.getpid(), signal.SIGKILL)

def deadly(data):
    if len(data.items) == 6:
        os._exit(1)
    return data.items
"""
HERE = ("report=false", "output_dir=run")


def with_method(folder, name):
    (folder / "mine.py").write_text(METHODS)
    (folder / "hold").touch()
    return [*SMALL, f"+method.mine._target_=mine.{name}", "methods=[css,mine]", *HERE]


def listening_addresses(process):
    addresses = set()
    head = psutil.Process(process.pid)
    for member in (head, *head.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            addresses |= {c.laddr.ip for c in member.net_connections() if c.status == "LISTEN"}
    return addresses


@pytest.mark.parametrize(
    ("ending", "workers"), [(signal.SIGINT, 0), (signal.SIGINT, 2), (signal.SIGKILL, 2)]
)
def test_an_ended_run_resumes_to_the_same_rows(tmp_path, ending, workers):
    arguments = [*with_method(tmp_path, "slow"), "replications=12"]
    process = start(tmp_path, *arguments, f"workers={workers}", start_new_session=True)
    try:
        wait_until(lambda: saved(tmp_path / "run"), process)
        assert listening_addresses(process) == ({"127.0.0.1"} if workers else set())
        assert "another process" in experiments(tmp_path, *arguments, status=2)
    finally:
        os.killpg(process.pid, ending)
    said = finish(process, 130 if ending == signal.SIGINT else -9)
    before = load_results(tmp_path / "run").to_pylist()
    assert 0 < len(pq.read_table(tmp_path / "run/results.parquet")) <= len(before) < 72

    (tmp_path / "hold").unlink()
    (tmp_path / "calls").unlink()
    if ending == signal.SIGINT:
        arguments = shlex.split(said.splitlines()[-1])[1:]
    experiments(tmp_path, *arguments, "workers=0")
    assert (tmp_path / "calls").stat().st_size == 24 - sum(
        row["method"] == "mine" for row in before
    )
    after = load_results(tmp_path / "run").to_pylist()
    assert all(row in after for row in before)
    experiments(tmp_path, *arguments, "workers=0", "output_dir=whole")
    assert rows(tmp_path / "run") == rows(tmp_path / "whole")


def test_a_full_disk_loses_nothing_saved(tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    arguments = [*SMALL, "methods=[fv]", "replications=1500", "workers=0", *HERE]
    experiments(tmp_path, *arguments, "output_dir=whole")
    assert "To resume" in launched(tmp_path, *arguments, status=1, preexec_fn=small_disk)
    assert 0 < saved(tmp_path / "run") <= 6000
    experiments(tmp_path, *arguments)
    assert rows(tmp_path / "run") == rows(tmp_path / "whole")


def test_a_part_left_behind_by_a_merge_is_not_counted_twice(tmp_path, small_run):
    run = shutil.copytree(small_run, tmp_path / "run")
    last_merged = int(pq.read_schema(run / "results.parquet").metadata[b"mallowrank.last_part"])
    for number in (1, last_merged):
        shutil.copy(run / "results.parquet", run / f"parts/{number:08d}.parquet")
    assert rows(run) == rows(small_run)
    experiments(tmp_path, *SMALL, *HERE)
    assert rows(run) == rows(small_run)


def test_more_replications_extend_a_run(tmp_path, small_run):
    experiments(tmp_path, *SMALL, *HERE, "workers=0", "replications=1")
    assert "6 of 18 rows are already" in experiments(tmp_path, *SMALL, *HERE, "workers=0")
    assert rows(tmp_path / "run") == rows(small_run)


@pytest.mark.parametrize(
    "change", ["seed=1", "n=[6,7]", "replications=2", "method.exact.work_limit=5"]
)
def test_a_conflicting_config_changes_nothing(tmp_path, small_run, change):
    run = shutil.copytree(small_run, tmp_path / "run")
    before = snapshot(run)
    assert "conflicts" in experiments(tmp_path, *SMALL, *HERE, change, status=2)
    assert snapshot(run) == before


def test_other_peoples_files_are_not_overwritten(tmp_path):
    (tmp_path / "config.yaml").write_text("mine")
    assert "overwritten" in experiments(tmp_path, *SMALL, "output_dir=.", status=2)
    assert snapshot(tmp_path) == {tmp_path / "config.yaml": b"mine"}


def test_failures_become_rows_and_are_retried(tmp_path):
    arguments = [*with_method(tmp_path, "broken"), "workers=0"]
    assert "Failed 6 times: mine: RuntimeError: no luck" in experiments(
        tmp_path, *arguments, status=1
    )
    failed = [row for row in rows(tmp_path / "run") if row["status"] == "failed"]
    assert [(row["method"], row["cost"]) for row in failed] == [("mine", None)] * 6
    (tmp_path / "hold").unlink()
    experiments(tmp_path, *arguments)
    assert [row["cost"] is not None for row in rows(tmp_path / "run")] == [True] * 18


def test_a_method_that_kills_its_process_fails_alone(tmp_path):
    experiments(tmp_path, *with_method(tmp_path, "deadly"), "replications=1", "workers=2", status=1)
    found = rows(tmp_path / "run")
    assert len(found) == 6
    assert [(row["n"], row["method"]) for row in found if row["status"] == "failed"] == [
        (6, "mine")
    ]


def test_an_existing_cluster_needs_no_shared_files(tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, local = (
        f"tcp://127.0.0.1:{port}",
        ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"],
    )
    servers = []
    for role, arguments in (
        ("scheduler", ["--port", str(port)]),
        ("worker", [address, "--nthreads", "2", "--no-nanny"]),
    ):
        (tmp_path / role).mkdir()
        command = [BIN / "dask", role, *arguments, *local]
        servers.append(subprocess.Popen(command, cwd=tmp_path / role, stderr=subprocess.DEVNULL))
    home = tmp_path / "home"
    home.mkdir()
    shutil.copy(ROOT / "examples/lunch.soc", home)
    arguments = ["regime=[files,random_q]", "files=lunch.soc", "n=7", "methods=[exact,acn]", *HERE]
    try:
        experiments(home, *arguments, f"scheduler={address}")
        assert all(server.poll() is None for server in servers)
    finally:
        for server in servers:
            server.kill()
            server.wait()
    experiments(home, *arguments, "workers=0", "output_dir=whole")
    assert rows(home / "run") == rows(home / "whole")
    assert not list((tmp_path / "worker").iterdir())


def test_a_slow_methods_row_is_saved_while_the_next_method_runs(tmp_path):
    arguments = [*with_method(tmp_path, "stuck"), "+method.first._target_=mine.napping", "n=6"]
    process = start(tmp_path, *arguments, "methods=[first,mine]", "replications=1", "workers=1")
    try:
        wait_until(lambda: saved(tmp_path / "run") == 2, process)
    finally:
        process.terminate()
    assert "To resume" in finish(process, 130)
    assert [row["method"] for row in rows(tmp_path / "run")] == ["first", "truth"]


def test_a_killed_process_is_replaced_and_costs_no_row(tmp_path):
    arguments = with_method(tmp_path, "deadly_once")
    experiments(tmp_path, *arguments, "workers=2")
    assert not (tmp_path / "hold").exists()
    experiments(tmp_path, *arguments, "workers=0", "output_dir=whole")
    assert rows(tmp_path / "run") == rows(tmp_path / "whole")


def test_an_interrupt_that_a_method_swallows_still_ends_the_run(tmp_path):
    arguments = [*with_method(tmp_path, "deaf"), "workers=0"]
    assert "To resume" in experiments(tmp_path, *arguments, status=130)
    assert [row for row in rows(tmp_path / "run") if row["method"] == "mine"] == []
