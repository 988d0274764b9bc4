"""What EM needs of one cluster, for each kind of ballot."""

from abc import ABC, abstractmethod

from mallowrank.base._types import Floats, Ints
from mallowrank.data._access import ballots_of
from mallowrank.data._rankings import Rankings
from mallowrank.data._weights import DenseWeights, order_cost
from mallowrank.inference._plan import PASS_STEPS, Plan
from mallowrank.inference.center import QUICK_ITEMS, best_center, climb, climb_tied
from mallowrank.inference.partial import improved
from mallowrank.model._likelihood import BallotLikelihood, Statistics
from mallowrank.model._partial import PartialLikelihood
from mallowrank.solvers._budget import Budget
from mallowrank.solvers._task import Task
from mallowrank.solvers.kemeny import exact
from mallowrank.solvers.prefixes import path_cost

Model = tuple[Ints, Floats]  # A centre, and θ by level.
_CENTER_WORK = 200


class Clusters(ABC):
    likelihood: BallotLikelihood | PartialLikelihood
    free: int  # The number of θ in a cluster.
    steps: float  # Of one iteration for one cluster, where no limit cuts it short.
    approximation: str | None = None

    def __init__(self, data: Rankings, prior: Statistics | None, budget: Budget) -> None:
        self.data = data
        self.prior = prior
        self.budget = budget
        self.size = len(data.items)

    @abstractmethod
    def maximized(self, weights: Floats, model: Model, move: bool) -> Model:
        """A model no worse on these weights than `model`. The centre stays unless `move`."""


class PlacedClusters(Clusters):
    """The clusters of ballots that place every item."""

    likelihood: BallotLikelihood

    def __init__(
        self, data: Rankings, prior: Statistics | None, budget: Budget, single: bool
    ) -> None:
        super().__init__(data, prior, budget)
        self.likelihood = BallotLikelihood(data, single)
        self._single = single
        self.free = min(self.size - 1, 1) if single else self.size - 1
        lengths = ballots_of(data).lengths
        self.steps = PASS_STEPS * self.size**2 + 2.0 * float(lengths @ (lengths + 20))

    def maximized(self, weights: Floats, model: Model, move: bool) -> Model:
        total = self.likelihood.statistics(weights)
        if self.prior:
            total += self.prior
        center = self._better_center(total, model[0]) if move else model[0]
        return center, total.best_thetas(center, self._single)

    def _better_center(self, total: Statistics, current: Ints) -> Ints:
        shares = total.shares
        budget = self.budget
        if self._single:
            with budget.part(1.0, _CENTER_WORK):
                found = exact(Task(DenseWeights(shares), budget)).order
            return min(current, found, key=lambda order: order_cost(shares, order))
        if total.ties is None and len(current) <= QUICK_ITEMS:
            return best_center(shares, None, [current], budget).order
        starts = current, DenseWeights(shares).by_net_wins()
        if total.ties is None:
            start = min(starts, key=lambda order: path_cost(shares, None, order))
            return climb(shares, None, start, budget)
        start = max(starts, key=lambda at: total.log_likelihood(at, total.best_thetas(at, False)))
        return climb_tied(total, None, start, budget)


class PartialClusters(Clusters):
    """The clusters of ballots that rank subsets of the items."""

    likelihood: PartialLikelihood

    def __init__(
        self, data: Rankings, prior: Statistics | None, budget: Budget, plan: Plan
    ) -> None:
        super().__init__(data, prior, budget)
        self.likelihood = plan.likelihood
        self._plan = plan
        self.free = plan.free
        lengths = ballots_of(data).lengths
        self.steps = PASS_STEPS * self.size**2 + 30.0 * float(lengths @ lengths)
        self.steps += (self.free + 4) * plan.likelihood.steps(self.free == 1)
        self.approximation = plan.approximation(None)

    def maximized(self, weights: Floats, model: Model, move: bool) -> Model:
        plan = self._plan._replace(likelihood=self.likelihood.reweighted(weights))
        return improved(plan.objective(self.prior, self.budget), *model, move=move)
