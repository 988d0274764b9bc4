"""Which method won: each regime's methods in order, with paired intervals."""

import csv
import io
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mallowrank._types import Floats
from mallowrank.formats._write import inert
from mallowrank_pipeline.report._estimates import Estimate, mean_of, mean_of_splits
from mallowrank_pipeline.report._results import ENDED, LIMITED, CellResults, RunResults, pooled

_Measure = Callable[[CellResults, str], Floats]


class Standing(NamedTuple):
    """One method's figures. The place is by cost, and the three estimates are paired differences.

    `behind` is its excess cost less that of the next cheaper method. `farther` is its distance to
    the truth, and `wronger` its held-out error, less that of the best method.
    """

    place: int
    method: str
    instances: int
    stopped: int
    excess: float
    behind: Estimate | None
    over_bound: float | None
    distance: float | None
    farther: Estimate | None
    seconds: float
    error: float | None
    wronger: Estimate | None


class Comparison(NamedTuple):
    regime: str
    setting: str  # Empty for the whole regime.
    standings: list[Standing]
    instances: int
    proved: int
    nearest: list[str]  # To the truth, and those not shown to be farther.
    predictors: list[str]  # The best on held-out data, and those not shown to be worse.
    # Best first by held-out error, or else by distance. Empty where cost is the only measure.
    by_aim: list[str]

    @property
    def cheapest(self) -> list[str]:
        return [standing.method for standing in self.standings if standing.place == 1]

    @property
    def all_agree(self) -> bool:
        """Whether several methods ran, and no figure but the time tells them apart."""
        figures = {(s.excess, s.distance, s.error, s.instances) for s in self.standings}
        return len(self.standings) > 1 and len(figures) == 1 and self.standings[0].excess == 0


def compare(results: RunResults) -> list[Comparison]:
    """Each regime as a whole, followed by each of its swept settings."""
    found = []
    for regime in results.regimes:
        cells = results.select(regime)
        settings = list(dict.fromkeys(cell.key.setting for cell in cells))
        for setting in ["", *settings] if len(settings) > 1 else [""]:
            chosen = [cell for cell in cells if setting in ("", cell.key.setting)]
            found.append(_compare(regime, setting, chosen, results.methods))
    return [comparison for comparison in found if comparison.standings]


def _excess(cell: CellResults, method: str) -> Floats:
    return cell.over_best(method, ENDED)


def _distance(cell: CellResults, method: str) -> Floats:
    return cell.values(method, "distance_to_truth", ENDED).astype(np.float64)


def _error(cell: CellResults, method: str) -> Floats:
    return cell.values(method, "heldout_error", ENDED).astype(np.float64)


def _difference(
    cells: list[CellResults], measure: _Measure, first: str, second: str
) -> Estimate | None:
    if first == second:
        return None
    if not any(cell.dependence[0] for cell in cells):
        return mean_of(_paired(cells, measure, first, second))
    return mean_of_splits([(_paired([c], measure, first, second), c.dependence) for c in cells])


def _paired(cells: list[CellResults], measure: _Measure, first: str, second: str) -> Floats:
    return pooled([measure(cell, first) - measure(cell, second) for cell in cells])


def _in_order(cells: list[CellResults], measure: _Measure, methods: list[str]) -> dict[str, float]:
    """Each method's mean. Methods may have run on different instances, so pairs give the order."""
    samples = ((name, pooled([measure(cell, name) for cell in cells])) for name in methods)
    means = {name: float(sample.mean()) for name, sample in samples if len(sample)}
    losses = dict.fromkeys(means, 0.0)
    for first, second in combinations(means, 2):
        differences = _paired(cells, measure, first, second)
        lead = differences.sum() if len(differences) else means[first] - means[second]
        losses[first] += np.sign(lead)
        losses[second] -= np.sign(lead)
    return dict(sorted(means.items(), key=lambda entry: (losses[entry[0]], entry[1])))


def _is_worse(cells: list[CellResults], measure: _Measure, method: str, leader: str) -> bool:
    """With too few instances for an interval, the mean is all that there is to go by."""
    differences = _paired(cells, measure, method, leader)
    estimate = _difference(cells, measure, method, leader)
    return estimate.low > 0 if estimate else len(differences) == 0 or differences.sum() > 0


