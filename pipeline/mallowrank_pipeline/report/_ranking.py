"""Methods in order by one measure, and which differences between them are more than chance.

Two methods are compared on the instances that both ran, by Student's test of their differences.
What counts as one independent difference depends on the data:

- A simulated instance does.
- With several files, each file's mean does. Its replications and splits share its data.
- With the splits of one file, the test is the corrected one of Nadeau and Bengio (2003).

The order is chosen by looking at the data, so Holm's method corrects for all the pairs.

An unsolved instance has no figure, and leaving it out would reward giving up on hard ones. So a
method stands behind every one that solves more of their shared instances.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from mallowrank._bridge import Floats
from mallowrank_pipeline._holdout import dependence
from mallowrank_pipeline.report._estimates import FEWEST, Interval, half_width, holm, p_values
from mallowrank_pipeline.report._measures import Measure
from mallowrank_pipeline.report._results import SAME_COST, UNSOLVED, CellResults, by_file


@dataclass
class Sums:
    """Entry (a, b) is about a's values less b's. Entry (a, a) is about a's own values."""

    counts: Floats
    totals: Floats
    squares: Floats

    @classmethod
    def of(cls, values: Floats) -> "Sums":
        """From an array of methods × methods × observations, with NaN for none."""
        counts = (~np.isnan(values)).sum(axis=-1)
        return cls(counts, np.nansum(values, axis=-1), np.nansum(values**2, axis=-1))

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(
            self.counts + other.counts, self.totals + other.totals, self.squares + other.squares
        )

    @property
    def means(self) -> Floats:
        with np.errstate(invalid="ignore"):
            return self.totals / self.counts

    @property
    def variances(self) -> Floats:
        """NaN where there are too few values for a test."""
        deviations = np.maximum(self.squares - self.totals * self.means, 0.0)
        return np.where(self.counts >= FEWEST, deviations / np.maximum(self.counts - 1, 1), np.nan)


def _added(sums: Sequence[Sums]) -> Sums:
    return sum(sums[1:], sums[0])


def sums_of(cell: CellResults, measure: Measure, methods: list[str]) -> Sums:
    size = len(methods)
    sums = Sums(*np.zeros((3, size, size)))
    for piece in cell.pieces():
        values = np.array([measure.values(piece, method) for method in methods])
        values[np.isinf(values)] = np.nan
        for at, own in enumerate(values):
            differences = own - values
            differences[np.abs(differences) <= SAME_COST * np.abs(own)] = 0.0  # Rounding alone.
            differences[at] = own
            row = Sums.of(differences)
            sums.counts[at] += row.counts
            sums.totals[at] += row.totals
            sums.squares[at] += row.squares
    return sums


def unsolved_of(cell: CellResults, methods: list[str]) -> Floats:
    """Entry (a, b) counts the instances that a left unsolved, among those that b was run on."""
    counts = np.zeros((len(methods), len(methods)))
    for piece in cell.pieces():
        unsolved = np.array([piece.is_in(method, UNSOLVED) for method in methods], dtype=float)
        if unsolved.any():
            counts += unsolved @ np.array([piece.attempted(method) for method in methods]).T
    return counts


class _Tests(NamedTuple):
    means: Floats
    errors: Floats  # NaN where no test can be made.
    freedoms: Floats


def _plain_tests(sums: Sums) -> _Tests:
    return _Tests(sums.means, np.sqrt(sums.variances / np.maximum(sums.counts, 1)), sums.counts - 1)


def _tests_of_splits(cells: list[CellResults], sums: list[Sums]) -> _Tests:
    """For one file. Its settings share its data too, so their errors are added in full."""
    whole = _added(sums)
    errors = np.zeros(whole.counts.shape)
    freedoms = np.full(whole.counts.shape, np.inf)
    for cell, own in zip(cells, sums, strict=True):
        correlation, most_freedom = dependence(**(cell.cell.split_options or {}))
        factors = 1 / np.maximum(own.counts, 1) + correlation / (1 - correlation)
        errors += own.counts / np.maximum(whole.counts, 1) * np.sqrt(factors * own.variances)
        freedoms = np.minimum(freedoms, np.minimum(own.counts - 1, most_freedom))
    return _Tests(whole.means, errors, freedoms)


