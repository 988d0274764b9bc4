"""A report says what was compared, and its author chooses how."""

import re
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import mallowrank as mr
from mallowrank_pipeline import Instance, run
from mallowrank_pipeline.report._command import main
from mallowrank_pipeline.report._findings import Choices, findings_of
from mallowrank_pipeline.report.figures import all_figures
from mallowrank_pipeline.report.presenting._tables import standings
from runs import SMALL, rewrite

pytestmark = pytest.mark.slow

QUIET = {"workers": 0, "report": False}


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def summary(done):
    return done.summary.to_pandas().set_index("method")


def shuffled(data, seed):
    return [data.items[at] for at in np.random.default_rng(seed).permutation(len(data.items))]


def sorted_by_wins(data):
    return mr.consensus(data, "fv").order


def test_a_budget_that_ends_a_call_is_named_and_can_be_lifted():
    hard = ["regime=random_q", "n=26", "replications=2", "methods=[exact]", "report=false"]
    done = run(*hard, "budget.exact_work=0.01", time_limit=600)
    assert "exact by work_limit (2)" in str(done)
    assert "budget=none" in str(done)
    assert "budget=none" not in str(run(*hard, "budget.exact_work=0.01", workers=0))
    assert summary(
        run(*hard, "budget.exact_work=0.01", "budget=none", time_limit=600)
    ).all_proved.all()
    with pytest.raises(mr.InputError, match="needs a time_limit"):
        run(*hard, budget="none")


def test_the_time_for_counting_stands_beside_verdicts_and_figures_on_time():
    sizes = {"n": [6, 60], "n_rankings": 3000, "replications": 5, "trace": True}
    done = run(*SMALL, methods=["exact", shuffled], rank_by="seconds", **sizes, **QUIET)
    table = done.rows.to_pandas()
    assert (table.groupby("instance").counting_seconds.nunique() == 1).all()
    assert table.counting_seconds.min() > 0
    assert summary(done).counting_seconds["exact"] == table.counting_seconds.median()
    assert re.search(r"Fastest: .*\nTimes leave out counting the pairs, which took", str(done))
    for drawing in all_figures(findings_of([done.path])):
        names = [text.get_text() for legend in drawing.figure.legends for text in legend.texts]
        assert ("counting the pairs" in names) == ("time" in drawing.name), drawing.name


def test_any_order_that_follows_every_majority_is_a_proof():
    done = run(*SMALL, theta=0.15, replications=20, methods=["fv", sorted_by_wins], **QUIET)
    table = done.rows.to_pandas().pivot(index="instance", columns="method")
    assert 0 < table.optimal.fv.sum() < 40
    assert table.optimal.sorted_by_wins.equals(table.optimal.fv)
    assert table.status.sorted_by_wins.equals(table.status.fv)


def test_an_infinite_loss_or_a_metric_that_raises_counts_as_unsolved():
    def loss(instance, order):
        if order == list(instance.data.items):
            return np.inf if instance.data.pairwise().matrix[0, 1] % 2 else 0.0
        if order == list(instance.data.items[::-1]):
            return 0.0 if instance.data.pairwise().matrix[0, 1] % 2 else 1 / 0
        return 5.0

    methods = {"infinite": lambda d: d.items, "raises": lambda d: d.items[::-1], "fv": "fv"}
    done = run(*SMALL, n=9, replications=30, methods=methods, metrics=loss, rank_by="loss", **QUIET)
    found = summary(done)
    assert (found.index[0], found.unsolved.sum()) == ("fv", 30)
    assert list(found.metric_loss) == [5, np.inf, np.inf]
    assert "Lowest loss: fv." in str(done)


def test_a_returned_metric_can_rank():
    def counts(data, steps):
        return SimpleNamespace(order=data.items, metrics={"steps": steps})

    grid = "method.counts.grid.steps=[7,3]"
    baseline = "baseline=counts[steps=7]"
    done = run(*SMALL, grid, baseline, methods=["fv", counts], rank_by="steps", **QUIET)
    found = summary(done)
    assert list(found.index) == ["counts[steps=3]", "counts[steps=7]", "fv"]
    assert (found.wins.iloc[0], found.unsolved.sum()) == (6, 0)


