import json
import os
import subprocess
import sys
import zipfile

from runs import ROOT, SMALL, rows


def test_the_wheel_runs_alone_from_a_read_only_folder(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--outdir", tmp_path, ROOT], check=True, capture_output=True
    )
    (wheel,) = tmp_path.glob("*.whl")
    claimed = {name.split("/")[0] for name in zipfile.ZipFile(wheel).namelist()}
    assert {name for name in claimed if not name.endswith("-info")} == {
        "mallowrank",
        "mallowrank_pipeline",
    }

    clean, home = tmp_path / "clean", tmp_path / "home"
    subprocess.run([sys.executable, "-m", "venv", clean], check=True)
    subprocess.run([clean / "bin/pip", "install", "--quiet", "--no-compile", wheel], check=True)
    # Root writes anywhere, so a file in the place of each cache folder stands in for permissions.
    for package in clean.glob("lib/*/site-packages/mallowrank/**/__init__.py"):
        (package.parent / "__pycache__").touch()
    home.mkdir()
    environment = {"HOME": str(home), "PATH": os.defpath}

    def run(command, *arguments):
        return subprocess.check_output(
            [clean / "bin" / command, *arguments], cwd=home, env=environment
        )

    assert (
        json.loads(run("mallowrank", "rank", ROOT / "examples/ranks.csv", "--json"))["cost"] == 12
    )
    run("mallowrank-experiments", *SMALL, "methods=[css,fv]")
    assert len(rows(home / "results/latest")) == 18
    assert (home / "results/latest/report.html").exists()
    assert list(home.rglob("*.nbi"))
