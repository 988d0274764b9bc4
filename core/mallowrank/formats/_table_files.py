"""Reading files of tables or TREC runs, and asking where they are unclear.

`_groups` is the whole way from the files' content to data, for any flags. A question tries its
offers by that same way, so that each shows what its flags will give.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from mallowrank.base._errors import InputError
from mallowrank.data._rankings import Rankings
from mallowrank.display._repeats import said_once
from mallowrank.formats._options import Options
from mallowrank.formats.ballots import _trec
from mallowrank.formats.ballots._pooling import pooled_pairwise
from mallowrank.formats.ballots._trec_rankings import Runs, keeps_roles
from mallowrank.formats.sources._content import Data
from mallowrank.formats.sources._files import File, Groups, each_table
from mallowrank.formats.sources._paths import FILE_COLUMN
from mallowrank.formats.tables._conditions import check_conditions
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._groups import Part, read_parts, split
from mallowrank.formats.tables._reader import read_framed
from mallowrank.formats.tables._sheets import framed_grid
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection.matches._matrix import label_of_matrix
from mallowrank.formats.tables.loading._nested import Nested
from mallowrank.formats.tables.loading._stacking import stacked
from mallowrank.formats.telling._asking import Unclear, question
from mallowrank.formats.telling._reading_log import ReadingLog

_ROW_LAYOUTS = ("orders", "ranks", "scores", "pairs")


class _Grids:
    """The files' framed grids, and what was noted on the way to them."""

    def __init__(self, by_file: dict[str, Grid], notes: list[str]) -> None:
        self.by_file = by_file
        self.first = next(iter(by_file.values()))
        self.notes = notes

    @cached_property
    def stack(self) -> tuple[Grid, list[str]]:
        log = ReadingLog(Options())
        return stacked(self.by_file, log), log.notes


class TableFiles:
    def __init__(self, files: dict[str, File], by: str | None) -> None:
        self._files = files
        self._by = by
        self._first = next(iter(files.values())).content
        self._framed: dict[tuple[object, ...], _Grids] = {}

    def read(self, log: ReadingLog) -> Groups:
        """Read the groups, or raise a question. `log` gets the remarks on all groups."""
        try:
            return self._groups(log, only=None)
        except Unclear as doubt:
            raise question(doubt, log.options, partial(self._attempt, doubt.group)) from None

    def _attempt(self, group: str | None, log: ReadingLog) -> tuple[Data, ReadingLog]:
        data, own = next(iter(self._groups(log, only=group).values()))
        return data, replace(own, options=log.options)

    def _groups(self, log: ReadingLog, only: str | None) -> Groups:
        """Read the groups, unfolding nested records no further than the reading needs."""
        if isinstance(self._first, _trec.RunFile):
            return self._runs(each_table(self._files, lambda file: file.content), log, only)
        nested = [file.content for file in self._files.values() if isinstance(file.content, Nested)]
        *shallow, deepest = sorted({depth for own in nested for depth in own.depths}) or [0]
        for depth in shallow:
            with suppress(InputError):
                trial = log.blank_copy()
                groups = self._at_depth(depth, trial, only)
                if not self._lacks_judges(groups, depth):
                    log.notes += trial.notes
                    log.warnings += trial.warnings
                    return groups
        return self._at_depth(deepest, log, only)

    def _lacks_judges(self, groups: Groups, depth: int) -> bool:
        """Whether the reading has only one judge, while nested numbers are still folded away."""
        data, _ = next(iter(groups.values()))
        is_alone = isinstance(data, Rankings) and len(data) == 1
        return is_alone and bool(self._on_folded_numbers(depth))

    def _on_folded_numbers(self, depth: int) -> list[str]:
        return self._first.on_folded_numbers(depth) if isinstance(self._first, Nested) else []

    def _grids(self, depth: int, options: Options) -> _Grids:
        key = (depth, options.sheet, bool(options.ignore_columns))
        if key not in self._framed:
            logs = {file.name: ReadingLog(options) for file in self._files.values()}

            def framed(file: Any) -> Grid:
                return framed_grid(file.content, depth, logs[file.name])

            by_file = each_table(self._files, framed)
            notes = said_once({name: own.notes for name, own in logs.items()}, "files")
            self._framed[key] = _Grids(by_file, notes)
        return self._framed[key]

    def _at_depth(self, depth: int, log: ReadingLog, only: str | None) -> Groups:
        grids = self._grids(depth, log.options)
        are_runs = all(grid.header == _trec.COLUMNS for grid in grids.by_file.values())
        if are_runs and keeps_roles(log.options, self._by):
            runs = {short: _trec.run_of_grid(grid) for short, grid in grids.by_file.items()}
            return self._runs(runs, log, only)
        log.notes += grids.notes
        groups = self._tables(grids, log, only)
        for _, own in groups.values():
            if own.layout != "pairs":  # A match needs no more than its sides and its result.
                own.warnings += self._on_folded_numbers(depth)
        return groups

    def _runs(self, files: dict[str, _trec.RunFile], log: ReadingLog, only: str | None) -> Groups:
        own = log.blank_copy()
        if keeps_roles(log.options, self._by):
            runs = Runs(files, log)
            if self._by or not runs.queries_are_judges():
                return dict(runs.groups(self._by))
            own.options = log.options.plus({"voter_column": "query"})
            log.warnings.append(
                "there is one run, so each query is taken as a judge; to fuse runs query by query, "
                "give them all, with --by query"
            )
        grids = _Grids({short: file.grid() for short, file in files.items()}, [])
        groups = self._tables(grids, own, only)
        log.notes += ["a TREC run", *own.notes]
        log.warnings += own.warnings
        return groups

    def _tables(self, grids: _Grids, log: ReadingLog, only: str | None) -> Groups:
        """Read the grids, as one stack unless each is a group or a matrix."""
        is_by_file = self._by == FILE_COLUMN and FILE_COLUMN not in (grids.first.header or ())
        if len(grids.by_file) == 1 and not is_by_file:
            return self._of_one_grid(grids.first, log, only)
        if not log.options.mentions(FILE_COLUMN):
            if is_by_file and _stand_alone(log.options):
                parts = ((short, Part(grid, log.options)) for short, grid in grids.by_file.items())
                return _read_parts(parts, FILE_COLUMN, log, only)
            if not self._by and _is_matrix(grids.first, log.options):
                return _pooled_matrices(grids, log)
        stack, notes = grids.stack
        log.notes += notes
        if grids.first.header is None and not self._by and (found := _bare_rows(stack, log)):
            return found
        return self._of_one_grid(stack, log, only)

    def _of_one_grid(self, grid: Grid, log: ReadingLog, only: str | None) -> Groups:
        check_conditions(grid, log)
        if self._by:
            return _read_parts(split(grid, self._by, log.options), self._by, log, only)
        own = log.blank_copy()
        return {"": (read_framed(grid, own), own)}


