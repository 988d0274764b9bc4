"""The likelihood of data that leaves items out: subsets, and single comparisons.

Neither has sufficient statistics. Both are a weighted sum of the log-probabilities of units, which
are ballots or ordered pairs. The data alone decides which, so that all models of it compare.
"""

from abc import ABC, abstractmethod
from copy import copy
from functools import cached_property

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel
from mallowrank.data._access import ballots_of, rankings_of, weights_of
from mallowrank.data._ballots import Ballots
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.data._weights import ranks_of
from mallowrank.model._distinct import distinct_ballots
from mallowrank.model._precedence import PairTable, pair_table, table_steps
from mallowrank.model._subsets import SubsetChances, ballot_steps

COMPOSITE = "a composite likelihood of pairs"
_MOST_EXACT_STEPS = 5e7


class PartialLikelihood(ABC):
    size: int
    count: float  # The weight of all ballots, or of all comparisons.
    weights: Floats  # By unit.
    approximation: str | None = None

    @abstractmethod
    def unit_logs(self, center: Ints, thetas: Floats) -> Floats: ...

    @abstractmethod
    def log_probabilities(self, center: Ints, thetas: Floats) -> Floats:
        """The log-probability of each ballot."""

    @abstractmethod
    def reweighted(self, weights: Floats) -> "PartialLikelihood":
        """The same likelihood with other weights on the ballots."""

    @abstractmethod
    def steps(self, single: bool) -> int:
        """The work of one evaluation."""

    @property
    @abstractmethod
    def pairs(self) -> "PairLikelihood":
        """The likelihood of the same data's pairs, which is cheap to search."""

    def log_likelihood(self, center: Ints, thetas: Floats) -> float:
        seen = self.weights > 0
        return float(self.weights[seen] @ self.unit_logs(center, thetas)[seen])


class PairLikelihood(PartialLikelihood):
    """The likelihood of pairs: exact for single comparisons, and composite for longer ballots.

    The pairs of a ballot of k items overlap: near θ = 0 they vary (k + 1)/3 times as much as
    independent ones. Each counts for that much less, which keeps the scale of a true likelihood.
    """

    def __init__(self, data: Rankings | Pairwise) -> None:
        self.size = len(data.items)
        self.rankings = data if isinstance(data, Rankings) else None
        if isinstance(data, Rankings):
            lengths = ballots_of(data).lengths
            self.discounts = 3 / (np.maximum(lengths, 2) + 1)
            if lengths.max() > 2:
                self.approximation = COMPOSITE
                scaled = np.maximum(data.weights * self.discounts, 5e-324 * (data.weights > 0))
                data = rankings_of(ballots_of(data), data.items, scaled)
        self.rivals = weights_of(data).rivals
        self.weights = self.rivals.wins
        self._firsts = self.rivals.owners
        self.count = float((self if self.rankings is None else self.rankings).weights.sum())

    def unit_logs(self, center: Ints, thetas: Floats) -> Floats:
        ranks = ranks_of(center)
        table = pair_table(thetas)
        rows = table.origin + ranks * table.stride
        return table.logs[rows[self._firsts] + ranks[self.rivals.others]]

    def log_probabilities(self, center: Ints, thetas: Floats) -> Floats:
        assert self.rankings is not None
        out = np.empty(len(self.rankings))
        _sum_pairs(ballots_of(self.rankings), ranks_of(center), pair_table(thetas), out)
        return out * self.discounts

    def reweighted(self, weights: Floats) -> "PairLikelihood":
        assert self.rankings is not None
        ballots = ballots_of(self.rankings)
        items = self.rankings.items
        return PairLikelihood(
            rankings_of(ballots, items, weights if weights.any() else weights + 1e-300)
        )

    def steps(self, single: bool) -> int:
        return table_steps(self.size, single) + 8 * len(self.weights) + 40_000

    @property
    def pairs(self) -> "PairLikelihood":
        return self


@kernel
def _sum_pairs(ballots: Ballots, ranks: Ints, table: PairTable, out: Floats) -> None:
    starts, entries, tiers = ballots
    for ballot in range(len(out)):
        first = starts[ballot]
        total = 0.0
        for at in range(first, starts[ballot + 1]):
            column = table.origin + ranks[entries[at]]
            for above in range(first, first + tiers[at]):
                total += table.logs[column + ranks[entries[above]] * table.stride]
        out[ballot] = total


class SubsetLikelihood(PartialLikelihood):
    """The exact likelihood, which sums over the places of the items that each ballot leaves out."""

    def __init__(self, rankings: Rankings) -> None:
        self.size = len(rankings.items)
        self._items = rankings.items
        self._ballots, self.weights, self._units = distinct_ballots(
            ballots_of(rankings), rankings.weights
        )
        self.count = float(self.weights.sum())
        self.ballot_steps = ballot_steps(self._ballots.lengths, self.size)
        self._pairs: PairLikelihood | None = None

    @cached_property
    def _chances(self) -> SubsetChances:
        return SubsetChances(self._ballots, self.size)

    def unit_logs(self, center: Ints, thetas: Floats) -> Floats:
        return self._chances.log_probabilities(ranks_of(center), thetas)

    def log_probabilities(self, center: Ints, thetas: Floats) -> Floats:
        return self.unit_logs(center, thetas)[self._units]

    def reweighted(self, weights: Floats) -> "SubsetLikelihood":
        other = copy(self)
        other.weights = np.bincount(self._units, weights).astype(np.float64)
        other.count = float(weights.sum())
        other._pairs = None  # noqa: SLF001
        return other

    def steps(self, single: bool) -> int:
        return int(self.ballot_steps.sum()) + 2 * self.size**2 + 30_000

    @property
    def pairs(self) -> PairLikelihood:
        if self._pairs is None:
            weights = self.weights if self.weights.any() else self.weights + 1e-300
            self._pairs = PairLikelihood(rankings_of(self._ballots, self._items, weights))
        return self._pairs


def partial_likelihood(data: Rankings | Pairwise) -> PartialLikelihood:
    """The exact likelihood where it is cheap enough to maximize, and else the composite one."""
    if isinstance(data, Rankings) and ballots_of(data).lengths.max() > 2:
        subsets = SubsetLikelihood(data)
        if subsets.steps(single=True) <= _MOST_EXACT_STEPS:
            return subsets
    return PairLikelihood(data)
