"""Mixtures of Mallows models, fitted by expectation-maximization."""

import math
from dataclasses import dataclass

import numpy as np

from mallowrank._choices import MODELS
from mallowrank._errors import InputError, check_choice, check_count
from mallowrank._types import Floats, Ints
from mallowrank.data._limits import check_dense
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.data._weights import DenseWeights, order_cost
from mallowrank.inference._fit import PASS_STEPS, as_theta
from mallowrank.inference.center import QUICK_ITEMS, best_center, climb
from mallowrank.model._code import encode
from mallowrank.model._likelihood import BallotLikelihood, Statistics
from mallowrank.model._mallows import Mallows
from mallowrank.model._prior import Prior, prior_statistics
from mallowrank.solvers._budget import Budget
from mallowrank.solvers._heuristics import mean_rank_order
from mallowrank.solvers._task import Task
from mallowrank.solvers.exact import exact
from mallowrank.solvers.tree import path_cost

_TRIAL_ITERATIONS = 20  # Every start gets these, and only the best few go on.
_FINALISTS = 3
_MOST_ITERATIONS = 500
_CONVERGED = 1e-8
_CENTER_WORK = 200


@dataclass(frozen=True, kw_only=True, eq=False)
class Mixture:
    """Clusters of voters, the largest first.

    `memberships` has a row for each ranking and a column for each cluster. `trace` is the
    objective after each iteration of the best run: the log-likelihood plus the log-prior.
    """

    weights: Floats
    components: list[Mallows]
    memberships: Floats
    log_likelihood: float
    aic: float
    bic: float
    trace: Floats
    status: str
    approximation: str | None


class _Run:
    """One run of EM. Neither step can lower the objective."""

    def __init__(
        self, data: Rankings, likelihood: BallotLikelihood, prior: Statistics | None, single: bool
    ) -> None:
        self._data, self._likelihood, self._prior, self._single = data, likelihood, prior, single
        self.centers: list[Ints] = []
        self.thetas: list[Floats] = []
        self.weights = np.zeros(0)
        self.memberships = np.zeros((0, 0))
        self.log_likelihood = -math.inf
        self.trace: list[float] = []

    @property
    def converged(self) -> bool:
        trace = self.trace
        return len(trace) > 1 and trace[-1] - trace[-2] <= _CONVERGED * abs(trace[-1])

    def start(self, clusters: int, rng: np.random.Generator) -> None:
        """Seed the centres with ballots, preferring those far from the ones taken."""
        ranks, weights = self._likelihood.ranks, self._data.weights
        chances, distances = weights, []
        for _ in range(clusters):
            ballot = ranks[rng.choice(len(weights), p=chances / chances.sum())]
            self.centers.append(np.lexsort((rng.random(len(ballot)), ballot)))
            distances.append(encode(ranks, self.centers[-1]).sum(axis=1))
            chances = weights * (np.min(distances, axis=0) ** 2 + 1e-6)
        nearest = np.min(distances, axis=0)[:, None] == np.array(distances).T
        self.memberships = (nearest + 0.05) / (nearest + 0.05).sum(axis=1, keepdims=True)

    def iterate(self, until: int, budget: Budget) -> None:
        while (
            len(self.trace) < until and not self.converged and not (self.trace and budget.stopped)
        ):
            self._maximize(budget)
            self._expect()

    def _maximize(self, budget: Budget) -> None:
        shares = self.memberships.T * self._data.weights
        self.weights, self.thetas = shares.sum(axis=1) / shares.sum(), []
        for cluster, share in enumerate(shares):
            total = self._likelihood.statistics(np.ascontiguousarray(share))
            if self._prior:
                total += self._prior
            self.centers[cluster] = self._better_center(total, self.centers[cluster], budget)
            self.thetas.append(total.best_thetas(self.centers[cluster], self._single))

    def _better_center(self, total: Statistics, current: Ints, budget: Budget) -> Ints:
        shares = total.shares
        if self._single:
            with budget.part(1.0, _CENTER_WORK):
                found = exact(Task(DenseWeights(shares), budget)).order
            return min(current, found, key=lambda order: order_cost(shares, order))
        if len(current) <= QUICK_ITEMS:
            return best_center(shares, None, [current], budget).order
        starts = current, mean_rank_order(shares)
        start = min(starts, key=lambda order: path_cost(shares, None, order))
        return climb(shares, None, start, budget)

    def _expect(self) -> None:
        models = list(zip(self.centers, self.thetas, strict=True))
        with np.errstate(divide="ignore"):
            joint = np.array([self._likelihood.log_probabilities(*model) for model in models])
            joint += np.log(self.weights)[:, None]
        joint = np.maximum(joint, -1e300)  # A ballot of weight 0 may be impossible everywhere.
        top = joint.max(axis=0)
        chances = np.exp(joint - top)
        totals = chances.sum(axis=0)
        self.memberships = (chances / totals).T
        self.log_likelihood = float(self._data.weights @ (top + np.log(totals)))
        penalty = sum(self._prior.log_likelihood(*model) for model in models) if self._prior else 0
        self.trace.append(self.log_likelihood + penalty)


