"""A grid under some flags, and what its columns hold by a look at a sample of the rows.

A `Table` never changes. Columns go by their number, which is called `at`.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mallowrank.base._types import Floats
from mallowrank.data._pairwise import read_only
from mallowrank.formats._options import Options
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._naming import find, joined_flag
from mallowrank.formats.tables._numbers import column_kind, rough_numbers
from mallowrank.formats.tables._selection import Selection
from mallowrank.formats.telling._asking import Choice
from mallowrank.formats.telling._reading_log import listing

MOST_SAMPLE_ROWS = 5000
_FEWEST_SAMPLE_ROWS = 50
_SAMPLE_CELLS = 200_000
_FIRST_ROWS = 100_000
_WORDS_SEEN = 200
_LONGEST_STEM = 50
_FEWEST_NUMBERED_ROWS = 10
_NUMBERED_ROWS_SEEN = 500


@dataclass
class _Known:
    """What has been worked out about the columns. Tables with the same cells share it."""

    kinds: dict[int, str] = field(default_factory=dict)
    distinct: dict[int, int] = field(default_factory=dict)
    combinations: dict[tuple[int, ...], int] = field(default_factory=dict)
    values: dict[tuple[int, ...], Floats] = field(default_factory=dict)


class Table(Selection):
    def __init__(
        self, grid: Grid, options: Options, is_trial: bool = False, earlier: "Table | None" = None
    ) -> None:
        """Apply the flags. `is_trial` says that they are a possible offer, and not the user's."""
        super().__init__(grid, options, earlier)
        self.is_trial = is_trial
        self.rows = len(self.grid.cells)
        self.known: _Known = _Known()
        if earlier and earlier.grid is self.grid and earlier.options.blank == options.blank:
            self.known = earlier.known

    def under(self, flags: Choice) -> "Table":
        """The same cells with further flags."""
        options = self.options.plus(flags) if flags else self.options
        if options == self.options:
            return self
        return Table(self.source, options, self.is_trial, self)

    @property
    def is_wary(self) -> bool:
        """Whether weak signs of a wrong reading count. The user's own layout outweighs them."""
        return self.is_trial or self.options.layout is None

    @cached_property
    def sample(self) -> Grid:
        """A sample of the rows. It is random, since a stride may keep step with a long table."""
        wanted = min(MOST_SAMPLE_ROWS, _SAMPLE_CELLS // self.grid.width)
        wanted = max(wanted, _FEWEST_SAMPLE_ROWS)
        if self.rows <= wanted:
            return self.grid
        is_drawn = np.zeros(self.rows, dtype=bool)
        is_drawn[np.random.default_rng(0).choice(self.rows, wanted, replace=False)] = True
        return self.grid.keep_rows(is_drawn)

    @cached_property
    def first_rows(self) -> Grid:
        """The first rows, for tests that need rows that belong together."""
        return self.grid.keep_rows(slice(_FIRST_ROWS))

    # Headers.

    @property
    def has_header(self) -> bool:
        return self.grid.header is not None

    def title(self, at: int) -> str:
        return self.grid.title(at)

    def header(self, at: int) -> str:
        return self.grid.header[at] if self.grid.header else ""

    def key(self, at: int) -> str:
        return headers.key(self.header(at))

    def tokens(self, at: int) -> set[str]:
        return set(headers.tokens(self.header(at)))

    def mentions(self, at: int, role: frozenset[str]) -> bool:
        return headers.mentions(self.header(at), role)

    def headed(self, role: frozenset[str], among: Iterable[int] | None = None) -> list[int]:
        among = self.free if among is None else among
        return [at for at in among if self.key(at) in role]

    def mentioning(self, role: frozenset[str], among: Iterable[int]) -> list[int]:
        return [at for at in among if self.mentions(at, role)]

    def is_bare(self, columns: Sequence[int]) -> bool:
        """Whether these columns have no headers, or only numbers."""
        if not self.grid.header:
            return True
        return all(re.fullmatch(r"0|[1-9]\d*", self.title(at)) for at in columns)

    # Cells.

    def kind(self, at: int) -> str:
        if at not in self.known.kinds:
            self.known.kinds[at] = column_kind(self.grid, at, self.options.blanks)
        return self.known.kinds[at]

    def of_kind(self, *kinds: str) -> list[int]:
        return [at for at in self.open if self.kind(at) in kinds]

    def distinct(self, at: int) -> int:
        if at not in self.known.distinct:
            self.known.distinct[at] = self.grid.distinct(at)
        return self.known.distinct[at]

    def combinations(self, *columns: int) -> int:
        """How many different combinations of words the first rows have in these columns."""
        if columns not in self.known.combinations:
            self.known.combinations[columns] = len(np.unique(self.first_rows.groups(columns)))
        return self.known.combinations[columns]

    def repeats(self, at: int) -> bool:
        """Whether the column sorts the rows into several groups."""
        return 1 < self.distinct(at) < int(np.count_nonzero(self.grid.cells[:, at]))

    def names_each_row(self, among: Iterable[int]) -> bool:
        return any(self.distinct(at) == self.rows for at in among)

    def numbers_rows(self, at: int) -> bool:
        """Whether this is a first column that counts 1, 2, 3, as R and pandas write one."""
        if at > 0 or self.rows < _FEWEST_NUMBERED_ROWS or at in self.named:
            return False
        start = self.grid.keep_rows(slice(_NUMBERED_ROWS_SEEN))
        return bool((np.diff(self.values([at], start)[:, 0]) == 1).all())

    def words(self, at: int, most: int = _WORDS_SEEN) -> list[str]:
        cells = self.sample.cells[:, at]
        return [self.grid.words[code] for code in cells[cells > 0][:most].tolist()]

    def all_words(self, at: int) -> list[str]:
        """The distinct words of the whole column, and not only of the sample."""
        return [self.grid.words[code] for code in self.grid.used(self.grid.cells[:, at]).tolist()]

    def values(self, columns: Sequence[int], rows: Grid | None = None) -> Floats:
        """The numbers in these columns of `rows`, or of the sample, whose array is read-only."""
        if rows is not None and rows is not self.sample:
            return rough_numbers(rows, columns, self.options)
        key = tuple(columns)
        if key not in self.known.values:
            self.known.values[key] = read_only(rough_numbers(self.sample, columns, self.options))
        return self.known.values[key]

    def is_whole(self, *columns: int) -> bool:
        return not np.nan_to_num(self.values(columns) % 1).any()

    def is_written_whole(self, at: int) -> bool:
        return not re.search(r"[.,]\d", " ".join(self.words(at)))

    # Words for messages and flags.

    def shown(self, columns: Iterable[int]) -> str:
        return listing(self.grid.titles(columns))

    def flag(self, *columns: int) -> str:
        return joined_flag(self.grid, list(columns))

    def flags(self, columns: Iterable[int]) -> tuple[str, ...]:
        return tuple(map(self.flag, columns))

    def with_blanks(self, *words: str) -> Choice:
        return {"blank": "|".join([*self.options.blanks, *words])} if words else {}

    def pattern(self, columns: Sequence[int], stem: str) -> tuple[str, ...]:
        """The shortest way to choose just these columns."""
        code = re.sub(r"(?<=_).*", "", self.grid.subtitle(columns[0]))
        endings = ("", " ", " [", "[", " - ", "_")
        for start in (code, stem[:_LONGEST_STEM], *(stem + ending for ending in endings)):
            if start.strip() and find(self.grid, f"{start}*") == sorted(columns):
                return (f"{start}*",)
        return self.flags(columns)
