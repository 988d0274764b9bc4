"""The result of `estimate`."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from mallowrank.base._errors import InputError, check_level
from mallowrank.base._types import Floats, Ints, Label, Numbers
from mallowrank.display._result import Tabular
from mallowrank.inference.scores._belief import Belief
from mallowrank.inference.scores.presenting._positions import Positions, normal_reach
from mallowrank.inference.scores.presenting._predicting import (
    chances_of,
    covariate_columns,
    numbered_sides,
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Estimate(Tabular):
    """A score for each item, the order that follows from the scores, and how sure both are.

    Where scores drift, they are those at the last game. An effect is one figure for all the games.

    Attributes
    ----------
    order : list
        The items, best first. Any strays come last.
    strays : list
        Where one group of items holds nearly all comparisons, the items that never meet it.
        Positions then count within that main group, and a stray's may be any.
    status : str
        "complete", or what stopped the fit early: "time_limit", "interrupted" or
        "iteration_limit".
    settings : dict
        What was learnt besides the scores: the prior's `spread`, the `lapse` rate, Davidson's ν as
        `ties`, the `overlap`, and the `drift`. That is None without times, and otherwise has
        `base_spread`, `form_spread` and `fading_time`, in days or in the unit of the times.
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
    strays: list[Label] = field(default_factory=list)
    status: str
    settings: dict[str, Any] = field(default_factory=dict)
    notes: list[str]
    _ranking: Ints = field()  # The order, by item number. The arrays below go by item number too.
    _belief: Belief = field()
    _positions: Positions = field()
    _comparisons: Numbers = field()
    _covariates: list[str] = field()
    _scaling: Floats = field()  # The covariates times this matrix are those of the fit.
    _times: Any = field()  # Those of the games as they were given, or None.
    _last_games: Any = field()  # By item, the time of its last game or None; None without times.

    @cached_property
    def scores(self) -> dict[Label, float]:
        """Each item's log-worth, best first. A lead of 1 gives odds of about e to 1."""
        return dict(zip(self.order, self._in_order(self._belief.scores), strict=True))

    @cached_property
    def comparisons(self) -> dict[Label, float]:
        """How often each item was compared with another, over all judges or games."""
        return dict(zip(self.order, self._in_order(self._comparisons), strict=True))

    @cached_property
    def effects(self) -> dict[str, float]:
        """By covariate, what one unit of it adds to the first side's lead."""
        values = self._scaling @ self._belief.effects.values
        return dict(zip(self._covariates, values.tolist(), strict=True))

    def effect_intervals(self, level: float = 0.95) -> dict[str, tuple[float, float]]:
        """A credible interval for each covariate's effect.

        Parameters
        ----------
        level : float
            The probability that an interval holds its effect.

        Returns
        -------
        dict
            For each covariate, its lowest and highest effect.
        """
        check_level("level", level)
        errors = np.sqrt(
            (self._scaling @ self._belief.effects.covariance @ self._scaling.T).diagonal()
        )
        reaches = (normal_reach(level) * errors).tolist()
        return {
            name: (effect - reach, effect + reach)
            for (name, effect), reach in zip(self.effects.items(), reaches, strict=True)
        }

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

    def chance(self, a: Label, b: Label, covariates: Mapping[str, float] | None = None) -> float:
        """The probability that a new judge or game puts one item before another, if it is no tie.

        Parameters
        ----------
        a, b
            Two of the items.
        covariates : dict, optional
            The game's, with `a` as the first side. Those that are left out are 0.

        Returns
        -------
        float
            The chance for `a`. It allows for doubt about the scores, and for plain errors.
        """
        win, _, loss = self._chances([[self._number(a)], [self._number(b)]], covariates)
        return float(win[0] / (win[0] + loss[0]))

    def predict(
        self,
        first: Iterable[Label],
        second: Iterable[Label],
        covariates: Mapping[str, Any] | None = None,
    ) -> Any:
        """The chances of a win, a draw and a loss in each of many games.

        Parameters
        ----------
        first, second : sequence
            The two sides of each game. An item that the data does not have gets the prior.
        covariates : dict, optional
            By name, a number for each game or one for all. Those that are left out are 0.

        Returns
        -------
        pyarrow.Table
            A row for each game, with the first side's chances as `win`, `draw` and `loss`.

        Examples
        --------
        >>> best = mr.estimate(mr.Games(["Ash", "Ash"], ["Elm", "Elm"], [1, 0.5], weights=[9, 3]))
        >>> best.predict(["Ash", "Oak"], ["Elm", "Elm"]).to_pandas().round(1)
           win  draw  loss
        0  0.7   0.2   0.1
        1  0.5   0.3   0.2
        """
        import pyarrow as pa

        sides = numbered_sides(first, second, self._numbers)
        win, draw, loss = self._chances(sides, covariates)
        return pa.table({"win": win, "draw": draw, "loss": loss})

    def _chances(
        self, sides: Any, covariates: Mapping[str, Any] | None
    ) -> tuple[Floats, Floats, Floats]:
        values = covariate_columns(covariates, self._covariates, len(sides[0])) @ self._scaling
        return chances_of(self._belief, self._positions.groups, np.asarray(sides), values)

    def history(self, item: Label, level: float = 0.95) -> Any:
        """An item's score over time, as all the games show it in hindsight.

        Parameters
        ----------
        item
            One of the items.
        level : float
            The probability that an interval holds its score.

        Returns
        -------
        pyarrow.Table
            The columns `time`, `score`, `score_low` and `score_high`, with a row for each time at
            which the item played, and one for that of the last game.
        """
        import pyarrow as pa

        check_level("level", level)
        if self._belief.course_of is None:
            raise InputError(
                "only scores that drift have a history: give the Games their times, "
                "and leave out model='plain'"
            )
        course = self._belief.course_of(self._number(item))
        reach = normal_reach(level) * np.sqrt(course.variances)
        return pa.table(
            {
                "time": self._times[course.games],
                "score": course.scores,
                "score_low": course.scores - reach,
                "score_high": course.scores + reach,
            }
        )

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
        return [self._in_order(ends) for ends in self._positions.score_ends(level)]

    def _position_ends(self, level: float, simultaneous: bool, first: int) -> list[list[int]]:
        check_level("level", level)
        return [self._in_order(e + first) for e in self._positions.intervals(level, simultaneous)]

    def _columns(self, level: float = 0.95, simultaneous: bool = False) -> dict[str, list[Any]]:
        lows, highs = self._score_ends(level)
        firsts, lasts = self._position_ends(level, simultaneous, 1)
        columns = {
            "position": list(range(1, len(self.order) + 1)),
            "item": list(self.order),
            "interval_first": firsts,
            "interval_last": lasts,
            "score": self._in_order(self._belief.scores),
            "score_low": lows,
            "score_high": highs,
            "comparisons": self._in_order(self._comparisons),
        }
        if self._last_games is not None:
            columns["last_game"] = self._in_order(self._last_games)
        return columns

    def _caption(self) -> str:
        effects = effect_sentences(self, 0.95)
        return " ".join(["Positions and scores, with 95% intervals.", *effects, *self.notes])


def table_of(best: Estimate, level: float, simultaneous: bool) -> dict[str, list[Any]]:
    """The columns of `to_table`, with other intervals."""
    return best._columns(level, simultaneous)  # noqa: SLF001


def has_history(best: Estimate) -> bool:
    return best._belief.course_of is not None  # noqa: SLF001


def effect_sentences(best: Estimate, level: float) -> list[str]:
    sentences = []
    for name, (low, high) in best.effect_intervals(level).items():
        digits = max(2, 1 - math.floor(math.log10((high - low) or 1.0)))
        effect, low_end, high_end = (f"{x:z.{digits}f}" for x in (best.effects[name], low, high))
        sentences.append(
            f"Each unit of {name!r} adds {effect} to a side's score "
            f"({100 * level:g}% interval: {low_end} to {high_end})."
        )
    return sentences
