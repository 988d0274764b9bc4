"""What the likelihood needs from the data, and whether that is all the data says."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mallowrank._types import Floats, Ints, Numbers
from mallowrank.data._access import ballots_of, has_ties, is_complete, weights_of
from mallowrank.data._ballots import count_pairs, owners
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.data._weights import completed, level_costs
from mallowrank.model._code import encode, weighted_codes
from mallowrank.model._level import common_theta, describe_levels, later_counts, solve_levels


@dataclass(frozen=True)
class Statistics:
    """ln L = −Σ_j [θ_j × (cost of level j under `weights`) + exposure_j × ln ψ_j(θ_j)].

    `exposure` is `count` at every level, except with top-k ballots, which stop after k levels.
    """

    weights: Floats
    exposure: Floats
    count: float
    approximation: str | None = None  # What in the data keeps the likelihood from being exact.

    @property
    def shares(self) -> Floats:
        """The paper's Q."""
        return self.weights / self.count

    def best_thetas(self, center: Ints, single: bool) -> Floats:
        costs = level_costs(self.weights, center)[:-1]
        if single:
            return np.full(len(costs), common_theta(self.exposure, float(costs.sum())))
        return solve_levels(later_counts(len(center)), costs / self.count)[0]

    def log_likelihood(self, center: Ints, thetas: Floats) -> float:
        distance = weighted_codes(level_costs(self.weights, center)[:-1], thetas)
        log_psi = describe_levels(later_counts(len(center)), thetas)[0]
        return 0.0 - float(distance + self.exposure @ log_psi)

    def __add__(self, other: "Statistics") -> "Statistics":
        return Statistics(
            self.weights + other.weights,
            self.exposure + other.exposure,
            self.count + other.count,
            self.approximation or other.approximation,
        )


def full_statistics(weights: Floats, count: float, approximation: str | None = None) -> Statistics:
    """The statistics of `count` complete rankings with these pairwise weights."""
    return Statistics(weights, np.full(len(weights) - 1, count), count, approximation)


def statistics_of(data: Rankings | Pairwise, single: bool) -> Statistics:
    if isinstance(data, Rankings):
        return BallotLikelihood(data, single).statistics()
    weights = weights_of(data).dense("a Mallows model")
    count = float((weights + weights.T).max()) or 1.0
    return full_statistics(completed(weights, count) * count, count, "bare pairwise weights")


class BallotLikelihood:
    """The likelihood of each ballot, under the single-θ or the generalized model."""

    def __init__(self, rankings: Rankings, single: bool) -> None:
        self._rankings = rankings
        self._size = len(rankings.items)
        self._depths: Ints | None = None  # Set for top-k ballots whose likelihood is exact.
        self.approximation: str | None = None
        if is_complete(rankings):
            return
        depths = _top_depths(rankings) if rankings.unranked == "bottom" else None
        if depths is None:
            self.approximation = "ties" if has_ties(rankings) else "ignored unranked items"
        elif single:
            self._depths = depths
        else:
            self.approximation = "top-k ballots under the generalized model"

    def statistics(self, weights: Floats | None = None) -> Statistics:
        """With the ballots' own weights, or with others in their place."""
        rankings = self._rankings
        if weights is None:
            weights, pairs = rankings.weights.copy(), weights_of(rankings).dense("a Mallows model")
        else:
            bottom = rankings.unranked == "bottom"
            pairs = count_pairs(ballots_of(rankings), weights, self._size, bottom)
        count = float(weights.sum())
        if self._depths is not None:
            stopping: Numbers = np.bincount(self._depths, weights, minlength=self._size)
            return Statistics(pairs, np.cumsum(stopping[::-1])[::-1][1:], count)
        if self.approximation:
            pairs = completed(pairs, count) * count
        return full_statistics(pairs, count, self.approximation)

    def log_probabilities(self, center: Ints, thetas: Floats) -> Floats:
        codes = encode(self.ranks, center)
        log_psi = describe_levels(later_counts(self._size), thetas)[0]
        if self._depths is None:
            return -weighted_codes(codes, thetas) - log_psi.sum()
        # `encode` counts one half for each pair in the unranked tail. The marginal counts none.
        tails = self._size - self._depths
        distances = codes.sum(axis=1) - tails * (tails - 1) / 4
        normalizers = np.append(0.0, np.cumsum(log_psi))[self._depths]
        return -weighted_codes(distances[:, None], thetas[:1]) - normalizers

    @cached_property
    def ranks(self) -> Floats:
        return self._rankings.ranks


def _top_depths(rankings: Rankings) -> Ints | None:
    """Each ballot's k, if every ballot is a strict top k above one group of all other items."""
    size, lengths = len(rankings.items), ballots_of(rankings).lengths
    if not has_ties(rankings):
        return np.minimum(lengths, size - 1)
    starts, _, levels = ballots_of(rankings)
    last_levels = levels[np.maximum(starts[1:] - 1, 0)]
    depths = np.where(lengths == size, last_levels, lengths)
    owner = owners(ballots_of(rankings))
    positions = np.arange(len(levels)) - starts[owner]
    return depths if (levels == np.minimum(positions, depths[owner])).all() else None
