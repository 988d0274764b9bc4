"""Checks on the items that a reading gave, whatever the format."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Ints, Label
from mallowrank.data._access import ballots_of, draws_of, weights_of
from mallowrank.data._ballots import owners
from mallowrank.data._graph import linked_groups
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.formats.telling._joined_names import joining_mark, reordered_names
from mallowrank.formats.telling._reading_log import ReadingLog, listing

_MOST_NAMES = 20_000
_SHORTEST_LIST = 3
_FULL_ENOUGH = 0.75  # With this share of the places filled, most items are in most lists.
_FAVORED = 2  # Times as often as the usual item.
_NOTATION = re.compile(r"\||\s[*^]\s*\d+$|^\d+\s*\*\s|^\[.*,.*\]$|^\{.*\}$")
_SEED = re.compile(r"^(?:[(\[#]|No\. ?)?\d{1,3}[)\].]? +|^[(\[]\d{1,3}[)\]]| *[(\[]\d{1,3}[)\]]$")
_COUNT = re.compile(r"^\d+\s*[\s*×x:,;.)]\s*|\s*(?:[*×^:,;/\t]|\sx)\s*[\d.]+$|\s*\(\d{1,3}\)$")


def check_names(data: Rankings | Pairwise, log: ReadingLog) -> None:
    """Refuse names that still hold a notation, a sign that the ballots were split wrongly."""
    if not log.is_wary:
        return
    names = [item for item in data.items[:_MOST_NAMES] if isinstance(item, str)]
    if log.layout not in ("text", "orders", "lists"):
        # In the other layouts, only emphasis can split a name.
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


def doubts(data: Rankings | Pairwise, layout: str) -> list[str]:
    found = [_on_spellings(data.items), *_on_joined_names(data.items), _on_separate_groups(data)]
    if isinstance(data, Pairwise):
        found.append(_on_seeds(data.items))
    elif layout not in ("scores", "leaderboard"):
        found.append(_on_top_lists(data, layout))
    return [doubt for doubt in found if doubt]


def _on_spellings(items: Sequence[Label]) -> str | None:
    spellings = _spellings(items)
    if len(set(spellings)) == len(spellings):
        return None
    times = Counter(spellings)
    keys = {item: key for item, key in zip(items, spellings, strict=True) if times[key] > 1}
    alike = sorted(keys, key=keys.__getitem__)
    return f"{listing(alike)} differ only in case, spacing or a final dot; they stay separate"


def _on_seeds(items: Sequence[Label]) -> str | None:
    """Warn of a name that is another with a seed or a rank, such as "(8) Ash" beside "Ash"."""
    plain = {name: _SEED.sub("", name) for name in map(str, items[:_MOST_NAMES])}
    stems = {stem for name, stem in plain.items() if stem != name and stem in plain}
    alike = sorted((name for name in plain if plain[name] in stems), key=plain.__getitem__)
    return f"{listing(alike)} differ only in a seed or rank; they stay separate" if alike else None


def _on_joined_names(items: Sequence[Label]) -> Iterator[str]:
    if joined := joining_mark(items):
        yield f"{listing(joined.names, 3)} are made of other items' names; they stay separate"
    if reordered := reordered_names(items):
        yield f"{listing(reordered, 3)} join the same names in another order; they stay separate"


def _on_separate_groups(data: Rankings | Pairwise) -> str | None:
    links = _links(data)
    if links is None:
        return None
    groups = linked_groups(*links, len(data.items))
    sizes = np.bincount(groups)
    if len(sizes) == 1:
        return None
    smallest = [data.items[index] for index in np.flatnonzero(groups == sizes.argmin())]
    apart = "that are never compared with each other"
    if isinstance(data, Pairwise) and draws_of(data) is not None:
        apart = "with no win or loss between them"
    return (
        f"the items form {len(sizes):,} groups {apart}, so the order between groups is "
        f"arbitrary; the smallest is {listing(smallest)}"
    )


def _links(data: Rankings | Pairwise) -> tuple[Ints, Ints] | None:
    """Enough compared pairs to connect all that are, or None if one ballot connects every item.

    Counting all of a ballot's pairs would take long.
    """
    if isinstance(data, Pairwise):
        rivals = weights_of(data).rivals
        return rivals.owners, rivals.others
    ballots = ballots_of(data)
    owner = owners(ballots)
    is_deciding = np.bincount(owner, ballots.tiers, len(data)) > 0
    if data.unranked == "bottom":
        is_deciding |= (ballots.lengths > 0) & (ballots.lengths < len(data.items))
    is_deciding &= data.weights > 0
    places_all = data.unranked == "bottom" or ballots.lengths == len(data.items)
    if np.any(is_deciding & places_all):
        return None
    at = np.flatnonzero(is_deciding[owner[1:]] & (owner[1:] == owner[:-1]))
    return ballots.entries[at], ballots.entries[at + 1]


def _on_top_lists(data: Rankings, layout: str) -> str | None:
    """Warn if the ballots seem to be top lists, in which good items are listed far more often."""
    ballots = ballots_of(data)
    size = len(data.items)
    is_mostly_full = len(ballots.entries) > _FULL_ENOUGH * size * len(data)
    if data.unranked == "bottom" or is_mostly_full or np.median(ballots.lengths) < _SHORTEST_LIST:
        return None
    listings = np.bincount(ballots.entries, np.repeat(data.weights, ballots.lengths), size)
    shares = listings / data.weights.sum()
    usual = np.median(shares)
    has_favorites = shares.max() > 0.5 and shares.max() >= _FAVORED * usual
    if usual > 0.5 or not (layout == "lists" or has_favorites):
        return None
    return (
        f"{(shares <= 0.5).sum():,} of {size:,} items are missing from half of the lists or more. "
        "That does not count against them, so one that is seldom listed can come first; if these "
        "are top lists, give --unranked bottom"
    )


def _spellings(items: Sequence[object]) -> list[str]:
    """Each name with its case, spacing and final dot evened out. One text does that fastest."""
    text = "\0".join(str(item).replace("\0", "") for item in items) + "\0"
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    return text.replace(".\0", "\0").split("\0")[:-1]
