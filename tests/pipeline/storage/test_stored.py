"""Folders in stored/ were written by released versions. Never regenerate one."""

import shutil
from collections import Counter
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from mallowrank_pipeline import load_results
from mallowrank_pipeline.report._command import main
from runs import ROOT, experiments

pytestmark = pytest.mark.slow

COMMAND = (
    "regime=[files,joint,random_q] files=lunch.soc n=7 n_rankings=30 budget.nodes=20 "
    "methods=[css,searchpi,joint_map,mine] +method.mine._target_=mine.broken workers=0 report=false"
)


@pytest.fixture
def run(tmp_path):
    """Three replications, with failed rows, and with parts that were never merged."""
    return shutil.copytree(Path(__file__).parents[1] / "stored/format-1", tmp_path / "run")


def loaded(folder):
    return load_results(folder).drop_columns("run").to_pylist()


def test_format_1_opens_whole(run):
    files = [run / "results.parquet", *sorted(run.glob("parts/*.parquet"))]
    written = [row for file in files for row in pq.read_table(file).to_pylist()]
    assert [{name: row[name] for name in written[0]} for row in loaded(run)] == written
    assert {row["params"] for row in loaded(run)} == {"{}"}
    assert main([str(run)]) == 0
    assert "36 of 36 planned rows" in (run / "report.html").read_text()


def test_format_1_resumes_and_extends(run, tmp_path):
    kept = [row for row in loaded(run) if row["status"] != "failed"]
    shutil.copy(ROOT / "examples/lunch.soc", tmp_path)
    (tmp_path / "mine.py").write_text("def broken(data): return data.items")
    experiments(tmp_path, *COMMAND.split(), "replications=4", "output_dir=run")
    after = loaded(run)
    assert all(row in after for row in kept)
    assert Counter(row["method"] for row in after) == {
        **dict.fromkeys(["css", "searchpi", "joint_map", "mine"], 12),
        "truth": 4,
    }

    # The same seed must still give the same instances, or a folder would mix two of them.
    experiments(tmp_path, *COMMAND.split(), "replications=4", "output_dir=fresh")
    old, new = (
        {(r["regime"], r["replication"]): r["cost"] for r in found if r["method"] == "css"}
        for found in (after, loaded(tmp_path / "fresh"))
    )
    assert old == pytest.approx(new)
