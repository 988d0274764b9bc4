"""Descent by insertion moves: take one item out, and put it back where it costs least."""

from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Ints, Numbers
from mallowrank.compiled._kernel import kernel, subroutine, wide
from mallowrank.compiled._random import below
from mallowrank.solvers._budget import Budget

# One descent stops here, so that a time limit holds at any size.
_MOST_STEPS = 50_000_000
_MOST_SLICES = 4


class Neighborhood(NamedTuple):
    margins: Ints  # int32, antisymmetric, with row sums that cannot overflow
    running: Ints
    least: Ints
    current: Ints

    def with_own_scratch(self) -> "Neighborhood":
        return Neighborhood(self.margins, *(array.copy() for array in self[1:]))


def neighborhood_of(margins: Ints) -> Neighborhood:
    """Coarsen margins to 32 bits where they need more. Only heuristics see these."""
    # The first figure is quick, and is mostly enough.
    widest = int(margins.max()) * len(margins)
    widest = widest if widest < 2**30 else int(np.abs(margins).sum(axis=1).max())
    if widest >= 2**30:
        margins = np.rint(margins * (2**30 / widest))
    scratch = [np.zeros(len(margins), dtype=np.int32) for _ in range(3)]
    return Neighborhood(margins.astype(np.int32, copy=False), *scratch)


@subroutine
def copy_into(target: Numbers, source: Numbers) -> None:
    # Slice assignment takes Numba seconds to compile.
    for at in range(len(source)):
        target[at] = source[at]


@subroutine
def move(order: Ints, source: int, target: int) -> None:
    item = order[source]
    for at in range(source, target):
        order[np.uint64(at)] = order[np.uint64(at + 1)]
    for at in range(source, target, -1):
        order[np.uint64(at)] = order[np.uint64(at - 1)]
    order[target] = item


@subroutine
def _survey(near: Neighborhood, order: Ints) -> int:
    """Each item's cost where it is and at its best place, all items at once in vector registers.

    Returns the order's cost less its reverse's, which rises and falls with the cost.
    """
    margins, running, least, current = near
    for item in range(len(order)):
        running[item] = least[item] = 0
    score = 0
    for passed in order:
        current[passed] = running[passed]
        score += wide(running[passed])
        row = margins[passed]
        for item in range(len(order)):
            total = np.int32(running[item] - row[item])
            running[item] = total
            least[item] = min(least[item], total)
    return score


@subroutine
def _reinsert(margins: Ints, order: Ints, item: int) -> None:
    row = margins[item]
    total = least = current = source = slot = 0
    for at in range(len(order)):
        other = order[at]
        if other == item:
            current = total
            source = at
        total += row[np.uint64(other)]
        if total < least:
            least = total
            slot = at + 1
    if least < current:
        move(order, source, slot - (slot > source))


@kernel
def descend(near: Neighborhood, order: Ints) -> tuple[int, int, bool]:
    """Improve `order` in place. Returns its score, the steps, and whether no move is left."""
    size = len(order)
    steps = 0
    while True:
        score = _survey(near, order)
        steps += size * (size // 4 + 8)
        if steps >= _MOST_STEPS + size * (size // 4 + 8):
            return score, steps, False
        settled = True
        for item in range(size):
            if near.least[item] < near.current[item]:
                _reinsert(near.margins, order, item)
                settled = False
                steps += 2 * size + 20
        if settled:
            return score, steps, True


def settle(near: Neighborhood, order: Ints, budget: Budget) -> None:
    """Descend until no move is left, or a limit or a few slices have passed."""
    for _ in range(_MOST_SLICES):
        if budget.stopped:
            return
        _, steps, is_settled = descend(near, order)
        budget.steps += steps
        if is_settled:
            return


@subroutine
def perturb(stream: Ints, order: Ints) -> None:
    """Change the order by a few random insertions."""
    size = len(order)
    for _ in range(2 + below(stream, min(size // 3, 30) + 1)):
        move(order, below(stream, size), below(stream, size))


@kernel
def iterate(near: Neighborhood, order: Ints, trial: Ints, stream: Ints, step_limit: int) -> int:
    """Iterated descent: perturb, descend, and keep what is no worse. Returns the steps."""
    best, steps, _ = descend(near, order)
    while steps < step_limit:
        copy_into(trial, order)
        perturb(stream, trial)
        score, spent, _ = descend(near, trial)
        steps += spent
        if score <= best:
            best = score
            copy_into(order, trial)
    return steps
