"""`estimate` and its result."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from mallowrank._errors import InputError, check_count, check_level
from mallowrank._graph import linked_groups
from mallowrank._types import Floats, Ints, Label, Numbers
from mallowrank.data._access import are_counts, counting_steps
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings, as_pairwise
from mallowrank.display._result import Tabular
from mallowrank.inference._groups import note_on_groups
from mallowrank.inference.scores._fitting import Fitted, fit_scores
from mallowrank.inference.scores._model import Noise, chances, flattening
from mallowrank.inference.scores._outcomes import comparison_counts, evidence_in
from mallowrank.inference.scores._positions import Positions, normal_reach
from mallowrank.inference.scores._precision import MOST_ITEMS_WITH_COVARIANCE
from mallowrank.inference.scores._profile import profiles_of
from mallowrank.solvers._budget import Budget

_FIT_SHARE = 0.65  # Of the time limit. The intervals need the rest.
_FIRST_ROUND_STEPS = 150  # For each outcome.
_MOST_APPEARANCES = 1e9
_NOTABLE_GAIN = 0.1  # The spread of what activity adds, over that of the scores.
_WHY_STOPPED = {
    "time_limit": "The time limit",
    "interrupted": "Ctrl-C",
    "iteration_limit": "The limit on rounds",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Estimate(Tabular):
    """A score for each item, the order that follows from the scores, and how sure both are.

    Attributes
    ----------
    order : list
        The items, best first.
    status : str
        "complete", or what stopped the fit early: "time_limit", "interrupted" or
        "iteration_limit".
    notes : list of str
        Plain sentences on what a reader of the figures should know.

    Examples
    --------
    >>> games = mr.Pairwise([[0, 60, 80], [20, 0, 50], [5, 15, 0]], "abc")
    >>> best = mr.estimate(games)
    >>> best.order, best.intervals()["a"], round(best.chance("a", "b"), 1)
    (['a', 'b', 'c'], (0, 0), 0.8)
    """

    order: list[Label]
    status: str
    notes: list[str]
    _ranking: Ints = field()  # The order, by item number. The arrays below go by item number too.
    _positions: Positions = field()
    _errors: Floats = field()
    _comparisons: Numbers = field()
    _noise: Noise = field()
    _spread: float = field()

    @cached_property
    def scores(self) -> dict[Label, float]:
        """Each item's log-worth, best first. A lead of 1 gives odds of about e to 1."""
        return dict(zip(self.order, self._in_order(self._positions.scores), strict=True))

    @cached_property
    def comparisons(self) -> dict[Label, float]:
        """How often each item was compared with another, over all judges or games."""
        return dict(zip(self.order, self._in_order(self._comparisons), strict=True))

    def score_intervals(self, level: float = 0.95) -> dict[Label, tuple[float, float]]:
        """A credible interval for each item's score, relative to the mean of all scores.

        Parameters
        ----------
        level : float
            The probability that an interval holds its score.

        Returns
        -------
        dict
            For each item, best first, its lowest and highest score.
        """
        return dict(zip(self.order, zip(*self._score_ends(level), strict=True), strict=True))

    def intervals(
        self, level: float = 0.95, simultaneous: bool = False
    ) -> dict[Label, tuple[int, int]]:
        """An interval for each item's true position.

        Parameters
        ----------
        level : float
            How often an interval should hold its item's position, at least.
        simultaneous : bool
            Widen the intervals so that all of them hold at once. An item whose interval ends
            before another's begins is then better, however many pairs you look at.

        Returns
        -------
        dict
            For each item, best first, its first and last position, from 0.
        """
        ends = self._position_ends(level, simultaneous, 0)
        return dict(zip(self.order, zip(*ends, strict=True), strict=True))

    def chance(self, a: Label, b: Label) -> float:
        """The probability that a new judge or game puts one item before another, if it is no tie.

        Parameters
        ----------
        a, b
            Two of the items.

        Returns
        -------
        float
            The chance for `a`. It allows for doubt about the scores, and for plain errors.
        """
        first, second, known = self._number(a), self._number(b), self._positions
        variance = known.variances[first] + known.variances[second]
        if known.covariance is not None:
            variance = max(variance - 2 * known.covariance[first, second], 0.0)
        if known.groups[first] != known.groups[second]:  # Groups may differ as much as items do.
            variance += 2 * self._spread**2
        lead = flattening(variance) * float(known.scores[first] - known.scores[second])
        upset = chances(lead, self._noise)[1]
        return 1 - upset if lead > 0 else upset

    @cached_property
    def _numbers(self) -> dict[Label, int]:
        return dict(zip(self.order, self._ranking.tolist(), strict=True))

    def _number(self, item: Label) -> int:
        if item not in self._numbers:
            raise InputError(f"{item!r} is not among the items")
        return self._numbers[item]

    def _in_order(self, values: Any) -> list[Any]:
        return values[self._ranking].tolist()

    def _score_ends(self, level: float) -> list[list[float]]:
        check_level("level", level)
        reach = normal_reach(level) * self._errors
        return [self._in_order(self._positions.scores + side * reach) for side in (-1, 1)]

    def _position_ends(self, level: float, simultaneous: bool, first: int) -> list[list[int]]:
        check_level("level", level)
        return [self._in_order(e + first) for e in self._positions.intervals(level, simultaneous)]

    def _columns(self, level: float = 0.95, simultaneous: bool = False) -> dict[str, list[Any]]:
        lows, highs = self._score_ends(level)
        firsts, lasts = self._position_ends(level, simultaneous, 1)
        return {
            "position": list(range(1, len(self.order) + 1)),
            "item": list(self.order),
            "interval_first": firsts,
            "interval_last": lasts,
            "score": self._in_order(self._positions.scores),
            "score_low": lows,
            "score_high": highs,
            "comparisons": self._in_order(self._comparisons),
        }

    def _caption(self) -> str:
        return " ".join(["Positions and scores, with 95% intervals.", *self.notes])


