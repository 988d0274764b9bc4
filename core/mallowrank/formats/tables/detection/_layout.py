"""Telling a table's layout. The first rule that finds evidence, or was asked for, decides."""

from dataclasses import replace

from mallowrank._errors import InputError
from mallowrank.formats._reading_log import ReadingLog
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._reading import Reading, Result
from mallowrank.formats.tables.detection import _lists, _long, _matrix, _orders, _pairs, _wide
from mallowrank.formats.tables.detection._columns import Columns
from mallowrank.formats.tables.detection._direction import check_metrics
from mallowrank.formats.tables.detection._summaries import drop_summary_rows

# Each rule, the values of --layout that allow it, and the header of an example.
_RULES = (
    (_pairs.best_and_worst, {"orders"}),  # shown 1, shown 2, shown 3, best, worst
    (_pairs.pairs, {"pairs"}),  # home, away, result
    (_long.long, {"long", "ranks", "scores"}),  # judge, wine, score
    (_matrix.matrix, {"matrix"}),  # (blank), Ash, Elm, over rows named Ash and Elm
    (_orders.headed_orders, {"orders"}),  # 1st, 2nd, 3rd
    (_orders.ballot_cells, {"text"}),  # voter, ballot, over cells such as Ash > Elm
    (_lists.lists, {"lists"}),  # study A, study B
    (_lists.bare_orders, {"orders"}),  # No header, and rows such as Ash, Elm, Fir
)  # Whatever is left is a grid of numbers: judge, Ash, Elm or model, maths, reading.
_SCORED = (Result.SCORES, Result.NUMBER)
_ROLES_OF = {
    "pairs": ("item", "value", "winner", "loser", "weight", "voter"),
    "long": ("voter", "item", "value", "weight"),
    "leaderboard": ("item",),
    "matrix": ("item",),
    "lists": (),
}


def decide(grid: Grid, log: ReadingLog, like: Reading | None = None) -> tuple[Grid, Reading]:
    """The rows to read, and how to read them. `like` is the reading of other rows of the table."""
    table, layout = Columns(grid, log), log.options.layout
    if grid.header is None:
        log.notes.append("no header")
    if like and like.layout != "matrix" and like.weight_row is None:
        drop_summary_rows(table, like.labels, like.columns if like.layout != "long" else ())
        return table.grid, like
    found = (rule(table) for rule, layouts in _RULES if layout in (None, *layouts))
    reading = next(filter(None, found), None) or _wide.wide(table)
    _refuse_unused_options(table, reading)
    if reading.layout in ("scores", "long"):
        check_metrics(table, reading)
    blanks = *log.options.blanks, *reading.blanks
    return table.grid, replace(reading, blanks=blanks, turned_rows=table.turned_rows)


def _refuse_unused_options(table: Columns, reading: Reading) -> None:
    layout = reading.layout
    has_direction = layout in ("ranks", "scores", "leaderboard", "long")
    if table.options.better and not has_direction and reading.result not in _SCORED:
        raise InputError(f"--better applies to ranks and scores, not to the {layout} layout")
    if table.turned_rows and layout not in ("ranks", "scores", "long"):
        raise InputError(f"a ↓ in --where turns a judge's row round, which {layout} does not have")
    for role, columns in table.stated.items():
        allowed = _ROLES_OF.get(layout, ("voter", "weight")) + ("winner", "loser") * bool(
            reading.ends
        )
        if columns and role not in allowed:
            raise InputError(f"--{role}-column does not apply to the {layout} layout")
    if layout in ("matrix", "lists") and table.options.weight_column is not None:
        raise InputError(f"--weight-column does not apply to the {layout} layout")
