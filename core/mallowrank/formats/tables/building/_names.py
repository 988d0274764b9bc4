"""Rankings from cells that hold names: one for each place, or a whole ballot."""

import re

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Ints
from mallowrank.data._ballots import Ballots, ballots_from_entries, first_repeat, owners
from mallowrank.data._limits import check_item_count
from mallowrank.data._rankings import Rankings
from mallowrank.formats.ballots._ballot_lines import plain_rankings, split_ballots
from mallowrank.formats.ballots._brackets import groups
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._numbers import is_mark, is_stated_blank, weights
from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.telling._reading_log import ReadingLog, listing


def by_places(grid: Grid, reading: Reading, log: ReadingLog) -> Rankings:
    cells = grid.cells[:, reading.columns]
    if reading.layout == "lists":
        cells = cells.T
    names, sizes, members = _names_in_cells(grid, cells, reading, log)
    listed = (sizes > 0)[cells]
    codes = cells[listed]
    keys = np.broadcast_to(np.arange(cells.shape[1], dtype=np.int32), cells.shape)[listed]
    firsts = (np.cumsum(sizes) - sizes).astype(np.int32)[codes]
    lengths = listed.sum(axis=1)
    if sizes.max() > 1:
        times = sizes[codes]
        log.count((times > 1).sum(), f"cells like 'A{log.options.tie_mark or '|'}B' taken as ties")
        within = np.arange(times.sum()) - np.repeat(np.cumsum(times) - times, times)
        firsts = np.repeat(firsts, times) + within
        keys = np.repeat(keys, times)
        lengths = sizes[cells].sum(axis=1)
    ballots = ballots_from_entries(lengths, members[firsts], keys)
    if reading.merges_repeats and first_repeat(ballots, len(names)):
        ballots = _first_places(ballots, log)
    if reading.layout == "lists":
        return log.rankings(ballots, names, None, lambda at: grid.label(reading.columns[at]))
    return log.rankings(ballots, names, weights(grid, reading.weight, log), grid.locate)


def by_best_and_worst(grid: Grid, reading: Reading, log: ReadingLog) -> Rankings:
    """Build rankings from a best and a worst pick. The other items shown tie between the two."""
    shown = grid.cells[:, reading.columns]
    ends = grid.cells[:, reading.ends]
    is_end = shown[:, :, None] == ends[:, None, :]
    grid.refuse((ends > 0) & ~is_end.any(axis=1), reading.ends, "{!r} is not among those shown")
    same = (ends[:, 0] == ends[:, 1]) & (ends[:, 0] > 0)
    grid.refuse(same, reading.ends[1:], "{!r} is both the best and the worst")
    names, entries = grid.names(shown)
    listed = shown > 0
    keys = 1.0 * is_end[:, :, 1] - is_end[:, :, 0]
    ballots = ballots_from_entries(listed.sum(axis=1), entries[listed], keys[listed])
    return log.rankings(ballots, names, weights(grid, reading.weight, log), grid.locate)


def _names_in_cells(
    grid: Grid, cells: Ints, reading: Reading, log: ReadingLog
) -> tuple[list[str], Ints, Ints]:
    """The items, how many of them each word holds, and those of all words in turn."""
    used = grid.used(cells).tolist()
    spelled = {grid.words[code] for code in used}
    index: dict[str, int] = {}
    sizes = np.zeros(len(grid.words), dtype=np.int32)
    members = []
    skipped = []
    merged = set()
    is_record = "Cast Vote Record" in (grid.header or ())
    for code in used:
        for name in map(str.strip, grid.words[code].split(log.options.tie_mark or "|")):
            if not name or is_mark(name) or is_stated_blank(name, reading.blanks):
                continue
            # Some counties add the candidate's number to the name, and others do not.
            if is_record and name != (short := re.sub(r" \(\d{3,}\)$", "", name)) in spelled:
                name = short
                merged.add(name)
            members.append(index.setdefault(name, len(index)))
            sizes[code] += 1
        if not sizes[code]:
            skipped.append(code)
    if skipped:
        marks = listing([grid.words[code] for code in skipped], 4)
        log.count(np.isin(cells, skipped).sum(), f"cells with {marks} skipped")
    log.count(len(merged), "names merged with their numbered form")
    check_item_count(len(index))
    return list(index), sizes, np.array(members, dtype=np.int32)


def _first_places(ballots: Ballots, log: ReadingLog) -> Ballots:
    voters = owners(ballots)
    kept = np.sort(np.unique(voters.astype(np.int64) << 32 | ballots.entries, return_index=True)[1])
    log.count(len(voters) - len(kept), "repeats of an item skipped")
    lengths = np.bincount(voters[kept], minlength=len(ballots.lengths))
    return ballots_from_entries(lengths, ballots.entries[kept], ballots.tiers[kept])


def by_ballot_cells(grid: Grid, reading: Reading, log: ReadingLog) -> Rankings:
    (column,) = reading.columns
    words = {code: grid.words[code] for code in grid.used(grid.cells[:, column]).tolist()}
    if log.options.tie_mark:
        words = {code: word.replace(log.options.tie_mark, "=") for code, word in words.items()}
    mark = next((mark for mark in ">;|," if any(mark in word for word in words.values())), ">")
    ballots = {
        code: ballot
        for code, word in words.items()
        if not is_stated_blank(word, reading.blanks) and (ballot := _as_text(word, mark))
    }
    filled = np.isin(grid.cells[:, column], list(ballots))
    if not filled.any():
        raise InputError("there are no rankings")
    log.count((~filled).sum(), "rows without a ballot skipped")
    grid = grid.keep_rows(filled)
    lines = split_ballots("".join(f"{ballots[code]}\n" for code in grid.cells[:, column].tolist()))
    lines = lines._replace(numbers=grid.records + 1)
    return plain_rankings(lines, weights(grid, reading.weight, log), grid.locate, log)


def _as_text(cell: str, mark: str) -> str:
    cell = cell.replace("\n", " ")
    if cell[0] in "[{" and (found := groups(cell)) is not None:
        return ">".join("=".join(group) for group in found if group)
    mark = ";" if mark == ">" else mark
    return cell if ">" in cell else cell.rstrip(mark + " ").replace(mark, ">")
