"""What any grid of numbers must pass, whether its items are the rows or the columns."""

import re
from collections.abc import Sequence

import numpy as np

from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._numbers import numbers
from mallowrank.formats.tables._ranks import are_strict_ranks
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection._doubts import unexplained
from mallowrank.formats.tables.detection.evidence._labels import Labels
from mallowrank.formats.tables.detection.evidence._name_cells import may_be_ballots
from mallowrank.formats.tables.detection.evidence._summaries import is_summary
from mallowrank.formats.telling._asking import Unclear
from mallowrank.formats.telling._reading_log import ReadingLog

# Such as 77.0/78.5 or 9.1 pts, but not a size such as 1.5B.
_DECORATED = re.compile(
    r"[-+~<>≈]?\d+(?:[.,]\d+)? ?/ ?[\d.,-]+|[-+~<>≈]?\d+[.,]\d+ ?[^\d.,BMKbmk ]\D{0,8}"
)
_ROWS_SEEN = 200
_MOST_ROWS_FOR_EACH_WORD = 4  # More make the column a category, such as a version.


def refuse_no_grid(table: Table, labels: Labels) -> None:
    is_settled = table.options.layout or are_strict_ranks(table.values(labels.numbers))
    if not is_settled and may_be_ballots(table):
        raise unexplained(table, "several columns hold the same names, but no header tells why")
    if all(table.kind(at) == "blank" for at in labels.numbers):
        refuse_spoiled_column(table, labels.columns, labels.numbers)
        raise unexplained(table, "no column holds ranks or scores, and no header tells what it is")


def refuse_spoiled_column(table: Table, labels: Sequence[int], columns: Sequence[int]) -> None:
    """Refuse a column of text that looks like the numbers beside it, and so is hardly a label."""
    decorated = []
    for at in labels:
        is_known = table.mentions(at, headers.UNRELATED | headers.SIZE)
        if at not in table.open or is_known or table.kind(at) != "text":
            continue
        words = table.words(at)
        if 2 * sum(bool(_DECORATED.fullmatch(word)) for word in words) <= len(words):
            _refuse_mistyped_numbers(table, at, columns)
        elif at != table.free[0] and _MOST_ROWS_FOR_EACH_WORD * table.distinct(at) > len(words):
            decorated.append(at)
    if decorated:
        kept = [at for at in sorted([*columns, *decorated]) if not is_summary(table.header(at))]
        raise Unclear(
            f"the cells under {table.shown(decorated)}, such as {table.words(decorated[0])[0]!r}, "
            "hold more than a number. In a chosen column, the first of two numbers counts",
            [{"columns": table.flags(kept)}, {"ignore_columns": table.flags(decorated)}],
        )


def _refuse_mistyped_numbers(table: Table, at: int, columns: Sequence[int]) -> None:
    """Refuse a column of mostly text among the numbers, if it shares some of their values."""
    if not columns or at < columns[0]:
        return
    cells = table.grid.cells[:_ROWS_SEEN]
    shared = cells[np.isin(cells[:, at], cells[:, columns]) & (cells[:, at] > 0), at]
    if any(table.grid.words[code][0].isdigit() for code in shared):
        # This fails at the first cell that is no number, and names it.
        numbers(table.grid, [at], ReadingLog(table.options), table.options.blanks)
