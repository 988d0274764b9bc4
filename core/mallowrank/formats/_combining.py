"""From what one or several sources hold to data: whole, or in groups by a column."""

from dataclasses import replace
from typing import Any

from mallowrank.base._errors import InputError
from mallowrank.data import _access
from mallowrank.data._games import Games
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.display._repeats import said_once
from mallowrank.formats._table_files import TableFiles
from mallowrank.formats.ballots._pooling import pooled_pairwise, pooled_rankings
from mallowrank.formats.ballots._trec import RunFile
from mallowrank.formats.sources._content import load
from mallowrank.formats.sources._files import File, Groups, naming
from mallowrank.formats.sources._paths import FILE_COLUMN, name_of, name_of_all, short_names
from mallowrank.formats.telling._checks import doubts
from mallowrank.formats.telling._reading_log import ReadingLog


def read_together(sources: list[Any], by: str | None, log: ReadingLog) -> Groups:
    """Read the sources into groups of data. `log` gets the remarks that concern all groups."""
    loaded = []
    for source in sources:
        own = ReadingLog(log.options)
        with naming(name_of(source)):
            loaded.append(File(name_of(source), load(source, own, len(sources) == 1), own))
    names = [file.name for file in loaded]
    files = dict(zip(short_names(names), loaded, strict=True))
    with naming(name_of_all(sources), names):
        _refuse_mixed_kinds(loaded)
        if isinstance(loaded[0].content, Rankings | Pairwise):
            groups = _ballots(files, by)
        else:
            groups = TableFiles(files, by).read(log)
        if log.options.games:
            groups = {name: (_as_games(data), own) for name, (data, own) in groups.items()}
    log.notes[:0] = said_once({file.name: file.log.notes for file in loaded}, "files")
    log.warnings[:0] = said_once({file.name: file.log.warnings for file in loaded}, "files")
    _add_doubts(groups)
    return groups


def _refuse_mixed_kinds(files: list[File]) -> None:
    kinds = {_kind_of(file): file.name for file in reversed(files)}
    if len(kinds) > 1:
        found = ", and ".join(f"{name} holds {kind}" for kind, name in reversed(kinds.items()))
        raise InputError(f"files that are read together must be of one kind, but {found}")


def _kind_of(file: File) -> str:
    if isinstance(file.content, Rankings):
        return "one ranked list" if file.log.layout == "lists" else "ballots"
    if isinstance(file.content, Pairwise):
        return "pairwise weights"
    return "a TREC run" if isinstance(file.content, RunFile) else "a table"


def _ballots(files: dict[str, File], by: str | None) -> Groups:
    if by not in (None, FILE_COLUMN):
        raise InputError(
            f"there is no column {by!r}: ballots can be grouped only by {FILE_COLUMN!r}"
        )
    groups: dict[str, Any] = {}
    for short, file in files.items():
        log = replace(file.log, notes=[], warnings=[], rule=f"the {file.log.layout} format")
        if len(files) > 1 and log.example:
            log.example = f"{file.name}, {log.example[0].lower()}{log.example[1:]}"
        groups[short] = file.content, log
    if by:
        return groups
    parts, logs = zip(*groups.values(), strict=True)
    logs[0].layout = " and ".join(dict.fromkeys(log.layout for log in logs))
    if len(parts) == 1:
        return {"": (parts[0], logs[0])}
    if isinstance(parts[0], Pairwise):
        return {"": (pooled_pairwise(parts), logs[0])}
    return {"": (pooled_rankings(parts, logs[0].options.unranked), logs[0])}


def _as_games(data: Rankings | Pairwise) -> Games:
    if isinstance(data, Rankings):
        raise InputError("--games applies to matches and matrices, but these are ballots")
    rows = _access.rows_of(data) or _access.cells_as_rows(data)
    games = _access.games_of(rows, data.items, _access.circumstances_of(data))
    _access.set_hints(games, _access.hints_of(data))
    return games


def _add_doubts(groups: Groups) -> None:
    for data, log in groups.values():
        if log.options.unranked == "bottom" and isinstance(data, Pairwise):
            log.warnings.append("--unranked has no effect on pairwise weights")
        if not log.is_from_runs:  # Those are long, and are compared with everything.
            log.warnings += doubts(data, log.layout)
