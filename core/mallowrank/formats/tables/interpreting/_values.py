"""Readings of ranks and scores."""

import re

import numpy as np

from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._numbers import is_unranked
from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.tables._table import MOST_SAMPLE_ROWS, Table
from mallowrank.formats.tables.interpreting._forms import items_of_question
from mallowrank.formats.tables.interpreting._weights import stated_weight, weight_row

LOW_MARK = re.compile(r"↓|⬇|downarrow|&darr;|(?:lower|less|smaller) is better", re.I)
HIGH_MARK = re.compile(r"↑|⬆|uparrow|&uarr;|higher is better", re.I)
_NO_RANK = headers.SUMMARY | headers.names("grid start starting qualifying previous prev")
_POINTS = headers.names("points pts score")


def heading(table: Table, at: int) -> str:
    return f"{table.header(at)} {table.grid.subtitle(at)}"


def is_marked_low(table: Table, at: int) -> bool:
    return at in table.turned or bool(LOW_MARK.search(heading(table, at)))


def is_marked_high(table: Table, at: int) -> bool:
    return bool(HIGH_MARK.search(heading(table, at)))


def lower_columns(table: Table, columns: list[int], better: str | None) -> list[bool]:
    """Whether low is best, for each judge. A column's own arrow outweighs `better`."""
    return [
        is_marked_low(table, at) or (better == "lower" and not is_marked_high(table, at))
        for at in columns
    ]


def holds_ranks(table: Table, at: int) -> bool:
    """Whether a column is headed as ranks, or is a "result" with DNF among whole numbers."""
    if table.key(at) == "result" and table.kind(at) != "text":
        return any(map(is_unranked, table.words(at, MOST_SAMPLE_ROWS))) and table.is_whole(at)
    return table.mentions(at, headers.RANK) and not table.mentions(at, _NO_RANK)


def by_columns(table: Table) -> Reading:
    names = None
    if table.has_header:
        items = items_of_question(table, table.open)
        names = [items.get(at) or table.title(at) for at in table.open]
    lower = [table.options.better == "lower"]
    layout = table.options.layout or ""
    return Reading(layout, table.open, weight=stated_weight(table), names=names, lower=lower)


def by_rows(table: Table) -> Reading:
    label = table.stated["item"]
    return Reading(
        "leaderboard",
        table.open,
        label,
        weight_row=weight_row(table, label),
        lower=lower_columns(table, table.open, table.options.better),
    )


def by_facts(table: Table) -> Reading:
    values = table.stated["value"]
    is_rank = all(holds_ranks(table, at) for at in values)
    is_lower = table.options.better == "lower"
    is_race = is_rank and is_lower and len(values) == 1
    return Reading(
        "long",
        values,
        table.stated["item"],
        table.stated["voter"],
        weight=stated_weight(table),
        points=_points(table, values[0]) if is_race else None,
        lower=[is_lower],
        merges_repeats=not is_rank,
    )


def _points(table: Table, rank: int) -> int | None:
    """The column of a race's points, which may put a DNF behind the finishers, if there is one."""
    if not any(map(is_unranked, table.all_words(rank))):
        return None
    places = table.values([rank])[:, 0]

    def falls_to_zero(at: int) -> bool:
        own = table.values([at])[:, 0]
        winners = own[places == 1]
        finishers = own[places > 1]
        if not len(winners) or not len(finishers):
            return False
        return bool(winners.min() > finishers.max() and not own[np.isnan(places)].any())

    numeric = table.of_kind("number")
    found = table.mentioning(_POINTS, numeric) or list(filter(falls_to_zero, numeric))
    return found[0] if len(found) == 1 else None
