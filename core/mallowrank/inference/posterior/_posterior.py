"""The posterior over the centre and θ under the conjugate prior, exact or sampled."""

import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from mallowrank.base._choices import DEFAULT_SECONDS, MODELS
from mallowrank.base._errors import InputError, InputWarning, check_choice, check_count, check_level
from mallowrank.base._types import Floats, Label, Seed
from mallowrank.data._access import as_evidence
from mallowrank.data._limits import check_dense
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings, as_pairwise
from mallowrank.display._result import Cautioned, Tabular, with_notes
from mallowrank.display._status import set_status
from mallowrank.inference import _notes
from mallowrank.inference._caveats import nearly_uniform
from mallowrank.inference._fit import as_theta
from mallowrank.inference._plan import PASS_STEPS
from mallowrank.inference._thin_data import on_thin_thetas, warn_of_thin_thetas
from mallowrank.inference.posterior import _exact
from mallowrank.inference.posterior._theta_density import check_count_is_moderate
from mallowrank.inference.posterior.sampled import Sampled, run_chains, target_of
from mallowrank.model._likelihood import Statistics, places_every_item, statistics_of
from mallowrank.model._mallows import Mallows, random_generator
from mallowrank.model._precedence import expected_ranks
from mallowrank.model._prior import Prior, prior_statistics
from mallowrank.solvers._budget import Budget
from mallowrank.solvers._task import counted

