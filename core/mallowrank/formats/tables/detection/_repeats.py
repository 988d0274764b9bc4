"""What a long table repeats: runs to average, settings to ask about, a 0 among the ranks."""

import numpy as np

from mallowrank.formats._asking import Choice, Unclear
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables.detection import _signs as signs
from mallowrank.formats.tables.detection._columns import Columns
from mallowrank.formats.tables.detection._groups import FIRST_ROWS, are_unique

_NO_RUN = frozenset({"shot", "shots", "k", "epoch", "step", "size", "year", "season", "depth"})


def averages(
    table: Columns, voters: list[int], items: list[int], value: int, is_rank: bool
) -> bool:
    """Repeated runs are averaged. Repeats that another column tells apart are reason to ask."""

    def count(*columns: int) -> int:
        return int(table.grid.groups([*voters, *items, *columns]).max()) + 1

    rest = [
        at for at in table.free if at not in (*voters, *items, value) and table.distinct(at) > 1
    ]
    if (is_rank and not rest) or (known := count()) == table.rows:
        return False
    runs = [] if is_rank else [at for at in rest if _numbers_runs(table, at, voters + items)]
    known = count(*runs) if runs else known
    gains = {
        at: count(*runs, at) - known
        for at in rest
        if known < table.rows
        and at not in runs
        and 2 * table.distinct(at) <= table.rows
        and table.key(at) not in headers.VALUE
        and (table.kind(at) == "text" or signs.is_whole(table.values([at])))
    }
    splitting = sorted(filter(gains.get, gains), key=lambda at: -gains[at])
    if not splitting or (table.stated["voter"] and not is_rank and not table.log.is_trial):
        return not is_rank
    first = splitting[0]
    joined: list[Choice] = [{"voter_column": table.flag(*voters, first)}]
    words = [] if table.mentions(first, headers.RUN) else list(dict.fromkeys(table.words(first)))
    parts: list[Choice] = [{"where": (f"{table.flag(first)}={word}",)} for word in words[:3]]
    raise Unclear(
        f"an item has several rows for one {table.title(voters[0])!r}, which differ in "
        f"{table.shown(splitting)}",
        joined + parts if is_rank else parts + joined,
    )


def _numbers_runs(table: Columns, at: int, both: list[int]) -> bool:
    if table.mentions(at, headers.RUN) and not table.mentions(at, headers.LOW_SCORE):
        return True
    numbers = np.unique(table.values([at]))
    counts = numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())
    return (
        counts
        and not table.mentions(at, _NO_RUN | headers.SETTING)
        and are_unique(table, [*both, at])
    )


def refuse_zero_rank(table: Columns, voters: list[int], value: int) -> None:
    """Ranks that count from 0 have a 0 for each voter."""
    grid = table.grid.keep_rows(slice(FIRST_ROWS))
    ranks, groups = table.values_in(grid, [value])[:, 0], grid.groups(voters)
    low = ranks < 1
    is_rare = len(np.unique(groups[low])) < len(np.unique(groups)) - (table.rows > FIRST_ROWS)
    if low.any() and is_rare and len(np.unique(ranks[low])) == 1:
        found = f"{ranks[low][0]:g}"
        raise Unclear(
            f"only some voters have the rank {found}, so it may stand for no answer",
            [table.with_blank(found)],
        )
