"""What a run records for a paper: metrics, swept options, traces and provenance."""

import json
import subprocess
from collections import Counter
from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mallowrank as mr
from mallowrank_pipeline import Instance
from mallowrank_pipeline._metrics import footrule, top_k_overlap, winner
from mallowrank_pipeline.report._findings import findings_of
from mallowrank_pipeline.report.figures._traces import mean_traces
from mallowrank_pipeline.running.call._recording import Trace
from runs import SMALL, experiments, rows

MINE = r"""
import pathlib, subprocess, sys, time
from types import SimpleNamespace

def counted(data, by=0):
    with open("calls", "a") as calls:
        calls.write(".")
    order = [*data.items[by:], *data.items[:by]]
    return SimpleNamespace(order=order, metrics={"turns": by, "note": "no number"})

def first_item(instance, order, plus=0):
    if pathlib.Path("hold").exists():
        raise ValueError("no luck")
    return order[0] + plus if len(order) == 6 else None

LOADED = []
def lazy(data):
    import igraph
    if not LOADED:
        time.sleep(1.5)
    LOADED.append(igraph)
    return SimpleNamespace(order=data.items, metrics={"call": len(LOADED)})

def napping(data):
    time.sleep(0.3)
    return data.items

def delegating(data):
    spin = "import time\nwhile time.process_time() < 0.3: pass"
    subprocess.run([sys.executable, "-c", spin], check=True)
    return data.items
"""
QUIET = ("workers=0", "report=false", "output_dir=run")
FIRST_ITEM = "+metric.first._target_=mine.first_item"


