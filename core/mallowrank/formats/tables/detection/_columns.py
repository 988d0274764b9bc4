"""The columns of a table: which the user gave a role, and what the others hold."""

import re
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from functools import cache

import numpy as np

from mallowrank._errors import InputError
from mallowrank._types import Floats
from mallowrank.formats._asking import Choice, Unclear
from mallowrank.formats._options import ROLES
from mallowrank.formats._reading_log import ReadingLog, listing
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._numbers import column_kind, is_stated_blank, rough_numbers

_SAMPLE_ROWS, _SAMPLE_CELLS = 5000, 200_000


class Columns:
    """`free` are the columns without a stated role, and `open` those that `--column` allows."""

    def __init__(self, grid: Grid, log: ReadingLog) -> None:
        self.log, self.options = log, log.options
        self._look_at(grid)
        taken = self._keep_wanted_rows()
        taken |= {at for pattern in self.options.ignore_columns for at in self._matching(pattern)}
        self.stated = {role: self._named(role, taken) for role in ROLES}
        taken |= {at for columns in self.stated.values() for at in columns}
        self.free = [at for at in range(grid.width) if at not in taken]
        if not self.free and not any(self.stated.values()):
            raise InputError("every column is ignored")
        self.turned: set[int] = set()  # Chosen with "↓" after the name.
        self.named: set[int] = set()  # Chosen by their whole name.
        chosen = self._chosen()
        self.open = [at for at in self.free if not chosen or at in chosen]

    def _look_at(self, grid: Grid) -> None:
        self.grid, self.rows = grid, len(grid.cells)
        wanted = max(min(_SAMPLE_ROWS, _SAMPLE_CELLS // grid.width), 50)
        self.sample = grid
        if self.rows > wanted:  # At random, since a stride may keep step with a long table's rows.
            rows = np.random.default_rng(0).choice(self.rows, wanted, replace=False)
            self.sample = grid.keep_rows(np.isin(np.arange(self.rows), rows))
        self.kind = cache(lambda at: column_kind(grid, at, self.options.blanks))
        self.distinct = cache(lambda at: _count_distinct(grid, at))

    def drop_rows(self, rows: Sequence[int], what: str) -> None:
        if rows:
            self.log.notes.append(f"{what} {'is' if len(rows) == 1 else 'are'} left out")
            self._look_at(self.grid.keep_rows(~np.isin(np.arange(self.rows), rows)))

    def title(self, at: int) -> str:
        return self.grid.title(at)

    def header(self, at: int) -> str:
        return self.grid.header[at] if self.grid.header else ""

    def key(self, at: int) -> str:
        return headers.key(self.header(at))

    def mentions(self, at: int, role: frozenset[str]) -> bool:
        return headers.mentions(self.header(at), role)

    def headed(self, role: frozenset[str], among: Iterable[int] | None = None) -> list[int]:
        return [at for at in (self.free if among is None else among) if self.key(at) in role]

    def of_kind(self, *kinds: str) -> list[int]:
        return [at for at in self.open if self.kind(at) in kinds]

    def repeats(self, at: int) -> bool:
        """Whether the column sorts the rows into several groups."""
        return 1 < self.distinct(at) < int(np.count_nonzero(self.grid.cells[:, at]))

    def words(self, at: int, most: int = 200) -> list[str]:
        cells = self.sample.cells[:, at]
        return [self.grid.words[code] for code in cells[cells > 0][:most]]

    def values(self, columns: Sequence[int]) -> Floats:
        return rough_numbers(self.sample, columns, self.options)

    def values_in(self, rows: Grid, columns: Sequence[int]) -> Floats:
        return rough_numbers(rows, columns, self.options)

    def shown(self, columns: Iterable[int]) -> str:
        return listing(self.grid.titles(columns))

    def flag(self, *columns: int) -> str:
        """The columns as an option names them: by place, where the title is not theirs alone."""
        titles = [title.casefold() for title in self.grid.titles(range(self.grid.width))]
        return "+".join(
            self.title(at) if titles.count(titles[at]) == 1 else f"column {at + 1}"
            for at in columns
        )

    def flags(self, columns: Iterable[int]) -> tuple[str, ...]:
        return tuple(map(self.flag, columns))

    def with_blank(self, word: str) -> Choice:
        return {"blank": "|".join([*self.options.blanks, word])}

    def pattern(self, columns: Sequence[int], stem: str) -> tuple[str, ...]:
        """The shortest way to choose just these columns."""
        code = re.sub(r"(?<=_).*", "", self.grid.subtitle(columns[0]))
        for start in (code, stem, f"{stem} ", f"{stem} [", f"{stem}[", f"{stem} - ", f"{stem}_"):
            if start.strip() and self._find(f"{start}*") == sorted(columns):
                return (f"{start}*",)
        return self.flags(columns)

    def weight(self, role: frozenset[str] = headers.WEIGHT) -> int | None:
        if self.options.weight_column is not None:
            if len(self.stated["weight"]) != 1:
                raise InputError(
                    f"there is no column {self.options.weight_column!r} for the weights"
                )
            return self.stated["weight"][0]
        found = [at for at in self.headed(role) if at not in self.named]
        if len(found) > 1:
            raise Unclear(
                f"the columns {self.shown(found)} could each hold the weights",
                (
                    {
                        "weight_column": self.flag(at),
                        "ignore_columns": self.flags(set(found) - {at}),
                    }
                    for at in found
                ),
            )
        return found[0] if found else None

    def _exactly(self, name: str) -> list[int]:
        wanted, every = name.strip().casefold(), range(self.grid.width)
        return (
            [at for at in every if self.title(at) == name.strip()]
            or [at for at in every if self.title(at).casefold() == wanted]
            or [at for at in every if wanted and self.grid.subtitle(at).casefold() == wanted]
            or [at for at in every if wanted == f"column {at + 1}"]
        )

    def _find(self, pattern: str) -> list[int]:
        wanted = pattern.strip().casefold()
        # Headers hold brackets more often than a pattern means them as a set of letters.
        forms = {wanted, wanted.replace("[", "[[]")}
        return self._exactly(pattern) or [
            at
            for at in range(self.grid.width)
            for texts in [(self.title(at), self.grid.subtitle(at))]
            if any(text and fnmatchcase(text.casefold(), form) for text in texts for form in forms)
        ]

    def _matching(self, pattern: str, *fallbacks: str) -> list[int]:
        for form in (pattern, *fallbacks):
            if found := self._find(form):
                return found
        there = listing(self.grid.titles(range(self.grid.width)), 20)
        raise InputError(f"no column matches {pattern!r}: there are {there}")

    def _named(self, role: str, taken: set[int]) -> list[int]:
        name = getattr(self.options, f"{role}_column")
        if name is None:
            return []
        parts = [name] if self._exactly(name) else name.split("+")
        if role == "weight" and not all(map(self._find, parts)):
            return []  # A leaderboard's weights are a row.
        found = [self._matching(part) for part in parts]
        if any(len(columns) > 1 for columns in found):
            raise InputError(
                f"{name!r} matches several columns: name one, or give its place, as in 'column 3'"
            )
        if role != "voter" and not taken.isdisjoint(columns[0] for columns in found):
            raise InputError(f"the {role} column {name!r} is also ignored, or used by --where")
        return [columns[0] for columns in found]

    def _chosen(self) -> set[int]:
        chosen: set[int] = set()
        for pattern in self.options.columns:
            name = pattern if self._find(pattern) else pattern.removesuffix("↓").strip()
            # A question's own text chooses all of its columns.
            found = self._matching(name, *(name + end for end in ("[[_]*", " [[-]*", " *")))
            chosen.update(found)
            self.named.update(self._exactly(name))
            self.turned.update(found if pattern.endswith("↓") else ())
        return chosen

    def _keep_wanted_rows(self) -> set[int]:
        """Conditions on one column are alternatives; those on several must all hold."""
        wanted: dict[int, list[int]] = {}
        for condition in self.options.where:
            splits = [match.start() for match in re.finditer("=", condition)]
            cut = next((at for at in splits if self._exactly(condition[:at])), splits[0])
            column, value = self._matching(condition[:cut])[0], condition[cut + 1 :].strip()
            words = {c: self.grid.words[c] for c in np.unique(self.grid.cells[:, column]).tolist()}
            codes = [code for code, word in words.items() if word == value]
            codes = codes or [
                code for code, word in words.items() if is_stated_blank(word, [value])
            ]
            if not codes:
                there = listing([word for word in words.values() if word], 10)
                raise InputError(
                    f"no row has {value!r} under {self.title(column)!r}: there are {there}"
                )
            wanted.setdefault(column, []).extend(codes)
        if wanted:
            kept = np.all([np.isin(self.grid.cells[:, at], wanted[at]) for at in wanted], axis=0)
            if not kept.any():
                raise InputError(f"no row has all of {listing(self.options.where)}")
            self.log.count((~kept).sum(), "rows skipped by --where")
            self._look_at(self.grid.keep_rows(kept))
        return {at for at, codes in wanted.items() if len(codes) == 1}


def _count_distinct(grid: Grid, column: int) -> int:
    cells = grid.cells[:, column]
    if 20 * len(cells) < len(grid.words):
        return len(np.unique(cells[cells > 0]))
    return len(grid.used(cells))
