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
    PARTLY,
    PARTLY_NOT,
    REPRODUCED,
    judge_claims,
)
from mallowrank_pipeline.report._command import main
from mallowrank_pipeline.report._findings import Choices, findings_of
from mallowrank_pipeline.report.figures._paper import paper_figures
from mallowrank_pipeline.report.figures._style import styles_of
from mallowrank_pipeline.report.presenting._terminal import summary_lines
from runs import experiments, printed_rows, rewrite

pytestmark = pytest.mark.slow

FIGURES = (
    "figure-1a figure-1b figure-2 figure-3 profile proved-time gap distance optimum-found "
    "quality-time time joint"
)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    home = tmp_path_factory.mktemp("report")
    regimes = "regime=[concentrated,near_uniform,random_q,joint]"
    experiments(
        home,
        regimes,
        "n=[6,12]",
        "replications=12",
        "budget.nodes=2000",
        "workers=0",
        "output_dir=run",
    )
    return home / "run"


def claims_of(folder):
    return judge_claims(findings_of([folder]).results)


def claim(folder, start):
    return next(claim for claim in claims_of(folder) if claim.statement.startswith(start))


def test_a_run_ends_with_a_self_contained_page_and_its_figures(run):
    page = (run / "report.html").read_text()
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))
    drawn = {re.sub(r"-\d$", "", name) for name in re.findall('<figure id="(.*)"', page)}
    assert drawn - {"figure"} == set(FIGURES.split()) - {"figure-2", "figure-3"}
    for name in FIGURES.split():
        assert (run / f"figures/{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (run / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")


def test_a_claims_figures_come_from_the_rows(run):
    table = pd.read_parquet(run / "results.parquet").query("theta == 0.003")
    costs = table.pivot(index=["n", "replication"], columns="method", values="cost")
    ratios = costs.truth / costs.fv
    low, high = stats.t.interval(0.95, len(ratios) - 1, ratios.mean(), stats.sem(ratios))
    found = claim(run, "Near-uniform, θ = 0.003: FV is cheaper")
    assert found[2:5] == (f"{ratios.mean():.4f}", f"{low:.4f} to {high:.4f}", 24)
    assert (found.verdict, found.sizes) == (REPRODUCED, "holds at n = 6, 12")
    assert claim(run, "Random Q, n > 14").verdict == NOT_COVERED


@pytest.mark.parametrize(
    ("spoiled", "share", "verdict", "sizes"),
    [
        ([6, 12], "0.0%", NOT_REPRODUCED, "fails at n = 6, 12"),
        ([12], "50.0%", PARTLY, "holds at n = 6; fails at n = 12"),
    ],
)
def test_a_verdict_follows_the_rows_of_each_size(run, tmp_path, spoiled, share, verdict, sizes):
    assert claim(run, "Concentrated, θ ≥ 1").verdict == REPRODUCED
    with rewrite(shutil.copytree(run, tmp_path / "run")) as table:
        is_spoiled = (table.method == "acn") & table.n.isin(spoiled)
        table.loc[is_spoiled, ["optimal", "lower_bound"]] = False, 0.0
        table.loc[is_spoiled, "cost"] += 1
    found = claim(tmp_path / "run", "Concentrated, θ ≥ 1")
    assert (found.value, found.verdict, found.sizes) == (share, verdict, sizes)


def test_an_unsolved_instance_supports_no_claim(run, tmp_path):
    with rewrite(shutil.copytree(run, tmp_path / "run")) as table:
        has_failed = (table.method == "fv") & (table.n == 12) & (table.replication == 0)
        table.loc[has_failed, ["status", "cost", "optimal"]] = "failed", None, False
    assert claim(tmp_path / "run", "Concentrated, θ ≥ 1").sizes == "holds at n = 6; fails at n = 12"
    cheaper = claim(tmp_path / "run", "Near-uniform, θ = 0.003: FV is cheaper")
    assert cheaper.sizes == "holds at n = 6; open at n = 12"
    with rewrite(tmp_path / "run") as table:
        table.loc[(table.method == "fv") & (table.n == 6), "cost"] *= 2
    cheaper = claim(tmp_path / "run", "Near-uniform, θ = 0.003: FV is cheaper")
    assert (cheaper.verdict, cheaper.sizes) == (PARTLY_NOT, "fails at n = 6; open at n = 12")


def test_a_stop_at_a_small_budget_does_not_refute_that_bf_css_is_exact(run, tmp_path):
    assert claim(run, "Random Q, n ≤ 14: BF-CSS is exact").sizes == "holds at n = 6; open at n = 12"
    copy = shutil.copytree(run, tmp_path / "run")
    manifest = (copy / "run.json").read_text()
    (copy / "run.json").write_text(manifest.replace('"node_limit": 2000', '"node_limit": 25000000'))
    assert claim(copy, "Random Q, n ≤ 14: BF-CSS is").sizes == "holds at n = 6; fails at n = 12"


