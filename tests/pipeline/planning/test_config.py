import json
import shutil
import subprocess
import sys

import pytest
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf

import mallowrank as mr
from mallowrank_pipeline.planning._config import config_folder, register_schema, resolved
from mallowrank_pipeline.planning._planner import make_plan
from runs import BIN, ROOT, SMALL, closed_pipe, experiments, rows

PAPER_METHODS = "exact searchpi bf_css beam local_search css css_scc fv fv_neighbors acn".split()  # noqa: SIM905


def plan(*overrides):
    register_schema()
    with initialize_config_dir(str(config_folder()), version_base="1.3"):
        config = resolved(compose("config", list(overrides)), overrides)
    return make_plan(config)


def options(group):
    return [path.stem for path in sorted((config_folder() / group).glob("*.yaml"))]


@pytest.mark.slow
@pytest.mark.parametrize("profile", options("profile"))
@pytest.mark.parametrize("regime", options("regime"))
def test_every_config_composes(regime, profile):
    files = [f"files='{ROOT}/examples/*.soc'"] if regime in ("files", "holdout") else []
    for cluster in options("cluster"):
        made = plan(f"regime={regime}", f"profile={profile}", f"cluster={cluster}", *files)
        assert {cell.key.regime for cell in made.cells} == {regime}
        assert "exact" in made.methods


def test_every_method_config_works():
    made = plan(f"methods=[{','.join(options('method'))}]")
    made.prepare_methods()
    assert sorted(made.methods) == options("method")


def test_the_default_covers_three_regimes_and_all_methods():
    made = plan()
    assert {cell.key.regime for cell in made.cells} == {"concentrated", "near_uniform", "random_q"}
    assert all(set(PAPER_METHODS) <= set(cell.replications) for cell in made.cells)
    assert all(method.get("time_limit") is None for method in made.methods.values())
    thetas = {cell.key.theta for cell in made.cells if cell.key.regime == "near_uniform"}
    assert thetas == {0.003, 0.03}


def test_the_paper_profile_has_the_papers_counts():
    counts = {cell.key[:4]: cell.replications for cell in plan("profile=paper").cells}
    assert counts["concentrated", 15, 5000, 1.5]["searchpi_zero"] == 10
    assert counts["concentrated", 50, 5000, 0.3]["acn"] == 100
    near = counts["near_uniform", 10, 100, 0.003]
    assert (near["css"], near["bf_css"], near["searchpi"]) == (500, 50, 50)
    assert counts["random_q", 50, None, None]["bf_css"] == 10


@pytest.mark.parametrize(
    ("overrides", "small", "large"),
    [
        ([], 25 * 10**6, 10**7),
        (["budget.nodes=50"], 50, 50),
        (["method.bf_css.node_limit=9"], 9, 9),
        (["budget={nodes:null}", "time_limit=1"], None, None),
    ],
)
def test_small_random_q_has_a_larger_budget_unless_it_is_overridden(overrides, small, large):
    made = plan("profile=paper", "regime=random_q", *overrides)
    limits = {cell.key.n: made.definition("bf_css", cell)["node_limit"] for cell in made.cells}
    assert limits == {n: small if n <= 14 else large for n in limits}


def test_overrides_beat_the_profile_where_they_apply():
    made = plan(
        "profile=paper", "n=7", "theta=[0.3,1]", "n_rankings=9", "replications=2", "methods=css"
    )
    assert [cell.key[1:4] for cell in made.cells] == [(7, 9, 0.3), (7, 9, 1)] * 2 + [
        (7, None, None)
    ]
    assert all(cell.replications == {"css": 2} for cell in made.cells)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["methods=[csss]"], "Did you mean 'css'"),
        (["methods=[]"], "at least one"),
        (["replications=100000000000"], "lower replications"),
        (["regime=incomplete", "regime.incomplete.grid.observed=[top]"], "Did you mean 'top_k'"),
        (["regime=sparse", "+regime.sparse.grid.upset=[0.1]"], "upset"),
        (["regime=sparse", "regime.sparse.grid.noise=[]"], "at least one"),
        (["n=[0]"], "n must be a whole number"),
        (["n=2.5"], "n must be a whole number"),
        (["theta=-1"], "non-negative"),
        (["n_rankings=0"], "n_rankings"),
        (["replications=0"], "replications"),
        (["seed=-1"], "seed"),
        (["time_limit=0"], "positive number of seconds"),
        (["memory_limit=2000000000"], "in GiB"),
        (["rank_by=distance"], "Did you mean 'distance_to_truth'|choose from cost"),
        (["metrics=[footrul]"], "Did you mean 'footrule'"),
        (["methods=[beam]", "+method.beam.grid=[1,2]"], "values for each option"),
        (["workers=-1"], "workers"),
        (["regime=random_q", "theta=1"], "no meaning"),
        (["regime=files"], "go together"),
        (["regime=files", "files=nothing*"], "no file matches"),
        (["method.searchpi.bound=tight"], "searchpi: unknown bound"),
        (["budget.nodes=0"], "node_limit"),
        (["+method.mine._target_=no.such", "methods=[mine]"], "cannot import"),
        (["+regime.random_q.params.depth=1"], "depth"),
    ],
)
def test_impossible_values_are_named(overrides, message):
    with pytest.raises(mr.InputError, match=message):
        plan(*overrides).prepare_methods()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["replicatons=3"], "replicatons"),
        (["regime=randomq"], "random_q"),
        (["seed=one"], "one"),
        (["+timelimit=3"], "time_limit"),
        (["hydra/launcher=joblib"], "workers=N"),
        (["n=[1,"], "n=[1,"),
        (["-m", "replications=1,0"], "replications"),
    ],
)
def test_a_mistake_stops_the_command_before_any_work(tmp_path, arguments, message):
    said = experiments(tmp_path, *arguments, status=2)
    assert message in said
    assert len(said.splitlines()) == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_hydras_flags_work(tmp_path, small_run):
    assert "regime: concentrated, " in experiments(tmp_path, "--help")
    assert "replications: 7" in experiments(tmp_path, "--cfg", "job", "replications=7")
    experiments(
        tmp_path, *SMALL, "--multirun", "seed=0,1", "workers=0", "report=false", "output_dir=a bé"
    )
    assert rows(tmp_path / "a bé/0") == rows(small_run) != rows(tmp_path / "a bé/1")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a bé", "results"]


