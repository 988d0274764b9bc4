"""From complete flags to a `Reading`. Every role is stated by now, so nothing is guessed.

Only the table's own notation is still read here: places and questions in headers (`_forms`),
arrows and a race's points (`_values`), a row of weights, and how a result is written (`_matches`).
"""

from collections.abc import Callable
from dataclasses import replace

from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.interpreting import _matches, _names, _values
from mallowrank.formats.tables.interpreting._obedience import refuse_unused_flags

__all__ = ["reading_of", "refuse_unused_flags"]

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


def reading_of(table: Table) -> Reading:
    assert table.options.layout is not None
    reading = _READINGS[table.options.layout](table)
    return replace(reading, blanks=table.options.blanks, turned_rows=table.turned_rows)
