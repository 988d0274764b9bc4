"""A collection of badly behaved code. None of it may change another row, or end the run."""

import os
import sys

import pytest

from mallowrank_pipeline import load_results, repeat_call
from runs import ROOT, experiments, launched, rows

resource = pytest.importorskip("resource", reason="these tests need Unix")
pytestmark = pytest.mark.slow

MINE = r"""
import asyncio, os, random, subprocess, sys, threading, time
from types import SimpleNamespace
import numpy as np
import threadpoolctl
import mallowrank as mr
from mallowrank_pipeline import Instance

def turned(items, by):
    by %= len(items)
    return [*items[by:], *items[:by]]

def is_warm_up(data):
    return len(data.items) == 7

# These answer, and each must give the same rows wherever and whenever it runs.

class Stateful:
    calls = 0
    def __call__(self, data):
        self.calls += 1
        return turned(data.items, self.calls - 1)

def uses_up_its_options(data, steps):
    return turned(data.items, steps.pop())

def unseeded(data):
    return turned(random.sample(data.items, len(data.items)), np.random.randint(9))

def by_set(data):
    return [*map(int, {str(item) for item in data.items})]

def changes_the_matrix(data):
    np.subtract.at(data.pairwise().matrix, (0, 1), 1000)
    np.multiply.at(data.weights, 0, 50)
    return data.items

def changes_the_items(data):
    order = data.items
    data.items = data.pairwise().items = order[::-1]
    return order

def changes_the_process(data):
    os.chdir("/")
    np.seterr(all="raise")
    sys.stdout = sys.stderr = None
    return data.items

def needs_the_process(data):
    np.ones(1) / 0 if os.path.exists("mine.py") else 1 / 0
    sys.stdout.flush()
    return data.items

def forks(data, leave):
    if child := os.fork():
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == leave
    elif leave:
        sys.exit(leave)
    return data.items

def generates(data):
    yield from data.items

# These fail.

class Mute(Exception):
    def __str__(self):
        raise ValueError

def raises(data, kind):
    errors = {
        "base": BaseException("stop"),
        "cancelled": asyncio.CancelledError(),
        "interrupt": KeyboardInterrupt(),
        "exit": SystemExit(0),
        "surrogate": ValueError("bad \udcff byte"),
        "mute": Mute(),
    }
    raise errors[kind]

def returns(data, kind):
    def endless():
        while True:
            yield from data.items
    return {
        "endless": endless(),
        "status": SimpleNamespace(order=data.items, status="\udcff"),
        "metric": SimpleNamespace(order=data.items, metrics={"\udcff": 1}),
        "nodes": SimpleNamespace(order=data.items, nodes_expanded=2**70),
    }[kind]

# These run under a time limit of 0.5 s.

def nap(data, seconds):
    time.sleep(0 if is_warm_up(data) else seconds)

def ignores_its_limit(data, record, time_limit=None):
    record(data.items[::-1])
    nap(data, 1.7)
    record(data.items)
    return data.items

def slow_generator(data):
    nap(data, 1.7)
    yield from data.items

class SlowAnswer:
    def __init__(self, data):
        self.data = data
    @property
    def order(self):
        nap(self.data, 1.7)
        return self.data.items

class SlowToBuild:
    def __init__(self):
        time.sleep(0.7)
    def __call__(self, data):
        return data.items

class SlowToScore(int):
    def __hash__(self):
        time.sleep(0.05)
        return int(self)

def records_often(data, record):
    for by in range(4):
        record(turned([SlowToScore(item) for item in data.items], by))
    return data.items

def records_for_ever(data, record):
    while not is_warm_up(data):
        record(data.items)

def records_afterwards(data, record):
    threading.Timer(0.2, record, [data.items]).start()
    return data.items

def hangs(data):
    nap(data, 600)

# Other code.

TRUTH = []
def reuses_its_truth(rng, n):
    os.chdir("/")
    TRUTH[:] = random.sample(range(n), n)
    return Instance(mr.Mallows(TRUTH, 1).sample(9, rng=np.random.randint(99)), TRUTH)

def own_generator(rng, n):
    return mr.Pairwise(np.random.default_rng().random((n, n)))

def meddling_metric(instance, order):
    np.multiply.at(instance.data.pairwise().matrix, (0, 1), 5)
    order.reverse()
    os.chdir("/")
    return random.random()

def raising_metric(instance, order):
    raise BaseException("\udcff")

def counts_threads(data, threads):
    found = {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
    told = subprocess.check_output("echo $OMP_NUM_THREADS $MALLOC_TRIM_THRESHOLD_", shell=True)
    assert (found, told.split()) == ({threads}, [b"%d" % threads, b"%d" % 2**28])
    return SimpleNamespace(order=data.items, metrics={"threads": threads})
"""
ANSWERING = {
    "Stateful": "",
    "uses_up_its_options": "steps=[1,2,3,4,5,0]",
    "unseeded": "",
    "by_set": "",
    "changes_the_matrix": "",
    "changes_the_items": "",
    "changes_the_process": "",
    "needs_the_process": "",
    "forks": "grid.leave=[0,3]",
    "generates": "",
}
FAILING = {
    "raises": "grid.kind=[base,cancelled,interrupt,exit,surrogate,mute]",
    "returns": "grid.kind=[endless,status,metric,nodes]",
}
SIZES = ["regime=near_uniform", "n=6", "theta=0.03", "report=false", "output_dir=run"]


@pytest.fixture
def home(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "conf/regime").mkdir(parents=True)
    for name in ("reuses_its_truth", "own_generator"):
        text = f"{name}: {{_target_: mine.{name}, n: 6, replications: 9}}"
        (tmp_path / f"conf/regime/{name}.yaml").write_text(text)
    return tmp_path