@pytest.mark.slow
def test_an_override_reaches_a_method_in_the_users_config_dir(tmp_path):
    (tmp_path / "mine.py").write_text("def turned(data, by): return [*data.items[by:], *range(by)]")
    (tmp_path / "conf/method").mkdir(parents=True)
    for name in "abc":
        text = f"{name}: {{_target_: mine.turned, by: 1}}"
        (tmp_path / f"conf/method/{name}.yaml").write_text(text)
    arguments = ["regime=random_q", "n=4", "replications=1", "methods=[a,b,c,css]", "report=false"]
    changes = ["method.a.by=2", "method.b.by=3", "workers=0"]
    experiments(tmp_path, "--config-dir", "conf", *arguments, *changes)
    assert [row["order"][0] for row in rows(tmp_path / "results/latest")[:3]] == [2, 3, 1]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no make")
def test_make_passes_overrides_on():
    command = ["make", "-n", "run-experiments", "n=[10,20]", "files=a b/*.soc", "ARGS=seed=3"]
    last = subprocess.check_output(command, cwd=ROOT, text=True, env={"PATH": "/usr/bin:/bin"})
    for part in ("'n=[10,20]'", "'files=a b/*.soc'", " seed=3"):
        assert part in last.splitlines()[-1]


@pytest.mark.slow
def test_the_paper_profile_runs(tmp_path):
    experiments(tmp_path, "profile=paper", "n=5", "replications=1", "workers=0", "report=false")
    methods = {row["method"] for row in rows(tmp_path / "results/latest")}
    assert methods == {*PAPER_METHODS, "searchpi_zero", "truth"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("typed", "name"), [("odd\\", "odd\\"), ("a\\'b", "a\\'b"), (r"\${x}", "${x}")]
)
def test_odd_paths_are_overrides(typed, name, tmp_path):
    experiments(tmp_path, *SMALL, "workers=0", "report=false", f"output_dir={typed}")
    assert OmegaConf.load(tmp_path / name / "config.yaml").output_dir == name


@pytest.mark.slow
def test_a_failed_interpolation_says_how_to_quote(tmp_path):
    assert r"write it as \${" in experiments(tmp_path, *SMALL, "output_dir=a${b", status=2)


@pytest.mark.slow
def test_a_manifest_without_rows_blocks_nothing(small_run, tmp_path):
    manifest = json.loads((small_run / "run.json").read_text())
    manifest["cells"][0]["replications"]["css"] = 10**11
    (tmp_path / "run").mkdir()
    (tmp_path / "run/run.json").write_text(json.dumps(manifest))
    shutil.copy(small_run / "config.yaml", tmp_path / "run")
    experiments(tmp_path, *SMALL, "workers=0", "report=false", "output_dir=run")
    assert rows(tmp_path / "run") == rows(small_run)


@pytest.mark.slow
def test_the_report_is_written_when_nobody_reads_the_output(tmp_path):
    command = [BIN / "mallowrank-experiments", *SMALL, "workers=0", "output_dir=run"]
    with closed_pipe() as pipe:
        subprocess.run(command, cwd=tmp_path, stdout=pipe, stderr=pipe, check=True)
    assert (tmp_path / "run/report.html").exists()


@pytest.mark.slow
def test_a_method_config_may_be_flat(tmp_path):
    (tmp_path / "mine.py").write_text("def turned(data, by): return [*data.items[by:], *range(by)]")
    (tmp_path / "conf/method").mkdir(parents=True)
    for name in ("a", "borda"):
        (tmp_path / f"conf/method/{name}.yaml").write_text("_target_: mine.turned\nby: 1\n")
    arguments = ["regime=random_q", "n=4", "replications=1", "methods=[a,borda]", "report=false"]
    experiments(tmp_path, "--config-dir", "conf", *arguments, "method.a.by=2", "workers=0")
    assert [row["order"][0] for row in rows(tmp_path / "results/latest")] == [2, 1]
