"""What a Hydra user types either does what they expect, or is refused in one line."""

from pathlib import Path

import pytest

from mallowrank import InputError
from mallowrank_pipeline.planning._compose import compose_requests
from mallowrank_pipeline.planning._planner import make_plan
from runs import ROOT, SMALL, experiments, rows

CLASSES = """
class Turned:
    def __init__(self, by):
        self.by = by
    def __call__(self, data):
        return [*data.items[self.by:], *data.items[:self.by]]

class Seeded:
    def __init__(self, seed):
        self.by = seed % 2 + 2
    __call__ = Turned.__call__

class Result:
    def __init__(self, data):
        self.order = data.items[::-1]

class Fitter:
    def __init__(self, by): ...
"""


@pytest.fixture
def compose(monkeypatch, tmp_path):
    def run(*arguments):
        return [request.config for request in compose_requests(arguments)]

    monkeypatch.setenv("HYDRA_FULL_ERROR", "1")
    monkeypatch.chdir(tmp_path)
    return run


@pytest.mark.parametrize(
    ("arguments", "methods"),
    [
        ("method=css", [["css"]]),
        ("+method=[css,fv]", [["css", "fv"]]),
        ("-m method=css,fv", [["css"], ["fv"]]),
        ("method=css methods=[css,fv]", [["css", "fv"]]),
    ],
)
def test_choosing_a_method_runs_that_method(compose, arguments, methods):
    assert [list(make_plan(config).methods) for config in compose(*arguments.split())] == methods


@pytest.mark.parametrize(
    ("arguments", "folders"),
    [
        ("", [None]),
        ("-m seed=1,2", [None, None]),
        ("hydra.run.dir=out/${seed}", ["out/0"]),
        ("-m seed=1,2 hydra.sweep.dir=out", ["out/0", "out/1"]),
        ("-m seed=3,4 output_dir=out hydra.sweep.subdir=s${seed}", ["out/s3", "out/s4"]),
    ],
)
def test_hydras_folders_get_the_results(compose, arguments, folders):
    found = [config["output_dir"] for config in compose(*arguments.split())]
    assert [folder and Path(folder).as_posix() for folder in found] == folders


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("hydra/launcher=joblib", "workers=N"),
        ("-m hydra/launcher=submitit_slurm", "cluster=slurm"),
        ("+hydra.launcher.n_jobs=2", "workers=N"),
        ("-m hydra/sweeper=optuna", "grid.OPTION"),
        ("hydra.job.chdir=true", "output_dir="),
        ("hydra.run.dir=a output_dir=b", "give one of them"),
        ("-m hydra.run.dir=a", "hydra.sweep.dir="),
        ("method=css methods=[fv]", "name all in methods="),
        ("+timelimit=3", "Did you mean 'time_limit'"),
        ("+anything.at.all=3", "--help lists the keys"),
        ("+budget.node=3", "Did you mean 'nodes'"),
        ("+regime.random_q.depth=3", "goes under regime.random_q.params"),
        ("+method.baem.width=3", "Did you mean 'beam'"),
    ],
)
def test_what_would_do_nothing_is_refused(compose, arguments, advice):
    with pytest.raises(InputError, match=advice):
        compose(*arguments.split())


def test_a_new_key_may_serve_an_interpolation(compose):
    (config,) = compose("+w=7", "method.beam.width=${w}")
    assert config["method"]["beam"]["width"] == 7


def test_help_is_short_and_names_every_key(compose, capsys):
    (config,) = compose()
    with pytest.raises(SystemExit):
        compose("--help")
    text = capsys.readouterr().out
    assert len(text.splitlines()) < 60
    groups = {"method", "metric", "budget", "sweeps"}
    assert [key for key in config.keys() - groups if f"{key}=" not in text] == []


@pytest.mark.slow
def test_a_class_is_built_with_its_options_and_then_called(tmp_path):
    (tmp_path / "mine.py").write_text(CLASSES)
    command = [*SMALL, "n=6", "workers=0", "report=false", "hydra.run.dir=run"]
    command += [f"+method.{name}._target_=mine.{name}" for name in ("Turned", "Seeded", "Result")]
    said = experiments(tmp_path, *command, "+method.Turned.by=1", "methods=[Turned,Result]")
    assert "method.Seeded is set, but Seeded does not run" in said
    experiments(
        tmp_path,
        *command,
        "+method.Turned.by=1",
        "methods=[Turned,Result,Seeded]",
        "replications=9",
    )
    firsts = {
        (r["method"], r["order"][0]) for r in rows(tmp_path / "run") if r["method"] != "truth"
    }
    assert firsts == {("Turned", 1), ("Result", 5), ("Seeded", 2), ("Seeded", 3)}
    unusable = ["+method.m._target_=mine.Fitter", "+method.m.by=1", "method=m"]
    assert "needs a __call__ method" in experiments(tmp_path, *unusable, status=2)


@pytest.mark.slow
def test_a_config_that_an_earlier_release_saved_runs_again(tmp_path):
    saved = [
        "--config-path",
        ROOT / "tests/pipeline/stored/format-3-paper",
        "--config-name",
        "config",
    ]
    experiments(tmp_path, *saved, "n=6", "output_dir=run")
    assert len(rows(tmp_path / "run")) == 10
