"""What methods can be ranked by."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mallowrank._bridge import Floats
from mallowrank_pipeline.planning._config import METRIC_PREFIX
from mallowrank_pipeline.report._results import CellResults, Results


class Measure(NamedTuple):
    column: str  # Of the rows, and its name for `rank_by`.
    title: str
    verdict: str  # What its winners are called.
    values: Callable[[CellResults, str], Floats]
    is_share: bool = False  # Then readers see it in percent.
    digits: int | None = None  # After the point. The default is three significant ones.
    higher_is_better: bool = False

    @property
    def scale(self) -> int:
        return 100 if self.is_share else 1

    def shown(self, value: float, sign: str = "") -> str:
        if self.digits is not None:
            return f"{self.scale * value:{sign},.{self.digits}f}"
        return np.format_float_positional(value, 3, fractional=False, trim="-", sign=bool(sign))


def _stored(column: str) -> Callable[[CellResults, str], Floats]:
    def values(cell: CellResults, method: str) -> Floats:
        """A call that gave no order has no figure, not even its time."""
        return np.where(np.isnan(cell.values(method)), np.nan, cell.values(method, column))

    return values


def _share_of_pairs(cell: CellResults, method: str) -> Floats:
    pairs = cell.key.n * (cell.key.n - 1) / 2
    return cell.values(method, "distance_to_truth") / max(pairs, 1)


COST = Measure("cost", "Cost above the best", "Cheapest", CellResults.over_best, True, 3)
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
        name = column.removeprefix(METRIC_PREFIX)
        verdict = f"Highest {name}" if higher_is_better else f"Lowest {name}"
        measures.append(
            Measure(column, name, verdict, _stored(column), False, None, higher_is_better)
        )
    return measures
