"""Mixtures of Mallows models, and the choice of their number of clusters."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from mallowrank.base._choices import MODELS
from mallowrank.base._errors import InputError, InputWarning, check_choice, check_count
from mallowrank.base._types import Floats, Ints
from mallowrank.data._access import as_evidence, ballots_of, rankings_of
from mallowrank.data._limits import check_dense, check_total_weight
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.display._result import Cautioned, Tabular, with_notes
from mallowrank.inference import _notes
from mallowrank.inference._fit import as_theta, model_table
from mallowrank.inference._plan import MIXTURE_STEPS, PASS_STEPS, plan_for
from mallowrank.inference._thin_data import on_thin_thetas
from mallowrank.inference.em import Clusters, PartialClusters, PlacedClusters, best_run
from mallowrank.model._distinct import distinct_ballots
from mallowrank.model._likelihood import Statistics, all_reasons, places_every_item
from mallowrank.model._mallows import Mallows
from mallowrank.model._partial import PairLikelihood
from mallowrank.model._prior import Prior, prior_statistics
from mallowrank.solvers._budget import Budget

_MOST_AUTO_CLUSTERS = 20
_PATIENCE = 2  # Numbers of clusters past the best that are tried.
_KEPT_SHARE = 0.7  # Of the time left, which one number of clusters leaves to the later ones.


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Mixture(Cautioned, Tabular):
    """Clusters of voters, the largest first. `fit_mixture` returns one.

    Attributes
    ----------
    weights : array
        Each cluster's share of the voters.
    components : list of Mallows
        Each cluster's model.
    memberships : array
        For each ranking (row), the probability of each cluster (column).
    log_likelihood : float
        Of the data.
    aic, bic : float
        The information criteria. `bic_with_centers` adds 2 ln n! for each centre, and is the better
        guide to the number of clusters.
    trace : array
        The log-likelihood plus the log-prior, after each iteration of the best run.
    status : str
        "converged", or the limit that stopped EM.
    approximation : str or None
        What makes the likelihood approximate, if anything does.
    by_clusters : dict
        With "auto", the mixture for each number of clusters that was tried.
    notes : list of str
        Where the figures should not be taken at face value.

    Examples
    --------
    >>> votes = mr.Rankings.from_orders([list("abcd"), list("dcba")], weights=[30, 10])
    >>> [model.center for model in mr.fit_mixture(votes, 2, "mallows").components]
    [['a', 'b', 'c', 'd'], ['d', 'c', 'b', 'a']]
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
    by_clusters: dict[int, "Mixture"] = field(default_factory=dict, repr=False)

    @property
    def bic_with_centers(self) -> float:
        return self.bic + 2 * len(self.components) * math.lgamma(len(self.components[0].center) + 1)

    def _columns(self) -> dict[str, list[Any]]:
        """The table's columns, with a row for each cluster and item."""
        columns: dict[str, list[Any]] = {"cluster": [], "weight": []}
        for number, table in enumerate(cluster_tables(self)):
            columns["cluster"] += [number + 1] * len(table["item"])
            columns["weight"] += [float(self.weights[number])] * len(table["item"])
            del table["theta_se"]  # EM gives none.
            for name, values in table.items():
                columns.setdefault(name, []).extend(values)
        return columns

    def _caption(self) -> str:
        summary = f"Log-likelihood {self.log_likelihood:.4f}: a local maximum ({self.status})."
        return " ".join([summary, *self.notes])


def cluster_tables(mixture: Mixture) -> list[dict[str, list[Any]]]:
    return [model_table(part.center, part.theta, 0.0) for part in mixture.components]


def _notes_on(mixture: Mixture, data: Rankings, model: str, prior: Prior | None) -> list[str]:
    on_positions = [
        note
        for table in cluster_tables(mixture)
        for note in _notes.on_positions(table["placed_at_random"], table["expected_rank"])
    ]
    # One such note is enough, and that of the marks, which sorts first, matters most.
    notes = [min(on_positions)] if on_positions else []
    is_single = len(mixture.components) == 1
    if prior or not is_single:
        notes += _on_priors(mixture, data, model, prior or Prior())
    if is_single:  # Opposed clusters cancel out, so only one can be held against shuffled ballots.
        notes += _notes.on_chance(data)
    notes += _notes.on_misfit(data, mixture.components, mixture.weights)
    notes += _notes.on_approximation(mixture.approximation)
    if model == "generalized":
        notes += on_thin_thetas(data)
    return notes


def _on_priors(mixture: Mixture, data: Rankings, model: str, prior: Prior) -> Iterator[str]:
    for number, part in enumerate(mixture.components):
        weights = data.weights * mixture.memberships[:, number]
        if weights.any():
            members = rankings_of(ballots_of(data), data.items, weights, data.unranked)
            whose = f"cluster {number + 1}'s theta"
            yield from _notes.on_prior(members, model, part.center, prior, whose)


