"""The manual's examples run, and show what it says they show."""

import io
import re
import shlex
import shutil
import subprocess

import pytest

import mallowrank as mr
from mallowrank.base._choices import LAYOUTS
from mallowrank_pipeline.storage._schema import SCHEMA
from runs import BIN, ROOT, SMALL, experiments

pytestmark = pytest.mark.slow

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), ROOT / "examples/README.md"])


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def pages_with(language):
    chosen = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", chosen, ids=[page.name for page in chosen])


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pages_with("python")
def test_python_examples(page, home, capsys):
    if page.name == "results.md":
        experiments(home, *SMALL, "workers=0", "report=false")
    exec("\n".join(blocks(page, "python")), {})
    assert capsys.readouterr().out


def check_commands(page, language):
    for example in re.split(r"^\$ ", "".join(blocks(page, language)), flags=re.M)[1:]:
        line, shown = example.split("\n", 1)
        program, *arguments = shlex.split(line)
        done = subprocess.run([BIN / program, *arguments], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert not shown or done.stdout == shown


@pages_with("console")
def test_command_examples(page):
    check_commands(page, "console")


def test_the_walkthrough_shows_real_output(real_data):
    shutil.copy(real_data / "preflib/shirt/00012-00000001.soc", "shirts.soc")
    check_commands(ROOT / "docs/walkthrough.md", "shell")


@pytest.mark.filterwarnings("ignore:.*neither resembles", "ignore:.*higher is assumed")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layouts_example_is_told_without_a_flag(layout):
    (example,) = blocks(ROOT / "docs/formats.md", layout)
    assert mr.read(io.StringIO(example)).reading.startswith(f"layout {layout},")


def test_every_column_is_documented():
    page = (ROOT / "docs/results.md").read_text(encoding="utf-8")
    assert [name for name in SCHEMA.names if f"`{name}`" not in page] == []


@pytest.mark.parametrize("page", PAGES, ids=[page.name for page in PAGES])
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
