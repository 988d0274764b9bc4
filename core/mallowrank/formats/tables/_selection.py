"""The rows and columns that flags name. Nothing here is guessed."""

from collections import Counter
from dataclasses import replace

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.formats._options import ROLES, Options
from mallowrank.formats.tables._conditions import Condition, kept_rows, parsed
from mallowrank.formats.tables._empty_columns import EmptyColumns
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._naming import TURN, exactly, find, matching, one_column

# A question's own text chooses all of its columns, such as "Lunch [Curry]" and "Lunch - Curry".
_QUESTION_ENDINGS = ("[[_]*", " [[-]*", " *")
_MAY_BE_TAKEN = ("voter", "time", "neutral")  # These may also choose rows or groups.


class Selection:
    """The rows and columns that the flags choose. `kept` has the rows that `--where` keeps.

    `grid` is `kept` with a column for each joined side. `stated` has the columns of each role.
    `free` are the others, unless they are ignored or only skipped rows fill them. `open` are those
    of them that `--column` allows, and `named` those that it names in full.
    """

    def __init__(self, grid: Grid, options: Options, earlier: "Selection | None" = None) -> None:
        """Apply the flags. An `earlier` selection from the same grid may lend its rows."""
        self.source = grid
        self.options = options
        if earlier and (earlier.options.where, earlier.options.blank) == (
            options.where,
            options.blank,
        ):
            self.conditions: list[Condition] = earlier.conditions
            self.kept: Grid = earlier.kept
        else:
            self.conditions = [parsed(grid, text) for text in options.where]
            self.kept = _rows_that_meet(grid, self.conditions, options)
        self.grid = self.kept
        self.turned_rows = _turned_rows(self.grid, self.conditions)
        taken = _fixed_columns(self.conditions)
        taken |= {at for name in options.ignore_columns for at in matching(grid, name)}
        self.stated = {role: self._columns_of(role, taken) for role in ROLES}
        taken |= {at for columns in self.stated.values() for at in columns}
        self.covariates = [self._joined(name) for name in options.covariate_columns]
        taken |= {at for columns in self.covariates for at in columns}
        self.unfilled = sorted(self.grid.unfilled - taken)
        taken |= self.grid.unfilled
        self.free = [at for at in range(grid.width) if at not in taken]
        if not self.free and not any(self.stated.values()):
            raise InputError("every column is ignored")
        self.turned: set[int] = set()
        self.named: set[int] = set()
        chosen = self._choose_columns()
        self.open = [at for at in self.free if not chosen or at in chosen]
        self.joined: list[int] = []  # The columns of which the sides are made.
        self._join_sides()

    def _columns_of(self, role: str, taken: set[int]) -> list[int]:
        name = getattr(self.options, f"{role}_column")
        if name is None:
            return []
        if role == "weight" and not all(find(self.grid, part) for part in self._parts(name)):
            return []  # A leaderboard's weights are a row.
        found = self._joined(name)
        if role not in _MAY_BE_TAKEN and not taken.isdisjoint(found):
            raise InputError(f"the {role} column {name!r} is also ignored, or used by --where")
        return found

    def _parts(self, name: str) -> list[str]:
        return [name] if exactly(self.grid, name) else name.split("+")

    def _joined(self, name: str) -> list[int]:
        return [one_column(self.grid, part) for part in self._parts(name)]

    def _choose_columns(self) -> set[int]:
        chosen: set[int] = set()
        for pattern in self.options.columns:
            name = pattern
            if pattern.endswith(TURN) and not find(self.grid, pattern):
                name = pattern.removesuffix(TURN).strip()
            found = matching(self.grid, name, *(name + end for end in _QUESTION_ENDINGS))
            chosen.update(found)
            self.named.update(exactly(self.grid, name))
            if pattern.endswith(TURN):
                self.turned.update(found)
        return chosen

    def _join_sides(self) -> None:
        """Where each side of a match is named by several columns, add a column for each side."""
        items, winner, loser = (self.stated[role] for role in ("item", "winner", "loser"))
        has_result = winner or loser or len(self.stated["value"]) == 2
        is_match = self.options.layout == "pairs" or (has_result and self.options.layout != "long")
        middle = len(items) // 2
        halves = (items[:middle], items[middle:]) if items else (winner, loser)
        if not (is_match and len(halves[0]) == len(halves[1]) > 1):
            return
        grid = self.grid
        stacked = replace(grid, cells=np.vstack([grid.cells[:, half] for half in halves]))
        names, numbers = stacked.joined_names(range(len(halves[0])))
        codes = np.where(stacked.cells.any(axis=1), len(grid.words) + numbers, 0)
        self.grid = replace(
            grid,
            words=[*grid.words, *names],
            cells=np.hstack([grid.cells, codes.reshape(2, -1).T]),
            header=[*grid.titles(range(grid.width)), *("+".join(grid.titles(h)) for h in halves)],
            subtitles=None,
        )
        self.joined = halves[0] + halves[1]
        first, second = [grid.width], [grid.width + 1]
        self.stated |= {"item": first + second} if items else {"winner": first, "loser": second}


def _rows_that_meet(grid: Grid, conditions: list[Condition], options: Options) -> Grid:
    if not conditions:
        return grid
    kept = grid.keep_rows(kept_rows(grid, conditions, options))
    return grid if kept is grid else EmptyColumns(grid, options.blanks).marked_in(kept)


def _fixed_columns(conditions: list[Condition]) -> set[int]:
    """The columns that `--where` fixes to one value, and which so tell nothing more."""
    values = Counter(condition.column for condition in conditions if condition.operator == "=")
    return {column for column, count in values.items() if count == 1}


def _turned_rows(grid: Grid, conditions: list[Condition]) -> dict[int, list[str]]:
    """By column, the words that mark the rows in which lower is better."""
    turned: dict[int, list[str]] = {}
    for condition in conditions:
        if condition.is_turned:
            words = [grid.words[code] for code in condition.codes(grid)]
            turned.setdefault(condition.column, []).extend(words)
    return turned
