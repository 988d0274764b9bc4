"""Data from a `Reading`: rankings from `_values` or `_names`, or pairwise weights from `_wins`."""

from collections.abc import Callable

from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.tables.building import _names, _values, _wins
from mallowrank.formats.telling._reading_log import ReadingLog

__all__ = ["build"]


def build(grid: Grid, reading: Reading, log: ReadingLog) -> Rankings | Pairwise:
    log.layout = reading.layout
    log.left_out = reading.left_out(grid)
    log.shape = reading.in_words(grid)
    log.direction = reading.direction(grid)
    if reading.layout in ("leaderboard", "long") or reading.ends:
        log.notes.append(log.shape.partition(", counted as")[0])
    builders: dict[str, Callable[[Grid, Reading, ReadingLog], Rankings | Pairwise]] = {
        "ranks": _values.by_columns,
        "scores": _values.by_columns,
        "leaderboard": _values.by_rows,
        "long": _values.by_facts,
        "orders": _names.by_places,
        "lists": _names.by_places,
        "text": _names.by_ballot_cells,
        "pairs": _wins.by_pairs,
        "matrix": _wins.by_matrix,
    }
    builder = _names.by_best_and_worst if reading.ends else builders[reading.layout]
    return builder(grid, reading, log)
