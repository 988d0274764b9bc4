"""What each column of a table holds, by a look at a sample of its rows."""

import re
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from mallowrank._errors import InputError
from mallowrank._types import Floats
from mallowrank.formats._asking import Choice, Unclear
from mallowrank.formats._reading_log import ReadingLog, listing
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._numbers import column_kind, rough_numbers
from mallowrank.formats.tables._selection import Selection, find, flag_for

_SAMPLE_ROWS, _SAMPLE_CELLS, _FIRST_ROWS = 5000, 200_000, 100_000


class Columns(Selection):
    names_voters = False  # Whether a header says that each row is a judge.

    def __init__(self, grid: Grid, log: ReadingLog) -> None:
        super().__init__(grid, log)
        self._look_at(self.grid)

    def _look_at(self, grid: Grid) -> None:
        self.grid, self.rows = grid, len(grid.cells)
        wanted = max(min(_SAMPLE_ROWS, _SAMPLE_CELLS // grid.width), 50)
        self.sample = grid
        if self.rows > wanted:  # At random, since a stride may keep step with a long table's rows.
            rows = np.random.default_rng(0).choice(self.rows, wanted, replace=False)
            self.sample = grid.keep_rows(np.isin(np.arange(self.rows), rows))
        self.kind = cache(lambda at: column_kind(grid, at, self.options.blanks))
        self.distinct = cache(grid.distinct)
        self.first_rows = first_rows = grid.keep_rows(slice(_FIRST_ROWS))
        self.combinations = cache(lambda *columns: len(np.unique(first_rows.groups(columns))))

    def drop_rows(self, rows: Sequence[int], what: str) -> None:
        if rows:
            self.log.notes.append(f"{what} {'is' if len(rows) == 1 else 'are'} left out")
            self._look_at(self.grid.keep_rows(~np.isin(np.arange(self.rows), rows)))

    def title(self, at: int) -> str:
        return self.grid.title(at)

    def header(self, at: int) -> str:
        return self.grid.header[at] if self.grid.header else ""

    def is_bare(self, columns: Sequence[int]) -> bool:
        """Whether these columns have no headers, or only numbers."""
        return not self.grid.header or all(
            re.fullmatch(r"0|[1-9]\d*", self.title(at)) for at in columns
        )

    def key(self, at: int) -> str:
        return headers.key(self.header(at))

    def mentions(self, at: int, role: frozenset[str]) -> bool:
        return headers.mentions(self.header(at), role)

    def headed(self, role: frozenset[str], among: Iterable[int] | None = None) -> list[int]:
        return [at for at in (self.free if among is None else among) if self.key(at) in role]

    def mentioning(self, role: frozenset[str], among: Iterable[int]) -> list[int]:
        return [at for at in among if self.mentions(at, role)]

    def names_each_row(self, among: Iterable[int]) -> bool:
        return any(self.distinct(at) == self.rows for at in among)

    def numbers_rows(self, at: int) -> bool:
        """Whether this is a first column that counts 1, 2, 3, as R and pandas write one."""
        if at or self.rows < 10 or at in self.named:
            return False
        return bool((np.diff(self.values([at], self.grid.keep_rows(slice(500)))[:, 0]) == 1).all())

    def is_whole(self, *columns: int) -> bool:
        return not np.nan_to_num(self.values(columns) % 1).any()

    def is_written_whole(self, at: int) -> bool:
        return not re.search(r"[.,]\d", " ".join(self.words(at)))

    def of_kind(self, *kinds: str) -> list[int]:
        return [at for at in self.open if self.kind(at) in kinds]

    def repeats(self, at: int) -> bool:
        """Whether the column sorts the rows into several groups."""
        return 1 < self.distinct(at) < int(np.count_nonzero(self.grid.cells[:, at]))

    def words(self, at: int, most: int = 200) -> list[str]:
        cells = self.sample.cells[:, at]
        return [self.grid.words[code] for code in cells[cells > 0][:most]]

    def values(self, columns: Sequence[int], rows: Grid | None = None) -> Floats:
        return rough_numbers(rows or self.sample, columns, self.options)

    def shown(self, columns: Iterable[int]) -> str:
        return listing(self.grid.titles(columns))

    def flag(self, *columns: int) -> str:
        return "+".join(flag_for(self.grid, at) for at in columns)

    def flags(self, columns: Iterable[int]) -> tuple[str, ...]:
        return tuple(map(self.flag, columns))

    def with_blank(self, word: str) -> Choice:
        return {"blank": "|".join([*self.options.blanks, word])}

    def pattern(self, columns: Sequence[int], stem: str) -> tuple[str, ...]:
        """The shortest way to choose just these columns."""
        code = re.sub(r"(?<=_).*", "", self.grid.subtitle(columns[0]))
        for start in (code, stem, f"{stem} ", f"{stem} [", f"{stem}[", f"{stem} - ", f"{stem}_"):
            if start.strip() and find(self.grid, f"{start}*") == sorted(columns):
                return (f"{start}*",)
        return self.flags(columns)

    def weight(self, role: frozenset[str] = headers.WEIGHT) -> int | None:
        if self.options.weight_column is not None:
            if len(self.stated["weight"]) != 1:
                raise InputError(f"there is no column {self.options.weight_column!r} of weights")
            return self.stated["weight"][0]
        found = [at for at in self.headed(role) if at not in self.named]
        if len(found) > 1:
            raise self.counts_or_not(
                f"{self.shown(found)} could each hold the weights", found, found
            )
        return found[0] if found else None

    def counts_or_not(self, seen: str, odd: list[int], counts: list[int]) -> Unclear:
        """The columns `odd` may be unrelated, or one of `counts` may count the rows."""
        choices: list[Choice] = [
            {
                "weight_column": self.flag(at),
                "ignore_columns": self.flags(o for o in odd if o != at),
            }
            for at in counts
        ]
        return Unclear(seen, [*choices, {"ignore_columns": self.flags(odd)}])
