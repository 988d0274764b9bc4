"""EM from several starts, and then from the best with one cluster reseated at a time."""

import math
from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.data._access import ballots_of
from mallowrank.display._status import set_status
from mallowrank.inference.em._clusters import Clusters, Model

_TRIAL_ITERATIONS = 20  # Every start gets these, and only the best few go on.
_FINALISTS = 3
_MOST_ITERATIONS = 500
_CONVERGED = 1e-8
_MOVE_EVERY = 4  # Searching for centres is the slow part, and later iterations seldom need it.
# For each cluster, the reseatings in a row that may gain nothing: at first, and after a gain.
_FIRST_TRIES = 4
_LATER_TRIES = 12
_RESEATING_STEPS = 15_000_000_000
_ROUGH_SHARE = 0.5  # Of the time limit, for starts that are tried on a cheaper likelihood.
_CALL_STEPS = 300_000  # Python's share of one iteration for one cluster.
_SHARP = 8.0  # At this θ, minus the log-probability is about θ times the distance.


class State(NamedTuple):
    models: list[Model]
    weights: Floats
    memberships: Floats  # By cluster and ballot.
    ballot_logs: Floats
    log_likelihood: float
    objective: float


def expected(clusters: Clusters, models: list[Model], weights: Floats) -> State:
    with np.errstate(divide="ignore"):
        joint = np.array([clusters.likelihood.log_probabilities(*model) for model in models])
        joint += np.log(weights)[:, None]
    joint = np.maximum(joint, -1e300)  # A ballot of weight 0 may be impossible everywhere.
    top = joint.max(axis=0)
    chances = np.exp(joint - top)
    totals = chances.sum(axis=0)
    logs = top + np.log(totals)
    prior = clusters.prior
    log_likelihood = float(clusters.data.weights @ logs)
    penalty = sum(prior.log_likelihood(*model) for model in models) if prior else 0.0
    return State(models, weights, chances / totals, logs, log_likelihood, log_likelihood + penalty)


class Run:
    """One run of EM. No iteration lowers the objective."""

    def __init__(self, clusters: Clusters, state: State) -> None:
        self.clusters = clusters
        self.state = state
        self.converged = False
        self.trace: list[float] = []
        self._stride = 1.0
        self._is_slow = False
        self._seconds = 0.0

    @property
    def stopped(self) -> str | None:
        """The limit that stops the run, if any.

        The time limit also counts as reached if one more iteration would pass it.
        """
        budget = self.clusters.budget
        is_late = budget.seconds + self._seconds > budget.time_limit
        return budget.stopped or ("time_limit" if is_late else None)

    def iterate(self, until: int) -> "Run":
        budget = self.clusters.budget
        while len(self.trace) < until and not self.converged and not (self.trace and self.stopped):
            move = self._is_slow or len(self.trace) < 3 or len(self.trace) % _MOVE_EVERY == 0
            started = budget.seconds
            before = self.state.objective
            self.state = self._next(move)
            self.trace.append(self.state.objective)
            fitted = f"log-likelihood {self.state.log_likelihood:.2f} in the current run of EM"
            set_status(f"{len(self.state.models)} clusters: {fitted}")
            gain = self.state.objective - before
            self._is_slow = len(self.trace) > 1 and gain <= _CONVERGED * abs(before)
            self.converged = self._is_slow and move and not budget.stopped
            budget.steps += len(self.state.models) * int(self.clusters.steps + _CALL_STEPS)
            self._seconds = budget.seconds - started
        return self

    def _next(self, move: bool) -> State:
        clusters = self.clusters
        old = self.state
        shares = old.memberships * clusters.data.weights
        weights = shares.sum(axis=1) / shares.sum()
        models = [clusters.maximized(*both, move) for both in zip(shares, old.models, strict=True)]
        stayed = all(np.array_equal(a[0], b[0]) for a, b in zip(models, old.models, strict=True))
        if self.trace and stayed and len(models) > 1 and weights.all():
            # EM creeps where clusters overlap, so go further the same way while that gains.
            self._stride = min(2 * self._stride, 64)
            further = old.weights * (weights / old.weights).clip(0.5, 2) ** self._stride
            beyond = [
                (center, np.maximum(was + self._stride * (thetas - was), thetas / 2))
                for (center, thetas), (_, was) in zip(models, old.models, strict=True)
            ]
            state = expected(clusters, beyond, further / further.sum())
            if state.objective > old.objective + _CONVERGED * abs(old.objective):
                return state
        self._stride = 1.0
        return expected(clusters, models, weights)


