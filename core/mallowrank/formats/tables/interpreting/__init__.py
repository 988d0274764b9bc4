"""From complete flags to a `Reading`. Every role is stated by now, so nothing is guessed.

Only the table's own notation is still read here: places and questions in headers (`_forms`),
arrows and a race's points (`_values`), a row of weights, and how a result is written (`_matches`).
"""

from collections.abc import Callable
from dataclasses import replace

from mallowrank.base._errors import InputError
from mallowrank.formats.tables._reading import Reading, Result
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.interpreting import _matches, _names, _values

__all__ = ["reading_of"]

_READINGS: dict[str, Callable[[Table], Reading]] = {
    "ranks": _values.by_columns,
    "scores": _values.by_columns,
    "leaderboard": _values.by_rows,
    "long": _values.by_facts,
    "orders": _names.orders,
    "lists": _names.lists,
    "text": _names.ballot_cells,
    "pairs": _matches.pairs,
    "matrix": _matches.matrix,
}
_ROLES_OF = {
    "pairs": ("item", "value", "winner", "loser", "weight", "voter", "time", "neutral"),
    "long": ("voter", "item", "value", "weight"),
    "leaderboard": ("item", "weight"),
    "matrix": ("item",),
    "lists": (),
}
_USUAL_ROLES = ("voter", "weight")
_WITH_JUDGES_IN_ROWS = ("ranks", "scores", "long")


def reading_of(table: Table) -> Reading:
    assert table.options.layout is not None
    reading = _READINGS[table.options.layout](table)
    _refuse_unused_flags(table, reading)
    return replace(reading, blanks=table.options.blanks, turned_rows=table.turned_rows)


def _refuse_unused_flags(table: Table, reading: Reading) -> None:
    layout = reading.layout
    has_numbers = reading.result in (Result.SCORES, Result.NUMBER)
    has_direction = has_numbers or layout in (*_WITH_JUDGES_IN_ROWS, "leaderboard")
    if table.options.better and not has_direction:
        raise InputError(f"--better applies to ranks and scores, not to the {layout} layout")
    if table.turned_rows and layout not in _WITH_JUDGES_IN_ROWS:
        raise InputError(f"a ↓ in --where turns a judge's row round, which {layout} does not have")
    if layout != "pairs" and (table.options.first_side or table.covariates):
        flag = "--first-side" if table.options.first_side else "--covariate-column"
        raise InputError(f"{flag} applies to matches, not to the {layout} layout")
    allowed = set(_ROLES_OF.get(layout, _USUAL_ROLES))
    if reading.ends:
        allowed |= {"winner", "loser"}
    for role in table.stated:
        if getattr(table.options, f"{role}_column") is not None and role not in allowed:
            raise InputError(f"--{role}-column does not apply to the {layout} layout")
