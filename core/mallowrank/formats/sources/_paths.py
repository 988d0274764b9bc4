"""Which files a source stands for, and the short names that tell them apart."""

import glob
import os
import re
from pathlib import Path
from typing import Any

from mallowrank.base._errors import InputError

FILE_COLUMN = "file"


def paths_in(source: Any) -> list[str] | None:
    """The paths that a source names or matches. None if it is no path, such as rows of a table."""
    given = list(source) if isinstance(source, list | tuple) else [source]
    if not given or not all(isinstance(entry, str | os.PathLike) for entry in given):
        return None
    paths = [path for entry in given for path in _matches(os.fspath(entry))]
    seen = set()
    for path in paths:
        if (real := os.path.realpath(path)) in seen:
            raise InputError(f"{name_of(path)}: the file is given twice")
        seen.add(real)
    return paths


def _matches(pattern: str) -> list[str]:
    if os.path.lexists(pattern) or not re.search(r"[*?[]", pattern):
        return [pattern]
    found = glob.glob(os.path.expanduser(pattern), recursive=True)
    if files := sorted(path for path in found if not os.path.isdir(path)):
        return files
    raise InputError(f"{pattern}: no file has this name, or matches it as a pattern")


def name_of(source: Any) -> str:
    """The name by which messages refer to a source."""
    if isinstance(source, str):
        return "standard input" if source == "-" else source
    return str(getattr(source, "name", "the stream")) if hasattr(source, "read") else "the table"


def name_of_all(sources: list[Any]) -> str:
    first = name_of(sources[0])
    more = len(sources) - 1
    if more < 2:
        return " and ".join(map(name_of, sources))
    return f"{first} and {more:,} more files"


def suffix_of(path: str) -> str:
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix[1:]


def short_names(paths: list[str]) -> list[str]:
    """The fewest folders and file names, without their suffixes, in which all paths differ."""
    whole = [Path(os.path.abspath(name_of(path))).parts for path in paths]
    bare = [
        (*parts[:-1], re.sub(r"(?i)(?<=.)(\.[a-z]\w*)?(\.gz)?$", "", parts[-1])) for parts in whole
    ]
    depth = max(map(len, whole))
    for parts in (bare, whole):
        for length in range(1, depth + 1):
            for skipped in range(depth - length + 1):
                names = ["/".join(own[::-1][skipped : skipped + length][::-1]) for own in parts]
                if all(names) and len(set(names)) == len(names):
                    return names
    return paths
