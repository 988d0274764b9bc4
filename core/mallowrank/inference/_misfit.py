"""Whether the ballots look like those that a fitted model gives.

The ballots are summed up in two tables: how far each item beats each other one, and how often it
stands at each position. The same voters then vote again and again by the model, each on as many
items and with the same ties. The model does not fit if the real tables lie further from the mean
of the simulated ones than nearly all of those do. It was fitted to the real ballots and not to the
simulated ones, so a true model fails far less often than `_LEVEL` says.
"""

from collections.abc import Sequence

import numpy as np

from mallowrank.base._types import Floats
from mallowrank.data._access import ballots_of, judges_of, rankings_of
from mallowrank.data._ballots import ballots_at
from mallowrank.data._labels import index_order
from mallowrank.data._rankings import Rankings
from mallowrank.model._mallows import Mallows

_SIMULATIONS = 100
_LEVEL = 0.05
_MOST_VOTERS = 2000
_MOST_PAIRS = 2_000_000  # Over all the voters of one simulation.
_FEWEST_VOTERS = 10
_MOST_ITEMS = 200  # Beyond, the tables take much memory, and hold too few voters to show anything.


def does_not_fit(data: Rankings, models: Sequence[Mallows], shares: Floats | None) -> bool:
    """Whether the ballots are unlike those of the mixture with these shares, or equal ones.

    Data that cannot be checked passes.
    """
    rng = np.random.default_rng(0)
    judges, weights = judges_of(data)
    ends = np.cumsum(judges)
    count = int(min(ends[-1], _MOST_VOTERS, _MOST_PAIRS // len(data.items) ** 2))
    if count < _FEWEST_VOTERS or not 3 <= len(data.items) <= _MOST_ITEMS:
        return False
    rows = np.searchsorted(ends, rng.choice(int(ends[-1]), count, replace=False), side="right")
    chosen = ballots_at(ballots_of(data), rows)
    ranks = rankings_of(chosen, data.items, unranked=data.unranked).ranks
    weights = weights[rows] / weights[rows].mean()
    simulated = (_voted_again(data, ranks, models, shares, rng) for _ in range(_SIMULATIONS))
    tables = np.array([_tables(each, weights) for each in (ranks, *simulated)])
    # The 1 keeps a cell that is nearly always empty from deciding the matter.
    distances = ((tables - tables.mean(axis=0)) ** 2 / (tables.var(axis=0) + 1)).sum(axis=1)
    return bool(distances[0] > np.quantile(distances[1:], 1 - _LEVEL))


def _voted_again(
    data: Rankings,
    ranks: Floats,
    models: Sequence[Mallows],
    shares: Floats | None,
    rng: np.random.Generator,
) -> Floats:
    """Give each row's ranks to its items in an order that is drawn from the mixture."""
    drawn = np.empty(ranks.shape)
    camps = rng.choice(len(models), len(ranks), p=shares)
    for camp in np.unique(camps):
        votes = models[camp].sample(int((camps == camp).sum()), rng=rng)
        drawn[camps == camp] = votes.ranks[:, index_order(data.items, votes.items, "items")]
    orders = np.where(np.isnan(ranks), np.inf, drawn).argsort(axis=1)
    again = np.empty(ranks.shape)
    np.put_along_axis(again, orders, np.sort(ranks, axis=1), axis=1)
    return again


def _tables(ranks: Floats, weights: Floats) -> Floats:
    """The weight for each item before each other one, and for it at each position, in one row."""
    size = ranks.shape[1]
    before = weights @ (ranks[:, :, None] < ranks[:, None, :]).reshape(len(ranks), -1)
    voters, items = np.nonzero(~np.isnan(ranks))
    cells = items * size + ranks[voters, items].astype(np.int64)
    return np.append(before, np.bincount(cells, weights[voters], size**2))
