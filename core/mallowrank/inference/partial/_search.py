"""The centre and θ in turn, from several starts and then from perturbations of the best centre."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel, wide
from mallowrank.data._weights import Rivals, level_costs, ranks_of
from mallowrank.inference._moves import add_pair_places, linear_places, move, sweep_until_quiet
from mallowrank.inference.partial._objective import Objective
from mallowrank.model._level import MOST_THETA
from mallowrank.model._partial import PairLikelihood
from mallowrank.model._precedence import PairTable, pair_table

_LEAST_GAIN = 1e-10  # For each ballot.
_MOST_ALTERNATIONS = 1000
_PERTURBATIONS = 40
_PERTURBING_STEPS = 250_000_000
_WIDE_STEPS = 100_000_000  # For trying far moves on the exact likelihood of subsets.


class Point(NamedTuple):
    value: float
    center: Ints
    thetas: Floats


class _Climb(NamedTuple):
    rivals: Rivals
    table: PairTable
    belief: Floats  # The prior's weights, or none.
    thetas: Floats  # By position, as are the next two.
    order: Ints
    means: Floats  # V under the prior's weights.
    ranks: Ints
    costs: Floats  # Scratch space: the moved item's cost at each place.
    least_gain: float


def best_point(objective: Objective, starts: list[Ints], fixed: bool = False) -> Point:
    """The best centre and θ found from these starts. With `fixed`, the one start is the centre."""
    size = len(starts[0])
    known = objective.known
    first = np.full(size - 1, min(1, 8 / size)) if known is None else np.minimum(known, MOST_THETA)
    # Each stage is cheaper than the next, and gives it a start.
    stages = [replace(objective.on_pairs, bands=np.zeros(size - 1, dtype=np.int64))]
    if objective.free > 1:
        stages.append(objective.on_pairs)
    if not isinstance(objective.likelihood, PairLikelihood):
        stages.append(objective)
    points = [Point(-np.inf, start.astype(np.int64), first) for start in starts]
    for stage in stages:
        points = [_settled(stage, point.center, point.thetas, fixed) for point in points]
        points = [max(points, key=lambda point: point.value)]
    return points[0] if fixed else _perturbed(objective, points[0])


def _perturbed(objective: Objective, best: Point) -> Point:
    """Look for a better point by perturbing the best centre and climbing again.

    A θ for each position suits its centre so well that few moves gain without a refit.
    """
    size = len(best.center)
    budget = objective.budget
    is_single = objective.free == 1
    rng = np.random.default_rng(0)
    last_step = budget.steps + _PERTURBING_STEPS * (1 if is_single else 6)
    perturbations = _perturbations(size, is_single, rng)
    while (
        perturbations
        and not budget.stopped
        and budget.steps + 20 * objective.gradient_steps < last_step
    ):
        center = best.center
        for source, target in perturbations.pop():
            center = np.insert(np.delete(center, source), target, center[source])
        # Under one θ a refit would only pull θ down, and blur the way back.
        thetas = best.thetas if is_single else objective.best_thetas(center, best.thetas, 8)
        center = _climbed(objective, center, thetas)
        if not np.array_equal(center, best.center):
            found = _settled(objective, center, thetas)
            if found.value > best.value + 100 * _LEAST_GAIN * objective.count:
                best = found
                perturbations = _perturbations(size, is_single, rng)
    return best


def _perturbations(size: int, is_single: bool, rng: np.random.Generator) -> list[Ints]:
    """Runs of moves, the last to be tried first."""
    perturbations: list[Ints] = [
        rng.integers(size, size=(rng.integers(1, 4), 2))
        for _ in range(min(_PERTURBATIONS, size**2))
    ]
    if not is_single:
        moves = np.column_stack(np.divmod(rng.choice(size**2, min(size**2, 400), False), size))
        perturbations += [move[None] for move in moves if move[0] - move[1] not in (0, 1)]
    return perturbations


def _settled(objective: Objective, center: Ints, thetas: Floats, fixed: bool = False) -> Point:
    for _ in range(_MOST_ALTERNATIONS):
        thetas = objective.best_thetas(center, thetas)
        moved = center if fixed else _climbed(objective, center, thetas)
        if np.array_equal(moved, center):
            break
        center = moved
    return Point(objective.value(center, thetas), center, thetas)


def improved(objective: Objective, center: Ints, thetas: Floats, move: bool) -> tuple[Ints, Floats]:
    """A quick step that never lowers the objective."""
    thetas = objective.best_thetas(center, thetas, 3)
    return _climbed(objective, center, thetas) if move else center, thetas


def _climbed(objective: Objective, center: Ints, thetas: Floats) -> Ints:
    """Move single items at fixed θ."""
    if objective.budget.stopped:
        return center
    guess = _climbed_on_pairs(objective.on_pairs, center, thetas)
    if isinstance(objective.likelihood, PairLikelihood):
        return guess
    size = len(center)
    gain = _LEAST_GAIN * objective.count
    best = objective.value(center, thetas)
    if (value := objective.value(guess, thetas)) > best + gain:
        center = guess
        best = value
    steps = objective.likelihood.steps(objective.free == 1)
    reach = max(1, _WIDE_STEPS // (10 * size * steps))
    moves = [
        (source, source + shift)
        for shift in range(-min(reach, size), min(reach, size) + 1)
        for source in range(max(-shift, 0), min(size - shift, size))
        if shift not in (0, -1)
    ]
    turn = quiet = 0
    while quiet < len(moves) and not objective.budget.stopped:
        source, target = moves[turn % len(moves)]
        moved = np.insert(np.delete(center, source), target, center[source])
        turn = turn + 1
        quiet = quiet + 1
        if (value := objective.value(moved, thetas)) > best + gain:
            center = moved
            best = value
            quiet = 0
    return center


def _climbed_on_pairs(objective: Objective, start: Ints, thetas: Floats) -> Ints:
    size = len(start)
    order = start.copy()
    budget = objective.budget
    prior = objective.prior
    rivals = objective.likelihood.pairs.rivals
    climb = _Climb(
        rivals=rivals,
        table=pair_table(thetas),
        belief=prior.weights if prior else np.empty((0, 0)),
        thetas=np.append(thetas, 0.0),
        order=order,
        means=level_costs(prior.weights, order) if prior else np.zeros(size),
        ranks=ranks_of(order),
        costs=np.empty(size),
        least_gain=_LEAST_GAIN * objective.count,
    )
    sweep_until_quiet(partial(_improve, climb), size, 6 * len(rivals.others) + 30 * size, budget)
    return order


@kernel
def _improve(climb: _Climb, position: int, turns: int, quiet: int) -> int:
    """Try `turns` positions in a row. Returns how many in a row have now had no move."""
    belief = climb.belief
    order = climb.order
    means = climb.means
    ranks = climb.ranks
    costs = climb.costs
    first = wide(0)
    last = len(order) - 1
    for turn in range(turns):
        source = target = (position + turn) % len(order)
        linear_places(belief, climb.thetas, order, means, source, first, last, costs)
        add_pair_places(climb.rivals, climb.table, order, ranks, source, first, last, costs)
        least = costs[source] - climb.least_gain - 1e-12 * abs(costs[source]) - 1e-300
        for place in range(len(order)):
            if costs[place] < least:
                least = costs[place]
                target = place
        quiet = quiet + 1 if target == source else 0
        move(belief, order, means, source, target)
        for place in range(min(source, target), max(source, target) + 1):
            ranks[order[place]] = place
    return quiet
