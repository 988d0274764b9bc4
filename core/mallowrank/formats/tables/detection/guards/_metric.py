"""All the rows may share a metric, such as RMSE, that runs against the direction of a reading."""

from mallowrank.formats._options import Options
from mallowrank.formats.tables._naming import TURN
from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection.numbers._direction import METRIC, is_low_metric

_MOST_COLUMNS_SEEN = 200


def on_low_metric(table: Table, reading: Reading) -> list[str]:
    """Warn if any column, even one that --where or --by fixed, names only a low-is-best metric."""
    is_stated = table.options.better or table.turned_rows
    if is_stated or any(reading.lower) or reading.layout not in ("long", "scores", "leaderboard"):
        return []
    for at in table.mentioning(METRIC, range(min(table.source.width, _MOST_COLUMNS_SEEN))):
        words = table.all_words(at)
        if len(words) == 1 and is_low_metric(words[0]):
            return [_warning(table, at, words[0], reading)]
    return []


def _warning(table: Table, at: int, metric: str, reading: Reading) -> str:
    text = (
        f"{table.title(at)!r} is {metric!r}, but higher is taken to be better; if lower is, give "
        "--better lower"
    )
    if reading.layout == "leaderboard":
        return text
    turning = Options(where=(f"{table.flag(at)}={metric}{TURN}",)).flags()
    return f"{text}, or among several metrics {turning} and a plain --where for each other one"
