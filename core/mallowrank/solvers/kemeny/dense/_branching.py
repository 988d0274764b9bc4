"""Fixing pairs in the relaxation, and choosing the pair to branch on."""

from typing import Any, NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import subroutine, wide
from mallowrank.solvers.kemeny.dense._relaxation import Relaxation, spread

BYTES_PER_PAIR = 2 + 8 + 8 + 8 + 8
_CANDIDATES = 32
_OWN_WEIGHT = 4  # Of the pair itself in its score, against each triangle on it.
_MOST_FIXING_STEPS = 30_000_000


class Shortlist(NamedTuple):
    pairs: Ints
    merits: Floats
    loads: Floats  # The multiplier weight on each pair, as a matrix.
    yields: Floats  # [a, b]: what putting a before b has gained, over what its score promised.
    promised: Floats  # The scores of the pair last chosen: its likelier way, and the other.


def new_shortlist(size: int) -> Shortlist:
    return Shortlist(
        np.zeros((_CANDIDATES, 2), dtype=np.int64),
        np.zeros(_CANDIDATES),
        np.zeros((size, size), dtype=np.float32),
        np.ones((size, size), dtype=np.float32),
        np.zeros(2),
    )


class Fixings(NamedTuple):
    """A partial order, kept transitively closed, with a trail to undo it by."""

    before: Any  # before[a, b]: a is fixed before b, or is b.
    trail: Ints
    length: Ints
    load: Floats  # Scratch, one for each pair.
    shortlist: Shortlist


def no_fixings(size: int) -> Fixings:
    pairs = size * (size - 1) // 2
    return Fixings(
        np.eye(size, dtype=np.uint8),
        np.empty((pairs, 2), dtype=np.int32),
        np.zeros(1, dtype=np.int64),
        np.empty(pairs),
        new_shortlist(size),
    )


@subroutine
def record(lp: Relaxation, fixed: Fixings, a: int, b: int) -> None:
    fixed.before[a, b] = 1
    fixed.trail[fixed.length[0], 0] = a
    fixed.trail[fixed.length[0], 1] = b
    fixed.length[0] += 1
    pair = lp.offsets[min(a, b)] + max(a, b)
    lp.rate[pair] = 0.0
    lp.center[pair] = 1.0 if a < b else 0.0


@subroutine
def fix(lp: Relaxation, fixed: Fixings, a: int, b: int) -> bool:
    """Put a before b, with all that follows. False if b is already before a."""
    before = fixed.before
    if before[b, a]:
        return False
    for i in range(len(before)):
        if not before[i, a] or before[i, b]:
            continue
        for j in range(len(before)):
            if before[b, j] > before[i, j]:
                record(lp, fixed, i, j)
    return True


@subroutine
def undo(lp: Relaxation, fixed: Fixings, length: int) -> None:
    for at in range(length, fixed.length[0]):
        i = fixed.trail[at, 0]
        j = fixed.trail[at, 1]
        fixed.before[i, j] = 0
        lp.rate[lp.offsets[min(i, j)] + max(i, j)] = 1.0  # `restart` sets the true rate.
    fixed.length[0] = length


@subroutine
def fix_by_reduced_cost(lp: Relaxation, fixed: Fixings, room: float) -> tuple[bool, int]:
    """Fix each pair whose other value would raise the bound by more than `room`.

    Returns whether the fixings are consistent, and the steps. Near pairs go first, since they
    imply the far ones.
    """
    size = len(lp.offsets)
    steps = len(lp.cost)
    for distance in range(1, size):
        for i in range(size - distance):
            j = i + distance
            pair = lp.offsets[i] + j
            if lp.rate[pair] > 0 and abs(lp.reduced[pair]) > room:
                a, b = (i, j) if lp.reduced[pair] < 0 else (j, i)
                if not fix(lp, fixed, a, b):
                    return False, steps
                steps += 4 * size
        if steps > _MOST_FIXING_STEPS:
            break
    return True, steps


