"""Printing a result's table, or its top."""

import sys
from argparse import Namespace
from collections.abc import Mapping, Sequence
from typing import Any

from mallowrank.display._terminal import print_table, say

_MOST_ROWS_ON_A_TERMINAL = 60
_ROWS_WHEN_CUT = 40


def print_rows(
    arguments: Namespace, columns: Mapping[str, Sequence[Any]], text: Sequence[str] = ("item",)
) -> None:
    """Print a table, or its top and a line on how to get the rest.

    `--top` keeps the first positions of each group. Without it, only a terminal gets fewer rows.
    """
    count = len(columns["item"])
    top = getattr(arguments, "top", None)
    rows: Sequence[int] = range(count)
    if top:
        rows = [row for row, position in enumerate(columns["position"]) if position <= top]
    elif count > _MOST_ROWS_ON_A_TERMINAL and sys.stdout.isatty():
        rows = range(_ROWS_WHEN_CUT)
    if len(rows) == count:
        print_table(columns, text)
        return
    print_table({title: [cells[row] for row in rows] for title, cells in columns.items()}, text)
    if top:
        ways = "-o FILE"
    elif "top" in arguments:
        ways = "--top K, a pipe or -o FILE"
    else:
        ways = "A pipe or -o FILE"
    say(f"{count - len(rows):,} more rows are not shown. {ways} gives them.")
