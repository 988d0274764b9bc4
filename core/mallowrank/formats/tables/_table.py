"""From cells to data, or to a question."""

from collections.abc import Callable
from functools import cache

from mallowrank._errors import InputError
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.formats._account import Account, listing
from mallowrank.formats._asking import Unclear, question
from mallowrank.formats._checks import check_names
from mallowrank.formats.tables._frame import frame
from mallowrank.formats.tables._grid import Grid, Sheets
from mallowrank.formats.tables.building import build
from mallowrank.formats.tables.detection import decide

_TRIAL_CELLS = 500_000  # Readings of a larger table are tried on its first rows.


def read_table(grid: Grid, account: Account) -> Rankings | Pairwise:
    framed = frame(grid, account)
    return _read_or_ask(lambda _: framed, account)


def read_sheets(sheets: Sheets, account: Account) -> Rankings | Pairwise:
    @cache
    def framed(name: str) -> tuple[Grid, list[str]]:
        loading = Account(account.options)
        return frame(sheets.load(name, loading), loading), loading.notes

    def grid_for(account: Account) -> Grid:
        name = account.options.sheet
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
        account.notes += notes
        return grid

    return _read_or_ask(grid_for, account)


def _read_or_ask(grid_for: Callable[[Account], Grid], account: Account) -> Rankings | Pairwise:
    def attempt(account: Account) -> Rankings | Pairwise:
        grid = grid_for(account)
        if account.is_trial and grid.cells.size > _TRIAL_CELLS and len(grid.cells) > grid.width + 2:
            grid = grid.keep_rows(slice(max(_TRIAL_CELLS // grid.width, grid.width + 3)))
        grid, reading = decide(grid, account)
        data = build(grid, reading, account)
        check_names(data, account)
        return data

    try:
        return attempt(account)
    except Unclear as doubt:
        raise InputError(question(doubt, account.options, attempt)) from None