@pytest.mark.parametrize(("factor", "verdict"), [(2, REPRODUCED), (4, NOT_REPRODUCED)])
def test_the_time_that_theta_adds_is_taken_for_each_node(run, tmp_path, factor, verdict):
    with rewrite(shutil.copytree(run, tmp_path / "run")) as table:
        table.loc[table.method == "searchpi", ["nodes_created", "seconds"]] = 10_000, 1
        table.loc[table.method == "joint_searchpi", ["nodes_created", "seconds"]] = (
            50_000,
            5 * factor,
        )
    found = claim(tmp_path / "run", "Estimating θ")
    assert (float(found.value), found.verdict) == (factor, verdict)


def test_stopped_runs_are_marked_and_never_averaged(run):
    table = pd.read_parquet(run / "results.parquet").query(
        "method == 'searchpi_zero' and theta == 0.3"
    )
    assert set(table.query("n == 12").status) == {"node_limit"}
    axes = next(paper_figures(findings_of([run]).results)).figure.axes[0]
    means = axes.containers[0].lines[0].get_xydata()
    np.testing.assert_allclose(means, [[6, table.query("n == 6").nodes_expanded.mean()]])
    assert any(line.get_marker() == "^" and len(line.get_xdata()) == 12 for line in axes.lines)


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
    assert len({style["color"] for style in styles_of(methods).values()}) == len(methods)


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


def test_the_summary_agrees_with_pandas_and_the_csv(run):
    table = pd.read_parquet(run / "results.parquet").query("method != 'truth'")
    least = table.groupby("instance").cost.transform("min")
    table["excess"] = 100 * (table.cost / least - 1).where(least > 0)
    table["distance"] = 100 * table.distance_to_truth / (table.n * (table.n - 1) / 2)
    printed = printed_rows("\n".join(summary_lines(findings_of([run]))))
    saved = pd.read_csv(run / "comparison.csv").set_index(["regime", "method"])
    assert list(printed) == list(saved.index)
    assert len(printed) == table.groupby(["regime", "method"]).ngroups
    for key, group in table.groupby(["regime", "method"]):
        record = printed[key].pop("wins/ties/losses")
        counts = "/".join(str(saved[name][key]) for name in ("wins", "ties", "losses"))
        assert record == (
            "baseline"
            if key[1] == saved.baseline[key]
            else counts + " *" * bool(saved.significant[key])
        )
        found = {title: float(text.rstrip("%")) for title, text in printed[key].items()}
        stopped = group.status.str.endswith("_limit").sum()
        counts = [found[title] for title in ("place", "rows", "proved", "stopped", "unsolved")]
        assert counts == [saved.place[key], len(group), group.optimal.sum(), stopped, 0]
        assert found["excess"] == pytest.approx(group.excess.mean(), abs=6e-4)
        assert found["excess"] == pytest.approx(100 * saved.above_best[key], abs=6e-4)
        assert found["median s"] == pytest.approx(group.seconds.median(), rel=0.06)
        if key[0] != "random_q":
            assert found["distance"] == pytest.approx(group.distance.mean(), abs=6e-3)


def test_each_size_has_figures_of_its_own(run):
    table = pd.read_parquet(run / "results.parquet").query("method != 'truth' and theta > 0")
    table["share"] = table.distance_to_truth / (table.n * (table.n - 1) / 2)
    keys = ["regime", "n", "n_rankings", "theta", "method"]
    saved = pd.read_csv(run / "by_size.csv").dropna(subset="theta").set_index(keys)
    expected = table.groupby(keys).share.mean()
    np.testing.assert_allclose(saved.distance_share[expected.index], expected)
    assert "n = 12, N = 100, θ = 0.03" in (run / "report.html").read_text()


def test_each_regime_is_ranked_by_its_own_measure_unless_one_is_named(run, tmp_path):
    saved = pd.read_csv(run / "comparison.csv")
    assert dict(zip(saved.regime, saved.rank_by, strict=True)) == {
        **dict.fromkeys(["concentrated", "near_uniform", "random_q"], "cost"),
        "joint": "distance_to_truth",
    }
    regimes = {each.name: each for each in findings_of([run], Choices("distance_to_truth")).regimes}
    by_distance = saved.query("regime == 'near_uniform'").set_index("method").distance_share
    assert by_distance[list(regimes["near_uniform"].whole.places)].round(9).is_monotonic_increasing
    assert "No row of random_q has distance_to_truth" in regimes["random_q"].results.cautions[0]
    assert main([str(run), "--rank-by", "costs", "-o", str(tmp_path)]) == 2


def test_each_size_is_judged_by_an_interval_that_allows_for_the_others(run):
    table = pd.read_parquet(run / "results.parquet").query("regime == 'near_uniform'")
    verdicts = set()
    for theta, rows in table.groupby("theta"):
        costs = rows.pivot(index=["n", "replication"], columns="method", values="cost")
        for start, ratios in {
            "FV loses to ACN": costs.fv / costs.acn,
            "FV is cheaper": costs.truth / costs.fv,
        }.items():
            for n, verdict in claim(run, f"Near-uniform, θ = {theta}: {start}").by_size.items():
                low, high = stats.ttest_1samp(ratios[n], 1).confidence_interval(1 - 0.05 / 2)
                expected = (low > 1, high <= 1) if (ratios[n] != 1).sum() >= 10 else (False, False)
                assert (verdict == REPRODUCED, verdict == NOT_REPRODUCED) == expected
                verdicts.add(verdict)
    assert {INCONCLUSIVE, REPRODUCED} <= verdicts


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
