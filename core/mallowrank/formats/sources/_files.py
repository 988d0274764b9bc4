"""The sources of one reading, each with its name and what it holds."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from mallowrank.base._errors import InputError
from mallowrank.formats.sources._content import Content, Data
from mallowrank.formats.telling._reading_log import ReadingLog

# Without a column to group by there is one entry: under its query for TREC runs, or else under "".
Groups = dict[str, tuple[Data, ReadingLog]]


class File(NamedTuple):
    name: str
    content: Content
    log: ReadingLog  # What loading did.


@contextmanager
def naming(name: str, parts: list[str] | None = None) -> Iterator[None]:
    """Put the name before an error, unless that already starts with the name of a part."""
    try:
        yield
    except InputError as error:
        text = str(error.args[0])
        if not text.startswith(tuple(part + joint for part in parts or () for joint in ",:")):
            joint = ", " if text.startswith(("line ", "row ")) else ": "
            error.args = (f"{name}{joint}{text}",)  # A question keeps its class and attributes.
        raise


def each_table(files: dict[str, File], convert: Callable[[File], Any]) -> dict[str, Any]:
    """Grids or runs whose rows name their own file in errors, if there are several."""
    found = {}
    for short, file in files.items():
        with naming(file.name):
            table = convert(file)
        where = partial(_in_file, file.name, table.where)
        found[short] = table if len(files) == 1 else replace(table, where=where)
    return found


def _in_file(name: str, where: Callable[[int], str], record: int) -> str:
    return f"{name}, {where(record)}"