def test_a_regime_that_ignores_its_n_or_its_generator_proves_nothing():
    def careless(rng, n):
        truth = mr.Mallows(range(40), 0.01)
        return Instance(truth.sample(5, rng=0), truth)

    done = run(regime=careless, n=10, methods=["fv", shuffled], **QUIET)
    rows = done.rows.to_pandas().query("method == 'shuffled'")
    assert summary(done).distance_share["shuffled"] == pytest.approx(
        rows.distance_to_truth.mean() / 780
    )
    assert not summary(done).significant.any()
    for words in ("No verdict", "made 40 items under n=10", "of its 10 instances, 1 count"):
        assert words in str(done)


def test_joined_runs_keep_apart_what_differs_and_keep_the_first_runs_rows():
    for name, by in (("a", 0), ("b", 1)):
        methods = {"mine": lambda data, by=by: [*data.items[by:], *data.items[:by]], "fv": "fv"}
        metrics = {"m": lambda instance, order, by=by: by, "winner": "winner"}
        run(*SMALL, methods=methods, metrics=metrics, output_dir=name, **QUIET)
    with rewrite(Path("b")) as table:
        table["seconds"] = 77.0
    findings = findings_of([Path("a"), Path("b")])
    whole = findings.regimes[0].whole
    assert {name: tally.median_seconds == 77 for name, tally in whole.tallies.items()} == {
        "fv": False,
        "mine": False,
        "mine (b)": True,
    }
    by_title = {measure.title: whole.ranking(measure) for measure in whole.measures}
    assert by_title["m"].means == {"fv": 0, "mine": 0}
    assert by_title["m (b)"].means == {"mine (b)": 1}
    assert len(by_title["winner"].means) == 3
    assert not any(by_title["m"].unsolved.values())
    assert "kept apart as m (b)" in findings.results.cautions[0]


def test_the_author_chooses_methods_labels_baseline_and_digits():
    beams = "method.beam.grid.width=[1,2]"
    done = run(*SMALL, beams, methods=["exact", "fv", "acn", "beam"], replications=12, **QUIET)
    flags = ["--methods", "fv,beam", "--baseline", "fv", "--digits", "5", "-o", "paper"]
    flags += ["--label", "beam[width=1]=Narrow & $quick$", "--label", "near_uniform=Noise"]
    assert main([str(done.path), *flags]) == 0
    saved = pd.read_csv("paper/comparison.csv").set_index("method")
    assert set(saved.index) == {"fv", "beam[width=1]", "beam[width=2]"}
    assert saved.above_best["fv"] == pytest.approx(summary(done).above_best["fv"])
    costs = done.rows.to_pandas().pivot(index="instance", columns="method", values="cost")
    assert saved.wins["beam[width=2]"] == (costs["beam[width=2]"] < costs.fv).sum()
    latex = Path("paper/comparison.tex").read_text()
    assert f" {100 * saved.above_best['fv']:.5f} " in latex
    assert r"Narrow \& \$quick\$" in latex
    assert r"\caption{Noise}" in latex
    assert re.findall(r"\\label{(.*)}", latex) == ["tab:near-uniform", "tab:near-uniform-by-size"]
    assert "beam[width=1]" not in latex
    assert "acn" not in latex
    findings = findings_of([done.path], Choices(labels=["fv=Mean rank"]))
    assert (
        "Mean rank" in standings(findings.regimes[0], findings.regimes[0].whole).columns["Method"]
    )
    assert "Mean rank" in [
        t.get_text() for t in next(all_figures(findings)).figure.legends[0].texts
    ]
    for bad in ("--methods=fvv", "--baseline=css", "--label=fv", "--label=fv=acn", "--digits=-1"):
        assert main([str(done.path), bad]) == 2


def test_every_latex_table_has_the_cautions_and_the_stars_are_explained():
    def boasts(data):
        return SimpleNamespace(order=data.items, optimal=True)

    done = run(*SMALL, methods=["exact", boasts], workers=0)
    latex = (done.path / "comparison.tex").read_text()
    tables = latex.split(r"\begin{table}")[1:]
    assert ["False claim: boasts" in table for table in tables] == [True, True]
    assert "* marks a difference" in tables[0]
    if shutil.which("pdflatex"):
        start = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
        Path("paper.tex").write_text(f"{start}\n{latex}\\end{{document}}")
        subprocess.run(
            ["pdflatex", "-halt-on-error", "-interaction=batchmode", "paper"], check=True
        )
