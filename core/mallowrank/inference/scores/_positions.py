"""Intervals of each item's position, one at a time or all at once.

An interval covers both what the posterior gives and the scores that `_profile` leaves open. With
few items, the posterior's part is counted in draws of all scores together. With many, an interval
of scores is turned into positions by counting the other items above its ends.
"""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from mallowrank._types import Floats, Ints
from mallowrank.inference._groups import outsiders, positions_within
from mallowrank.inference.scores._profile import Profiles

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
    scores: Floats
    variances: Floats
    covariance: Floats | None
    profiles: Profiles | None
    groups: Ints
    seed: int

    def intervals(self, level: float, simultaneous: bool) -> _Ends:
        """Each item's first and last position, from 0."""
        size, deviations = len(self.scores), np.sqrt(self.variances)
        reach = normal_reach(level, size if simultaneous else 1)
        lows, highs = self.profiles.ends(reach) if self.profiles else (self.scores, self.scores)
        if self.covariance is None:
            lows = np.minimum(lows, self.scores - reach * deviations)
            highs = np.maximum(highs, self.scores + reach * deviations)
        sizes = np.bincount(self.groups)
        firsts: Ints = np.zeros(size, dtype=np.int64)
        lasts: Ints = sizes[self.groups] - 1
        for group in np.flatnonzero(sizes > max(_SMALL_GROUP * size, 1)):
            among = np.flatnonzero(self.groups == group)
            among = among[np.argsort(self.scores[among])]  # Sorted marks are looked up faster.
            scores, doubts, ends = (
                self.scores[among],
                deviations[among],
                (lows[among], highs[among]),
            )
            # How the scores thin out at the ends of the order rests on the prior's shape. Far out
            # that shows, so there another item counts only if it is clearly beyond.
            found = _counted(scores, *ends, doubts * min(max(reach - _FAR_REACH, 0), 1))
            if self.covariance is None:
                found = _hull(found, _counted_with_doubt(scores, doubts, *ends, reach))
            firsts[among], lasts[among] = np.clip(found, 0, len(among) - 1)
        own = positions_within(_positions(self.scores[None]), self.groups)[0]
        firsts, lasts = _hull((firsts, lasts), (own, own))
        if self.covariance is not None:
            firsts, lasts = _hull((firsts, lasts), self._by_draws(level, simultaneous))
        return firsts, lasts + outsiders(self.groups)

    @cached_property
    def _drawn(self) -> Ints:
        """Positions within the groups, with a row for each draw."""
        assert self.covariance is not None
        rng, size = np.random.default_rng(self.seed), len(self.scores)
        # A common shift changes no order, and with a trace of jitter makes the matrix definite.
        shift = (self.variances.max() or 1.0) * (1 / size + 1e-13 * np.eye(size))
        shocks = rng.standard_normal((_DRAWS, size)) @ np.linalg.cholesky(self.covariance + shift).T
        return positions_within(_positions(self.scores + shocks), self.groups).astype(np.int16)

    def _by_draws(self, level: float, simultaneous: bool) -> _Ends:
        drawn, tail = self._drawn, int(_DRAWS * (1 - level) / 2)
        firsts, middles, lasts = np.sort(drawn, axis=0)[[tail, _DRAWS // 2, -1 - tail]]
        if not simultaneous:
            return firsts, lasts
        # Stretch all intervals by the least common factor at which enough draws lie within all.
        ups, downs = middles - firsts + 0.5, lasts - middles + 0.5
        needed = np.maximum((middles - drawn) / ups, (drawn - middles) / downs).max(axis=1)
        factor = max(np.quantile(needed, level, method="higher"), 1.0) + 1e-9
        firsts, lasts = middles - (factor * ups).astype(int), middles + (factor * downs).astype(int)
        return np.maximum(firsts, 0), np.minimum(lasts, np.bincount(self.groups)[self.groups] - 1)


def _hull(one: _Ends, other: _Ends) -> _Ends:
    return np.minimum(one[0], other[0]), np.maximum(one[1], other[1])


def _others_above(scores: Floats, marks: Floats) -> Ints:
    """For each item, the number of other items whose score is above its mark."""
    return len(scores) - np.searchsorted(np.sort(scores), marks, side="right") - (scores > marks)


def _counted(scores: Floats, lows: Floats, highs: Floats, margins: Floats | float = 0.0) -> _Ends:
    """An item counts as above a high end, or below a low one, only if it is so by its margin."""
    return _others_above(scores - margins, highs), _others_above(scores + margins, lows)


def _counted_with_doubt(
    scores: Floats, deviations: Floats, lows: Floats, highs: Floats, reach: float
) -> _Ends:
    """Allows for doubt about the other items' scores, as joint draws would."""
    # The true scores are spread more widely than their estimates.
    mean, middles = scores.mean(), _others_above(scores, scores)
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
    """For each row. The highest score is first, and in a single row equal ones keep their order."""
    positions = np.empty(scores.shape, dtype=np.int64)
    orders = np.argsort(-scores, axis=1, kind="stable" if len(scores) == 1 else None)
    np.put_along_axis(positions, orders, np.arange(scores.shape[1]), axis=1)
    return positions
