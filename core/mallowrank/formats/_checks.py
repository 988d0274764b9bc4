"""Checks on the items that a reading gave, whatever the format."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np

from mallowrank._errors import InputError
from mallowrank._graph import components
from mallowrank.data._access import weights_of
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.formats._reading_log import ReadingLog, listing

_MOST_NAMES = 20_000
_NOTATION = re.compile(r"\||\s[*^]\s*\d+$|^\d+\s*\*\s|^\[.*,.*\]$|^\{.*\}$")
_COUNT = re.compile(r"^\d+\s*[\s*×x:,;.)]\s*|\s*(?:[*×^:,;/\t]|\sx)\s*[\d.]+$|\s*\(\d{1,3}\)$")


def check_names(data: Rankings | Pairwise, log: ReadingLog) -> None:
    """Names that still hold a notation show that the ballots were not taken apart rightly."""
    if not log.is_wary:
        return
    names = [item for item in data.items[:_MOST_NAMES] if isinstance(item, str)]
    if log.layout not in (
        "text",
        "orders",
        "lists",
    ):  # Elsewhere only emphasis can split a name.
        bold = {name for name in names if name.startswith("**")}
        names = [*bold, *({name.strip("*") for name in bold} & set(names))]
    # "A*" and "Up [2009]" are names, unless others differ from them only in such marks.
    stems = [_COUNT.sub("", name).strip("[]{}* ") for name in names]
    times = Counter(stems)
    odd = [
        name
        for name, stem in zip(names, stems, strict=True)
        if _NOTATION.search(name)
        or any(name.count(left) != name.count(right) for left, right in ("[]", "{}"))
        or name.count("(") > name.count(")")
        or (stem != name != f"{stem}*" and times[stem] > 1 and re.search(r"[^\W\d]", stem))
    ]
    if odd:
        raise InputError(
            f"the items would include {listing(odd, 4)}, which look like names joined to a count, "
            "a bracket or a mark. Write ballots as in '3: A > B = C'; or, if these are whole "
            "names, state the layout"
        )


def warn_of_one_judge(data: Rankings | Pairwise, log: ReadingLog) -> None:
    if isinstance(data, Rankings) and data.weights.sum() == len(data) == 1 and len(data.items) > 2:
        log.warnings.append(
            "this reading gives a single judge, so there is nothing to combine; if a column names "
            "the judges, give it as --voter-column"
        )


def joining_mark(names: Sequence[object]) -> tuple[str, list[str]] | None:
    """A mark such as "&" by which some names are made of others, and those names."""
    known = {name for name in names[:_MOST_NAMES] if isinstance(name, str)}
    for mark in ("&", "/", "+", "=", ",", ";", " and "):
        joined = [n for n in known if mark in n and all(p.strip() in known for p in n.split(mark))]
        if joined:
            return mark, sorted(joined)
    return None


def doubts(data: Rankings | Pairwise) -> list[str]:
    found = []
    spellings = _spellings(data.items)
    if len(set(spellings)) < len(spellings):
        times = Counter(spellings)
        keys = {
            item: key for item, key in zip(data.items, spellings, strict=True) if times[key] > 1
        }
        alike = sorted(keys, key=keys.__getitem__)
        found.append(
            f"{listing(alike)} differ only in case, spacing or a final dot; they stay separate"
        )
    if joined := joining_mark(data.items):
        found.append(f"{listing(joined[1], 3)} are made of other items' names; they stay separate")
    rivals = weights_of(data).rivals
    groups = components(rivals.starts, rivals.others, np.ones(len(rivals.others), dtype=bool))
    sizes = np.bincount(groups)
    if len(sizes) > 1:
        smallest = [data.items[index] for index in np.flatnonzero(groups == sizes.argmin())]
        found.append(
            f"the items form {len(sizes):,} groups that are never compared with each other, so "
            f"the order between groups is arbitrary; the smallest is {listing(smallest)}"
        )
    return found


def _spellings(items: Sequence[object]) -> list[str]:
    """As one text, which is several times faster for a million names."""
    text = "\0".join(str(item).replace("\0", "") for item in items) + "\0"
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    return text.replace(".\0", "\0").split("\0")[:-1]