def table_of(best: Estimate, level: float, simultaneous: bool) -> dict[str, list[Any]]:
    """The columns of `to_table`, with other intervals."""
    return best._columns(level, simultaneous)  # noqa: SLF001


def estimate(
    data: Rankings | Pairwise,
    *,
    seed: int = 0,
    time_limit: float | None = 60.0,
    activity: bool = True,
) -> Estimate:
    """Estimate the true order of the items, with scores, intervals and chances.

    The model is Bradley–Terry's with ties and a rate of plain errors, under a prior whose spread
    is learnt from the data. So an item with few comparisons stays near the middle.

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
    rng, budget = np.random.default_rng(check_count("seed", seed, 0)), Budget(time_limit)
    items = data.items if isinstance(data, Rankings) else as_pairwise(data).items
    budget.check_preparation(2 * counting_steps(data), "the estimate")
    outcomes, appearances, notes = evidence_in(data)
    budget.check_preparation(_FIRST_ROUND_STEPS * len(outcomes.weights), "the estimate")
    frequency = np.log1p(np.minimum(appearances, _MOST_APPEARANCES)) * bool(activity)
    with budget.catching_interrupt():
        with budget.part(_FIT_SHARE):
            fitted = fit_scores(outcomes, frequency - frequency.mean(), budget)
        precision, is_small = fitted.precision, len(items) <= MOST_ITEMS_WITH_COVARIANCE
        covariance = precision.covariance() if is_small else None
        variances = (
            precision.variances(rng, budget) if covariance is None else covariance.diagonal()
        )
        profiles = profiles_of(outcomes, fitted, budget)
        stopped = fitted.stopped or (None if profiles else budget.stopped)
    groups = linked_groups(outcomes.firsts, outcomes.seconds, len(items))
    counts = comparison_counts(data)
    ranking = np.argsort(-fitted.scores, kind="stable")
    order = [items[number] for number in ranking.tolist()]
    if stopped:
        notes.append(
            f"{_WHY_STOPPED[stopped]} stopped the work early, so the scores are rough and the "
            "intervals may be too narrow."
        )
    notes += note_on_groups(order, groups[ranking]) + _note_on_activity(fitted, frequency)
    return Estimate(
        order=order,
        status=stopped or "complete",
        notes=notes,
        _ranking=ranking,
        _positions=Positions(fitted.scores, variances, covariance, profiles, groups, seed),
        _errors=np.sqrt(variances + fitted.scale_variances),
        _comparisons=counts.astype(np.int64) if are_counts(counts) else counts,
        _noise=fitted.noise,
        _spread=fitted.spread,
    )


def _note_on_activity(fitted: Fitted, frequency: Floats) -> list[str]:
    gains = fitted.activity_gains
    if not gains.std() > max(_NOTABLE_GAIN * fitted.scores.std(), 1e-9):
        return []
    do, raises = ("better", "raises") if gains[frequency.argmax()] > 0 else ("worse", "lowers")
    return [
        f"Items that appear more often do {do} here, so frequent play {raises} a score. To judge "
        "by results alone, use --no-activity, or activity=False in Python."
    ]
