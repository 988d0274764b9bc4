"""The two columns that name the sides of a match."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._ranks import look_like_ranks
from mallowrank.formats.tables._reading import Result
from mallowrank.formats.tables._results import UNREADABLE, results, side_marks
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.interpreting._matches import MOST_UNREADABLE

Pair = tuple[int, int]

SIDES = [
    set(pair.split("/"))
    for pair in headers.names(
        "a/b 1/2 0/1 i/j x/y one/two first/second left/right home/away home/visitor h/a "
        "home/visiting home/road host/guest white/black red/blue r/b team/opponent player/opponent"
    )
]
NAMING = headers.LIKELY_ITEM | {"id", "name", "side", "club", "fighter"}
VERDICT = headers.WINNER | headers.names(
    "result outcome ftr res verdict choice preference vote label decision judgment judgement "
    "selected winning victor wins wl"
)
MOST_COLUMNS = 200  # A wider table is taken for no table of matches.
_MOST_CANDIDATES = 30
_LEAST_SHARED = 0.25  # Of the names of the side that has fewer.
_MOST_EQUAL_ROWS = 0.2
_RARELY = 0.05
_NEARLY_ALWAYS = 0.9
_SCORE_START = re.compile(r"\d+ ?[-–—:] ?\d")
_SCORES_SEEN = 5


def share_names(table: Table, first: int, second: int) -> bool:
    """Whether two columns draw on the same names, and seldom agree within a row."""
    one, other = table.first_rows.cells[:, [first, second]].T
    played = (one > 0) & (other > 0)
    names = [set(np.unique(cells[played]).tolist()) for cells in (one, other)]
    shared = len(names[0] & names[1])
    if shared == 0 or shared < _LEAST_SHARED * min(map(len, names)):
        return False
    return bool((one == other)[played].mean() < _MOST_EQUAL_ROWS)


def peers(table: Table, at: int) -> list[int]:
    others = (other for other in table.of_kind("text") if other != at)
    return [other for other in others if share_names(table, at, other)]


def are_opposed(table: Table, first: int, second: int) -> bool:
    """Whether two headers differ as "home_team" and "away_team" do."""
    one, other = side_marks(table.header(first), table.header(second))
    marks = one | other
    if len(marks) > 2:
        marks -= NAMING
    return marks in SIDES or marks == {"opponent"}


def is_place(table: Table, at: int) -> bool:
    return headers.question_and_place(table.header(at)) is not None


def find_sides(table: Table, is_asked: bool) -> Sequence[int] | None:
    if table.stated["item"]:
        if len(table.stated["item"]) != 2:
            raise InputError("name both sides of a pair, as in --item-column home+away")
        return table.stated["item"]
    texts = [at for at in table.of_kind("text") if not _tells_result(table, at)]
    texts = _without_series(table, texts[:_MOST_CANDIDATES])
    for found in _pairs_by_evidence(table, texts, is_asked):
        if len(found) == 1 or (found and set(found[0]).isdisjoint(found[1])):
            return None if _are_places_of_an_order(table, found[0], texts) else found[0]
    return None


def may_be_matches(table: Table) -> bool:
    if sides_of_several_columns(table):
        return True
    return table.grid.width <= MOST_COLUMNS and bool(find_sides(table, is_asked=False))


def _tells_result(table: Table, at: int) -> bool:
    if table.key(at) in VERDICT | headers.LOSER:
        return True
    return all(map(_SCORE_START.match, table.words(at, _SCORES_SEEN)))


def _pairs_by_evidence(table: Table, texts: list[int], is_asked: bool) -> Iterator[list[Pair]]:
    """Yield lists of the pairs that may be the sides, from the strongest evidence down."""
    opposed = _opposed(table, [at for at in texts if _is_naming(table, at)])
    yield [pair for pair in opposed if share_names(table, *pair)]  # home, away
    yield opposed  # The same, in so few rows that no name has stood on both sides.
    yield _numbered_sides(table, is_asked)  # home_id, away_id
    shared = [pair for pair in combinations(texts, 2) if share_names(table, *pair)]
    yield [pair for pair in shared if are_opposed(table, *pair)]  # wine_1, wine_2
    yield shared  # Koti, Vieras


def _opposed(table: Table, columns: list[int]) -> list[Pair]:
    return [pair for pair in combinations(columns, 2) if are_opposed(table, *pair)]


def _are_places_of_an_order(table: Table, sides: Pair, texts: list[int]) -> bool:
    """Whether a third column has the names of both sides, and does not name the winner."""
    for at in texts:
        if at in sides or not all(share_names(table, side, at) for side in sides):
            continue
        as_winners = results(table.sample, sides, at, Result.NAME, ())
        if is_place(table, at) or (as_winners == UNREADABLE).mean() > MOST_UNREADABLE:
            return True
    return False


def sides_of_several_columns(table: Table) -> list[int]:
    """The columns of two sides that each take several, as in kind1, level1, kind2, level2."""
    among = table.free[:_MOST_CANDIDATES]
    cells = table.sample.cells
    varied = [at for at in among if table.kind(at) != "blank" and table.repeats(at)]
    pairs = [
        pair
        for pair in _opposed(table, _without_series(table, varied))
        if _RARELY <= np.equal(*cells[:, pair].T).mean() < _NEARLY_ALWAYS
    ]
    if len(pairs) < 2:
        return []
    firsts, seconds = map(list, zip(*pairs, strict=True))
    meets_itself = (cells[:, firsts] == cells[:, seconds]).all(axis=1)
    return firsts + seconds if meets_itself.mean() < _RARELY else []


def _without_series(table: Table, columns: list[int]) -> list[int]:
    """Drop a series such as "Option 1" to "Option 3", since a match has only two sides."""

    def shape(at: int) -> tuple[str, ...]:
        return tuple(word if len(word) > 1 else "" for word in headers.tokens(table.header(at)))

    times = Counter(map(shape, columns))
    return [at for at in columns if times[shape(at)] < 3 or not shape(at)]


def _is_naming(table: Table, at: int) -> bool:
    return bool(table.tokens(at)) and table.tokens(at) <= NAMING.union(*SIDES)


def _numbered_sides(table: Table, is_asked: bool) -> list[Pair]:
    """The pairs of columns that name the sides by numbers, and are not two columns of ranks."""
    numeric = table.of_kind("number")
    found = _opposed(table, [at for at in _without_series(table, numeric) if _is_naming(table, at)])
    if is_asked:
        return found
    has_result = len(numeric) > 2 or bool(table.mentioning(VERDICT, table.free))

    def hold_codes(pair: Pair) -> bool:
        if not (has_result and table.mentions(pair[0], NAMING | {"left", "home", "i", "white"})):
            return False
        if not (table.is_whole(*pair) and table.distinct(pair[0]) > 2):
            return False
        might_be_ranks = numeric[1:] if len(numeric) > 3 else pair
        return share_names(table, *pair) and not look_like_ranks(table.values(might_be_ranks))

    return list(filter(hold_codes, found))
