"""The columns that only other rows fill, such as the candidates of another contest."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._numbers import column_kind, is_missing, is_stated_blank


def filled_columns(grid: Grid, blanks: Sequence[str]) -> frozenset[int]:
    """The columns with any cell that says more than NA, a dash or one of the `blanks`."""

    def says_something(code: int) -> bool:
        word = grid.words[code]
        return not (is_missing(word) or is_stated_blank(word, blanks))

    def is_filled(at: int, any_code: int) -> bool:
        if says_something(any_code):  # This mostly saves a look at the whole column.
            return True
        return any_code > 0 and any(map(says_something, np.unique(grid.cells[:, at]).tolist()))

    any_codes = grid.cells.max(axis=0, initial=0).tolist()
    return frozenset(at for at, code in enumerate(any_codes) if is_filled(at, code))


class EmptyColumns:
    """Marks the columns that a part of a grid leaves empty, although the whole fills them."""

    def __init__(self, whole: Grid, blanks: Sequence[str]) -> None:
        self._whole = whole
        self._blanks = blanks
        self._filled = filled_columns(whole, blanks)

    def marked_in(self, part: Grid) -> Grid:
        lacking = self._filled - filled_columns(part, self._blanks)
        unfilled = {at for at in lacking if not self._holds_a_name(part, at)}
        return replace(part, unfilled=part.unfilled | unfilled) if unfilled else part

    def _holds_a_name(self, part: Grid, at: int) -> bool:
        words = {part.words[code] for code in np.unique(part.cells[:, at]).tolist() if code}
        return bool(words) and at in self._text_columns and not words.isdisjoint(self._odd_names)

    @cached_property
    def _text_columns(self) -> set[int]:
        return {at for at in self._filled if column_kind(self._whole, at, self._blanks) == "text"}

    @cached_property
    def _odd_names(self) -> set[str]:
        """The words such as NA that are names: unlike padding, they have a name after them."""
        words = self._whole.words
        cells = self._whole.cells
        looks_blank = np.array(list(map(is_missing, words)))
        names: set[str] = set()
        for at in self._text_columns:
            if at + 1 in self._text_columns:
                is_followed = looks_blank[cells[:, at]] & ~looks_blank[cells[:, at + 1]]
                names.update(words[code] for code in np.unique(cells[is_followed, at]).tolist())
        return names
