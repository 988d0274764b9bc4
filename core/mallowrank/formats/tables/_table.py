"""From cells to data, or to a question."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from mallowrank._errors import InputError
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.formats._asking import Column, Unclear, question
from mallowrank.formats._checks import check_names, warn_of_one_judge
from mallowrank.formats._reading_log import ReadingLog, listing
from mallowrank.formats.tables._grid import Grid, Sheets
from mallowrank.formats.tables._selection import NoRowsError, Selection, flag_for, one_column
from mallowrank.formats.tables.building import build
from mallowrank.formats.tables.detection import decide
from mallowrank.formats.tables.loading._frame import frame

_Data = Rankings | Pairwise
_TRIAL_CELLS = 500_000  # Readings of a larger table are tried on its first rows.
_SAMPLES, _MOST_DESCRIBED = 3, 500


def read_table(grid: Grid, log: ReadingLog) -> _Data:
    return read_framed(frame(grid, log), log)


def read_framed(grid: Grid, log: ReadingLog) -> _Data:
    """For a grid whose header has been found."""
    return _read_or_ask(lambda _: grid, log)


def read_framed_groups(grid: Grid, log: ReadingLog, by: str) -> dict[str, tuple[_Data, ReadingLog]]:
    """The data for each value of the column `by`, in the order of the file, each with its log.

    The largest group decides the reading for all, so that a small one cannot be read another way.
    """
    column = one_column(grid, by)
    grid.refuse(grid.cells[:, column] == 0, [column], "the group has no name")
    by_group = np.argsort(grid.cells[:, column], kind="stable")
    cuts = np.flatnonzero(np.diff(grid.cells[by_group, column])) + 1
    options = log.options.plus({"ignore_columns": (flag_for(grid, column),)})
    parts = {
        grid.words[grid.cells[rows[0], column]]: grid.part(rows)
        for rows in sorted(np.split(by_group, cuts), key=lambda rows: rows[0])
    }
    if log.options.where:  # These may leave nothing of some groups.
        parts = {name: part for name, part in parts.items() if _has_wanted_rows(part, log)}
    largest = max(parts.values(), key=lambda part: len(part.cells), default=grid)
    deciding = replace(log, options=options, notes=[], warnings=[])
    _read_or_ask(lambda _: largest, deciding, log)
    groups = {}
    for name, part in parts.items():
        own = replace(deciding, notes=[], warnings=deciding.warnings.copy())
        try:
            groups[name] = build(*decide(part, own, like=deciding.reading), own), own
        except InputError as error:
            raise InputError(f"{error} (where {grid.title(column)} is {name!r})") from None
    return groups


def _has_wanted_rows(grid: Grid, log: ReadingLog) -> bool:
    try:
        Selection(grid, ReadingLog(log.options))
    except NoRowsError:
        return False
    return True


def chosen_sheet(sheets: Sheets, name: str | None) -> str:
    """The one that the user named, or else the only one with data."""
    if name is None and len(sheets.tables) > 1:
        raise Unclear(
            f"the sheets or tables {listing(sheets.tables)} all hold data: choose one with --sheet",
            ({"sheet": table} for table in sheets.tables),
        )
    name = next(iter(sheets.tables + sheets.names), "") if name is None else name
    if name not in sheets.names:
        raise InputError(f"no sheet {name!r}: there are {listing(sheets.names) or 'none'}")
    return name


def read_sheets(sheets: Sheets, log: ReadingLog) -> _Data:
    @cache
    def framed(name: str) -> tuple[Grid, list[str]]:
        loading = ReadingLog(log.options)
        return frame(sheets.load(name, loading), loading), loading.notes

    def grid_for(log: ReadingLog) -> Grid:
        grid, notes = framed(chosen_sheet(sheets, log.options.sheet))
        log.notes += notes
        return grid

    return _read_or_ask(grid_for, log)


def _read_or_ask(
    grid_for: Callable[[ReadingLog], Grid], log: ReadingLog, users: ReadingLog | None = None
) -> _Data:
    """`users` has the options as the user gave them, if `log` has more."""
    hidden = log.options.ignore_columns[len((users or log).options.ignore_columns) :]

    def attempt(log: ReadingLog) -> _Data:
        grid = grid_for(log)
        if log.is_trial:
            log.options = log.options.plus({"ignore_columns": hidden})
            grid = grid.keep_rows(slice(max(_TRIAL_CELLS // grid.width, grid.width + 3)))
        grid, log.reading = decide(grid, log)
        data = build(grid, log.reading, log)
        check_names(data, log)
        warn_of_one_judge(data, log)
        return data

    try:
        return attempt(log)
    except Unclear as doubt:
        options = (users or log).options
        try:
            grid = grid_for(ReadingLog(options))
            columns = [_described(grid, at) for at in range(min(grid.width, _MOST_DESCRIBED))]
        except Unclear:  # No table is chosen yet.
            columns = []
        raise question(doubt, options, attempt, columns) from None


def _described(grid: Grid, column: int) -> Column:
    cells = grid.cells[:, column]
    samples = list(dict.fromkeys(cells[cells > 0][:1000].tolist()))[:_SAMPLES]
    return Column(flag_for(grid, column), grid.distinct(column), [grid.words[c] for c in samples])
