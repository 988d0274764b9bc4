"""Readings of rows that compare two items, and of a matrix of wins."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._reading import Reading, Result
from mallowrank.formats.tables._results import UNREADABLE, results
from mallowrank.formats.tables._table import MOST_SAMPLE_ROWS, Table
from mallowrank.formats.tables.interpreting._weights import stated_weight

MOST_UNREADABLE = 0.1  # The share of a column's results that may be misspelt.
IN_WORDS = (Result.NAME, Result.SIDE)
_OUTCOME = frozenset({"result", "outcome"})


def pairs(table: Table) -> Reading:
    reading = _sides_and_result(table)
    stated = table.stated
    has_first_side = table.options.first_side or bool(stated["neutral"])
    if has_first_side and reading.result is Result.FIRST:
        raise InputError(
            "the winner stands first in every row, so there is no first side to have an advantage: "
            "that needs a column for each side, and one for the result"
        )
    for role in ("time", "neutral"):
        if len(stated[role]) > 1:
            raise InputError(f"--{role}-column takes one column")
    if any(len(columns) > 2 for columns in table.covariates):
        raise InputError("--covariate-column takes one column, or one for each side as A+B")
    return replace(
        reading,
        voters=stated["voter"],
        joined=table.joined,
        time=next(iter(stated["time"]), None),
        has_first_side=has_first_side,
        neutral=next(iter(stated["neutral"]), None),
        covariates=table.covariates,
    )


def _sides_and_result(table: Table) -> Reading:
    stated = table.stated
    if not stated["item"]:
        sides = [stated["winner"][0], stated["loser"][0]]
        return Reading("pairs", _draw_marks(table)[:1], sides, weight=stated_weight(table))
    sides = stated["item"]
    if len(stated["weight"]) == 2:
        return Reading("pairs", stated["weight"], sides, result=Result.WINS)
    weight = stated_weight(table)
    columns = stated["winner"] or stated["loser"] or stated["value"]
    if not columns:
        return Reading("pairs", [], sides, weight=weight)
    kind = checked_result_kind(table, sides, columns)
    is_lower = table.options.better == "lower"
    if kind in IN_WORDS:
        is_lower = names_losers(table, columns[0])
    return Reading("pairs", columns, sides, weight=weight, lower=[is_lower], result=kind)


def names_losers(table: Table, at: int) -> bool:
    if table.stated["loser"]:
        return True
    return table.mentions(at, headers.LOSER) and not table.stated["winner"]


def _draw_marks(table: Table) -> list[int]:
    """The columns that mark draws: those headed like "tie", and results that say "draw"."""

    def has_draws(at: int) -> bool:
        return any(word.casefold() in headers.DRAW for word in table.words(at, MOST_SAMPLE_ROWS))

    return table.headed(headers.DRAW) + list(filter(has_draws, table.headed(_OUTCOME)))


def result_kind(
    table: Table, sides: Sequence[int], at: int, most_unreadable: float = MOST_UNREADABLE
) -> Result | None:
    """How one column tells who won, if it does."""
    for kind in (*IN_WORDS, Result.SCORES, Result.NUMBER):
        # A 1 may be the second side by its index, or a point for the first. So it is a number.
        if kind is Result.SIDE and set(table.words(at, MOST_SAMPLE_ROWS)) <= {"0", "1", "0.5"}:
            continue
        found = results(table.sample, sides, at, kind, table.options.blanks)
        found = found[~np.isnan(found)]
        if found[np.isfinite(found)].any() and (found == UNREADABLE).mean() < most_unreadable:
            return kind
    return None


def checked_result_kind(table: Table, sides: Sequence[int], columns: Sequence[int]) -> Result:
    if len(columns) == 2:
        return Result.SCORES
    for most_unreadable in (MOST_UNREADABLE, 0.5):  # Building then names the first odd cell.
        if len(columns) == 1 and (kind := result_kind(table, sides, columns[0], most_unreadable)):
            return kind
    raise InputError(
        f"{table.shown(columns)} holds neither the names nor the sides of {table.shown(sides)}, "
        "nor scores like 4-1"
    )


def matrix(table: Table) -> Reading:
    label = table.stated["item"][:1]
    is_square = table.rows == len(table.open)
    names = [table.grid.words[code] for code in table.grid.cells[:, label].ravel()]
    if label and table.has_header and (not is_square or names_the_columns(table, label[0])):
        return Reading("matrix", _matching_columns(table, names, label[0]), label, names=names)
    if not is_square:
        raise InputError(
            f"{table.grid.locate(-1)}: a matrix must be square, but this has {table.rows} rows "
            f"and {len(table.open)} columns"
        )
    titles = table.grid.titles(table.open) if table.has_header else None
    return Reading("matrix", table.open, label, names=names or titles)


def names_the_columns(table: Table, at: int) -> bool:
    """Whether a column names the rows as the header names the other columns."""
    titles = {table.header(other).casefold() for other in (*table.free, *table.unfilled)}
    rows = {word.casefold() for word in table.all_words(at)}
    if any(map(str.isdecimal, rows)):  # Voters and items may both be numbered by chance.
        used = {table.header(other).casefold() for other in table.free if other != at}
        return used - {table.header(at).casefold()} <= rows <= titles
    # Ballots that are given both as orders and as ranks name the columns too.
    is_place = headers.question_and_place(table.header(at)) is not None
    return 2 * len(rows & titles) > table.rows and not is_place


def _matching_columns(table: Table, row_names: list[str], label: int) -> list[int]:
    exact = {table.title(at): at for at in (*table.open, *table.unfilled)}
    folded = {name.casefold(): at for name, at in exact.items()}
    matched = [exact.get(name, folded.get(name.casefold(), -1)) for name in row_names]
    table.grid.refuse(np.array(matched) < 0, [label], "the row {!r} has no column")
    for at in sorted(set(exact.values()) - {*matched, *table.headed(headers.SUMMARY)}):
        if table.kind(at) == "number":
            raise InputError(
                f"{table.grid.locate(-1)}: the column {table.title(at)!r} has no row. Add the "
                "row, or leave the column out with --ignore-column"
            )
    return matched
