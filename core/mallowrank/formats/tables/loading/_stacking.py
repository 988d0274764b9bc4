"""The tables of several files as one, under a first column that names each row's file."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.data._limits import check_cell_count
from mallowrank.formats.sources._decoding import Vocabulary
from mallowrank.formats.sources._paths import FILE_COLUMN
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.telling._reading_log import ReadingLog, listing

_OWN_FILE_COLUMN = "file in the table"


def stacked(tables: Mapping[str, Grid], log: ReadingLog) -> Grid:
    """Stack framed tables, given by their files' short names. Columns match by title or place."""
    grids = list(tables.values())
    keys = [_column_keys(grid) for grid in grids]
    _refuse_unlike(tables, keys)
    titles: dict[tuple[str, int], tuple[str, str]] = {}
    for grid, own in zip(grids, keys, strict=True):
        for at, key in enumerate(own):
            title = grid.header[at] if grid.header else ""
            titles.setdefault(key, (title, grid.subtitle(at)))
    if (FILE_COLUMN, 0) in titles:
        titles[FILE_COLUMN, 0] = _OWN_FILE_COLUMN, ""
        log.notes.append(f"the tables' own column {FILE_COLUMN!r} is called {_OWN_FILE_COLUMN!r}")
    partial = [titles[key][0] for key in titles if key[0] and not all(key in own for own in keys)]
    if partial:
        log.notes.append(f"not every file has {listing(partial, 3)}")
    places = {key: at for at, key in enumerate(titles, 1)}
    firsts = np.cumsum([0, *(len(grid.cells) for grid in grids)])
    check_cell_count(int(firsts[-1]), len(places) + 1)
    cells = np.zeros((firsts[-1], len(places) + 1), dtype=np.int32)
    vocabulary = Vocabulary()
    for (name, grid), own, first in zip(tables.items(), keys, firsts.tolist(), strict=False):
        rows = cells[first : first + len(grid.cells)]
        rows[:, 0] = vocabulary.encode([name])
        rows[:, [places[key] for key in own]] = vocabulary.encode(grid.words)[grid.cells]

    def where(record: int) -> str:
        file = int(np.searchsorted(firsts, record, side="right")) - 1
        return grids[file].locate(record - int(firsts[file]))

    header, subtitles = map(list, zip((FILE_COLUMN, ""), *titles.values(), strict=True))
    # The delimiter hints at the decimal mark. A tab gives no hint, so the reader then asks.
    delimiter = grids[0].delimiter if len({grid.delimiter for grid in grids}) == 1 else "\t"
    records = np.arange(len(cells), dtype=np.int32)
    subtitled = subtitles if any(subtitles) else None
    return Grid(vocabulary.words, cells, records, where, header, delimiter, subtitled)


def _column_keys(grid: Grid) -> list[tuple[str, int]]:
    """Each title, with the number of columns before it that have the same one."""
    seen = Counter[str]()
    keys = []
    for title in map(str.casefold, grid.header or [""] * grid.width):
        keys.append((title, seen[title]))
        seen[title] += 1
    return keys


def _refuse_unlike(tables: Mapping[str, Grid], keys: list[list[tuple[str, int]]]) -> None:
    headed = [name for name, grid in tables.items() if grid.header]
    if 0 < len(headed) < len(tables):
        bare = next(name for name in tables if name not in headed)
        raise InputError(
            f"the file {headed[0]!r} seems to have a header, and {bare!r} has none, so their "
            "columns cannot be matched: give every file a header"
        )
    homes = Counter(key for own in keys for key in own)
    for (name, grid), own in zip(tables.items(), keys, strict=True):
        if len(tables) > 1 and all(homes[key] == 1 for key in own):
            raise InputError(
                f"the file {name!r} shares no column with the others: it has "
                f"{listing(grid.titles(range(grid.width)))}"
            )
