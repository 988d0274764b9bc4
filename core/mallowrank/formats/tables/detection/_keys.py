"""How columns relate to each other, whatever their headers say and in whatever language.

A *key* sorts the rows into groups, as a judge's or an item's name does. One column *follows* from
another if it never varies within that one's groups, as a club follows from its player. Two keys
*cross* if neither follows from the other.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables.detection._columns import Columns

_MOST_KEYS = 12
KNOWN = headers.LIKELY_VOTER | headers.LIKELY_ITEM


def tell_rows_apart(table: Columns, columns: Sequence[int]) -> bool:
    return table.combinations(*columns) == len(table.first_rows.cells)


def follows(table: Columns, column: int, sources: Sequence[int]) -> bool:
    return table.combinations(*sources, column) == table.combinations(*sources)


def cross(table: Columns, first: int, second: int) -> bool:
    return not follows(table, first, [second]) and not follows(table, second, [first])


def share_names(table: Columns, first: int, second: int) -> bool:
    """As the places in an order do, and the sides of a match."""
    cells = table.first_rows.cells
    is_text = first != second and table.kind(first) == "text"
    return is_text and np.isin(cells[:, first], cells[:, second]).mean() > 0.3


def fill(table: Columns, first: int, second: int) -> float:
    """The share of their possible combinations that occur."""
    sizes = table.combinations(first), table.combinations(second)
    return table.combinations(first, second) / (sizes[0] * sizes[1])


def keys(table: Columns) -> list[int]:
    """Names that recur, and numbers that are headed as codes. Of twins, the likelier is kept."""
    found = [
        at
        for at in table.free
        if table.key(at) not in headers.VALUE
        and (table.kind(at) == "text" or _is_code(table, at))
        and table.repeats(at)
    ]
    found.sort(key=lambda at: (not table.mentions(at, KNOWN), table.kind(at) != "text"))
    kept: list[int] = []
    for at in found[:_MOST_KEYS]:
        if not any(follows(table, at, [other]) and follows(table, other, [at]) for other in kept):
            kept.append(at)
    return sorted(kept)


def _is_code(table: Columns, at: int) -> bool:
    """A column like "user_id" numbers the voters, and "Judge 1" holds scores."""
    words = headers.tokens(table.header(at))
    is_named = len(words) == 1 or (1 < len(words) < 4 and words[-1] in headers.ROW_LABEL | {"idx"})
    return is_named and table.mentions(at, KNOWN | {"id"}) and table.is_whole(at)


def numbered_keys(table: Columns, named: Sequence[int]) -> list[int]:
    """Other whole numbers that meet each value of a named key just once, as judges' numbers do."""
    return [
        at
        for at in table.of_kind("number")[:_MOST_KEYS]
        if at not in named and table.key(at) not in headers.VALUE and table.repeats(at)
        if table.rows > 5 and table.is_whole(at)
        if any(tell_rows_apart(table, [at, key]) and fill(table, at, key) >= 0.9 for key in named)
    ]


def crossed_keys(table: Columns, among: Sequence[int]) -> list[tuple[int, int]]:
    """Pairs that cross as a long table's do: each combination occurs once, or equally often."""

    def is_regular(pair: tuple[int, int]) -> bool:
        if share_names(table, *pair) or not cross(table, *pair):
            return False
        times = np.bincount(table.first_rows.groups(pair))
        recur = 2 * max(map(table.combinations, pair)) <= len(table.first_rows.cells)
        is_even = fill(table, *pair) >= 0.6 and (times == np.median(times)).mean() >= 0.9
        return is_even or (recur and times.max() == 1)

    return list(filter(is_regular, combinations(among, 2)))


def counts_within(table: Columns, voters: Sequence[int], column: int) -> bool:
    """Whether the column counts from 1 within each of these groups, as ranks do."""
    grid = table.grid.keep_rows(slice(5000))
    groups, ranks = grid.groups(voters), table.values([column], grid)[:, 0]
    parts = [ranks[(groups == group) & (ranks > 0)] for group in np.unique(groups)[:100]]
    fits = [p.min() == 1 and 1.5 * len(set(p)) >= len(p) > 1 for p in parts if len(p)]
    return bool(fits) and np.mean(fits) >= 0.9
