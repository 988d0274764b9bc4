"""The table that a source holds: one of its sheets, or its nested records at some depth."""

from mallowrank.base._errors import InputError
from mallowrank.formats.tables._grid import Grid, Sheets
from mallowrank.formats.tables.loading._frame import frame
from mallowrank.formats.tables.loading._nested import Nested
from mallowrank.formats.telling._asking import Unclear
from mallowrank.formats.telling._reading_log import ReadingLog, listing


def framed_grid(content: Grid | Sheets | Nested, depth: int, log: ReadingLog) -> Grid:
    if isinstance(content, Nested):
        return frame(content.grid(depth, log), log)
    if isinstance(content, Sheets):
        return frame(content.load(_chosen_sheet(content, log.options.sheet), log), log)
    return frame(content, log)


def _chosen_sheet(sheets: Sheets, name: str | None) -> str:
    """The sheet that the user named, or else the only one with data."""
    if name is None and len(sheets.tables) > 1:
        raise Unclear(
            f"the sheets or tables {listing(sheets.tables)} all hold data: choose one with --sheet",
            ({"sheet": table} for table in sheets.tables),
        )
    if name is None:
        name = next(iter(sheets.tables + sheets.names), "")
    if name not in sheets.names:
        raise InputError(f"no sheet {name!r}: there are {listing(sheets.names) or 'none'}")
    return name