def defined(methods):
    overrides = [f"+method.{name}._target_=mine.{name}" for name in methods]
    return overrides + [f"+method.{name}.{option}" for name, option in methods.items() if option]


def of(found, method):
    return [row for row in found if row["method"].partition("[")[0] == method]


def test_bad_methods_change_no_other_row_and_give_the_same_rows_everywhere(home):
    methods = ANSWERING | FAILING
    command = [*SIZES, "replications=5", *defined(methods), f"methods=[{','.join(methods)},exact]"]
    said = launched(home, *command, "workers=0", status=1)  # A fork keeps its seed of hashes.
    assert "False claim" not in said
    experiments(home, *command, "workers=2", "output_dir=spread", status=1)
    experiments(home, *SIZES, "replications=5", "methods=[exact]", "workers=0", "output_dir=alone")
    found = rows(home / "run")
    assert found == rows(home / "spread")
    assert of(found, "exact") == of(rows(home / "alone"), "exact")
    assert len(found) == len({(row["instance"], row["method"]) for row in found}) == 5 * 23
    for name in ANSWERING:
        assert {row["status"] for row in of(found, name)} == {"heuristic"}, name
    for name in ANSWERING.keys() - {"unseeded", "by_set"}:
        assert {tuple(row["order"]) for row in of(found, name)} == {(0, 1, 2, 3, 4, 5)}, name
    assert len({tuple(row["order"]) for row in of(found, "unseeded")}) == 5
    for name in FAILING:
        assert {(row["status"], row["fault"]) for row in of(found, name)} == {("failed", "method")}
    assert r"ValueError: bad \udcff byte" in {row["reason"] for row in of(found, "raises")}
    row = of(found, "unseeded")[3]
    try:
        assert repeat_call(home / "run", row["instance"], "unseeded") == row["order"]
    finally:
        del sys.modules["mine"]


def test_bad_regimes_and_metrics_give_the_same_rows_everywhere(home):
    command = ["--config-dir", "conf", "regime=reuses_its_truth", "methods=[fv,exact]"]
    command += [f"+metric.{name}._target_=mine.{name}_metric" for name in ("meddling", "raising")]
    command += ["report=false", "metrics=[meddling,raising]"]
    experiments(home, *command, "output_dir=run", "workers=2", status=1)
    for change in ("replications=1", "metrics=null"):
        experiments(home, *command, "output_dir=steps", "workers=0", change, status=1)
    found = rows(home / "run")
    assert found == rows(home / "steps")
    assert len({tuple(row["order"]) for row in of(found, "truth")}) > 5
    assert {row["fault"] for row in found} == {"metric"}
    assert None not in {row["metric_meddling"] for row in found}


def test_a_regime_that_cannot_make_its_instances_again_is_not_extended(home):
    command = ["--config-dir", "conf", "regime=own_generator", "workers=0", *SIZES[-2:]]
    experiments(home, *command, "methods=[fv]")
    said = experiments(home, *command, "methods=[fv,css]", status=2)
    assert "no longer makes the instances" in said
    experiments(home, *command, "methods=[fv,css]", "rerun=[own_generator]")


@pytest.mark.parametrize("how", ["workers=2", "debug=true"])
def test_no_method_gets_more_time_than_the_limit_or_less(home, how):
    slow = ["ignores_its_limit", "slow_generator", "SlowAnswer"]
    if how == "workers=2":
        slow.append("records_for_ever")
    quick = ["SlowToBuild", "records_often"]
    command = [*defined(dict.fromkeys(slow + quick)), f"methods=[{','.join(slow + quick)}]"]
    experiments(home, *SIZES, *command, "replications=1", "time_limit=0.5", how)
    table = load_results(home / "run").to_pandas().set_index("method")
    assert set(table.status[slow]) == {"time_limit"}
    assert list(table.order["ignores_its_limit"]) == [5, 4, 3, 2, 1, 0]
    assert table.cost[["slow_generator", "SlowAnswer"]].isna().all()
    assert set(table.status[quick]) == {"heuristic"}


def test_a_record_after_its_call_reaches_no_other_row(home):
    command = [
        *defined({"records_afterwards": "", "hangs": ""}),
        "methods=[records_afterwards,hangs]",
    ]
    experiments(home, *SIZES, *command, "replications=1", "time_limit=0.5", "workers=1")
    assert [row["order"] for row in of(rows(home / "run"), "hangs")] == [None]


@pytest.mark.parametrize("workers", [0, 1])
def test_threads_and_the_allocators_settings_reach_a_method(home, workers):
    command = [*SIZES, *defined({"counts_threads": ""}), "methods=[counts_threads,exact]"]
    as_dask_sets_it = os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536", "OMP_NUM_THREADS": "1"}
    launched(
        home, *command, "replications=1", "threads=2", f"workers={workers}", env=as_dask_sets_it
    )
    assert [row["metric_threads"] for row in of(rows(home / "run"), "counts_threads")] == [2]


def test_many_workers_need_few_open_files(home):
    def few_files():
        resource.setrlimit(resource.RLIMIT_NOFILE, (70, 70))

    (home / "napping.py").write_text("import time\ndef nap(data): time.sleep(1); return data.items")
    command = ["regime=files", f"files={ROOT}/examples/lunch.soc", "replications=24", "method=nap"]
    command += ["+method.nap._target_=napping.nap", "workers=12", *SIZES[-2:]]
    launched(home, *command, preexec_fn=few_files)
    assert len(rows(home / "run")) == 24
