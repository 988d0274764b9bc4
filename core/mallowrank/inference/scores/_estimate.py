"""`estimate`: from any data, through the fit that suits it, to the result and its notes."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mallowrank.base._blas import one_blas_thread
from mallowrank.base._choices import DEFAULT_SECONDS, SCORE_MODELS
from mallowrank.base._errors import check_choice, check_count
from mallowrank.base._types import Floats, Ints
from mallowrank.data._access import are_counts, circumstances_of, counting_steps, hints_of
from mallowrank.data._comparisons import comparison_counts
from mallowrank.data._games import Games
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings, as_pairwise
from mallowrank.inference._groups import note_on_groups
from mallowrank.inference.scores._belief import Belief, Course
from mallowrank.inference.scores._clusters import Overlaps, overlaps_in
from mallowrank.inference.scores._played import (
    Played,
    idle_share,
    last_games,
    played,
    repeated_rows,
)
from mallowrank.inference.scores.drifting._drift import DriftFit
from mallowrank.inference.scores.lasting._lasting import LastingFit, PlainFit
from mallowrank.inference.scores.lasting._patterns import likeness_of_opponents
from mallowrank.inference.scores.lasting._plain import far_from_plain
from mallowrank.inference.scores.presenting import _notes
from mallowrank.inference.scores.presenting._positions import Positions
from mallowrank.inference.scores.presenting._result import Estimate
from mallowrank.solvers._budget import Budget

_FIT_SHARE = 0.65  # Of the time limit. The intervals need the rest.
_MAIN_SHARE = 0.9  # Of all comparisons. A group with so many is the main one.


class _Found(NamedTuple):
    belief: Belief
    groups: Ints
    overlap: float
    notes: list[str]


def estimate(
    data: Rankings | Pairwise,
    *,
    seed: int = 0,
    time_limit: float | None = DEFAULT_SECONDS,
    activity: bool = True,
    model: str = "full",
) -> Estimate:
    """Estimate the true order of the items, with scores, intervals and chances.

    The model is Bradley–Terry's with ties and a rate of plain errors, under a prior whose spread
    is learnt from the data. So an item with few comparisons stays near the middle. Of `Games`, it
    also uses whatever they hold: judges, covariates, and times, with which the scores drift.

    Parameters
    ----------
    data : Rankings or Pairwise
        Complete, top-k, subset or tied ballots, or games, with any weights.
    seed : int
        For the draws behind the intervals. The scores and the order do not depend on it.
    time_limit : float or None
        In seconds. Then, or on Ctrl-C, the scores so far are returned, with a note.
    activity : bool
        Learn whether items that appear more often are better, as in knock-out tournaments. Scores
        that drift never use this.
    model : str
        "full", or "plain" for Bradley–Terry by maximum likelihood, with ties and covariates but
        without lapses, activity or drift.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> votes = mr.Rankings.from_orders([["a", "b", "c"], ["a", "c"], ["b", "c"]])
    >>> mr.estimate(votes).order
    ['a', 'b', 'c']
    """
    check_choice("model", model, SCORE_MODELS)
    rng = np.random.default_rng(check_count("seed", seed, 0))
    budget = Budget(time_limit)
    items = data.items if isinstance(data, Rankings) else as_pairwise(data).items
    budget.check_preparation(2 * counting_steps(data), "the estimate")
    games = played(data) if isinstance(data, Games) else None
    with budget.catching_interrupt(), one_blas_thread():
        belief, groups, overlap, notes = _fit(data, games, model, bool(activity), rng, budget)
    counts = comparison_counts(data)
    has_strays = _has_strays(groups, counts)
    is_stray = (groups > 0) & has_strays
    ranking = np.lexsort((-belief.scores, is_stray))
    order = [items[number] for number in ranking.tolist()]
    strays = order[len(order) - int(is_stray.sum()) :]
    notes = _notes.on_stop(belief.stopped) + notes
    notes += _notes.on_strays(strays, float(counts[is_stray].sum()) / 2)
    if not has_strays:
        notes += note_on_groups(order, groups[ranking])
    notes += _notes.on_activity(belief, counts)
    notes += [*hints_of(data).judges, *hints_of(data).dates]
    return Estimate(
        order=order,
        strays=strays,
        status=belief.stopped or "complete",
        settings=_settings(belief, overlap, games),
        notes=notes,
        _ranking=ranking,
        _belief=belief,
        _positions=Positions(belief, groups, has_strays, seed),
        _comparisons=counts.astype(np.int64) if are_counts(counts) else counts,
        _covariates=list(circumstances_of(data).covariates) if games else [],
        _scaling=games.scaling if games else np.empty((0, 0)),
        _last_games=last_games(games) if games and games.times is not None else None,
        _times=games.given_times if games else None,
    )


def _fit(
    data: Rankings | Pairwise,
    games: Played | None,
    model: str,
    uses_activity: bool,
    rng: np.random.Generator,
    budget: Budget,
) -> _Found:
    """Fit as if all games were independent, and again with (M6) if they overlap."""
    fit: DriftFit | LastingFit
    lasting: LastingFit
    if model == "plain":
        fit = lasting = PlainFit(data, games, False, budget)
        notes = fit.notes + _notes.on_plain(bool(games and games.times is not None), fit.is_finite)
    elif games and games.times is not None:
        lasting = LastingFit(data, games, False, budget)
        fit = DriftFit(games, lasting)
        notes = _notes.on_drift(games.given_times.max()) + _notes.on_idle(idle_share(games))
    else:
        fit = lasting = LastingFit(data, games, uses_activity, budget)
        notes = list(fit.notes)
    with budget.part(_FIT_SHARE):
        with budget.part(0.5 if games and games.judges is not None else 1.0):
            fit.run_roughly(budget)
        overlap, of_judges, on_overlaps = _overlaps(fit, data, games, budget)
        if of_judges or overlap > 1:
            fit.divide_weights(overlap)
        fit.run(budget)
    belief = fit.belief(rng, budget)
    if of_judges:
        belief = _with_own_overlaps(belief, of_judges, overlap)
    notes += on_overlaps
    if model != "plain" and not belief.stopped:
        usual = fit.during_games(belief)
        far = far_from_plain(usual, lasting.outcomes, lasting.groups, budget)
        notes += _notes.on_disagreement(far)
        notes += _notes.on_like_opponents(likeness_of_opponents(lasting.outcomes, usual.scores))
    return _Found(belief, lasting.groups, lasting.overlap, notes)


def _overlaps(
    fit: DriftFit | LastingFit, data: Rankings | Pairwise, games: Played | None, budget: Budget
) -> tuple[float, Overlaps | None, list[str]]:
    """The larger of the judges' and the meetings' overlap, those of the judges, and the notes."""
    overlap = 1.0
    of_judges = None
    notes = []
    if games and games.judges is not None:
        of_judges = overlaps_in(games, fit.expected_results())
        overlap = of_judges.of_items or 1.0
        loads = np.bincount(games.judges, games.weights)
        if loads.max().round(9) > 1:  # Judges of one game each share nothing.
            notes += _notes.on_overlap(of_judges.of_items, len(loads))
    of_meetings = 1.0 if budget.stopped else fit.overlap_of_meetings()
    if of_meetings > 1:
        rows = games or played(as_pairwise(data))  # Plain pairs may have kept their rows too.
        notes += _notes.on_repeats(of_meetings, overlap, repeated_rows(rows) if rows else 0)
    return max(overlap, of_meetings), of_judges, notes


def _with_own_overlaps(belief: Belief, overlaps: Overlaps, common: float) -> Belief:
    """Widen each score's and each effect's interval where its overlap is above the common one."""
    of_items = np.sqrt(np.maximum(overlaps.of_each_item / common, 1.0))
    of_effects = np.sqrt(np.maximum(overlaps.of_effects / common, 1.0))
    among_effects = belief.effects.covariance * np.outer(of_effects, of_effects)
    covariance = belief.covariance
    variances = belief.variances * of_items**2
    course_of = belief.course_of
    if course_of:
        course_of = partial(
            _widened_course, course_of, of_items, variances + belief.scale_variances
        )
    return belief._replace(
        variances=variances,
        covariance=None if covariance is None else covariance * np.outer(of_items, of_items),
        effects=belief.effects._replace(covariance=among_effects),
        course_of=course_of,
    )


def _widened_course(
    course_of: Callable[[int], Course], widenings: Floats, last_variances: Floats, item: int
) -> Course:
    course = course_of(item)
    earlier = course.variances[:-1] * widenings[item] ** 2
    return course._replace(variances=np.append(earlier, last_variances[item]))


def _settings(belief: Belief, overlap: float, games: Played | None) -> dict[str, Any]:
    drift = None
    if belief.drift and games:
        span = games.given_times.max() - games.given_times.min()
        if isinstance(span, np.timedelta64):
            span /= np.timedelta64(1, "D")
        drift = {
            "base_spread": belief.drift.base_spread,
            "form_spread": belief.drift.form_spread,
            "fading_time": belief.drift.fading * float(span),
        }
    return {"spread": belief.spread, **belief.noise._asdict(), "overlap": overlap, "drift": drift}


def _has_strays(groups: Ints, comparisons: Floats) -> bool:
    """Whether group 0 is a main group, so that the items outside it are strays.

    Group 0 has the most items. It must have over half of them, and nearly all comparisons. Items
    that were never compared are no reason to count positions without them.
    """
    is_main = groups == 0
    has_nearly_all = comparisons[is_main].sum() >= _MAIN_SHARE * comparisons.sum()
    return bool(is_main.mean() > 0.5 and has_nearly_all and comparisons[~is_main].any())
