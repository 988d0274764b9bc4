"""The rows and columns that the user's flags name. Nothing here is guessed."""

import re
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from mallowrank._errors import InputError
from mallowrank.formats._options import ROLES
from mallowrank.formats._reading_log import ReadingLog, listing
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._numbers import is_stated_blank

TURN = "↓"  # After a column's name or a --where value: there, lower is better.


class NoRowsError(InputError):
    """--where leaves nothing."""


class Selection:
    """`free` are the columns without a stated role, and `open` those that `--column` allows."""

    def __init__(self, grid: Grid, log: ReadingLog) -> None:
        self.grid, self.log, self.options = grid, log, log.options
        self.turned_rows: dict[int, list[str]] = {}  # By column, the values marked with `TURN`.
        taken = self._keep_wanted_rows()
        taken |= {at for name in self.options.ignore_columns for at in _matching(grid, name)}
        self.stated = {role: self._named(role, taken) for role in ROLES}
        taken |= {at for columns in self.stated.values() for at in columns}
        self.free = [at for at in range(grid.width) if at not in taken]
        if not self.free and not any(self.stated.values()):
            raise InputError("every column is ignored")
        self.turned: set[int] = set()
        self.named: set[int] = set()  # Chosen by their whole name.
        chosen = self._chosen()
        self.open = [at for at in self.free if not chosen or at in chosen]
        self._join_sides()

    def _named(self, role: str, taken: set[int]) -> list[int]:
        name = getattr(self.options, f"{role}_column")
        if name is None:
            return []
        parts = [name] if _exactly(self.grid, name) else name.split("+")
        if role == "weight" and not all(find(self.grid, part) for part in parts):
            return []  # A leaderboard's weights are a row.
        found = [one_column(self.grid, part) for part in parts]
        if role != "voter" and not taken.isdisjoint(found):
            raise InputError(f"the {role} column {name!r} is also ignored, or used by --where")
        return found

    def _join_sides(self) -> None:
        """In a match, `kind1+level1+kind2+level2` names each side by two columns."""
        items, grid = self.stated["item"], self.grid
        is_match = self.options.layout == "pairs" or self.stated["winner"] or self.stated["loser"]
        if len(items) < 4 or len(items) % 2 or not (is_match or len(self.stated["value"]) == 2):
            return
        halves = items[: len(items) // 2], items[len(items) // 2 :]
        stacked = replace(grid, cells=np.vstack([grid.cells[:, half] for half in halves]))
        names, numbers = stacked.joined_names(range(len(halves[0])))
        self.grid = replace(
            grid,
            words=[*grid.words, *names],
            cells=np.hstack([grid.cells, len(grid.words) + numbers.reshape(2, -1).T]),
            header=[*grid.titles(range(grid.width)), *("+".join(grid.titles(h)) for h in halves)],
            subtitles=None,
        )
        self.stated["item"] = [grid.width, grid.width + 1]

    def _chosen(self) -> set[int]:
        chosen: set[int] = set()
        for pattern in self.options.columns:
            name = pattern if find(self.grid, pattern) else pattern.removesuffix(TURN).strip()
            # A question's own text chooses all of its columns.
            found = _matching(self.grid, name, *(name + end for end in ("[[_]*", " [[-]*", " *")))
            chosen.update(found)
            self.named.update(_exactly(self.grid, name))
            self.turned.update(found if pattern.endswith(TURN) else ())
        return chosen

    def _keep_wanted_rows(self) -> set[int]:
        """Conditions on one column are alternatives; those on several must all hold."""
        grid, wanted = self.grid, dict[int, list[int]]()
        for condition in self.options.where:
            splits = [match.start() for match in re.finditer("=", condition)]
            cut = next((at for at in splits if _exactly(grid, condition[:at])), splits[0])
            column, value = _matching(grid, condition[:cut])[0], condition[cut + 1 :].strip()
            words = {code: grid.words[code] for code in np.unique(grid.cells[:, column]).tolist()}
            is_turned = value.endswith(TURN) and value not in words.values()
            value = value.removesuffix(TURN).strip() if is_turned else value
            codes = [code for code, word in words.items() if word == value]
            codes = codes or [c for c, word in words.items() if is_stated_blank(word, [value])]
            if not codes:
                there = listing([word for word in words.values() if word], 10)
                title = grid.title(column)
                raise NoRowsError(f"no row has {value!r} under {title!r}: there are {there}")
            wanted.setdefault(column, []).extend(codes)
            if is_turned:
                self.turned_rows.setdefault(column, []).extend(words[code] for code in codes)
        if wanted:
            kept = np.all([np.isin(grid.cells[:, at], wanted[at]) for at in wanted], axis=0)
            if not kept.any():
                raise NoRowsError(f"no row has all of {listing(self.options.where)}")
            self.log.count((~kept).sum(), "rows skipped by --where")
            self.grid = grid.keep_rows(kept)
        return {at for at, codes in wanted.items() if len(codes) == 1}


def flag_for(grid: Grid, column: int) -> str:
    """How a flag names the column: by its place, if the title is shared or cannot be typed."""
    title = grid.title(column)
    is_typable = title.isprintable() and len(title) <= 80
    twins = sum(other.casefold() == title.casefold() for other in grid.header or ())
    return title if is_typable and twins < 2 else f"column {column + 1}"


def find(grid: Grid, pattern: str) -> list[int]:
    wanted = pattern.strip().casefold()
    # Headers hold brackets more often than a pattern means them as a set of letters.
    forms = {wanted, wanted.replace("[", "[[]")}
    return _exactly(grid, pattern) or [
        at
        for at in range(grid.width)
        for texts in [(grid.title(at), grid.subtitle(at))]
        if any(text and fnmatchcase(text.casefold(), form) for text in texts for form in forms)
    ]


def one_column(grid: Grid, name: str) -> int:
    found = _matching(grid, name)
    if len(found) > 1:
        raise InputError(
            f"{name!r} matches several columns: name one, or give its place, as in 'column 3'"
        )
    return found[0]


def _exactly(grid: Grid, name: str) -> list[int]:
    wanted, every = name.strip().casefold(), range(grid.width)
    return (
        [at for at in every if grid.title(at) == name.strip()]
        or [at for at in every if grid.title(at).casefold() == wanted]
        or [at for at in every if wanted and grid.subtitle(at).casefold() == wanted]
        or [at for at in every if wanted == f"column {at + 1}"]
    )


def _matching(grid: Grid, pattern: str, *fallbacks: str) -> list[int]:
    for form in (pattern, *fallbacks):
        if found := find(grid, form):
            return found
    there = listing(grid.titles(range(grid.width)), 12)
    raise InputError(f"no column matches {pattern!r}: there are {there}")
