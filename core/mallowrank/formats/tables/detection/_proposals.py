"""For a table that no rule explains: the kinds of reading that its structure supports."""

from collections.abc import Iterator

import numpy as np

from mallowrank.formats._asking import QUESTIONS, Choice, Unclear
from mallowrank.formats.tables.detection import _keys as keys
from mallowrank.formats.tables.detection import _number_patterns as patterns
from mallowrank.formats.tables.detection._columns import Columns
from mallowrank.formats.tables.detection._name_cells import PADDING, names_only, repeating, sharing
from mallowrank.formats.tables.detection._sides import find_sides, sides_of_several_columns
from mallowrank.formats.tables.detection._winners import result_choices


def unexplained(table: Columns, seen: str) -> Unclear:
    if table.options.layout:
        return Unclear(seen, [], QUESTIONS)
    found = [*shared_names(table, 3)] or [*matches(table)] or [*shared_names(table)]
    found = found or [*_crossed(table)] or [*_grids(table)]
    return Unclear(seen, found, QUESTIONS)


def matches(table: Columns) -> Iterator[Choice]:
    """Two columns draw on the same names."""
    if joined := sides_of_several_columns(table):
        yield {"layout": "pairs", "item_column": table.flag(*joined)}
    elif table.grid.width <= 200 and (sides := find_sides(table, is_asked=False)):
        yield from (choices := list(result_choices(table, sides)))
        counts = [at for at in table.of_kind("number") if at > max(sides)]
        weight = {"weight_column": table.flag(*counts)} if len(counts) == 1 else {}
        for winner, loser in () if choices else (sides, sides[::-1]):
            yield {"winner_column": table.flag(winner), "loser_column": table.flag(loser), **weight}


def shared_names(table: Columns, least: int = 2) -> Iterator[Choice]:
    """Several columns draw on the same names, and each row or each column has a name only once."""
    cells = names_only(table, table.grid.cells[:2000, table.of_kind("text")[:100]], PADDING)
    if (cells := cells[:, sharing(cells)]).shape[1] >= least:
        yield from [{"layout": "orders"}] * (not repeating(cells))
        yield from [{"layout": "lists"}] * (not repeating(cells.T))


def _crossed(table: Columns) -> Iterator[Choice]:
    """Two keys cross."""
    found = keys.keys(table)
    if keys.crossed_keys(table, found + keys.numbered_keys(table, found)):
        yield {"layout": "long"}


def _grids(table: Columns) -> Iterator[Choice]:
    """The numbers are rankings, or share one scale, or stand beside a name for each row."""
    numeric = [at for at in table.of_kind("number", "ordinal") if not table.numbers_rows(at)]
    values = table.values(numeric)
    has_names = table.names_each_row(table.of_kind("text"))
    if len(numeric) < 2:
        return
    if max(patterns.rank_share(values + up, "skipping") for up in (0, 1)) > 0.9:
        yield {"layout": "ranks"}
        yield from [{"layout": "orders"}] * table.is_bare(numeric)
    elif table.rows > 2 and patterns.rank_share(values.T, "competition", "averaged") == 1:
        yield {"layout": "leaderboard", "better": table.options.better or "lower"}
    elif len(numeric) in (2, 3) and table.grid.header is None and _is_edge_list(table, numeric):
        yield {"layout": "pairs"}
    else:
        ways = [table.options.better] if table.options.better else ["higher", "lower"]
        if values.shape == (len(numeric),) * 2 and not np.nan_to_num(values.diagonal()).any():
            yield {"layout": "matrix"}
        yield from [{"layout": "ranks"}] * patterns.look_like_ranks(values)
        if patterns.share_a_scale(values) and (has_names or len(numeric) > 3):
            yield from ({"layout": "scores", "better": way} for way in ways)
        if has_names and not table.names_voters:
            yield from ({"layout": "leaderboard", "better": way} for way in ways)


def _is_edge_list(table: Columns, numeric: list[int]) -> bool:
    ends = table.grid.cells[:2000, numeric[:2]]
    return table.is_whole(*numeric[:2]) and np.isin(ends[:, 0], ends[:, 1]).mean() > 0.5
