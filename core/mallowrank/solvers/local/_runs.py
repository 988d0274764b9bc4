"""Annealing in runs of growing length, each from the best order so far."""

from abc import ABC, abstractmethod

from mallowrank.base._types import Ints
from mallowrank.solvers._budget import Budget

# The first run is short, for a quick answer, and each later one is so many times as long.
_FIRST_SWEEPS = 8
_GROWTH = 4
_LONGEST_RUN = 2 * 10**10  # Steps. Past this, more runs do better than longer ones.
_COLD_SHARE = 0.03  # The end of a run only descends.
_ENDED_SHARE = 0.9


class AnnealingRuns(ABC):
    """Annealing in runs, behind the interface of `Improver`. A sweep moves every item once."""

    def __init__(self, sweep_steps: int, budget: Budget) -> None:
        self._sweep_steps = sweep_steps
        self._budget = budget
        self.runs = 0
        self.offer: Ints | None = None
        self._length = self._left = 0
        self._began = (0.0, 0)
        self._goes_longest = False

    @abstractmethod
    def current(self) -> Ints:
        """The order at which the present run stands."""

    @abstractmethod
    def _place(self, order: Ints) -> None:
        """Go on from this order."""

    @abstractmethod
    def _anneal(self, warmth: float, step_limit: int) -> int:
        """Anneal for about `step_limit` steps, and return them.

        `warmth` falls from 1 to 0 over a run. Below 0, the search only descends.
        """

    @property
    def settled(self) -> bool:
        return self.runs > 0

    def advance(self, best: Ints, step_limit: int) -> int:
        """Search for about `step_limit` steps, and return them. A run's end leaves an `offer`."""
        if self._left <= 0:
            self._start_run(best)
        # A run that a limit would cut off cools faster instead.
        hurried = (1 - self._budget.share_spent(self._began)) * self._length
        if hurried < self._left - 0.02 * self._length:
            self._left = int(hurried)
        step_limit = min(step_limit, max(self._length // 50, self._sweep_steps))
        warmth = self._left / self._length - _COLD_SHARE
        steps = self._anneal(warmth, max(min(step_limit, self._left), 1))
        self._left -= steps
        if self._left <= 0:
            # A later run that only the limit has ended does not show that the search is stuck.
            self.runs += self.runs == 0 or self._budget.share_spent(self._began) < _ENDED_SHARE
        self.offer = self.current() if self._left <= 0 else None
        return steps

    def lengthen(self) -> None:
        """Give up the present run, and make all further ones as long as they can be."""
        self._left = 0
        self._goes_longest = True

    def _start_run(self, best: Ints) -> None:
        first = _FIRST_SWEEPS * self._sweep_steps
        longest = max(min(_LONGEST_RUN, 50 * len(best) * self._sweep_steps), 64 * first)
        grown = longest if self._goes_longest else first * _GROWTH ** min(self.runs, 20)
        self._length = self._left = min(grown, longest)
        self._began = self._budget.seconds, self._budget.steps
        self._place(best)
