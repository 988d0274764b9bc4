"""The likelihood of data that places every item: rankings, ties, top-k and the paper's Q."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.data._access import ballots_of, is_complete, rankings_of, weights_of
from mallowrank.data._ballots import Ballots
from mallowrank.data._counting import count_pairs
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.data._weights import completed, level_costs, ranks_of
from mallowrank.model._code import encode, weighted_codes
from mallowrank.model._exposure import common_theta, solve_exposures
from mallowrank.model._level import describe_levels, later_counts, solve_levels
from mallowrank.model._ties import Ties, TieSets, exposures_at, slot_sizes

AS_RANKINGS = "bare pairwise weights"
_SAME_TOTAL = 1e-5  # Relative. A Q that was saved with six decimals is still a Q.


@dataclass(frozen=True)
class Statistics:
    """The sufficient statistics of data that places every item.

    ln L = −Σ_j [θ_j × (cost of level j under `weights`) + exposure_j × ln ψ_j(θ_j)].

    `exposure` is `count` at every level, less what ties take. With a θ for each position, that
    depends on the centre, and comes from `ties`, whose weights are shares of `count`.
    """

    weights: Floats
    exposure: Floats
    count: float
    approximation: str | None = None  # What in the data keeps the likelihood from being exact.
    ties: Ties | None = None

    @property
    def shares(self) -> Floats:
        """The paper's Q. Tied pairs have no share."""
        return self.weights / self.count

    def best_thetas(self, center: Ints, single: bool) -> Floats:
        costs = level_costs(self.weights, center)[:-1]
        if single:
            return np.full(len(costs), common_theta(self.exposure, float(costs.sum())))
        if self.ties is None:
            return solve_levels(later_counts(len(center)), costs / self.count)[0]
        ms, exposures = self.levels(center)
        # Where every ballot ties an item with all later ones, any θ fits. 0 would suggest a fall.
        silent = (ms * exposures).sum(axis=1) <= 1e-13 * self.count
        common = common_theta(self.exposure, float(costs.sum()))
        return np.where(silent & (costs == 0), common, solve_exposures(ms, exposures, costs))

    def log_likelihood(self, center: Ints, thetas: Floats) -> float:
        distance = weighted_codes(level_costs(self.weights, center)[:-1], thetas)
        if self.ties is not None:
            return 0.0 - float(distance + self._exposed(center, thetas)[0].sum())
        log_psi = describe_levels(later_counts(len(center)), thetas)[0]
        return 0.0 - float(distance + self.exposure @ log_psi)

    def information(self, center: Ints, thetas: Floats) -> Floats:
        """Each level's share of the curvature in θ."""
        curvature = self._exposed(center, thetas)[2]
        return np.where(curvature > 1e-13 * self.count * np.exp(-thetas), curvature, 0.0)

    def levels(self, center: Ints) -> tuple[Floats, Floats]:
        """For each level, the m of each of its ψ, and their exposures."""
        if self.ties is None:
            return later_counts(len(center))[:, None], self.exposure[:, None]
        return slot_sizes(self.ties)[:-1], self.count * exposures_at(self.ties, center)[:-1]

    def _exposed(self, center: Ints, thetas: Floats) -> Floats:
        ms, exposures = self.levels(center)
        return (describe_levels(ms, thetas[:, None]) * exposures).sum(axis=2)

    def __add__(self, prior: "Statistics") -> "Statistics":
        count = self.count + prior.count
        ties = self.ties
        return Statistics(
            self.weights + prior.weights,
            self.exposure + prior.exposure,
            count,
            all_reasons(self.approximation, prior.approximation),
            ties and ties._replace(weights=ties.weights * (self.count / count)),
        )


def all_reasons(*reasons: str | None) -> str | None:
    """One `approximation` from several."""
    return "; ".join(dict.fromkeys(filter(None, reasons))) or None


def full_statistics(weights: Floats, count: float, approximation: str | None = None) -> Statistics:
    """The statistics of `count` complete rankings with these pairwise weights."""
    return Statistics(weights, np.full(len(weights) - 1, count), count, approximation)


def places_every_item(data: Rankings | Pairwise) -> bool:
    """Whether the data gives every item a place, as complete, tied and top-k ballots do.

    Otherwise the data is subsets or single comparisons, and `_partial` has its likelihood.
    """
    if isinstance(data, Rankings):
        lengths = ballots_of(data).lengths
        return data.unranked == "bottom" or bool(np.isin(lengths, (0, 1, len(data.items))).all())
    weights = weights_of(data).dense("a Mallows model")
    totals = weights + weights.T
    most = totals.max()
    np.fill_diagonal(totals, most)
    return bool(totals.min() >= most * (1 - _SAME_TOTAL))


def statistics_of(data: Rankings | Pairwise, single: bool) -> Statistics:
    """The sufficient statistics of the data, which must place every item."""
    if isinstance(data, Rankings):
        return BallotLikelihood(data, single).statistics()
    weights = weights_of(data).dense("a Mallows model")
    count = float((weights + weights.T).max()) or 1.0
    return full_statistics(completed(weights, count) * count, count, AS_RANKINGS)


class BallotLikelihood:
    """The likelihood of each ballot, under the single-θ or the generalized model."""

    def __init__(self, rankings: Rankings, single: bool) -> None:
        self._size = len(rankings.items)
        starts, entries, tiers = ballots_of(rankings)
        if rankings.unranked == "ignore" and len(entries) < self._size * len(rankings):
            # A ballot of one item says nothing, like one that leaves all items at the bottom.
            whole = np.diff(starts) == self._size
            kept = whole.repeat(np.diff(starts))
            told = Ballots(self._size * np.append(0, np.cumsum(whole)), entries[kept], tiers[kept])
            rankings = rankings_of(told, rankings.items, rankings.weights, "bottom")
        self._rankings = rankings
        self._single = single
        self._sets = None if is_complete(rankings) else TieSets(ballots_of(rankings), self._size)

    def statistics(self, weights: Floats | None = None) -> Statistics:
        """The sufficient statistics, with the ballots' own weights or with those given."""
        rankings = self._rankings
        if weights is None:
            weights = rankings.weights.copy()
            pairs = weights_of(rankings).dense("a Mallows model")
        else:
            bottom = rankings.unranked == "bottom"
            pairs = count_pairs(ballots_of(rankings), weights, self._size, bottom)
        count = float(weights.sum())
        if self._sets is None:
            return full_statistics(pairs, count)
        ties = None if self._single else self._sets.weighted(weights / (count or 1.0))
        return Statistics(pairs, self._sets.common_exposure(weights), count, None, ties)

    def log_probabilities(self, center: Ints, thetas: Floats) -> Floats:
        if self._sets is not None:
            ballots = ballots_of(self._rankings)
            return self._sets.log_probabilities(ballots, ranks_of(center), thetas)
        log_psi = describe_levels(later_counts(self._size), thetas)[0]
        return -weighted_codes(encode(self._ranks, center), thetas) - log_psi.sum()

    @cached_property
    def _ranks(self) -> Floats:
        return self._rankings.ranks
