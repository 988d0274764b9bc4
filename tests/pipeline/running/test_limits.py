"""A user's method cannot hurt the run."""

import os
import signal
import subprocess
import time
from collections import Counter

import psutil
import pytest

from mallowrank_pipeline import load_results
from runs import experiments, finish, printed_rows, rows, saved, start, wait_until

if not hasattr(signal, "SIGKILL"):
    pytest.skip("these tests need the signals of Unix", allow_module_level=True)
pytestmark = pytest.mark.slow

METHODS = """
import ctypes, os, pathlib, subprocess, sys, time

def is_hard(data):
    return len(data.items) == 9

def start_solver(launcher="setsid"):
    # The shell ends at once, so the solver is an orphan, by default in a session of its own.
    subprocess.run(f"{launcher} sleep 600 >/dev/null 2>&1 & echo $! >> solvers", shell=True)

def hangs_in_c(data):
    if is_hard(data):
        ctypes.PyDLL(None).sleep(600)  # It holds the interpreter, as many extensions do.
    return data.items

def hangs_once(data):
    if is_hard(data):
        try:
            os.remove("hold")
        except FileNotFoundError:
            return data.items
        start_solver()
        time.sleep(600)
    return data.items

def external(data):
    if is_hard(data):
        start_solver()
        time.sleep(600)
    return data.items

def late(data, time_limit=None):
    if is_hard(data):
        time.sleep(time_limit + 0.01)
    return data.items

def anytime(data, record):
    record(data.items)
    record(data.items[::-1], lower_bound=1)
    time.sleep(600 * is_hard(data))
    return data.items

def hog(data):
    held = []
    while is_hard(data) and len(held) < 100:
        held.append(b"x" * 2**24)
        time.sleep(0.01)
    return data.items

def spike(data):
    if is_hard(data):
        b"x" * 2**28
    return data.items

def hungry_child(data):
    if is_hard(data):
        subprocess.run([sys.executable, "-c", "import time; x = b'x' * 2**28; time.sleep(600)"])
    return data.items

LEAKED = []
def leak(data):
    LEAKED.append(b"x" * 2**25)
    with open("leaked", "a") as log:
        print(len(LEAKED), file=log)
    return data.items

def inner(data):
    needle = 41
    raise KeyError("no luck")

def broken(data):
    return inner(data)

def paused(data):
    if is_hard(data):
        breakpoint()
    return data.items

def dawdles(data):
    time.sleep(1.6 * is_hard(data))
    return data.items

def edited(data):
    if is_hard(data):
        source = pathlib.Path(__file__)
        source.write_text(source.read_text().replace("== 9", "== 99"))
        time.sleep(600)
    return data.items

def crashes(data):
    if is_hard(data):
        start_solver('env')
        ctypes.string_at(0)
    return data.items
"""
RUN = ["regime=near_uniform", "n=[6,9]", "theta=0.03", "report=false", "output_dir=run"]


def with_methods(folder, *names, replications=2):
    (folder / "mine.py").write_text(METHODS)
    targets = [f"+method.{name}._target_=mine.{name}" for name in names]
    return [*RUN, *targets, f"methods=[css,{','.join(names)}]", f"replications={replications}"]


def outcomes(folder, method):
    return Counter((row["n"], row["status"]) for row in rows(folder) if row["method"] == method)


