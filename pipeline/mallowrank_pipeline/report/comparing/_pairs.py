"""Two methods, compared instance by instance.

What counts as one independent difference, a *unit*, depends on the data:

- A simulated instance does, unless its regime has made the same data before.
- A file does, or each of its groups, with the mean over its replications and splits.
- If there is only one of those, each of its splits does. They share data, so they get the corrected
  t-test of Nadeau and Bengio (2003). All other units get Wilcoxon's test of signed ranks.

An unsolved instance is a loss by an infinite amount, unless both methods leave it unsolved.
"""

import math
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from itertools import repeat
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from mallowrank._bridge import Bools, Floats, Ints
from mallowrank_pipeline._holdout import dependence
from mallowrank_pipeline.report.comparing._estimates import (
    FEWEST,
    FEWEST_DIFFERENCES,
    Interval,
    Test,
    half_width,
    signed_rank_test,
)
from mallowrank_pipeline.report.comparing._measures import Measure
from mallowrank_pipeline.report.rows._results import SAME_COST, CellResults, by_origin, unit_numbers

_MOST_NUMBERS_HELD = 2**19  # A larger table is read in pieces, for each pair anew.


class Mean(NamedTuple):
    """The mean of the differences on the units that both methods solved."""

    value: float  # NaN if there are none.
    error: float
    freedom: float
    units: int
    nonzero: int


class Pair(NamedTuple):
    """One method against another. A positive difference means that the first is the worse."""

    wins: int
    ties: int
    losses: int
    more_unsolved: int  # Of the instances that both were run on.
    mean: Mean
    test: Test | None

    def reversed(self) -> "Pair":
        mean = self.mean._replace(value=0.0 - self.mean.value)
        test = self.test and self.test._replace(sign=-self.test.sign)
        return Pair(self.losses, self.ties, self.wins, -self.more_unsolved, mean, test)

    @property
    def behind(self) -> int:
        """1 if the first method is behind by the mean, −1 if it is ahead, and otherwise 0."""
        if self.more_unsolved:
            return int(np.sign(self.more_unsolved))
        if self.mean.nonzero and not math.isnan(self.mean.value):
            return int(np.sign(self.mean.value))
        return int(np.sign(self.losses - self.wins))  # They differ only where the mean is blind.

    @property
    def interval(self) -> Interval | None:
        """The mean difference and its interval, without a correction for the other pairs."""
        mean = self.mean
        if mean.units < FEWEST or self.more_unsolved:
            return None
        half = math.nan
        if mean.nonzero >= FEWEST_DIFFERENCES:
            half = half_width(mean.error, mean.freedom)
        return Interval(mean.value, mean.value - half, mean.value + half, mean.units)


class _Differences(NamedTuple):
    """The differences on some instances or units, with NaN where a method was not run."""

    compared: Floats
    averaged: Floats  # Only those that enter the mean.
    more_unsolved: int


class Sample:
    """The losses of some methods in some cells, by one measure."""

    def __init__(self, measure: Measure, methods: list[str], cells: list[CellResults]) -> None:
        self._measure = measure
        self._methods = methods
        self._cells = cells
        is_split = cells[0].cell.split_options is not None
        self.is_one_split_file = is_split and len(by_origin(cells)) == 1
        self._units = None if self.is_one_split_file else unit_numbers(cells)
        self._is_small = len(methods) * sum(cell.size for cell in cells) <= _MOST_NUMBERS_HELD
        self._held: dict[str | None, np.ndarray] = {}

    def _blocks(self, method: str | None) -> Iterable[np.ndarray]:
        """A method's losses. For None: whether each instance enters a mean."""
        read: Callable[[CellResults], np.ndarray] = self._measure.enters_mean
        if method is not None:
            read = partial(self._measure.losses, method=method)
        pieces = (read(piece) for cell in self._cells for piece in cell.pieces())
        if not self._is_small:
            return pieces
        if method not in self._held:
            self._held[method] = np.concatenate(list(pieces))
        return [self._held[method]]

    def _by_unit(self, first: str, second: str | None) -> Iterable[_Differences]:
        """The first method's losses less the second's, or less nothing."""
        seconds = repeat(np.zeros(1)) if second is None else self._blocks(second)
        blocks = map(_subtracted, self._blocks(first), seconds, self._blocks(None))
        return blocks if self._units is None else [_grouped(blocks, self._units)]

    def own(self, method: str) -> Pair:
        """A method against a rival with no loss, which gives its own mean and unsolved count."""
        with np.errstate(invalid="ignore", over="ignore"):
            return _summed(self._by_unit(method, None), is_tested=False)

    def pair(self, first: str, second: str) -> Pair:
        with np.errstate(invalid="ignore", over="ignore"):
            pair = _summed(self._by_unit(first, second), is_tested=not self.is_one_split_file)
            return self._as_splits(pair, first, second) if self.is_one_split_file else pair

    @cached_property
    def _of_each_cell(self) -> list["Sample"]:
        return [Sample(self._measure, self._methods, [cell]) for cell in self._cells]

    def _as_splits(self, pair: Pair, first: str, second: str) -> Pair:
        """Widen the error, and test by it. A file's settings share data, so their errors add up."""
        error = 0.0
        freedom = math.inf
        for cell, sample in zip(self._cells, self._of_each_cell, strict=True):
            own = _summed(sample._by_unit(first, second), is_tested=False).mean  # noqa: SLF001
            if own.units:
                correlation, most_freedom = dependence(**(cell.cell.split_options or {}))
                widening = math.sqrt(1 + own.units * correlation / (1 - correlation))
                error += own.units / pair.mean.units * widening * own.error
                freedom = min(freedom, own.freedom, most_freedom)
        mean = pair.mean._replace(error=error, freedom=freedom)
        if mean.units < FEWEST or pair.more_unsolved or not math.isfinite(error + mean.value):
            return pair._replace(mean=mean)
        statistic = abs(mean.value) / max(error, math.ulp(0.0))
        test = Test(2 * float(stdtr(freedom, -statistic)), int(np.sign(mean.value)))
        return pair._replace(mean=mean, test=test)


