"""A table as a grid of numbered words, whatever it was read from."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from mallowrank._errors import InputError
from mallowrank._types import Bools, Ints
from mallowrank.data._limits import check_cell_count
from mallowrank.data._text import Vocabulary

_ROWS_AT_ONCE = 500  # Few enough that the garbage collector never has many lists to walk.


@dataclass(frozen=True)
class Grid:
    words: list[str]  # Word 0 is the blank.
    cells: Ints
    records: Ints  # Each row's place in the source, from 0.
    where: Callable[[int], str]  # From such a place to "line 7".
    header: list[str] | None = None
    delimiter: str | None = None

    @property
    def width(self) -> int:
        return self.cells.shape[1]

    def locate(self, row: int) -> str:
        return self.where(int(self.records[row]))

    def title(self, column: int) -> str:
        return (self.header[column] if self.header else "") or f"column {column + 1}"

    def row_words(self, row: int) -> list[str]:
        return [self.words[code] for code in self.cells[row]]

    def keep_rows(self, kept: Bools | np.bool_ | slice) -> "Grid":
        if not isinstance(kept, slice) and kept.all():
            return self
        return replace(self, cells=self.cells[kept], records=self.records[kept])

    def keep_columns(self, kept: Sequence[int]) -> "Grid":
        if list(kept) == list(range(self.width)):
            return self
        header = self.header and [self.header[column] for column in kept]
        return replace(self, cells=self.cells[:, kept], header=header)

    def used(self, cells: Ints) -> Ints:
        """The distinct codes among these cells, without the blank, in order of first use."""
        seen = np.zeros(len(self.words), dtype=bool)
        seen[cells] = True
        return np.flatnonzero(seen[1:]) + 1

    def refuse(self, wrong: Bools, columns: Sequence[int], cause: str) -> None:
        """Raise for the first cell marked in `wrong`. `cause` may hold a place for its word."""
        if wrong.any():
            row, at = divmod(int(wrong.argmax()), len(columns))
            word = self.words[self.cells[row, columns[at]]]
            raise InputError(
                f"{self.locate(row)}, under {self.title(columns[at])!r}: {cause.format(word)}"
            )


def encode_rows(rows: Iterable[Sequence[str]]) -> tuple[list[str], Ints, Ints]:
    """The words, the cells with short rows filled by blanks, and each row's own length."""
    vocabulary, pieces, lengths = Vocabulary(), [], []
    rows, count, width = iter(rows), 0, 1
    while batch := list(islice(rows, _ROWS_AT_ONCE)):
        lengths.append(np.fromiter(map(len, batch), dtype=np.int32))
        count, width = count + len(batch), max(width, int(lengths[-1].max()))
        check_cell_count(count, width)
        pieces.append(vocabulary.encode(chain.from_iterable(batch)))
    if not count:
        raise InputError("the table is empty")
    words, recode = vocabulary.cleaned()
    cells, start = np.zeros((count, width), dtype=np.int32), 0
    for piece, length in zip(pieces, lengths, strict=True):
        cells[start : start + len(length)][np.arange(width) < length[:, None]] = recode[piece]
        start += len(length)
    return words, cells, np.concatenate(lengths)


def cell_text(value: object) -> str:
    """A typed cell as a person would have typed it."""
    if isinstance(value, float):
        return "" if value != value else repr(float(value)).removesuffix(".0")
    return "" if value is None else str(value)
