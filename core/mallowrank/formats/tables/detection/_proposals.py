"""For a table that no rule explains: the kinds of reading that its structure supports."""

from collections.abc import Iterator

import numpy as np

from mallowrank.base._types import Floats
from mallowrank.formats._asking import QUESTIONS, Choice, Unclear
from mallowrank.formats._reading_log import listing
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._ranks import (
    NEARLY_ALL,
    PROPER,
    look_like_ranks,
    rank_share,
)
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection.evidence import _keys as keys
from mallowrank.formats.tables.detection.evidence._labels import labels_of
from mallowrank.formats.tables.detection.evidence._name_cells import (
    PADDING,
    names_only,
    repeating,
    sharing,
)
from mallowrank.formats.tables.detection.evidence._results import result_choices
from mallowrank.formats.tables.detection.evidence._scales import share_a_scale
from mallowrank.formats.tables.detection.evidence._sides import (
    MOST_COLUMNS,
    find_sides,
    sides_of_several_columns,
)
from mallowrank.formats.tables.detection.evidence._weights import COUNT_WORDS

_ROWS_SEEN = 2000
_MOST_NAME_COLUMNS = 100
_NO_COUNT = headers.LIKELY_UNRELATED | headers.LOW_SCORE | headers.ROW_LABEL


def unexplained(table: Table, seen: str) -> Unclear:
    """With the choices of the likeliest kind that has any."""
    if table.options.layout:
        return Unclear(seen, [], QUESTIONS)
    if choices := list(shared_names(table, fewest=3)):
        return Unclear(seen, choices, QUESTIONS)
    if choices := list(matches(table)):
        return Unclear(seen, choices, QUESTIONS, is_about_matches=True)
    choices = list(shared_names(table)) or list(_long_rows(table)) or list(_grids(table))
    return Unclear(seen, choices, QUESTIONS)


def matches(table: Table) -> Iterator[Choice]:
    """Two columns draw on the same names."""
    if joined := sides_of_several_columns(table):
        yield {"layout": "pairs", "item_column": table.flag(*joined)}
        return
    sides = find_sides(table, is_asked=False) if table.grid.width <= MOST_COLUMNS else None
    if not sides:
        return
    if choices := list(result_choices(table, sides)):
        yield from choices
        return
    counts = [at for at in table.of_kind("number") if at > max(sides)]
    weight = {}
    if len(counts) == 1 and _may_count_matches(table, counts[0]):
        weight = {"weight_column": table.flag(*counts)}
    for winner, loser in (sides, sides[::-1]):
        yield {"winner_column": table.flag(winner), "loser_column": table.flag(loser), **weight}


def _may_count_matches(table: Table, at: int) -> bool:
    """By its header, or as the third column of a plain list of edges."""
    if table.mentions(at, COUNT_WORDS):
        return True
    return len(table.free) == 3 and not table.mentions(at, _NO_COUNT)


def shared_names(table: Table, fewest: int = 2) -> Iterator[Choice]:
    """Several columns draw on the same names, and each row or each column has a name only once."""
    texts = table.of_kind("text")[:_MOST_NAME_COLUMNS]
    cells = names_only(table, table.grid.cells[:_ROWS_SEEN, texts], PADDING)
    cells = cells[:, sharing(cells)]
    if cells.shape[1] < fewest:
        return
    if not repeating(cells):
        yield {"layout": "orders"}
    if not repeating(cells.T):
        yield {"layout": "lists"}


def _long_rows(table: Table) -> Iterator[Choice]:
    """Two keys cross."""
    found = keys.keys(table)
    if keys.crossed_keys(table, found + keys.numbered_keys(table, found)):
        yield {"layout": "long"}


def _grids(table: Table) -> Iterator[Choice]:
    """The numbers are rankings by row or by column, or the ends of edges, or else scores."""
    numeric = [at for at in table.of_kind("number", "ordinal") if not table.numbers_rows(at)]
    if len(numeric) < 2:
        return
    values = table.values(numeric)
    if _are_surely_ranks(values):
        yield {"layout": "ranks"}
        if table.is_bare(numeric):
            yield {"layout": "orders"}
    elif table.rows > 2 and rank_share(values.T, *PROPER) == 1:
        yield {"layout": "leaderboard", "better": table.options.better or "lower"}
    elif _is_edge_list(table, numeric):
        yield {"layout": "pairs"}
    else:
        yield from _other_grids(table, values)


def _are_surely_ranks(values: Floats) -> bool:
    """From 1 or from 0. Two numbers in a row, such as 3 and 2, may as well be a match's score."""
    is_two_a_row = (~np.isnan(values)).sum(axis=1).max() <= 2
    style = "strict" if is_two_a_row else "skipping"
    return max(rank_share(values, style), rank_share(values + 1, style)) > NEARLY_ALL


def _is_edge_list(table: Table, numeric: list[int]) -> bool:
    if table.has_header or len(numeric) > 3 or not table.is_whole(*numeric[:2]):
        return False
    ends = table.grid.cells[:_ROWS_SEEN, numeric[:2]]
    return bool(np.isin(ends[:, 0], ends[:, 1]).mean() > 0.5)


def _other_grids(table: Table, values: Floats) -> Iterator[Choice]:
    rows, width = values.shape
    has_names = table.names_each_row(table.of_kind("text"))
    ways = [table.options.better] if table.options.better else ["higher", "lower"]
    if rows == width and not np.nan_to_num(values.diagonal()).any():
        yield {"layout": "matrix"}
    if look_like_ranks(values):
        yield {"layout": "ranks"}
    if share_a_scale(values) and (has_names or width > 3):
        yield from ({"layout": "scores", "better": way} for way in ways)
    if has_names and not labels_of(table).voters:
        yield from ({"layout": "leaderboard", "better": way} for way in ways)


def which_question(table: Table, questions: list[tuple[str, list[int]]]) -> Unclear:
    """Each is its text and its columns."""
    return Unclear(
        f"the questions {listing([stem for stem, _ in questions])} could each be the ranking: "
        "choose one with --column, or leave the others out with --ignore-column",
        ({"columns": table.pattern(columns, stem)} for stem, columns in questions),
    )
