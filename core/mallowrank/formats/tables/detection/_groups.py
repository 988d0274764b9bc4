"""Columns that sort the rows into groups, as the voters and items of a long table do."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product

import numpy as np

from mallowrank.formats._asking import Choice
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables.detection import _signs as signs
from mallowrank.formats.tables.detection._columns import Columns

FIRST_ROWS = 100_000
_MOST_KEYS = 12


def _count(table: Columns, columns: Sequence[int]) -> int:
    """Of the distinct combinations in the first rows."""
    return len(np.unique(table.grid.keep_rows(slice(FIRST_ROWS)).groups(columns)))


def are_unique(table: Columns, columns: Sequence[int]) -> bool:
    return _count(table, columns) == min(table.rows, FIRST_ROWS)


def grouping_columns(table: Columns) -> list[int]:
    """Columns that sort the rows into groups, as voters and items do. Of twins, the likelier."""
    known = headers.LIKELY_VOTER | headers.LIKELY_ITEM
    found = [
        at
        for at in table.free
        if (table.kind(at) == "text" or table.mentions(at, known | {"id"}))
        and table.key(at) not in headers.VALUE
        and table.repeats(at)
        and (table.kind(at) == "text" or _is_code(table, at))
    ]
    found.sort(key=lambda at: (not table.mentions(at, known), table.kind(at) != "text"))
    kept: list[int] = []
    for at in found[:_MOST_KEYS]:
        if not any(
            _count(table, [at]) == _count(table, [o]) == _count(table, [at, o]) for o in kept
        ):
            kept.append(at)
    return sorted(kept)


def _is_code(table: Columns, at: int) -> bool:
    """A column like "user_id" numbers the voters, and "Judge 1" holds scores."""
    words = headers.tokens(table.header(at))
    is_named = len(words) == 1 or (
        words[-1] in ("id", "no", "number", "idx", "index") and len(words) < 4
    )
    return is_named and signs.is_whole(table.values([at]))


def crossed_columns(table: Columns) -> tuple[int, int] | None:
    """Two columns most of whose combinations occur, and occur about equally often."""
    rows = min(table.rows, FIRST_ROWS)
    for pair in combinations(grouping_columns(table), 2):
        both, sizes = _count(table, pair), [_count(table, [at]) for at in pair]
        times = np.bincount(table.grid.keep_rows(slice(FIRST_ROWS)).groups(pair))
        is_even = both == rows or (times == np.median(times)).mean() >= 0.9
        if both >= max(0.6 * sizes[0] * sizes[1], max(sizes) + 1) and is_even:
            return pair
    return None


def ranks_restart(table: Columns, voters: Sequence[int], rank: int) -> bool:
    """Whether the ranks count from 1 within each of these groups."""
    grid = table.grid.keep_rows(slice(5000))
    groups, ranks = grid.groups(voters), table.values_in(grid, [rank])[:, 0]
    parts = [ranks[(groups == group) & (ranks > 0)] for group in np.unique(groups)[:100]]
    fits = [
        part.min() == 1 and 1.5 * len(set(part)) >= len(part) > 1 for part in parts if len(part)
    ]
    return bool(fits) and np.mean(fits) >= 0.9


def long_choices(table: Columns) -> Iterator[Choice]:
    keys = grouping_columns(table)
    for voter, item in product(keys, keys):
        is_plausible = not table.mentions(item, headers.LIKELY_VOTER | headers.RUN)
        if voter != item and is_plausible and not table.mentions(voter, headers.LIKELY_ITEM):
            yield {"voter_column": table.flag(voter), "item_column": table.flag(item)}
