"""What a sample of cells that hold names shows."""

from collections.abc import Sequence

import numpy as np

from mallowrank._types import Bools, Ints
from mallowrank.formats._asking import Unclear
from mallowrank.formats._checks import joining_mark
from mallowrank.formats._reading_log import listing
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._numbers import is_mark, is_stated_blank
from mallowrank.formats.tables.detection._columns import Columns

PADDING = ("NA", "N/A", "NaN", "nan", "NULL", "null", "None")
NO_PLACE = headers.VOTER | headers.ROW_LABEL | headers.UNRELATED
COUNT_WORDS = headers.LIKELY_COUNT - {"w", "f"}
_NO_COUNT = NO_PLACE | headers.LIKELY_UNRELATED | {"record"}


def names_only(table: Columns, cells: Ints, padding: Sequence[str] = ()) -> Ints:
    """With a blank for each mark, such as "skipped"."""
    words = {code: table.grid.words[code] for code in np.unique(cells).tolist()}
    blanks = table.options.blanks
    marks = [
        c for c, w in words.items() if is_mark(w) or w in padding or is_stated_blank(w, blanks)
    ]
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


def refuse_joined_names(table: Columns, cells: Ints) -> None:
    """A cell like "Ash & Elm" may be a tie, unless a ballot also lists Ash or Elm by itself."""
    codes = {table.grid.words[code]: code for code in np.unique(cells).tolist()}
    if table.options.layout or table.options.tie_mark or not (found := joining_mark(list(codes))):
        return
    mark, names = found
    for name in names:
        parts = [codes[part.strip()] for part in name.split(mark)]
        if np.isin(cells[(cells == codes[name]).any(axis=1)], parts).any():
            return
    raise Unclear(
        f"{listing(names, 3)} may be ties of other items, or items of their own",
        [{"tie_mark": mark}, {"layout": "orders"}],
    )


def weight_of_orders(table: Columns, columns: Sequence[int]) -> int | None:
    weight = table.weight()
    rest = [at for at in table.free if at not in columns and table.kind(at) == "number"]
    if weight is not None or not rest:
        return weight
    known = table.headed(headers.LIKELY_COUNT, rest)
    if len(known) == 1:
        return known[0]
    # Orders that each come once, with nothing but a number beside them, may have been tallied.
    unknown = [at for at in rest if table.header(at) and not table.mentions(at, _NO_COUNT)]
    if len(unknown) != 1:
        return None
    values = table.values(unknown)[:, 0]
    is_alone = all(at in (*columns, *unknown) or not table.header(at) for at in table.free)
    is_distinct = len(np.unique(table.sample.groups(columns))) == len(values) > 2
    is_likely = (is_alone and is_distinct) or table.mentions(unknown[0], COUNT_WORDS)
    if (
        is_likely
        and table.is_whole(*unknown)
        and values.min() >= 0
        and (np.diff(values) <= 0).any()
    ):
        seen = f"{table.shown(unknown)} may say how often each order was given"
        raise table.counts_or_not(seen, unknown, unknown)
    return None
