import shutil
import sys

import pytest

import mallowrank as mr
from mallowrank_pipeline import load_instance, load_results, repeat_call
from mallowrank_pipeline._targets import _target_of, locate
from runs import ROOT, SMALL, experiments, rows

pytestmark = pytest.mark.slow

MINE = """
import mallowrank as mr
import numpy as np

def regime(rng, n):
    return mr.Pairwise(rng.random((n, n)))

def shuffled(data, seed):
    if len(data.items) == 5:
        raise KeyError("no luck")
    return [data.items[at] for at in np.random.default_rng(seed).permutation(len(data.items))]
"""


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    home = tmp_path_factory.mktemp("recall")
    (home / "recalled.py").write_text(MINE)
    (home / "conf/regime").mkdir(parents=True)
    (home / "conf/regime/own.yaml").write_text("own: {_target_: recalled.regime, n: [5, 8]}")
    shutil.copy(ROOT / "examples/tasting.csv", home)
    command = "--config-dir conf regime=[own,files,holdout] files=tasting.csv replications=2"
    methods = "+method.mine._target_=recalled.shuffled methods=[mine,acn] workers=0 report=false"
    experiments(home, *command.split(), *methods.split(), "output_dir=out/run", status=1)
    return home


@pytest.fixture
def home(first, tmp_path):
    """The tests work in another directory than the run did."""
    yield shutil.copytree(first, tmp_path / "home", ignore=shutil.ignore_patterns("__pycache__"))
    sys.modules.pop("recalled", None)
    locate.cache_clear()
    _target_of.cache_clear()


def cost_on(case, row):
    pairwise = case.data.pairwise() if isinstance(case.data, mr.Rankings) else case.data
    return pairwise.cost([case.data.items[index] for index in row["order"]])


def one(run, **wanted):
    return next(row for row in rows(run) if wanted.items() <= row.items())


@pytest.mark.parametrize("name", ["format-1", "format-2", "format-3", "format-3-paper"])
def test_every_stored_row_gets_its_instance_back(name, monkeypatch):
    monkeypatch.chdir(ROOT / "examples")
    run = ROOT / "tests/pipeline/stored" / name
    for row in load_results(run).to_pylist():
        case = load_instance(run, row["instance"])
        assert len(case.data.items) == row["n"]
        if row["order"]:
            assert cost_on(case, row) == pytest.approx(row["cost"])


def test_a_call_is_repeated_with_its_seed(home):
    run = home / "out/run"
    for row in (row for row in rows(run) if row["order"]):
        case = load_instance(run, row["instance"])
        result = repeat_call(run, row["instance"], row["method"])
        assert list(map(case.data.items.index, getattr(result, "order", result))) == row["order"]
        assert cost_on(case, row) == pytest.approx(row["cost"])
    with pytest.raises(KeyError, match="no luck"):
        repeat_call(run, one(run, status="failed")["instance"], "mine")
    with pytest.raises(mr.InputError, match="Did you mean 'mine'"):
        repeat_call(run, row["instance"], "mien")
    with pytest.raises(mr.InputError, match="has no instance"):
        load_instance(run, row["instance"] + "0" * 3 + "7")


def test_a_changed_or_missing_file_is_named(home):
    instance = one(home / "out/run", regime="holdout")["instance"]
    with (home / "tasting.csv").open("a") as file:
        file.write("15,1,2,3,4,5,6,7\n")
    with pytest.raises(mr.InputError, match=r"tasting\.csv has changed"):
        load_instance(home / "out/run", instance)
    (home / "tasting.csv").unlink()
    with pytest.raises(mr.InputError, match=r"tasting\.csv is not here"):
        load_instance(home / "out/run", instance)


def test_a_generator_that_draws_something_else_is_an_error(home):
    (home / "recalled.py").write_text(MINE.replace("(n, n))", "(n, n)).T"))
    with pytest.raises(mr.InputError, match=r"the generator of regime=own n=5 has changed"):
        load_instance(home / "out/run", one(home / "out/run", regime="own")["instance"])


def test_a_generator_that_was_edited_to_no_effect_is_a_warning(home):
    (home / "recalled.py").write_text(MINE.replace("(n, n))", "(n, n)) * 1"))
    with pytest.warns(mr.InputWarning, match="source code of the generator"):
        load_instance(home / "out/run", one(home / "out/run", regime="own")["instance"])


def test_the_same_instance_has_the_same_name_in_any_run(tmp_path, small_run):
    def names(*overrides):
        experiments(tmp_path, *overrides, "methods=[fv]", "workers=0", "report=false")
        return {row["instance"] for row in rows(tmp_path / "results/latest")}

    first = {row["instance"] for row in rows(small_run)}
    assert len(first) == 6
    assert len(names(*SMALL, "n=[9,10]", "replications=5") & first) == 3
    assert names(*SMALL, "seed=1").isdisjoint(first)
    shutil.copy(ROOT / "examples/lunch.soc", tmp_path / "moved.soc")
    here = names("regime=files", f"files={ROOT}/examples/lunch.soc")
    assert names("regime=files", "files=moved.soc", "seed=1") == here
    assert names("regime=files", "files=moved.soc", "regime.files.params.unranked=bottom") != here
    sparse = ["regime=sparse", "n=20", "replications=1"]
    assert names(*sparse).isdisjoint(names(*sparse, "regime.sparse.params.upsets=0.2"))
