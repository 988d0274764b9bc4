"""The two columns that name the sides of a match."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from mallowrank._errors import InputError
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._reading import Result
from mallowrank.formats.tables._results import UNREADABLE, results, side_marks
from mallowrank.formats.tables.detection import _number_patterns as patterns
from mallowrank.formats.tables.detection._columns import Columns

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


def share_names(table: Columns, first: int, second: int) -> bool:
    """Whether two columns draw on the same names, and seldom agree within a row."""
    one, other = table.grid.cells[:100_000, [first, second]].T
    played = (one > 0) & (other > 0)
    names = [set(np.unique(cells[played]).tolist()) for cells in (one, other)]
    shared = len(names[0] & names[1])
    return shared > 0 and 4 * shared >= min(map(len, names)) and (one == other)[played].mean() < 0.2


def peers(table: Columns, at: int) -> list[int]:
    return [
        other for other in table.of_kind("text") if other != at and share_names(table, at, other)
    ]


def are_opposed(table: Columns, first: int, second: int) -> bool:
    """Whether two headers differ as "home_team" and "away_team" do."""
    one, other = side_marks(table.header(first), table.header(second))
    marks = (one | other) - (NAMING if len(one | other) > 2 else set())
    return marks in SIDES or marks == {"opponent"}


def find_sides(table: Columns, is_asked: bool) -> Sequence[int] | None:
    if table.stated["item"]:
        if len(table.stated["item"]) != 2:
            raise InputError("name both sides of a pair, as in --item-column home+away")
        return table.stated["item"]
    texts = [at for at in table.of_kind("text") if table.key(at) not in VERDICT | headers.LOSER]
    texts = [at for at in texts if not _are_scores(table, at)][:30]
    texts = _without_series(table, texts)
    named = [at for at in texts if _is_naming(table, at)]
    opposed = [pair for pair in combinations(named, 2) if are_opposed(table, *pair)]
    shared = [pair for pair in combinations(texts, 2) if share_names(table, *pair)]
    for found in (
        [pair for pair in opposed if pair in shared],
        opposed,
        _numbered_sides(table, is_asked),
        [pair for pair in shared if are_opposed(table, *pair)],
        shared,
    ):
        if len(found) == 1 or (found and not set(found[0]) & set(found[1])):
            # A third column of the same names makes these places in an order.
            thirds = [at for at in peers(table, found[0][0]) if at not in found[0] and at in texts]
            thirds = [at for at in thirds if share_names(table, at, found[0][1])]
            is_order = any(
                is_place(table, at)
                or (results(table.sample, found[0], at, Result.NAME, ()) == UNREADABLE).mean() > 0.1
                for at in thirds
            )
            return None if is_order else found[0]
    return None


def sides_of_several_columns(table: Columns) -> list[int]:
    """As in kind1, level1, kind2, level2, where the first pair alone often names one item twice."""
    among = [at for at in table.free[:30] if table.kind(at) != "blank" and table.repeats(at)]
    pairs = [
        pair for pair in combinations(_without_series(table, among), 2) if are_opposed(table, *pair)
    ]
    cells = table.sample.cells
    pairs = [pair for pair in pairs if 0.05 <= np.equal(*cells[:, pair].T).mean() < 0.9]
    joined = [at for side in zip(*pairs, strict=True) for at in side]
    halves = np.split(cells[:, joined], 2, axis=1)
    return joined if len(pairs) > 1 and np.equal(*halves).all(axis=1).mean() < 0.05 else []


def _without_series(table: Columns, columns: list[int]) -> list[int]:
    """Without "Option 1", "Option 2" and "Option 3": a match has only two sides."""
    shapes = [
        tuple(w if len(w) > 1 else "" for w in headers.tokens(table.header(at))) for at in columns
    ]
    times = Counter(shapes)
    return [at for at, shape in zip(columns, shapes, strict=True) if times[shape] < 3 or not shape]


def _is_naming(table: Columns, at: int) -> bool:
    words = set(headers.tokens(table.header(at)))
    return bool(words) and words <= NAMING.union(*SIDES)


def _numbered_sides(table: Columns, is_asked: bool) -> list[tuple[int, int]]:
    """Items may go by numbers, which must not be taken for two columns of ranks."""
    numeric = table.of_kind("number")

    named = [at for at in _without_series(table, numeric) if _is_naming(table, at)]
    found = [pair for pair in combinations(named, 2) if are_opposed(table, *pair)]
    has_result = len(numeric) > 2 - bool(table.mentioning(VERDICT, table.free))

    def hold_codes(pair: tuple[int, int]) -> bool:
        is_named = table.mentions(pair[0], NAMING | {"left", "home", "i", "white"})
        is_coded = (
            table.is_whole(*pair) and table.distinct(pair[0]) > 2 and share_names(table, *pair)
        )
        are_ranks = patterns.look_like_ranks(table.values(numeric[1:] if numeric[3:] else pair))
        return is_named and is_coded and has_result and not are_ranks

    return found if is_asked else list(filter(hold_codes, found))


def _are_scores(table: Columns, at: int) -> bool:
    return all(re.match(r"\d+ ?[-–—:] ?\d", word) for word in table.words(at, 5))


def is_place(table: Columns, at: int) -> bool:
    return headers.question_and_place(table.header(at)) is not None
