"""Numbers as people type them: 8,3 and 1 234.5, 85%, 93.3(0.5), **94.1**, 2nd choice, n/a."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from mallowrank.base._types import Floats
from mallowrank.data._limits import MAX_WEIGHT
from mallowrank.formats._options import Options
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.telling._asking import Unclear
from mallowrank.formats.telling._reading_log import ReadingLog, listing

_MISSING = frozenset(
    ["", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "–", "—", ".", "\\n"]
)
ORDINAL_WORDS = [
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
    rf"(?:(?P<suffixed>\d{{1,9}})\s*(?:st|nd|rd|th)|(?P<word>{'|'.join(ORDINAL_WORDS)}))(?:[\s_-]*{_PLACE})?"
    rf"(?:\s*[(-].*)?|(?:{_PLACE}[\s_#.-]*|#)(?P<prefixed>\d{{1,9}})|(?P<before>\d{{1,9}})\.?[\s_]*{_PLACE}"
    r"|(?P<glossed>\d{1,9})\s*[(-]\s*(?:best|worst|most|least|top|favou?rite).*"
)
_NUMBER = re.compile(r"[-+]?(?:[0-9][0-9.,]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_MARK = re.compile(
    r"[(\[<$]?(?:(?:under|over)[ _-]?vote[ds]?|skip(?:ped)?|blank|exhausted|unmarked"
    r"|no[ _](?:selection|ranking|vote|choice|answer)|\(empty\)|-+|[–—])[)\]>]?"
)
_STATUS = re.compile(
    r"dn[fsqp]|dnpq|dsq|dq|nc|ret\.?|retired|disqualified|wd|withdrawn|oom|timeout"
)
_EMPHASIS = re.compile(r"\\(?:text|math)(?:bf|it)|\\underline|\\bf|</?(?:b|u|i|strong)>|[*_${}†‡]")
_SPREAD = re.compile(
    r"\s*+(?:\(?(?:±|\+/?-|\\pm)\s*+[\d.,e-]++%?\)?|[(\[][-+\d.,;\s%]++[)\]]|(?<=\d)\+\s*+\d++[.,]\d++)$"
)
_TIED_PLACE = re.compile(r"[T=]-?(\d+)|(\d+)=")
_CLOCK = re.compile(r"(?:(\d{1,4}):)?(\d{1,4}):([0-5]\d(?:\.\d+)?)")
_SAMPLE_ROWS = 2000


def is_missing(word: str) -> bool:
    return word.lower() in _MISSING


def is_mark(word: str) -> bool:
    """Whether a word is what a vote record holds at a place without a candidate."""
    return bool(_MARK.fullmatch(word.lower())) and word != "Skip"  # That is also a first name.


def is_unranked(word: str) -> bool:
    """Whether a word among numbers says why there is none, as DNF does."""
    return is_mark(word) or bool(_STATUS.fullmatch(word.lower()))


def is_stated_blank(word: str, blanks: Sequence[str]) -> bool:
    return bool(blanks) and any(
        blank.casefold() in (word.casefold(), re.sub(r"(?<=\d)[.,]0+$", "", word))
        for blank in blanks
    )


def ordinal(word: str) -> int | None:
    """The 2 of "2nd choice", "second" or "Rank 2"."""
    match = _ORDINAL.fullmatch(word.lower())
    if not match:
        return None
    if match["word"]:
        return ORDINAL_WORDS.index(match["word"]) + 1
    return int(match[match.lastgroup or 0])


def _bare(word: str) -> str:
    """The number without what surrounds it: emphasis, a spread or a percent sign."""
    if word.isdigit() or _NUMBER.fullmatch(word) or len(word) > 200:
        return word
    bare = re.sub(r"(?<=\d)[ '’\u202f](?=\d{3}\b)", "", word.replace("−", "-"))
    bare = _SPREAD.sub("", _EMPHASIS.sub("", bare) if not re.search(r"\d_\d", bare) else bare)
    bare = bare.removeprefix("'").strip().removesuffix("%").strip()
    tied = _TIED_PLACE.fullmatch(bare) if "=" in bare else None
    return tied[1] or tied[2] if tied else bare or word


def is_number(word: str) -> bool:
    bare = _bare(word)
    return bool(_NUMBER.fullmatch(bare)) and not re.fullmatch(r"\d+\.\d\d?\.\d+", bare)


@lru_cache(2**15)
def word_kind(word: str) -> str:
    if is_number(word):
        return "number"
    if is_missing(word) or is_unranked(word):
        return "blank"
    return "ordinal" if ordinal(word) else "text"


def column_kind(grid: Grid, column: int, blanks: Sequence[str] = ()) -> str:
    """What most filled cells are: "number", "ordinal" or "text"; or "blank"."""
    cells = grid.cells[:, column]
    filled = cells[cells > 0]
    codes, counts = np.unique(filled[:: len(filled) // _SAMPLE_ROWS + 1], return_counts=True)
    tally = dict.fromkeys(("blank", "number", "ordinal", "text"), 0)
    for code, count in zip(codes.tolist(), counts.tolist(), strict=True):
        if not is_stated_blank(word := grid.words[code], blanks):
            tally[word_kind(word)] += count
    if tally["number"] + tally["ordinal"] >= max(tally["text"], 1):
        return "ordinal" if tally["ordinal"] else "number"
    return "text" if tally["text"] else "blank"


def numbers(
    grid: Grid, columns: Sequence[int], log: ReadingLog, blanks: Sequence[str] = ()
) -> Floats:
    """The values of these columns, with NaN for blanks."""
    cells = grid.cells[:, columns]
    used = grid.used(cells)
    words = [grid.words[code] for code in used.tolist()]
    bare = list(map(_bare, words))
    decimal = log.options.decimal or _decimal_mark(bare, grid.delimiter)
    values = np.full(len(grid.words), np.nan)
    unreadable, unranked, spread = np.zeros((3, len(grid.words)), dtype=bool)
    has_clock = any(":" in word for word in bare)
    for code, word, number in zip(used.tolist(), words, bare, strict=True):
        if is_stated_blank(word, blanks):
            unranked[code] = True
        elif (value := _parse(number, decimal)) is not None and not (has_clock and word[0] == "+"):
            values[code] = value
            spread[code] = word != number and bool(_SPREAD.search(word))
        elif is_unranked(word):
            unranked[code] = True
        elif log.options.columns and (first := _first_number(word, decimal)) is not None:
            values[code] = first
            spread[code] = True
        else:
            unreadable[code] = True
    cause = "{!r} is not a number. If it stands for no answer, give it as --blank"
    grid.refuse(unreadable[cells], columns, cause)
    if unranked.any():
        found = listing([grid.words[code] for code in np.flatnonzero(unranked)], 4)
        log.count(unranked[cells].sum(), f"cells with {found} taken as blank")
    if spread.any():
        log.count(spread[cells].sum(), "cells read by their first number")
    return values[cells]


def rough_numbers(grid: Grid, columns: Sequence[int], options: Options) -> Floats:
    """The values of these columns for a quick look. Whatever is no number is NaN, not an error."""
    codes, places = np.unique(grid.cells[:, columns], return_inverse=True)
    words = [grid.words[code] for code in codes.tolist()]
    bare = ["" if is_stated_blank(word, options.blanks) else _bare(word) for word in words]
    try:
        decimal = options.decimal or _decimal_mark(bare, grid.delimiter)
    except Unclear:
        decimal = "."
    values = np.array([_parse(word, decimal) for word in bare], dtype=np.float64)
    values[~(np.abs(values) <= MAX_WEIGHT)] = np.nan
    return values[places].reshape(len(grid.cells), len(columns))


def weights(grid: Grid, column: int | None, log: ReadingLog) -> Floats | None:
    if column is None:
        return None
    log.notes.append(f"weights from {grid.title(column)!r}")
    values = numbers(grid, [column], log)
    grid.refuse(np.isnan(values), [column], "the count or weight is missing")
    refuse_bad_weights(grid, values, [column])
    return values[:, 0]


def refuse_bad_weights(grid: Grid, values: Floats, columns: Sequence[int]) -> None:
    grid.refuse(values < 0, columns, "the count or weight {} is negative")
    grid.refuse(values > MAX_WEIGHT, columns, "the count or weight {} is too large")


def _parse(word: str, decimal: str) -> float | None:
    if not _NUMBER.fullmatch(word):
        if clock := _CLOCK.fullmatch(word):
            return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3])
        if tied := _TIED_PLACE.fullmatch(word):
            return float(tied[1] or tied[2])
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


def typed_number(text: str) -> float | None:
    """A number in a flag, which may have either decimal mark."""
    value = _parse(text, ".")
    return _parse(text, ",") if value is None else value


def _first_number(word: str, decimal: str) -> float | None:
    """The 77.0 of "77.0/78.5"."""
    first, slash, second = (_bare(part.strip()) for part in word.partition("/"))
    is_pair = slash and is_number(first) and (is_number(second) or is_missing(second))
    return _parse(first, decimal) if is_pair else None


def _decimal_mark(words: list[str], delimiter: str | None) -> str:
    """Find the decimal mark. The first number that can be read only one way decides for all."""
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
    raise Unclear(
        f"{next(iter(unclear.values()))!r} may have a decimal mark or a thousands separator",
        ({"decimal": mark} for mark in ".,"),
    )
