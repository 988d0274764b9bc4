"""Which method won: a table for each regime, and for each of its settings and sizes."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mallowrank_pipeline.planning._cells import Key
from mallowrank_pipeline.report._estimates import LEVEL
from mallowrank_pipeline.report._measures import (
    AIMS,
    COST,
    SECONDS,
    Measure,
    metric_measures,
)
from mallowrank_pipeline.report._ranking import Ranking, Sums, sums_of, unsolved_of
from mallowrank_pipeline.report._results import (
    LIMITED,
    UNSOLVED,
    CellResults,
    Results,
    by_file,
    independent,
    known,
)


class Tally(NamedTuple):
    """Of one method's rows."""

    instances: int
    proved: int
    stopped: int  # At a limit, with an order.
    unsolved: int
    median_seconds: float
    gap_to_bound: float | None  # None if some instance has no bound, or every one a proof.


class Comparison:
    """Of some cells of one regime."""

    def __init__(self, regime: "Regime", cells: list[CellResults], level: float) -> None:
        self._regime = regime
        self._level = level
        self._rankings: dict[Measure, Ranking] = {}
        self.cells = cells
        self.key = cells[0].key
        self.rank_by = regime.rank_by

    def ranking(self, measure: Measure) -> Ranking:
        if measure not in self._rankings:
            regime = self._regime
            sums = [regime.sums(cell, measure) for cell in self.cells]
            unsolved = np.sum([regime.unsolved(cell) for cell in self.cells], axis=0)
            level = self._level / len(regime.judged)
            ranking = Ranking(measure, regime.methods, self.cells, sums, unsolved, level)
            self._rankings[measure] = ranking
        return self._rankings[measure]

    @cached_property
    def places(self) -> dict[str, int]:
        """In the table's order. A method without the measure, such as a metric, comes last."""
        places = self.ranking(self.rank_by).places
        others = (method for method in self.ranking(COST).order if method not in places)
        return places | dict.fromkeys(others, len(places) + 1)

    @cached_property
    def instances(self) -> int:
        methods = self._regime.methods
        attempts = ([piece.attempted(m) for m in methods] for piece in self._pieces())
        return sum(int(np.any(each, axis=0).sum()) for each in attempts)

    @cached_property
    def proved(self) -> int:
        return min(sum(len(known(piece.optimum)) for piece in self._pieces()), self.instances)

    @property
    def files(self) -> int:
        """0 for simulated data."""
        return len(by_file(self.cells)) if self.key.file else 0

    @cached_property
    def tallies(self) -> dict[str, Tally]:
        return {method: self._tally(method) for method in self.places}

    @property
    def all_agree(self) -> bool:
        """Whether several methods ran, and no figure but the time tells them apart."""
        means = [self.ranking(measure).means for measure in self._regime.measures]
        figures = {
            (tally.instances, tally.unsolved, *(each.get(method) for each in means))
            for method, tally in self.tallies.items()
        }
        return len(self.places) > 1 and len(figures) == 1 and self.has_one_cost

    @property
    def has_one_cost(self) -> bool:
        """Whether every method found a best order on each of its instances."""
        is_solved = not any(tally.unsolved for tally in self.tallies.values())
        return is_solved and not any(self.ranking(COST).means.values())

    def _pieces(self) -> Iterator[CellResults]:
        return (piece for cell in self.cells for piece in cell.pieces())

    def _tally(self, method: str) -> Tally:
        counts = np.zeros(4, dtype=int)
        seconds = []
        is_bounded = self.proved < self.instances
        for piece in self._pieces():
            is_attempted = piece.attempted(method)
            flags = (
                is_attempted,
                self._regime.results.is_proved(piece, method),
                piece.is_in(method, LIMITED),
                piece.is_in(method, UNSOLVED),
            )
            counts += np.sum(flags, axis=1)
            taken = piece.or_infinite(method, piece.values(method, "seconds"))
            seconds.append(known(taken).astype(np.float32))
            is_bounded &= not np.isnan(piece.bound[is_attempted]).any()
        instances, proved, stopped, unsolved = counts.tolist()
        gap = None
        if is_bounded and not unsolved:
            gaps = independent(self.cells, lambda cell: cell.gap_to_bound(cell.values(method)))
            gap = float(gaps.mean())
        median = float(np.median(np.concatenate(seconds), overwrite_input=True))
        return Tally(instances, proved, stopped, unsolved, median, gap)


class Regime:
    """All the tables of one regime. They share one level, so that the chance of a false mark in
    any of them is at most that: the whole has half, and its parts divide the other half."""

    def __init__(self, results: Results, name: str) -> None:
        self.results = results
        self.name = name
        self.methods = results.methods_in(results.select(name))
        cells = [cell for cell in results.select(name) if results.methods_in([cell])]
        self._sums: dict[tuple[int, Measure], Sums] = {}
        self._unsolved = {id(cell): unsolved_of(cell, self.methods) for cell in cells}
        offered = [*AIMS, *metric_measures(results)]
        self.measures = [each for each in offered if each == COST or self._has(cells, each)]
        self.rank_by = self._chosen_measure()
        if self.rank_by not in self.measures:
            self.measures.append(self.rank_by)
        self.judged = list(dict.fromkeys([self.rank_by, *(m for m in AIMS if m in self.measures)]))
        settings = _parts(cells, lambda key: key.setting)
        sizes = _parts(cells, lambda key: key)
        if cells[0].cell.is_whole_file:  # One file allows no test, and files have their own table.
            sizes = []
        parts = len(settings) + len(sizes)
        self.whole = Comparison(self, cells, LEVEL / 2 if parts else LEVEL)
        self.settings = [Comparison(self, part, LEVEL / 2 / parts) for part in settings]
        self.sizes = [Comparison(self, part, LEVEL / 2 / parts) for part in sizes]
        if len(sizes) == len(settings):  # The same tables must give the same places.
            self.sizes = self.settings

    def _has(self, cells: list[CellResults], measure: Measure) -> bool:
        return any(cell.has(method, measure.column) for cell in cells for method in self.methods)

    def _chosen_measure(self) -> Measure:
        wanted = self.results.rank_by.get(self.name)
        for measure in (*self.measures, SECONDS):
            if measure.column == wanted:
                return measure
        usual = self.measures[0]
        if wanted:
            self.results.cautions.append(
                f"No row of {self.name} has {wanted}, so its tables are ordered by {usual.column}."
            )
        return usual

    def sums(self, cell: CellResults, measure: Measure) -> Sums:
        if (id(cell), measure) not in self._sums:
            self._sums[id(cell), measure] = sums_of(cell, measure, self.methods)
        return self._sums[id(cell), measure]

    def unsolved(self, cell: CellResults) -> np.ndarray:
        return self._unsolved[id(cell)]


def _parts(cells: list[CellResults], name: Callable[[Key], object]) -> list[list[CellResults]]:
    """None if there would be only one."""
    parts = defaultdict(list)
    for cell in cells:
        parts[name(cell.key)].append(cell)
    return list(parts.values()) if len(parts) > 1 else []