def _subtracted(first: Floats, second: Floats, enters_mean: Bools) -> _Differences:
    compared = first - second
    is_rounding = np.abs(compared) <= SAME_COST * np.minimum(np.abs(first), np.abs(second))
    compared[is_rounding | (first == second)] = 0.0
    is_shared = ~np.isnan(compared)
    first_fails = is_shared & (first == np.inf)
    second_fails = is_shared & (second == np.inf)
    averaged = np.where(enters_mean & ~first_fails & ~second_fails, compared, np.nan)
    more_unsolved = np.count_nonzero(first_fails) - np.count_nonzero(second_fails)
    return _Differences(compared, averaged, int(more_unsolved))


def _grouped(blocks: Iterable[_Differences], units: Ints) -> _Differences:
    """Average the differences within each unit. More unsolved instances lose a unit outright."""
    count = int(units.max()) + 1
    compared = _UnitMeans(count)
    averaged = _UnitMeans(count)
    infinities = np.zeros(count)
    more_unsolved = 0
    start = 0
    for block in blocks:
        own = units[start : start + len(block.compared)]
        start += len(own)
        is_infinite = np.isinf(block.compared)
        infinities += np.bincount(own[is_infinite], np.sign(block.compared[is_infinite]), count)
        compared.add(own, np.where(is_infinite, 0.0, block.compared))
        averaged.add(own, block.averaged)
        more_unsolved += block.more_unsolved
    outcomes = np.where(infinities == 0, compared.means(), np.copysign(np.inf, infinities))
    return _Differences(outcomes, averaged.means(), more_unsolved)


class _UnitMeans:
    def __init__(self, count: int) -> None:
        self._counts, self._totals, self._sizes = np.zeros((3, count))

    def add(self, units: Ints, values: Floats) -> None:
        is_known = ~np.isnan(values)
        units = units[is_known]
        values = values[is_known]
        self._counts += np.bincount(units, minlength=len(self._counts))
        self._totals += np.bincount(units, values, len(self._counts))
        self._sizes += np.bincount(units, np.abs(values), len(self._counts))

    def means(self) -> Floats:
        return _without_rounding(self._totals, self._sizes) / self._counts


def _without_rounding(total: Floats | float, size: Floats | float) -> Floats:
    """A sum, or 0 if its terms cancel but for rounding. `size` is the sum of their sizes."""
    return np.where(np.abs(total) < SAME_COST * size, 0.0, total)


def _summed(blocks: Iterable[_Differences], is_tested: bool) -> Pair:
    ties = more_unsolved = count = nonzero = 0
    total = size = squares = 0.0
    # Single precision halves the memory, and lets sizes tie that differ only by rounding.
    positives: list[Floats] = []
    negatives: list[Floats] = []
    for block in blocks:
        compared = block.compared
        positives.append(compared[compared > 0].astype(np.float32))
        negatives.append(-compared[compared < 0].astype(np.float32))
        ties += int(np.count_nonzero(compared == 0))
        more_unsolved += block.more_unsolved
        averaged = block.averaged[~np.isnan(block.averaged)]
        count += len(averaged)
        nonzero += int(np.count_nonzero(averaged))
        total += averaged.sum()
        size += np.abs(averaged).sum()
        squares += float(averaged @ averaged)
    lost, won = (_sorted(parts) for parts in (positives, negatives))
    value = float(_without_rounding(total, size)) / count if count else math.nan
    error = math.nan
    if count > 1:
        error = float(np.sqrt(max(squares - total * value, 0.0) / (count - 1) / count))
    test = None
    if is_tested and len(won) + ties + len(lost) >= FEWEST:
        test = signed_rank_test(lost, won)
    mean = Mean(value, error, count - 1, count, nonzero)
    return Pair(len(won), ties, len(lost), more_unsolved, mean, test)


def _sorted(parts: list[Floats]) -> Floats:
    """Join and sort some arrays, and let go of them."""
    joined = np.concatenate(parts)
    parts.clear()
    joined.sort()
    return joined
