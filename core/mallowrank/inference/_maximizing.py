"""The search behind `fit`: the centre and θ that maximize the likelihood or the posterior."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Floats, Ints
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.data._weights import DenseWeights, completed, level_costs
from mallowrank.display._status import gap_in_words, set_cost_status, set_status
from mallowrank.inference._plan import FIT_STEPS, PASS_STEPS, plan_for
from mallowrank.inference.center import best_center, best_tied_center
from mallowrank.inference.partial import best_point
from mallowrank.model._exposure import common_theta
from mallowrank.model._level import describe_levels, later_counts, solve_levels
from mallowrank.model._likelihood import Statistics, places_every_item, statistics_of
from mallowrank.solvers._budget import SECONDS_PER_STEP, Budget
from mallowrank.solvers._heuristics import swapped
from mallowrank.solvers._task import Solution, Task
from mallowrank.solvers.kemeny import exact
from mallowrank.solvers.prefixes import best_first

_KEMENY_WORK = 5000
_START_WORK = 1000
# Of the limits.
_KEMENY_SHARE = 0.3
_LEAST_SEARCH_SHARE = 0.3


class Request(NamedTuple):
    weights: Floats  # The data's own.
    single: bool  # Whether there is one θ.
    known: Floats | None  # θ by level, if the user fixed it.
    fixed: Ints | None  # The centre, if the user fixed it.
    prior: Statistics | None
    method: str
    bound: str
    budget: Budget


class Maximum(NamedTuple):
    found: Solution
    thetas: Floats
    errors: Floats
    log_likelihood: float
    gap: float
    free: int  # The number of θ that were estimated.
    ballots: float
    approximation: str | None
    kemeny: Solution | None


def maximize(data: Rankings | Pairwise, request: Request) -> Maximum:
    return (_maximize_complete if places_every_item(data) else _maximize_partial)(data, request)


def _maximize_complete(data: Rankings | Pairwise, request: Request) -> Maximum:
    weights, single, known, fixed, prior, method, bound, budget = request
    observed = statistics_of(data, single)
    total = observed if prior is None else observed + prior
    kemeny = None
    if fixed is not None:
        found = Solution(fixed, proved=True)
    elif single:
        found = _single_center(total, method, bound, budget)
    else:
        kemeny = _kemeny(weights, budget) if method == "exact" else None
        found = _generalized_center(total, known, method, bound, kemeny, budget)
    order = found.order
    thetas = total.best_thetas(order, single) if known is None else known
    information = total.information(order, thetas)
    if single:
        information[:] = information.sum()
    with np.errstate(divide="ignore"):
        errors = 1 / np.sqrt(np.maximum(information, 0.0))
    gap = 0.0
    if not found.proved:
        ceiling = _ceiling(total, known, single, found.lower_bound)
        gap = max(ceiling - total.log_likelihood(order, thetas), 0.0)
    return Maximum(
        found=found,
        thetas=thetas,
        errors=errors,
        log_likelihood=observed.log_likelihood(order, thetas),
        gap=gap,
        free=min(len(thetas), 1) if single else len(thetas),
        ballots=observed.count,
        approximation=total.approximation,
        kemeny=kemeny,
    )


def _maximize_partial(data: Rankings | Pairwise, request: Request) -> Maximum:
    weights, single, known, fixed, prior, method, bound, budget = request
    plan = plan_for(data, single or known is not None, FIT_STEPS)
    likelihood = plan.likelihood
    objective = plan.objective(prior, budget, known)
    scoring = 0 if known is None else likelihood.steps(single)
    closing = 3 * max(objective.gradient_steps, scoring)
    budget.check_preparation(closing + 2 * PASS_STEPS * len(likelihood.weights), "the fit")
    kemeny = None
    held = fixed is not None or method != "exact"
    closing_share = closing * SECONDS_PER_STEP / max(budget.time_limit, SECONDS_PER_STEP)
    set_status("searching for the centre")
    with budget.part(max(1 - closing_share, _LEAST_SEARCH_SHARE)):
        if fixed is not None:
            starts = [fixed]
        elif method == "exact":
            kemeny = _kemeny(weights, budget, _START_WORK)
            starts = [kemeny.order, DenseWeights(weights).by_net_wins()]
        else:
            starts = [
                _by_paper_method(weights, np.ones(len(plan.bands)), method, bound, budget).order
            ]
        _, point, approximation = plan.settled(objective, best_point(objective, starts, held), held)
        stopped = budget.stopped
    order = point.center
    thetas = objective.with_infinities(order, point.thetas) if known is None else known
    gap = 0.0 if fixed is not None else 0.0 - objective.value(order, thetas)  # No P is above 1.
    return Maximum(
        found=Solution(order, proved=gap == 0 and not stopped, stopped=stopped),
        thetas=thetas,
        errors=objective.standard_errors(order, thetas) if known is None else thetas,
        log_likelihood=likelihood.log_likelihood(order, thetas),
        gap=gap,
        free=objective.free,
        ballots=likelihood.count,
        approximation=approximation,
        kemeny=kemeny,
    )


def _kemeny(weights: Floats, budget: Budget, work: float = _KEMENY_WORK) -> Solution:
    set_status("searching for the Kemeny order, as a start")
    with budget.part(_KEMENY_SHARE, work):
        return exact(Task(DenseWeights(weights), budget))


def _single_center(total: Statistics, method: str, bound: str, budget: Budget) -> Solution:
    """Search for the likeliest centre under one θ, which is the consensus (equation 12)."""
    if method == "exact":
        return exact(Task(DenseWeights(total.weights), budget, progress=set_cost_status))
    return _by_paper_method(total.weights, np.ones(len(total.exposure)), method, bound, budget)


def _generalized_center(
    total: Statistics,
    known: Floats | None,
    method: str,
    bound: str,
    kemeny: Solution | None,
    budget: Budget,
) -> Solution:
    if known is not None and np.isinf(known).any():
        raise InputError("an infinite θ at some levels needs a fixed center")
    shares = total.shares
    if kemeny is None and total.ties is None:
        return _by_paper_method(shares, known, method, bound, budget)
    if kemeny is None:  # The paper's methods know no ties, so their claims do not carry over.
        found = _by_paper_method(completed(shares, 1.0), known, method, bound, budget)
        return replace(found, proved=False, lower_bound=0.0)
    starts = [kemeny.order, DenseWeights(shares).by_net_wins()]
    if total.ties is None:
        return best_center(shares, known, starts, budget, partial(_report, total, known))
    set_status("searching for the centre")
    return best_tied_center(total, known, starts, budget)


def _report(total: Statistics, known: Floats | None, cost: float, bound: float) -> None:
    found, ceiling = (_ceiling(total, known, False, value) for value in (cost, bound))
    set_status(f"log-likelihood {found:.4f}, gap {gap_in_words(ceiling - found, found)}")


def _by_paper_method(
    weights: Floats, known: Floats | None, method: str, bound: str, budget: Budget
) -> Solution:
    if method == "searchpi":
        return best_first(weights, known, bound, budget)
    order = DenseWeights(weights).by_net_wins()
    if method == "fv" or len(order) < 2:
        return Solution(order)
    # A swap changes only its own two levels.
    means = level_costs(weights, order)
    ms = np.arange(len(order) - 1, -1, -1.0)
    upper = means[1:] + weights[order[:-1], order[1:]]
    lower = np.maximum(means[:-1] - weights[order[1:], order[:-1]], 0.0)

    def paid(first: Floats, second: Floats) -> Floats:
        if known is None:
            return solve_levels(ms[:-1], first)[1] + solve_levels(ms[1:], second)[1]
        return known * first + np.append(known[1:], 0.0) * second

    gains = paid(means[:-1], means[1:]) - paid(upper, lower)
    return Solution(swapped(order, int(gains.argmax())) if gains.max() > 1e-12 else order)


def _ceiling(total: Statistics, known: Floats | None, single: bool, least: float) -> float:
    """The highest log-likelihood that a search's lower bound leaves possible."""
    ms = later_counts(len(total.weights))
    if total.ties is not None or (known is None and not single):
        return -total.count * least
    thetas = np.full(len(ms), common_theta(total.exposure, least)) if known is None else known
    factor = thetas[0] if single else total.count
    distance = least * factor if least else 0.0  # The factor may be infinite.
    return -float(distance + total.exposure @ describe_levels(ms, thetas)[0])
