"""Numbers that are the mean, sum, best or mean rank of others, more closely than by chance."""

import numpy as np

from mallowrank.base._types import Floats

_ROWS_SEEN = 30
_MOST_SEARCHED_COLUMNS = 40  # With more, only those at the ends are tried, against all others.
_MOST_RANKED_ROWS = 1000
_CHANCE = 1e-3
_MEAN_RANK_STEP = 0.02
_FINE_SCALE = 100  # Steps within a column's range, at which equal values are no accident.
_MOST_DIGITS = 6


def derived_columns(values: Floats, judges_in_columns: bool) -> list[int]:
    """The columns that sum up the other columns, or a run of them."""
    width = values.shape[1]
    is_narrow = width <= _MOST_SEARCHED_COLUMNS
    ranks = None
    if judges_in_columns and len(values) <= _MOST_RANKED_ROWS:
        ranks = _column_ranks(values)[:_ROWS_SEEN]
    start = values[:_ROWS_SEEN]
    step = _resolution(start)
    found: list[int] = []
    tried = range(width) if is_narrow else [0, 1, 2, width - 2, width - 1]
    for at in tried:
        others = [other for other in range(width) if other != at and other not in found]
        target = start[:, at]
        if len(others) < 2 or len(np.unique(target[~np.isnan(target)])) < 3:
            continue
        sources = start[:, others]
        is_derived = _is_best(target, sources, step) or _combines(target, sources, step, is_narrow)
        if not is_derived and ranks is not None:
            is_derived = _is_mean_rank(target, ranks[:, others], len(values), is_narrow)
        if is_derived:
            found.append(at)
    return found


def last_sums_up(values: Floats) -> bool:
    """Whether the last column is the mean or the sum of the others."""
    return _combines(values[:, -1], values[:, :-1], _resolution(values), in_runs=False)


def _is_best(target: Floats, others: Floats, step: float) -> bool:
    """Whether the target copies each row's highest or lowest value, on a scale too fine to tie."""
    is_fine = len(target) > 3 and np.ptp(np.nan_to_num(target)) > _FINE_SCALE * step
    is_copy = (others == target[:, None]).all(axis=0).any()
    if is_copy or not is_fine:
        return False
    return any((best.reduce(others, 1) == target).all() for best in (np.fmax, np.fmin))


def _is_mean_rank(target: Floats, ranks: Floats, size: int, in_runs: bool) -> bool:
    if not (target % 1).any() or np.nanmax(target) > size:
        return False
    both_ways = (ranks, size + 1 - ranks)
    return any(_combines(target, each, _MEAN_RANK_STEP, in_runs) for each in both_ways)


def _column_ranks(values: Floats) -> Floats:
    ranks = np.empty_like(values)
    for at, column in enumerate(values.T):
        ordered = np.sort(column)
        below = ordered.searchsorted(column)
        ranks[:, at] = (below + ordered.searchsorted(column, "right") + 1) / 2
    return ranks


def _resolution(values: Floats) -> float:
    """The step of the scale that the values lie on: on a coarse one, sums agree by chance."""
    gaps = np.diff(np.unique(values[~np.isnan(values)]))
    scale = 10.0**_MOST_DIGITS
    return float(np.gcd.reduce(np.round(gaps[gaps < 1e9] * scale).astype(np.int64))) / scale


def _rounding(values: Floats) -> float:
    """A little over half of the last digit shown."""
    filled = values[~np.isnan(values)]
    allowed = 1e-12 * np.abs(filled)
    digits = 0
    while digits < _MOST_DIGITS and (np.abs(filled.round(digits) - filled) > allowed).any():
        digits += 1
    return 0.5001 * 10.0**-digits


def _combines(target: Floats, others: Floats, step: float, in_runs: bool) -> bool:
    """Whether a mean or sum of all other columns, or of a run of them, gives the target."""
    known = ~np.isnan(target) & ((~np.isnan(others)).sum(axis=1) > 1)
    target = target[known]
    others = others[known]
    width = others.shape[1]
    if len(target) < 2:
        return False
    starts, ends = np.triu_indices(width + 1, 2) if in_runs else (np.array([0]), np.array([width]))

    def over_runs(values: Floats) -> Floats:
        running = np.zeros((len(values), width + 1))
        np.cumsum(np.where(np.isnan(values), 0.0, values), axis=1, out=running[:, 1:])
        return running[:, ends] - running[:, starts]

    counts = np.maximum(over_runs(1.0 * ~np.isnan(others)), 1)
    sums = over_runs(others)
    spreads = np.sqrt(np.maximum(over_runs(others**2) / counts - (sums / counts) ** 2, 1e-300))
    own_error = _rounding(target)
    their_error = _rounding(others)
    if their_error >= 0.5:  # Whole numbers are exact.
        their_error = 0
    trials = np.where(ends - starts == width, 1, len(starts)) * width

    def fits_beyond_chance(combined: Floats, slack: float | Floats) -> bool:
        fits = (np.abs(combined - target[:, None]) <= slack).all(axis=0)
        chances = np.minimum(np.maximum(2 * slack, step) / spreads, 1).prod(axis=0)
        return bool((fits & (chances * trials < _CHANCE)).any())

    if fits_beyond_chance(sums / counts, own_error + their_error):
        return True
    # The rounding errors in a sum grow like the root of its terms.
    return fits_beyond_chance(sums, own_error + 1.5 * their_error * counts**0.5)
