"""Maximum-likelihood and MAP estimates of the centre and θ."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mallowrank._choices import MODELS
from mallowrank._errors import InputError, check_choice
from mallowrank._types import Floats, Label
from mallowrank.data._access import weights_of
from mallowrank.data._labels import index_order
from mallowrank.data._limits import check_dense
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings, as_pairwise
from mallowrank.data._weights import DenseWeights, level_costs, order_cost
from mallowrank.inference.center import best_center
from mallowrank.model._code import level_thetas
from mallowrank.model._level import common_theta, describe_levels, later_counts, solve_levels
from mallowrank.model._likelihood import Statistics, statistics_of
from mallowrank.model._mallows import Mallows
from mallowrank.model._prior import Prior, prior_statistics
from mallowrank.solvers._budget import DEFAULT_MEMORY, Budget
from mallowrank.solvers._heuristics import mean_rank_order, swapped
from mallowrank.solvers._task import Outcome, Task
from mallowrank.solvers.exact import exact
from mallowrank.solvers.tree import best_first

_METHODS = ("exact", "searchpi", "fv", "fv_neighbors")
_KEMENY_WORK = 5000
PASS_STEPS = 150  # For each entry of the matrix, in the passes that no limit cuts short.


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """An estimate of a Mallows model.

    `theta` and its standard error `theta_se` are numbers for the single-θ model, and arrays by
    position for the generalized one. The errors hold the centre fixed. `gap` bounds how much
    higher another centre could take the log-likelihood, or with a prior the log-posterior.
    `approximation` names what in the data makes the likelihood approximate, if anything does.
    `kemeny_order` is the consensus, where it was searched for and is cheaper than the centre.
    """

    center: list[Label]
    theta: float | Floats
    theta_se: float | Floats
    log_likelihood: float
    optimal: bool
    status: str
    gap: float
    aic: float
    bic: float
    approximation: str | None
    kemeny_order: list[Label] | None = None
    kemeny_optimal: bool | None = None
    nodes_expanded: int | None = None
    nodes_created: int | None = None

    @property
    def distribution(self) -> Mallows:
        return Mallows(self.center, self.theta)


def fit(
    data: Rankings | Pairwise,
    model: str = "generalized",
    *,
    theta: Any = None,
    center: Iterable[Label] | None = None,
    prior: Prior | None = None,
    method: str = "exact",
    bound: str = "column",
    time_limit: float | None = 60.0,
    work_limit: float | None = None,
    node_limit: int | None = None,
    memory_limit: float | None = DEFAULT_MEMORY,
) -> Fit:
    """Maximize the likelihood, or with `prior` the posterior, over the centre and θ ≥ 0 jointly.

    `theta` or `center` fixes that part. `method` finds the centre: "exact" on the subset lattice,
    "searchpi" on the paper's tree with the given `bound`, or the heuristics "fv" and
    "fv_neighbors". The limits are those of `consensus`.
    """
    check_choice("model", model, MODELS)
    check_choice("method", method, _METHODS)
    budget = Budget(time_limit, work_limit, node_limit, memory_limit)
    pairwise = as_pairwise(data)
    items = pairwise.items
    check_dense(len(items), "a Mallows model")
    budget.check_preparation(PASS_STEPS * len(items) ** 2, "the fit")
    known = None if theta is None else level_thetas(theta, len(items))
    single = model == "mallows" if known is None else len(set(known)) <= 1
    if model == "mallows" and not single:
        raise InputError('model="mallows" has one θ: give one number, or use "generalized"')
    observed = statistics_of(data, single)
    total = observed if prior is None else observed + prior_statistics(prior, items)

    kemeny = None
    with budget.catching_interrupt():
        if center is not None:
            found = Outcome(index_order(center, items, "center"), proved=True)
        elif single:
            found = _single_center(total, method, bound, budget)
        else:
            if method == "exact":
                kemeny = _kemeny(weights_of(pairwise).dense("a Mallows model"), budget)
            found = _generalized_center(total, known, method, bound, kemeny, budget)

    order = found.order
    thetas = total.best_thetas(order, single) if known is None else known
    errors = _standard_errors(total, thetas, single) if known is None else np.zeros(len(thetas))
    log_likelihood = observed.log_likelihood(order, thetas)
    gap = 0.0
    if not found.proved:
        ceiling = _ceiling(total, known, single, found.lower_bound)
        gap = max(ceiling - total.log_likelihood(order, thetas), 0.0)
    free = 0 if known is not None else min(len(thetas), 1) if single else len(thetas)
    result = Fit(
        center=[items[index] for index in order],
        theta=as_theta(thetas, model),
        theta_se=as_theta(errors, model),
        log_likelihood=log_likelihood,
        optimal=found.proved,
        status=found.stopped or ("optimal" if found.proved else "heuristic"),
        gap=gap,
        aic=2 * free - 2 * log_likelihood,
        bic=free * math.log(observed.count) - 2 * log_likelihood,
        approximation=total.approximation,
        nodes_expanded=found.nodes_expanded,
        nodes_created=found.nodes_created,
    )
    weights = weights_of(pairwise).dense("a Mallows model")
    if kemeny and order_cost(weights, kemeny.order) < order_cost(weights, order) * (1 - 1e-12):
        names = [items[index] for index in kemeny.order]
        return replace(result, kemeny_order=names, kemeny_optimal=kemeny.proved)
    return result


def as_theta(values: Floats, model: str) -> float | Floats:
    """One number for the single-θ model. A lone item has no level, and gets 0."""
    return values if model == "generalized" else float(values.max(initial=0.0))


def _kemeny(weights: Floats, budget: Budget) -> Outcome:
    with budget.part(0.3, _KEMENY_WORK):
        return exact(Task(DenseWeights(weights), budget))


def _single_center(total: Statistics, method: str, bound: str, budget: Budget) -> Outcome:
    """With one θ the likeliest centre is the consensus (equation 12)."""
    if method == "exact":
        return exact(Task(DenseWeights(total.weights), budget))
    return _by_paper_method(total.weights, np.ones(len(total.exposure)), method, bound, budget)


def _generalized_center(
    total: Statistics,
    known: Floats | None,
    method: str,
    bound: str,
    kemeny: Outcome | None,
    budget: Budget,
) -> Outcome:
    if known is not None and np.isinf(known).any():
        raise InputError("an infinite θ at some levels needs a fixed center")
    shares = total.shares
    if kemeny is None:
        return _by_paper_method(shares, known, method, bound, budget)
    return best_center(shares, known, [kemeny.order, mean_rank_order(shares)], budget)


def _by_paper_method(
    weights: Floats, known: Floats | None, method: str, bound: str, budget: Budget
) -> Outcome:
    if method == "searchpi":
        return best_first(weights, known, bound, budget)
    order = mean_rank_order(weights)
    if method == "fv" or len(order) < 2:
        return Outcome(order)
    # A swap changes only its own two levels.
    means, ms = level_costs(weights, order), np.arange(len(order) - 1, -1, -1.0)
    upper = means[1:] + weights[order[:-1], order[1:]]
    lower = np.maximum(means[:-1] - weights[order[1:], order[:-1]], 0.0)

    def paid(first: Floats, second: Floats) -> Floats:
        if known is None:
            return solve_levels(ms[:-1], first)[1] + solve_levels(ms[1:], second)[1]
        return known * first + np.append(known[1:], 0.0) * second

    gains = paid(means[:-1], means[1:]) - paid(upper, lower)
    return Outcome(swapped(order, int(gains.argmax())) if gains.max() > 1e-12 else order)


def _ceiling(total: Statistics, known: Floats | None, single: bool, least: float) -> float:
    """The highest log-likelihood that a search's lower bound leaves possible."""
    ms = later_counts(len(total.weights))
    if known is None and not single:
        return -total.count * least
    thetas = np.full(len(ms), common_theta(total.exposure, least)) if known is None else known
    distance = 0.0 if least == 0 else least * (thetas[0] if single else total.count)
    return -float(distance + total.exposure @ describe_levels(ms, thetas)[0])


def _standard_errors(total: Statistics, thetas: Floats, single: bool) -> Floats:
    information = total.exposure * describe_levels(later_counts(len(thetas) + 1), thetas)[2]
    if single:
        information[:] = information.sum()
    with np.errstate(divide="ignore"):
        return 1 / np.sqrt(information)
