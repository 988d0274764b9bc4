"""What a sample of cells that hold names shows. Each row of `cells` is a ballot."""

from collections.abc import Sequence

import numpy as np

from mallowrank.base._types import Bools, Ints
from mallowrank.formats.tables._numbers import is_mark, is_stated_blank
from mallowrank.formats.tables._table import Table
from mallowrank.formats.telling._asking import Unclear
from mallowrank.formats.telling._joined_names import joining_mark
from mallowrank.formats.telling._reading_log import listing

PADDING = ("NA", "N/A", "NaN", "nan", "NULL", "null", "None")
_ROWS_SEEN = 2000
_MOST_COLUMNS_SEEN = 100


def names_only(table: Table, cells: Ints, padding: Sequence[str] = ()) -> Ints:
    """The cells with a blank in place of padding, stated blanks and marks such as "skipped"."""

    def is_no_name(code: int) -> bool:
        word = table.grid.words[code]
        return is_mark(word) or word in padding or is_stated_blank(word, table.options.blanks)

    marks = list(filter(is_no_name, np.unique(cells).tolist()))
    return np.where(np.isin(cells, marks), 0, cells)


def repeating(cells: Ints) -> float:
    """The share of rows that hold a word twice."""
    ordered = np.sort(cells, axis=1)
    return float(((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] > 0)).any(axis=1).mean())


def sharing(cells: Ints) -> Bools:
    """The columns that have a name in common with another."""
    if not cells.size:
        return np.zeros(cells.shape[1], dtype=bool)
    codes, places = np.unique(cells, return_inverse=True)
    places = places.reshape(cells.shape)
    homes = np.bincount(np.concatenate([np.unique(column) for column in places.T]))
    return ((homes > 1) & (codes > 0))[places].max(axis=0)


def may_be_ballots(table: Table) -> bool:
    """Whether three columns draw on the same names, and no row or no column has a name twice."""
    texts = table.of_kind("text")[:_MOST_COLUMNS_SEEN]
    cells = names_only(table, table.grid.cells[:_ROWS_SEEN, texts], PADDING)
    cells = cells[:, sharing(cells)]
    return cells.shape[1] >= 3 and not (repeating(cells) and repeating(cells.T))


def count_names(cells: Ints) -> int:
    return len(np.unique(cells[cells > 0]))


def only_ends_rows(cells: Ints, code: int) -> bool:
    """Whether no other word ever follows this one."""
    is_word = cells == code
    return not (np.maximum.accumulate(is_word, axis=1) & ~is_word & (cells > 0)).any()


def padding(table: Table, cells: Ints) -> list[str]:
    """The words such as NA that are no names: they repeat in a row, or only fill its end."""
    codes = np.unique(cells[cells > 0]).tolist()

    def pads(code: int) -> bool:
        is_word = cells == code
        if (is_word.sum(axis=1) > 1).any():
            return True
        is_spare = len(codes) > cells.shape[1] and (is_word.sum() > 1 or not table.header(0))
        return is_spare and only_ends_rows(cells, code)

    words = table.grid.words
    return [words[code] for code in codes if words[code] in PADDING and pads(code)]


def refuse_joined_names(table: Table, cells: Ints, layout: str) -> None:
    """Ask whether "Ash & Elm" is a tie, unless its ballot also lists Ash or Elm by itself."""
    if table.options.layout or table.options.tie_mark:
        return
    codes = {table.grid.words[code]: code for code in np.unique(cells).tolist()}
    found = joining_mark(list(codes))
    if found is None or found.mark == "|":  # That one ties without a flag.
        return
    for name in found.names:
        parts = [codes[part.strip()] for part in name.split(found.mark)]
        if np.isin(cells[(cells == codes[name]).any(axis=1)], parts).any():
            return
    raise Unclear(
        f"{listing(found.names, 3)} may be ties of other items, or items of their own",
        [{"tie_mark": found.mark}, {"layout": layout}],
    )
