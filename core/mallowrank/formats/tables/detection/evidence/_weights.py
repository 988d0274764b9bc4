"""Columns that say how often a row counts."""

import numpy as np

from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.interpreting._weights import stated_weight
from mallowrank.formats.telling._asking import Choice, Unclear

COUNT_WORDS = headers.LIKELY_COUNT - {"w", "f"}
_NO_COUNT = headers.VOTER | headers.ROW_LABEL | headers.LIKELY_UNRELATED | {"record"}
_FEWEST_TALLIED_ORDERS = 3


def weight_column(table: Table, words: frozenset[str] = headers.WEIGHT) -> int | None:
    """The column of weights: the stated one, or else the one headed by one of these words."""
    if table.options.weight_column is not None:
        return stated_weight(table)
    found = [at for at in table.headed(words) if at not in table.named]
    if len(found) > 1:
        seen = f"{table.shown(found)} could each hold the weights"
        raise counts_or_not(table, seen, found, found)
    return found[0] if found else None


def counts_or_not(table: Table, seen: str, odd: list[int], counts: list[int]) -> Unclear:
    """The doubt whether the columns `odd` are unrelated, or one of `counts` counts the rows."""
    choices: list[Choice] = []
    for at in counts:
        others = table.flags(other for other in odd if other != at)
        choices.append({"weight_column": table.flag(at), "ignore_columns": others})
    return Unclear(seen, [*choices, {"ignore_columns": table.flags(odd)}])


def weight_of_orders(table: Table, columns: list[int]) -> int | None:
    """The column of weights beside orders, where any header like "n" or "Freq" will do."""
    weight = weight_column(table)
    if weight is not None:
        return weight
    numeric = [at for at in table.free if at not in columns and table.kind(at) == "number"]
    known = table.headed(headers.LIKELY_COUNT, numeric)
    if len(known) == 1:
        return known[0]
    unknown = [at for at in numeric if table.header(at) and not table.mentions(at, _NO_COUNT)]
    if len(unknown) == 1 and _may_count_orders(table, unknown[0], columns):
        seen = f"{table.shown(unknown)} may say how often each order was given"
        raise counts_or_not(table, seen, unknown, unknown)
    return None


def _may_count_orders(table: Table, at: int, columns: list[int]) -> bool:
    """Whether a column may count the orders: by its header, or since each order comes once."""
    values = table.values([at])[:, 0]
    could_count = table.is_whole(at) and values.min() >= 0 and (np.diff(values) <= 0).any()
    if not could_count:
        return False
    if table.mentions(at, COUNT_WORDS):
        return True
    is_alone = all(other in (*columns, at) or not table.header(other) for other in table.free)
    orders = len(np.unique(table.sample.groups(columns)))
    return is_alone and orders == len(values) >= _FEWEST_TALLIED_ORDERS
