import os
import subprocess
import sys

import pytest

from mallowrank.compiled._dispatchers import IS_TESTED
from runs import OBEY_PERMISSIONS, UNTESTED_NUMBA

pytestmark = pytest.mark.slow

KERNEL = """
import subroutines
from constants import OFFSET
from mallowrank.compiled._watch import compiling
from mallowrank.compiled._kernel import kernel

@kernel
def answer():
    return subroutines.base() + OFFSET

print(answer(), compiling.seconds > 0)
"""
SUBROUTINE = (
    "from mallowrank.compiled._kernel import subroutine\n@subroutine\ndef base():\n    return {}\n"
)
TUPLE_KERNEL = """
from tuples import Digits, Number
from mallowrank.compiled._watch import compiling
from mallowrank.compiled._kernel import kernel

@kernel
def answer(number: Number):
    return 10 * number.digits.high + number.digits.low

print(answer(Number(Digits(high=1, low=2))), compiling.seconds > 0)
"""
TUPLES = """
from typing import NamedTuple

class Digits(NamedTuple):
    {}: int
    {}: int

class Number(NamedTuple):
    digits: Digits
"""


@pytest.fixture(params=["", UNTESTED_NUMBA], ids=["this Numba", "an untested Numba"])
def project(request, tmp_path, monkeypatch):
    (tmp_path / "prelude.py").write_text(request.param)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    (tmp_path / "program.py").write_text(KERNEL)
    (tmp_path / "subroutines.py").write_text(SUBROUTINE.format(10))
    (tmp_path / "constants.py").write_text("OFFSET = 1")
    return tmp_path


def run(project, prefix=(), **options):
    """The kernel's answer, and whether it was compiled."""
    command = [*prefix, sys.executable, "-Bc", "import prelude, program"]
    done = subprocess.run(command, cwd=project, capture_output=True, text=True, **options)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def test_a_change_to_a_subroutine_or_a_constant_elsewhere_is_compiled_in(project):
    assert [run(project), run(project)] == ["11 True", "11 False"]
    (project / "subroutines.py").write_text(SUBROUTINE.format(20))
    assert run(project) == "21 True"
    (project / "constants.py").write_text("OFFSET = 2")
    assert run(project) == "22 True"
    if IS_TESTED and not (project / "prelude.py").read_text():  # Numba's own cache keeps old files.
        assert len(list(project.rglob("*.nbc"))) == 1


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_truncated_file_is_replaced(project, suffix):
    run(project)
    (path,) = project.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[:60])
    assert [run(project), run(project)] == ["11 True", "11 False"]


@pytest.mark.parametrize("room", [0, 2000])
def test_a_full_disk_only_costs_the_cache(project, room):
    resource = pytest.importorskip("resource", reason="only Unix can limit the size of files")

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    assert run(project, preexec_fn=fill_disk) == "11 True"
    assert run(project) == "11 True"


def test_a_new_order_of_a_nested_tuples_fields_is_compiled_in(project):
    (project / "program.py").write_text(TUPLE_KERNEL)
    (project / "tuples.py").write_text(TUPLES.format("high", "low"))
    assert [run(project), run(project)] == ["12 True", "12 False"]
    (project / "tuples.py").write_text(TUPLES.format("low", "high"))
    assert run(project) == "12 True"


def test_each_kind_of_processor_has_files_of_its_own(project):
    run(project)
    own = {path: path.read_bytes() for path in project.rglob("*.nb[ic]")}
    other = os.environ | {"NUMBA_CPU_NAME": "generic"}
    assert [run(project, env=other), run(project, env=other)] == ["11 True", "11 False"]
    assert {path: path.read_bytes() for path in own} == own
    assert run(project) == "11 False"


@pytest.mark.parametrize("project", [""], indirect=True)
@pytest.mark.parametrize("has_home", [True, False])
@pytest.mark.parametrize("folder", [None, "chosen"])
def test_a_cache_that_cannot_be_written_is_still_read(project, has_home, folder, tmp_path_factory):
    home = tmp_path_factory.mktemp("home") if has_home else project / "nobody"
    environment = os.environ | {"HOME": str(home), "XDG_CACHE_HOME": str(home)}
    if folder:
        environment["NUMBA_CACHE_DIR"] = str(project / folder)
    assert run(project, env=environment) == "11 True"
    subprocess.run(["chmod", "-R", "a-w", project], check=True)
    environment["MALLOWRANK_INTERPRET_SECONDS"] = "9"
    try:
        assert run(project, OBEY_PERMISSIONS, env=environment) == "11 False"
    finally:
        subprocess.run(["chmod", "-R", "u+w", project], check=True)
