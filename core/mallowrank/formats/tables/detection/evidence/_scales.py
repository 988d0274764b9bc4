"""What a sample of scores shows: the scale of each column, and how the columns agree."""

import warnings

import numpy as np

from mallowrank.base._types import Bools, Floats

MOST_COMPARED_COLUMNS = 200
_ROWS_COMPARED = 60
_FAR = 3  # Times the largest value on the table's scale.
_ROUND_ENDS = (0, 1, 100)  # A whole score may well be one of these.


def is_whole(values: Floats) -> bool:
    return not (values[~np.isnan(values)] % 1).any()


def is_counting(column: Floats) -> bool:
    return len(column) > 2 and bool((np.diff(column) == 1).all())


def lies_among(own: Floats, others: Floats) -> bool:
    """Whether the median of some values is within the range of the others."""
    own = own[~np.isnan(own)]
    others = others[~np.isnan(others)]
    return bool(len(own) and len(others) and others.min() <= np.median(own) <= others.max())


def agreements(values: Floats) -> Floats:
    """Kendall's τ between each two columns, on the first rows."""
    start = values[:_ROWS_COMPARED]
    with np.errstate(invalid="ignore"):
        signs = np.nan_to_num(np.sign(start[:, None] - start))
    signs = signs.reshape(-1, values.shape[1])
    return signs.T @ signs / np.maximum(np.abs(signs.T) @ np.abs(signs), 1)


def misfits_among_scores(values: Floats, is_written_whole: Bools, is_wary: bool) -> list[int]:
    """Columns unlike the others, such as an age or a row number beside marks like 7.5."""
    with warnings.catch_warnings(action="ignore"):  # A column may be blank in the sample.
        lows, middles, highs = np.nanpercentile(values, [0, 50, 100], axis=0).reshape(3, -1)
    rows = len(values)
    filled = np.flatnonzero(~np.isnan(middles))
    if rows < 3 or len(filled) < 2:
        return []
    fractional = filled[~is_written_whole[filled]]
    typical = _typical_columns(middles, filled, fractional)
    low = lows[typical].min()
    high = highs[typical].max()
    is_scale_varied = len(typical) > 1 and len(np.unique(values[:, typical])) > 2
    lies_apart = (middles < low) | (middles > high)
    lies_far = middles > _FAR * max(abs(high), abs(low))
    is_whole_among_fractions = is_written_whole & (len(fractional) >= max(2, len(filled) / 2))

    # The fewer rows there are, the more must speak against a column that counts 1, 2, 3.
    numbers_rows = np.array([is_counting(column) for column in values.T])
    numbers_rows &= is_whole_among_fractions | (rows > 5) | (lies_apart & (rows > 3))
    is_off_scale = lies_far & is_scale_varied & (is_written_whole | is_wary)
    varies_oddly = (lies_apart | (is_wary and rows > 3)) & (lows < highs)
    is_odd_constant = lies_apart & ~np.isin(highs, _ROUND_ENDS)
    is_misfit = numbers_rows | is_off_scale
    is_misfit |= is_whole_among_fractions & (varies_oddly | is_odd_constant)
    return [] if is_misfit[filled].all() else filled[is_misfit[filled]].tolist()


def _typical_columns(middles: Floats, filled: np.ndarray, fractional: np.ndarray) -> np.ndarray:
    """The half of the columns nearest to the middle one, which give the scale of the table."""
    centre = np.sort(middles[filled])[(len(filled) - 1) // 2]
    pool = fractional if len(fractional) > 1 else filled
    nearest_first = np.argsort(np.abs(middles[pool] - centre), kind="stable")
    return pool[nearest_first[: len(pool) // 2 + 1]]
