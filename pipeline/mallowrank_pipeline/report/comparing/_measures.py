"""What methods can be ranked by."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mallowrank._bridge import Bools, Floats
from mallowrank_pipeline.planning._config import METRIC_PREFIX
from mallowrank_pipeline.report.rows._results import (
    LACKING,
    OF_INSTANCE,
    UNSOLVED,
    CellResults,
    Results,
)


def _everywhere(cell: CellResults) -> Bools:
    return np.ones(cell.size, dtype=bool)


class Measure(NamedTuple):
    column: str  # Of the rows, and its name for `rank_by`.
    title: str
    verdict: str  # What its winners are called.
    values: Callable[[CellResults, str], Floats]  # Infinitely bad where a metric's is missing.
    is_share: bool = False  # Then readers see it in percent.
    digits: int | None = None  # The fewest after the point. The default is three significant ones.
    higher_is_better: bool = False
    enters_mean: Callable[[CellResults], Bools] = _everywhere

    @property
    def scale(self) -> int:
        return 100 if self.is_share else 1

    @property
    def sign(self) -> int:
        """The factor that turns a value into a loss."""
        return -1 if self.higher_is_better else 1

    def losses(self, cell: CellResults, method: str) -> Floats:
        """The values with lower as better. An unsolved instance is infinite, and NaN is not run."""
        return cell.or_infinite(method, self.sign * self.values(cell, method))


def _stored(column: str) -> Callable[[CellResults, str], Floats]:
    def values(cell: CellResults, method: str) -> Floats:
        """The column's values. A call that gave no order has none, not even its time."""
        return np.where(cell.is_in(method, UNSOLVED), np.nan, cell.values(method, column))

    return values


def _share_of_pairs(cell: CellResults, method: str) -> Floats:
    pairs = cell.item_counts * (cell.item_counts - 1) / 2
    return cell.values(method, "distance_to_truth") / np.maximum(pairs, 1)


def _has_relative_excess(cell: CellResults) -> Bools:
    return cell.best != 0


COST = Measure(
    "cost",
    "Cost above the best",
    "Cheapest",
    CellResults.over_best,
    is_share=True,
    digits=3,
    enters_mean=_has_relative_excess,
)
DISTANCE = Measure(
    "distance_to_truth", "Distance to truth", "Nearest to the truth", _share_of_pairs, True, 2
)
HELDOUT = Measure(
    "heldout_error",
    "Held-out error",
    "Predicts held-out data best",
    _stored("heldout_error"),
    True,
    2,
)
SECONDS = Measure("seconds", "Mean seconds", "Fastest", _stored("seconds"))
PAIRS_WRONG = DISTANCE._replace(values=_stored("distance_to_truth"), is_share=False)
AIMS = (HELDOUT, DISTANCE, COST)  # The first that a regime has is its default.


def metric_measures(results: Results) -> list[Measure]:
    measures = []
    for column, higher_is_better in results.metrics.items():
        name = results.shown(column.removeprefix(METRIC_PREFIX))
        verdict = f"Highest {name}" if higher_is_better else f"Lowest {name}"
        values = partial(_metric_values, results, column)
        measures.append(Measure(column, name, verdict, values, False, None, higher_is_better))
    return measures


def _metric_values(results: Results, column: str, cell: CellResults, method: str) -> Floats:
    """A metric's values. One that is missing where another method has one is infinitely bad."""
    values = cell.values(method, column)
    is_lacking = cell.values(method, column + LACKING) == 1
    if method in results.returners[column]:
        is_lacking |= cell.attempted(method) & np.isnan(values)
    values[is_lacking & (cell.values(OF_INSTANCE, column) == 1)] = (
        -np.inf if results.metrics[column] else np.inf
    )
    return values
