"""How columns relate to each other, whatever their headers say and in whatever language.

A *key* sorts the rows into groups, as a judge's or an item's name does. One column *follows* from
another if it never varies within that one's groups, as a club follows from its player. Two keys
*cross* if neither follows from the other.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from mallowrank.base._types import Floats
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._ranks import NEARLY_ALL
from mallowrank.formats.tables._table import MOST_SAMPLE_ROWS, Table

KNOWN = headers.LIKELY_VOTER | headers.LIKELY_ITEM
_MOST_KEYS = 12
_MOST_CODE_WORDS = 3
_SHARED_NAMES = 0.3  # The share of a column's cells that must occur in the other.
_WELL_FILLED = 0.6  # The share of two keys' possible combinations.
_FEWEST_NUMBERED_ROWS = 6
_GROUPS_SEEN = 100
_ROWS_FOR_EACH_RANK = 1.5  # More rows than this for each distinct number are ratings.


def tell_rows_apart(table: Table, columns: Sequence[int]) -> bool:
    return table.combinations(*columns) == len(table.first_rows.cells)


def follows(table: Table, column: int, sources: Sequence[int]) -> bool:
    return table.combinations(*sources, column) == table.combinations(*sources)


def are_twins(table: Table, first: int, second: int) -> bool:
    """Whether each of two columns follows from the other, as a player's number and name do."""
    return follows(table, first, [second]) and follows(table, second, [first])


def cross(table: Table, first: int, second: int) -> bool:
    return not follows(table, first, [second]) and not follows(table, second, [first])


def share_names(table: Table, first: int, second: int) -> bool:
    """Whether two columns draw on the same names, as an order's places or a match's sides do."""
    if first == second or table.kind(first) != "text":
        return False
    cells = table.first_rows.cells
    return bool(np.isin(cells[:, first], cells[:, second]).mean() > _SHARED_NAMES)


def fill(table: Table, first: int, second: int) -> float:
    """The share of their possible combinations that occur."""
    possible = table.combinations(first) * table.combinations(second)
    return table.combinations(first, second) / possible


def keys(table: Table) -> list[int]:
    """The columns of recurring names, or of numbers headed as codes. Of twins, one is kept."""
    found = [at for at in table.free if _is_key(table, at)]
    found.sort(key=lambda at: (not table.mentions(at, KNOWN), table.kind(at) != "text"))
    kept: list[int] = []
    for at in found[:_MOST_KEYS]:
        if not any(are_twins(table, at, other) for other in kept):
            kept.append(at)
    return sorted(kept)


def _is_key(table: Table, at: int) -> bool:
    if table.key(at) in headers.VALUE or _is_numbered_choice(table, at):
        return False
    return (table.kind(at) == "text" or _is_code(table, at)) and table.repeats(at)


def _is_numbered_choice(table: Table, at: int) -> bool:
    """Whether a header is like "Choice 1". In a few ballots, such columns may cross by chance."""
    is_numbered = headers.question_and_place(table.header(at)) is not None
    return is_numbered and table.mentions(at, frozenset({"choice"}))


def _is_code(table: Table, at: int) -> bool:
    """Whether a column's numbers are codes, as under "user_id" but not under "Judge 1"."""
    words = headers.tokens(table.header(at))
    if not 1 <= len(words) <= _MOST_CODE_WORDS:
        return False
    is_named = len(words) == 1 or words[-1] in headers.ROW_LABEL | {"idx"}
    return is_named and table.mentions(at, KNOWN | {"id"}) and table.is_whole(at)


def numbered_keys(table: Table, named: Sequence[int]) -> list[int]:
    """Other whole numbers that meet each value of a named key just once, as judges' numbers do."""

    def meets(at: int, key: int) -> bool:
        return tell_rows_apart(table, [at, key]) and fill(table, at, key) >= NEARLY_ALL

    def is_key(at: int) -> bool:
        if at in named or table.key(at) in headers.VALUE:
            return False
        return table.repeats(at) and table.is_whole(at) and any(meets(at, key) for key in named)

    if table.rows < _FEWEST_NUMBERED_ROWS:
        return []
    return list(filter(is_key, table.of_kind("number")[:_MOST_KEYS]))


def crossed_keys(table: Table, among: Sequence[int]) -> list[tuple[int, int]]:
    """Pairs that cross as a long table's do: each combination occurs once, or equally often."""

    def is_regular(pair: tuple[int, int]) -> bool:
        if share_names(table, *pair) or not cross(table, *pair):
            return False
        times = np.bincount(table.first_rows.groups(pair))
        recur = 2 * max(map(table.combinations, pair)) <= len(table.first_rows.cells)
        if recur and times.max() == 1:
            return True
        is_even = (times == np.median(times)).mean() >= NEARLY_ALL
        return bool(is_even) and fill(table, *pair) >= _WELL_FILLED

    return list(filter(is_regular, combinations(among, 2)))


def counts_within(table: Table, voters: Sequence[int], column: int) -> bool:
    """Whether the column counts from 1 within each of these groups, as ranks do."""
    grid = table.grid.keep_rows(slice(MOST_SAMPLE_ROWS))
    groups = grid.groups(voters)
    ranks = table.values([column], grid)[:, 0]
    parts = [ranks[(groups == group) & (ranks > 0)] for group in np.unique(groups)[:_GROUPS_SEEN]]
    fits = [_counts_from_one(part) for part in parts if len(part)]
    return bool(fits) and bool(np.mean(fits) >= NEARLY_ALL)


def _counts_from_one(ranks: Floats) -> bool:
    return ranks.min() == 1 and 1 < len(ranks) <= _ROWS_FOR_EACH_RANK * len(set(ranks))
