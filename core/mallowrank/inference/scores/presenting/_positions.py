"""Intervals of each item's position, one at a time or all at once.

An interval covers both what the posterior gives and the scores that `lasting/_profile` leaves open.
With few items, the posterior's part is counted in draws of all scores together. With many, an
interval of scores is turned into positions by counting the other items above its ends.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.inference._groups import outsiders, positions_within
from mallowrank.inference.scores._belief import Belief

_DRAWS = 4000
_FAR_REACH = 3.0  # In standard deviations.
_SMALL_GROUP = 0.01  # Of all items. Its members may be nearly anywhere, so they get every position.
# Of the count of items above a score, for each item within two standard deviations: 1/(4√π).
_COUNT_VARIANCE = 0.141

_Ends = tuple[Ints, Ints]


def normal_reach(level: float, claims: int = 1) -> float:
    """The standard deviations within which so many claims all hold, by Bonferroni's bound."""
    return -NormalDist().inv_cdf((1 - level) / (2 * claims))


@dataclass(frozen=True, eq=False)
class Positions:
    belief: Belief
    groups: Ints
    has_strays: bool  # Then group 0 is the main one.
    seed: int

    def score_ends(self, level: float) -> tuple[Floats, Floats]:
        belief = self.belief
        reach = normal_reach(level) * np.sqrt(belief.variances + belief.scale_variances)
        return belief.scores - reach, belief.scores + reach

    def intervals(self, level: float, simultaneous: bool) -> _Ends:
        """Each item's first and last position, from 0."""
        size = len(self.groups)
        ends = self._by_counting(normal_reach(level, size if simultaneous else 1))
        if not simultaneous:
            ends = self._within_score_intervals(ends, level)
        own = positions_within(_positions(self.belief.scores[None]), self.groups)[0]
        ends = _hull(ends, (own, own))
        if self.belief.covariance is not None:
            ends = _hull(ends, self._by_draws(level, simultaneous))
        firsts, lasts = ends
        if self.has_strays:
            is_stray = self.groups > 0
            return np.where(is_stray, 0, firsts), np.where(is_stray, size - 1, lasts)
        return firsts, lasts + outsiders(self.groups)

    def _large_groups(self) -> Iterator[Ints]:
        """The members of each large group, by rising score, since sorted marks are found faster."""
        sizes = np.bincount(self.groups)
        for group in np.flatnonzero(sizes > max(_SMALL_GROUP * len(self.groups), 1)):
            members = np.flatnonzero(self.groups == group)
            yield members[np.argsort(self.belief.scores[members])]

    def _by_counting(self, reach: float) -> _Ends:
        """Positions within each group, by counting the items above each end of a score's range."""
        belief = self.belief
        deviations = np.sqrt(belief.variances)
        lows = highs = belief.scores
        if belief.profiles:
            lows, highs = belief.profiles.ends(reach)
        if belief.covariance is None or not belief.profiles:
            lows = np.minimum(lows, belief.scores - reach * deviations)
            highs = np.maximum(highs, belief.scores + reach * deviations)
        firsts: Ints = np.zeros(len(self.groups), dtype=np.int64)
        lasts: Ints = np.bincount(self.groups)[self.groups] - 1
        # How the scores thin out at the ends of the order rests on the prior's shape. Far out that
        # shows, so there another item counts only if it is clearly beyond.
        margins = deviations * min(max(reach - _FAR_REACH, 0), 1)
        for among in self._large_groups():
            scores = belief.scores[among]
            ends = lows[among], highs[among]
            found = _counted(scores, *ends, margins[among])
            if belief.covariance is None:
                found = _hull(found, _counted_with_doubt(scores, deviations[among], *ends, reach))
            firsts[among], lasts[among] = np.clip(found, 0, len(among) - 1)
        return firsts, lasts

    def _within_score_intervals(self, ends: _Ends, level: float) -> _Ends:
        """Narrow the ends, so that an item follows all whose score intervals lie above its own."""
        lows, highs = self.score_ends(level)
        firsts, lasts = ends
        for among in self._large_groups():
            surely_above = _others_above(lows[among], highs[among])
            surely_below = _others_above(-highs[among], -lows[among])
            firsts[among] = np.maximum(firsts[among], surely_above)
            lasts[among] = np.minimum(lasts[among], len(among) - 1 - surely_below)
        return firsts, lasts

    @cached_property
    def _drawn(self) -> Ints:
        """Positions within the groups, with a row for each draw."""
        scores = self.belief.scores
        assert self.belief.covariance is not None
        shocks = np.random.default_rng(self.seed).standard_normal((_DRAWS, len(scores)))
        drawn = scores + shocks @ _root_of(self.belief.covariance).T
        return positions_within(_positions(drawn), self.groups).astype(np.int16)

    def _by_draws(self, level: float, simultaneous: bool) -> _Ends:
        drawn = self._drawn
        tail = int(_DRAWS * (1 - level) / 2)
        firsts, middles, lasts = np.sort(drawn, axis=0)[[tail, _DRAWS // 2, -1 - tail]]
        if not simultaneous:
            return firsts, lasts
        # Stretch all intervals by the least common factor at which enough draws lie within all.
        ups = middles - firsts + 0.5
        downs = lasts - middles + 0.5
        needed = np.maximum((middles - drawn) / ups, (drawn - middles) / downs).max(axis=1)
        factor = max(np.quantile(needed, level, method="higher"), 1.0) + 1e-9
        firsts = middles - (factor * ups).astype(int)
        lasts = middles + (factor * downs).astype(int)
        return np.maximum(firsts, 0), np.minimum(lasts, np.bincount(self.groups)[self.groups] - 1)


def _root_of(covariance: Floats) -> Floats:
    """A matrix that gives it when multiplied by its own transpose, but for a common shift."""
    size = len(covariance)
    # A common shift changes no order, and with a trace of jitter makes the matrix definite.
    shift = (covariance.diagonal().max() or 1.0) * (1 / size + 1e-13 * np.eye(size))
    try:
        return np.linalg.cholesky(covariance + shift)
    except np.linalg.LinAlgError:  # Where variances differ vastly, rounding can spoil that.
        values, vectors = np.linalg.eigh(covariance)
        return vectors * np.sqrt(np.maximum(values, 0.0))


def _hull(one: _Ends, other: _Ends) -> _Ends:
    return np.minimum(one[0], other[0]), np.maximum(one[1], other[1])


def _others_above(scores: Floats, marks: Floats) -> Ints:
    """For each item, the number of other items whose score is above its mark."""
    return len(scores) - np.searchsorted(np.sort(scores), marks, side="right") - (scores > marks)


def _counted(scores: Floats, lows: Floats, highs: Floats, margins: Floats | float = 0.0) -> _Ends:
    """Each item's first and last position, by counting the others above its high and low end.

    An item counts as above a high end, or below a low one, only if it is so by its margin.
    """
    return _others_above(scores - margins, highs), _others_above(scores + margins, lows)


def _counted_with_doubt(
    scores: Floats, deviations: Floats, lows: Floats, highs: Floats, reach: float
) -> _Ends:
    """The ends of `_counted`, widened for doubt about other scores, as joint draws would be."""
    # The true scores are spread more widely than their estimates.
    mean = scores.mean()
    middles = _others_above(scores, scores)
    shrunk = max(np.sqrt(scores.var() / (scores.var() + np.mean(deviations**2))), 1e-300)
    ends = _hull(
        _counted(scores, lows, highs),
        _counted(scores, *(mean + shrunk * (end - mean) for end in (lows, highs))),
    )
    near = _counted(scores, scores - 2 * deviations, scores + 2 * deviations)
    doubt = reach * np.sqrt(_COUNT_VARIANCE * (near[1] - near[0]))
    ups, downs = (np.rint(np.hypot(end - middles, doubt)).astype(np.int64) for end in ends)
    return middles - ups, middles + downs


def _positions(scores: Floats) -> Ints:
    """The position of each score in its row, the highest first.

    If there is only one row, equal scores keep their order.
    """
    positions = np.empty(scores.shape, dtype=np.int64)
    orders = np.argsort(-scores, axis=1, kind="stable" if len(scores) == 1 else None)
    np.put_along_axis(positions, orders, np.arange(scores.shape[1]), axis=1)
    return positions
