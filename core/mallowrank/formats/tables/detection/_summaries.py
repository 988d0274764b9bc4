"""Rows and columns that only sum up the others."""

import re
from collections.abc import Sequence

import numpy as np

from mallowrank._types import Floats
from mallowrank.formats._reading_log import listing
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables.detection._columns import Columns

_STRONG = headers.SUMMARY | {"wins", "losses", "ties", "rank", "ranks", "ranking", "std", "geomean"}
_WEAK = headers.names(
    "score scores result win rate all of over across task tasks dataset datasets benchmarks "
    "macro micro weighted arithmetic geometric harmonic global grand final best no number "
    "dev votes"
)
_MEANS = headers.names("mean average avg median overall geomean")
_ONLY_ROWS = ("best", "pvalue")
_METRIC = re.compile(r"(?i)\b(acc|accuracy|error|f1|auc)\b")
_SPREAD_ENDS = {(word,) for word in headers.SPREAD - {"se", "var"}}
_MOST_ROWS, _MOST_RANGED = 30, 40
_CHANCE = 1e-3


def is_summary(name: str) -> bool:
    """A name like "Avg. rank" is one, and "Average precision" is not."""
    words = {word for word in headers.tokens(name) if not word.isdigit()}
    if headers.key(name) in headers.SUMMARY | {"wtl", "wld", "wdl"}:
        return True
    is_numbered_rank = headers.position(name) is not None or name.rstrip()[-1:].isdigit()
    return bool(words & _STRONG) and words <= _STRONG | _WEAK and not is_numbered_rank


def is_spread(header: str) -> bool:
    """A column such as "A_std". Alone, "SD" may be a party or a state."""
    words = headers.tokens(header)
    if len(words) == 1:
        return words[0] in ("std", "stdev", "stddev", "stderr")
    return header == "±" or "std" in words or words[-1:] in _SPREAD_ENDS


def sums_up(name: str, own: Floats, others: Floats) -> bool:
    """Whether values bear out a name like "Total". `others` has a row for each of `own`.

    A player may be called Best, and a brand Total. Nobody is called "Avg. rank".
    """
    known = ~np.isnan(own) & ~np.isnan(others).all(axis=1)
    if len(headers.tokens(name)) > 1 or not known.any():
        return True
    own, lows, highs = (
        own[known],
        np.fmin.reduce(others[known], 1),
        np.fmax.reduce(others[known], 1),
    )
    if headers.key(name) == "best":
        return bool(((own == highs) | (own == lows)).all())
    within = (lows <= own) & (own <= highs)
    if headers.key(name) in ("total", "totals", "sum"):
        return bool((own >= highs).all() or 2 * within.sum() <= len(own))
    return bool(within.all() and headers.key(name) in _MEANS) or 2 * within.sum() <= len(own)


def drop_summary_rows(
    table: Columns, labels: Sequence[int], columns: Sequence[int] = (), anywhere: bool = False
) -> None:
    """Rows such as "Total" would count as one more voter or item. They usually come last."""
    grid, named = table.grid, dict[int, str]()
    for row in reversed(range(max(table.rows - 200, 0), table.rows)):
        names = [grid.words[code] for code in grid.cells[row, list(labels)]]
        names = [n for n in names if is_summary(_METRIC.sub("", n)) or headers.key(n) in _ONLY_ROWS]
        if names and len(named) + 1 < table.rows:
            named[row] = names[0]
        elif not anywhere:
            break
    if named and columns:
        values, is_named = table.values(columns, grid), np.isin(range(table.rows), list(named))
        named = {row: n for row, n in named.items() if sums_up(n, values[row], values[~is_named].T)}
    found = {row: name for row, name in named.items() if columns or headers.key(name) != "best"}
    table.drop_rows(
        list(found), f"the row{'s' * (len(found) > 1)} {listing([*found.values()][::-1])}"
    )


def without_derived(table: Columns, columns: list[int], voters_in_columns: bool) -> list[int]:
    found = [columns[at] for at in _derived_columns(table.values(columns), voters_in_columns)]
    if found:
        table.log.notes.append(f"the mean, sum or rank of other columns: {table.shown(found)}")
    return [at for at in columns if at not in found]


def drop_derived_row(table: Columns, columns: Sequence[int]) -> None:
    """A last row that is the mean or the sum of those above it, under whatever name."""
    if table.sample is table.grid and table.rows > 2:
        values = table.values(columns).T
        if _combines(values[:, -1], values[:, :-1], _resolution(values), ranged=False):
            where = table.grid.locate(-1)
            table.drop_rows([table.rows - 1], f"{where}, the mean or sum of the other rows,")


