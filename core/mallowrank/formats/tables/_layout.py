"""Telling a table's layout from its header and cells."""

from collections.abc import Callable

from mallowrank._errors import InputError
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.formats._account import Reading
from mallowrank.formats.tables import _roles as roles
from mallowrank.formats.tables._frame import frame
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._numbers import column_kind
from mallowrank.formats.tables._orders import (
    ballot_columns,
    position_columns,
    read_ballot_column,
    read_orders,
)
from mallowrank.formats.tables._records import (
    matrix_labels,
    read_long,
    read_matrix,
    read_pairs,
)
from mallowrank.formats.tables._wide import read_wide

_READERS: dict[str, Callable[[Grid, Reading], Rankings | Pairwise]] = {
    "orders": read_orders,
    "long": read_long,
    "pairs": read_pairs,
    "matrix": read_matrix,
    "text": read_ballot_column,
}


def read_table(grid: Grid, reading: Reading) -> Rankings | Pairwise:
    grid = frame(grid, reading)
    if reading.layout in ("ranks", "scores") and _is_long(grid):
        reading.better = reading.better or ("lower" if reading.layout == "ranks" else "higher")
        reading.layout = "long"
    if reading.layout == "text" and not ballot_columns(grid):
        raise InputError("no column holds ballots such as 'A > B > C'")
    reading.layout = reading.layout or _tell(grid)
    if grid.header is None:
        reading.notes.append("no header")
    return _READERS.get(reading.layout or "", read_wide)(grid, reading)


def _is_long(grid: Grid) -> bool:
    voters, items, values = (
        roles.find(grid, role) for role in (roles.VOTER, roles.ITEM, roles.VALUE)
    )
    if voters and items and values:
        return True
    # One unknown header is enough to tell, if the rows repeat the items.
    repeats = grid.width == 3 and all(
        len(grid.used(grid.cells[:, at])) < len(grid.cells) for at in (0, 1)
    )
    return (
        repeats
        and values == [2]
        and bool(voters or items)
        and column_kind(grid, (items or [1 - voters[0] % 2])[0]) == "text"
    )


def _tell(grid: Grid) -> str | None:
    """The layout, or None for a grid of numbers, which `read_wide` looks into."""
    if roles.find(grid, roles.WINNER) and roles.find(grid, roles.LOSER):
        return "pairs"
    if _is_long(grid):
        return "long"
    if matrix_labels(grid) is not None:
        return "matrix"
    kinds = [column_kind(grid, at) for at in range(grid.width)]
    if places := position_columns(grid):
        numeric = all(kinds[at] != "text" for at in places)
        if numeric and any(grid.title(at).casefold().startswith(("rank", "#")) for at in places):
            raise InputError(
                f"{grid.title(next(iter(places)))!r} may hold an item's rank, or the item at that "
                "rank: give --layout ranks or --layout orders"
            )
        if len(places) > 1 or not set(kinds[1:]) & {"number", "ordinal"}:
            return "orders"
    if "ordinal" not in kinds and ballot_columns(grid):
        return "text"
    if grid.header is None and set(kinds[1:]) <= {"text", "blank"} and "text" in kinds:
        if len(grid.cells) == 1:
            raise InputError(
                f"{grid.locate(0)}: the only row may be a header whose rows are cut off; "
                "if it is a ballot, give --layout orders"
            )
        return "orders"
    if kinds[1:] == ["text", "number"] and len(grid.used(grid.cells[:, 1])) < len(grid.cells):
        raise InputError(
            "the columns may be voter, item and value, or winner, loser and count: give "
            "--layout long with --better, or --layout pairs"
        )
    return None
