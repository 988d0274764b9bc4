"""A table as a grid of numbered words, whatever it was read from."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Bools, Ints
from mallowrank.data._labels import is_blank
from mallowrank.data._limits import check_cell_count, check_item_count
from mallowrank.formats.sources._decoding import Vocabulary
from mallowrank.formats.tables._word_index import WordIndex
from mallowrank.formats.telling._reading_log import ReadingLog, shortened

_LAST_ROWS = 20
_MANY_ROWS = 200_000  # Fewer do not pay for compiling the word index.
_ROWS_AT_ONCE = 500  # Few enough that the garbage collector never has many lists to walk.


@dataclass(frozen=True)
class Grid:
    words: list[str]  # Word 0 is the blank.
    cells: Ints
    records: Ints  # Each row's place in the source, from 0.
    where: Callable[[int], str]  # From such a place to "line 7".
    header: list[str] | None = None
    delimiter: str | None = None
    subtitles: list[str] | None = None  # From a second header row: units, or a survey's codes.
    unfilled: frozenset[int] = frozenset()  # Columns that only rows outside this grid fill.
    first_number: int = 1  # Of the first column, in names such as "column 3".
    is_ragged: bool = False  # Lines of text differ in their number of cells.

    @property
    def width(self) -> int:
        return self.cells.shape[1]

    def locate(self, row: int) -> str:
        return self.where(int(self.records[row]))

    def title(self, column: int) -> str:
        written = self.header[column] if self.header else ""
        return written or f"column {self.first_number + column}"

    def label(self, column: int) -> str:
        """The column as a sentence names it, such as "column 'Tea'" or "column 3"."""
        is_titled = self.header and self.header[column]
        return f"column {shortened(self.title(column))!r}" if is_titled else self.title(column)

    def subtitle(self, column: int) -> str:
        return self.subtitles[column] if self.subtitles else ""

    def titles(self, columns: Iterable[int]) -> list[str]:
        return [self.title(column) for column in columns]

    @cached_property
    def by_title(self) -> dict[str, list[int]]:
        """The columns, by their title without case."""
        return _index(self.titles(range(self.width)))

    @cached_property
    def by_subtitle(self) -> dict[str, list[int]]:
        return _index(self.subtitles or ())

    def row_words(self, row: int) -> list[str]:
        return [self.words[code] for code in self.cells[row]]

    def keep_rows(self, kept: Bools | np.bool_ | slice) -> "Grid":
        if not isinstance(kept, slice) and kept.all():
            return self
        return replace(self, cells=self.cells[kept], records=self.records[kept])

    def part(self, rows: Ints) -> "Grid":
        """These rows, with only their own words, so that the rest of the table costs nothing."""
        codes, cells = np.unique(np.append(0, self.cells[rows]), return_inverse=True)
        cells = cells[1:].reshape(len(rows), self.width).astype(np.int32)
        words = [self.words[code] for code in codes.tolist()]
        return replace(self, words=words, cells=cells, records=self.records[rows])

    def distinct(self, column: int) -> int:
        """The number of different words in the column."""
        cells = self.cells[:, column]
        is_short = 20 * len(cells) < len(self.words)
        return len(np.unique(cells[cells > 0]) if is_short else self.used(cells))

    def keep_columns(self, kept: Sequence[int]) -> "Grid":
        if list(kept) == list(range(self.width)):
            return self
        header = self.header and [self.header[column] for column in kept]
        subtitles = self.subtitles and [self.subtitles[column] for column in kept]
        return replace(self, cells=self.cells[:, kept], header=header, subtitles=subtitles)

    def used(self, cells: Ints) -> Ints:
        """The distinct codes among these cells, without the blank, lowest first."""
        seen = np.zeros(len(self.words), dtype=bool)
        seen[cells] = True
        return np.flatnonzero(seen[1:]) + 1

    def names(self, cells: Ints) -> tuple[list[str], Ints]:
        """The words in these cells, and each cell's index among them; −1 for a blank."""
        used = self.used(cells)
        check_item_count(len(used))
        index = np.full(len(self.words), -1, dtype=np.int32)
        index[used] = np.arange(len(used))
        return [self.words[code] for code in used.tolist()], index[cells]

    def groups(self, columns: Sequence[int]) -> Ints:
        """A number for each row, shared by the rows that agree in these columns."""
        numbers = self.cells[:, columns[0]]
        for column in columns[1:]:
            both = numbers.astype(np.int64) << 32 | self.cells[:, column]
            numbers = np.unique(both, return_inverse=True)[1]
        return numbers

    def joined_names(self, columns: Sequence[int]) -> tuple[list[str], Ints]:
        """Like `names`, for a name in each row that may be spread over several columns."""
        if len(columns) == 1:
            return self.names(self.cells[:, columns[0]])
        _, rows, indices = np.unique(self.groups(columns), return_index=True, return_inverse=True)
        parts = ([self.words[code] for code in row if code] for row in self.cells[rows][:, columns])
        return [" ".join(words) for words in parts], indices

    def refuse(self, wrong: Bools | np.bool_, columns: Sequence[int], cause: str) -> None:
        """Raise for the first cell marked in `wrong`. `cause` may hold a place for its word."""
        if wrong.any():
            row, at = divmod(int(wrong.argmax()), len(columns))
            word = self.words[self.cells[row, columns[at]]]
            raise InputError(
                f"{self.locate(row)}, under {self.title(columns[at])!r}: {cause.format(word)}"
            )


