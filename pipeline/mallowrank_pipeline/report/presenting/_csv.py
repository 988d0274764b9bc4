"""The comparisons in full precision, for programs."""

import csv
import io
import math
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from mallowrank._bridge import inert
from mallowrank_pipeline.report.comparing._comparison import Comparison, RegimeTables
from mallowrank_pipeline.report.comparing._measures import (
    COST,
    DISTANCE,
    HELDOUT,
    PAIRS_WRONG,
    Measure,
)

Record = dict[str, Any]


# The columns keep their order from release to release, so these stand after any metrics.
_LATEST = ("baseline", "wins", "ties", "losses", "p_value", "counting_seconds", "group")


def _names(records: list[Record]) -> list[str]:
    names = dict.fromkeys(name for record in records for name in record)
    return sorted(names, key=lambda name: _LATEST.index(name) if name in _LATEST else -1)


def as_csv(records: list[Record]) -> str:
    names = _names(records)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(inert, names or ["regime"]))
    writer.writerows([inert(record.get(name)) for name in names] for record in records)
    return text.getvalue()


def as_arrow(records: list[Record]) -> pa.Table:
    return pa.table({name: [record.get(name) for record in records] for name in _names(records)})


def comparison_records(regimes: list[RegimeTables]) -> list[Record]:
    records: list[Record] = []
    for regime in regimes:
        records += _records(regime, regime.whole, {"setting": ""})
        for comparison in regime.settings:
            records += _records(regime, comparison, {"setting": comparison.key.setting})
    return records


def size_records(regimes: list[RegimeTables]) -> list[Record]:
    records: list[Record] = []
    for regime in regimes:
        is_one_size = len({cell.key for cell in regime.whole.cells}) == 1
        comparisons = [regime.whole] if is_one_size else regime.sizes
        for comparison in comparisons:
            key = comparison.key
            sizes = {"n": key.n, "n_rankings": key.n_rankings, "theta": key.theta, "file": key.file}
            labels = {"setting": key.setting, "group": key.group}
            records += _records(regime, comparison, sizes | labels)
    return records


def _records(regime: RegimeTables, table: Comparison, labels: Record) -> Iterator[Record]:
    ranking = table.ranking(regime.rank_by)
    first = previous = next(iter(table.places))
    nearest = next(iter(table.ranking(DISTANCE).order), first)
    best_predictor = next(iter(table.ranking(HELDOUT).order), first)
    for method, tally in table.tallies.items():
        record: Record = {"regime": regime.name} | labels
        record |= {"place": table.places[method], "method": method}
        record |= {"instances": tally.instances, "stopped": tally.stopped}
        record["all_proved"] = table.proved == table.instances
        record["above_best"] = _mean(regime, table, COST, method)
        record |= _interval("behind_previous", table, COST, method, previous)
        record["gap_to_bound"] = tally.gap_to_bound
        record["distance_to_truth"] = _mean(regime, table, PAIRS_WRONG, method)
        record |= _interval("farther_than_nearest", table, PAIRS_WRONG, method, nearest)
        record["median_seconds"] = tally.median_seconds
        record["heldout_error"] = _mean(regime, table, HELDOUT, method)
        record |= _interval("heldout_above_best", table, HELDOUT, method, best_predictor)
        record |= {
            "unsolved": table.unsolved(method),
            "proved": tally.proved,
            "files": table.files or None,
        }
        record["distance_share"] = _mean(regime, table, DISTANCE, method)
        record["rank_by"] = regime.rank_by.column
        record["mean_if_solved"] = ranking.means.get(method)
        record |= _interval("less_first", table, regime.rank_by, method, first)
        record["significant"] = ranking.is_significant(method, table.baseline)
        record["leaks"] = table.cells[0].cell.leaks
        for measure in regime.measures:
            if measure.column in regime.results.metrics:
                record[measure.column] = _mean(regime, table, measure, method)
        record |= _against_baseline(table, method)
        record["counting_seconds"] = table.counting_seconds
        yield record
        previous = method


def _against_baseline(table: Comparison, method: str) -> Record:
    ranking = table.ranking(table.rank_by)
    counts = (0, ranking.units[method], 0) if method == table.baseline else (None, None, None)
    if pair := ranking.pairs.get((method, table.baseline)):
        counts = (pair.wins, pair.ties, pair.losses)
    record: Record = {"baseline": table.baseline}
    record |= dict(zip(("wins", "ties", "losses"), counts, strict=True))
    return record | {"p_value": ranking.p_values.get((method, table.baseline))}


def _mean(regime: RegimeTables, table: Comparison, measure: Measure, method: str) -> float | None:
    """A method's mean. An unsolved instance makes it infinitely bad, for those who sort by it."""
    if all(measure.column != offered.column for offered in regime.measures):
        return None
    if table.ranking(measure).unsolved[method]:
        return measure.sign * math.inf
    return table.ranking(measure).means.get(method)


def _interval(name: str, table: Comparison, measure: Measure, method: str, other: str) -> Record:
    values: list[float | None] = [None, None, None]
    if interval := table.ranking(measure).difference(method, other):
        values[0] = interval.value
        if interval.has_ends:
            values[1:] = (interval.low, interval.high)
    return dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))
