import re
import shutil

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from scipy import stats

from mallowrank_pipeline.planning._config import config_folder
from mallowrank_pipeline.report._claims import (
    INCONCLUSIVE,
    NOT_COVERED,
    NOT_REPRODUCED,
    REPRODUCED,
    judge_claims,
)
from mallowrank_pipeline.report._command import main
from mallowrank_pipeline.report._paper_figures import paper_figures
from mallowrank_pipeline.report._results import read_run
from mallowrank_pipeline.report._style import style
from mallowrank_pipeline.report._summary import summarize
from runs import experiments

pytestmark = pytest.mark.slow

FIGURES = (
    "figure-1a figure-1b figure-2 figure-3 profile gap distance optimum-found quality-time joint"
)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    home = tmp_path_factory.mktemp("report")
    regimes = "regime=[concentrated,near_uniform,random_q,joint]"
    experiments(
        home,
        regimes,
        "n=[6,12]",
        "replications=6",
        "budget.nodes=2000",
        "workers=0",
        "output_dir=run",
    )
    return home / "run"


def claim(folder, start):
    return next(
        claim for claim in judge_claims(read_run(folder)) if claim.statement.startswith(start)
    )


def test_a_run_ends_with_a_self_contained_page_and_its_figures(run):
    page = (run / "report.html").read_text()
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))
    assert page.count("<img") == len(FIGURES.split())
    for name in FIGURES.split():
        assert (run / f"figures/{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (run / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")


def test_a_claims_figures_come_from_the_rows(run):
    table = pd.read_parquet(run / "results.parquet").query("theta == 0.003")
    costs = table.pivot(index=["n", "replication"], columns="method", values="cost")
    ratios = costs.truth / costs.fv
    low, high = stats.t.interval(0.95, len(ratios) - 1, ratios.mean(), stats.sem(ratios))
    found = claim(run, "Near-uniform, θ = 0.003: FV is cheaper")
    assert found[2:] == (f"{ratios.mean():.4f}", f"{low:.4f} to {high:.4f}", 12, REPRODUCED)
    assert claim(run, "Random Q, n > 14").verdict == NOT_COVERED


def test_a_verdict_follows_the_rows(run, tmp_path):
    assert claim(run, "Concentrated, θ ≥ 1").verdict == REPRODUCED
    copy = shutil.copytree(run, tmp_path / "run")
    table = pq.read_table(copy / "results.parquet")
    spoiled = table["cost"].to_numpy() + (np.array(table["method"]) == "acn")
    at = table.column_names.index("cost")
    table = table.set_column(at, "cost", [spoiled])
    pq.write_table(
        table.set_column(at + 2, "optimal", [np.array(table["method"]) == "exact"]),
        copy / "results.parquet",
    )
    assert claim(copy, "Concentrated, θ ≥ 1")[2::3] == ("0.0%", NOT_REPRODUCED)


def test_stopped_runs_are_marked_and_never_averaged(run):
    table = pd.read_parquet(run / "results.parquet").query(
        "method == 'searchpi_zero' and theta == 0.3"
    )
    assert set(table.query("n == 12").status) == {"node_limit"}
    axes = next(paper_figures(read_run(run))).figure.axes[0]
    means = axes.containers[0].lines[0].get_xydata()
    np.testing.assert_allclose(means, [[6, table.query("n == 6").nodes_expanded.mean()]])
    assert any(line.get_marker() == "^" and len(line.get_xdata()) == 6 for line in axes.lines)


@pytest.mark.parametrize("kept", [0, 7])
def test_rebuilds_from_a_partial_folder(small_run, tmp_path, kept):
    copy = shutil.copytree(small_run, tmp_path / "moved")
    pq.write_table(
        pq.read_table(copy / "results.parquet").slice(0, kept), copy / "parts/00000001.parquet"
    )
    (copy / "results.parquet").unlink()
    assert main([str(copy)]) == 0
    assert "This run is partial" in (copy / "report.html").read_text()
    assert main([str(tmp_path)]) == 2


def test_no_two_methods_share_a_colour():
    methods = [*(path.stem for path in config_folder().glob("method/*.yaml")), "truth", *"abcde"]
    assert len({style(method, methods)["color"] for method in methods}) == len(methods)


