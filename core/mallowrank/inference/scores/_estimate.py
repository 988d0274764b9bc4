"""`estimate`: from any data, through the fit that suits it, to the result and its notes."""

from typing import NamedTuple

import numpy as np

from mallowrank.base._choices import DEFAULT_SECONDS
from mallowrank.base._errors import check_count
from mallowrank.base._types import Floats, Ints
from mallowrank.data._access import are_counts, circumstances_of, counting_steps, hints_of
from mallowrank.data._comparisons import comparison_counts
from mallowrank.data._games import Games
from mallowrank.data._graph import linked_groups
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings, as_pairwise
from mallowrank.inference._groups import note_on_groups
from mallowrank.inference.scores import _notes
from mallowrank.inference.scores._belief import Belief
from mallowrank.inference.scores._clusters import Overlaps, overlaps_in
from mallowrank.inference.scores._drift import DriftFit
from mallowrank.inference.scores._lasting import LastingFit
from mallowrank.inference.scores._played import Played, played
from mallowrank.inference.scores._positions import Positions
from mallowrank.inference.scores._result import Estimate
from mallowrank.solvers._budget import Budget

_FIT_SHARE = 0.65  # Of the time limit. The intervals need the rest.
_MAIN_SHARE = 0.9  # Of all comparisons. A group with so many is the main one.


class _Found(NamedTuple):
    belief: Belief
    groups: Ints
    notes: list[str]


def estimate(
    data: Rankings | Pairwise,
    *,
    seed: int = 0,
    time_limit: float | None = DEFAULT_SECONDS,
    activity: bool = True,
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
        Learn whether items that appear more often are better, as in knock-out tournaments.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> votes = mr.Rankings.from_orders([["a", "b", "c"], ["a", "c"], ["b", "c"]])
    >>> mr.estimate(votes).order
    ['a', 'b', 'c']
    """
    rng = np.random.default_rng(check_count("seed", seed, 0))
    budget = Budget(time_limit)
    items = data.items if isinstance(data, Rankings) else as_pairwise(data).items
    budget.check_preparation(2 * counting_steps(data), "the estimate")
    games = played(data) if isinstance(data, Games) else None
    with budget.catching_interrupt():
        belief, groups, notes = _fit(data, games, bool(activity), rng, budget)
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
    notes += _notes.on_activity(belief, counts) + hints_of(data, "judges", "dates")
    scales = {}
    if games:
        scales = dict(zip(circumstances_of(data).covariates, games.scales.tolist(), strict=True))
    return Estimate(
        order=order,
        strays=strays,
        status=belief.stopped or "complete",
        notes=notes,
        _ranking=ranking,
        _belief=belief,
        _positions=Positions(belief, groups, has_strays, seed),
        _comparisons=counts.astype(np.int64) if are_counts(counts) else counts,
        _scales=scales,
        _times=games.given_times if games else None,
    )


def _fit(
    data: Rankings | Pairwise,
    games: Played | None,
    uses_activity: bool,
    rng: np.random.Generator,
    budget: Budget,
) -> _Found:
    """Games with judges are fitted twice: as if independent, and then with (M6)."""
    fit: DriftFit | LastingFit
    if games and games.times is not None:
        fit = DriftFit(games, uses_activity)
        notes = _notes.on_drift(games.given_times.max())
    else:
        fit = LastingFit(data, games, uses_activity, budget)
        notes = list(fit.notes)
    overlaps = None
    with budget.part(_FIT_SHARE):
        if games and games.judges is not None:
            with budget.part(0.5):
                fit.run(budget)
            overlaps = overlaps_in(games, fit.expected_results())
            notes += _notes.on_overlap(overlaps.of_items, int(games.judges.max()) + 1)
            fit.divide_weights(overlaps.of_items or 1.0)
        fit.run(budget)
    belief = fit.belief(rng, budget)
    if overlaps:
        belief = _with_own_overlaps(belief, overlaps)
    return _Found(belief, linked_groups(*fit.pairs, len(belief.scores)), notes)


def _with_own_overlaps(belief: Belief, overlaps: Overlaps) -> Belief:
    """An effect's interval is widened where its overlap is more than that of the items."""
    further = np.sqrt(np.maximum(overlaps.of_effects / (overlaps.of_items or 1.0), 1.0))
    covariance = belief.effects.covariance * np.outer(further, further)
    return belief._replace(effects=belief.effects._replace(covariance=covariance))


def _has_strays(groups: Ints, comparisons: Floats) -> bool:
    """Group 0 has the most items. It must have most of them, and nearly all comparisons.

    Items that were never compared are no reason to count positions without them.
    """
    is_main = groups == 0
    has_nearly_all = comparisons[is_main].sum() >= _MAIN_SHARE * comparisons.sum()
    return bool(is_main.mean() > 0.5 and has_nearly_all and comparisons[~is_main].any())
