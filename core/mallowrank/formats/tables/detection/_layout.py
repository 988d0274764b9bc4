"""Telling a table's layout. Each family answers None unless it has evidence, or was asked for."""

from dataclasses import replace

from mallowrank._errors import InputError
from mallowrank.formats._reading_log import ReadingLog
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._reading import Reading, Result
from mallowrank.formats.tables.detection import _lists, _long, _matrix, _orders, _pairs, _wide
from mallowrank.formats.tables.detection._columns import Columns

_FAMILIES = (
    (_pairs.pairs, {"pairs"}),
    (_long.long, {"long", "ranks", "scores"}),
    (_matrix.matrix, {"matrix"}),
    (_orders.headed_orders, {"orders"}),
    (_orders.ballot_cells, {"text"}),
    (_lists.lists, {"lists"}),
    (_lists.bare_orders, {"orders"}),
)
_SCORED = (Result.SCORES, Result.NUMBER)
_ROLES_OF = {
    "pairs": ("item", "value", "winner", "loser", "weight", "voter"),
    "long": ("voter", "item", "value", "weight"),
    "leaderboard": ("item",),
    "matrix": ("item",),
    "lists": (),
}


def decide(grid: Grid, log: ReadingLog) -> tuple[Grid, Reading]:
    """The rows to read, and how to read them."""
    table, layout = Columns(grid, log), log.options.layout
    if grid.header is None:
        log.notes.append("no header")
    found = (family(table) for family, layouts in _FAMILIES if layout in (None, *layouts))
    reading = next(filter(None, found), None) or _wide.wide(table)
    _refuse_unused_options(table, reading)
    return table.grid, replace(reading, blanks=(*log.options.blanks, *reading.blanks))


def _refuse_unused_options(table: Columns, reading: Reading) -> None:
    layout = reading.layout
    has_direction = layout in ("ranks", "scores", "leaderboard", "long")
    if table.options.better and not has_direction and reading.result not in _SCORED:
        raise InputError(f"--better applies to ranks and scores, not to the {layout} layout")
    for role, columns in table.stated.items():
        if columns and role not in _ROLES_OF.get(layout, ("voter", "weight")):
            raise InputError(f"--{role}-column does not apply to the {layout} layout")
    if layout in ("matrix", "lists") and table.options.weight_column is not None:
        raise InputError(f"--weight-column does not apply to the {layout} layout")
