"""The weights that `--weight-column` names."""

from mallowrank.base._errors import InputError
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._table import Table

_WEIGHT_ROWS = frozenset({"weight", "weights"})


def stated_weight(table: Table) -> int | None:
    if table.options.weight_column is None:
        return None
    if len(table.stated["weight"]) != 1:
        raise InputError(f"there is no column {table.options.weight_column!r} of weights")
    return table.stated["weight"][0]


def weight_row(table: Table, label: list[int]) -> int | None:
    """The row that holds the weights of a leaderboard's judges, if there is one."""
    stated = table.options.weight_column
    wanted = {headers.key(stated)} if stated else _WEIGHT_ROWS
    if label:
        for row, code in enumerate(table.grid.cells[:, label[0]].tolist()):
            if headers.key(table.grid.words[code]) in wanted:
                return row
    if stated:
        raise InputError(f"there is no row {stated!r} for the weights")
    return None