def _center_from(clusters: Clusters, chances: Floats, rng: np.random.Generator) -> Ints:
    """An order that agrees with a ballot drawn by these chances."""
    ballot = rng.choice(len(chances), p=chances / chances.sum())
    size = clusters.size
    starts, entries, tiers = ballots_of(clusters.data)
    span = slice(starts[ballot], starts[ballot + 1])
    keys = rng.random(size)
    listed = entries[span][np.lexsort((keys[entries[span]], tiers[span]))]
    keys[listed] = np.sort(rng.random(len(listed))) - (clusters.data.unranked == "bottom")
    return np.argsort(keys)


def _started(clusters: Clusters, count: int, rng: np.random.Generator) -> Run:
    """Seed the centres with ballots, preferring those far from the ones taken."""
    weights = clusters.data.weights / clusters.data.weights.max()
    levels = clusters.size - 1
    chances = weights
    centers = []
    distances = []
    for _ in range(count):
        centers.append(_center_from(clusters, chances, rng))
        logs = clusters.likelihood.log_probabilities(centers[-1], np.full(levels, _SHARP))
        distances.append(np.minimum(-logs / _SHARP, clusters.size**2).round())
        chances = weights * (np.min(distances, axis=0) ** 2 + 1e-6)
    nearest = (np.min(distances, axis=0) == np.array(distances)) + 0.05
    models = [(center, np.full(levels, min(0.5, 4 / clusters.size))) for center in centers]
    memberships = nearest / nearest.sum(axis=0)
    return Run(clusters, State(models, np.ones(count), memberships, weights, -math.inf, -math.inf))


def _reseated(best: Run, rng: np.random.Generator) -> Run:
    """Move one item of a centre, or start a cluster again at a ballot that the others fit badly."""
    clusters = best.clusters
    state = best.state
    models = list(state.models)
    weights = state.weights.copy()
    if rng.random() < 0.5:
        chosen = int(rng.integers(len(models)))
        source = rng.integers(clusters.size)
        center, thetas = models[chosen]
        target = (source + rng.choice([-2, -1, -1, 1, 1, 2])) % clusters.size
        models[chosen] = np.insert(np.delete(center, source), target, center[source]), thetas
    else:
        chances = 1 / (weights + 0.2 / len(models))
        chosen = rng.choice(len(models), p=chances / chances.sum())
        misfit = np.minimum(state.ballot_logs.max() - state.ballot_logs, 1e3) + 1e-3
        center = _center_from(
            clusters, clusters.data.weights / clusters.data.weights.max() * misfit, rng
        )
        models[chosen] = center, np.median([thetas for _, thetas in models], axis=0)
        weights[chosen] = 0.5 / len(models)
    return Run(clusters, expected(clusters, models, weights / weights.sum()))


def best_run(
    clusters: Clusters, rough: Clusters, count: int, restarts: int, rng: np.random.Generator
) -> Run:
    """The best run of EM for `count` clusters, from several starts and then from reseatings.

    The starts are tried on `rough`, which is `clusters` or a cheaper likelihood.
    """
    budget = rough.budget
    runs = list[Run]()
    with budget.part(1.0 if rough is clusters else _ROUGH_SHARE):
        for _ in range(restarts):
            if not (runs and runs[-1].stopped):
                runs.append(_started(rough, count, rng).iterate(_TRIAL_ITERATIONS))
                runs = sorted(runs, key=lambda run: -run.trace[-1])[:_FINALISTS]
        for run in runs:
            run.iterate(_MOST_ITERATIONS)
        best = max(runs, key=lambda run: run.trace[-1])
        noise = 100 * _CONVERGED * abs(best.trace[-1])
        # Where the best starts all end at one point, there is little left to find.
        is_rugged = min(run.trace[-1] for run in runs) < best.trace[-1] - noise
        tries = _FIRST_TRIES * count
        last_step = budget.steps + _RESEATING_STEPS
        while is_rugged and tries > 0 and budget.steps < last_step:
            if best.stopped:
                break
            run = _reseated(best, rng).iterate(_TRIAL_ITERATIONS)
            while len(run.trace) < _MOST_ITERATIONS and not (run.converged or run.stopped):
                pace = run.trace[-1] - run.trace[-_TRIAL_ITERATIONS // 2]
                if run.trace[-1] + 3 * pace < best.trace[-1]:
                    break
                run.iterate(len(run.trace) + _TRIAL_ITERATIONS // 2)
            tries = _LATER_TRIES * count if run.trace[-1] > best.trace[-1] + noise else tries - 1
            best = max(best, run, key=lambda run: run.trace[-1])
    if rough is clusters:
        return best
    start = expected(clusters, best.state.models, best.state.weights)
    return Run(clusters, start).iterate(_MOST_ITERATIONS)
