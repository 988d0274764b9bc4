"""Which method won: a table for each regime, and for each of its settings and sizes."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mallowrank_pipeline.planning._cells import DIGEST, Key
from mallowrank_pipeline.report.comparing._measures import (
    AIMS,
    COST,
    SECONDS,
    Measure,
    metric_measures,
)
from mallowrank_pipeline.report.comparing._ranking import Ranking
from mallowrank_pipeline.report.rows._results import (
    LIMITED,
    OF_INSTANCE,
    UNSOLVED,
    CellResults,
    Results,
    by_origin,
    independent,
    known,
    origin_name,
    pooled,
)
from mallowrank_pipeline.storage._schema import LIMIT_STATUSES


class Tally(NamedTuple):
    """The counts and times of one method's rows."""

    instances: int
    proved: int
    stopped: int  # At a limit, with an order.
    unsolved: int
    limits: dict[str, int]  # How many calls each limit stopped, with an order or without.
    median_seconds: float
    gap_to_bound: float | None  # None if some instance has no bound, or every one a proof.


class Comparison:
    """One table: the methods in some cells of one regime."""

    def __init__(self, regime: "RegimeTables", cells: list[CellResults]) -> None:
        self._regime = regime
        self._rankings: dict[Measure, Ranking] = {}
        self.cells = cells
        self.key = cells[0].key
        self.rank_by = regime.rank_by
        self.measures = regime.measures
        self.judged = regime.judged
        self.shown = regime.results.shown
        self.digits = regime.results.digits

    def ranking(self, measure: Measure) -> Ranking:
        if measure not in self._rankings:
            self._rankings[measure] = Ranking(measure, self._regime.methods, self.cells)
        return self._rankings[measure]

    @property
    def baseline(self) -> str:
        """The chosen baseline if this table ranks it, and otherwise the first row."""
        chosen = self._regime.results.baseline
        if chosen and chosen in self.ranking(self.rank_by).places:
            return chosen
        return next(iter(self.places))

    def unsolved(self, method: str) -> int:
        """The instances without an order, or without a usable value of the measure that ranks."""
        return self.ranking(self.rank_by).unsolved[method]

    @property
    def unit_name(self) -> str:
        """What the wins, ties and losses count."""
        if self.origins == 1 and self.cells[0].cell.split_options is not None:
            return "splits"
        return f"{self.origin_name}s" if self.origins else "instances"

    @cached_property
    def origin_name(self) -> str:
        return origin_name(self.cells)

    @cached_property
    def costless(self) -> int:
        """The number of instances whose best cost is 0."""
        return sum(int((piece.best == 0).sum()) for piece in self._pieces())

    @cached_property
    def counting_seconds(self) -> float | None:
        return median_counting_seconds(self.cells)

    @cached_property
    def places(self) -> dict[str, int]:
        """Each method's place, in the table's order.

        A method without the measure, such as a metric, comes last.
        """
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

    @cached_property
    def files(self) -> int:
        """The number of different files, which is 0 for simulated data."""
        return len({cell.cell.source[DIGEST] for cell in self.cells if cell.key.file})

    @cached_property
    def origins(self) -> int:
        """The number of different files or groups of files, which is 0 for simulated data."""
        return len(by_origin(self.cells)) if self.key.file else 0

    @cached_property
    def tallies(self) -> dict[str, Tally]:
        return {method: self._tally(method) for method in self.places}

    @property
    def all_agree(self) -> bool:
        """Whether several methods ran, and no figure but the time tells them apart."""
        rankings = [self.ranking(measure) for measure in self.measures if measure != SECONDS]
        differ = any(pair.wins for ranking in rankings for pair in ranking.pairs.values())
        figures = {
            (tally.instances, *(method in ranking.places for ranking in rankings))
            for method, tally in self.tallies.items()
        }
        return len(self.places) > 1 and len(figures) == 1 and self.has_one_cost and not differ

    @cached_property
    def has_one_cost(self) -> bool:
        """Whether every method found a best order on each of its instances."""
        methods = self._regime.methods
        return not any(
            (COST.losses(piece, m) > 0).any() for piece in self._pieces() for m in methods
        )

    def _pieces(self) -> Iterator[CellResults]:
        return (piece for cell in self.cells for piece in cell.pieces())

    def _tally(self, method: str) -> Tally:
        counts = np.zeros(4, dtype=int)
        limits = np.zeros(len(LIMIT_STATUSES), dtype=int)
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
            limits += np.bincount(
                known(piece.values(method, "limit")).astype(int), None, len(limits)
            )
            taken = piece.or_infinite(method, piece.values(method, "seconds"))
            seconds.append(known(taken).astype(np.float32))
            is_bounded &= not np.isnan(piece.bound[is_attempted]).any()
        instances, proved, stopped, unsolved = counts.tolist()
        gap = None
        if is_bounded and not unsolved:
            gaps = independent(self.cells, lambda cell: cell.gap_to_bound(cell.values(method)))
            gap = float(gaps.mean())
        median = float(np.median(np.concatenate(seconds), overwrite_input=True))
        by_limit = {name: int(n) for name, n in zip(LIMIT_STATUSES, limits, strict=True) if n}
        return Tally(instances, proved, stopped, unsolved, by_limit, median, gap)


def median_counting_seconds(cells: list[CellResults]) -> float | None:
    """The time that counting an instance's pairs took. None if no run recorded it."""
    seconds = pooled([cell.values(OF_INSTANCE, "counting_seconds") for cell in cells])
    return float(np.median(seconds, overwrite_input=True)) if len(seconds) else None


class RegimeTables:
    """All the tables of one regime."""

    def __init__(self, results: Results, name: str) -> None:
        self.results = results
        self.name = name
        self.title = results.shown(name)
        self.methods = results.methods_in(results.select(name))
        cells = [cell for cell in results.select(name) if results.methods_in([cell])]
        offered = [*AIMS, *metric_measures(results)]
        self.measures = [each for each in offered if each == COST or self._has(cells, each)]
        self.rank_by = self._chosen_measure()
        if self.rank_by not in self.measures:
            self.measures.append(self.rank_by)
        self.judged = [self.rank_by]
        # Ties that are broken at random would decide the other verdicts.
        if results.tying.keys().isdisjoint(self.methods):
            self.judged += [aim for aim in AIMS if aim in self.measures and aim != self.rank_by]
        settings = _parts(cells, lambda key: key.setting)
        sizes = _parts(cells, lambda key: key)
        if cells[0].cell.is_whole_file:  # One file allows no test, and files have their own table.
            sizes = []
        self.whole = Comparison(self, cells)
        self.settings = [Comparison(self, part) for part in settings]
        self.sizes = [Comparison(self, part) for part in sizes]
        if len(sizes) == len(settings):  # They are the same tables.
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


def _parts(cells: list[CellResults], name: Callable[[Key], object]) -> list[list[CellResults]]:
    """Split the cells by the `name` of their keys. Empty if there would be only one part."""
    parts = defaultdict(list)
    for cell in cells:
        parts[name(cell.key)].append(cell)
    return list(parts.values()) if len(parts) > 1 else []