def _compare(regime: str, setting: str, cells: list[CellResults], methods: list[str]) -> Comparison:
    excesses, distances, errors = (
        _in_order(cells, m, methods) for m in (_excess, _distance, _error)
    )
    nearest, best_predictor = next(iter(distances), ""), next(iter(errors), "")
    instances = len(pooled([cell.best for cell in cells]))
    proved = len(pooled([cell.optimum for cell in cells]))
    standings: list[Standing] = []
    for at, (method, excess) in enumerate(excesses.items()):
        place, behind = at + 1, None
        if standings:
            above = standings[-1]
            behind = _difference(cells, _excess, method, above.method)
            if not _is_worse(cells, _excess, method, standings[above.place - 1].method):
                place = above.place
        seconds = pooled([cell.values(method, "seconds", ENDED) for cell in cells])
        over_bound = pooled([cell.over_bound(method) for cell in cells])
        is_bounded = proved < instances and len(over_bound) == len(seconds)
        standings.append(
            Standing(
                place,
                method,
                len(seconds),
                sum(int((cell.state(method) == LIMITED).sum()) for cell in cells),
                excess,
                behind,
                float(over_bound.mean()) if is_bounded else None,
                distances.get(method),
                _difference(cells, _distance, method, nearest),
                float(np.median(seconds)) if len(seconds) else 0.0,
                errors.get(method),
                _difference(cells, _error, method, best_predictor),
            )
        )
    as_near = [name for name in distances if not _is_worse(cells, _distance, name, nearest)]
    as_good = [name for name in errors if not _is_worse(cells, _error, name, best_predictor)]
    by_aim = list(errors or distances)
    return Comparison(regime, setting, standings, instances, proved, as_near, as_good, by_aim)


def as_csv(comparisons: list[Comparison]) -> str:
    def ends(name: str, estimate: Estimate | None) -> dict[str, float | None]:
        values = estimate[:3] if estimate else (None, None, None)
        return dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))

    rows = [
        {
            "regime": inert(comparison.regime),
            "setting": inert(comparison.setting),
            "place": standing.place,
            "method": inert(standing.method),
            "instances": standing.instances,
            "stopped": standing.stopped,
            "all_proved": comparison.proved == comparison.instances,
            "above_best": standing.excess,
            **ends("behind_previous", standing.behind),
            "gap_to_bound": standing.over_bound,
            "distance_to_truth": standing.distance,
            **ends("farther_than_nearest", standing.farther),
            "median_seconds": standing.seconds,
            "heldout_error": standing.error,
            **ends("heldout_above_best", standing.wronger),
        }
        for comparison in comparisons
        for standing in comparison.standings
    ]
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0] if rows else ["regime"], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def shown(comparison: Comparison) -> dict[str, list[str]]:
    """The columns for readers. A star marks an interval that lies on one side of 0."""

    def interval(estimate: Estimate | None, scale: float, digits: int) -> str:
        if estimate is None:
            return ""
        if estimate.low == estimate.high == 0:
            return "same"
        low, high = (f"{scale * end:+,.{digits}f}" for end in (estimate.low, estimate.high))
        return f"{low} to {high}" + " *" * (not estimate.low <= 0 <= estimate.high)

    reference = "optimum" if comparison.proved == comparison.instances else "best found"
    # Where there is a truth or held-out data, a low cost is only a means.
    aims = {method: place for place, method in enumerate(comparison.by_aim, 1)}
    leaders = comparison.predictors or comparison.nearest
    standings = sorted(comparison.standings, key=lambda each: aims.get(each.method, np.inf))
    rows = [
        {
            "Place": str(1 if each.method in leaders else at if aims else each.place),
            "Method": each.method,
            "Held-out error, %": "" if each.error is None else f"{100 * each.error:.2f}",
            "Extra error over the best (95% interval)": interval(each.wronger, 100, 2),
            "Distance to truth": "" if each.distance is None else f"{each.distance:,.1f}",
            "Extra distance over the nearest (95% interval)": interval(each.farther, 1, 1),
            f"Cost above {reference}, %": f"{100 * each.excess:,.3f}",
            "Extra cost over the method above (95% interval)": (
                "" if aims else interval(each.behind, 100, 3)
            ),
            "Median seconds": np.format_float_positional(
                each.seconds, 2, fractional=False, trim="-"
            ),
            "Gap to bound, %": "" if each.over_bound is None else f"{100 * each.over_bound:.2f}",
            "Instances": f"{each.instances:,}",
            "Stopped at budget": f"{each.stopped:,}" if each.stopped else "",
        }
        for at, each in enumerate(standings, 1)
    ]
    columns = {title: [row[title] for row in rows] for title in rows[0]}
    return {title: cells for title, cells in columns.items() if any(cells)}
