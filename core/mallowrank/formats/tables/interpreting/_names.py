"""Readings of cells that hold names."""

from mallowrank.base._errors import InputError
from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.interpreting._forms import in_order_of_places
from mallowrank.formats.tables.interpreting._weights import stated_weight


def orders(table: Table) -> Reading:
    weight = stated_weight(table)
    if table.stated["winner"] and table.stated["loser"]:
        ends = table.stated["winner"] + table.stated["loser"]
        return Reading("orders", table.open, weight=weight, ends=ends)
    # A record of votes may repeat a name. Without a header that is more likely a mistake.
    columns = in_order_of_places(table, table.open)
    return Reading("orders", columns, weight=weight, merges_repeats=table.has_header)


def lists(table: Table) -> Reading:
    return Reading("lists", table.open, merges_repeats=True)


def ballot_cells(table: Table) -> Reading:
    if not table.open:
        raise InputError("the column of ballots cannot hold their weights too")
    return Reading("text", table.open, weight=stated_weight(table))
