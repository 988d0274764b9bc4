"""Names that are made of other names, such as "Ash & Elm"."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import filterfalse
from typing import NamedTuple

_MOST_NAMES = 20_000
_MOST_MARKS_IN_A_NAME = 8
# Any run of signs, or a short word such as "and".
_MARK = re.compile(r"[^\w\s]+|_+| [a-z]{1,4} ")
# Names may stand in either order only around these. A hyphen may have a direction, as in "en-de".
_CONJUNCTION = re.compile(r"\s*[&+]\s*|\s+(?:and|/)\s+")


class Joined(NamedTuple):
    mark: str
    names: list[str]


def joining_mark(items: Sequence[object]) -> Joined | None:
    """The mark that joins the most names from other names, if any does."""
    known = {name for name in items[:_MOST_NAMES] if isinstance(name, str)}
    joined: defaultdict[str, list[str]] = defaultdict(list)
    for name in sorted(filterfalse(str.isalnum, known)):
        for mark in dict.fromkeys(_MARK.findall(name)[:_MOST_MARKS_IN_A_NAME]):
            parts = [part.strip() for part in name.split(mark)]
            is_number = mark in ".," and all(map(str.isdigit, parts))
            if known.issuperset(parts) and not is_number:
                joined[mark].append(name)
    return Joined(*max(joined.items(), key=lambda found: len(found[1]))) if joined else None


def reordered_names(items: Sequence[object]) -> list[str]:
    """The first names that differ only in order, such as "Ash & Elm" and "Elm & Ash"."""
    spellings: defaultdict[tuple[str, ...], list[str]] = defaultdict(list)
    for name in items[:_MOST_NAMES]:
        if isinstance(name, str) and not name.isalnum() and len(parts := _parts(name)) > 1:
            spellings[tuple(sorted(parts))].append(name)
    return next((names for names in spellings.values() if len(names) > 1), [])


def _parts(name: str) -> list[str]:
    parts = _CONJUNCTION.split(name)
    if len(parts) == 1 and name[:1].isupper():  # Doubles are written "Ash/Elm" or "Ash Elm" too.
        return name.split(" " if name.replace(" ", "").isalpha() else "/")
    return parts
