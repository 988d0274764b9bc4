"""A comparison in each row: a winner and a loser, or two sides and a result."""

from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection._finding import NOTHING, Finding, read_as
from mallowrank.formats.tables.detection.evidence._sides import (
    MOST_COLUMNS,
    find_sides,
    share_names,
    sides_of_several_columns,
)
from mallowrank.formats.tables.detection.evidence._summaries import summary_rows
from mallowrank.formats.tables.detection.evidence._weights import weight_column
from mallowrank.formats.tables.detection.matches._sides_and_result import sides_and_result
from mallowrank.formats.tables.detection.matches._winner_and_loser import (
    picked_and_passed_over,
    winner_and_loser,
)
from mallowrank.formats.telling._asking import ALL_ROLES, Unclear


def pairs(table: Table) -> Finding | None:
    is_asked = _is_asked(table)
    if not is_asked and (table.stated["item"] or table.grid.width > MOST_COLUMNS):
        return None
    finding = _roles(table, is_asked)
    if finding is None:
        return None
    stated = table.under(finding.flags).stated
    sides = stated["item"] or stated["winner"] + stated["loser"]
    if not is_asked and (joined := sides_of_several_columns(table))[:1] == sides[:1]:
        choices = [{"layout": "pairs", "item_column": table.flag(*joined)}, {"layout": "pairs"}]
        raise Unclear("each side may be named by several columns", choices, is_about_matches=True)
    is_last_row_a_match = table.grid.cells[-1, [at for at in sides if at < table.grid.width]].all()
    return finding + (NOTHING if is_last_row_a_match else summary_rows(table, [0, *sides]))


def _is_asked(table: Table) -> bool:
    stated = table.stated
    if table.options.layout == "pairs" or stated["winner"] or stated["loser"]:
        return True
    return len(stated["item"]) == 2 and share_names(table, *stated["item"])


def _roles(table: Table, is_asked: bool) -> Finding | None:
    has_stated_sides = bool(table.stated["item"])
    if not has_stated_sides and (finding := winner_and_loser(table, is_asked)):
        return finding
    sides = find_sides(table, is_asked)
    if sides and (finding := sides_and_result(table, sides, is_asked)):
        return finding
    has_other_roles = any(table.stated[role] for role in ("item", "winner", "loser", "value"))
    if not has_other_roles and (finding := picked_and_passed_over(table)):
        return finding
    return _by_position(table) if is_asked else None


def _by_position(table: Table) -> Finding:
    """Read the columns that no header identifies as the winner, the loser and a count, in turn."""
    count = weight_column(table, headers.PAIR_COUNT)
    if table.stated["item"]:
        return read_as(table, "pairs", weight=count)
    winner = (table.stated["winner"] or table.headed(headers.WINNER))[:1]
    loser = (table.stated["loser"] or table.headed(headers.LOSER))[:1]
    free = [at for at in table.open if at not in (*winner, *loser, count)]
    missing = 2 - len(winner + loser)
    if count is None and missing == 2 and len(free) == 3:
        count = free.pop()
    if missing and len(free) != missing:
        raise Unclear("no header tells who won", [], ALL_ROLES, is_about_matches=True)
    winner = winner or [free.pop(0)]
    loser = loser or [free.pop(0)]
    return read_as(table, "pairs", winner=winner, loser=loser, weight=count)
