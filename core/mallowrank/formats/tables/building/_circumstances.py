"""What a row of a match says besides its result: its judge, its time and its covariates."""

import re

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.data._games import Circumstances
from mallowrank.data._limits import MAX_WEIGHT
from mallowrank.formats.tables._conditions import days_in, holds_packed_dates
from mallowrank.formats.tables._dates import as_moments
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._numbers import column_kind, numbers
from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.tables._results import home_side
from mallowrank.formats.telling._reading_log import ReadingLog, listing

_NEUTRAL = re.compile(r"1(\.0)?|true|t|yes|y|x|neutral", re.I)
_NOT_NEUTRAL = re.compile(r"0(\.0)?|false|f|no|n|home|", re.I)


def circumstances(grid: Grid, reading: Reading, log: ReadingLog) -> Circumstances:
    """Each row's judge, time and covariates. A positive covariate favours the first side."""
    covariates = {}
    if reading.has_first_side:
        name, advantages = _advantages(grid, reading, log)
        covariates[name] = advantages
    for columns in reading.covariates:
        formula, values = _covariate(grid, columns, log)
        log.notes.append(f"the covariate {formula} for {grid.title(reading.items[0])!r}")
        covariates["+".join(grid.titles(columns))] = values
    judges = _judges(grid, reading, log) if reading.voters else None
    times = None if reading.time is None else _times(grid, reading.time, log)
    return Circumstances(judges, times, covariates)


def _judges(grid: Grid, reading: Reading, log: ReadingLog) -> Ints:
    """Number each row's judge. A row without a judge gets a number of its own."""
    groups = grid.groups(reading.voters).astype(np.int64)
    is_blank = ~grid.cells[:, reading.voters].any(axis=1)
    groups[is_blank] = -1 - np.arange(is_blank.sum())
    log.notes.append(f"judges in {listing(grid.titles(reading.voters))}")
    log.count(is_blank.sum(), "games without a judge")
    return np.unique(groups, return_inverse=True)[1]


def _times(grid: Grid, column: int, log: ReadingLog) -> Floats:
    blanks = log.options.blanks
    are_dates = column_kind(grid, column, blanks) == "text" or holds_packed_dates(grid, column)
    if are_dates:
        times = days_in(grid, column, log.options)
    else:
        times = numbers(grid, [column], log, blanks)[:, 0]
    grid.refuse(~np.isfinite(times), [column], "the time is missing")
    log.notes.append(f"{'dates' if are_dates else 'times'} in {grid.title(column)!r}")
    return as_moments(times) if are_dates else times


def _advantages(grid: Grid, reading: Reading, log: ReadingLog) -> tuple[str, Floats]:
    """The advantage's name and its sign by row. The home side has it, or else the first side."""
    home = home_side(grid.titles(reading.items))
    favored = grid.title(reading.items[home or 0])
    advantages = np.full(len(grid.cells), -1.0 if home == 1 else 1.0)
    log.notes.append(f"an advantage for {favored!r}")
    if reading.neutral is not None:
        cells = grid.cells[:, reading.neutral]
        words = {code: grid.words[code] for code in np.unique(cells).tolist()}
        neutral = [code for code, word in words.items() if _NEUTRAL.fullmatch(word)]
        known = [*neutral, *(code for code, word in words.items() if _NOT_NEUTRAL.fullmatch(word))]
        cause = "{!r} does not tell whether the ground is neutral, as 1 and 0 or yes and no would"
        grid.refuse(~np.isin(cells, known), [reading.neutral], cause)
        advantages[np.isin(cells, neutral)] = 0.0
        log.count((advantages == 0).sum(), "games on neutral ground")
    return "first side" if home is None else "home", advantages


def _covariate(grid: Grid, columns: list[int], log: ReadingLog) -> tuple[str, Floats]:
    """A covariate's formula and values. Two amounts give their difference over their sum."""
    values = numbers(grid, columns, log, log.options.blanks)
    grid.refuse(np.isnan(values), columns, "the covariate is missing")
    grid.refuse(np.abs(values) > MAX_WEIGHT, columns, "the covariate {} is too large")
    titles = grid.titles(columns)
    if len(columns) == 1:
        return repr(titles[0]), values[:, 0]
    first, second = values.T
    difference = f"{titles[0]} − {titles[1]}"
    negative = np.flatnonzero((values < 0).any(axis=1))
    if len(negative):
        log.warnings.append(
            f"{grid.locate(negative[0])} has a negative amount, so the covariate is {difference} "
            "in every row, and not that difference over their sum. If a negative amount stands "
            f"for a missing one, remove such rows: there are {len(negative):,}"
        )
        return difference, first - second
    shares = (first - second) / np.where(first + second > 0, first + second, 1.0)
    return f"({difference}) over their sum", shares