def _derived_columns(values: Floats, voters_in_columns: bool) -> list[int]:
    """Columns that are the mean, sum, best or mean rank of the others, or of a run of them."""
    values = values[:_MOST_ROWS] if not voters_in_columns else values
    found, width = [], values.shape[1]
    kept = list(range(width))
    resolution = _resolution(values[:_MOST_ROWS])
    ranks = _column_ranks(values) if voters_in_columns and len(values) <= 1000 else None
    for at in [*range(width)] if width <= _MOST_RANGED else [0, 1, 2, width - 2, width - 1]:
        others, target = [other for other in kept if other != at], values[:_MOST_ROWS, at]
        if len(others) < 2 or len(np.unique(target[~np.isnan(target)])) < 3:
            continue
        ranged, sources = width <= _MOST_RANGED, [values[:_MOST_ROWS, others]]
        if ranks is not None and (target % 1).any() and np.nanmax(target) <= len(values):
            sources += [ranks[:_MOST_ROWS, others], len(values) + 1 - ranks[:_MOST_ROWS, others]]
        steps = [resolution, 0.02, 0.02]
        if _is_best(target, sources[0], resolution) or any(
            _combines(target, s, step, ranged) for s, step in zip(sources, steps, strict=False)
        ):
            found.append(at)
            kept.remove(at)
    return found


def _is_best(target: Floats, others: Floats, resolution: float) -> bool:
    """Whether the target copies each row's highest or lowest value, on a scale too fine to tie."""
    is_fine = len(target) > 3 and np.ptp(np.nan_to_num(target)) > 100 * resolution
    is_copy = (others == target[:, None]).all(axis=0).any()
    return bool(is_fine and not is_copy) and any(
        (best.reduce(others, 1) == target).all() for best in (np.fmax, np.fmin)
    )


def _column_ranks(values: Floats) -> Floats:
    ranks = np.empty_like(values)
    for at, column in enumerate(values.T):
        ordered = np.sort(column)
        ranks[:, at] = (
            ordered.searchsorted(column) + ordered.searchsorted(column, "right") + 1
        ) / 2
    return ranks


def _resolution(values: Floats) -> float:
    """The step of the scale that the values lie on: on a coarse one, sums agree by chance."""
    gaps = np.diff(np.unique(values[~np.isnan(values)]))
    return float(np.gcd.reduce(np.round(gaps[gaps < 1e9] * 1e6).astype(np.int64))) / 1e6


def _rounding(values: Floats) -> float:
    """Half of the last digit shown."""
    filled = values[~np.isnan(values)]
    exact = (digits for digits in range(7) if np.allclose(filled.round(digits), filled, 1e-12, 0))
    return 0.5001 * 10.0 ** -next(exact, 6)


def _combines(target: Floats, others: Floats, resolution: float, ranged: bool) -> bool:
    """Whether a mean or sum gives the target in every row, more closely than chance would."""
    known = ~np.isnan(target) & ((~np.isnan(others)).sum(axis=1) > 1)
    target, others = target[known], others[known]
    width = others.shape[1]
    if len(target) < 2:
        return False
    starts, ends = np.triu_indices(width + 1, 2) if ranged else (np.array([0]), np.array([width]))

    def over_runs(values: Floats) -> Floats:
        running = np.cumsum(np.pad(np.nan_to_num(values), ((0, 0), (1, 0))), axis=1)
        return running[:, ends] - running[:, starts]

    counts, sums = np.maximum(over_runs(1.0 * ~np.isnan(others)), 1), over_runs(others)
    spreads = np.sqrt(np.maximum(over_runs(others**2) / counts - (sums / counts) ** 2, 1e-300))
    own, theirs = _rounding(target), _rounding(others)
    theirs = theirs if theirs < 0.5 else 0  # Whole numbers are exact.
    for combined, slack in (
        (sums / counts, own + theirs),
        (sums, own + theirs * counts**0.5 * 1.5),
    ):
        fits = (np.abs(combined - target[:, None]) <= slack).all(axis=0)
        chances = np.minimum(np.maximum(2 * slack, resolution) / spreads, 1).prod(axis=0)
        trials = np.where(ends - starts == width, 1, len(starts)) * width
        if (fits & (chances * trials < _CHANCE)).any():
            return True
    return False
