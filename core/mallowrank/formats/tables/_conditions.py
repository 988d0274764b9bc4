"""`--where`: the values of `=` for one column are alternatives, and all else must hold together."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Bools, Floats
from mallowrank.formats._options import OPERATOR, Options
from mallowrank.formats.tables._dates import TwoWayDates, days_of, period
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._naming import TURN, exactly, matching
from mallowrank.formats.tables._numbers import (
    column_kind,
    is_missing,
    is_stated_blank,
    numbers,
    typed_number,
)
from mallowrank.formats.telling._reading_log import ReadingLog, listing

_YEAR = re.compile(r"(19|20)\d\d")
_PACKED_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d")


class Condition(NamedTuple):
    column: int
    operator: str
    value: str
    is_turned: bool = False  # In these rows lower is better.

    def codes(self, grid: Grid) -> list[int]:
        """The codes of the words that equal the value, or else do but for case or a final ".0"."""
        words = _words_in(grid, self.column)
        same = [code for code, word in words.items() if word == self.value]
        return same or [code for code, word in words.items() if is_stated_blank(word, [self.value])]


def parsed(grid: Grid, text: str) -> Condition:
    """Parse a condition. A title may hold an operator, so the cut is where a whole title ends."""
    operators = list(OPERATOR.finditer(text))
    cuts = [*re.finditer("=", text), *operators]
    cut = next((cut for cut in cuts if exactly(grid, text[: cut.start()])), operators[0])
    column = matching(grid, text[: cut.start()])[0]
    value = text[cut.end() :].strip()
    if cut[0] == "=" and value.endswith(TURN) and value not in _words_in(grid, column).values():
        return Condition(column, "=", value.removesuffix(TURN).strip(), is_turned=True)
    return Condition(column, cut[0], value)


def kept_rows(grid: Grid, conditions: list[Condition], options: Options) -> Bools:
    kept = np.ones(len(grid.cells), dtype=bool)
    wanted: defaultdict[int, list[int]] = defaultdict(list)
    for condition in conditions:
        if condition.operator == "=":
            wanted[condition.column] += condition.codes(grid)
        elif condition.operator == "!=":
            kept &= ~np.isin(grid.cells[:, condition.column], condition.codes(grid))
    for column, codes in wanted.items():
        kept &= np.isin(grid.cells[:, column], codes)
    # These come last, so that `!=` can remove the rows whose cells are no numbers or dates.
    for condition in conditions:
        if condition.operator not in ("=", "!=") and kept.any():
            kept[kept] = _compared(grid.keep_rows(kept), condition, options)
    if not kept.any():
        raise InputError(f"no row has all of {listing(options.where)}")
    return kept


def check_conditions(grid: Grid, log: ReadingLog) -> None:
    """Refuse `=`, and warn of `!=`, with a value that no row has and that may be mistyped."""
    for text in log.options.where:
        condition = parsed(grid, text)
        if condition.operator not in ("=", "!=") or condition.codes(grid):
            continue
        there = listing([word for word in _words_in(grid, condition.column).values() if word], 10)
        absence = f"no row has {condition.value!r} under {grid.title(condition.column)!r}"
        if condition.operator == "=":
            raise InputError(f"{absence}: there are {there}")
        log.warnings.append(f"{absence}, so {text!r} skips none: there are {there}")


def _words_in(grid: Grid, column: int) -> dict[int, str]:
    cells = grid.cells[:, column]
    codes = grid.used(cells).tolist()
    if not cells.all():
        codes.append(0)
    return {code: grid.words[code] for code in codes}


def _compared(grid: Grid, condition: Condition, options: Options) -> Bools:
    """Which rows pass a comparison with a number or a date. A blank cell passes none."""
    number = typed_number(condition.value)
    if number is not None and _holds_numbers(grid, condition, options):
        values = numbers(grid, [condition.column], ReadingLog(options), options.blanks)[:, 0]
        first = after = number
    else:
        first, after = _period(condition)
        values = days_in(grid, condition.column, options)
    is_before = values < first
    is_after = (values >= after) & (values > first)
    passing = {"<": is_before, ">": is_after, "<=": ~is_after, ">=": ~is_before}
    return passing[condition.operator] & ~np.isnan(values)


def _holds_numbers(grid: Grid, condition: Condition, options: Options) -> bool:
    """Whether the column compares as numbers. Beside a year, cells such as 20310131 are dates."""
    if _YEAR.fullmatch(condition.value) and holds_packed_dates(grid, condition.column):
        return False
    return column_kind(grid, condition.column, options.blanks) != "text"


def holds_packed_dates(grid: Grid, column: int) -> bool:
    return all(map(_PACKED_DATE.fullmatch, filter(None, _words_in(grid, column).values())))


def _period(condition: Condition) -> tuple[float, float]:
    try:
        found = period(condition.value)
    except TwoWayDates:
        found = None
    if found is None:
        raise InputError(
            f"--where with {condition.operator} compares numbers with a number, or dates with a "
            f"date such as 2031-01-31, and {condition.value!r} does not fit that column"
        )
    return found


def days_in(grid: Grid, column: int, options: Options) -> Floats:
    """Each row's date in days, with NaN for a blank."""
    cells = grid.cells[:, column]
    words = {
        code: word
        for code, word in _words_in(grid, column).items()
        if not is_missing(word) and not is_stated_blank(word, options.blanks)
    }
    days = np.full(len(grid.words), np.nan)
    try:
        days[list(words)] = days_of(list(words.values()))
    except TwoWayDates as error:
        raise InputError(f"under {grid.title(column)!r}, {error}") from None
    is_unreadable = np.isin(cells, list(words)) & np.isnan(days[cells])
    cause = "{!r} is not a date. If it stands for none, give it as --blank"
    grid.refuse(is_unreadable, [column], cause)
    return days[cells]
