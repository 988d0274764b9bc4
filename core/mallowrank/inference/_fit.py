"""Maximum-likelihood and MAP estimates of the centre and θ."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mallowrank.base._choices import DEFAULT_SECONDS, MODELS
from mallowrank.base._errors import InputError, InputWarning, check_choice
from mallowrank.base._types import Floats, Label
from mallowrank.data._access import as_evidence, weights_of
from mallowrank.data._comparisons import has_doubtful_neighbours
from mallowrank.data._labels import index_order
from mallowrank.data._limits import check_dense
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.data._weights import order_cost
from mallowrank.display._result import Cautioned, Tabular, with_notes
from mallowrank.inference import _notes
from mallowrank.inference._caveats import nearly_uniform
from mallowrank.inference._maximizing import Maximum, Request, maximize
from mallowrank.inference._plan import PASS_STEPS
from mallowrank.inference._thin_data import on_thin_thetas, warn_of_thin_thetas
from mallowrank.model._code import level_thetas
from mallowrank.model._mallows import Mallows
from mallowrank.model._precedence import expected_ranks
from mallowrank.model._prior import Prior, prior_statistics
from mallowrank.solvers._budget import DEFAULT_MEMORY, Budget
from mallowrank.solvers._task import counted

_METHODS = ("exact", "searchpi", "fv", "fv_neighbors")
UNDETERMINED = "undetermined"
_SMALL_ERRORS = (
    "The data leaves the order of some neighbours in the centre open, so the standard errors can "
    "be too small. `posterior` allows for that doubt."
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(Cautioned, Tabular):
    """An estimate of a Mallows model. `fit` returns one.

    Attributes
    ----------
    center : list
        The items in the order of the centre.
    theta, theta_se : float or array
        θ and its standard error: numbers under one θ, and arrays by position otherwise. The errors
        treat the centre as known.
    theta_se_too_small : bool
        Whether doubt about the centre can make the errors too small. `posterior` allows for that
        doubt.
    log_likelihood : float
        Of the data at the estimate.
    optimal : bool
        Whether it is proved that no other centre does better.
    status : str
        As for `Consensus`. Data that prefers no item to any other gives "undetermined", and θ = 0.
    gap : float
        At most how much higher another centre could take the log-likelihood, or with a prior the
        log-posterior.
    aic, bic : float
        Akaike's and the Bayesian information criterion. They count the free θ.
    approximation : str or None
        What makes the likelihood approximate, if anything does.
    kemeny_order, kemeny_optimal : list and bool, or None
        The consensus, where it was searched for and is cheaper than the centre, and whether it is
        proved.
    nodes_expanded, nodes_created : int or None
        The size of the search tree, for the methods that count it.
    notes : list of str
        Where the figures should not be taken at face value.

    Examples
    --------
    >>> fitted = mr.fit(mr.read("examples/lunch.soc"), "mallows")
    >>> fitted.center[0], fitted.optimal
    ('Ramen', True)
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
    theta_se_too_small: bool = False

    @property
    def distribution(self) -> Mallows:
        return Mallows(self.center, self.theta)

    def _columns(self) -> dict[str, list[Any]]:
        return model_table(self.center, self.theta, self.theta_se)

    def _caption(self) -> str:
        proof = "proved optimal" if self.optimal else f"no proof ({self.status})"
        return " ".join([f"Log-likelihood {self.log_likelihood:.4f}: {proof}.", *self.notes])


def model_table(
    center: list[Label], theta: float | Floats, errors: float | Floats
) -> dict[str, list[Any]]:
    """The columns of a model's table, with a row for each position.

    The last position has no θ. Under one θ the centre is the consensus, so no item is marked as
    placed at random.
    """
    thetas, errors = (np.broadcast_to(values, len(center) - 1) for values in (theta, errors))
    is_unknown = np.append(np.isinf(errors) & np.isfinite(thetas), False)
    return {
        "position": list(range(1, len(center) + 1)),
        "item": center,
        "theta": [*thetas.tolist(), None],
        "theta_se": [*errors.tolist(), None],
        "expected_rank": (expected_ranks(thetas) + 1).tolist(),
        "placed_at_random": ((nearly_uniform(thetas) | is_unknown) & (np.ndim(theta) > 0)).tolist(),
    }


