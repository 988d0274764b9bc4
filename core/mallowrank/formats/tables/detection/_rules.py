"""The rules for a table's layout. The first that finds evidence, or was asked for, decides."""

from collections.abc import Callable
from typing import NamedTuple

from mallowrank.base._choices import LAYOUTS
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection._finding import Finding
from mallowrank.formats.tables.detection.matches._best_and_worst import best_and_worst
from mallowrank.formats.tables.detection.matches._matrix import matrix
from mallowrank.formats.tables.detection.matches._pairs import pairs
from mallowrank.formats.tables.detection.names._ballot_cells import ballot_cells
from mallowrank.formats.tables.detection.names._bare_orders import bare_orders
from mallowrank.formats.tables.detection.names._lists import lists
from mallowrank.formats.tables.detection.names._orders import headed_orders
from mallowrank.formats.tables.detection.numbers._leaderboard import leaderboard
from mallowrank.formats.tables.detection.numbers._long import long
from mallowrank.formats.tables.detection.numbers._wide import wide


class _Rule(NamedTuple):
    name: str
    apply: Callable[[Table], Finding | None]
    layouts: tuple[str, ...]  # The values of --layout that allow it.


# Beside each rule stands the header of an example.
_RULES = (
    _Rule("best and worst", best_and_worst, ("orders",)),  # shown 1, shown 2, shown 3, best, worst
    _Rule("matches", pairs, ("pairs",)),  # home, away, result
    _Rule("long rows", long, ("long", "ranks", "scores")),  # judge, wine, score
    _Rule("matrix", matrix, ("matrix",)),  # (blank), Ash, Elm, over rows named Ash and Elm
    _Rule("numbered places", headed_orders, ("orders",)),  # 1st, 2nd, 3rd
    _Rule("ballots in cells", ballot_cells, ("text",)),  # voter, ballot, over cells like Ash > Elm
    _Rule("lists in columns", lists, ("lists",)),  # study A, study B
    _Rule("rows of names", bare_orders, ("orders",)),  # No header, and rows like Ash, Elm, Fir
    _Rule("items in rows", leaderboard, LAYOUTS),  # model, maths, reading
    _Rule("items in columns", wide, LAYOUTS),  # judge, Ash, Elm
)


def detect(table: Table) -> tuple[str, Finding]:
    """The name of the rule that fits, and what it found."""
    for rule in _RULES:
        if table.options.layout in (None, *rule.layouts) and (finding := rule.apply(table)):
            return rule.name, finding
    raise AssertionError("the last rule always reads the table, or asks")
