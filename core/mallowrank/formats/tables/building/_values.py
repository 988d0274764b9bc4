"""Rankings from ranks or scores."""

from collections import Counter

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Floats, Ints
from mallowrank.data._ballots import Ballots, ballots_from_entries, ballots_from_keys, first_repeat
from mallowrank.data._limits import check_item_count
from mallowrank.data._rankings import Rankings
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._numbers import (
    is_stated_blank,
    is_unranked,
    numbers,
    refuse_bad_weights,
    rough_numbers,
    weights,
)
from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.telling._reading_log import ReadingLog, listing, shortened


def _keys(grid: Grid, reading: Reading, log: ReadingLog) -> Floats:
    """The values as sort keys, with their signs set so that low is best."""
    values = numbers(grid, reading.columns, log, reading.blanks)
    values *= np.where(reading.lower, 1, -1)
    for column, words in reading.turned_rows.items():
        codes = [code for code in grid.used(grid.cells[:, column]) if grid.words[code] in words]
        values[np.isin(grid.cells[:, column], codes)] *= 1 if all(reading.lower) else -1
    return values


def by_columns(grid: Grid, reading: Reading, log: ReadingLog) -> Rankings:
    items = reading.names or range(len(reading.columns))
    check_item_count(len(items))
    for name, times in Counter(items).items():
        if times > 1:
            raise InputError(f"the header names the item {name!r} twice")
    ballots = ballots_from_keys(_keys(grid, reading, log))
    return log.rankings(ballots, items, weights(grid, reading.weight, log), grid.locate)


def by_rows(grid: Grid, reading: Reading, log: ReadingLog) -> Rankings:
    columns = reading.columns
    counts = None
    if reading.weight_row is not None:
        is_weight = np.arange(len(grid.cells)) == reading.weight_row
        row = grid.keep_rows(is_weight)
        grid = grid.keep_rows(~is_weight)
        values = numbers(row, columns, log)
        row.refuse(np.isnan(values), columns, "the weight is missing")
        refuse_bad_weights(row, values, columns)
        log.notes.append(f"weights from {row.locate(0)}")
        counts = values[0]
    items: list[str] | range = range(len(grid.cells))
    if reading.items:
        has_values = grid.cells[:, columns].max(axis=1) > 0  # Not a section's heading, or a note.
        log.count((~has_values).sum(), "rows without values skipped")
        grid = grid.keep_rows(has_values)
        grid.refuse(
            ~grid.cells[:, reading.items].any(axis=1), reading.items[:1], "the item has no name"
        )
        items, entries = grid.joined_names(reading.items)
        firsts = np.sort(np.unique(entries, return_index=True)[1])
        items = [items[entry] for entry in entries[firsts]]
    check_item_count(len(items))
    keys = _keys(grid, reading, log)
    if len(keys) > len(items):
        log.notes.append(f"{len(keys):,} rows are averaged into {len(items):,}")
        sums, times = np.zeros((2, len(items), len(columns)))
        np.add.at(sums, entries, np.nan_to_num(keys))
        np.add.at(times, entries, ~np.isnan(keys))
        keys = (sums / np.where(times, times, np.nan))[entries[firsts]]
    ballots = ballots_from_keys(keys.T)
    return log.rankings(ballots, items, counts, lambda judge: grid.label(columns[judge]))


