"""Finding the table in a grid: its header, and the comments and titles around it."""

from dataclasses import replace

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Ints
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._numbers import column_kind, is_missing, is_number, ordinal
from mallowrank.formats.tables.loading._exports import (
    known_header,
    with_second_header,
    without_marks,
)
from mallowrank.formats.telling._reading_log import ReadingLog

_MOST_TITLE_ROWS = 20


def frame(grid: Grid, log: ReadingLog) -> Grid:
    grid = grid.keep_rows(grid.cells.any(axis=1))
    if len(grid.cells) == 0:
        raise InputError("the table is empty")
    if log.options.header_row:
        grid = _from_stated_row(grid, log.options.header_row)
    elif grid.header is None:
        grid = known_header(_without_comments(grid, log), log)
    if grid.header is not None:
        grid = with_second_header(grid, log)
    elif log.options.header_row or _starts_with_header(grid := _without_titles(grid, log)):
        grid = _take_header(grid, log)
    if len(grid.cells) == 0:
        raise InputError("the table has a header, but no rows")
    filled = grid.cells.max(axis=0)
    kept = [at for at in range(grid.width) if filled[at] or (grid.header and grid.header[at])]
    return without_marks(grid.keep_columns(kept), log)


def _from_stated_row(grid: Grid, number: int) -> Grid:
    if grid.header is not None:
        raise InputError("--header-row does not apply, since this table names its columns itself")
    if number - 1 not in grid.records:
        raise InputError(f"--header-row is {number}, but that row is empty or past the end")
    return grid.keep_rows(grid.records >= number - 1)


def _without_comments(grid: Grid, log: ReadingLog) -> Grid:
    short = grid.cells[:, -1] == 0
    marked = [code for code in grid.used(grid.cells[short, 0]) if grid.words[code].startswith("# ")]
    if not marked:
        return grid
    comments = short & np.isin(grid.cells[:, 0], marked)
    if comments.any() and not comments.all():
        log.count(comments.sum(), "comment lines skipped")
        return grid.keep_rows(~comments)
    return grid


def _without_titles(grid: Grid, log: ReadingLog) -> Grid:
    """Drop the titles: short rows at the top, whose words the table does not use."""
    top = grid.cells[: _MOST_TITLE_ROWS + 1] > 0
    used = (grid.cells[-1000:] > 0).any(axis=0)
    # The corner of a header may be blank.
    filled = top.sum(axis=1) + ~top[:, used.argmax()]
    full = filled >= used.sum()
    start = int((full if full.any() else 2 * filled > used.sum()).argmax())
    for row in range(start):
        codes = [code for code in grid.cells[row] if code and not is_number(grid.words[code])]
        if not codes or filled[row] >= used.sum() - 1 > 2:
            start = row
            break
        if np.isin(grid.cells[start : start + 1000], codes).any():
            start = row
            break
    if start and filled[start - 1] > 1 and (top[start - 1] == top[start]).all():
        start -= 1  # That is the header, and notes beside the table have none.
    start = next((row for row in range(start) if _spans_next_row(grid, row)), start)
    if start:
        log.notes.append(f"the table starts at {grid.locate(start)}, under a title")
    return grid.keep_rows(slice(start, None))


def _spans_next_row(grid: Grid, row: int) -> bool:
    """Whether a row holds headings that each span several words below, and so is no title."""
    filled = np.flatnonzero(grid.cells[row])
    below = grid.row_words(row + 1)
    is_spread = len(filled) > 1 and (len(filled) > 2 or np.diff(filled).max() > 1)
    needs_them = not all(below[at] for at in filled) or len(set(below)) < len(below) - 1
    return bool(is_spread and needs_them) and not any(map(is_number, below))


def _starts_with_header(grid: Grid) -> bool:
    first = grid.row_words(0)
    body = grid.keep_rows(slice(1, 2000))
    known = headers.VOTER | headers.ITEM | headers.WINNER | headers.ROW_LABEL | headers.WEIGHT
    known |= {"timestamp"}
    reused = np.isin(grid.cells[0], body.cells[body.cells > 0])
    if any(
        headers.key(word) in known and not seen for word, seen in zip(first, reused, strict=True)
    ):
        return True
    if len(body.cells) == 0:
        return any(map(headers.position, first))
    kinds = [column_kind(body, at) for at in range(grid.width)]
    is_text = [not (is_missing(word) or is_number(word)) for word in first]
    for word, text, kind in zip(first, is_text, kinds, strict=True):
        if text and (kind == "number" or (kind == "ordinal" and not ordinal(word))):
            return True
    if _names_sides(grid.cells[0], body.cells):
        return True
    if "text" in kinds:  # Names in a first row of data would come up again below.
        names_reused = any(text and seen for text, seen in zip(is_text, reused, strict=True))
        labelled_numbers = is_text[0] and "number" in kinds and not any(is_text[1:])
        return not (names_reused or labelled_numbers)
    return not first[0] and all(first[1:]) and len(np.unique(body.cells[:, 0])) == len(body.cells)


def _names_sides(first: Ints, body: Ints) -> bool:
    """Whether one column holds the first row's words as results, and no names of the others."""
    homes = np.flatnonzero(np.isin(body, first[first > 0]).any(axis=0))
    if len(homes) != 1 or len(first) < 3 or len(body) < 2 or first[homes[0]] in body:
        return False
    results = body[:, homes[0]]
    others = np.delete(body, homes[0], axis=1)
    return not np.isin(results[results > 0], others).any()


def _take_header(grid: Grid, log: ReadingLog) -> Grid:
    body = replace(grid.keep_rows(slice(1, None)), header=grid.row_words(0))
    differs = (body.cells != grid.cells[0]).any(axis=1)  # Joined files repeat the header.
    log.count((~differs).sum(), "repeats of the header skipped")
    body = with_second_header(body.keep_rows(differs), log)
    header = body.header or []
    named = max(at for at, word in enumerate(header) if word) + 1
    one_unnamed = named == grid.width - 1 and header[0] and len(body.cells)
    if one_unnamed and {body.words[code] for code in body.used(body.cells[:, -1])} == set(
        header[:-1]
    ):
        return replace(body, header=header)  # A matrix with its row names on the right.
    if one_unnamed and not body.subtitles and _has_row_names(body):
        return replace(body, header=["", *header[:-1]])  # R writes no header over row names.
    if not log.options.header_row:
        _refuse_overflow(body, named)
    return replace(body, header=header)


def _refuse_overflow(body: Grid, named: int) -> None:
    """Refuse cells past the header if rows seem to have spilled into them."""
    beyond = body.cells[:, named:]
    names = [code for code in body.used(beyond) if not is_number(body.words[code])]
    if beyond.any() and (body.is_ragged or np.isin(body.cells[:, named - 1], names).any()):
        raise InputError(
            f"{body.locate(int(beyond.any(axis=1).argmax()))}: the row has more cells than the "
            f"header's {named}. If those are columns without a header, give --header-row"
        )


def _has_row_names(body: Grid) -> bool:
    are_notes = [column_kind(body, at) for at in (-2, -1)] == ["number", "text"]
    fits = body.cells[:, -1].all() and len(np.unique(body.cells[:, 0])) == len(body.cells) > 1
    return bool(fits) and (body.is_ragged or not are_notes)
