"""Who won each row: 1 for the first side, −1 for the second, 0 for a draw, NaN if unplayed.

A share p of a win is 2p − 1.
"""

import re
from collections.abc import Callable, Sequence

import numpy as np

from mallowrank.base._types import Floats
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._headers import key, tokens
from mallowrank.formats.tables._numbers import is_missing, is_stated_blank
from mallowrank.formats.tables._reading import Result

UNREADABLE = np.inf
_DRAW = re.compile(
    r"(?:tied?|drawn?|equal(?:ly)?|both|neither|same|no[ _]preference)(?![a-z]).*"
    r"|[dxt=½]|0[.,]5|(½|1/2|0\.5) ?- ?\1"
)
_UNPLAYED = re.compile(
    r"no result|postponed|cancell?ed|abandoned|skip(?:ped)?|tbd|\*|\?|p-p|vs?\.?"
)
_SCORE = re.compile(
    r"(\d{1,4}(?:\.5)?) ?[-–—:] ?(\d{1,4}(?:\.5)?)(?: ?(?:\(.*\)|a\.?e\.?t\.?|ot|so|\(\*\)))*"
)
_NUMBER = re.compile(r"[-+]?(\d+|\d*[.,]\d+)(e[-+]?\d+)?")
_FILLER = {"win", "wins", "won", "winner", "is", "better", "preferred", "much", "slightly"}
_ANY_SIDES = (("first", "second"), ("left", "right"), ("a", "b"), ("1", "2"), ("w", "l"))
_HOME = {"home", "host", "hosts"}
_AWAY = {"away", "visitor", "visitors", "visiting", "guest", "guests", "road"}
_FIRST_SIDE = {"win": 1, "won": 1, "loss": -1, "lose": -1, "lost": -1}
_TRUTH = {"true": 1, "yes": 1, "y": 1, "false": -1, "no": -1, "n": -1}


def side_marks(first: str, second: str) -> tuple[set[str], set[str]]:
    """The words that tell two headers apart: "home" and "away"."""
    one = set(tokens(first))
    other = set(tokens(second))
    return one - other, other - one


def home_side(titles: Sequence[str]) -> int | None:
    """Which side is at home, as 0 or 1. None if the headers of the two sides do not tell."""
    first, second = side_marks(*titles)
    if first & _HOME or second & _AWAY:
        return 0
    return 1 if second & _HOME or first & _AWAY else None


def results(
    grid: Grid, sides: Sequence[int], column: int, how: Result, blanks: Sequence[str]
) -> Floats:
    cells = grid.cells[:, column]
    used = grid.used(cells).tolist()
    words = [grid.words[code].casefold() for code in used]
    read = _reader(how, grid.titles(sides), words)
    values = np.full(len(grid.words), np.nan)
    for code, word in zip(used, words, strict=True):
        if not (is_missing(word) or _UNPLAYED.fullmatch(word) or is_stated_blank(word, blanks)):
            values[code] = 0 if _DRAW.fullmatch(word) and how is not Result.NUMBER else read(word)
    found = values[cells]
    if how is Result.NAME:
        found[(cells == grid.cells[:, sides[0]]) & (cells > 0)] = 1
        found[(cells == grid.cells[:, sides[1]]) & (cells > 0)] = -1
    return found


def _reader(how: Result, titles: list[str], words: list[str]) -> Callable[[str], float]:
    if how is Result.SIDE:
        return _side_reader(titles, words)
    if how is Result.NUMBER:
        # Between 0 and 1 a number is the first side's share; otherwise it is a margin.
        values = {word: value for word in words if (value := _number(word)) is not None}
        are_shares = all(0 <= value <= 1 for value in values.values())
        leads = {word: 2 * x - 1 if are_shares else np.sign(x) for word, x in values.items()}
        return lambda word: leads.get(word, 0 if _DRAW.fullmatch(word) else UNREADABLE)
    return _score if how is Result.SCORES else lambda _: UNREADABLE


def _number(word: str) -> float | None:
    if word in _TRUTH:
        return float(_TRUTH[word] > 0)
    return float(word.replace(",", ".")) if _NUMBER.fullmatch(word) else None


def _score(word: str) -> float:
    match = _SCORE.fullmatch(word)
    return float(np.sign(float(match[1]) - float(match[2]))) if match else UNREADABLE


def _side_reader(titles: list[str], words: list[str]) -> Callable[[str], float]:
    meanings = _usual_meanings(words) | _meanings_from_headers(titles)
    if {"w", "l"} <= set(words):  # The first side's win and loss, even if it is "left".
        meanings |= {"w": 1, "l": -1}
    shared = set(tokens(titles[0])) & set(tokens(titles[1])) | _FILLER | {"model", "team", "player"}

    def read(word: str) -> float:
        if word.startswith("-"):
            return UNREADABLE
        rest = "".join(token for token in tokens(word) if token not in shared)
        return meanings.get(key(word), meanings.get(rest, UNREADABLE))

    return read


def _usual_meanings(words: list[str]) -> dict[str, float]:
    """What words mean under any headers."""
    meanings: dict[str, float] = dict(_FIRST_SIDE)
    for first, second in _ANY_SIDES:
        meanings |= {first: 1, second: -1}
    if "2" in words:
        meanings["0"] = 0
    if "h" in words and "b" not in words:  # Beside an H, an A is the away side and not side A.
        meanings |= {"h": 1, "a": -1}
    return meanings


def _meanings_from_headers(titles: list[str]) -> dict[str, float]:
    """The sign of each word for a side: its header, what sets that apart, and the initials."""
    marks = side_marks(*titles)
    meanings: dict[str, float] = {}
    if (home := home_side(titles)) is not None:
        sign = -1 if home else 1
        meanings |= dict.fromkeys(("h", "home"), sign)
        meanings |= dict.fromkeys(("a", "away", "v", "visitor"), -sign)
    initials = [{mark[0] for mark in side if mark.isalpha()} for side in marks]
    for sign, own, letters, title in zip((1, -1), marks, initials, titles, strict=True):
        telling = letters - (initials[0] & initials[1])
        meanings |= dict.fromkeys({*own, *telling, key(title)}, sign)
    return meanings
