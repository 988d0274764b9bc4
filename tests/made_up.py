"""Results with values of a test's own choosing, to try the report's statistics on."""

import numpy as np

from mallowrank_pipeline._regimes import HOLDOUT_TARGET
from mallowrank_pipeline.planning._cells import READER, Cell, Key
from mallowrank_pipeline.report._audit import audit
from mallowrank_pipeline.report._comparison import Regime
from mallowrank_pipeline.report._results import FINISHED, UNSOLVED, CellResults, Results
from mallowrank_pipeline.report._shelf import Shelf


def cell_of(key, source, column, by_method):
    """An infinite value stands for an unsolved instance, and NaN for one that was not tried."""
    size = len(next(iter(by_method.values())))
    cell = CellResults(Cell(key, source, replications={"": size}), key, size, Shelf())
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


def whole_file(name, costs):
    key = Key("made_up", 10, None, None, name)
    return cell_of(key, {"_target_": READER, "sha256": name}, "cost", costs)


def splits_of_one_file(errors, name="file", **options):
    source = {"_target_": HOLDOUT_TARGET, "sha256": name, "renumbered": True, **options}
    return cell_of(Key("made_up", 10, None, None, name), source, "heldout_error", errors)


def regime_of(cells, rank_by="cost"):
    methods = {method: {"_target_": "any"} for cell in cells for method, _ in cell.places}
    results = Results(cells=cells, methods=methods, rank_by={"made_up": rank_by})
    audit(results)
    return Regime(results, "made_up")


def ranking_of(cells, rank_by="cost"):
    regime = regime_of(cells, rank_by)
    return regime.whole.ranking(regime.rank_by)
