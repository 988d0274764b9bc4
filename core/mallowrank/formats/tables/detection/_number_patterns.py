"""What a sample of numbers shows: whether rows are rankings, and which columns do not belong."""

import math
import warnings

import numpy as np

from mallowrank._types import Bools, Floats

_MOST_MISFITS, _MOST_SEARCHED = 8, 40
_NEARLY_ALL = 0.9
UNBROKEN = ("dense", "competition", "averaged")  # Styles of ranks in which every gap is a tie.


def _filled(values: Floats) -> Floats:
    return values[~np.isnan(values).all(axis=1)]


def _styles(values: Floats) -> dict[str, Bools]:
    """For each way to write ranks, the rows that follow it."""
    ordered = np.sort(values, axis=1)
    blank, places = np.isnan(ordered), np.arange(1, values.shape[1] + 1)
    rises = np.diff(ordered, axis=1, prepend=0.0)
    in_range = ((ordered >= 1) & (ordered % 0.5 == 0) | blank).all(axis=1)
    # Ties share the mean of their places: 1, 2.5, 2.5, 4.
    firsts = np.maximum.accumulate(np.where(rises != 0, places, 0), axis=1)
    is_last = np.diff(ordered, axis=1, append=np.inf) != 0
    styles = {
        "strict": ordered == places,
        "skipping": (rises > 0) & (ordered <= len(places)) & (ordered % 1 == 0),
        "dense": (rises == 0) | (rises == 1),
        "competition": (rises == 0) | (ordered == places),
        "averaged": ~is_last | (2 * ordered == firsts + places),
    }
    return {name: in_range & (fits | blank).all(axis=1) for name, fits in styles.items()}


def rank_share(values: Floats, *styles: str) -> float:
    """The share of rows that are rankings in any of these styles; by default, in any at all."""
    found = _styles(_filled(values))
    rows = np.any([found[style] for style in styles or found], axis=0)
    return float(rows.mean()) if len(rows) else 0.0


def _unbroken(values: Floats) -> float:
    return rank_share(values, *UNBROKEN)


def look_like_ranks(values: Floats) -> bool:
    values = _filled(values)
    filled = values[~np.isnan(values)]
    if len(filled) == 0 or filled.min() < 1 or (filled % 0.5).any():
        return False
    # Ratings on a short scale tie far more often than ranks do.
    distinct = (np.diff(np.sort(values, axis=1), axis=1, prepend=0.0) > 0).sum()
    is_ranking = np.any(list(_styles(values).values()), axis=0)
    from_one = (np.nanmin(values, axis=1) == 1) | is_ranking
    return bool(
        2 * distinct > len(filled) and (from_one.mean() >= _NEARLY_ALL or is_ranking.mean() >= 0.7)
    )


def is_whole(values: Floats) -> bool:
    return not (values[~np.isnan(values)] % 1).any()


def is_counting(column: Floats) -> bool:
    return len(column) > 2 and bool((np.diff(column) == 1).all())


def stand_in(values: Floats) -> float | None:
    """A number such as 0 or −99 among ranks, where only blanks in its place make rankings."""
    low = np.unique(values[values < 1])
    if len(low) != 1 or len(_filled(values)) < 2 or rank_share(values + 1, "strict") == 1:
        return None
    if not (values > 1).any():  # Zeros and ones are a yes or a no.
        return None
    blanked = np.where(values == low[0], np.nan, values)
    is_repeated = ((values == low[0]).sum(axis=1) > 1).any()
    share = rank_share(blanked) if is_repeated else _unbroken(blanked)
    return float(low[0]) if share >= _NEARLY_ALL and look_like_ranks(blanked) else None


