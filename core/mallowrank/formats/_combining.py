"""From what one or several sources hold to data: whole, or in groups by a column."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from mallowrank._errors import InputError
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.display._repeats import said_once
from mallowrank.formats._checks import doubts
from mallowrank.formats._content import Content, Data, load
from mallowrank.formats._paths import FILE_COLUMN, name_of, name_of_all, short_names
from mallowrank.formats._reading_log import ReadingLog
from mallowrank.formats.ballots import _trec
from mallowrank.formats.ballots._pooling import pooled_pairwise, pooled_rankings
from mallowrank.formats.ballots._trec_rankings import Runs, keeps_roles
from mallowrank.formats.tables._grid import Grid, Sheets
from mallowrank.formats.tables._table import (
    chosen_sheet,
    read_framed,
    read_framed_groups,
    read_sheets,
)
from mallowrank.formats.tables.loading._frame import frame
from mallowrank.formats.tables.loading._nested import Nested
from mallowrank.formats.tables.loading._stacking import stacked

# Without a column to group by there is one entry: under its query for TREC runs, or else under "".
Groups = dict[str, tuple[Data, ReadingLog]]
_ROW_LAYOUTS = ("orders", "ranks", "scores", "pairs")


class _File(NamedTuple):
    name: str
    content: Content
    log: ReadingLog  # What loading did.


def read_together(sources: list[Any], by: str | None, log: ReadingLog) -> Groups:
    """`log` gets what concerns all groups."""
    files = []
    for source in sources:
        own = ReadingLog(log.options)
        with _naming(name_of(source)):
            files.append(_File(name_of(source), load(source, own, len(sources) == 1), own))
    names = [file.name for file in files]
    with _naming(name_of_all(sources), names):
        combination = _Combination(dict(zip(short_names(names), files, strict=True)), by)
        groups = combination.read()
    log.notes += said_once({file.name: file.log.notes for file in files}, "files")
    log.warnings += said_once({file.name: file.log.warnings for file in files}, "files")
    return groups


@contextmanager
def _naming(name: str, parts: list[str] | None = None) -> Iterator[None]:
    """Put the name before an error, unless that already starts with the name of a part."""
    try:
        yield
    except InputError as error:
        text = str(error)
        if not text.startswith(tuple(part + joint for part in parts or () for joint in ",:")):
            joint = ", " if text.startswith(("line ", "row ")) else ": "
            error.args = (f"{name}{joint}{text}",)  # A question keeps its class and attributes.
        raise


class _Combination:
    def __init__(self, files: dict[str, _File], by: str | None) -> None:
        self._files, self._by = files, by
        self._first = next(iter(files.values()))
        self._options = self._first.log.options

    def read(self) -> Groups:
        kinds = {_kind_of(file): file.name for file in reversed(self._files.values())}
        if len(kinds) > 1:
            found = ", and ".join(f"{name} holds {kind}" for kind, name in reversed(kinds.items()))
            raise InputError(f"files that are read together must be of one kind, but {found}")
        if isinstance(self._first.content, Rankings | Pairwise):
            return _checked(self._ballots())
        if isinstance(self._first.content, _trec.RunFile):
            return self._runs(self._each(lambda file: file.content))
        return self._shallowest_reading()

    def _each(self, convert: Callable[[_File], Any]) -> dict[str, Any]:
        """Grids or runs whose rows name their own file in errors, if there are several."""
        found = {}
        for short, file in self._files.items():
            with _naming(file.name):
                table = convert(file)
            where = partial(_in_file, file.name, table.where)
            found[short] = table if len(self._files) == 1 else replace(table, where=where)
        return found

    def _ballots(self) -> Groups:
        contents: dict[str, Any] = {short: file.content for short, file in self._files.items()}
        if self._by not in (None, FILE_COLUMN):
            raise InputError(
                f"there is no column {self._by!r}: ballots can be grouped only by {FILE_COLUMN!r}"
            )
        logs = [replace(file.log, notes=[], warnings=[]) for file in self._files.values()]
        if self._by:
            return {s: (data, log) for (s, data), log in zip(contents.items(), logs, strict=True)}
        parts = list(contents.values())
        logs[0].layout = " and ".join(dict.fromkeys(log.layout for log in logs))
        if len(parts) == 1:
            return {"": (parts[0], logs[0])}
        if isinstance(parts[0], Pairwise):
            return {"": (pooled_pairwise(parts), logs[0])}
        return {"": (pooled_rankings(parts, self._options.unranked), logs[0])}

    def _runs(self, files: dict[str, _trec.RunFile]) -> Groups:
        log = ReadingLog(self._options)
        if keeps_roles(self._options, self._by):
            runs = Runs(files, log)
            if self._by or not runs.queries_are_judges():
                return dict(runs.groups(self._by))
            log.options = self._options.plus({"voter_column": "query"})
            log.warnings.append(
                "there is one run, so each query is taken as a judge; to fuse runs query by query, "
                "give them all, with --by query"
            )
        log.notes.append("a TREC run")
        return self._framed({short: file.grid() for short, file in files.items()}, log)

    def _shallowest_reading(self) -> Groups:
        """Nested records are unfolded only as far as it takes, since extras may be nested too."""
        nested = [file.content for file in self._files.values() if isinstance(file.content, Nested)]
        *shallow, deepest = sorted({depth for own in nested for depth in own.depths}) or [0]
        for depth in shallow:
            with suppress(InputError):
                return self._tables(depth)
        return self._tables(deepest)

    def _tables(self, depth: int) -> Groups:
        log, content = ReadingLog(self._options), self._first.content
        is_whole = len(self._files) == 1 and not self._by
        if isinstance(content, Sheets) and is_whole and len(content.tables) > 1:
            return _checked({"": (read_sheets(content, log), log)})  # It asks for the sheet.
        framing = {file.name: ReadingLog(self._options) for file in self._files.values()}
        grids = self._each(lambda file: _framed_grid(file.content, depth, framing[file.name]))
        log.notes += said_once({name: own.notes for name, own in framing.items()}, "files")
        is_run = [grid.header == _trec.COLUMNS for grid in grids.values()]
        if all(is_run) and keeps_roles(self._options, self._by):
            return self._runs({short: _trec.run_of_grid(grid) for short, grid in grids.items()})
        groups = self._framed(grids, log)
        for _, own in groups.values():
            # A match needs no more than its sides and its result.
            if isinstance(content, Nested) and own.layout != "pairs":
                own.warnings += content.on_folded_numbers(depth)
        return groups

    def _framed(self, grids: dict[str, Grid], log: ReadingLog) -> Groups:
        grid = next(iter(grids.values()))
        if len(grids) > 1 or (self._by == FILE_COLUMN and FILE_COLUMN not in (grid.header or ())):
            is_bare, grid = grid.header is None, stacked(grids, log)
            if is_bare and not self._options.needs_table and (found := self._rows(grid, log)):
                return found
        if not self._by:
            return _checked({"": (read_framed(grid, log), log)})
        groups = read_framed_groups(grid, ReadingLog(log.options), self._by)
        for _, own in groups.values():
            own.notes[:0] = log.notes
        return _checked(groups)

    def _rows(self, grid: Grid, log: ReadingLog) -> Groups:
        """Headerless rows that are whole ballots or matches, or nothing if they are not.

        They are read without the file's name, which would pass for a cell of a ballot.
        """
        if self._by not in (None, FILE_COLUMN):
            return {}
        rows, files = replace(grid, cells=grid.cells[:, 1:], header=None), grid.cells[:, 0]
        parts = {"": rows}
        if self._by:
            parts = {
                grid.words[c]: rows.keep_rows(files == c) for c in dict.fromkeys(files.tolist())
            }
        groups: Groups = {}
        try:
            for name, part in parts.items():
                own = ReadingLog(log.options, notes=log.notes.copy())
                groups[name] = read_framed(part, own), own
        except InputError:
            if self._options.layout in _ROW_LAYOUTS:
                raise
            return {}
        return _checked(groups) if own.layout in _ROW_LAYOUTS or self._by else {}


def _in_file(name: str, where: Callable[[int], str], record: int) -> str:
    return f"{name}, {where(record)}"


def _kind_of(file: _File) -> str:
    if isinstance(file.content, Rankings):
        return "one ranked list" if file.log.layout == "lists" else "ballots"
    if isinstance(file.content, Pairwise):
        return "pairwise weights"
    return "a TREC run" if isinstance(file.content, _trec.RunFile) else "a table"


def _framed_grid(table: Any, depth: int, log: ReadingLog) -> Grid:
    if isinstance(table, Nested):
        return frame(table.grid(depth, log), log)
    if isinstance(table, Sheets):
        table = table.load(chosen_sheet(table, log.options.sheet), log)
    return frame(table, log)


def _checked(groups: Groups) -> Groups:
    for data, log in groups.values():
        if log.options.unranked == "bottom" and isinstance(data, Pairwise):
            log.warnings.append("--unranked has no effect on pairwise weights")
        # The check counts every pair. A copy keeps the counts of many groups from piling up.
        log.warnings += doubts(data if len(groups) == 1 else copy(data))
    return groups
