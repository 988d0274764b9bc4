"""What a sample of cells that hold names shows."""

from collections.abc import Sequence

import numpy as np

from mallowrank._types import Bools, Ints
from mallowrank.formats._asking import Unclear
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._numbers import is_mark, is_stated_blank
from mallowrank.formats.tables.detection import _signs as signs
from mallowrank.formats.tables.detection._columns import Columns

PADDING = ("NA", "N/A", "NaN", "nan", "NULL", "null", "None")
NO_PLACE = headers.VOTER | headers.ROW_LABEL | headers.UNRELATED


def names_only(table: Columns, cells: Ints) -> Ints:
    words, blanks = table.grid.words, table.options.blanks
    codes = np.unique(cells).tolist()
    marks = [code for code in codes if is_mark(words[code]) or is_stated_blank(words[code], blanks)]
    return np.where(np.isin(cells, marks), 0, cells)


def without_words(table: Columns, cells: Ints, words: Sequence[str]) -> Ints:
    codes = [code for code in np.unique(cells).tolist() if table.grid.words[code] in words]
    return np.where(np.isin(cells, codes), 0, cells)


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


def padding(table: Columns, ballots: Ints) -> list[str]:
    """Words such as NA are names, unless they only ever fill the places after the last one."""
    found, codes = [], np.unique(ballots[ballots > 0]).tolist()
    for code in (code for code in codes if table.grid.words[code] in PADDING):
        is_word = ballots == code
        is_last = not (np.maximum.accumulate(is_word, axis=1) & ~is_word & (ballots > 0)).any()
        is_spare = len(codes) > ballots.shape[1] and (is_word.sum() > 1 or not table.header(0))
        if (is_word.sum(axis=1) > 1).any() or (is_last and is_spare):
            found.append(table.grid.words[code])
    return found


def weight_of_orders(table: Columns, columns: Sequence[int]) -> int | None:
    weight = table.weight()
    rest = [at for at in table.free if at not in columns and table.kind(at) == "number"]
    if weight is not None or not rest:
        return weight
    known = table.headed(headers.LIKELY_COUNT, rest)
    if len(known) == 1:
        return known[0]
    # Orders that each come once, with nothing but a number beside them, may have been tallied.
    unknown = [
        at
        for at in rest
        if table.header(at)
        and not table.mentions(at, NO_PLACE | headers.LIKELY_UNRELATED | {"record"})
    ]
    values = table.values(unknown)
    is_alone = len(unknown) == 1 and all(
        at in (*columns, *unknown) or not table.header(at) for at in table.free
    )
    is_worded = len(unknown) == 1 and table.mentions(unknown[0], headers.LIKELY_COUNT - {"w", "f"})
    is_distinct = len(np.unique(table.sample.groups(columns))) == len(values) > 2
    can_count = signs.is_whole(values) and (values >= 0).all() and (np.diff(values.T) <= 0).any()
    if (is_worded or (is_alone and is_distinct)) and can_count:
        raise Unclear(
            f"{table.shown(unknown)} may say how often each order was given",
            [{"weight_column": table.flag(*unknown)}, {"ignore_columns": table.flags(unknown)}],
        )
    return None