def fit(
    data: Rankings | Pairwise,
    model: str = "generalized",
    *,
    theta: Any = None,
    center: Iterable[Label] | None = None,
    prior: Prior | None = None,
    method: str = "exact",
    bound: str = "column",
    time_limit: float | None = DEFAULT_SECONDS,
    work_limit: float | None = None,
    node_limit: int | None = None,
    memory_limit: float | None = DEFAULT_MEMORY,
) -> Fit:
    """Estimate the centre and θ ≥ 0 of a Mallows model together (Meilă et al., 2007).

    Parameters
    ----------
    data : Rankings or Pairwise
        What the judges said, as `read` gives it.
    model : str
        "generalized" has a θ for each position, and "mallows" has one θ.
    theta : float or sequence of float, optional
        Fixes θ: one number, or one for each position but the last.
    center : sequence, optional
        Fixes the centre: the items, best first.
    prior : Prior, optional
        Maximize the posterior under this prior, and not the likelihood.
    method : str
        How the centre is found: "exact" by a search over sets, "searchpi" on the paper's tree, or
        by the heuristics "fv" and "fv_neighbors".
    bound : str
        The lower bound of "searchpi": "zero", "column" or "sorted".
    time_limit : float, optional
        Seconds, not counting compilation.
    work_limit : float, optional
        A budget that is the same on every machine. A unit takes about a millisecond.
    node_limit : int, optional
        The most nodes that a tree search may create.
    memory_limit : float, optional
        Bytes for the search's own structures, by default 2 GiB.

    Returns
    -------
    Fit
        The estimate, with standard errors and what is proved about it.

    Examples
    --------
    >>> votes = mr.Mallows("cadb", theta=[1.5, 1.0, 0.5]).sample(500, rng=0)
    >>> mr.fit(votes).center
    ['c', 'a', 'd', 'b']
    """
    check_choice("model", model, MODELS)
    check_choice("method", method, _METHODS)
    budget = Budget(time_limit, work_limit, node_limit, memory_limit)
    data = as_evidence(data)
    pairwise = counted(data, budget, "the fit")
    items = pairwise.items
    check_dense(len(items), "a Mallows model")
    budget.check_preparation(PASS_STEPS * len(items) ** 2, "the fit")
    known = None if theta is None else level_thetas(theta, len(items))
    single = model == "mallows" if known is None else len(set(known)) <= 1
    if model == "mallows" and not single:
        raise InputError('model="mallows" has one θ: give one number, or use "generalized"')
    if not single and known is None:
        warn_of_thin_thetas(data)
    fixed = None if center is None else index_order(center, items, "center")
    belief = None if prior is None else prior_statistics(prior, items)
    weights = weights_of(pairwise).dense("a Mallows model")
    request = Request(weights, single, known, fixed, belief, method, bound, budget)
    with budget.catching_interrupt():
        estimate = maximize(data, request)

    if len(items) > 1 and known is None and prior is None and not weights.any():
        estimate = _undetermined(estimate)

    found = estimate.found
    kemeny = estimate.kemeny
    log_likelihood = estimate.log_likelihood
    free = 0 if known is not None else estimate.free
    is_all_free = not single and known is None and fixed is None
    result = Fit(
        center=[items[index] for index in found.order],
        theta=as_theta(estimate.thetas, model),
        theta_se=as_theta(estimate.errors if known is None else np.zeros(len(known)), model),
        log_likelihood=log_likelihood,
        optimal=found.proved,
        status=found.stopped or ("optimal" if found.proved else "heuristic"),
        gap=estimate.gap,
        aic=2 * free - 2 * log_likelihood,
        bic=free * math.log(estimate.ballots) - 2 * log_likelihood,
        approximation=estimate.approximation,
        nodes_expanded=found.nodes_expanded,
        nodes_created=found.nodes_created,
        theta_se_too_small=is_all_free and has_doubtful_neighbours(weights_of(data), found.order),
    )
    cost = order_cost(weights, found.order) if kemeny else 0.0
    if kemeny and order_cost(weights, kemeny.order) < cost * (1 - 1e-12):
        names = [items[index] for index in kemeny.order]
        result = replace(result, kemeny_order=names, kemeny_optimal=kemeny.proved)
    return with_notes(result, partial(_notes_on, replace(result), data, prior, known is None))


def _notes_on(
    result: Fit, data: Rankings | Pairwise, prior: Prior | None, is_theta_free: bool
) -> list[str]:
    model = "generalized" if np.ndim(result.theta) else "mallows"
    table = model_table(result.center, result.theta, result.theta_se)
    notes = list(_notes.on_positions(table["placed_at_random"], table["expected_rank"]))
    if prior and is_theta_free:
        notes += _notes.on_prior(data, model, result.center, prior)
    if result.theta_se_too_small:
        notes.append(_SMALL_ERRORS)
    if is_theta_free:
        notes += _notes.on_chance(data)
    notes += _notes.on_misfit(data, [Mallows(result.center, result.theta)])
    notes += _notes.on_approximation(result.approximation)
    if model == "generalized" and is_theta_free:
        notes += on_thin_thetas(data)
    return notes


def _undetermined(estimate: Maximum) -> Maximum:
    """Mark the estimate as undetermined, with θ = 0, and warn that the data has no preference.

    Every θ fits such data equally well, so a search would only return its starting value.
    """
    doubt = "no item is ever preferred to another, so the data says nothing of the centre or of θ"
    warnings.warn(doubt, InputWarning, stacklevel=3)
    return estimate._replace(
        found=replace(estimate.found, proved=False, stopped=UNDETERMINED),
        thetas=np.zeros(len(estimate.thetas)),
        errors=np.full(len(estimate.thetas), np.inf),
    )


def as_theta(values: Floats, model: str) -> float | Floats:
    """θ as a result gives it: by level, or one number for the single-θ model.

    A lone item has no level, so its one number is 0.
    """
    return values if model == "generalized" else float(values.max(initial=0.0))