def fit_mixture(
    data: Rankings | Pairwise,
    clusters: int,
    model: str = "generalized",
    *,
    prior: Prior | None = None,
    restarts: int = 10,
    seed: int = 0,
    time_limit: float | None = None,
) -> Mixture:
    """Fit `clusters` Mallows models and their weights. EM finds a local maximum, with no proof.

    With two or more clusters each has a prior, by default `Prior()`. It keeps a cluster from
    collapsing onto one ranking with θ = ∞.
    """
    check_choice("model", model, MODELS)
    if not isinstance(data, Rankings):
        raise InputError("clusters need each voter's ranking: pairwise weights do not hold them")
    ballots = max(int(np.count_nonzero(data.weights)), int(data.weights.sum()))
    if check_count("clusters", clusters) > ballots:
        raise InputError(f"{clusters} clusters need at least as many rankings, not {ballots}")
    check_count("restarts", restarts)
    if prior is None and clusters > 1:
        prior = Prior()
    belief = None if prior is None else prior_statistics(prior, data.items)
    single, budget = model == "mallows", Budget(time_limit)
    size = len(data.items)
    check_dense(size, "a Mallows model")
    budget.check_preparation(
        clusters * size * (PASS_STEPS * size + len(data) * (size / 2 + 20)), "the mixture"
    )
    likelihood = BallotLikelihood(data, single)
    rng = np.random.default_rng(check_count("seed", seed, 0))
    runs: list[_Run] = []
    with budget.catching_interrupt():
        for _ in range(restarts if clusters > 1 else 1):
            if runs and budget.stopped:
                break
            run = _Run(data, likelihood, belief, single)
            run.start(clusters, rng)
            run.iterate(_TRIAL_ITERATIONS, budget)
            runs = sorted([*runs, run], key=lambda run: -run.trace[-1])[:_FINALISTS]
        for run in runs:
            run.iterate(_MOST_ITERATIONS, budget)
    best = max(runs, key=lambda run: run.trace[-1])
    by_size = np.argsort(-best.weights, kind="stable")
    levels = len(data.items) - 1
    free = clusters * (min(levels, 1) if single else levels) + clusters - 1
    return Mixture(
        weights=best.weights[by_size],
        components=[
            Mallows([data.items[i] for i in best.centers[k]], as_theta(best.thetas[k], model))
            for k in by_size
        ],
        memberships=best.memberships[:, by_size],
        log_likelihood=best.log_likelihood,
        aic=2 * free - 2 * best.log_likelihood,
        bic=free * math.log(data.weights.sum()) - 2 * best.log_likelihood,
        trace=np.array(best.trace),
        status=budget.stopped or ("converged" if best.converged else "iteration_limit"),
        approximation=likelihood.approximation,
    )
