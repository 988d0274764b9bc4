"""A best order, chosen at random among equals. A solver's own choice would make intervals lie.

The solver sees the items under random numbers, and every other time upside down. Its order is then
mixed by moves that pass no majority, which draw evenly from the orders that contradict the same
pairs. Groups that no majority links are interleaved exactly.
"""

import numpy as np

from mallowrank.base._types import Bools, Floats, Ints
from mallowrank.compiled._kernel import kernel
from mallowrank.compiled._random import below, new_stream
from mallowrank.data._graph import components
from mallowrank.data._weights import Rivals, Weights, ranks_of
from mallowrank.solvers._budget import Budget
from mallowrank.solvers._task import Solution, Task
from mallowrank.solvers.kemeny import exact

_MIXING_STEPS = 300_000
_FEWEST_SWEEPS = 5
_MOST_SWEEPS = 100


def fair_ranks(weights: Weights, rng: np.random.Generator, budget: Budget) -> tuple[Ints, Solution]:
    """The ranks of a best order, drawn at random among equals, and the solver's solution.

    The items of `weights` must have random numbers.
    """
    is_reversed = bool(rng.integers(2))
    solution = exact(Task(weights.reversed() if is_reversed else weights, budget, rng))
    order = solution.order[::-1] if is_reversed else solution.order
    rivals = weights.rivals
    if (weights.at(order[:-1], order[1:]) != weights.at(order[1:], order[:-1])).all():
        return ranks_of(order), solution
    linked = rivals.wins != rivals.losses
    groups = components(rivals.starts, rivals.others, linked)[order]
    keys = np.empty(len(order))
    draws = rng.random(len(order))
    keys[order[np.argsort(groups, kind="stable")]] = draws[np.lexsort((draws, groups))]
    sweeps = min(
        max(_MIXING_STEPS // (len(linked) + 10 * len(order)), _FEWEST_SWEEPS), _MOST_SWEEPS
    )
    _mix(rivals, linked, keys, new_stream(rng), sweeps)
    return ranks_of(np.argsort(keys)), solution


@kernel
def _mix(rivals: Rivals, linked: Bools, keys: Floats, stream: Ints, sweeps: int) -> None:
    """Mix the order: each item draws a new key between those of its nearest linked items."""
    for _ in range(sweeps):
        for item in range(len(keys)):
            low = 0.0
            high = 1.0
            own = keys[item]
            for at in range(np.uint64(rivals.starts[item]), np.uint64(rivals.starts[item + 1])):
                key = keys[np.uint64(rivals.others[at])]
                low = max(low, key if linked[at] & (key < own) else 0.0)
                high = min(high, key if linked[at] & (key > own) else 1.0)
            keys[item] = low + (high - low) * (below(stream, 1 << 30) + 0.5) / (1 << 30)