@subroutine
def _shortlist(center: Floats, load: Floats, ahead: Floats, best: Shortlist) -> None:
    """The fractional pairs that carry the most multiplier weight, best first. Fills `ahead`."""
    candidates, merits, loads, yields, _ = best
    for at in range(len(merits)):
        merits[at] = 0.0
    pair = np.uint64(0)
    for i in range(np.uint64(len(ahead))):
        for j in range(i + np.uint64(1), np.uint64(len(ahead))):
            x = center[pair]
            ahead[i, j] = x
            ahead[j, i] = 1 - x
            loads[i, j] = loads[j, i] = load[pair]
            doubt = x * (1 - x)
            merit = doubt * load[pair] * yields[i, j] * yields[j, i]
            at = len(merits) - 1
            pair += np.uint64(1)
            if merit <= merits[at] or doubt < 0.01:
                continue
            while at > 0 and merits[at - 1] < merit:
                merits[at] = merits[at - 1]
                candidates[at, 0] = candidates[at - 1, 0]
                candidates[at, 1] = candidates[at - 1, 1]
                at -= 1
            merits[at] = merit
            candidates[at, 0] = i
            candidates[at, 1] = j


@subroutine
def fractional_pair(
    center: Floats, load: Floats, ahead: Floats, best: Shortlist
) -> tuple[int, int]:
    """The pair to branch on, the likelier way round; (−1, −1) if x is about integral."""
    _shortlist(center, load, ahead, best)
    highest = 0.0
    first = -1
    second = -1
    for at in range(len(best.merits)):
        if best.merits[at] == 0:
            break
        # Putting i before j forces i ahead of whatever j is ahead of. That raises the bound where
        # both other pairs carry weight, and both ways should raise it.
        i = best.pairs[at, 0]
        j = best.pairs[at, 1]
        own = _OWN_WEIGHT * best.loads[i, j]
        x = np.float64(ahead[i, j])
        up = own * (1 - x) ** 2
        down = own * x**2
        for k in range(len(ahead)):
            lead = np.float64(ahead[j, k] - ahead[i, k]) * (k != i) * (k != j)
            a = best.loads[i, k]
            b = best.loads[j, k]
            weight = 0.3 * (a + b) + 1.4 * min(a, b)
            up += max(lead, 0.0) ** 2 * weight
            down += min(lead, 0.0) ** 2 * weight
        score = up * best.yields[i, j] * down * best.yields[j, i]
        if score > highest:
            highest = score
            first, second = (i, j) if x >= 0.5 else (j, i)
            best.promised[0], best.promised[1] = (up, down) if x >= 0.5 else (down, up)
    return first, second


@subroutine
def choose_pair(lp: Relaxation, fixed: Fixings, order: Ints) -> tuple[int, int]:
    """The free pair to branch on; (−1, −1) if none is free. `order` is that of `round_to_order`."""
    load = fixed.load
    for pair in range(len(load)):
        load[pair] = 0.0
    for at in range(lp.state[0].count):
        triangle = lp.triangles[at]
        load[triangle.ij] += abs(triangle.y)
        load[triangle.jk] += abs(triangle.y)
        load[triangle.ik] += abs(triangle.y)
    first, second = fractional_pair(lp.center, load, lp.ahead, fixed.shortlist)
    if first >= 0:
        return first, second
    # x is integral. Fixing the neighbours in its order fixes all the rest.
    for distance in range(1, len(order)):
        for at in range(len(order) - distance):
            i = order[at]
            j = order[at + distance]
            if not (fixed.before[i, j] or fixed.before[j, i]):
                return wide(i), wide(j)
    return -1, -1


@subroutine
def round_to_order(lp: Relaxation, wins: Floats, order: Ints) -> None:
    """Sort by the wins of the centre z. Where z is an order, this is that order.

    `wins` is scratch space.
    """
    spread(lp, lp.center)
    for item in range(len(order)):
        total = 0.0
        for other in range(len(order)):
            total += lp.ahead[item, other]
        wins[item] = total
        at = item
        while at > 0 and wins[order[at - 1]] < total:
            order[at] = order[at - 1]
            at -= 1
        order[at] = item
