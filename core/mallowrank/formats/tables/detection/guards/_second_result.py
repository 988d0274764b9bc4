"""A match's other columns may tell another winner: its goals, or a second column of winners."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._reading import Reading, Result
from mallowrank.formats.tables._results import results
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection.evidence._results import (
    PART,
    SCORE,
    TELLING,
    measure,
    score_pairs,
)
from mallowrank.formats.tables.detection.evidence._sides import MOST_COLUMNS, VERDICT
from mallowrank.formats.tables.interpreting._matches import IN_WORDS, names_losers, result_kind
from mallowrank.formats.telling._asking import Choice, Unclear

# A few matches are awarded or mistyped. A larger share of contradictions is a second reading.
_MOST_CONTRADICTED = 0.02
_MOST_GOALS = 800
_WINNING = VERDICT | headers.LOSER


class _Source(NamedTuple):
    columns: Sequence[int]
    outcomes: Floats  # For each row of the sample: 1 if the first side won, and −1 if it lost.
    flags: Choice


def refuse_loops(table: Table, reading: Reading) -> None:
    """Refuse an item against itself in rows without a result: they are no winners and losers."""
    if not reading.columns and not table.options.layout:
        first, second = table.grid.cells[:, reading.items].T
        cause = "{!r} is compared with itself. With --layout pairs, such rows are skipped"
        table.grid.refuse((first == second) & (first > 0), reading.items[1:], cause)


def check_other_results(table: Table, reading: Reading) -> list[str]:
    is_stated = any(table.stated[role] for role in ("winner", "loser", "value"))
    is_only_sides = reading.result is Result.FIRST and table.stated["item"]
    if is_stated or is_only_sides or reading.result is Result.WINS:
        return []
    if table.grid.width > MOST_COLUMNS or max(reading.items) >= table.grid.width:
        return []
    own = _source_of(table, reading)
    warnings = []
    for other in _other_sources(table, reading, own):
        is_decided = (np.abs(own.outcomes) == 1) & (np.abs(other.outcomes) == 1)
        rows = np.flatnonzero(is_decided & (own.outcomes != other.outcomes))
        if not len(rows):
            continue
        seen = (
            f"{table.shown(own.columns)} and {table.shown(other.columns)} tell different winners "
            f"in {len(rows):,} of {is_decided.sum():,} rows compared, such as "
            f"{table.sample.locate(rows[0])}"
        )
        if len(rows) > _MOST_CONTRADICTED * is_decided.sum():
            raise Unclear(seen, [own.flags, other.flags], is_about_matches=True)
        warnings.append(f"{seen}; the first decides")
    return warnings


def _source_of(table: Table, reading: Reading) -> _Source:
    sides = reading.items
    if reading.result is Result.FIRST:
        flags = {"winner_column": table.flag(sides[0]), "loser_column": table.flag(sides[1])}
        return _Source(sides, np.ones(len(table.sample.cells)), flags)
    return _source(table, sides, reading.columns, reading.result, is_turned=reading.lower[0])


def _other_sources(table: Table, reading: Reading, own: _Source) -> Iterator[_Source]:
    sides = reading.items
    rest = [at for at in table.open if at not in reading.used and not table.mentions(at, PART)]
    pairs = score_pairs(table, sides)
    for at in table.mentioning(TELLING, rest):
        is_one_sides_number = any(at in pair for pair in pairs)
        if not is_one_sides_number and (source := _single_source(table, reading, at, own)):
            yield source
    for pair in pairs:
        if set(pair) <= set(rest) and _are_goals(table, pair, reading):
            yield _source(table, sides, pair, Result.SCORES)


def _are_goals(table: Table, pair: Sequence[int], reading: Reading) -> bool:
    """Whether two columns score this match, unlike the ranking points that the sides bring."""
    if reading.result is Result.FIRST or not measure(table, pair, SCORE):
        return False
    return reading.result is not Result.NAME or not (table.values(pair) > _MOST_GOALS).any()


def _single_source(table: Table, reading: Reading, at: int, own: _Source) -> _Source | None:
    sides = reading.items
    kind = result_kind(table, sides, at)
    # Beside a winner and a loser, a "1" or a "6-4" is seen from some other side.
    if kind is None or (kind is not Result.NAME and reading.result is Result.FIRST):
        return None
    if kind is Result.SCORES:
        score = _source(table, sides, [at], kind)
        is_from_winners_side = not (score.outcomes == -1).any()
        return None if is_from_winners_side else score
    if not (table.mentions(at, _WINNING) and (kind in IN_WORDS or _holds_shares(table, at))):
        return None
    if kind in IN_WORDS:
        return _source(table, sides, [at], kind, is_turned=names_losers(table, at))
    # Nothing shows whose win a 1 is, so it is taken in the way that agrees better.
    outcomes = _source(table, sides, [at], kind).outcomes
    if len(np.unique(outcomes[np.abs(own.outcomes) == 1])) < 2:  # It may only mark the draws.
        return None
    is_turned = (outcomes == -own.outcomes).sum() > (outcomes == own.outcomes).sum()
    return _source(table, sides, [at], kind, is_turned)


def _holds_shares(table: Table, at: int) -> bool:
    values = table.values([at])
    return bool((np.isin(values, (0, 0.5, 1)) | np.isnan(values)).all())


def _source(
    table: Table,
    sides: Sequence[int],
    columns: Sequence[int],
    kind: Result,
    is_turned: bool = False,
) -> _Source:
    if len(columns) == 2:
        first, second = table.values(columns).T
        outcomes = np.sign(first - second)
    else:
        outcomes = results(table.sample, sides, columns[0], kind, table.options.blanks)
        np.sign(outcomes, out=outcomes, where=np.isfinite(outcomes))
    role = "value"
    if kind in IN_WORDS:
        role = "loser" if is_turned else "winner"
    flags = {f"{role}_column": table.flag(*columns)}
    if kind is Result.NUMBER:
        flags["better"] = "lower" if is_turned else "higher"
    if not table.stated["item"]:
        flags["item_column"] = table.flag(*sides)
    return _Source(columns, -outcomes if is_turned else outcomes, flags)
