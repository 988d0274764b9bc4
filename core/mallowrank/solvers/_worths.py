"""Bradley–Terry on pairs and Plackett–Luce on rankings: sort by each item's fitted worth."""

import math
from collections.abc import Callable

import numpy as np

from mallowrank.base._errors import InputError, check_limit
from mallowrank.base._types import Floats, Numbers
from mallowrank.compiled._kernel import kernel
from mallowrank.data._access import ballots_of
from mallowrank.data._ballots import Ballots
from mallowrank.data._weights import Rivals
from mallowrank.solvers._task import Solution, Task
from mallowrank.solvers._voting import by_score

_WIDEST = 300.0  # A log-worth whose exponential stays in range.


def bradley_terry(task: Task, *, penalty: float = 0.1) -> Solution:
    """Maximize the log-likelihood less `penalty` times the sum of the squared log-worths.

    The penalty makes the estimate exist where an item never loses, or groups are never compared.
    """
    worths, stopped = log_worths(task, penalty)
    return Solution(by_score(worths.round(7), task.weights), stopped=stopped)


def log_worths(task: Task, penalty: float) -> tuple[Floats, str | None]:
    from scipy.optimize import minimize  # Slow to import.

    if not 0 < check_limit("penalty", penalty) < math.inf:
        raise InputError(f"penalty must be positive and finite, not {penalty!r}")
    loss, counts, steps = _loss_of(task)
    # With these scales every item's curvature is about the same, and so is the total's.
    total = float(counts.sum()) + penalty * len(counts)
    scales = np.sqrt(total / len(counts) / (counts + 8 * penalty))

    def objective(scaled: Floats) -> tuple[float, Floats]:
        worths = np.clip(scaled * scales, -_WIDEST, _WIDEST)
        slopes = np.zeros(len(scales))
        value = loss(worths, slopes) + penalty * (worths * worths).sum()
        task.budget.steps += steps
        unit = total / len(counts)
        return value / unit, (slopes + 2 * penalty * worths) * scales / unit

    def check(_: object) -> None:
        if task.budget.stopped:
            raise StopIteration

    options = {"ftol": 1e-14, "gtol": 1e-8, "maxiter": 2000}
    start = np.zeros(len(scales))
    found = minimize(objective, start, jac=True, method="L-BFGS-B", callback=check, options=options)
    return found.x * scales, None if found.success else task.budget.stopped


def _loss_of(task: Task) -> tuple[Callable[[Floats, Floats], float], Numbers, int]:
    """The negative log-likelihood, which also fills its slopes; each item's weight; its steps."""
    size = task.weights.size
    rankings = task.rankings
    if rankings is None:
        rivals = task.weights.rivals
        counts = np.bincount(rivals.owners, rivals.wins + rivals.losses, size)
        return lambda x, slopes: _pair_loss(rivals, x, slopes), counts, 15 * len(rivals.others)
    ballots = ballots_of(rankings)
    weights = rankings.weights
    bottom = rankings.unranked == "bottom"
    counts = np.bincount(ballots.entries, np.repeat(weights, ballots.lengths), size)
    scratch = np.empty(int(ballots.lengths.max()) + 1)

    def loss(x: Floats, slopes: Floats) -> float:
        return _ballot_loss(ballots, weights, bottom, x, np.exp(x), scratch, slopes)

    return loss, counts, 20 * len(ballots.entries)


@kernel
def _pair_loss(rivals: Rivals, x: Floats, slopes: Floats) -> float:
    loss = 0.0
    for item in range(len(x)):
        for at in range(rivals.starts[item], rivals.starts[item + 1]):
            other = rivals.others[at]
            wins = rivals.wins[at]
            losses = rivals.losses[at]
            if other > item:
                break
            lead = x[item] - x[other]
            odds = math.exp(-abs(lead))
            loss += (wins + losses) * math.log1p(odds) + abs(lead) * (losses if lead > 0 else wins)
            slope = (losses - wins * odds if lead > 0 else losses * odds - wins) / (1 + odds)
            slopes[item] += slope
            slopes[other] -= slope
    return loss


@kernel
def _ballot_loss(
    ballots: Ballots,
    weights: Floats,
    bottom: bool,
    x: Floats,
    worths: Floats,
    below: Floats,
    slopes: Floats,
) -> float:
    """The ballots' negative Plackett–Luce log-likelihood.

    Its gradient is added to `slopes`. Each item is chosen from itself and those strictly below it,
    so a tie decides nothing.
    """
    starts, entries, tiers = ballots
    loss = shared = everything = 0.0
    for worth in worths:
        everything += worth
    for ballot in range(len(weights)):
        first = starts[ballot]
        end = starts[ballot + 1]
        weight = weights[ballot]
        has_rest = bottom and end - first < len(x)
        rest = everything if has_rest else 0.0
        for at in range(first, end if has_rest else first):
            rest = max(rest - worths[entries[at]], 0.0)
        running = rest
        for at in range(end - 1, first - 1, -1):
            tied = at + 1 < end and tiers[at + 1] == tiers[at]
            below[at - first] = below[at + 1 - first] if tied else running
            running += worths[entries[at]]
        above = pending = 0.0  # Σ weight/total over the choices that this item lost.
        for at in range(first, end):
            if at > first and tiers[at] != tiers[at - 1]:
                above = pending
            item = entries[at]
            total = worths[item] + below[at - first]
            loss += weight * (math.log(total) - x[item])
            slopes[item] += worths[item] * (above + weight / total) - weight
            pending += weight / total
        shared += pending * has_rest
        for at in range(first, end if has_rest else first):
            slopes[entries[at]] -= worths[entries[at]] * pending
    for item in range(len(x)):
        slopes[item] += worths[item] * shared
    return loss
