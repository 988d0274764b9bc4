"""Games that keep their rows: who played whom, and also for which judge, when and under what."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, NamedTuple, Self

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Bools, Floats, Ints, Label
from mallowrank.data._labels import as_column, as_numbers, is_blank
from mallowrank.data._limits import MAX_WEIGHT
from mallowrank.data._pairwise import Pairwise, Rows, checked_amounts, checked_sides

_MOMENT = "datetime64[us]"


class Circumstances(NamedTuple):
    """The judge, the time and the covariates of each of the `Rows`.

    A covariate favours that row's winner, or a draw's first side.
    """

    judges: Ints | None = None  # Numbered from 0, without gaps.
    times: Any = None  # An array of numbers or of `datetime64`.
    covariates: Mapping[str, Floats] = {}

    def of(self, rows: Bools | Ints) -> "Circumstances":
        judges = (
            None if self.judges is None else np.unique(self.judges[rows], return_inverse=True)[1]
        )
        times = None if self.times is None else self.times[rows]
        covariates = {name: values[rows] for name, values in self.covariates.items()}
        return Circumstances(judges, times, covariates)

    def turned(self, is_turned: Bools) -> "Circumstances":
        """The same, with the covariates of these rows seen from the other side."""
        covariates = self.covariates.items()
        return self._replace(covariates={k: np.where(is_turned, -x, x) for k, x in covariates})


def holds_shares(points: Floats) -> bool:
    """Whether any result is neither a win, a draw nor a loss."""
    return bool((points % 0.5).any())


def rows_by_winner(
    games: Rows, points: Floats, circumstances: Circumstances
) -> tuple[Rows, Circumstances]:
    """Turn games that list their first side first into rows that list the winner first.

    `points` are the first side's. A share of a win becomes a win and a loss that split the game's
    weight. Resamples and held-out parts must keep those two together, so in data that has no
    judges each game then gets a judge of its own.
    """
    firsts, seconds, weights, _ = games
    is_lost = points == 0
    if holds_shares(points):
        numbers = np.arange(len(points))
        if circumstances.judges is None:
            circumstances = circumstances._replace(judges=numbers)
        source = np.repeat(numbers, np.where(points % 0.5, 2, 1))
        is_second_part = np.diff(source, prepend=-1) == 0
        points = points[source]
        shares = np.where(points % 0.5, np.where(is_second_part, 1 - points, points), 1.0)
        weights = shares if weights is None else shares * weights[source]
        is_lost = is_lost[source] | is_second_part
        firsts = firsts[source]
        seconds = seconds[source]
        circumstances = circumstances.of(source)
    winners = np.where(is_lost, seconds, firsts)
    losers = np.where(is_lost, firsts, seconds)
    return Rows(winners, losers, weights, points == 0.5), circumstances.turned(is_lost)


class Games(Pairwise):
    """Games between two sides each. They go wherever the `Pairwise` that they add up to would.

    Parameters
    ----------
    first, second : sequence
        The two sides of each game.
    results : sequence of float
        1 if the first side won, 0.5 for a draw, and 0 if it lost. Any other number between 0 and
        1 is the first side's share of a win, and the second side gets the rest.
    judges : sequence, optional
        A label for what games share: a judge, a prompt or a scene. Intervals and resamples then
        allow for that. A game with a blank label shares nothing.
    times : sequence, optional
        Dates or numbers, in any order. `estimate` then lets the scores drift.
    covariates : dict, optional
        By name, a number for each game that favours the first side, such as 1 at home and 0 on
        neutral ground. `estimate` finds each one's effect.
    weights : sequence of float, optional
        How many such games each row stands for, by default 1.

    Examples
    --------
    >>> games = mr.Games(["Ash", "Elm", "Ash"], ["Elm", "Fir", "Fir"], [1, 0.5, 0])
    >>> games.cost(["Ash", "Elm", "Fir"])
    1.0
    """

    _circumstances: Circumstances

    def __init__(
        self,
        first: Iterable[Label],
        second: Iterable[Label],
        results: Any,
        judges: Iterable[Label] | None = None,
        times: Any = None,
        covariates: Mapping[str, Any] | None = None,
        weights: Any = None,
    ) -> None:
        items, firsts, seconds = checked_sides(first, second, ("first", "second"))
        count = len(firsts)
        points = _checked_results(results, count)
        games = Rows(firsts, seconds, checked_amounts(weights, count))
        circumstances = Circumstances(
            None if judges is None else _numbered_judges(judges, count),
            None if times is None else _checked_times(times, count),
            _checked_covariates(covariates, count),
        )
        rows, self._circumstances = rows_by_winner(games, points, circumstances)
        self._add_up(rows, items)

    @classmethod
    def _of_rows(
        cls, rows: Rows, items: tuple[Label, ...], circumstances: Circumstances | None = None
    ) -> Self:
        self = super()._of_rows(rows, items)
        self._circumstances = circumstances or Circumstances()
        return self

    def __repr__(self) -> str:
        assert self._rows is not None
        return f"<Games: {len(self._rows.winners)} among {len(self.items)} items>"


def _one_for_each(values: Any, name: str, count: int) -> None:
    if np.ndim(values) != 1 or len(values) != count:
        raise InputError(f"{name} must hold {count:,} values, one for each game")


def _checked_results(results: Any, count: int) -> Floats:
    points = as_numbers(results, "results")
    _one_for_each(points, "results", count)
    bad = np.flatnonzero(~((points >= 0) & (points <= 1)))
    if len(bad):
        at = bad[0]
        raise InputError(f"a result lies between 0 and 1, but results[{at}] is {points[at]:g}")
    return points


def _checked_covariates(covariates: Any, count: int) -> dict[str, Floats]:
    if covariates is None:
        return {}
    if not hasattr(covariates, "items"):
        raise InputError("covariates must map each name to a number for each game")
    checked = {}
    for name, given in covariates.items():
        what = f"covariates[{name!r}]"
        checked[name] = values = as_numbers(given, what)
        _one_for_each(values, what, count)
        bad = np.flatnonzero(~(np.abs(values) <= MAX_WEIGHT))
        if len(bad):
            at = bad[0]
            raise InputError(f"{what}[{at}] is {values[at]:g}, but must be a finite number")
    return checked


def _numbered_judges(judges: Any, count: int) -> Ints:
    labels = as_column(judges, "judges")
    if len(labels) != count:
        raise InputError(f"judges must hold {count:,} values, one for each game")
    if isinstance(labels, np.ndarray):
        return np.unique(labels, return_inverse=True)[1]
    numbers: dict[object, int] = {}
    try:
        keys = (object() if is_blank(label) else label for label in labels)
        return np.array([numbers.setdefault(key, len(numbers)) for key in keys])
    except TypeError as error:
        raise InputError(f"judges must be plain names or numbers: {error}") from None


def _checked_times(times: Any, count: int) -> Any:
    given = np.asarray(times.to_pylist() if hasattr(times, "to_pylist") else times)
    _one_for_each(given, "times", count)
    if given.dtype.kind in "OUS":
        bad = np.flatnonzero([is_blank(time) or time == "" for time in given.tolist()])
        if len(bad):
            raise InputError(f"times[{bad[0]}] is blank")
        given = _typed_times(given.tolist())
    checked = given.astype(_MOMENT) if given.dtype.kind == "M" else as_numbers(given, "times")
    bad = np.flatnonzero(~np.isfinite(checked))
    if len(bad):
        at = bad[0]
        raise InputError(f"times[{at}] is {checked[at]}, but must be a date or a finite number")
    return checked


def _typed_times(times: list[Any]) -> Any:
    """The times as an array of numbers or of dates. A time zone is ignored, as it is in files."""
    if all(isinstance(time, int | float) for time in times):
        return np.array(times)
    try:
        moments = (
            datetime.fromisoformat(each) if isinstance(each, str) else each for each in times
        )
        plain = [m.replace(tzinfo=None) if isinstance(m, datetime) else m for m in moments]
        return np.array(plain, dtype=_MOMENT)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"times must be numbers, dates, or text like 2031-01-31: {error}"
        ) from None
