"""An item in each row, and a judge or benchmark in each column."""

from dataclasses import replace

import numpy as np

from mallowrank._errors import InputError
from mallowrank.formats._asking import Choice, Unclear
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.tables.detection import _number_patterns as patterns
from mallowrank.formats.tables.detection._columns import Columns
from mallowrank.formats.tables.detection._direction import agreements, is_marked_low, lower_columns
from mallowrank.formats.tables.detection._item_columns import refuse_spoiled_column
from mallowrank.formats.tables.detection._summaries import (
    drop_derived_row,
    drop_summary_rows,
    is_spread,
    is_summary,
    without_derived,
)

_OVERALL = headers.names("score elo arenaelo arenascore composite aggregate final win winrate")
_MEASURES = headers.LOW_SCORE | headers.names("precision recall iou reciprocal text")
_SUMMED = headers.names("avg average mean overall total rank")
_PARAMETERS = headers.names("param params parameters")
_DESCRIBING = headers.LIKELY_UNRELATED | headers.SIZE


def leaderboard(table: Columns, labels: list[int], named: list[int]) -> Reading:
    label = table.stated["item"] or _item_column(table, labels, named)
    candidates = [at for at in table.open if at not in labels and table.kind(at) != "blank"]
    drop_summary_rows(table, label or labels, candidates)
    weight_row = _weight_row(table, label)
    refuse_spoiled_column(table, [at for at in labels if at not in label], candidates)
    columns = _voting_columns(table, candidates, weight_row is not None)
    if not columns:
        raise Unclear("no column holds ranks or scores", [], ["item_column", "value_column"])
    if weight_row is None:
        drop_derived_row(table, columns)
    left_out = [at for at in candidates if at not in columns and not is_spread(table.header(at))]
    lower = lower_columns(table, columns, left_out)
    reading = Reading("leaderboard", columns, label, weight_row=weight_row, lower=lower)
    merges = bool(table.stated["item"] and table.options.layout)
    return replace(reading, merges_repeats=merges, labels=label or labels)


def _item_column(table: Columns, labels: list[int], named: list[int]) -> list[int]:
    texts = [at for at in labels if table.kind(at) == "text"]
    found = named or texts or labels
    distinct = [at for at in found if not table.repeats(at) and table.distinct(at) > 1]
    cells = table.grid.cells[:, found[:1]]
    if distinct or not found or table.distinct(found[0]) == np.count_nonzero(cells):
        return (distinct or found)[:1]
    others = [at for at in texts if at != found[0] and table.distinct(at) > 1]
    choices: list[Choice] = [
        {"item_column": table.flag(*columns)}
        for at in others
        for columns in [[at] if table.distinct(at) == table.rows else [found[0], at]]
    ]
    if 2 * table.distinct(found[0]) > table.rows:
        choices.append({"layout": "leaderboard", "item_column": table.flag(found[0])})
    twice = table.grid.words[int(np.bincount(cells[cells > 0]).argmax())]
    raise Unclear(
        f"the item {twice!r} has several rows, which a stated layout and item column would average",
        choices,
        ["voter_column", "item_column", "value_column"],
    )


def _weight_row(table: Columns, label: list[int]) -> int | None:
    stated = table.options.weight_column
    wanted = {headers.key(stated)} if stated else {"weight", "weights"}
    for row, code in enumerate(table.grid.cells[:, label[0]].tolist() if label else ()):
        if headers.key(table.grid.words[code]) in wanted:
            table.stated["weight"] = []
            return row
    if stated:
        raise InputError(f"there is no row {stated!r} for the weights")
    return None


def _describes_items(table: Columns, at: int, unlike: list[int]) -> bool:
    """A summary or a spread, or a size, year or number whose values are no scores either."""
    header = table.header(at)
    if table.key(at) in headers.RANK or is_summary(header) or is_spread(header):
        return True
    is_rate = table.mentions(at, headers.names("s sec per")) or is_marked_low(table, at)
    is_size = table.mentions(at, _PARAMETERS) or header[-3:] in ("(B)", "(M)")
    is_named = table.key(at) in headers.ROW_LABEL or table.mentions(at, _DESCRIBING)
    is_named |= table.mentions(at, headers.RUN) and table.is_whole(at)
    return not is_rate and (is_size or (is_named and at in unlike))


def _unlike(table: Columns, columns: list[int]) -> list[int]:
    """Columns that are whole among fractions, lie apart from the rest, or count the rows."""
    values, all_whole = table.values(columns), all(map(table.is_written_whole, columns))
    return [
        at
        for place, at in enumerate(columns if 1 < len(columns) <= 200 else ())
        if (table.is_written_whole(at) and not all_whole)
        or patterns.is_counting(values[:, place])
        or not patterns.lies_among(values[:, place], np.delete(values, place, axis=1))
    ]


def _voting_columns(table: Columns, candidates: list[int], has_weight_row: bool) -> list[int]:
    """A benchmark's scale means nothing to ranks, so no column is doubted for that alone."""
    unlike = _unlike(table, candidates)
    columns = [a for a in candidates if a in table.named or not _describes_items(table, a, unlike)]
    if columns != candidates and all(table.distinct(at) == 1 < table.rows for at in columns):
        columns = [at for at in candidates if at not in columns]  # Only the summary tells anything.
    if not columns or table.options.columns or patterns.rank_share(table.values(columns).T) == 1:
        return columns or candidates
    columns = without_derived(table, columns, voters_in_columns=True)
    doubtful = [
        at
        for at in columns
        if table.key(at) in _OVERALL
        or (table.mentions(at, _SUMMED) and not table.mentions(at, _MEASURES))
        or (at in unlike and patterns.is_counting(table.values([at])[:, 0]))
    ]
    if doubtful and 2 * len(doubtful) < len(columns) and table.log.is_wary:
        raise Unclear(
            f"{table.shown(doubtful)} may sum up the other columns or number the rows, and should "
            "then not vote",
            [{"ignore_columns": table.flags(doubtful)}, {"columns": table.flags(columns)}],
        )
    if not has_weight_row and 2 < len(columns) <= 200:
        taus = (agreements(table.values(columns)).sum(axis=1) - 1) / (len(columns) - 1)
        apart = [at for at, tau in zip(columns, taus, strict=True) if at in unlike and tau < 0.2]
        if apart:
            doubt = "neither resembles nor agrees with the other columns, but votes"
            table.log.warnings.append(
                f"{table.shown(apart)} {doubt}; --ignore-column prevents that"
            )
    return columns
