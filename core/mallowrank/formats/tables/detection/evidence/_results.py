"""The columns that may tell which of two sides won."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations

from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._reading import Result
from mallowrank.formats.tables._results import side_marks
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection.evidence._sides import (
    NAMING,
    SIDES,
    VERDICT,
    Pair,
    are_opposed,
)
from mallowrank.formats.tables.interpreting._matches import result_kind
from mallowrank.formats.telling._asking import Choice

SCORE = headers.names("score scores goals goal points pts runs sets g ft fulltime final winner")
WINS = headers.names("wins win won w votes count n")
LOW = headers.RANK | headers.LOW_SCORE
# These tell of a part of the match, or of what was expected.
PART = headers.names("ht htr half halftime toss predicted pred expected proj")
TELLING = VERDICT | headers.LOSER | SCORE
_QUALIFIERS = headers.names(
    "human judge gpt 4 match game full time overall is did who which the by"
)
_NO_RESULT = headers.LIKELY_UNRELATED | {"time", "round", "week"}
_GOALS = re.compile(r"(ft)?[ha]g(oals?)?|[ha](score|pts)")
_MOST_DIFFERING_LETTERS = 2

_Marks = tuple[set[str], set[str]]


def is_verdict(table: Table, at: int) -> bool:
    """Whether a column has a header such as "result" or "match winner"."""
    words = table.tokens(at)
    if table.key(at) in TELLING:
        return True
    return bool(words & TELLING) and words <= TELLING.union(NAMING, _QUALIFIERS, *SIDES)


def score_pairs(table: Table, sides: Sequence[int]) -> list[Pair]:
    """Columns of numbers that belong to the first side and to the second."""
    first, second = side_marks(*map(table.header, sides))
    marks = _with_initials(first), _with_initials(second)
    numeric = [at for at in table.open if at not in sides and table.kind(at) == "number"]
    found = (_in_order_of_sides(table, pair, marks) for pair in combinations(numeric, 2))
    return [pair for pair in found if pair]


def _with_initials(words: set[str]) -> set[str]:
    return words | {word[0] for word in words}


def _in_order_of_sides(table: Table, pair: Pair, marks: _Marks) -> Pair | None:
    one, other = map(table.header, pair)
    own = side_marks(one, other)
    if (one and one == other) or own == ({"for"}, {"against"}):
        return pair
    if own[0].isdisjoint(marks[0] | marks[1]):
        own = _differing_letters(one, other) or own
    if len(own[0]) == len(own[1]) == 1:
        if own[0] <= marks[0] and own[1] <= marks[1]:  # home_goals, away_goals
            return pair
        if own[0] <= marks[1] and own[1] <= marks[0]:  # away_goals, home_goals
            return pair[1], pair[0]
    is_opposed_anew = own[0].isdisjoint(marks[0] | marks[1]) and are_opposed(table, *pair)
    return pair if is_opposed_anew else None  # score1, score2


def _differing_letters(one: str, other: str) -> _Marks | None:
    """The h and the a of FTHG and FTAG."""
    if len(one) != len(other):
        return None
    letters = [(a, b) for a, b in zip(one.lower(), other.lower(), strict=False) if a != b]
    if not 0 < len(letters) <= _MOST_DIFFERING_LETTERS:
        return None
    return {letters[0][0]}, {letters[0][1]}


def measure(table: Table, pair: Sequence[int], words: frozenset[str]) -> bool:
    """Whether two opposed headers have something in common, and that is among these words."""
    if len(pair) != 2:
        return False
    shared = table.tokens(pair[0]) & table.tokens(pair[1]) - NAMING
    if _GOALS.fullmatch(table.key(pair[0])):
        shared = {"goals"}
    return bool(shared) and shared <= words


def result_choices(table: Table, sides: Sequence[int]) -> Iterator[Choice]:
    """Flags for each way in which the other columns could tell who won."""
    both = {"layout": "pairs", "item_column": table.flag(*sides)}
    rest = [at for at in table.open if at not in sides]
    pairs = score_pairs(table, sides)
    for at in rest:
        is_score = any(at in pair for pair in pairs)
        if not (is_score or table.mentions(at, _NO_RESULT)) and _could_tell(table, sides, at):
            yield {**both, "winner_column": table.flag(at)}
    for pair in pairs:
        yield {**both, "value_column": table.flag(*pair)}


def _could_tell(table: Table, sides: Sequence[int], at: int) -> bool:
    """Whether a column could tell who won. A number must be a share, or sometimes negative."""
    kind = result_kind(table, sides, at)
    if kind is not Result.NUMBER:
        return kind is not None
    values = table.values([at])
    return bool((values < 0).any() or not (values > 1).any())
