"""The rows of `Games` as the fits need them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mallowrank.base._types import Bools, Floats, Ints, Label
from mallowrank.data._access import circumstances_of, rows_of
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._weights import ranks_of

_LEAST_INDEPENDENCE = 1e-12  # A smaller eigenvalue of a correlation matrix is rounding.


class Played(NamedTuple):
    """The games as arrays, without those of weight 0. The first side won, unless it is a draw."""

    size: int  # The number of items.
    firsts: Ints  # int32
    seconds: Ints  # int32
    is_drawn: Bools
    weights: Floats
    covariates: Floats  # A row for each game, and scaled as (M4) says.
    scaling: Floats  # The given covariates times this matrix are the scaled ones.
    judges: Ints | None
    times: Floats | None  # From 0 at the first game to 1 at the last.
    given_times: Any


def played(games: Pairwise) -> Played | None:
    """The games as `Played`, or None if the data has no rows, or none with any weight."""
    rows = rows_of(games)
    if rows is None:
        return None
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
    whitening = _whitening(covariates)
    return Played(
        len(games.items),
        rows.winners[kept],
        rows.losers[kept],
        np.zeros(len(kept), dtype=bool) if rows.drawn is None else rows.drawn[kept],
        weights[kept],
        covariates @ whitening,
        whitening / scales[:, None],
        judges,
        None if times is None else _shares_of_span(times),
        times,
    )


def last_games(games: Played) -> Any:
    """By item, the time of its last game as a Python object, or None if it has none."""
    times = games.given_times
    if times.dtype.kind == "M":
        plain = times.astype("datetime64[D]")
    else:
        plain = times.clip(-(2**53), 2**53).astype(np.int64)
    order = np.argsort(times)
    latest = np.full(games.size, -1)
    for side in (games.firsts, games.seconds):
        np.maximum.at(latest, side[order], np.arange(len(order)))
    shown = plain if (plain == times).all() else times
    return np.where(latest >= 0, shown[order[latest]].astype(object), None)


def idle_share(games: Played) -> float:
    """The share of the items that have no game in the last quarter of the time."""
    assert games.times is not None
    is_late = games.times >= 0.75 * games.times.max()
    return 1 - len(np.union1d(games.firsts[is_late], games.seconds[is_late])) / games.size


def repeated_rows(games: Played) -> int:
    """The number of rows that equal an earlier one, apart from their weights."""
    given = [column for column in (games.judges, games.times) if column is not None]
    columns = (games.firsts, games.seconds, games.is_drawn, *games.covariates.T, *given)
    return len(games.weights) - len(distinct_rows(columns)[0])


def places_of(items: Sequence[Label]) -> Ints:
    """Number the items by their names. Their own numbers may follow the order of the rows."""
    names = list(map(str, items))
    return ranks_of(np.array(sorted(range(len(names)), key=names.__getitem__)))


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


def _whitening(covariates: Floats) -> Floats:
    """The matrix that makes them uncorrelated. It leaves alone any mixture that is always 0."""
    products = covariates.T @ covariates
    lengths = np.sqrt(products.diagonal()) + (products.diagonal() == 0)
    values, vectors = np.linalg.eigh(products / np.outer(lengths, lengths))
    values[values < _LEAST_INDEPENDENCE] = 1.0
    return (vectors / np.sqrt(values)) @ vectors.T * lengths / lengths[:, None]


def _shares_of_span(times: Floats) -> Floats:
    elapsed = (times - times.min()).astype(np.float64)
    return elapsed / (elapsed.max() or 1.0)
