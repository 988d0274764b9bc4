"""Finding the table in a grid: its header, and the rows and columns that are not data."""

from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from mallowrank._errors import InputError
from mallowrank.formats._account import Reading, listing
from mallowrank.formats.tables import _roles as roles
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._numbers import column_kind, is_missing, is_number, ordinal

_MOST_TITLE_ROWS = 20


def frame(grid: Grid, reading: Reading) -> Grid:
    grid = grid.keep_rows(grid.cells.any(axis=1))
    if len(grid.cells) == 0:
        raise InputError("the table is empty")
    if grid.header is None:
        grid = _without_comments(grid, reading)
        grid = _without_titles(grid, reading)
        if _starts_with_header(grid):
            grid = _take_header(grid)
    if len(grid.cells) == 0:
        raise InputError("the table has a header, but no rows. Is the file cut off?")
    filled = np.flatnonzero(grid.cells.any(axis=0))
    grid = grid.keep_columns(
        [at for at in range(grid.width) if at in filled or (grid.header and grid.header[at])]
    )
    return _without_ignored(grid, reading)


def _without_comments(grid: Grid, reading: Reading) -> Grid:
    short = grid.cells[:, -1] == 0
    marked = [code for code in grid.used(grid.cells[short, 0]) if grid.words[code].startswith("# ")]
    comments = short & np.isin(grid.cells[:, 0], marked)
    if comments.any() and not comments.all():
        reading.notes.append("lines that start with '# ' are comments")
        return grid.keep_rows(~comments)
    return grid


def _without_titles(grid: Grid, reading: Reading) -> Grid:
    """Titles are short rows at the top, whose words the table does not use."""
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
    if start:
        reading.notes.append(f"the table starts at {grid.locate(start)}, under a title")
    return grid.keep_rows(slice(start, None))


def _starts_with_header(grid: Grid) -> bool:
    first, body = grid.row_words(0), grid.keep_rows(slice(1, 2000))
    known = roles.VOTER | roles.ITEM | roles.WINNER | roles.ROW_LABEL | roles.WEIGHT
    reused = np.isin(grid.cells[0], body.cells[body.cells > 0])
    if any(roles.key(word) in known and not seen for word, seen in zip(first, reused, strict=True)):
        return True
    if len(body.cells) == 0:
        return any(map(roles.position, first))
    kinds = [column_kind(body, at) for at in range(grid.width)]
    is_text = [not (is_missing(word) or is_number(word)) for word in first]
    for word, text, kind in zip(first, is_text, kinds, strict=True):
        if text and (kind == "number" or (kind == "ordinal" and not ordinal(word))):
            return True
    if "text" in kinds:  # Names in a first row of data would come up again below.
        names_reused = any(text and seen for text, seen in zip(is_text, reused, strict=True))
        labelled_numbers = is_text[0] and "number" in kinds and not any(is_text[1:])
        return not (names_reused or labelled_numbers)
    return not first[0] and all(first[1:]) and len(np.unique(body.cells[:, 0])) == len(body.cells)


def _take_header(grid: Grid) -> Grid:
    header, body = grid.row_words(0), grid.keep_rows(slice(1, None))
    body = body.keep_rows((body.cells != grid.cells[0]).any(axis=1))  # Joined files repeat it.
    named = max(at for at, word in enumerate(header) if word) + 1
    one_unnamed = named == grid.width - 1 and header[0] and len(body.cells)
    if one_unnamed and {body.words[code] for code in body.used(body.cells[:, -1])} == set(
        header[:-1]
    ):
        return replace(body, header=header)  # A matrix with its row names on the right.
    if one_unnamed and _has_row_names(body):
        return replace(body, header=["", *header[:-1]])  # R writes no header over row names.
    beyond = body.cells[:, named:].any(axis=1)
    if beyond.any():
        raise InputError(
            f"{body.locate(int(beyond.argmax()))}: the row has more cells than the header's {named}"
        )
    return replace(body, header=header)


def _has_row_names(body: Grid) -> bool:
    return bool(body.cells[:, -1].all()) and len(np.unique(body.cells[:, 0])) == len(body.cells) > 1


def _without_ignored(grid: Grid, reading: Reading) -> Grid:
    titles, dropped = [grid.title(at) for at in range(grid.width)], set()
    for pattern in reading.ignore_columns:
        wanted = pattern.strip().casefold()
        matched = {
            at
            for at, title in enumerate(titles)
            if title.casefold() == wanted or fnmatchcase(title.casefold(), wanted)
        }
        if not matched:
            raise InputError(f"no column matches {pattern!r}: there are {listing(titles)}")
        dropped |= matched
    if len(dropped) == grid.width:
        raise InputError("every column is ignored")
    reading.left_out += [titles[at] for at in sorted(dropped)]
    return grid.keep_columns([at for at in range(grid.width) if at not in dropped])


def without_summary_rows(grid: Grid, labels: list[int], reading: Reading) -> Grid:
    """Drop last rows such as "Total", which would count as one more voter or item."""
    for _ in range(len(roles.SUMMARY)):
        found = [
            word
            for word in (grid.row_words(-1)[at] for at in labels)
            if roles.key(word) in roles.SUMMARY
        ]
        if not found or len(grid.cells) == 1:
            break
        reading.notes.append(f"the row {found[0]!r} is left out")
        grid = grid.keep_rows(slice(None, -1))
    return grid
