"""Whether rows of numbers are rankings. NaN is a blank."""

import numpy as np

from mallowrank.base._types import Bools, Floats

NEARLY_ALL = 0.9
_MOST = 0.7
UNBROKEN = ("dense", "competition", "averaged")  # Styles of ranks in which every gap is a tie.
PROPER = ("competition", "averaged")  # Those in which a rank counts the items before it.


def filled_rows(values: Floats) -> Floats:
    return values[~np.isnan(values).all(axis=1)]


def _styles(values: Floats) -> dict[str, Bools]:
    """For each way to write ranks, the rows that follow it."""
    ordered = np.sort(values, axis=1)
    blank = np.isnan(ordered)
    places = np.arange(1, values.shape[1] + 1)
    rises = np.diff(ordered, axis=1, prepend=0.0)
    in_range = ((ordered >= 1) & (ordered % 0.5 == 0) | blank).all(axis=1)
    first_of_tie = np.maximum.accumulate(np.where(rises != 0, places, 0), axis=1)
    is_last_of_tie = np.diff(ordered, axis=1, append=np.inf) != 0
    styles = {
        "strict": ordered == places,  # 1, 2, 3, 4
        "skipping": (rises > 0) & (ordered <= len(places)) & (ordered % 1 == 0),  # 1, 2, 4
        "dense": (rises == 0) | (rises == 1),  # 1, 2, 2, 3
        "competition": (rises == 0) | (ordered == places),  # 1, 2, 2, 4
        "averaged": ~is_last_of_tie | (2 * ordered == first_of_tie + places),  # 1, 2.5, 2.5, 4
    }
    return {name: in_range & (fits | blank).all(axis=1) for name, fits in styles.items()}


def rank_share(values: Floats, *styles: str) -> float:
    """The share of rows that are rankings in any of these styles; by default, in any at all."""
    found = _styles(filled_rows(values))
    rows = np.any([found[style] for style in styles or found], axis=0)
    return float(rows.mean()) if len(rows) else 0.0


def are_strict_ranks(values: Floats) -> bool:
    return values.shape[1] > 1 and rank_share(values, "strict") == 1


def look_like_ranks(values: Floats) -> bool:
    """Whether rows start from 1 or follow a style, and are not mostly ties, as ratings are."""
    values = filled_rows(values)
    filled = values[~np.isnan(values)]
    if len(filled) == 0 or filled.min() < 1 or (filled % 0.5).any():
        return False
    distinct = (np.diff(np.sort(values, axis=1), axis=1, prepend=0.0) > 0).sum()
    if 2 * distinct <= len(filled):
        return False
    is_ranking = np.any(list(_styles(values).values()), axis=0)
    from_one = (np.nanmin(values, axis=1) == 1) | is_ranking
    return bool(from_one.mean() >= NEARLY_ALL or is_ranking.mean() >= _MOST)
