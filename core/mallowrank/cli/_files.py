"""What the commands that read a file have in common."""

import os
from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from mallowrank._errors import InputError
from mallowrank.cli._reading_flags import reading_options
from mallowrank.data._limits import check_dense
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.display._terminal import say
from mallowrank.formats._read import read
from mallowrank.formats._write import TABLE_SUFFIXES, check_output, write_table

_PLOT_SUFFIXES = (".png", ".pdf", ".svg")
_STOPPED = {
    "time_limit": "stopped at the time limit",
    "memory_limit": "stopped at the memory limit",
    "node_limit": "stopped at the node limit",
    "work_limit": "stopped at the work limit",
    "interrupted": "interrupted",
}


def read_input(arguments: Namespace) -> Rankings | Pairwise:
    """Output paths are checked first, so that a long search does not end in a bad name."""
    for path, suffixes in ((arguments.output, TABLE_SUFFIXES), (arguments.plot, _PLOT_SUFFIXES)):
        if path is not None:
            check_output(path, suffixes)
            if path.exists() and os.path.exists(arguments.file) and path.samefile(arguments.file):
                raise InputError(f"{path}: the output would overwrite the input")
    data = read(arguments.file, **reading_options(arguments))
    if arguments.plot and arguments.command == "rank" and not arguments.intervals:
        check_dense(len(data.items), "a heat map")
    return data


def deliver(
    arguments: Namespace,
    table: Mapping[str, Sequence[Any]],
    draw: Callable[[ModuleType, Path], None],
    show: Callable[[], None],
) -> None:
    """Save, then print: a pager may never read on. If saving fails, the result is still shown."""
    try:
        if arguments.output:
            write_table(arguments.output, table)
        if arguments.plot:
            draw(import_module("mallowrank.cli._plots"), arguments.plot)  # Slow to import.
    finally:
        show()


def memory_bytes(arguments: Namespace) -> float:
    if not arguments.memory_limit >= 0.001:
        raise InputError(f"--memory-limit must be at least 0.001 GiB, not {arguments.memory_limit}")
    return arguments.memory_limit * 2**30


def say_reading(arguments: Namespace, data: Rankings | Pairwise) -> None:
    say(f"Read {'standard input' if arguments.file == '-' else arguments.file}: {data.reading}.")
    say()


def why_stopped(status: str) -> str:
    return f" ({_STOPPED[status]})" if status in _STOPPED else ""