_METHODS = ("auto", "exact", "sampled")
_LEAST_SHARE = 1e-200  # Below this the mean of θ, about 1/(NV), nears overflow.
_DISAGREEMENT = 1.05  # In R-hat.
_CHECK_LIMITS = 0.2, 1000  # The share of the time limit, and the most work, to find it improper.
_CHECKED_DRAWS = 10
_FEW_DRAWS = 400
_MOST_RANK_DRAWS = 4000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Posterior(Cautioned, Tabular):
    """What is known of the centre and θ after the data. `posterior` returns one.

    Attributes
    ----------
    rank_probabilities : dict
        For each item, the probability of each position in the centre.
    theta_mean : float or array
        The posterior mean of θ, by position for the generalized model.
    log_evidence, log_normalizer : float or None
        The log-probability of the data under the prior, and the log of the sum and integral of the
        paper's equation 24. Both are None unless `exact`.
    approximation : str or None
        What makes the likelihood approximate, if anything does.
    exact : bool
        Whether all centres were summed over, and not sampled.
    effective_draws, r_hat : float or None
        When sampled: the least bulk effective sample size of any item's position, and the largest
        rank-normalized split R-hat of the positions and θ.
    status : str
        "exact", "converged", or the limit that stopped the chains.
    notes : list of str
        Where the figures should not be taken at face value.

    Examples
    --------
    >>> belief = mr.posterior(mr.read("examples/lunch.soc"), "mallows")
    >>> int(belief.rank_probabilities["Ramen"].argmax())
    0
    """

    rank_probabilities: dict[Label, Floats]
    theta_mean: float | Floats
    log_evidence: float | None
    log_normalizer: float | None
    approximation: str | None
    exact: bool = True
    effective_draws: float | None = None
    r_hat: float | None = None
    status: str = "exact"
    _model: str = field(repr=False)
    _summary: _exact.Summary = field(repr=False)

    @cached_property
    def expected_ranks(self) -> dict[Label, float]:
        """Each item's mean rank, from 0, in a new ranking. Mostly a mean over seeded draws."""
        ranks = self._summary.ranks
        size = len(self.rank_probabilities)
        if ranks is None:
            count = int(np.clip(50_000 // size, 10, _MOST_RANK_DRAWS))
            centers, thetas = self._summary.draw(count, np.random.default_rng(0))
            by_position = expected_ranks(np.broadcast_to(thetas, (count, size - 1)))
            ranks = np.bincount(centers.ravel(), by_position.ravel()) / count
        return dict(zip(self.rank_probabilities, ranks.tolist(), strict=True))

    def credible_intervals(self, level: float = 0.95) -> dict[Label, tuple[int, int]]:
        """Each item's first and last position, from 0, with at most (1 − level)/2 on each side.

        Parameters
        ----------
        level : float
            The probability that an interval holds.

        Returns
        -------
        dict
            For each item, its first and last position.
        """
        check_level("level", level)
        tail = (1 - level) / 2
        return {
            item: (
                int((np.cumsum(chances) <= tail).sum()),
                int((np.cumsum(chances[::-1]) > tail).sum()) - 1,
            )
            for item, chances in self.rank_probabilities.items()
        }

    def _columns(self) -> dict[str, list[Any]]:
        return position_table(self, 0.95)

    def _caption(self) -> str:
        how = "exact" if self.exact else f"sampled, with R-hat {self.r_hat:.3f}"
        return " ".join([f"Positions in the centre, with 95% intervals; {how}.", *self.notes])

    def sample(self, size: int, *, rng: Seed = None) -> list[Mallows]:
        """Draws of the centre and θ: independent if `exact`, and else picked from the chains.

        Parameters
        ----------
        size : int
            The number of draws.
        rng : int or numpy.random.Generator, optional
            A seed, or a source of random numbers.

        Returns
        -------
        list of Mallows
            A model for each draw.
        """
        centers, thetas = self._summary.draw(check_count("size", size), random_generator(rng))
        items = list(self.rank_probabilities)
        return [
            Mallows([items[index] for index in center], as_theta(theta, self._model))
            for center, theta in zip(centers, thetas, strict=True)
        ]


def position_table(belief: Posterior, level: float) -> dict[str, list[Any]]:
    """The columns of a posterior's table, with the items by their mean position, from 1."""
    positions = np.arange(1, len(belief.rank_probabilities) + 1)
    means = {item: float(row @ positions) for item, row in belief.rank_probabilities.items()}
    items = sorted(means, key=means.__getitem__)
    chances = np.array([belief.rank_probabilities[item] for item in items])
    spans = belief.credible_intervals(level)
    is_placed_at_random = np.zeros(len(items), dtype=bool)
    if np.ndim(belief.theta_mean):
        is_placed_at_random = chances @ nearly_uniform(np.asarray(belief.theta_mean)) > 0.5
    return {
        "item": items,
        "mean_position": [means[item] for item in items],
        "interval_first": [spans[item][0] + 1 for item in items],
        "interval_last": [spans[item][1] + 1 for item in items],
        "expected_rank": [belief.expected_ranks[item] + 1 for item in items],
        "placed_at_random": is_placed_at_random.tolist(),
    }


def _notes_on(belief: Posterior, data: Rankings | Pairwise, model: str, prior: Prior) -> list[str]:
    table = position_table(belief, 0.95)
    notes = list(_notes.on_positions(table["placed_at_random"], table["expected_rank"]))
    notes += _notes.on_prior(data, model, table["item"], prior)
    notes += _notes.on_chance(data)
    notes += _notes.on_misfit(data, belief.sample(_CHECKED_DRAWS, rng=0))
    notes += _notes.on_approximation(belief.approximation)
    if model == "generalized":
        notes += on_thin_thetas(data)
    return notes


def posterior(
    data: Rankings | Pairwise,
    model: str = "generalized",
    *,
    prior: Prior | None = None,
    method: str = "auto",
    seed: int = 0,
    time_limit: float | None = DEFAULT_SECONDS,
) -> Posterior:
    """The posterior over every centre and θ ≥ 0, under the paper's conjugate prior.

    Parameters
    ----------
    data : Rankings or Pairwise
        What the judges said, as `read` gives it.
    model : str
        "generalized" has a θ for each position, and "mallows" has one θ.
    prior : Prior, optional
        By default `Prior()`.
    method : str
        "exact" sums and integrates, for few items and data that places them all. "sampled" runs
        several Markov chains until they have enough effective draws, and warns if they disagree.
        "auto" is exact where that is possible within the time limit.
    seed : int
        For the chains.
    time_limit : float, optional
        Seconds. Then, or on Ctrl-C, the chains stop and give what they have.

    Returns
    -------
    Posterior
        Each item's rank probabilities, and the mean of θ.

    Examples
    --------
    >>> mr.posterior(mr.read("examples/lunch.soc")).exact
    True
    """
    check_choice("model", model, MODELS)
    check_choice("method", method, _METHODS)
    rng = np.random.default_rng(check_count("seed", seed, 0))
    budget = Budget(time_limit)
    items = data.items if isinstance(data, Rankings) else as_pairwise(data).items
    check_dense(len(items), "a Mallows model")
    budget.check_preparation(2 * PASS_STEPS * len(items) ** 2, "the posterior")
    data = as_evidence(data)
    counted(data, budget, "the posterior")
    single = model == "mallows"
    if not single:
        warn_of_thin_thetas(data)
    before = prior_statistics(Prior() if prior is None else prior, items)
    after = statistics_of(data, single) + before if places_every_item(data) else None
    if after is not None:
        check_count_is_moderate(after.count)
        _refuse_improper(after, single, items, "the posterior is improper", budget)
    summed = len(items) == 1 or (
        method != "sampled" and _can_sum(after, before, model, method, budget)
    )
    if summed or after is None:
        lack = ", so there is no evidence" if summed else ""
        _refuse_improper(before, single, items, f"the prior is improper{lack}", budget)

    chains = None
    evidence = None
    if summed and after is not None:
        set_status("summing over all centres")
        summary = _exact.summarize(after, single, budget)
        approximation = after.approximation
        evidence = (summary.log_normalizer or 0.0) - _exact.log_normalizer(before, single, budget)
    else:
        with budget.catching_interrupt():
            set_status("starting the chains")
            target = target_of(data, after, before, single, budget)
            chains = run_chains(target, rng, budget)
        summary = chains.summary
        approximation = target.approximation
        _warn_of_doubt(chains)
    belief = Posterior(
        rank_probabilities=dict(zip(items, summary.positions, strict=True)),
        theta_mean=as_theta(summary.thetas, model),
        log_evidence=evidence,
        log_normalizer=summary.log_normalizer,
        approximation=approximation,
        exact=chains is None,
        effective_draws=chains.effective_draws if chains else None,
        r_hat=chains.r_hat if chains else None,
        status=chains.status if chains else "exact",
        _model=model,
        _summary=summary,
    )
    return with_notes(belief, partial(_notes_on, replace(belief), data, model, prior or Prior()))


def _can_sum(
    after: Statistics | None, before: Statistics, model: str, method: str, budget: Budget
) -> bool:
    """Whether the exact posterior is within reach. If not, the method "exact" raises an error."""
    single = model == "mallows"
    size = len(before.weights)
    tied = after is not None and after.ties is not None
    if after is None:
        obstacle = "takes no subsets or single comparisons"
    elif size > (most := _exact.most_items(single, tied)):
        kind = " with ties or top-k ballots" if tied else ""
        obstacle = f"of the {model} model takes at most {most} items{kind}, not {size}"
    else:
        steps = _exact.exact_steps(after, single)
        steps += 0 if _exact.is_flat(before) else _exact.exact_steps(before, single)
        if not (seconds := budget.overrun(steps)):
            return True
        obstacle = f"needs about {seconds:.0f} s, over the time limit of {budget.time_limit:g} s"
    if method == "exact":
        raise InputError(f'the exact posterior {obstacle}: use the method "auto" or "sampled"')
    return False


def _refuse_improper(
    total: Statistics, single: bool, items: tuple[Label, ...], what: str, budget: Budget
) -> None:
    advice = "so the integral over θ diverges. Use a Γ without zeros, such as the default, or fit"
    never = np.argwhere(total.shares + np.eye(len(items)) < _LEAST_SHARE)
    if len(never) and not single:
        a, b = never[0]
        raise InputError(f"{what}: {items[a]!r} never precedes {items[b]!r}, {advice}")
    with budget.part(*_CHECK_LIMITS):
        if len(never) and _exact.least_distance(total, budget) < _LEAST_SHARE * total.count:
            raise InputError(f"{what}: one order is never contradicted, {advice}")


def _warn_of_doubt(chains: Sampled) -> None:
    if chains.r_hat > _DISAGREEMENT:
        doubt = f"the chains disagree (R-hat {chains.r_hat:.2f}), so do not trust this posterior"
    elif chains.effective_draws < _FEW_DRAWS:
        doubt = f"the posterior is rough, with only {chains.effective_draws:.0f} effective draws"
    else:
        return
    warnings.warn(f"{doubt}: raise the time limit, or use one θ", InputWarning, stacklevel=3)
