"""Which columns of a leaderboard vote. A benchmark's scale means nothing to ranks."""

import numpy as np

from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._ranks import rank_share
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection._finding import NOTHING, Finding, warning
from mallowrank.formats.tables.detection.evidence._scales import (
    MOST_COMPARED_COLUMNS,
    agreements,
    is_counting,
    lies_among,
)
from mallowrank.formats.tables.detection.evidence._summaries import (
    is_spread,
    is_summary,
    without_derived,
)
from mallowrank.formats.tables.interpreting._values import is_marked_low
from mallowrank.formats.telling._asking import Unclear

_OVERALL = headers.names("score elo arenaelo arenascore composite aggregate final win winrate")
_MEASURES = headers.LOW_SCORE | headers.names("precision recall iou reciprocal text")
_SUMMED = headers.names("avg average mean overall total rank")
_PARAMETERS = headers.names("param params parameters")
_RATES = headers.names("s sec per")
_DESCRIBING = headers.LIKELY_UNRELATED | headers.SIZE
_LEAST_AGREEMENT = 0.2  # Kendall's τ with the other columns.


def voting_columns(
    table: Table, candidates: list[int], has_weights: bool
) -> tuple[list[int], Finding]:
    if not candidates:
        raise Unclear("no column holds ranks or scores", [], ["item_column", "value_column"])
    if table.named.issuperset(candidates):
        return candidates, NOTHING
    unlike = _unlike(table, candidates)
    describing = [at for at in candidates if _describes_items(table, at, at in unlike)]
    columns = [at for at in candidates if at not in describing]
    tell_nothing = all(table.distinct(at) == 1 < table.rows for at in columns)
    if describing and tell_nothing:
        columns = describing
    if table.options.columns or rank_share(table.values(columns).T) == 1:
        return columns, NOTHING
    columns, remarks = without_derived(table, columns, judges_in_columns=True)
    if table.is_wary:
        _refuse_possible_summaries(table, columns, unlike)
    return columns, remarks if has_weights else remarks + _on_strangers(table, columns, unlike)


def _describes_items(table: Table, at: int, is_unlike: bool) -> bool:
    """Whether a column is a summary or a spread, or a size, year or number that is no score."""
    header = table.header(at)
    if at in table.named:
        return False
    if table.key(at) in headers.RANK or is_summary(header) or is_spread(table, at):
        return True
    if table.mentions(at, _RATES) or is_marked_low(table, at):  # Tokens per second is a score.
        return False
    if table.mentions(at, _PARAMETERS) or header.endswith(("(B)", "(M)")):
        return True
    is_named = table.key(at) in headers.ROW_LABEL or table.mentions(at, _DESCRIBING)
    numbers_runs = table.mentions(at, headers.RUN) and table.is_whole(at)
    return is_unlike and (is_named or numbers_runs)


def _unlike(table: Table, columns: list[int]) -> list[int]:
    """Columns that are whole among fractions, count the rows, or lie apart from the rest."""
    if not 1 < len(columns) <= MOST_COMPARED_COLUMNS:
        return []
    values = table.values(columns)
    are_all_whole = all(map(table.is_written_whole, columns))

    def is_unlike(place: int, at: int) -> bool:
        own = values[:, place]
        if (table.is_written_whole(at) and not are_all_whole) or is_counting(own):
            return True
        return not lies_among(own, np.delete(values, place, axis=1))

    return [at for place, at in enumerate(columns) if is_unlike(place, at)]


def _refuse_possible_summaries(table: Table, columns: list[int], unlike: list[int]) -> None:
    def is_doubtful(at: int) -> bool:
        if table.key(at) in _OVERALL:
            return True
        if table.mentions(at, _SUMMED) and not table.mentions(at, _MEASURES):
            return True
        return at in unlike and is_counting(table.values([at])[:, 0])

    doubtful = list(filter(is_doubtful, columns))
    if doubtful and 2 * len(doubtful) < len(columns):
        raise Unclear(
            f"{table.shown(doubtful)} may sum up the other columns or number the rows, and should "
            "then not vote",
            [{"ignore_columns": table.flags(doubtful)}, {"columns": table.flags(columns)}],
        )


def _on_strangers(table: Table, columns: list[int], unlike: list[int]) -> Finding:
    if not 2 < len(columns) <= MOST_COMPARED_COLUMNS:
        return NOTHING
    taus = (agreements(table.values(columns)).sum(axis=1) - 1) / (len(columns) - 1)
    disagreeing = [at for at, tau in zip(columns, taus, strict=True) if tau < _LEAST_AGREEMENT]
    apart = [at for at in disagreeing if at in unlike]
    if not apart:
        return NOTHING
    return warning(
        f"{table.shown(apart)} neither resembles nor agrees with the other columns, but votes; "
        "--ignore-column prevents that"
    )
