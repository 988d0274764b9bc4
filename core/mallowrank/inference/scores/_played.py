"""The rows of `Games` as the fits need them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mallowrank.base._types import Bools, Floats, Ints
from mallowrank.data._access import circumstances_of, rows_of
from mallowrank.data._games import Games


class Played(NamedTuple):
    """The first side won each game, unless it is drawn. Rows of weight 0 are left out."""

    size: int  # The number of items.
    firsts: Ints  # int32
    seconds: Ints  # int32
    is_drawn: Bools
    weights: Floats
    covariates: Floats  # A row for each game, and scaled as (M4) says.
    scales: Floats  # What each covariate was divided by.
    judges: Ints | None
    times: Floats | None  # From 0 at the first game to 1 at the last.
    given_times: Any


def played(games: Games) -> Played | None:
    """None if no game has any weight."""
    rows = rows_of(games)
    assert rows is not None
    count = len(rows.winners)
    weights = np.ones(count) if rows.weights is None else rows.weights
    kept = np.flatnonzero(weights)
    if not len(kept):
        return None
    judges, times, by_name = circumstances_of(games).of(kept)
    covariates = np.empty((len(kept), len(by_name)))
    scales = np.array([_scale_of(values) for values in by_name.values()])
    for column, values in enumerate(by_name.values()):
        covariates[:, column] = values / scales[column]
    return Played(
        len(games.items),
        rows.winners[kept],
        rows.losers[kept],
        np.zeros(len(kept), dtype=bool) if rows.drawn is None else rows.drawn[kept],
        weights[kept],
        covariates,
        scales,
        judges,
        None if times is None else _shares_of_span(times),
        times,
    )


def distinct_rows(columns: Sequence[Any]) -> tuple[Ints, Ints]:
    """One row of each kind, sorted by the last column first, and the number of each row's kind."""
    order = np.lexsort(columns)
    is_new = np.arange(len(order)) == 0
    for column in columns:
        is_new[1:] |= column[order[1:]] != column[order[:-1]]
    numbers = np.empty(len(order), dtype=np.int64)
    numbers[order] = np.cumsum(is_new) - 1
    return order[is_new], numbers


def _scale_of(values: Floats) -> float:
    largest = float(np.abs(values).max(initial=0.0))
    if largest == 0:
        return 1.0
    return largest * float(np.sqrt(np.mean((values[values != 0] / largest) ** 2)))


def _shares_of_span(times: Floats) -> Floats:
    elapsed = (times - times.min()).astype(np.float64)
    return elapsed / (elapsed.max() or 1.0)
