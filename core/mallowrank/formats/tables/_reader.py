"""From a framed grid to data, or to a doubt."""

from functools import partial

from mallowrank.base._choices import TABLE_LAYOUTS
from mallowrank.base._errors import InputError
from mallowrank.data._access import set_hints
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._naming import flag_for
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.building import build
from mallowrank.formats.tables.detection import detect, guards
from mallowrank.formats.tables.interpreting import reading_of, refuse_unused_flags
from mallowrank.formats.telling._asking import Choice, Column, Unclear
from mallowrank.formats.telling._checks import check_names, warn_of_one_judge
from mallowrank.formats.telling._reading_log import ReadingLog

_BRIEF_CELLS = 500_000  # Readings of a larger table are tried on its first rows.
_SAMPLES = 3
_ROWS_SAMPLED = 1000


def read_framed(grid: Grid, log: ReadingLog, roles: Choice | None = None) -> Rankings | Pairwise:
    """Read a grid whose header has been found. `roles` are flags that other rows have settled."""
    if log.options.layout not in (None, "text", *TABLE_LAYOUTS):
        raise InputError(f"this is a table, and not in the {log.options.layout} format")
    table = Table(grid, log.options, log.is_trial)
    log.count(len(grid.cells) - table.rows, "rows skipped by --where")
    if log.is_brief and table.rows * grid.width > _BRIEF_CELLS:
        rows = max(_BRIEF_CELLS // grid.width, grid.width + 3)
        start = table.kept.keep_rows(slice(rows))
        table = Table(start, log.options, log.is_trial)
    try:
        return _read(table, roles or {}, log)
    except Unclear as doubt:
        if "item_column" in doubt.open_roles and not doubt.is_about_matches:
            guards.refuse_matches_in_cells(table, table.open)
        doubt.columns = partial(_described, grid)
        raise


def _read(table: Table, roles: Choice, log: ReadingLog) -> Rankings | Pairwise:
    settled = table.under(roles)
    log.rule, finding = detect(settled)
    # From here on, only the flags say how to read.
    flagged = settled.under(finding.flags)
    log.flags = flagged.options
    reading = reading_of(flagged)
    refuse_unused_flags(flagged, reading, table.named)
    if not table.has_header:
        log.notes.append("no header")
    log.notes += finding.notes
    log.assumptions = finding.warnings
    log.warnings += [*finding.warnings, *guards.check_reading(table, reading)]
    data = build(flagged.grid, reading, log)
    if isinstance(data, Rankings):
        guards.refuse_reversed_ranks(table, reading, data)
    elif reading.layout == "pairs":
        set_hints(data, guards.hints(table, reading))
    check_names(data, log)
    warn_of_one_judge(data, log)
    return data


def _described(grid: Grid) -> list[Column]:
    columns = []
    for at in range(grid.width):
        cells = grid.cells[:, at]
        codes = list(dict.fromkeys(cells[cells > 0][:_ROWS_SAMPLED].tolist()))[:_SAMPLES]
        samples = [grid.words[code] for code in codes]
        varies = bool(cells.min() < cells.max())
        columns.append(Column(flag_for(grid, at), grid.distinct(at), samples, varies))
    return columns
