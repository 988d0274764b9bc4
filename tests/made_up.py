"""Results with values of a test's own choosing, to try the report's statistics on."""

import numpy as np

from mallowrank_pipeline._regimes import HOLDOUT_TARGET
from mallowrank_pipeline.planning._cells import READER, Cell, Key
from mallowrank_pipeline.report._audit import audit
from mallowrank_pipeline.report.comparing._comparison import RegimeTables
from mallowrank_pipeline.report.rows._column_file import ColumnFile
from mallowrank_pipeline.report.rows._results import (
    FINISHED,
    LACKING,
    OF_INSTANCE,
    UNSOLVED,
    CellResults,
    Results,
)


def cell_of(key, source, column, by_method):
    """An infinite value stands for an unsolved instance, and NaN for one that was not tried."""
    size = len(next(iter(by_method.values())))
    cell = CellResults(Cell(key, source, replications={"": size}), key, size, ColumnFile())
    everywhere = np.arange(size)
    for method, values in by_method.items():
        values = np.asarray(values, dtype=float)
        solved = np.where(np.isinf(values), np.nan, values)
        states = np.where(np.isinf(values), UNSOLVED, FINISHED + 0 * solved)
        cell.put(method, "state", everywhere, states)
        for name, stored in (
            {"cost": 1 + 0 * solved, "seconds": 1 + 0 * solved, column: solved}
        ).items():
            cell.put(method, name, everywhere, stored)
    return cell


def simulated(costs, n=10):
    return cell_of(Key("made_up", n, None, None, None), {"_target_": "any"}, "cost", costs)


def with_metric(values, name=None):
    """Every call gave an order. NaN stands for a metric's missing value, and None for no call."""
    cell = whole_file(name, _calls(values)) if name else simulated(_calls(values))
    everywhere = np.arange(cell.size)
    for method, own in values.items():
        stored = np.array(own, dtype=float)
        is_lacking = np.isnan(stored) & cell.attempted(method)
        cell.put(method, "metric_m", everywhere, stored)
        cell.put(method, "metric_m" + LACKING, everywhere, np.where(is_lacking, 1.0, np.nan))
        cell.put(OF_INSTANCE, "metric_m", everywhere[~np.isnan(stored)], np.ones(1))
    return cell


def _calls(values):
    return {method: [np.nan if v is None else 1.0 for v in own] for method, own in values.items()}


def whole_file(name, costs):
    key = Key("made_up", 10, None, None, name)
    return cell_of(key, {"_target_": READER, "sha256": name}, "cost", costs)


def splits_of_one_file(errors, name="file", **options):
    source = {"_target_": HOLDOUT_TARGET, "sha256": name, "renumbered": True, **options}
    return cell_of(Key("made_up", 10, None, None, name), source, "heldout_error", errors)


def regime_of(cells, rank_by="cost", higher_is_better=False, **choices):
    methods = {method: {"_target_": "any"} for cell in cells for method, _ in cell.places if method}
    results = Results(cells=cells, methods=methods, rank_by={"made_up": rank_by}, **choices)
    if rank_by == "metric_m":
        results.metrics[rank_by] = higher_is_better
    audit(results)
    return RegimeTables(results, "made_up")


def ranking_of(cells, rank_by="cost"):
    regime = regime_of(cells, rank_by)
    return regime.whole.ranking(regime.rank_by)
