"""Stored rows never mix with rows that were made in another way."""

import shutil

import pytest

from runs import ROOT, experiments, rows, snapshot

pytestmark = pytest.mark.slow

MINE = """
import mallowrank as mr
from helper import turned

def method(data):
    with open("calls", "a") as calls:
        calls.write(".")
    return turned(data.items)

def regime(rng, n, scale):
    return mr.Pairwise(scale * rng.random((n, n)))
"""
REGIME = "own: {_target_: mine.regime, n: 5, replications: 2, params: {scale: 1}}"
COMMAND = [
    *("--config-dir", "conf", "regime=[own,files]", "files=lunch.soc"),
    *("+method.mine._target_=mine.method", "methods=[css,mine]"),
    *("workers=0", "report=false", "output_dir=run"),
]


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    home = tmp_path_factory.mktemp("resume")
    (home / "mine.py").write_text(MINE)
    (home / "helper.py").write_text("def turned(items): return items[:]")
    (home / "conf/regime").mkdir(parents=True)
    (home / "conf/regime/own.yaml").write_text(REGIME)
    shutil.copy(ROOT / "examples/lunch.soc", home)
    experiments(home, *COMMAND)
    (home / "calls").unlink()
    return home


@pytest.fixture
def home(first, tmp_path):
    ignored = shutil.ignore_patterns("__pycache__", "results")
    return shutil.copytree(first, tmp_path / "home", ignore=ignored)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def refused(home, *overrides):
    before = snapshot(home / "run")
    said = experiments(home, *COMMAND, *overrides, status=2)
    assert snapshot(home / "run") == before
    return said


def of(home, **wanted):
    return [row for row in rows(home / "run") if wanted.items() <= row.items()]


def test_an_edited_method_is_refused_and_can_be_run_again_alone(home):
    others = of(home, method="css")
    edit(home / "helper.py", "[:]", "[::-1]")
    said = refused(home)
    assert "the source code of the method mine has changed" in said
    assert "'rerun=[mine]'" in said
    assert "'keep=[mine]'" in said
    assert "3 of 6 rows are already" in experiments(home, *COMMAND, "rerun=[mine]")
    assert [row["order"][-1] for row in of(home, method="mine")] == [0, 0, 0]
    assert of(home, method="css") == others
    assert "6 of 6 rows are already" in experiments(home, *COMMAND)


@pytest.mark.parametrize("change", ["rerun=[mine]", "replications=2", "metrics=[winner]"])
def test_no_report_outlives_the_rows_that_it_describes(home, change):
    ours = ["report.html", "comparison.csv", "figures/profile.png"]
    (home / "run/figures").mkdir()
    for name in [*ours, "figures/my_own.png"]:
        (home / "run" / name).touch()
    experiments(home, *COMMAND)
    assert all((home / "run" / name).exists() for name in ours)
    assert "For a new one: mallowrank-report run" in experiments(home, *COMMAND, change)
    assert not any((home / "run" / name).exists() for name in ours)
    assert (home / "run/figures/my_own.png").exists()


def test_rows_can_be_kept_after_an_edit(home):
    before = rows(home / "run")
    edit(home / "mine.py", "calls.write", "calls.writelines")
    edit(home / "mine.py", "scale * rng", "1 * scale * rng")
    assert "'keep=[own,mine]'" in refused(home)
    experiments(home, *COMMAND, "keep=[own,mine]")
    experiments(home, *COMMAND, "methods=[css,mine,fv]")
    assert [row for row in rows(home / "run") if row["method"] != "fv"] == before
    assert {row["instance"] for row in of(home, method="fv")} == {r["instance"] for r in before}
    assert not (home / "calls").exists()


def test_a_method_that_now_names_one_of_ours_is_refused(home):
    said = refused(home, "method.mine._target_=mallowrank.consensus")
    assert "its method mine has" in said
    assert "'rerun=[mine]'" in said


def test_an_edited_regime_gives_other_instances(home):
    before = of(home, regime="own")
    edit(home / "mine.py", "scale * rng", "2 * scale * rng")
    assert "the source code of the regime own has changed" in refused(home, "rerun=[mine]")
    experiments(home, *COMMAND, "rerun=[own]")
    for old, new in zip(before, of(home, regime="own"), strict=True):
        assert new["cost"] == pytest.approx(2 * old["cost"])
        assert new["instance"] != old["instance"]


def test_a_changed_parameter_of_a_regime_is_refused(home):
    assert "its regime own has scale=1, not 2" in refused(home, "regime.own.params.scale=2")
    assert "unranked=ignore, not bottom" in refused(home, "regime.files.params.unranked=bottom")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("3: 3,1,4,2", "3: 2,4,1,3", "lunch.soc has changed"), ("1: 1,2,3,4", "x", "lunch.soc")],
)
def test_a_changed_file_is_refused(home, old, new, cause):
    edit(home / "lunch.soc", old, new)
    assert cause in refused(home)


def test_limits_may_change_only_where_no_stored_row_would(home):
    assert "ran longer there than time_limit=1e-07" in refused(home, "time_limit=1e-7")
    experiments(home, *COMMAND, "time_limit=100", "memory_limit=1")
    experiments(home, *COMMAND, "time_limit=1e-7", "rerun=[css,mine]")
    assert "time_limit" in {row["status"] for row in of(home, method="mine")}
    assert "was stopped there by time_limit=1e-07" in refused(home, "time_limit=5")


def test_rerun_needs_stored_rows_and_known_names(home):
    assert "Did you mean 'mine'" in refused(home, "rerun=[mien]")
    assert "name their folder" in refused(home, "rerun=[mine]", "output_dir=null")
