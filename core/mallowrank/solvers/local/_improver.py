"""The heuristic side of a search: runs of growing length, each from the best order so far.

Run lengths are counted in steps. Only a run that a limit would cut off converges sooner.
"""

import math

import numpy as np

from mallowrank.base._types import Ints
from mallowrank.compiled._random import new_stream
from mallowrank.solvers._budget import Budget
from mallowrank.solvers.local._insertion import Neighborhood, descend, iterate
from mallowrank.solvers.local._memetic import Population, evolve, fittest, new_population

# Each run is so many times as long as the last. Judge a change by `make bench ARGS=exact.xlolib`.
_GROWTH = 3
_FIRST_RUN_DESCENTS = 30
_FEWEST_MEMETIC_DESCENTS = 200  # A shorter run does better as an iterated descent.


class Improver:
    def __init__(
        self, near: Neighborhood, rng: np.random.Generator, budget: Budget, runs: int = 0
    ) -> None:
        self._budget = budget
        self._began = (0.0, 0)
        self.offer: Ints | None = None
        self.runs = runs
        self.near = near
        self._stream = new_stream(rng)
        self._population: Population | None = None
        self.settled = False
        self._length = self._left = 0
        size = len(near.margins)
        self._descent_steps = size * size * max(3, round(math.sqrt(size) / 3)) + 100 * size

    def advance(self, best: Ints, step_limit: int) -> int:
        """Search for about `step_limit` steps, and return them. `offer` may then beat `best`."""
        best = best.astype(np.int32, copy=False)
        self.offer = order = best.copy()
        if not self.settled:
            _, steps, self.settled = descend(self.near, order)
            return steps
        if self._left <= 0:
            self._start_run(best)
        step_limit = min(step_limit, self._left, self._length // 50 + 100_000)
        if self._population is None:
            steps = iterate(self.near, order, best.copy(), self._stream, step_limit)
        else:
            remaining = max(self._left - step_limit, 0) / self._length
            remaining = min(remaining, 1.0 - self._budget.share_spent(self._began))
            steps = evolve(self.near, self._population, self._stream, remaining, step_limit)
            self.offer = fittest(self._population)
        self._left -= steps
        self.runs += self._left <= 0
        return steps

    def _start_run(self, best: Ints) -> None:
        descents = _FIRST_RUN_DESCENTS * _GROWTH ** min(self.runs, 12)
        self._length = self._left = descents * self._descent_steps
        self._began = self._budget.seconds, self._budget.steps
        if descents >= _FEWEST_MEMETIC_DESCENTS:
            self._population = new_population(best, min(round(math.sqrt(descents) / 3), 100))