def by_facts(grid: Grid, reading: Reading, log: ReadingLog) -> Rankings:
    for role in (reading.voters, reading.items):
        grid.refuse(~grid.cells[:, role].any(axis=1), role[:1], "the cell is empty")
    names, entries = grid.joined_names(reading.items)
    keys = _summed(_keys(grid, reading, log), grid, reading, log)
    voters = grid.groups(reading.voters)
    if reading.points is not None:
        _put_non_finishers_last(grid, reading, keys, log)
    rows: Ints | slice = slice(None)  # The rows with a value, grouped by voter.
    if (voters[1:] < voters[:-1]).any() or np.isnan(keys).any():
        rows = np.argsort(voters, kind="stable")
        rows = rows[~np.isnan(keys)[rows]]
    counts, ballots = _ballots_of(voters, entries, rows, keys[rows])
    repeat = first_repeat(ballots, len(names))
    if repeat and reading.merges_repeats:
        rows, keys = _averaged(np.arange(len(voters))[rows], voters, entries, keys[rows], log)
        counts, ballots = _ballots_of(voters, entries, rows, keys)
    elif repeat:
        same = (voters == np.flatnonzero(counts)[repeat[0]]) & (entries == repeat[1])
        same[same.argmax()] = False
        grid.refuse(same, reading.items[:1], "item {!r} is repeated for one voter")
    by_row = weights(grid, reading.weight, log)
    by_voter = None
    if by_row is not None and reading.weight is not None:
        by_voter = np.zeros(len(counts))
        by_voter[voters[::-1]] = by_row[::-1]
        cause = "{} differs from this voter's first weight"
        grid.refuse(by_voter[voters] != by_row, [reading.weight], cause)
        by_voter = by_voter[counts > 0]

    def whose(ballot: int) -> str:
        row = int(np.argmax(voters == np.flatnonzero(counts)[ballot]))
        voter = " ".join(grid.words[code] for code in grid.cells[row, reading.voters])
        return f"{grid.locate(row)} and the other rows of {shortened(voter)!r}"

    return log.rankings(ballots, names, by_voter, whose)


def _ballots_of(
    voters: Ints, entries: Ints, rows: Ints | slice, keys: Floats
) -> tuple[Ints, Ballots]:
    """The number of rows of each voter, and the ballots of those who have any."""
    counts = np.bincount(voters[rows], minlength=voters.max(initial=0) + 1)
    # The keys are copied, since sorting overwrites them and an average may still need them.
    return counts, ballots_from_entries(counts[counts > 0], entries[rows], keys.copy())


def _summed(keys: Floats, grid: Grid, reading: Reading, log: ReadingLog) -> Floats:
    if keys.shape[1] == 1:
        return keys[:, 0]
    log.notes.append(f"the values in {listing(grid.titles(reading.columns))} are added up")
    is_blank = np.isnan(keys)
    is_partial = is_blank.any(axis=1) & ~is_blank.all(axis=1)
    log.count(is_partial.sum(), "rows that lack one of them taken as blank")
    return _rounded(keys.sum(axis=1))


def _rounded(keys: Floats) -> Floats:
    """Round keys to about 12 digits, so that sums and means that differ only by rounding tie."""
    mantissas, exponents = np.frexp(keys)
    return np.ldexp(mantissas.round(12), exponents)


def _put_non_finishers_last(grid: Grid, reading: Reading, keys: Floats, log: ReadingLog) -> None:
    assert reading.points is not None
    cells = grid.cells[:, reading.columns[0]]
    words = {code: grid.words[code] for code in grid.used(cells[np.isnan(keys)]).tolist()}
    statuses = [
        c for c, w in words.items() if is_unranked(w) and not is_stated_blank(w, reading.blanks)
    ]
    last = np.isin(cells, statuses)
    last[last] = rough_numbers(grid.keep_rows(last), [reading.points], log.options)[:, 0] == 0
    keys[last] = np.inf
    log.count(last.sum(), f"of these, put last for their 0 under {grid.title(reading.points)!r}")


def _averaged(
    rows: Ints, voters: Ints, entries: Ints, keys: Floats, log: ReadingLog
) -> tuple[Ints, Floats]:
    pairs = voters[rows].astype(np.int64) << 32 | entries[rows]
    order = np.lexsort((keys, pairs))  # The same runs give the same sum, in whatever order.
    pairs = pairs[order]
    keys = keys[order]
    starts = np.flatnonzero(np.diff(pairs, prepend=-1))
    log.notes.append(f"{len(rows):,} values are averaged into {len(starts):,}")
    means = np.add.reduceat(keys, starts) / np.diff(starts, append=len(rows))
    return rows[order[starts]], _rounded(means)
