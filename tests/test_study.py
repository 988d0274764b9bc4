"""The study of docs/experiments.md, in a small form."""

import shutil

import pandas as pd
import pytest

from runs import ROOT, experiments

pytestmark = pytest.mark.slow


def test_the_study_runs(tmp_path):
    home = shutil.copytree(ROOT / "examples", tmp_path / "examples") / "study"
    assert len((home / "study.py").read_text().splitlines()) < 60
    small = ["n=[8,70]", "regime.normalized_mallows.grid.phi=[0.3,1]", "replications=1"]
    small += ["method.insertion.restarts=2", "budget.exact_work=50"]
    experiments(home, "--config-dir", "conf", "+experiment=study", *small, "output_dir=run")
    table = pd.read_parquet(home / "run/results.parquet").query("method != 'truth'")
    assert table.groupby("method").size().to_dict() == dict.fromkeys(
        ["insertion", "igraph", "tsort", "exact", *(f"beam[width={w}]" for w in (1, 10, 100))], 7
    )
    hardest = table.query("n == 70").set_index(["params", "method"]).loc['{"phi": 1}']
    assert (hardest.status["igraph"], pd.isna(hardest.cost["igraph"])) == ("time_limit", True)
    assert len(hardest.trace["insertion"]) > 1
    costs = table.query("n <= 8").pivot(index="instance", columns="method", values="cost")
    assert costs.igraph.equals(costs.exact)
    assert table.metric_upsets.notna().equals(table.cost.notna())
    assert (home / "run/figures/metric-upsets.pdf").exists()
