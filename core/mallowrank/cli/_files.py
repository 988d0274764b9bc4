"""What the commands that read a file have in common."""

import os
from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, cast

from mallowrank.base._errors import InputError
from mallowrank.base._types import Label
from mallowrank.cli.arguments._questions import read_asking
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.display._terminal import say
from mallowrank.formats._read import read_named
from mallowrank.formats._write import TABLE_SUFFIXES, check_output, write_table
from mallowrank.formats.ballots import _trec
from mallowrank.formats.sources._paths import name_of_all, paths_in
from mallowrank.formats.telling._reading_log import Account

_PLOT_SUFFIXES = (".png", ".pdf", ".svg")


def read_input(arguments: Namespace) -> Rankings | Pairwise:
    (data,) = read_inputs(arguments).values()
    return data


def read_inputs(arguments: Namespace, by: str | None = None) -> dict[str, Rankings | Pairwise]:
    """The groups, or the whole under the name that it has as a query in a run.

    Output paths and names are checked first, so that a long search does not end in a bad name.
    """
    paths = paths_in(arguments.file) or []
    tables = (*TABLE_SUFFIXES, _trec.SUFFIX) if "by" in arguments else TABLE_SUFFIXES
    for path, suffixes in ((arguments.output, tables), (arguments.plot, _PLOT_SUFFIXES)):
        if path is not None:
            check_output(path, suffixes)
            if path.exists() and any(os.path.exists(own) and path.samefile(own) for own in paths):
                raise InputError(f"{path}: the output would overwrite the input")
    arguments.file = paths  # A pattern may match the output too, once that is written.
    found = read_asking(partial(read_named, paths, by), arguments)
    groups = {name or "1": data for name, data in found.items()}
    if is_run_file(arguments.output):
        for name, data in groups.items():
            _trec.check_fields([name, *data.items])
    return groups


def is_run_file(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() == _trec.SUFFIX


def deliver(
    arguments: Namespace,
    table: Mapping[str, Sequence[Any]],
    draw: Callable[[ModuleType, Path], None] | None,
    show: Callable[[], None],
    orders: Mapping[str, Sequence[Label]] | None = None,
) -> None:
    """Save the table and the plot, and then print the result.

    Saving comes first, since a pager may never read on. If it fails, the result is still shown. A
    run is written from `orders`, which has the order for each query.
    """
    try:
        if orders and is_run_file(arguments.output):
            method = getattr(arguments, "method", arguments.command)
            _trec.write_run(arguments.output, orders, f"mallowrank-{method}")
        elif arguments.output:
            write_table(arguments.output, table)
        if arguments.plot and draw:
            draw(import_module("mallowrank.cli.figures._plots"), arguments.plot)  # Slow to import.
    finally:
        show()


def memory_bytes(arguments: Namespace) -> float:
    if not arguments.memory_limit >= 0.001:
        raise InputError(f"--memory-limit must be at least 0.001 GiB, not {arguments.memory_limit}")
    return arguments.memory_limit * 2**30


def input_name(arguments: Namespace) -> str:
    return name_of_all(arguments.file)


def say_reading(arguments: Namespace, data: Rankings | Pairwise) -> None:
    say(f"Read {input_name(arguments)}: {data.reading}.")
    say_example(data)


def say_example(data: Rankings | Pairwise) -> None:
    if example := cast(Account, data.reading).example:
        say(example)
    say()


def reading_record(data: Rankings | Pairwise) -> dict[str, str]:
    """The JSON fields that say how the file was read."""
    account = cast(Account, data.reading)
    return {
        "reading": account,
        "reading_example": account.example,
        "reading_flags": account.flags,
        "reading_rule": account.rule,
    }