def test_names_from_files_stay_text(tmp_path):
    (tmp_path / "<i>$x$.csv").write_text("1st,2nd\n<script>alert(1)</script>,{{ 7*7 }}\n")
    experiments(
        tmp_path,
        "regime=files",
        "files=*.csv",
        "regime.files.params.layout=orders",
        "workers=0",
        "output_dir=run",
    )
    page = (tmp_path / "run/report.html").read_text()
    assert "<script" not in page
    assert "<i>" not in page
    assert "&lt;script&gt;alert(1)&lt;/script&gt; &gt; {{ 7*7 }}" in page


def test_the_summary_agrees_with_pandas(run):
    table = pd.read_parquet(run / "results.parquet").query("method != 'truth'")
    instance = ["regime", "n", "n_rankings", "theta", "replication"]
    table["proof"] = table.cost.where(table.optimal & table.log_likelihood.isna())
    excess = table.cost / table.groupby(instance, dropna=False).proof.transform("min") - 1
    table["excess"] = 100 * excess.where(table.cost > 0, 0 * table.proof)
    summary = summarize(run)
    printed = pd.DataFrame(summary.table).set_index(["regime", "method"])
    assert summary.saved_rows == summary.planned_rows == len(table)
    assert len(printed) == table.groupby(["regime", "method"]).ngroups
    for key, group in table.groupby(["regime", "method"]):
        stopped = group.status.str.endswith("_limit")
        counts = [len(group), group.optimal.sum(), stopped.sum(), 0]
        means = [group.excess[~stopped].mean(), group.excess[stopped].mean()]
        found = [float(text.rstrip("%") or "nan") for text in printed.loc[key]]
        np.testing.assert_allclose(found[:6], counts + means, atol=6e-4)
        assert found[6] == pytest.approx(group.seconds.median(), abs=1.1e-4)


def test_an_interval_that_spans_both_sides_is_inconclusive(run):
    claims = [claim for claim in judge_claims(read_run(run)) if "must be above" in claim.measure]
    for each in (claim for claim in claims if claim.instances):
        low, high = (
            float(end) - float(each.measure.split()[-1]) for end in each.interval.split(" to ")
        )
        if low and high:
            assert each.verdict == (
                REPRODUCED if low > 0 else INCONCLUSIVE if high > 0 else NOT_REPRODUCED
            )
    assert INCONCLUSIVE in {claim.verdict for claim in claims}


def test_the_comparison_agrees_with_pandas_and_opens_the_page(run):
    rows = pd.read_parquet(run / "results.parquet").query(
        "regime == 'near_uniform' and method != 'truth'"
    )
    wide = rows.pivot(index=["n", "theta", "replication"], columns="method")
    excess = wide.cost.div(wide.cost.min(axis=1), axis=0) - 1
    saved = (
        pd.read_csv(run / "comparison.csv").query("regime == 'near_uniform'").set_index("method")
    )
    assert saved.above_best.is_monotonic_increasing
    np.testing.assert_allclose(saved.above_best, excess.mean()[saved.index], atol=1e-12)
    np.testing.assert_allclose(saved.distance_to_truth, wide.distance_to_truth.mean()[saved.index])
    above, last = saved.index[-2:]
    interval = stats.ttest_rel(excess[last], excess[above]).confidence_interval()
    np.testing.assert_allclose(
        saved.loc[last, ["behind_previous_low", "behind_previous_high"]].tolist(), interval
    )
    assert saved.place["exact"] == 1 < saved.place[last]
    assert r"near\_uniform" in (run / "comparison.tex").read_text()
    assert re.findall("<h2>(.*)</h2>", (run / "report.html").read_text())[0] == "Which method won"


def test_unproved_instances_are_compared_with_the_best_found_and_the_bound(tmp_path):
    arguments = ["regime=random_q", "n=60", "replications=5", "methods=[exact,fv]", "workers=0"]
    experiments(tmp_path, *arguments, "budget.exact_work=10", "output_dir=run")
    wide = pd.read_parquet(tmp_path / "run/results.parquet").pivot(
        index="replication", columns="method"
    )
    saved = pd.read_csv(tmp_path / "run/comparison.csv").set_index("method")
    assert not saved.all_proved.any()
    assert saved.above_best["fv"] == pytest.approx((wide.cost.fv / wide.cost.exact - 1).mean())
    assert saved.gap_to_bound["fv"] == pytest.approx(
        (1 - wide.lower_bound.exact / wide.cost.fv).mean()
    )
    assert "5 of 5 instances have no proof" in (tmp_path / "run/report.html").read_text()
    assert (tmp_path / "run/figures/gap.png").exists()
