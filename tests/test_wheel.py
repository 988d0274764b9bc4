import json
import os
import subprocess
import sys
import tarfile
import zipfile
from functools import partial

import pytest

from runs import BIN, ROOT, SMALL, rows

pytestmark = pytest.mark.slow

call = partial(subprocess.run, check=True, stdout=subprocess.PIPE)
# Root ignores permissions unless it gives up this capability.
OBEY_PERMISSIONS = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    call([sys.executable, "-m", "build", "--outdir", folder, ROOT])
    return folder


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    call([sys.executable, "-m", "venv", folder])
    return folder


def wheel(built):
    (path,) = built.glob("*.whl")
    return path


def git_address(built):
    """Of the working tree's files, whether or not they are committed."""
    with tarfile.open(next(built.glob("*.tar.gz"))) as source:
        source.extractall(built / "source", filter="data")
    (repository,) = (built / "source").iterdir()
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.com"]
    for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "All", "--no-gpg-sign"]):
        call([*git, *step], cwd=repository)
    return f"git+{repository.as_uri()}"


def install_alone(package, folder):
    flags = ["--quiet", "--no-deps", "--no-compile", "--upgrade", "--target", folder]
    call([sys.executable, "-m", "pip", "install", *flags, package])


def test_the_wheel_claims_two_names(built):
    claimed = {name.split("/")[0] for name in zipfile.ZipFile(wheel(built)).namelist()}
    assert {name for name in claimed if not name.endswith("-info")} == {
        "mallowrank",
        "mallowrank_pipeline",
    }


def test_an_install_runs_alone_from_a_read_only_folder(built, clean, tmp_path):
    def run(command, *arguments):
        environment = {"HOME": str(tmp_path), "PATH": os.environ["PATH"]}
        environment["PYTHONPYCACHEPREFIX"] = str(tmp_path / "bytecode")  # This only saves time.
        words = [*OBEY_PERMISSIONS, clean / "bin" / command, *arguments]
        return call(words, cwd=tmp_path, env=environment).stdout

    call([clean / "bin/pip", "install", "--quiet", "--no-compile", wheel(built)])
    call(["chmod", "-R", "a-w", clean])
    try:
        ranked = run("mallowrank", "rank", ROOT / "examples/ranks.csv", "--json")
        run("mallowrank-experiments", *SMALL, "methods=[css,fv]")
    finally:
        cached_beside_the_source = list(clean.rglob("*.nbi"))
        call(["chmod", "-R", "u+w", clean])
    assert json.loads(ranked)["cost"] == 12
    assert len(rows(tmp_path / "results/latest")) == 18
    assert (tmp_path / "results/latest/report.html").exists()
    assert list(tmp_path.rglob("*.nbi"))
    assert not cached_beside_the_source


def test_an_install_from_git_has_the_same_files_as_the_wheel(built, tmp_path):
    install_alone(git_address(built), tmp_path)
    with zipfile.ZipFile(wheel(built)) as archive:
        names = [name for name in archive.namelist() if ".dist-info/" not in name]
        assert len(names) > 100
        assert [n for n in names if (tmp_path / n).read_bytes() != archive.read(n)] == []
    assert (tmp_path / "bin/mallowrank").exists()


def test_an_upgrade_that_changes_only_a_step_takes_effect(built, tmp_path):
    """`step_cost` is compiled into the beam search, whose own file does not change."""
    newer = tmp_path / wheel(built).name
    with zipfile.ZipFile(wheel(built)) as source, zipfile.ZipFile(newer, "w") as target:
        for name in source.namelist():
            content = source.read(name).replace(b"else theta * mean\n", b"else -theta * mean\n")
            target.writestr(name, content)
    # The cache lies outside the package, so that the upgrade does not remove it.
    settings = {"PYTHONPATH": str(tmp_path / "site"), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    ranked = [BIN / "mallowrank", "rank", ROOT / "examples/matrix.csv", "--method", "beam"]
    orders = []
    for package in (wheel(built), newer):
        install_alone(package, tmp_path / "site")
        said = call([*ranked, "--json"], env=os.environ | settings).stdout
        orders.append(json.loads(said)["order"])
    assert orders[1] == orders[0][::-1]