def _tests(cells: list[CellResults], sums: list[Sums]) -> _Tests:
    if cells[0].file_digest is None:
        return _plain_tests(_added(sums))
    files = by_file(cells)
    if len(files) == 1 and cells[0].cell.split_options is not None:
        return _tests_of_splits(cells, sums)
    of_cell = {id(cell): own for cell, own in zip(cells, sums, strict=True)}
    means = [_added([of_cell[id(cell)] for cell in group]).means for group in files]
    return _plain_tests(Sums.of(np.stack(means, axis=-1)))


class Ranking:
    """`sums` has one entry for each cell. Some difference is falsely marked with a chance of at
    most `level`."""

    def __init__(
        self,
        measure: Measure,
        methods: list[str],
        cells: list[CellResults],
        sums: list[Sums],
        unsolved: Floats,
        level: float,
    ) -> None:
        self.measure = measure
        self._at = {method: at for at, method in enumerate(methods)}
        self._tests = _tests(cells, sums)
        self._fails_more = unsolved > unsolved.T
        own_means = np.diag(self._tests.means)
        # Over the instances that the method solved.
        self.means = {
            method: float(mean)
            for method, mean in zip(methods, own_means, strict=True)
            if not np.isnan(mean)
        }
        direction = -1 if measure.higher_is_better else 1
        self._losses = direction * self._tests.means
        self._is_tested = ~np.isnan(self._tests.errors) & (unsolved == unsolved.T)
        np.fill_diagonal(self._is_tested, False)
        self._is_significant = self._corrected(level)
        ranked = [m for m, at in self._at.items() if m in self.means or unsolved[at, at]]
        self.order = sorted(ranked, key=self._badness)
        self._shown_better = {
            method: sum(self._is_worse(method, other) for other in self.order)
            for method in self.order
        }
        # One more than the number shown to be better, but never ahead of a better mean.
        places = accumulate((1 + count for count in self._shown_better.values()), max)
        self.places = dict(zip(self.order, places, strict=True))

    def _corrected(self, level: float) -> np.ndarray:
        pairs = np.triu(self._is_tested)
        is_significant = np.zeros_like(pairs)
        chances = p_values(*(matrix[pairs] for matrix in self._tests))
        is_significant[pairs] = holm(chances, level)
        return is_significant | is_significant.T

    def _badness(self, method: str) -> tuple[int, float, float]:
        """Methods may have run on different instances, so pairs come before plain means."""
        at = self._at[method]
        own = np.diag(self._losses)
        losses = np.where(np.isnan(self._losses[at]), own[at] - own, self._losses[at])
        losses[at] = 0.0
        losses[self._fails_more[at]] = 1.0
        losses[self._fails_more[:, at]] = -1.0
        mean = own[at] if method in self.means else np.inf
        return int(self._fails_more[at].sum()), np.nansum(np.sign(losses)), mean

    def _is_worse(self, method: str, other: str) -> bool:
        pair = self._at[method], self._at[other]
        has_lost = self._is_significant[pair] and self._losses[pair] > 0
        return bool(self._fails_more[pair] or has_lost)

    @property
    def leaders(self) -> list[str]:
        return [method for method, place in self.places.items() if place == 1]

    @property
    def undecided(self) -> list[str]:
        """Behind the leaders, but so variable that no method is shown to be better."""
        return [m for m, count in self._shown_better.items() if count == 0 and self.places[m] > 1]

    @property
    def has_tests(self) -> bool:
        return bool(self._is_tested.any())

    def is_significant(self, method: str, other: str) -> bool:
        return bool(self._is_significant[self._at[method], self._at[other]])

    def difference(self, method: str, other: str) -> Interval | None:
        """The interval is that of this one pair, without the correction."""
        pair = self._at[method], self._at[other]
        if not self._is_tested[pair]:
            return None
        mean, error, freedom = (float(matrix[pair]) for matrix in self._tests)
        half = half_width(error, freedom)
        return Interval(mean, mean - half, mean + half, int(freedom) + 1)
