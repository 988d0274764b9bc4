"""What every method takes and gives back."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from mallowrank._types import Ints, Seed
from mallowrank.data._access import counting_steps, is_counted
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings, as_pairwise
from mallowrank.data._weights import Weights
from mallowrank.solvers._budget import Budget

Progress = Callable[[float, float], None]


@dataclass(frozen=True)
class Task:
    weights: Weights
    budget: Budget = field(default_factory=Budget)
    seed: Seed = 0
    rankings: Rankings | None = None
    progress: Progress | None = None

    def generator(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)


@dataclass(frozen=True)
class Outcome:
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
