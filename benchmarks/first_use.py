"""The wait for a first answer on a new machine, and for compilation."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

import mallowrank as mr
from benchmarks.harness import EXAMPLES, Line, Timed, alternate, benchmark, command, listed_rounds

_SCRIPT = """
import sys
from numba.core.event import install_timer
from mallowrank.cli._main import main
with install_timer("numba:compile", lambda seconds: print(seconds, file=open(sys.argv[1], "w"))):
    status = main(sys.argv[2:])
sys.exit(status)
"""
# A file's name, its items, its θ, its ballots, and the items on each ballot.
_BALLOT_FILES = (
    ("eight.txt", 8, 0.4, 30, 8),
    ("thirty.txt", 30, 0.05, 15, 30),
    ("judged.txt", 30, 0.05, 25, 30),
    ("subsets.txt", 10, 0.5, 60, 4),
)
_THIRTY_ITEMS = "rank thirty.txt"
# One for each kind of work that has kernels of its own.
_COMMANDS = (
    "rank eight.txt",
    _THIRTY_ITEMS,
    "rank eight.txt --intervals",
    "rank thirty.txt --ties",
    "rank games.csv --time-limit 1",
    "rank eight.txt --method searchpi",
    "fit eight.txt",
    "fit subsets.txt --model mallows",
    "fit eight.txt --clusters 2",
    "posterior eight.txt",
    "posterior thirty.txt --time-limit 2",
    "posterior subsets.txt --model mallows --time-limit 2",
)


def warm_up() -> None:
    pass


def _write_files(folder: Path) -> None:
    rng = np.random.default_rng(0)
    for name, size, theta, count, length in _BALLOT_FILES:
        orders = np.array(mr.Mallows(range(size), theta).sample(count, rng=rng).orders)
        shown = [order[np.sort(rng.permutation(size)[:length])] for order in orders]
        (folder / name).write_text("\n".join(" > ".join(map(str, order)) for order in shown))
    games = [f"p{a},p{b}" for a, b in rng.integers(300, size=(1200, 2)) if a != b]
    (folder / "games.csv").write_text("\n".join(["winner,loser", *games]))


def _compile_seconds(commands: tuple[str, ...]) -> float:
    """The time that the commands spend compiling, one after another, from an empty cache."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        total = 0.0
        _write_files(folder)
        settings = {"NUMBA_CACHE_DIR": str(folder / "cache")}
        for line in commands:
            (folder / "seconds").write_text("0")
            subprocess.run(
                [sys.executable, "-c", _SCRIPT, "seconds", *line.split()],
                cwd=folder,
                env=os.environ | settings,
                capture_output=True,
                check=True,
            )
            total += float((folder / "seconds").read_text())
        return total


def _compiling(work: str, commands: tuple[str, ...], most: float) -> Line:
    seconds = _compile_seconds(commands)
    return Line(work, f"{seconds:.1f} s", f"{most} s", seconds <= most)


def _answer(arguments: tuple[object, ...], is_first: bool) -> Timed:
    """Time a command. A first one has no compiled code, and may interpret as a user's does."""
    with tempfile.TemporaryDirectory() as empty:
        cache = {"NUMBA_CACHE_DIR": empty, "MALLOWRANK_INTERPRET_SECONDS": ""} if is_first else {}
        return command("mallowrank.cli._main:main", *arguments, **cache)


@benchmark()
def first_answer() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        _write_files(Path(folder))
        files = {
            "the README's file": EXAMPLES / "tasting.csv",
            "30 items and 25 judges": Path(folder, "judged.txt"),
        }
        for name, (work, path) in product(("rank", "estimate"), files.items()):
            answer = partial(_answer, (name, path))
            answer(is_first=False)  # This fills the usual cache.
            empty, full, ratios = alternate(partial(answer, True), partial(answer, False))
            yield Line(
                f"`{name}` on an empty cache: {work}",
                f"{empty:.2f} s; with a full one {full:.2f} s: {empty / full:.2f}× "
                f"({listed_rounds(ratios)})",
                "at most 2×",
                empty <= 2 * full,
            )


@benchmark()
def one_file() -> Iterator[Line]:
    yield _compiling("Compiling for a file of 30 items", (_THIRTY_ITEMS,), 20)


@benchmark(long=True)
def twelve_commands() -> Iterator[Line]:
    yield _compiling("Compiling for twelve first commands", _COMMANDS, 120)