def misfits_among_ranks(values: Floats, suspects: list[int]) -> list[int]:
    """Columns without which the rows are rankings. `suspects` have a header that says so too."""
    values = _filled(values)
    rows, width = values.shape
    if rank_share(values, "competition", "averaged") == 1:
        return []
    for at in suspects if width > 2 else ():
        if _unbroken(np.delete(values, at, axis=1)) == 1 and _strays(values, at, [at]):
            return [at]
    core = list(range(width))
    while outside := [at for at in core if _is_outside(values[:, at], len(core))]:
        core = [at for at in core if at not in outside]
    outside = sorted(set(range(width)) - set(core))
    if len(core) < 2 or rows < 3:
        return []
    inside = _breaking_strict_ranks(values[:, core]) or _needless_among_ties(values[:, core])
    kept = np.delete(values[:, core], inside, axis=1)
    if rank_share(kept) < _NEARLY_ALL or not look_like_ranks(kept):
        return []
    return sorted(outside + [core[at] for at in inside])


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

    def disorder(columns: list[int]) -> float:
        ordered = np.sort(values[:300, columns], axis=1)
        return float(np.nansum(np.abs(ordered - np.arange(1, len(columns) + 1))))

    rows, core = len(values), list(range(values.shape[1]))
    found: list[int] = []
    # Rows that are rankings as they stand, with ties, need more evidence against them.
    has_ties = _unbroken(values) == 1
    most = min(rows // 4 if has_ties else (rows - 1) // 2, _MOST_MISFITS, len(core) - 2)
    while rank_share(values[:, core], "strict") < (1 if has_ties else _NEARLY_ALL):
        if len(found) >= most or rows < 4 or (len(core) == 3 and rows < 8):
            return []
        at = min(_searched(len(core)), key=lambda at: disorder(core[:at] + core[at + 1 :]))
        found.append(core.pop(at))
    return found if all(_strays(values, at, found) >= max(2, rows / 5) for at in found) else []


def _needless_among_ties(values: Floats) -> list[int]:
    """Without a real item, some rows have a gap. Without a column of counts, none has."""
    enough = max(_unbroken(values), _NEARLY_ALL)
    if len(values) < 6 or values.shape[1] < 4:
        return []
    found = [
        at
        for at in _searched(values.shape[1])
        if not np.isnan(values[:, at]).any()
        and _strays(values, at, [at]) >= 3
        and _unbroken(np.delete(values, at, axis=1)) >= enough
    ]
    return found if len(found) == 1 else []


def are_tallied(values: Floats) -> tuple[bool, bool]:
    """Whether no ranking comes twice, and whether that or their sorted order is beyond chance."""
    rows = [tuple(row) for row in np.nan_to_num(values).tolist()]
    orders = math.factorial(min(values.shape[1], 20))
    chance = math.prod(max(1 - seen / orders, 0) for seen in range(len(rows)))
    is_distinct = len(set(rows)) == len(rows)
    return is_distinct, is_distinct and (
        0 < chance < 0.02 or (len(rows) > 5 and rows == sorted(rows))
    )


def lies_among(own: Floats, others: Floats) -> bool:
    """Whether the median of some values is within the range of the others."""
    own, others = own[~np.isnan(own)], others[~np.isnan(others)]
    return bool(len(own) and len(others) and others.min() <= np.median(own) <= others.max())


def share_a_scale(values: Floats) -> bool:
    """Whether the columns' ranges all overlap, or nearly."""
    lows, highs = np.fmin.reduce(values), np.fmax.reduce(values)
    return not lows.max() > highs.min() + (highs - lows).min() / 2


def misfits_among_scores(values: Floats, whole: Bools, wary: bool) -> list[int]:
    """Columns unlike the others. `whole` marks those written without a decimal mark."""
    with warnings.catch_warnings(action="ignore"):  # A column may be blank in the sample.
        lows, middles, highs = np.nanpercentile(values, [0, 50, 100], axis=0)
    rows, usual = len(values), np.flatnonzero(~np.isnan(middles))
    if rows < 3 or len(usual) < 2:
        return []
    # The scale of the table is that of the half of its columns nearest to the middle one.
    centre, fractional = np.sort(middles[usual])[(len(usual) - 1) // 2], usual[~whole[usual]]
    pool = fractional if len(fractional) > 1 else usual
    peers = pool[np.argsort(np.abs(middles[pool] - centre), kind="stable")[: len(pool) // 2 + 1]]
    low, high = lows[peers].min(), highs[peers].max()
    is_varied = len(peers) > 1 and len(np.unique(values[:, peers])) > 2
    apart, far = (middles < low) | (middles > high), middles > 3 * max(abs(high), abs(low))
    unlike = whole & (len(fractional) >= max(2, len(usual) / 2))
    counting = np.array([is_counting(column) for column in values.T])
    is_misfit = (
        counting & (unlike | (rows > 5) | (apart & (rows > 3)))
        | far & is_varied & (whole | wary)
        | unlike & (apart | (wary and rows > 3)) & (lows < highs)
        | unlike & apart & ~np.isin(highs, (0, 1, 100))
    )
    return usual[is_misfit[usual]].tolist() if not is_misfit[usual].all() else []
