"""Rules from voting theory, as baselines. Equal scores are ordered by net wins."""

import numpy as np

from mallowrank.base._types import Floats, Ints, Numbers
from mallowrank.compiled._kernel import kernel
from mallowrank.data._weights import Rivals, Weights
from mallowrank.solvers._task import Solution, Task

_TELEPORT = 0.05
_MOST_SWEEPS = 2000


def by_score(scores: Numbers, weights: Weights) -> Ints:
    return np.lexsort((-weights.net_wins(), -scores))


def copeland(task: Task) -> Solution:
    """Sort by majorities won less majorities lost."""
    rivals = task.weights.rivals
    scores = np.bincount(rivals.owners, np.sign(rivals.wins - rivals.losses), task.weights.size)
    return Solution(by_score(scores, task.weights))


def schulze(task: Task) -> Solution:
    """Put a before b if its strongest path of margins to b is stronger than the way back."""
    weights = task.weights.dense("Schulze's method")
    task.budget.check_preparation(len(weights) ** 3 / 3, "Schulze's method")
    strengths = np.maximum(weights - weights.T, 0.0)
    stopped = None
    for middle in range(len(weights)):
        if stopped := task.budget.stopped:
            break
        _widen(strengths, middle, strengths[middle].copy())
        task.budget.steps += strengths.size // 3
    return Solution(by_score((strengths > strengths.T).sum(axis=1), task.weights), stopped=stopped)


@kernel
def _widen(strengths: Floats, middle: int, onward: Floats) -> None:
    for first in range(len(strengths)):
        row = strengths[first]
        there = strengths[first, middle]
        for last in range(len(row) if there > 0 else 0):
            row[last] = max(row[last], min(there, onward[last]))


def mc4(task: Task) -> Solution:
    """Sort by the stationary law of the fourth Markov chain of Dwork et al. (2001).

    The walk picks any item, and goes there if a majority prefers it. One step in twenty goes there
    regardless, so that the law is unique.
    """
    rivals = task.weights.rivals
    shares = np.ones(task.weights.size)
    stopped = None
    for _ in range(_MOST_SWEEPS):
        task.budget.steps += 2 * len(rivals.others)
        if _balance(rivals, shares) < 1e-13 or (stopped := task.budget.stopped):
            break
    return Solution(by_score(np.log(shares).round(10), task.weights), stopped=stopped)


@kernel
def _balance(rivals: Rivals, shares: Floats) -> float:
    """One Gauss–Seidel sweep, on shares whose mean is 1. Returns the largest relative change."""
    rate = (1 - _TELEPORT) / len(shares)
    largest = 0.0
    for item in range(len(shares)):
        arriving = 0.0
        exits = 0
        for at in range(rivals.starts[item], rivals.starts[item + 1]):
            arriving += shares[rivals.others[at]] * (rivals.wins[at] > rivals.losses[at])
            exits += rivals.wins[at] < rivals.losses[at]
        share = (_TELEPORT + rate * arriving) / (_TELEPORT + rate * exits)
        largest = max(largest, abs(share / shares[item] - 1))
        shares[item] = share
    return largest
