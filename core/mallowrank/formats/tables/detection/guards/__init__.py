"""Checks of a reading against the rest of its table. They need no knowledge of its source.

Each takes the table under the user's own flags, since what the user states is not doubted.
"""

from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection.guards._hints import hints
from mallowrank.formats.tables.detection.guards._left_out import on_left_out
from mallowrank.formats.tables.detection.guards._metric import on_low_metric
from mallowrank.formats.tables.detection.guards._reshaping import refuse_matches_in_cells
from mallowrank.formats.tables.detection.guards._second_question import refuse_second_question
from mallowrank.formats.tables.detection.guards._second_result import (
    check_other_results,
    refuse_loops,
)
from mallowrank.formats.tables.detection.guards._shared_first import refuse_reversed_ranks
from mallowrank.formats.tables.detection.guards._status import on_statuses

__all__ = ["check_reading", "hints", "refuse_matches_in_cells", "refuse_reversed_ranks"]


def check_reading(table: Table, reading: Reading) -> list[str]:
    """Raises `Unclear` where a second reading disagrees, and returns warnings for lesser doubts."""
    warnings = []
    if reading.layout == "pairs":
        refuse_loops(table, reading)
        warnings += check_other_results(table, reading)
    elif reading.layout in ("long", "leaderboard"):
        refuse_matches_in_cells(table, reading.items)
    else:
        refuse_second_question(table, reading)
    warnings += on_left_out(table, reading)
    return warnings + on_statuses(table, reading) + on_low_metric(table, reading)
