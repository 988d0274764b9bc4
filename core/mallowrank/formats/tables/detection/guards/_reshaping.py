"""Tables that would have to be reshaped first are refused by name, with no reading on offer."""

import re
from collections.abc import Iterable

from mallowrank.base._errors import InputError
from mallowrank.formats.sources._paths import FILE_COLUMN
from mallowrank.formats.sources._source import RESHAPING_ADVICE
from mallowrank.formats.tables._table import Table

_VERSUS = re.compile(r"[\s_.-]+(?:vs?|versus)\.?[\s_.-]+", re.I)
_DASH = re.compile(r" (?:[-–—@:x]|at|against) ")
_MOST_COLUMNS_SEEN = 50
_ROWS_SEEN = 200
_MOST_ROWS = 0.8


def refuse_matches_in_cells(table: Table, columns: Iterable[int]) -> None:
    """Refuse cells that hold both sides of a match, unless the user has named the item column."""
    if table.stated["item"]:
        return
    for at in list(columns)[:_MOST_COLUMNS_SEEN]:
        words = table.words(at, _ROWS_SEEN)
        if _are_pairings(words):
            place = f"each cell under {table.title(at)!r}"
            if table.title(at) == FILE_COLUMN:
                place = "each file's name"
            raise InputError(
                f"{place} seems to hold both sides of a match, as in {words[0]!r}, and the reader "
                f"splits neither cells nor names. {RESHAPING_ADVICE}. If these are no matches, "
                "name the items with --item-column"
            )


def _are_pairings(words: list[str]) -> bool:
    """Whether words are pairings: the names recur around "vs", or change sides around a dash."""
    if halves := _halves(words, _VERSUS):
        return len({name for pair in halves for name in pair}) <= len(set(halves)) + 1
    if halves := _halves(words, _DASH):
        firsts, seconds = map(set, zip(*halves, strict=True))
        on_both_sides = {name for name in firsts & seconds if not name.isdigit()}
        return len(on_both_sides) > 1 and 2 * len(on_both_sides) >= min(len(firsts), len(seconds))
    return False


def _halves(words: list[str], joint: re.Pattern[str]) -> list[tuple[str, ...]]:
    """The two halves of each word around the joint. Empty unless most of the words have two."""
    if not joint.search("\0".join(words)):
        return []
    found = [tuple(parts) for parts in map(joint.split, words) if len(parts) == 2 and all(parts)]
    return found if len(found) > _MOST_ROWS * len(words) else []
