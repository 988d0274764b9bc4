"""From cells to data, or to a question."""

from collections.abc import Callable
from functools import cache

from mallowrank._errors import InputError
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.formats._asking import Unclear, question
from mallowrank.formats._checks import check_names
from mallowrank.formats._reading_log import ReadingLog, listing
from mallowrank.formats.tables._grid import Grid, Sheets
from mallowrank.formats.tables.building import build
from mallowrank.formats.tables.detection import decide
from mallowrank.formats.tables.loading._frame import frame

_TRIAL_CELLS = 500_000  # Readings of a larger table are tried on its first rows.


def read_table(grid: Grid, log: ReadingLog) -> Rankings | Pairwise:
    return read_framed(frame(grid, log), log)


def read_framed(grid: Grid, log: ReadingLog) -> Rankings | Pairwise:
    """For a grid whose header has been found."""
    return _read_or_ask(lambda _: grid, log)


def read_framed_groups(
    grid: Grid, log: ReadingLog, by: str
) -> dict[str, tuple[Rankings | Pairwise, ReadingLog]]:
    """The data for each value of the column `by`, in the order of the file, each with its log."""
    column, groups = grid.titles(range(grid.width)).index(by), {}
    for code in dict.fromkeys(grid.cells[:, column].tolist()):
        rows = grid.keep_rows(grid.cells[:, column] == code)
        own, rest = ReadingLog(log.options), [at for at in range(grid.width) if at != column]
        groups[grid.words[code]] = read_framed(rows.keep_columns(rest), own), own
    return groups


def read_sheets(sheets: Sheets, log: ReadingLog) -> Rankings | Pairwise:
    @cache
    def framed(name: str) -> tuple[Grid, list[str]]:
        loading = ReadingLog(log.options)
        return frame(sheets.load(name, loading), loading), loading.notes

    def grid_for(log: ReadingLog) -> Grid:
        name = log.options.sheet
        if name is None and len(sheets.tables) > 1:
            raise Unclear(
                f"the sheets or tables {listing(sheets.tables)} all hold data: choose one with "
                "--sheet",
                ({"sheet": table} for table in sheets.tables),
            )
        name = next(iter(sheets.tables + sheets.names), "") if name is None else name
        if name not in sheets.names:
            raise InputError(f"no sheet {name!r}: there are {listing(sheets.names) or 'none'}")
        grid, notes = framed(name)
        log.notes += notes
        return grid

    return _read_or_ask(grid_for, log)


def _read_or_ask(grid_for: Callable[[ReadingLog], Grid], log: ReadingLog) -> Rankings | Pairwise:
    def attempt(log: ReadingLog) -> Rankings | Pairwise:
        grid = grid_for(log)
        if log.is_trial and grid.cells.size > _TRIAL_CELLS and len(grid.cells) > grid.width + 2:
            grid = grid.keep_rows(slice(max(_TRIAL_CELLS // grid.width, grid.width + 3)))
        grid, reading = decide(grid, log)
        data = build(grid, reading, log)
        check_names(data, log)
        return data

    try:
        return attempt(log)
    except Unclear as doubt:
        raise InputError(question(doubt, log.options, attempt)) from None
