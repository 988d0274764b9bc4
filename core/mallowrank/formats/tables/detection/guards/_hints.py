"""Columns beside matches that a statistical method could use, had the user named them."""

import numpy as np

from mallowrank.data._pairwise import Hints
from mallowrank.formats._options import Options
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._dates import TwoWayDates, days_of
from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.tables._table import Table

_SHARED = headers.names(
    "judge voter rater user annotator worker observer participant subject respondent reviewer "
    "marker assessor evaluator listener taster prompt question instruction query task scene session"
)
_YEARS = headers.names("year season")
_MOST_COLUMNS_SEEN = 50
_DATES_SEEN = 12
_FEWEST_YEARS = 1.5
_DAYS_PER_YEAR = 365.25


def hints(table: Table, reading: Reading) -> Hints:
    """Name the flags for any left-out columns of judges or of dates."""
    left_out = [at for at in table.free if at not in reading.used][:_MOST_COLUMNS_SEEN]
    found = Hints()
    shared = [at for at in table.mentioning(_SHARED, left_out) if table.repeats(at)]
    if shared and not reading.voters:
        flags = " or ".join(Options(voter_column=table.flag(at)).flags() for at in shared[:2])
        note = (
            f"The games are taken as independent, but some share their {table.shown(shared[:2])}. "
            f"If such games go together, the intervals are too narrow: give {flags}."
        )
        found = Hints(judges=(note,))
    dated = (at for at in left_out if _years_in(table, at) >= _FEWEST_YEARS)
    if reading.time is not None or (column := next(dated, None)) is None:
        return found
    note = (
        "The games span years, and the scores are their average over all that time. For scores as "
        f"of the last game, give {Options(time_column=table.flag(column)).flags()}."
    )
    return found._replace(dates=(note,))


def _years_in(table: Table, at: int) -> float:
    """The years that a column spans, judged by a few rows. 0 if they hold no dates."""
    rows = np.linspace(0, table.rows - 1, _DATES_SEEN).astype(np.int64)
    words = [table.grid.words[code] for code in table.grid.cells[rows, at] if code]
    if not words or not all(any(map(str.isdigit, word)) for word in words):
        return 0.0
    if table.key(at) in _YEARS and all(word[:4].isdecimal() for word in words):
        return float(np.ptp([int(word[:4]) for word in words]))
    try:
        days = days_of(words)
    except TwoWayDates as doubt:  # Both ways give the same years.
        days = doubt.if_day_first
    return float(np.nan_to_num(np.ptp(days))) / _DAYS_PER_YEAR