def _stand_alone(options: Options) -> bool:
    """Whether files can be read unstacked: no flag filters rows or names a column by place."""
    by_place = any(word.casefold().startswith("column ") for word in options.column_names)
    return not (options.where or by_place)


def _read_parts(
    parts: Iterable[tuple[str, Part]], by: str, log: ReadingLog, only: str | None
) -> Groups:
    wanted = {name: part for name, part in parts if only in (None, name)}
    if not wanted:
        raise InputError(f"no row is left of the group {only!r}")
    return dict(read_parts(wanted, by, log))


def _is_matrix(grid: Grid, options: Options) -> bool:
    if options.layout is not None:
        return options.layout == "matrix"
    try:
        return label_of_matrix(Table(grid, options)) is not None
    except InputError:  # The flags may name a column that only other files have.
        return False


def _pooled_matrices(grids: _Grids, log: ReadingLog) -> Groups:
    options = replace(log.options, layout="matrix")
    parts: list[Any] = []
    logs = {}
    for short, grid in grids.by_file.items():
        logs[short] = log.blank_copy(options)
        parts.append(read_framed(grid, logs[short]))
    first = replace(next(iter(logs.values())), flags=options)
    first.notes = said_once({short: own.notes for short, own in logs.items()}, "files")
    first.notes.append(f"{len(parts):,} matrices are added up")
    return {"": (pooled_pairwise(parts), first)}


def _bare_rows(stack: Grid, log: ReadingLog) -> Groups:
    """Headerless rows that are whole ballots or matches, or nothing if they are not.

    They are read without the file's name, which would pass for a cell of a ballot.
    """
    if log.options.mentions(FILE_COLUMN):
        return {}
    rows = replace(stack, cells=stack.cells[:, 1:], header=None, subtitles=None, first_number=2)
    own = log.blank_copy()
    try:
        check_conditions(rows, own)
        data = read_framed(rows, own)
    except InputError:
        if log.options.layout in _ROW_LAYOUTS and not log.options.needs_table:
            raise
        return {}
    return {"": (data, own)} if own.layout in _ROW_LAYOUTS else {}
