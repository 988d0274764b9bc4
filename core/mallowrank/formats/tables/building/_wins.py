"""Pairwise weights from rows of pairs, or from a matrix."""

from dataclasses import replace

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Floats, Ints
from mallowrank.data._access import games_of, pairwise_of
from mallowrank.data._games import rows_by_winner
from mallowrank.data._limits import check_dense
from mallowrank.data._pairwise import Pairwise, Rows
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._numbers import numbers, refuse_bad_weights, weights
from mallowrank.formats.tables._reading import Reading, Result
from mallowrank.formats.tables._results import UNREADABLE, results
from mallowrank.formats.tables.building._circumstances import circumstances
from mallowrank.formats.telling._examples import name_of, of_heaviest_entry, of_tally, sentence
from mallowrank.formats.telling._reading_log import ReadingLog


def by_pairs(grid: Grid, reading: Reading, log: ReadingLog) -> Pairwise:
    sides = reading.items
    first, second = grid.cells[:, sides].T
    outcomes = None
    is_kept = np.ones(len(grid.cells), dtype=bool)
    if reading.columns:
        log.notes.append(reading.in_words(grid).partition(", counted as")[0])
        outcomes = _outcomes(grid, reading, log)
        is_kept = ~np.isnan(outcomes)
        log.count((~is_kept).sum(), "rows without a result skipped")
    is_loop = is_kept & (first == second) & (first > 0)
    log.count(is_loop.sum(), "rows of an item against itself skipped")
    is_kept &= ~is_loop
    if not is_kept.any():
        raise InputError("no row holds a result between two items")
    del first, second
    grid = grid.keep_rows(is_kept)
    cells = grid.cells[:, sides]
    grid.refuse(cells == 0, sides, "the name is missing")
    names, pairs = grid.names(cells)
    del cells
    if reading.result is Result.WINS:
        return _of_tallies(grid, reading, names, pairs, log)
    rows = Rows(pairs[:, 0], pairs[:, 1], weights(grid, reading.weight, log))
    points = np.ones(len(pairs)) if outcomes is None else (outcomes[is_kept] + 1) / 2
    log.count((points == 0.5).sum(), "draws")
    log.count(np.count_nonzero(points % 0.5), "results taken as shares of a win")
    log.example = _example(grid, names, rows, points)
    known = circumstances(grid, reading, log)
    if outcomes is not None:
        rows, known = rows_by_winner(rows, points, known)
    if reading.has_circumstances or known.judges is not None:
        return games_of(rows, tuple(names), known)
    return pairwise_of(rows.winners, rows.losers, rows.weights, tuple(names), rows.drawn)


def _example(grid: Grid, names: list[str], games: Rows, points: Floats) -> str:
    """One game in words: if possible a win of the second side, which best shows a misreading."""
    row = int(np.argmax(2 * (points < 0.5) + (points > 0.5)))
    first = name_of(names[games.winners[row]])
    second = name_of(names[games.losers[row]])
    usual: dict[float, str] = {1: f"{first} beat {second}", 0: f"{second} beat {first}"}
    usual[0.5] = f"{first} drew with {second}"
    words = usual.get(points[row]) or of_tally(first, second, points[row], 1 - points[row])
    if games.weights is not None and games.weights[row] != 1:
        words += f" (weight {games.weights[row]:,.15g})"
    return sentence(grid.locate(row), words)


def _of_tallies(
    grid: Grid, reading: Reading, names: list[str], pairs: Ints, log: ReadingLog
) -> Pairwise:
    wins = np.nan_to_num(numbers(grid, reading.columns, log, reading.blanks))
    refuse_bad_weights(grid, wins, reading.columns)
    row = int(np.argmax(wins[:, 0] != wins[:, 1]))
    tally = of_tally(names[pairs[row, 0]], names[pairs[row, 1]], *wins[row])
    log.example = sentence(grid.locate(row), tally)
    both_ways = np.hstack([pairs, pairs[:, ::-1]]).reshape(-1, 2)
    rows = Rows(both_ways[:, 0], both_ways[:, 1], wins.ravel())
    if not reading.has_circumstances:
        return pairwise_of(rows.winners, rows.losers, rows.weights, tuple(names))
    twice = circumstances(grid, reading, log).of(np.arange(len(pairs)).repeat(2))
    return games_of(rows, tuple(names), twice.turned(np.tile([False, True], len(pairs))))


def _outcomes(grid: Grid, reading: Reading, log: ReadingLog) -> Floats:
    columns = reading.columns
    how = reading.result
    if how is Result.WINS:
        return np.where(grid.cells[:, columns].any(axis=1), 1.0, np.nan)
    if how is Result.FIRST:
        cells = grid.cells[:, columns[0]]
        as_side = results(grid, reading.items, columns[0], Result.SIDE, ())
        as_truth = results(grid, reading.items, columns[0], Result.NUMBER, ())
        return np.where(
            (cells > 0) & ((np.isfinite(as_truth) & (as_truth > 0)) | (as_side == 0)), 0.0, 1.0
        )
    if len(columns) == 2:
        first, second = numbers(grid, columns, log, reading.blanks).T
        outcomes = np.where(
            np.isnan(first + second),
            np.nan,
            np.select([first > second, first < second], [1.0, -1.0]),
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
    data = Pairwise(np.nan_to_num(values), reading.names)
    log.example = of_heaviest_entry(data, grid.locate)
    return data
