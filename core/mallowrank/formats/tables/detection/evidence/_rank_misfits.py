"""What spoils rows that are nearly rankings: a column of other things, or a blank's number."""

import math

import numpy as np

from mallowrank.base._types import Floats
from mallowrank.formats.tables._ranks import (
    NEARLY_ALL,
    PROPER,
    UNBROKEN,
    filled_rows,
    look_like_ranks,
    rank_share,
)

_MOST_MISFITS = 8
_MOST_SEARCHED = 40  # With more columns, only those at the ends are tried.
_ROWS_SEEN = 300
_LEAST_STRAYING = 0.2  # The share of rows in which a misfit is not simply last.
_FEWEST_ROWS_WITH_TIES = 6
_FEWEST_STRAYS_WITH_TIES = 3
_TALLY_CHANCE = 0.02
_FEWEST_SORTED_ROWS = 6
_MOST_COUNTED_ITEMS = 20


def _unbroken(values: Floats) -> float:
    return rank_share(values, *UNBROKEN)


def stand_in(values: Floats) -> float | None:
    """A number such as 0 or −99 among ranks, where only blanks in its place make rankings."""
    low = np.unique(values[values < 1])
    if len(low) != 1 or len(filled_rows(values)) < 2:
        return None
    counts_from_zero = rank_share(values + 1, "strict") == 1
    is_yes_or_no = not (values > 1).any()
    if counts_from_zero or is_yes_or_no:
        return None
    blanked = np.where(values == low[0], np.nan, values)
    is_repeated = ((values == low[0]).sum(axis=1) > 1).any()
    share = rank_share(blanked) if is_repeated else _unbroken(blanked)
    return float(low[0]) if share >= NEARLY_ALL and look_like_ranks(blanked) else None


def misfits_among_ranks(values: Floats, suspects: list[int]) -> list[int]:
    """Columns without which the rows are rankings. `suspects` have a header that says so too."""
    values = filled_rows(values)
    rows, width = values.shape
    if rank_share(values, *PROPER) == 1 or width < 3:
        return []
    for at in suspects:
        if _unbroken(np.delete(values, at, axis=1)) == 1 and _strays(values, at, [at]):
            return [at]
    core = _within_range(values)
    if len(core) < 2 or rows < 3:
        return []
    inside = _breaking_strict_ranks(values[:, core]) or _needless_among_ties(values[:, core])
    kept = np.delete(values[:, core], inside, axis=1)
    if rank_share(kept) < NEARLY_ALL or not look_like_ranks(kept):
        return []
    return sorted(set(range(width)) - set(np.delete(core, inside).tolist()))


def _within_range(values: Floats) -> list[int]:
    """The columns whose values could be ranks among just these columns."""
    core = list(range(values.shape[1]))
    while outside := {at for at in core if _is_outside(values[:, at], len(core))}:
        core = [at for at in core if at not in outside]
    return core


def _is_outside(column: Floats, most: int) -> bool:
    filled = column[~np.isnan(column)]
    return 2 * ((filled > most) | (filled < 1) | (filled % 0.5 != 0)).sum() > len(filled)


def _strays(values: Floats, at: int, without: list[int]) -> int:
    """In how many rows a column is something other than last. A weak item is always last."""
    worst = np.fmax.reduce(np.delete(values, without, axis=1), axis=1)
    return int(((values[:, at] < worst) | (values[:, at] > worst + 1)).sum())


def _searched(width: int) -> list[int]:
    return list(range(width)) if width <= _MOST_SEARCHED else [0, 1, width - 2, width - 1]


def _breaking_strict_ranks(values: Floats) -> list[int]:
    """Take out the column that disturbs most, until the rows run 1, 2, 3 without a tie."""

    def disorder_without(place: int) -> float:
        ordered = np.sort(values[:_ROWS_SEEN, core[:place] + core[place + 1 :]], axis=1)
        return float(np.nansum(np.abs(ordered - np.arange(1, len(core)))))

    rows = len(values)
    core = list(range(values.shape[1]))
    # Rows that are rankings as they stand, with ties, need more evidence against them.
    has_ties = _unbroken(values) == 1
    enough = 1 if has_ties else NEARLY_ALL
    most = min(rows // 4 if has_ties else (rows - 1) // 2, _MOST_MISFITS, len(core) - 2)
    found: list[int] = []
    while rank_share(values[:, core], "strict") < enough:
        fewest_rows = 8 if len(core) == 3 else 4  # Two columns run 1, 2 too easily by chance.
        if len(found) >= most or rows < fewest_rows:
            return []
        found.append(core.pop(min(_searched(len(core)), key=disorder_without)))
    least = max(2, _LEAST_STRAYING * rows)
    return found if all(_strays(values, at, found) >= least for at in found) else []


def _needless_among_ties(values: Floats) -> list[int]:
    """The one column, if any, that can go without leaving gaps in the ranks, unlike an item."""
    if len(values) < _FEWEST_ROWS_WITH_TIES or values.shape[1] < 4:
        return []
    enough = max(_unbroken(values), NEARLY_ALL)

    def is_needless(at: int) -> bool:
        if np.isnan(values[:, at]).any() or _strays(values, at, [at]) < _FEWEST_STRAYS_WITH_TIES:
            return False
        return _unbroken(np.delete(values, at, axis=1)) >= enough

    found = list(filter(is_needless, _searched(values.shape[1])))
    return found if len(found) == 1 else []


def are_distinct(rankings: Floats) -> bool:
    return len(np.unique(np.nan_to_num(rankings), axis=0)) == len(rankings)


def seem_tallied(rankings: Floats) -> bool:
    """Whether it is beyond chance that these rankings are all distinct, or stand sorted."""
    rows = np.nan_to_num(rankings).tolist()
    orders = math.factorial(min(rankings.shape[1], _MOST_COUNTED_ITEMS))
    chance = math.prod(max(1 - seen / orders, 0) for seen in range(len(rows)))
    is_sorted = len(rows) >= _FEWEST_SORTED_ROWS and rows == sorted(rows)
    return 0 < chance < _TALLY_CHANCE or is_sorted