def fit_mixture(
    data: Rankings | Pairwise,
    clusters: int | Literal["auto"],
    model: str = "generalized",
    *,
    prior: Prior | None = None,
    restarts: int = 10,
    seed: int = 0,
    time_limit: float | None = None,
) -> Mixture:
    """Fit a mixture of Mallows models by EM, which finds a local maximum and gives no proof.

    Parameters
    ----------
    data : Rankings
        Each voter's ranking.
    clusters : int or "auto"
        The number of models. "auto" takes the number with the least `bic_with_centers`.
    model : str
        "generalized" has a θ for each position, and "mallows" has one θ.
    prior : Prior, optional
        For each cluster. With two or more the default is `Prior()`, which keeps a cluster from
        collapsing onto one ranking with θ = ∞.
    restarts : int
        The number of random starts.
    seed : int
        For those starts.
    time_limit : float, optional
        Seconds, not counting compilation.

    Returns
    -------
    Mixture
        The clusters, and each ranking's membership.

    Examples
    --------
    >>> votes = mr.Rankings.from_orders([list("abcd"), list("dcba")], weights=[30, 10])
    >>> mr.fit_mixture(votes, 2).weights.round(2).tolist()
    [0.75, 0.25]
    """
    check_choice("model", model, MODELS)
    if not isinstance(data, Rankings):
        raise InputError("clusters need each voter's ranking: pairwise weights do not hold them")
    voters = max(int(np.count_nonzero(data.weights)), int(data.weights.sum()))
    if isinstance(clusters, str) and clusters != "auto":
        raise InputError(f'clusters must be a whole number or "auto", not {clusters!r}')
    if clusters != "auto" and check_count("clusters", clusters) > voters:
        raise InputError(f"{clusters} clusters need at least as many rankings, not {voters}")
    check_count("restarts", restarts)
    check_count("seed", seed, 0)
    size = len(data.items)
    budget = Budget(time_limit)
    check_dense(size, "a Mallows model")
    first = 1 if clusters == "auto" else clusters
    budget.check_preparation(first * PASS_STEPS * size**2, "the mixture")
    data = as_evidence(data)
    check_total_weight(float(data.weights.sum()))
    ballots, weights, rows = distinct_ballots(ballots_of(data), data.weights)
    distinct = rankings_of(ballots, data.items, weights, data.unranked)
    fitting = _Fitting(distinct, rows, model, prior, restarts, seed, budget)
    budget.check_preparation(first * fitting.steps, "the mixture")
    with budget.catching_interrupt():
        if clusters == "auto":
            found = fitting.chosen(min(voters, _MOST_AUTO_CLUSTERS))
        else:
            found = fitting.fitted(clusters)
    for mixture in (found, *found.by_clusters.values()):
        with_notes(mixture, partial(_notes_on, replace(mixture), data, model, prior))
    return found


class _Fitting:
    def __init__(
        self,
        data: Rankings,
        rows: Ints,
        model: str,
        prior: Prior | None,
        restarts: int,
        seed: int,
        budget: Budget,
    ) -> None:
        self._data = data
        self._rows = rows
        self._model = model
        self._budget = budget
        self._restarts = restarts
        self._seed = seed
        single = model == "mallows"
        self._prior = None if prior is None else prior_statistics(prior, data.items)
        self._clusters: Clusters
        self._rough: Clusters
        if places_every_item(data):
            self._rough = self._clusters = PlacedClusters(data, None, budget, single)
        else:
            plan = plan_for(data, single, MIXTURE_STEPS)
            self._rough = self._clusters = PartialClusters(data, None, budget, plan)
            if not isinstance(plan.likelihood, PairLikelihood):
                self._rough = PartialClusters(data, None, budget, plan.on_pairs)
        self.steps = self._clusters.steps

    def fitted(self, count: int) -> Mixture:
        clusters = self._clusters
        items = self._data.items
        prior: Statistics | None = self._prior
        if prior is None and count > 1:
            prior = prior_statistics(Prior(), items)
        clusters.prior = self._rough.prior = prior
        restarts = self._restarts if count > 1 else 1
        rng = np.random.default_rng(self._seed)
        run = best_run(clusters, self._rough, count, restarts, rng)
        state = run.state
        free = count * clusters.free + count - 1
        by_size = np.argsort(-state.weights, kind="stable")
        return Mixture(
            weights=state.weights[by_size],
            components=[
                Mallows([items[index] for index in center], as_theta(thetas, self._model))
                for center, thetas in (state.models[k] for k in by_size)
            ],
            memberships=state.memberships[by_size].T[self._rows],
            log_likelihood=state.log_likelihood,
            aic=2 * free - 2 * state.log_likelihood,
            bic=free * math.log(self._data.weights.sum()) - 2 * state.log_likelihood,
            trace=np.array(run.trace),
            status=run.stopped or ("converged" if run.converged else "iteration_limit"),
            approximation=all_reasons(
                clusters.approximation, prior.approximation if prior else None
            ),
        )

    def chosen(self, most: int) -> Mixture:
        budget = self._budget
        tried = dict[int, Mixture]()
        best = 1
        stopped = None
        for count in range(1, most + 1):
            left = budget.time_limit - budget.seconds
            if tried and (budget.stopped or count * self.steps > budget.steps_left):
                stopped = budget.stopped or "time_limit"
                break
            is_timed = 0 < left < math.inf
            with budget.part(1 - _KEPT_SHARE * left / budget.time_limit if is_timed else 1.0):
                tried[count] = self.fitted(count)
            best = min(tried, key=lambda number: tried[number].bic_with_centers)
            if count >= best + _PATIENCE:
                break
        if best == max(tried) and (stopped or best == _MOST_AUTO_CLUSTERS):
            doubt = f"no more than {best} clusters were tried, and more may fit better"
            warnings.warn(doubt, InputWarning, stacklevel=3)
        if self._clusters.likelihood is self._rough.likelihood and self._clusters.approximation:
            doubt = f"the number of clusters is only a guess, given {self._clusters.approximation}"
            warnings.warn(doubt, InputWarning, stacklevel=3)
        return replace(tried[best], by_clusters=tried, status=stopped or tried[best].status)
