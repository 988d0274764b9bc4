"""Pairwise weights from rows of pairs, or from a matrix."""

from dataclasses import replace

import numpy as np

from mallowrank._errors import InputError
from mallowrank._types import Floats
from mallowrank.data._access import pairwise_of
from mallowrank.data._limits import check_dense
from mallowrank.data._pairwise import Pairwise
from mallowrank.formats._reading_log import ReadingLog
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._numbers import numbers, refuse_bad_weights, weights
from mallowrank.formats.tables._reading import Reading, Result
from mallowrank.formats.tables._results import UNREADABLE, results


def by_pairs(grid: Grid, reading: Reading, log: ReadingLog) -> Pairwise:
    sides, outcomes = reading.items, None
    if reading.columns:
        log.notes.append(reading.in_words(grid).partition(", counted as")[0])
        outcomes = _outcomes(grid, reading, log)
        played = ~np.isnan(outcomes)
        log.count((~played).sum(), "rows without a result skipped")
        first, second = grid.cells[:, sides].T
        alone = played & (first == second) & (first > 0)
        log.count(alone.sum(), "rows of an item against itself skipped")
        grid, outcomes = grid.keep_rows(played & ~alone), outcomes[played & ~alone]
        if not len(outcomes):
            raise InputError("no row holds a result between two items")
    if reading.skips_loops and (kept := np.not_equal(*grid.cells[:, sides].T)).any():
        log.count((~kept).sum(), "rows of an item against itself skipped")
        grid = grid.keep_rows(kept)
    cells = grid.cells[:, sides]
    grid.refuse(cells == 0, sides, "the name is missing")
    cause = "{!r} is compared with itself. With --layout pairs, such rows are skipped"
    grid.refuse(cells[:, 0] == cells[:, 1], sides[1:], cause)
    names, pairs = grid.names(cells)
    del cells
    counts, drawn = weights(grid, reading.weight, log), None
    if reading.result is Result.WINS:
        wins = np.nan_to_num(numbers(grid, reading.columns, log))
        refuse_bad_weights(grid, wins, reading.columns)
        pairs, counts = np.hstack([pairs, pairs[:, ::-1]]).reshape(-1, 2), wins.ravel()
    elif outcomes is not None:
        pairs, drawn = np.where(outcomes[:, None] < 0, pairs[:, ::-1], pairs), outcomes == 0
        log.count(drawn.sum(), "draws, which add no weight")
    return pairwise_of(pairs[:, 0], pairs[:, 1], counts, tuple(names), drawn)


def _outcomes(grid: Grid, reading: Reading, log: ReadingLog) -> Floats:
    columns, how = reading.columns, reading.result
    if how is Result.WINS:
        return np.where(grid.cells[:, columns].any(axis=1), 1.0, np.nan)
    if how is Result.FIRST:
        cells = grid.cells[:, columns[0]]
        as_side = results(grid, reading.items, columns[0], Result.SIDE, ())
        as_truth = results(grid, reading.items, columns[0], Result.NUMBER, ())
        return np.where((cells > 0) & ((as_truth == 1) | (as_side == 0)), 0.0, 1.0)
    if len(columns) == 2:
        first, second = numbers(grid, columns, log, reading.blanks).T
        outcomes = np.where(
            np.isnan(first + second), np.nan, (first > second) - 1.0 * (first < second)
        )
    else:
        outcomes = results(grid, reading.items, columns[0], how, reading.blanks)
        cause = "{!r} does not tell who won. If it stands for no result, give it as --blank"
        grid.refuse(outcomes == UNREADABLE, columns, cause)
    return -outcomes if reading.lower[0] else outcomes


def by_matrix(grid: Grid, reading: Reading, log: ReadingLog) -> Pairwise:
    columns = reading.columns
    check_dense(len(columns), "a full matrix")
    cells = grid.cells.copy()
    cells[np.arange(len(columns)), columns] = 0  # The diagonal may hold anything.
    values = numbers(replace(grid, cells=cells), columns, log, reading.blanks)
    refuse_bad_weights(grid, values, columns)
    return Pairwise(np.nan_to_num(values), reading.names)
