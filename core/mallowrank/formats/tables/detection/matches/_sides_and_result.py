"""Rows with two sides, and one or two columns that tell which of them won."""

from collections.abc import Sequence

import numpy as np

from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._reading import Result
from mallowrank.formats.tables._results import side_marks
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection._finding import Finding, read_as, warning
from mallowrank.formats.tables.detection.evidence._results import (
    LOW,
    PART,
    SCORE,
    TELLING,
    WINS,
    is_verdict,
    measure,
    result_choices,
    score_pairs,
)
from mallowrank.formats.tables.detection.evidence._sides import (
    NAMING,
    VERDICT,
    are_opposed,
    is_place,
)
from mallowrank.formats.tables.detection.evidence._weights import weight_column
from mallowrank.formats.tables.detection.numbers._direction import on_assumed_direction
from mallowrank.formats.tables.interpreting._matches import (
    IN_WORDS,
    checked_result_kind,
    names_losers,
    result_kind,
)
from mallowrank.formats.telling._asking import EITHER_WAY, Unclear

_SECOND = headers.names("2 b away visitor guest black right second")
_PLAIN = headers.WINNER | headers.LOSER | {"result", "outcome"}
_CLEAR = (*IN_WORDS, Result.SCORES)  # Unlike a bare number, these show that they are results.
_NAMES_SIDES = NAMING | headers.names("home away host guest visitor white black")
_MOST_UNPAIRED_NUMBERS = 4

_Columns = Sequence[int]


def sides_and_result(table: Table, sides: _Columns, is_asked: bool) -> Finding | None:
    stated = table.stated
    if len(stated["weight"]) == 2:
        return read_as(table, "pairs", item=sides)
    given = stated["winner"] or stated["loser"] or stated["value"]
    if not given:
        return _with_found_result(table, sides, is_asked)
    is_sure = is_asked or len(given) > 1 or are_opposed(table, *sides)
    if is_sure or result_kind(table, sides, given[0]) in _CLEAR:
        return _read(table, sides, given)
    return None


def _with_found_result(table: Table, sides: _Columns, is_asked: bool) -> Finding | None:
    rest = [at for at in table.open if at not in sides and not table.mentions(at, PART)]
    # Places in an order share their names too, so only a plain header makes a result of a column.
    may_be_ballot = is_place(table, sides[0]) or not table.has_header
    found = _likeliest_results(table, sides, rest, may_be_ballot)
    if len(found) == 1 and measure(table, found[0], WINS):
        return read_as(table, "pairs", item=sides) + Finding(
            {"weight_column": table.flag(*found[0])}
        )
    if len(found) == 1:
        return _read(table, sides, found[0])
    if is_asked:
        lacks_result = len(table.free) > 3  # Fewer columns can be a winner, a loser and a count.
    else:
        lacks_result = table.kind(sides[0]) == "text" and not may_be_ballot
    if lacks_result and (found or are_opposed(table, *sides)):
        _ask_who_won(table, sides)
    is_only_text = is_asked and len(rest) == 1 and table.kind(rest[0]) == "text"
    if is_only_text and result_kind(table, sides, rest[0]) in _CLEAR:
        return _read(table, sides, rest)
    return None


def _ask_who_won(table: Table, sides: _Columns) -> None:
    """Raise if any other column could tell. Only sides that the headers name get an offer."""
    choices = list(result_choices(table, sides))
    numbers = set(table.of_kind("number")) - set(sides)
    if choices or 2 <= len(numbers) <= _MOST_UNPAIRED_NUMBERS:
        are_named = all(table.mentions(at, _NAMES_SIDES) for at in sides) or table.stated["item"]
        seen = "the rows may be matches, but no header tells who won"
        raise Unclear(seen, choices if are_named else [], is_about_matches=True)


