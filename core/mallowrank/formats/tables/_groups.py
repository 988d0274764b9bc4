"""A table in parts, such as one for each year. Each is read as it would be alone.

The largest part comes first, and the others take its flags where they are like it: they fill the
same columns, no further one holds numbers, and their numbers are ranks if its are. That saves time.
A part that fills only some of those columns takes the flags only if it is too small to show its own
layout.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.formats._options import ROLES, Options
from mallowrank.formats.tables._conditions import parsed
from mallowrank.formats.tables._empty_columns import EmptyColumns, filled_columns
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._naming import TURN, flag_for, one_column
from mallowrank.formats.tables._ranks import look_like_ranks
from mallowrank.formats.tables._reader import read_framed
from mallowrank.formats.tables._selection import Selection
from mallowrank.formats.tables._table import Table
from mallowrank.formats.telling._asking import Choice, Unclear
from mallowrank.formats.telling._reading_log import ReadingLog

Group = tuple[Rankings | Pairwise, ReadingLog]
_ROLE_FLAGS = ("layout", "columns", "better", *(f"{role}_column" for role in ROLES))
_GRIDS = ("ranks", "scores", "leaderboard")


class Part(NamedTuple):
    grid: Grid
    options: Options  # The user's, and whatever chooses this part's rows.

    @property
    def filled(self) -> set[str]:
        columns = filled_columns(self.grid, self.options.blanks)
        return {title.casefold() for title in self.grid.titles(columns)}


class _Numbers(NamedTuple):
    """What a part holds under the flags of the largest."""

    are_ranks: bool = False
    left_out: frozenset[str] = frozenset()  # The titles of the columns that would not vote.


def split(grid: Grid, by: str, options: Options) -> Iterator[tuple[str, Part]]:
    """A part for each value of the column `by` that `--where` keeps, in the order of the file."""
    column = one_column(grid, by)
    selection = Selection(
        grid, Options(where=options.where, blank=options.blank, decimal=options.decimal)
    )
    kept = selection.grid
    kept.refuse(kept.cells[:, column] == 0, [column], "the group has no name")
    by_group = np.argsort(kept.cells[:, column], kind="stable")
    cuts = np.flatnonzero(np.diff(kept.cells[by_group, column])) + 1
    others = tuple(text for text in options.where if parsed(grid, text).column != column)
    turned = selection.turned_rows.get(column, ())
    flag = flag_for(grid, column)
    empty_columns = EmptyColumns(grid, options.blanks)
    for rows in sorted(np.split(by_group, cuts), key=lambda rows: rows[0]):
        name = grid.words[kept.cells[rows[0], column]]
        own = f"{flag}={name}{TURN if name in turned else ''}"
        part = empty_columns.marked_in(kept.part(rows))
        yield name, Part(part, replace(options, where=(*others, own)))


def read_parts(parts: dict[str, Part], by: str, log: ReadingLog) -> dict[str, Group]:
    """Read each part, the largest first. Each gets a blank copy of `log` for its remarks."""
    largest = max(parts, key=lambda name: len(parts[name].grid.cells))
    groups = {}
    leader: _Leader | None = None
    for name in dict.fromkeys([largest, *parts]):
        try:
            groups[name] = leader.read(parts[name]) if leader else _read(parts[name], log)
        except InputError as error:
            if isinstance(error, Unclear):
                error.group = name
            if len(parts) > 1:
                error.args = (f"{error} (where {by} is {name!r})",)
            raise
        leader = leader or _Leader(parts[name], groups[name][1], log)
    _warn_of_other_shapes(groups, largest)
    return {name: groups[name] for name in parts}


def _read(part: Part, log: ReadingLog, roles: Choice | None = None) -> Group:
    own = log.blank_copy(part.options)
    return read_framed(part.grid, own, roles), own


class _Leader:
    """The largest part, as it was read."""

    def __init__(self, part: Part, own: ReadingLog, shared: ReadingLog) -> None:
        self._filled = part.filled
        self._own = own
        self._shared = shared
        assert own.flags is not None
        # Each part has the user's share of the other flags already, and finds the rest itself.
        self._roles = {name: getattr(own.flags, name) for name in _ROLE_FLAGS}
        self._numbers = self._numbers_in(part)

    def read(self, part: Part) -> Group:
        filled = part.filled
        if filled == self._filled and self._fits(self._numbers_in(part)):
            return self._read_alike(part)
        try:
            return _read(part, self._shared)
        except InputError as error:
            if filled <= self._filled and not _doubts_direction(error):
                with suppress(InputError):  # The part's own fault is the one to tell.
                    if self._fits(self._numbers_in(part)):
                        return self._read_alike(part)
            raise

    def _read_alike(self, part: Part) -> Group:
        data, own = _read(part, self._shared, self._roles)
        own.warnings[:0] = self._own.assumptions
        return data, own

    def _fits(self, numbers: _Numbers) -> bool:
        loses_no_numbers = numbers.left_out <= self._numbers.left_out
        return loses_no_numbers and numbers.are_ranks == self._numbers.are_ranks

    def _numbers_in(self, part: Part) -> _Numbers:
        if self._own.layout not in _GRIDS:
            return _Numbers()
        table = Table(part.grid, replace(part.options, where=(), **self._roles))
        values = table.values(table.open)
        are_ranks = look_like_ranks(values.T if self._own.layout == "leaderboard" else values)
        left_out = [at for at in table.free if at not in table.open and table.kind(at) == "number"]
        return _Numbers(are_ranks, frozenset(map(table.key, left_out)))


def _doubts_direction(error: InputError) -> bool:
    if not isinstance(error, Unclear) or error.open_roles:
        return False
    return any("better" in choice or TURN in str(choice) for choice in error.choices)


def _warn_of_other_shapes(groups: dict[str, Group], largest: str) -> None:
    usual = groups[largest][1]
    for _, own in groups.values():
        if own.layout != usual.layout:
            own.warnings.append(
                f"this is read in the layout {own.layout}, but {largest!r} in the layout "
                f"{usual.layout}; if that is wrong, give --layout"
            )
