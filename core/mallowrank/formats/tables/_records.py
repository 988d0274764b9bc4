"""Layouts with one fact in each row or cell: long rows, winner and loser pairs, a matrix."""

import numpy as np

from mallowrank._errors import InputError
from mallowrank._types import Floats, Ints
from mallowrank.data._access import pairwise_of
from mallowrank.data._ballots import ballots_from_entries, first_repeat
from mallowrank.data._limits import check_item_count
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.formats._account import Reading
from mallowrank.formats.tables import _roles as roles
from mallowrank.formats.tables._frame import without_summary_rows
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._numbers import column_kind, is_number, numbers, refuse_bad_weights
from mallowrank.formats.tables._orders import item_indices, row_weights


def _fill_by_position(
    grid: Grid, found: list[int | None], taken: int | None, needs: str
) -> list[int]:
    """Columns that no header identifies take the remaining places in order."""
    free = [at for at in range(grid.width) if at not in found and at != taken]
    if None in found and len(free) != found.count(None):
        raise InputError(
            f"this layout needs the columns {needs}, named so or alone and in that order"
        )
    return [free.pop(0) if at is None else at for at in found]


def read_long(grid: Grid, reading: Reading) -> Rankings:
    weight = roles.weight_column(grid, reading)
    value_role = roles.RANK if roles.find(grid, roles.RANK) else roles.VALUE
    found = [
        roles.find_one(grid, roles.VOTER, "voters"),
        roles.find_one(grid, roles.ITEM, "items"),
        roles.find_one(grid, value_role, "ranks or scores"),
    ]
    voter, item, value = _fill_by_position(grid, found, weight, "voter, item, and rank or score")
    roles.leave_out(grid, [voter, item, value, weight], reading)
    grid = without_summary_rows(grid, [0, voter], reading)
    grid.refuse(grid.cells[:, [voter, item]] == 0, [voter, item], "the cell is empty")
    names, entries = item_indices(grid, grid.cells[:, item])
    keys = numbers(grid, [value], reading)[:, 0]
    if _long_direction(grid, value, reading) == "higher":
        keys *= -1
    voters = grid.cells[:, voter]
    rows: Ints | slice = slice(None)  # The rows with a value, grouped by voter.
    if (voters[1:] < voters[:-1]).any() or np.isnan(keys).any():
        rows = np.argsort(voters, kind="stable")
        rows = rows[~np.isnan(keys)[rows]]
    counts = np.bincount(voters[rows], minlength=len(grid.words))
    keys = keys[rows]
    ballots = ballots_from_entries(counts[counts > 0], entries[rows], keys)
    if repeat := first_repeat(ballots, len(names)):
        same = (voters == np.flatnonzero(counts)[repeat[0]]) & (entries == repeat[1])
        same[same.argmax()] = False
        grid.refuse(same, [item], "item {!r} is repeated for one voter")
    weights = row_weights(grid, weight, reading)
    if weights is not None and weight is not None:
        weights = _voter_weights(grid, weights, voters, weight)[counts > 0]
    return reading.rankings(ballots, names, weights, grid.locate)


def _long_direction(grid: Grid, column: int, reading: Reading) -> str:
    title = grid.title(column)
    better = reading.better
    if better is None and roles.key(title) in roles.HIGH_SCORE:
        better = "higher"
    if better is None and roles.key(title) in roles.RANK | roles.LOW_SCORE:
        better = "lower"
    if better is None:
        raise InputError(
            f"{title!r} may hold ranks or scores: give --better lower or --better higher"
        )
    reading.direction = f"{better} {title.casefold()} is better"
    return better


def _voter_weights(grid: Grid, weights: Floats, voters: Ints, column: int) -> Floats:
    by_voter = np.zeros(len(grid.words))
    by_voter[voters[::-1]] = weights[::-1]
    grid.refuse(by_voter[voters] != weights, [column], "{} differs from this voter's first weight")
    return by_voter


def read_pairs(grid: Grid, reading: Reading) -> Pairwise:
    count = roles.weight_column(grid, reading, roles.PAIR_COUNT)
    found = [
        roles.find_one(grid, roles.WINNER, "winners"),
        roles.find_one(grid, roles.LOSER, "losers"),
    ]
    if count is None and found == [None, None] and grid.width == 3:
        count = 2
    sides = _fill_by_position(grid, found, count, "winner, loser, and optionally count")
    roles.leave_out(grid, [*sides, count], reading)
    if not grid.cells[-1, sides].all():
        grid = without_summary_rows(grid, [0, *sides], reading)
    cells = grid.cells[:, sides]
    grid.refuse(cells == 0, sides, "the name is missing")
    grid.refuse(cells[:, 0] == cells[:, 1], sides[1:], "{!r} is compared with itself")
    names, indices = item_indices(grid, cells)
    reading.direction = "winner before loser"
    return pairwise_of(
        indices[:, 0], indices[:, 1], row_weights(grid, count, reading), tuple(names)
    )


def matrix_labels(grid: Grid) -> int | None:
    """The column that names the rows as the header names the columns, if there is one."""
    if grid.header is None or len(grid.cells) > grid.width + 2:
        return None
    columns = {name.casefold() for name in grid.header}
    for at, title in enumerate(grid.header):
        if roles.key(title) in roles.VOTER or (at and is_number(grid.words[grid.cells[0, at]])):
            continue
        rows = {grid.words[code].casefold() for code in grid.cells[:, at]} - {""}
        if any(map(str.isdecimal, rows)):  # Voters and items may both be numbered by chance.
            matches = rows == columns - {title.casefold()}
        else:
            matches = 2 * len(rows & columns) > len(grid.cells)
        if matches:
            return at
    return None


def read_matrix(grid: Grid, reading: Reading) -> Pairwise:
    check_item_count(max(grid.width - 1, 1))
    names, label = grid.header, matrix_labels(grid)
    if names is not None and (label is not None or len(grid.cells) != grid.width):
        label = label or 0
        grid = without_summary_rows(grid, [label], reading)
        names = [grid.words[code] for code in grid.cells[:, label]]
        columns = _matching_columns(grid, names, label)
        roles.leave_out(grid, [label, *columns], reading)
    elif len(grid.cells) == grid.width:
        columns = list(range(grid.width))
    else:
        raise InputError(
            f"{grid.locate(-1)}: a matrix must be square, but this has {len(grid.cells)} rows "
            f"and {grid.width} columns"
        )
    cells = grid.cells.copy()
    cells[np.arange(len(columns)), columns] = 0  # The diagonal may hold anything.
    blanked = Grid(grid.words, cells, grid.records, grid.where, grid.header, grid.delimiter)
    values = numbers(blanked, columns, reading)
    refuse_bad_weights(grid, values, columns)
    reading.direction = "row before column"
    return Pairwise(np.nan_to_num(values), names)


def _matching_columns(grid: Grid, row_names: list[str], label: int) -> list[int]:
    exact = {grid.title(at): at for at in range(grid.width) if at != label}
    folded = {name.casefold(): at for name, at in exact.items()}
    matched = [exact.get(name, folded.get(name.casefold(), -1)) for name in row_names]
    grid.refuse(np.array(matched) < 0, [label], "the row {!r} has no column")
    for at in sorted(set(exact.values()) - {*matched, *roles.find(grid, roles.SUMMARY)}):
        if column_kind(grid, at) == "number":
            raise InputError(
                f"{grid.locate(-1)}: the column {grid.title(at)!r} has no row. Is the file cut off?"
            )
    return matched