def _likeliest_results(
    table: Table, sides: _Columns, rest: list[int], may_be_ballot: bool
) -> Sequence[_Columns]:
    """The likeliest result columns: a winner in words, else 4-1, goals, wins or a margin."""
    pairs = [] if may_be_ballot else score_pairs(table, sides)
    headed = _headed_results(table, sides, rest, may_be_ballot)
    kinds = {at: result_kind(table, sides, at) for at in headed if not any(at in p for p in pairs)}
    if are_opposed(table, *sides):
        margins = [at for at, kind in kinds.items() if kind and _sounds_like_a_margin(table, at)]
    else:  # Numbers tell nothing where it is not even sure that these are sides.
        margins = []
        kinds = {
            at: kind
            for at, kind in kinds.items()
            if table.kind(at) == "text" or kind is Result.NAME
        }
    clear = [at for at, kind in kinds.items() if kind in _CLEAR]
    clear = table.headed(TELLING, clear) or clear
    return (
        [[at] for at in clear if kinds[at] in IN_WORDS]
        or [[at] for at in clear]
        or [pair for pair in pairs if measure(table, pair, SCORE)]
        or [pair for pair in pairs if measure(table, pair, WINS)]
        or [[at] for at in margins]
    )


def _headed_results(
    table: Table, sides: _Columns, rest: list[int], may_be_ballot: bool
) -> list[int]:
    """The columns that are headed as results, and any with cells like 4-1 between the sides."""
    if may_be_ballot:
        headed = table.headed(_PLAIN, rest)
    else:
        headed = [at for at in rest if is_verdict(table, at)]
    between = sides[0] + 1
    is_between = between == sides[1] - 1 and between in rest and between not in headed
    if is_between and result_kind(table, sides, between) is Result.SCORES:
        headed.append(between)
    return headed


def _sounds_like_a_margin(table: Table, at: int) -> bool:
    return table.mentions(at, VERDICT) or table.key(at) == "score"


def _read(table: Table, sides: _Columns, columns: _Columns) -> Finding:
    kind = checked_result_kind(table, sides, columns)
    better = None
    role = "loser" if names_losers(table, columns[0]) else "winner"
    if kind not in IN_WORDS:
        better = table.options.better or _direction(table, sides, columns, kind)
        role = "value"
    is_stated = any(table.stated[each] for each in ("winner", "loser", "value"))
    result = {} if is_stated else {role: columns}
    weight = weight_column(table, headers.WEIGHT | {"n"})
    finding = read_as(table, "pairs", better=better, blanks=(), weight=weight, item=sides, **result)
    if len(columns) == 2:
        are_scores = measure(table, columns, SCORE) or table.mentions(columns[0], SCORE | WINS)
        finding += on_assumed_direction(table, columns, are_scores)
    elif kind is Result.NUMBER and _are_one_sided(table, columns):
        finding += warning(
            f"the numbers under {table.shown(columns)} are taken as margins, and none is negative, "
            "so one side never wins; a share of a win must lie between 0 and 1"
        )
    return finding


def _are_one_sided(table: Table, columns: _Columns) -> bool:
    values = table.values(columns)
    return bool((values > 1).any() and not (values < 0).any())


def _direction(table: Table, sides: _Columns, columns: _Columns, kind: Result) -> str:
    """Which number wins: "higher" if a high first score or margin is a win of the first side."""
    first = table.title(sides[0])
    marks = side_marks(*map(table.header, sides))
    doubt = None
    if table.stated["loser"]:
        doubt = "--loser-column does not tell whether the higher or the lower number has won"
    elif len(columns) == 2:
        if table.mentions(columns[0], LOW):  # rank_a, rank_b
            doubt = "the side with the lower number may have won"
    elif kind is Result.SCORES:
        if marks[0] & _SECOND and not sides[0] < columns[0] < sides[1]:  # away, home, score
            doubt = f"{first!r} stands first, but its score may be the first or second"
    elif direction := _direction_of_number(table, columns[0], marks):
        return direction
    else:
        doubt = f"a high number may mean that {first!r} won, or that it lost"
    if doubt:
        raise Unclear(f"under {table.shown(columns)}, {doubt}", EITHER_WAY, is_about_matches=True)
    return "higher"


def _direction_of_number(table: Table, at: int, marks: tuple[set[str], set[str]]) -> str | None:
    """The direction that a header such as "home_win", or a ½ for a draw, shows. Else None."""
    words = table.tokens(at)
    values = table.values([at])
    names_first = bool(words & marks[0])
    names_second = bool(words & marks[1])
    is_sides_win = names_first != names_second and bool(words & (WINS | {"winner"}))
    is_share = (values == 0.5).any() and np.nanmax(values) <= 1 and "label" not in words
    if not (is_sides_win or is_share):
        return None
    return "lower" if names_second and not names_first else "higher"