@pytest.fixture
def home(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    return tmp_path


def table_of(home):
    return pd.read_parquet(home / "run/results.parquet")


def test_the_shipped_metrics():
    data = mr.Rankings.from_orders([list("abcde")])
    for truth in (list("cabde"), mr.Mallows("cabde", 1.0)):
        case = Instance(data, truth)
        assert [footrule(case, order) for order in ("cabde", "acbde", "edbac")] == [0, 2 / 12, 1]
        assert [top_k_overlap(case, "cdabe", k) for k in (1, 2, 3, 9)] == [1, 1 / 2, 2 / 3, 1]
        assert [winner(case, order) for order in ("cedba", "acbde")] == [1, 0]
    assert footrule(Instance(data), "abcde") is winner(Instance(data), "abcde") is None


@pytest.mark.slow
def test_metrics_are_added_to_a_finished_run_without_solving(home):
    command = [*SMALL, "+method.mine._target_=mine.counted", "methods=[css,mine]", *QUIET]
    experiments(home, *command)
    before = table_of(home)
    assert set(before.filter(like="metric_")) == {"metric_turns"}
    (home / "calls").unlink()
    experiments(home, *command, FIRST_ITEM, "metrics=[first]")
    experiments(home, *command, "metrics=[winner]")
    assert not (home / "calls").exists()
    after = table_of(home)
    pd.testing.assert_frame_equal(
        *(t[before.columns].set_index(["instance", "method"]).sort_index() for t in (before, after))
    )
    firsts = after.order.map(lambda order: order[0])
    assert after.metric_first.equals(firsts.where(after.n == 6).astype(float))

    experiments(
        home, *command, FIRST_ITEM, "+metric.first.plus=1", "metrics=first", "replications=4"
    )
    changed = [FIRST_ITEM, "+metric.first.plus=1", "metrics=[first,winner]", "replications=4"]
    experiments(home, *command, *changed, "output_dir=fresh")
    assert rows(home / "run") == rows(home / "fresh")


@pytest.mark.slow
def test_a_failing_metric_costs_no_row_and_is_tried_again(home):
    (home / "hold").touch()
    command = [*SMALL, FIRST_ITEM, "metrics=[first,footrule]", *QUIET]
    assert "metric first: ValueError: no luck" in experiments(home, *command, status=1)
    assert table_of(home)[["cost", "metric_footrule"]].notna().all(axis=None)
    (home / "hold").unlink()
    experiments(home, *command)
    assert table_of(home).reason.isna().all()
    assert table_of(home).metric_first.notna().sum() == 12


@pytest.mark.slow
def test_tables_can_be_ranked_by_a_metric_where_higher_is_better(home):
    methods = ["+method.mine._target_=mine.counted", "methods=[mine,fv]", "replications=10"]
    ranked = ["theta=1", "metrics=[top_k_overlap]", "rank_by=top_k_overlap"]
    assert "Highest top_k_overlap: fv." in experiments(home, *SMALL, *methods, *ranked, *QUIET)


@pytest.mark.slow
def test_a_grid_over_options_runs_the_baselines_once(home):
    command = [*SMALL, "+method.mine._target_=mine.counted", "methods=[mine,beam,css]", *QUIET]
    command.append("method.beam.grid.width=[1,10]")
    experiments(home, *command, "method.mine.grid.by=[1]")
    experiments(home, *command, "method.mine.grid.by=[1,2]")
    table = table_of(home)
    assert Counter(zip(table.method, table.method_params, strict=True)) == {
        ("mine[by=1]", '{"by": 1}'): 6,
        ("mine[by=2]", '{"by": 2}'): 6,
        ("beam[width=1]", '{"width": 1}'): 6,
        ("beam[width=10]", '{"width": 10}'): 6,
        ("css", "{}"): 6,
        ("truth", "{}"): 6,
    }
    costs = table.pivot(index="instance", columns="method", values="cost")
    assert costs["beam[width=10]"].sum() < costs["beam[width=1]"].sum()
    assert {order[0] for order in table[table.method == "mine[by=2]"].order} == {2}
    again = experiments(home, *command, "method.mine.grid.by=[1,2]", "rerun=[beam]")
    assert "18 of 30 rows are already" in again


@pytest.mark.slow
def test_traces_end_at_the_rows_answer_and_change_no_answer(home):
    searches = ["exact", "local_search", "searchpi", "bf_css", "beam"]
    command = ["regime=random_q", "n=60", "replications=2", f"methods=[{','.join(searches)},css]"]
    command += ["budget.exact_work=300", "budget.nodes=2000000", *QUIET]
    experiments(home, *command, "output_dir=plain")
    experiments(home, *command, "trace=true")
    traced = rows(home / "run")
    assert [row | {"trace": None} for row in traced] == rows(home / "plain")
    for row in traced:
        trace = pd.DataFrame(row["trace"])
        assert (len(trace) > 1) == (row["method"] in searches)
        assert trace.seconds.is_monotonic_increasing
        assert trace.cost[:-1].is_monotonic_decreasing
        assert trace.cost.iloc[-1] == row["cost"]
        assert trace.lower_bound.max() <= min(
            r["cost"] for r in traced if r["instance"] == row["instance"]
        )
    findings = findings_of([home / "run"])
    (means,) = mean_traces(findings)
    table = findings.regimes[0].whole
    for method, excess in table.ranking(table.rank_by).means.items():
        assert means.costs[method][-1] == pytest.approx(100 * excess, abs=1e-6)
    assert -20 < means.bounds["exact"][-1] < 0


def test_a_trace_stays_short_however_often_a_method_records():
    trace = Trace()
    for step in range(1, 100_001):
        trace.add(step * 1e-4, -step, None)
    seconds, costs, _ = zip(*trace.points(), strict=True)
    assert len(seconds) < 400
    assert (costs[0], costs[-1]) == (-1, -100_000)
    assert stats.describe(np.diff(np.log(seconds[100:]))).minmax[1] < 0.11


@pytest.mark.slow
@pytest.mark.parametrize("how", ["workers=0", "time_limit=600"])
def test_provenance_and_clocks(home, how):
    identity = ["-c", "user.name=a", "-c", "user.email=a@example.org"]
    for words in (["init"], ["add", "mine.py"], [*identity, "commit", "-m", "Start"]):
        subprocess.run(["git", *words], cwd=home, check=True, capture_output=True)
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=home, text=True).strip()
    names = ("lazy", "napping", "delegating")
    targets = [f"+method.{name}._target_=mine.{name}" for name in names]
    command = [*SMALL, *targets, f"methods=[{','.join(names)}]", "n=6", "replications=1", how]
    experiments(home, *command, "report=false", "output_dir=run")
    record = json.loads((home / "run/versions.json").read_text())
    assert (record["igraph"], record["mallowrank"]) == (version("igraph"), version("mallowrank"))
    assert record["commits"].keys() == {"mallowrank", "mine"}
    assert record["commits"]["mine"] == commit
    assert "cores" in record["machines"][0]
    table = table_of(home).set_index("method")
    assert table.status["lazy"] == "heuristic"
    assert table.metric_call["lazy"] > 1  # The slow first call is not the one that is timed.
    assert table.cpu_seconds["napping"] < 0.25 < table.seconds["napping"]
    assert table.cpu_seconds["delegating"] > 0.25

    (home / "mine.py").write_text(MINE + "# Edited.")
    experiments(home, *command, "report=false", "output_dir=run", "rerun=[napping]")
    later = json.loads((home / "run/versions-2.json").read_text())
    assert later["commits"]["mine"] == f"{commit}-dirty"


@pytest.mark.slow
def test_a_first_call_may_take_longer_than_the_limit(home):
    command = [*SMALL, "+method.lazy._target_=mine.lazy", "methods=[lazy]", "n=6", "replications=1"]
    experiments(home, *command, "time_limit=1.2", "report=false", "output_dir=run")
    assert set(table_of(home).status) == {"heuristic", "planted"}
