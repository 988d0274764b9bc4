"""Rows and columns that only sum up the others."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from mallowrank.base._types import Floats
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._conditions import Condition
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection._finding import NOTHING, Finding, warning
from mallowrank.formats.tables.detection.evidence._derived import (
    derived_columns,
    last_sums_up,
)
from mallowrank.formats.telling._reading_log import listing

_STRONG = headers.SUMMARY | {"wins", "losses", "ties", "rank", "ranks", "ranking", "std", "geomean"}
_WEAK = headers.names(
    "score scores result win rate all of over across task tasks dataset datasets benchmarks "
    "macro micro weighted arithmetic geometric harmonic global grand final best no number "
    "dev votes"
)
_MEANS = headers.names("mean average avg median overall geomean")
_ONLY_ROWS = ("best", "pvalue")
_METRIC = re.compile(r"(?i)\b(acc|accuracy|error|f1|auc)\b")
_SPREAD_ENDS = {(word,) for word in headers.SPREAD - {"se", "var"}}
_OF_A_SPREAD = headers.SPREAD | headers.names("dev err error of")
_LAST_ROWS = 200


def is_summary(name: str) -> bool:
    """Whether a name is that of a summary, as "Avg. rank" is and "Average precision" is not."""
    words = {word for word in headers.tokens(name) if not word.isdigit()}
    if headers.key(name) in headers.SUMMARY | {"wtl", "wld", "wdl"}:
        return True
    if not words & _STRONG or not words <= _STRONG | _WEAK:
        return False
    is_numbered_rank = headers.position(name) is not None or name.rstrip()[-1:].isdigit()
    return not is_numbered_rank


def is_spread(table: Table, at: int) -> bool:
    """Whether a column is a spread, such as "A_std". Alone, "SD" may be a party or a state."""
    header = table.header(at)
    words = headers.tokens(header)
    if len(words) == 1:
        return words[0] in ("std", "stdev", "stddev", "stderr")
    if words[:1] == ("std",) and (measured := set(words) - _OF_A_SPREAD):
        # A name may start so too, as std::map does. A spread has the column that it belongs to.
        others = (table.tokens(other) - _MEANS for other in range(table.source.width))
        return measured in others
    return header == "±" or "std" in words or words[-1:] in _SPREAD_ENDS


def sums_up(name: str, own: Floats, others: Floats) -> bool:
    """Whether values bear out a name like "Total". `others` has a row for each of `own`.

    A player may be called Best, and a brand Total. Nobody is called "Avg. rank".
    """
    known = ~np.isnan(own) & ~np.isnan(others).all(axis=1)
    if len(headers.tokens(name)) > 1 or not known.any():
        return True
    own = own[known]
    lows = np.fmin.reduce(others[known], 1)
    highs = np.fmax.reduce(others[known], 1)
    if headers.key(name) == "best":
        return bool(((own == highs) | (own == lows)).all())
    within = (lows <= own) & (own <= highs)
    if 2 * within.sum() <= len(own):
        return True
    if headers.key(name) in ("total", "totals", "sum"):
        return bool((own >= highs).all())
    return bool(within.all()) and headers.key(name) in _MEANS


def summary_rows(
    table: Table, labels: Sequence[int], columns: Sequence[int] = (), anywhere: bool = False
) -> Finding:
    """Leave out rows such as "Total", which would count as one more voter or item.

    They usually come last. `columns` hold the numbers that must bear out such a name.
    """
    grid = table.grid
    named = _rows_named_as_summaries(table, labels, anywhere)
    names = {row: grid.words[grid.cells[row, at]] for row, at in named.items()}
    if named and columns:
        values = table.values(columns, grid)
        others = np.delete(values, list(named), axis=0).T
        rows = [row for row, name in names.items() if sums_up(name, values[row], others)]
    else:
        rows = [row for row, name in names.items() if headers.key(name) != "best"]
    found = list(dict.fromkeys((named[row], names[row]) for row in sorted(rows)))
    if not found:
        return NOTHING
    conditions = tuple(f"{table.flag(at)}!={name}" for at, name in found)
    shown = listing([name for _, name in found])
    note = f"the rows {shown} are left out" if len(rows) > 1 else f"the row {shown} is left out"
    return Finding({"where": conditions}, (note,))


def _rows_named_as_summaries(table: Table, labels: Sequence[int], anywhere: bool) -> dict[int, int]:
    """By row, the column with that name."""

    words = table.grid.words
    labels = [at for at in labels if at < table.source.width]
    last_rows = table.grid.cells[-_LAST_ROWS:, labels].tolist()
    found: dict[int, int] = {}
    for row, codes in zip(reversed(range(table.rows)), reversed(last_rows), strict=False):
        naming = [at for at, code in zip(labels, codes, strict=True) if _names_summary(words[code])]
        if naming and len(found) + 1 < table.rows:
            found[row] = naming[0]
        elif not anywhere:
            break
    return found


@lru_cache(2**12)
def _names_summary(row_name: str) -> bool:
    if row_name.isdigit():
        return False
    return is_summary(_METRIC.sub("", row_name)) or headers.key(row_name) in _ONLY_ROWS


def derived_rows(table: Table, columns: Sequence[int]) -> Finding:
    """Last rows that are the mean or the sum of those above them, under whatever name."""
    if table.sample is not table.grid or table.rows < 3:
        return NOTHING
    values = table.values(columns).T
    if not last_sums_up(values):
        return NOTHING
    row = f"{table.grid.locate(-1)}, the mean or sum of the other rows,"
    for at in range(table.source.width):
        cells = table.grid.cells[:, at]
        condition = Condition(at, "!=", table.grid.words[cells[-1]])
        if np.isin(cells, condition.codes(table.grid)).sum() == 1:
            flags = {"where": (f"{table.flag(at)}!={condition.value}",)}
            return Finding(flags, (f"{row} is left out",)) + derived_rows(
                table.under(flags), columns
            )
    return warning(f"{row} counts as one of them, since no cell sets it apart: remove it")


def without_derived(
    table: Table, columns: list[int], judges_in_columns: bool
) -> tuple[list[int], Finding]:
    found = [columns[at] for at in derived_columns(table.values(columns), judges_in_columns)]
    if not found:
        return columns, NOTHING
    note = f"the mean, sum or rank of other columns: {table.shown(found)}"
    return [at for at in columns if at not in found], Finding(notes=(note,))
