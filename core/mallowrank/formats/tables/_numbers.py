"""Numbers as people type them: 8,3 and 1 234.5, 85%, 2nd choice, n/a."""

import re
from collections.abc import Sequence

import numpy as np

from mallowrank._errors import InputError
from mallowrank._types import Floats
from mallowrank.data._limits import MAX_WEIGHT
from mallowrank.formats._account import Reading
from mallowrank.formats.tables._grid import Grid

_MISSING = frozenset(
    ["", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "–", "—", ".", "\\n"]
)
_WORDS = [
    "first",
    "second",
    "third",
    "fourth",
    "fifth",
    "sixth",
    "seventh",
    "eighth",
    "ninth",
    "tenth",
    "eleventh",
    "twelfth",
]
_PLACE = r"(?:choice|place|pick|preference|pref|priority|rank|position|pos)"
_ORDINAL = re.compile(
    rf"(?:(?P<suffixed>\d+)\s*(?:st|nd|rd|th)|(?P<word>{'|'.join(_WORDS)}))(?:[\s_-]*{_PLACE})?"
    rf"(?:\s*[(-].*)?|(?:{_PLACE}[\s_#.-]*|#)(?P<prefixed>\d+)|(?P<before>\d+)\.?[\s_]*{_PLACE}"
    r"|(?P<glossed>\d+)\s*[(-]\s*(?:best|worst|most|least|top|favou?rite).*"
)
_NUMBER = re.compile(r"[-+]?(?:[0-9][0-9.,]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_SAMPLE_ROWS = 2000


def is_missing(word: str) -> bool:
    return word.lower() in _MISSING


def ordinal(word: str) -> int | None:
    """The 2 of "2nd choice", "second" or "Rank 2"."""
    match = _ORDINAL.fullmatch(word.lower())
    if not match:
        return None
    return _WORDS.index(match["word"]) + 1 if match["word"] else int(match[match.lastgroup or 0])


def _bare(word: str) -> str:
    if word.isdigit():
        return word
    word = re.sub(r"(?<=\d)[ '’\u202f](?=\d{3}\b)", "", word.replace("−", "-"))
    return word.removeprefix("'").removesuffix("%").strip()


def is_number(word: str) -> bool:
    bare = _bare(word)
    return bool(_NUMBER.fullmatch(bare)) and not re.fullmatch(r"\d+\.\d\d?\.\d+", bare)


def column_kind(grid: Grid, column: int) -> str:
    """What most filled cells are: "number", "ordinal" or "text"; or "blank"."""
    cells = grid.cells[:, column]
    filled = cells[cells > 0]
    codes, counts = np.unique(filled[:: len(filled) // _SAMPLE_ROWS + 1], return_counts=True)
    tally = {"blank": 0.5, "number": 0.0, "ordinal": 0.0, "text": 0.0}
    for code, count in zip(codes, counts, strict=True):
        word = grid.words[code]
        if not is_missing(word):
            tally["number" if is_number(word) else "ordinal" if ordinal(word) else "text"] += count
    if tally["number"] + tally["ordinal"] >= max(tally["text"], 1):
        return "ordinal" if tally["ordinal"] else "number"
    return "text" if tally["text"] else "blank"


def numbers(grid: Grid, columns: Sequence[int], reading: Reading) -> Floats:
    """The values of these columns, with NaN for blanks."""
    cells = grid.cells[:, columns]
    used = grid.used(cells)
    bare = [_bare(grid.words[code]) for code in used]
    decimal = reading.decimal or _decimal_mark(bare, grid.delimiter)
    values, unreadable = np.full(len(grid.words), np.nan), np.zeros(len(grid.words), dtype=bool)
    for code, word in zip(used, bare, strict=True):
        value = _parse(word, decimal)
        values[code], unreadable[code] = np.nan if value is None else value, value is None
    grid.refuse(unreadable[cells], columns, "{!r} is not a number")
    return values[cells]


def weights(grid: Grid, column: int, reading: Reading) -> Floats:
    values = numbers(grid, [column], reading)
    grid.refuse(np.isnan(values), [column], "the count or weight is missing")
    refuse_bad_weights(grid, values, [column])
    return values[:, 0]


def refuse_bad_weights(grid: Grid, values: Floats, columns: Sequence[int]) -> None:
    grid.refuse(values < 0, columns, "the count or weight {} is negative")
    grid.refuse(values > MAX_WEIGHT, columns, "the count or weight {} is too large")


def _parse(word: str, decimal: str) -> float | None:
    if not _NUMBER.fullmatch(word):
        return np.nan if is_missing(word) else ordinal(word)
    grouping = "," if decimal == "." else "."
    if grouping in word:
        whole, _, fraction = word.partition(decimal)
        if not _GROUPED[grouping].fullmatch(whole) or grouping in fraction:
            return None
        word = word.replace(grouping, "")
    try:
        return float(word.replace(",", "."))
    except ValueError:
        return None


def _decimal_mark(words: list[str], delimiter: str | None) -> str:
    """The first number that can be read only one way decides for all."""
    unclear = {}
    for word in words:
        mark = word[max(word.rfind("."), word.rfind(","))] if word else ""
        if mark in _GROUPED and _NUMBER.fullmatch(word):
            if not _GROUPED[mark].fullmatch(word):
                return mark
            if word.count(mark) > 1:
                return "," if mark == "." else "."
            unclear[mark] = word
    usual = {",": ".", ";": ",", None: "."}.get(delimiter)
    if not unclear or (delimiter != ";" and set(unclear) == {"."}):
        return "."
    if usual and not (delimiter == ";" and set(unclear) == {"."}):
        return usual
    raise InputError(
        f"{next(iter(unclear.values()))!r} may have a decimal mark or a thousands separator: "
        "give --decimal . or --decimal ,"
    )
