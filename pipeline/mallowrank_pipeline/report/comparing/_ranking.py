"""Methods in order by one measure, and which differences between them are more than chance.

The order is chosen by looking at the data, so Holm's method corrects for all the pairs of a table.

An unsolved instance has no figure, and leaving it out would reward giving up on hard ones. So a
method stands behind every one that solves more of their shared instances.
"""

import math
from functools import cached_property
from itertools import accumulate, combinations

import numpy as np

from mallowrank_pipeline.report.comparing._estimates import LEVEL, Interval, holm
from mallowrank_pipeline.report.comparing._measures import Measure
from mallowrank_pipeline.report.comparing._pairs import Pair, Sample
from mallowrank_pipeline.report.rows._results import SAME_COST, CellResults


class Ranking:
    """Ranks those of the `methods` that the measure applies to in these cells."""

    def __init__(self, measure: Measure, methods: list[str], cells: list[CellResults]) -> None:
        self.measure = measure
        sample = Sample(measure, methods, cells)
        self._is_one_split_file = sample.is_one_split_file
        own = {method: sample.own(method) for method in methods}
        self.units = {m: each.wins + each.ties + each.losses for m, each in own.items()}
        self._methods = [method for method in methods if self.units[method]]
        self.unsolved = {method: own[method].more_unsolved for method in methods}
        # Each is over the instances that the method solved.
        self.means = {
            method: 0.0 + measure.sign * each.mean.value
            for method, each in own.items()
            if not math.isnan(each.mean.value)
        }
        self.pairs: dict[tuple[str, str], Pair] = {}
        tests = {}
        for first, second in combinations(self._methods, 2):
            pair = self.pairs[first, second] = sample.pair(first, second)
            self.pairs[second, first] = pair.reversed()
            if pair.test:
                tests[first, second] = pair.test.p_value
        corrected = holm(np.array(list(tests.values()))).tolist()
        self.p_values = dict(zip(tests, corrected, strict=True))
        self.p_values |= {(second, first): p for (first, second), p in self.p_values.items()}

    def _rivals(self, method: str) -> list[str]:
        return [other for other in self._methods if other != method]

    def _ranks_differ(self, method: str, other: str) -> bool:
        return self.p_values.get((method, other), 1.0) <= LEVEL

    def is_significant(self, method: str, other: str) -> bool:
        """Whether the pair gets a star: its test rejects, and its mean points the same way."""
        if not self._ranks_differ(method, other):
            return False
        pair = self.pairs[method, other]
        return pair.test is not None and pair.test.sign == pair.behind

    def is_contradicted(self, method: str, other: str) -> bool:
        """Whether the test rejects, but the mean does not point the same way."""
        return self._ranks_differ(method, other) and not self.is_significant(method, other)

    def is_shown_worse(self, method: str, other: str) -> bool:
        pair = self.pairs[method, other]
        return pair.more_unsolved > 0 or (pair.behind > 0 and self.is_significant(method, other))

    def difference(self, method: str, other: str) -> Interval | None:
        """The method's mean less the other's, on the instances that both solved."""
        pair = (other, method) if self.measure.higher_is_better else (method, other)
        return self.pairs[pair].interval if pair in self.pairs else None

    @cached_property
    def places(self) -> dict[str, int]:
        """Each method's place: one more than the number of methods that are shown to be better.

        They come in the table's order. No place is better than that of the row above, unless the
        method never lost.
        """
        shown_better = {
            method: sum(self.is_shown_worse(method, other) for other in self._rivals(method))
            for method in self._methods
        }
        waiting = sorted(self._methods, key=lambda m: (*self._badness(m), shown_better[m]))
        order = []
        while waiting:
            unbeaten = (m for m in waiting if not any(self._only_loses(m, o) for o in waiting))
            order.append(next(unbeaten, waiting[0]))
            waiting.remove(order[-1])
        rising = accumulate((1 + shown_better[method] for method in order), max)
        places = dict(zip(order, rising, strict=True))
        for method in order:
            if not any(self.pairs[method, other].losses for other in self._rivals(method)):
                places[method] = 1
        return dict(sorted(places.items(), key=lambda entry: entry[1]))

    def _badness(self, method: str) -> tuple[int, int, float, int]:
        """The key for sorting. Methods may have run on different instances, so pairs come first."""
        pairs = [self.pairs[method, other] for other in self._rivals(method)]
        fails_more = sum(pair.more_unsolved > 0 for pair in pairs)
        mean = self.measure.sign * self.means[method] if method in self.means else math.inf
        return fails_more, sum(pair.behind for pair in pairs), mean, -self.units[method]

    def _only_loses(self, method: str, other: str) -> bool:
        pair = self.pairs.get((method, other))
        return pair is not None and pair.losses > 0 and pair.wins == 0

    @property
    def order(self) -> list[str]:
        return list(self.places)

    @property
    def best(self) -> list[str]:
        """The first method, and those that are level with it on the instances that they share."""
        first, *others = self.order
        pairs = {method: self.pairs[method, first] for method in others}
        level = (m for m, pair in pairs.items() if pair.behind == 0 and pair.wins + pair.ties)
        return [first, *level]

    @property
    def undecided(self) -> list[str]:
        """The other methods that are not shown to be worse than the best."""
        best = self.best
        others = (method for method in self.order if method not in best)
        return [m for m in others if not any(self.is_shown_worse(m, each) for each in best)]

    @property
    def with_best_mean(self) -> list[str]:
        """The methods that solved all their instances, and have the best mean among those."""
        sign = self.measure.sign
        losses = {m: sign * mean for m, mean in self.means.items() if not self.unsolved[m]}
        least = min(losses.values(), default=0.0)
        return [m for m, loss in losses.items() if math.isclose(loss, least, rel_tol=SAME_COST)]

    @property
    def can_give_a_star(self) -> bool:
        """Whether even a method that lost on every unit would get one."""
        least_p_value = 2.0 ** (1 - max(self.units.values()))
        return self._is_one_split_file or least_p_value * len(self.p_values) / 2 <= LEVEL
