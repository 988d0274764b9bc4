"""The columns that tell which of two sides won."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

import numpy as np

from mallowrank._errors import InputError
from mallowrank.formats._asking import Choice, Unclear
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._reading import Reading, Result
from mallowrank.formats.tables._results import UNREADABLE, results, side_marks
from mallowrank.formats.tables.detection._columns import Columns
from mallowrank.formats.tables.detection._direction import EITHER_WAY
from mallowrank.formats.tables.detection._sides import NAMING, SIDES, VERDICT, are_opposed, is_place

_SCORE = headers.names("score scores goals goal points pts runs sets g ft fulltime final winner")
_SECOND = headers.names("2 b away visitor guest black right second")
_WINS = frozenset({"wins", "win", "won", "w", "votes", "count", "n"})
_QUALIFIERS = headers.names(
    "human judge gpt 4 match game full time overall is did who which the by"
)
_PLAIN = headers.WINNER | headers.LOSER | {"result", "outcome"}
_NO_RESULT = headers.LIKELY_UNRELATED | {"time", "round", "week"}
_LOW = headers.RANK | headers.LOW_SCORE
_PART = frozenset({"ht", "half", "halftime", "toss", "predicted", "pred", "expected", "proj"})


def with_result(table: Columns, sides: Sequence[int], is_asked: bool) -> Reading | None:
    stated, is_opposed = table.stated, are_opposed(table, *sides)
    if len(stated["weight"]) == 2:
        return Reading("pairs", stated["weight"], sides, result=Result.WINS)
    if given := stated["winner"] or stated["loser"] or stated["value"]:
        is_vague = len(given) == 1 and _how(table, sides, given[0]) in (None, Result.NUMBER)
        return None if is_vague and not (is_asked or is_opposed) else _reading(table, sides, given)
    rest = [at for at in table.open if at not in sides and not table.mentions(at, _PART)]
    # Places in an order share their names too, so only a plain header makes a result of a column.
    is_ballot = is_place(table, sides[0]) or table.grid.header is None
    found = _likeliest_results(table, sides, rest, is_ballot)
    if len(found) == 1 and set() < _measure(table, found[0]) <= _WINS:
        return Reading("pairs", found[0], sides, result=Result.WINS)
    if len(found) == 1:
        return _reading(table, sides, found[0])
    is_sure = len(table.free) > 3 if is_asked else table.kind(sides[0]) == "text" and not is_ballot
    if is_sure and (is_opposed or found) and (choices := list(result_choices(table, sides))):
        seen = f"the rows compare {table.shown(sides)}, but no header tells who won"
        raise Unclear(seen, choices)
    is_last = is_asked and len(rest) == 1 and table.kind(rest[0]) == "text"
    is_result = is_last and _how(table, sides, rest[0]) not in (None, Result.NUMBER)
    return _reading(table, sides, rest) if is_result else None


def _likeliest_results(
    table: Columns, sides: Sequence[int], rest: list[int], is_ballot: bool
) -> Sequence[Sequence[int]]:
    """A winner in words comes first, then a cell like 4-1, goals, numbers of wins, and a margin."""
    scores, is_opposed = [] if is_ballot else _score_pairs(table, sides), are_opposed(table, *sides)
    headed = table.headed(_PLAIN, rest) if is_ballot else [a for a in rest if _is_verdict(table, a)]
    between = [at for at in rest if sides[0] + 1 == at == sides[1] - 1]
    headed += [at for at in between if _how(table, sides, at) is Result.SCORES]
    ways = {at: _how(table, sides, at) for at in headed if not any(at in p for p in scores)}
    told = [at for at in ways if is_opposed or table.kind(at) == "text" or ways[at] is Result.NAME]
    said = [at for at in told if ways[at] not in (None, Result.NUMBER)]
    said = table.headed(VERDICT | headers.LOSER | _SCORE, said) or said
    margins = [a for a in told if table.mentions(a, VERDICT) or table.key(a) == "score"]
    return (
        [[at] for at in said if ways[at] is not Result.SCORES]
        or [[at] for at in said]
        or [pair for pair in scores if set() < _measure(table, pair) <= _SCORE]
        or [pair for pair in scores if set() < _measure(table, pair) <= _WINS]
        or [[at] for at in margins if is_opposed and ways[at]]
    )


def _fits(table: Columns, sides: Sequence[int], at: int, how: Result) -> bool:
    found = results(table.sample, sides, at, how, table.options.blanks)
    found = found[~np.isnan(found)]
    if how is Result.SIDE and set(table.words(at, 5000)) <= {"0", "1", "0.5"}:
        return False  # The second side by its index, or a point for the first?
    return bool(np.isin(found, (1, -1)).any() and (found == UNREADABLE).mean() < 0.1)


def _how(table: Columns, sides: Sequence[int], at: int) -> Result | None:
    ways = (Result.NAME, Result.SIDE, Result.SCORES, Result.NUMBER)
    return next((how for how in ways if _fits(table, sides, at, how)), None)


def _score_pairs(table: Columns, sides: Sequence[int]) -> list[tuple[int, int]]:
    """Columns of numbers that belong to the first side and to the second."""
    marks = [own | {word[0] for word in own} for own in side_marks(*map(table.header, sides))]
    found = []
    for pair in combinations([at for at in table.of_kind("number") if at not in sides], 2):
        one, other = map(table.header, pair)
        own = side_marks(one, other)
        if (one and one == other) or own == ({"for"}, {"against"}):
            found.append(pair)
        elif len(one) == len(other) and not (own[0] & marks[0] or own[0] & marks[1]):
            letters = [(a, b) for a, b in zip(one.lower(), other.lower(), strict=True) if a != b]
            own = ({letters[0][0]}, {letters[0][1]}) if 0 < len(letters) < 3 else own  # FTHG, w_ij
        if own[0] & marks[0] and own[1] & marks[1] and len(own[0]) == len(own[1]) == 1:
            found.append(pair)
        elif own[0] & marks[1] and own[1] & marks[0] and len(own[0]) == len(own[1]) == 1:
            found.append(pair[::-1])
        elif are_opposed(table, *pair) and not own[0] & (marks[0] | marks[1]):
            found.append(pair)
    return found


def _measure(table: Columns, pair: Sequence[int]) -> set[str]:
    """What two opposed headers have in common."""
    if len(pair) != 2:
        return set()
    words = set(headers.tokens(table.header(pair[0]))) & set(headers.tokens(table.header(pair[1])))
    is_goals = re.fullmatch(r"(ft)?[ha]g(oals?)?|[ha](score|pts)", table.key(pair[0]))
    return {"goals"} if is_goals else words - NAMING


def _is_verdict(table: Columns, at: int) -> bool:
    words, telling = set(headers.tokens(table.header(at))), VERDICT | headers.LOSER | _SCORE
    return table.key(at) in telling or bool(
        words & telling and words <= telling.union(NAMING, _QUALIFIERS, *SIDES)
    )


def _reading(table: Columns, sides: Sequence[int], columns: Sequence[int]) -> Reading:
    how = Result.SCORES if len(columns) == 2 else _how(table, sides, columns[0])
    if how is None or len(columns) > 2:
        raise InputError(
            f"{table.shown(columns)} holds neither the names nor the sides of "
            f"{table.shown(sides)}, nor scores like 4-1"
        )
    better = table.options.better
    lower = better == "lower"
    marks, doubt = side_marks(*map(table.header, sides)), ""
    if how in (Result.NAME, Result.SIDE):
        is_loser = table.mentions(columns[0], headers.LOSER) and not table.stated["winner"]
        lower = is_loser or bool(table.stated["loser"])
    elif len(columns) == 2:
        doubt = "the side with the lower number may have won" * table.mentions(columns[0], _LOW)
    elif how is Result.SCORES and marks[0] & _SECOND and not sides[0] < columns[0] < sides[1]:
        doubt = f"{table.title(sides[0])!r} stands first, but its score may be the first or second"
    elif how is Result.NUMBER and better is None:
        words, values = set(headers.tokens(table.header(columns[0]))), table.values(columns)
        named = [bool(words & own) for own in marks]
        is_share = (values == 0.5).any() and np.nanmax(values) <= 1 and not words & {"label"}
        if not (sum(named) == 1 and words & (_WINS | {"winner"})) and not is_share:
            doubt = f"a high number may mean that {table.title(sides[0])!r} won, or that it lost"
        lower = named == [False, True]
    if doubt and better is None:
        raise Unclear(f"under {table.shown(columns)}, {doubt}", EITHER_WAY)
    weight = table.weight(headers.WEIGHT | {"n"})
    return Reading("pairs", columns, sides, weight=weight, lower=[lower], result=how)


def result_choices(table: Columns, sides: Sequence[int]) -> Iterator[Choice]:
    both = {"layout": "pairs", "item_column": table.flag(*sides)}
    rest = [at for at in table.open if at not in sides]
    scores = _score_pairs(table, sides)
    for at in rest:
        how, values = _how(table, sides, at), table.values([at])
        is_result = how is not Result.NUMBER or (values < 0).any() or not (values > 1).any()
        is_other = table.mentions(at, _NO_RESULT) or any(at in pair for pair in scores)
        if how and is_result and not is_other:
            yield {**both, "winner_column": table.flag(at)}
    numeric = [at for at in rest if table.kind(at) == "number"]
    for pair in scores or list(pairwise(numeric))[-1:] * (len(numeric) < 5):
        yield {**both, "value_column": table.flag(*pair)}
        if table.is_whole(*pair) and not table.mentions(pair[0], _LOW | _SCORE):
            yield {**both, "weight_column": table.flag(*pair)}
