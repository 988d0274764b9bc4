"""Layouts whose cells are names: a column for each position, or one column of whole ballots."""

import re

import numpy as np

from mallowrank._errors import InputError
from mallowrank._types import Floats, Ints
from mallowrank.data._ballots import ballots_from_entries
from mallowrank.data._limits import check_item_count
from mallowrank.data._rankings import Rankings
from mallowrank.formats._account import Reading
from mallowrank.formats._ballot_lines import plain_rankings, split_ballots
from mallowrank.formats.tables import _roles as roles
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._numbers import column_kind, weights

_BALLOT = re.compile(r"[^<>]+(>[^<>]+)+|[^;]+(;[^;]+){2,};?|[^;]+;[^;]+;")


def item_indices(grid: Grid, cells: Ints) -> tuple[list[str], Ints]:
    """The names in these cells, and each cell's index among them; −1 for a blank."""
    used = grid.used(cells)
    check_item_count(len(used))
    index = np.full(len(grid.words), -1, dtype=np.int32)
    index[used] = np.arange(len(used))
    return [grid.words[code] for code in used], index[cells]


def row_weights(grid: Grid, column: int | None, reading: Reading) -> Floats | None:
    if column is None:
        return None
    reading.notes.append(f"weights from {grid.title(column)!r}")
    return weights(grid, column, reading)


def position_columns(grid: Grid) -> dict[int, int]:
    """For each column headed by a place, that place. Bare numbers count only above names."""
    places = {}
    for at, header in enumerate(grid.header or ()):
        place = roles.position(header)
        if place is None and header.isdecimal() and column_kind(grid, at) != "number":
            place = int(header)
        if place is not None:
            places[at] = place
    return places


def read_orders(grid: Grid, reading: Reading) -> Rankings:
    weight = roles.weight_column(grid, reading)
    places = position_columns(grid)
    if len(set(places.values())) < len(places):
        raise InputError(
            "two columns stand for the same place; leave other questions out with --ignore-column"
        )
    if not places:
        skipped = {weight, *roles.find(grid, roles.VOTER | roles.ROW_LABEL | roles.UNRELATED)}
        if _first_column_labels_rows(grid):
            skipped.add(0)
        places = {at: at for at in range(grid.width) if at not in skipped}
    columns = sorted(places, key=places.__getitem__)
    roles.leave_out(grid, [*columns, weight], reading)
    names, entries = item_indices(grid, grid.cells[:, columns])
    listed = entries >= 0
    keys = np.broadcast_to(np.arange(len(columns), dtype=np.int32), listed.shape)[listed]
    ballots = ballots_from_entries(listed.sum(axis=1), entries[listed], keys)
    return reading.rankings(ballots, names, row_weights(grid, weight, reading), grid.locate)


def _first_column_labels_rows(grid: Grid) -> bool:
    if grid.header is not None and not grid.header[0]:
        return True
    first = grid.cells[:, 0]
    distinct = grid.width > 2 and len(grid.used(first)) == len(first) > 2
    return distinct and not np.isin(first, grid.cells[:, 1:]).any()


def ballot_columns(grid: Grid) -> list[int]:
    """Columns whose cells are like "A > B > C", or "A;B;C;" as some forms export them."""
    found = []
    for at in range(grid.width):
        words = [grid.words[code] for code in grid.cells[:200, at]]
        if 2 * sum(bool(_BALLOT.fullmatch(word)) for word in words) > len(words):
            found.append(at)
    return found


def read_ballot_column(grid: Grid, reading: Reading) -> Rankings:
    column, *others = ballot_columns(grid)
    if others:
        raise InputError(
            f"both {grid.title(column)!r} and {grid.title(others[0])!r} hold ballots: "
            "leave one out with --ignore-column"
        )
    weight = roles.weight_column(grid, reading)
    roles.leave_out(grid, [column, weight], reading)
    grid = grid.keep_rows(grid.cells[:, column] > 0)
    cells = (grid.words[code].replace("\n", " ") for code in grid.cells[:, column])
    lines = split_ballots(
        "\n".join(cell if ">" in cell else cell.rstrip(";").replace(";", ">") for cell in cells)
    )
    lines = lines._replace(numbers=grid.records + 1)
    return plain_rankings(lines, row_weights(grid, weight, reading), grid.locate, reading)
