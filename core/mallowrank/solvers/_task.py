"""What every method takes and gives back."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from mallowrank.base._types import Ints, Seed
from mallowrank.data._access import counting_steps, is_counted
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings, as_pairwise
from mallowrank.data._weights import Weights
from mallowrank.solvers._budget import Budget

Progress = Callable[[float, float], None]

_FIRST_RECORD_SECONDS = 0.001
_RECORD_SPACING = 1.15  # Each record waits until the clock has grown by this factor.
_WORK_PER_RECORD = 10  # And for so many times as long as the last record took.


class Recorder:
    """Passes a search's best order and bound so far to `record`, ever more rarely."""

    def __init__(
        self, record: Callable[[Ints, float], None], weights: Weights, budget: Budget
    ) -> None:
        self._record = record
        self._weights = weights
        self._budget = budget
        self._due = _FIRST_RECORD_SECONDS
        self._order: Ints = np.zeros(0, dtype=np.int64)
        self._cost = math.inf
        self._bound = weights.unavoidable_cost

    def offer(self, answer: Callable[[], tuple[Ints, float]]) -> None:
        """Record the answer if a record is due and the answer improves on the last one.

        `answer` gives an order and a lower bound. It is asked only when a record is due.
        """
        before = self._budget.seconds
        if before < self._due:
            return
        order, bound = answer()
        cost = self._weights.cost(order)
        if cost < self._cost or bound > self._bound:
            if cost < self._cost:
                self._order = order.copy()
                self._cost = cost
            self._bound = max(self._bound, bound)
            self._record(self._order, min(self._bound, self._cost))
        after = self._budget.seconds
        self._due = max(_RECORD_SPACING * after, after + _WORK_PER_RECORD * (after - before))


@dataclass(slots=True)
class Task:
    weights: Weights
    budget: Budget = field(default_factory=Budget)
    seed: Seed = 0
    rankings: Rankings | None = None
    progress: Progress | None = None
    recorder: Recorder | None = None

    def generator(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)


@dataclass(slots=True)
class Solution:
    """An order of item indices. The caller computes its cost."""

    order: Ints
    lower_bound: float = 0.0
    proved: bool = False
    stopped: str | None = None
    nodes_expanded: int | None = None
    nodes_created: int | None = None
    unique: bool | None = None
    orders: list[Ints] | None = None
    orders_complete: bool | None = None


def counted(data: Rankings | Pairwise, budget: Budget, what: str) -> Pairwise:
    """The pairwise weights, or a refusal if counting them would clearly pass the time limit."""
    if budget.time_limit < math.inf and not is_counted(data):
        budget.check_preparation(counting_steps(data), what)
    return as_pairwise(data)