def _index(texts: Iterable[str]) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    for at, text in enumerate(texts):
        if text:
            places.setdefault(text.casefold(), []).append(at)
    return places


class Sheets(NamedTuple):
    """The tables of a workbook or page. `load` may add notes to the log."""

    names: list[str]
    tables: list[str]  # Those of them that seem to hold data.
    load: Callable[[str, ReadingLog], Grid]


class GridBuilder:
    """Collects rows of text, or Arrow's columns, as codes."""

    def __init__(self) -> None:
        self._vocabulary = Vocabulary()
        self._pieces: list[Ints] = []
        self._count = 0
        self._width = 1
        self._lengths: set[int] = set()
        self.last_lengths: list[int] = []  # Of the last rows, before short ones are filled.

    def add_rows(self, rows: Iterable[Sequence[str]]) -> None:
        rows = iter(rows)
        while batch := list(islice(rows, _ROWS_AT_ONCE)):
            lengths = np.fromiter(map(len, batch), dtype=np.int32)
            piece = self._new_piece(len(batch), int(lengths.max()))
            filled = np.arange(piece.shape[1]) < lengths[:, None]
            piece[filled] = self._vocabulary.encode(chain.from_iterable(batch))
            self._lengths.update(np.unique(lengths[lengths > 1]).tolist())
            self.last_lengths = [*self.last_lengths, *lengths[-_LAST_ROWS:].tolist()][-_LAST_ROWS:]

    def add_columns(self, count: int, columns: Sequence[tuple[Iterable[str], Ints]]) -> None:
        """Add columns, each as its distinct words and each row's index into them; −1 is blank."""
        piece = self._new_piece(count, len(columns))
        for at, (words, indices) in enumerate(columns):
            piece[:, at] = self._vocabulary.encode(chain(words, [""]))[indices]
        self.last_lengths = []

    def add_batches(self, batches: Iterable[Any]) -> None:
        """Add the rows of Arrow's record batches, which must have no nested columns."""
        import pyarrow as pa

        index = WordIndex(self._vocabulary)
        for batch in batches:
            piece = self._new_piece(len(batch), batch.num_columns)
            for at, column in enumerate(batch.columns):
                is_text = column.type in (pa.string(), pa.large_string())
                if self._count > _MANY_ROWS and (is_text or pa.types.is_integer(column.type)):
                    piece[:, at] = index.encode(column)
                else:
                    values, indices = _distinct(column)
                    words = chain(map(cell_text, values), [""])
                    piece[:, at] = self._vocabulary.encode(words)[indices]
        self.last_lengths = []

    def _new_piece(self, count: int, width: int) -> Ints:
        self._count = self._count + count
        self._width = max(self._width, width)
        check_cell_count(self._count, self._width)
        self._pieces.append(np.zeros((count, width), dtype=np.int32))
        return self._pieces[-1]

    def build(
        self,
        where: Callable[[int], str] = lambda at: f"row {at + 1}",
        header: list[str] | None = None,
        delimiter: str | None = None,
    ) -> Grid:
        words, recode = self._vocabulary.cleaned()
        cells = np.zeros((self._count, self._width), dtype=np.int32)
        end = self._count
        while self._pieces:
            piece = self._pieces.pop()
            cells[end - len(piece) : end, : piece.shape[1]] = recode[piece]
            end -= len(piece)
        records = np.arange(self._count, dtype=np.int32)
        is_ragged = delimiter is not None and len(self._lengths) > 1
        return Grid(words, cells, records, where, header, delimiter, is_ragged=is_ragged)


def _distinct(array: Any) -> tuple[list[Any], Any]:
    """An Arrow array's distinct values, and each row's index among them; −1 for a null."""
    coded = array.dictionary_encode()
    indices = coded.indices.cast("int32")
    # DLPack, since `to_numpy` takes half a second to import pandas where that is installed.
    return coded.dictionary.to_pylist(), np.from_dlpack(
        indices.fill_null(-1) if indices.null_count else indices
    )


def cell_text(value: object) -> str:
    """A typed cell as a person would have typed it."""
    if isinstance(value, float):
        return "" if value != value else repr(float(value)).removesuffix(".0")
    return "" if is_blank(value) else str(value)
