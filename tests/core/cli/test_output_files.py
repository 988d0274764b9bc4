import os
import stat
import subprocess

import pytest

from mallowrank.cli._main import main
from runs import BIN, ROOT, closed_pipe

pytestmark = pytest.mark.slow

LUNCH = str(ROOT / "examples/lunch.soc")


@pytest.mark.parametrize("command", ["rank", "fit", "posterior"])
def test_files_are_written_when_nobody_reads_the_output(command, tmp_path):
    with closed_pipe() as pipe:
        subprocess.run(
            [BIN / "mallowrank", command, LUNCH, "-o", "out.csv", "--plot", "out.svg"],
            cwd=tmp_path,
            env=os.environ | {"PYTHONUNBUFFERED": "1"},
            stdout=pipe,
            stderr=pipe,
            check=True,
        )
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 5
    assert (tmp_path / "out.svg").stat().st_size


def test_output_goes_through_a_link_and_keeps_the_mode(tmp_path):
    link, target = tmp_path / "link.csv", tmp_path / "private.csv"
    target.touch(0o600)
    link.symlink_to(target.name)
    assert main(["rank", LUNCH, "-o", str(link)]) == 0
    assert link.is_symlink()
    assert target.read_text().startswith("position,item")
    assert stat.S_IMODE(target.stat().st_mode) == 0o600
    assert sorted(tmp_path.iterdir()) == [link, target]


def test_the_result_is_printed_even_if_it_cannot_be_saved(tmp_path, capsys):
    (tmp_path / "loop.csv").symlink_to("loop.csv")
    assert main(["rank", LUNCH, "-o", str(tmp_path / "loop.csv")]) == 2
    assert "proved optimal" in capsys.readouterr().out
