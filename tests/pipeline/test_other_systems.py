"""What macOS, Windows and some file systems refuse, simulated so that it runs on Linux."""

import errno
import os
import re
import sys
import threading
from multiprocessing import Pipe
from pathlib import Path
from types import SimpleNamespace

import psutil
import pyarrow.parquet as pq
import pytest
from filelock import FileLock, SoftFileLock

from mallowrank import InputError
from mallowrank.base import _errors
from mallowrank_pipeline import _run, load_results, run
from mallowrank_pipeline._methods import CallSettings
from mallowrank_pipeline.running._errors import RunBrokeOff
from mallowrank_pipeline.running.call._journal import Crash, Journal, Status
from mallowrank_pipeline.running.sandbox._process_tree import holds_more_than
from mallowrank_pipeline.running.sandbox._sandbox import Sandbox
from mallowrank_pipeline.storage import _store
from mallowrank_pipeline.storage._load import read_plan

ROWS = 12
ADVICE = r"results\.parquet: .* has it open, close it"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def small_run():
    keys = {"n": [4, 5, 6], "replications": 2, "methods": ["borda", "css"]}
    return run("regime=random_q", **keys, workers=0, report=False, output_dir="run")


def raising(error):
    def refuse(*_, **__):
        raise error

    return refuse


@pytest.mark.parametrize("error", [psutil.AccessDenied(), OSError(errno.EINVAL, "Invalid")])
def test_a_program_counts_by_its_resident_size_where_its_full_figures_are_denied(error):
    program = SimpleNamespace(
        memory_info=lambda: SimpleNamespace(rss=100),
        memory_full_info=raising(error),
    )
    head = SimpleNamespace(
        memory_info=lambda: SimpleNamespace(rss=10), children=lambda recursive: [program]
    )
    assert holds_more_than(head, 109)
    assert not holds_more_than(head, 110)


@pytest.fixture
def no_right_to_link(monkeypatch):
    """As for most users of Windows, which also cannot move a link onto another."""
    monkeypatch.setattr(Path, "symlink_to", raising(OSError("a required privilege is not held")))
    if sys.platform == "win32":
        return
    replace = Path.replace

    def replace_no_link(path, target):
        if target.is_symlink():
            raise PermissionError("access is denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", replace_no_link)
    monkeypatch.setattr(_run, "sys", SimpleNamespace(platform="win32"), raising=False)
    monkeypatch.setitem(sys.modules, "_winapi", SimpleNamespace(CreateJunction=os.symlink))


def test_latest_leads_to_the_newest_run_without_the_right_to_link(no_right_to_link):
    folders = [Path("results/first"), Path("elsewhere")]
    for folder in folders:
        folder.mkdir(parents=True)
        (folder / "name").write_text(folder.name)
        _run._point_latest_at(folder)
        assert Path("results/latest/name").read_text() == folder.name
    assert all((folder / "name").exists() for folder in folders)
    assert sorted(os.listdir("results")) == ["first", "latest"]


def test_a_latest_that_is_no_link_is_left_alone(no_right_to_link, capsys):
    Path("results/first").mkdir(parents=True)
    Path("results/latest").write_text("mine")
    _run._point_latest_at(Path("results/first"))
    assert Path("results/latest").read_text() == "mine"
    assert "it is not a link" in capsys.readouterr().err
    assert sorted(os.listdir("results")) == ["first", "latest"]


@pytest.fixture
def notebook(monkeypatch):
    """While it `is_open`, results.parquet cannot be replaced, as on Windows."""
    notebook = SimpleNamespace(is_open=True)
    replace = Path.replace

    def replace_unless_open(path, target):
        if notebook.is_open and target.name == "results.parquet" and target.exists():
            raise PermissionError(errno.EACCES, "Access is denied", str(path), None, str(target))
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", replace_unless_open)
    return notebook


def test_a_run_goes_on_while_its_results_are_open_and_says_how_to_finish(notebook):
    with pytest.raises(RunBrokeOff, match=f"(?s){ADVICE}.*To resume"):
        small_run()
    saved = load_results("run")
    assert len(saved) == ROWS
    notebook.is_open = False
    assert small_run().ok
    merged = pq.read_table("run/results.parquet")
    assert sorted(merged["seconds"].to_pylist()) == sorted(saved["seconds"].to_pylist())


def test_resuming_while_the_results_are_open_says_what_to_close(notebook):
    notebook.is_open = False
    before = small_run().rows
    notebook.is_open = True
    with pytest.raises(PermissionError, match=ADVICE):
        small_run()
    assert load_results("run").equals(before)
    notebook.is_open = False
    assert len(small_run().rows) == ROWS


def test_a_runs_folder_may_be_on_another_drive(monkeypatch):
    paths = SimpleNamespace(relpath=raising(ValueError("path is on mount 'C:', start on 'D:'")))
    monkeypatch.setattr(_store, "os", SimpleNamespace(path=paths))
    assert read_plan(small_run().path).started_in == str(Path.cwd())


@pytest.mark.parametrize(
    "error",
    [OSError(errno.ENOLCK, "No locks available"), NotImplementedError("use SoftFileLock instead")],
    ids=["from the system", "from an old filelock"],
)
def test_a_file_system_without_locks_names_the_lock_file(monkeypatch, error):
    monkeypatch.setattr(FileLock, "acquire", raising(error))
    with pytest.raises(InputError, match=re.escape(str(Path("run/.lock")))):
        small_run()


def test_a_lock_file_that_outlived_its_process_is_named(monkeypatch):
    """Without flock, a new filelock takes the file's existence for the lock."""
    monkeypatch.setattr(_store, "FileLock", SoftFileLock)
    Path("run").mkdir()
    Path("run/.lock").touch()
    with pytest.raises(InputError, match=re.escape(f"remove {Path('run/.lock')}")):
        small_run()


def test_a_journal_is_not_reused_before_its_last_process_has_gone(tmp_path, monkeypatch):
    """Windows cannot remove the files that such a process still has open."""
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    ours, theirs = Pipe()
    is_gone = threading.Event()

    def end_slowly():
        theirs.recv()
        is_gone.set()
        theirs.close()

    ending = threading.Timer(0.3, end_slowly)

    def launch(folder, _):
        Journal(folder).keep_ending(Crash(Status(), "with exit status 1"))
        ending.start()
        return ours

    request = SimpleNamespace(batch=SimpleNamespace(settings=CallSettings()))
    assert isinstance(Sandbox(launch)._ask(request, watch=lambda: None), Crash)
    assert is_gone.is_set()
    ending.join()


def test_a_suggested_command_has_quotes_that_every_shell_of_windows_reads(monkeypatch):
    monkeypatch.setattr(_errors, "sys", SimpleNamespace(platform="win32"))
    words = map(_errors.shell_word, ["seed=1", "n=[4,5]", "score>3", 'name=the "best"'])
    assert " ".join(words) == 'seed=1 "n=[4,5]" "score>3" "name=the ""best"""'