def assert_solvers_end(folder):
    def is_running(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    pids = list(map(int, (folder / "solvers").read_text().split()))
    assert pids
    deadline = time.monotonic() + 30
    while (running := list(filter(is_running, pids))) and time.monotonic() < deadline:
        time.sleep(0.05)
    for pid in running:
        os.kill(pid, signal.SIGKILL)
    assert running == []


@pytest.mark.parametrize("workers", [0, 2])
def test_the_time_limit_ends_a_call_and_its_programs(tmp_path, workers):
    arguments = with_methods(tmp_path, "hangs_in_c", "external", "late")
    said = experiments(tmp_path, *arguments, "time_limit=0.5", f"workers={workers}")
    for method in ("hangs_in_c", "external", "late"):
        assert outcomes(tmp_path / "run", method) == {(6, "heuristic"): 2, (9, "time_limit"): 2}
    assert outcomes(tmp_path / "run", "css").total() == 4
    table = load_results(tmp_path / "run").to_pandas().query("status == 'time_limit'")
    assert (table.seconds >= 0.5).all()
    assert set(table.dropna(subset="cost").method) == {"late"}
    assert printed_rows(said)["near_uniform", "external"]["unsolved"] == "2"
    assert_solvers_end(tmp_path)


def test_our_own_methods_answer_within_the_limits(tmp_path):
    unbudgeted = ["budget.exact_work=1e9", "budget.nodes=2000000000", "methods=[exact,searchpi]"]
    sizes = ["regime=random_q", "n=80", "replications=1", "report=false", "output_dir=run"]
    experiments(tmp_path, *sizes, *unbudgeted, "time_limit=1", "memory_limit=0.05")
    exact, search = rows(tmp_path / "run")
    assert (exact["status"], exact["reason"]) == ("time_limit", "stopped at its time limit")
    assert search["reason"].startswith("stopped at its")
    assert 0 < exact["lower_bound"] < exact["cost"] <= search["cost"]


def test_a_call_that_is_ended_keeps_its_last_order_with_its_trace_and_metrics(tmp_path):
    arguments = with_methods(tmp_path, "anytime", replications=1)
    experiments(tmp_path, *arguments, "time_limit=0.5", "trace=true", "metrics=[footrule]")
    finished, ended = (row for row in rows(tmp_path / "run") if row["method"] == "anytime")
    assert (finished["order"], len(finished["trace"])) == ([*range(6)], 3)
    assert (ended["status"], ended["order"]) == ("time_limit", [*range(9)][::-1])
    assert [point["lower_bound"] for point in ended["trace"]] == [None, 1]
    assert ended["trace"][-1]["cost"] == ended["cost"] == 36 * 100 - ended["trace"][0]["cost"]
    assert 0 < ended["metric_footrule"] <= 1


def test_the_memory_limit_counts_growth_peaks_and_children(tmp_path):
    arguments = with_methods(tmp_path, "hog", "spike", "hungry_child")
    experiments(tmp_path, *arguments, "memory_limit=0.15")
    for method in ("hog", "spike", "hungry_child"):
        assert outcomes(tmp_path / "run", method) == {(6, "heuristic"): 2, (9, "memory_limit"): 2}
    assert all(status != "memory_limit" for _, status in outcomes(tmp_path / "run", "css"))


def test_a_leak_across_calls_is_bounded_and_blames_no_call(tmp_path):
    experiments(tmp_path, *with_methods(tmp_path, "leak", replications=8), "memory_limit=0.1")
    assert outcomes(tmp_path / "run", "leak") == {(6, "heuristic"): 8, (9, "heuristic"): 8}
    # The warm-up's share is not counted, and the fourth 32 MiB pass the limit at the latest.
    assert max(map(int, (tmp_path / "leaked").read_text().split())) <= 5


@pytest.mark.parametrize(
    ("workers", "ending"), [(0, signal.SIGTERM), (2, signal.SIGTERM), (2, signal.SIGKILL)]
)
def test_without_limits_a_hanging_call_is_named_and_holds_up_no_row(tmp_path, workers, ending):
    (tmp_path / "hold").touch()
    arguments = [*with_methods(tmp_path, "hangs_once", replications=15), f"workers={workers}"]
    process = start(tmp_path, *arguments)
    try:
        line = next(
            line for line in process.stderr if line.startswith("Running") and "so far" in line
        )
        # Alone in its process, the hanging call keeps the later jobs from starting.
        wait_until(lambda: saved(tmp_path / "run") == (89 if workers else 2), process)
    finally:
        process.send_signal(ending)
    finish(process, 130 if ending == signal.SIGTERM else -9)
    assert "hangs_once at regime=near_uniform n=9 n_rankings=100 theta=0.03 replication=" in line
    assert_solvers_end(tmp_path)
    experiments(tmp_path, *arguments)
    assert len({(row["instance"], row["method"]) for row in rows(tmp_path / "run")}) == 90
    assert saved(tmp_path / "run") == 90


@pytest.mark.parametrize("workers", [0, 2])
def test_rows_that_were_saved_during_a_long_call_are_not_saved_again(tmp_path, workers):
    arguments = [*with_methods(tmp_path, "dawdles"), "methods=[css,dawdles,fv]"]
    experiments(tmp_path, *arguments, f"workers={workers}")
    counts = Counter((row["instance"], row["method"]) for row in rows(tmp_path / "run"))
    assert list(counts.values()) == [1] * 16


def test_an_edit_in_mid_run_does_not_reach_the_rows(tmp_path):
    arguments = [*with_methods(tmp_path, "edited"), "time_limit=0.5", "workers=1"]
    said = experiments(tmp_path, *arguments, status=1)
    assert "source code of mine.edited is not the one that the run started with" in said
    assert (9, "heuristic") not in outcomes(tmp_path / "run", "edited")


def test_a_crash_is_named(tmp_path):
    said = experiments(tmp_path, *with_methods(tmp_path, "crashes", replications=1), status=1)
    assert "crashes: the process died each time, by signal 11" in said
    assert outcomes(tmp_path / "run", "crashes") == {(6, "heuristic"): 1, (9, "failed"): 1}
    assert_solvers_end(tmp_path)


def debugged(folder, arguments, typed, status):
    process = start(folder, *arguments, stdin=subprocess.PIPE)
    out, _ = process.communicate(typed, timeout=600)
    assert process.returncode == status
    return out


def test_a_failure_keeps_its_traceback_and_opens_in_a_debugger(tmp_path):
    arguments = with_methods(tmp_path, "broken", replications=1)
    assert "debug=true" in experiments(tmp_path, *arguments, status=1)
    texts = {row["traceback"] for row in rows(tmp_path / "run") if row["method"] == "broken"}
    assert [('mine.py", line' in text, "in inner" in text) for text in texts] == [(True, True)]
    assert "(Pdb) 42" in debugged(tmp_path, [*arguments, "debug=true"], "p needle + 1\nq\n", 130)


def test_a_breakpoint_works_without_workers(tmp_path):
    arguments = [*with_methods(tmp_path, "paused", replications=1), "workers=0"]
    assert "(Pdb) 100" in debugged(tmp_path, arguments, "p len(data)\nc\n", 0)
