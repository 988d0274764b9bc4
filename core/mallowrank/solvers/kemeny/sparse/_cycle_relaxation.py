"""The linear program of sparse subproblems: remove the least weight of arcs that meets every cycle.

**The program.** x_a is 1 if arc a, of weight w_a, is contradicted, and each cycle needs Σ x ≥ 1
(Baharev, Schichl, Neumaier and Achterberg, 2021). A *row* is a cycle that has been listed, with a
multiplier y ≥ 0. An arc's reduced cost r_a is w_a less the y of the rows through it.

**Why it is safe.** An order contradicts an arc of each row, so for any y ≥ 0 it costs at least
Σ y + Σ_a min(r_a, 0). A fixed arc pays r_a x_a instead of the minimum. `bound` computes this afresh
from y, less an allowance for rounding, so no proof depends on convergence.

**The method** is that of `dense/_relaxation`. `center` is its z, an arc's `rate` is γ, and its
`point` is z − γr, whose clip to [0, 1] is x. A row's `gain` is 1/Σ γ, the step that would meet the
row exactly if none of its arcs were clipped.
"""

from typing import Any, NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._bits import scrambled, wrapping_sum
from mallowrank.compiled._kernel import kernel, subroutine
from mallowrank.solvers.kemeny._arithmetic import clip, rounding_error

ARC = np.dtype([("point", "f8"), ("rate", "f8")])  # The rate is 0 for a fixed arc.
ROW = np.dtype([("y", "f8"), ("gain", "f8"), ("end", "i4"), ("idle", "i4"), ("mark", "i8")])
_IDLE_ROUNDS = 3


class Cover(NamedTuple):
    weights: Floats
    arcs: Any
    center: Floats
    reduced: Floats
    rows: Any  # Row r holds `members` up to its `end`, from that of the row before.
    members: Ints
    listed: Ints  # A hashed set of the rows' marks.
    used: Ints


@kernel
def iterate(lp: Cover, sweeps: int) -> None:
    arcs = lp.arcs
    members = lp.members
    for _ in range(sweeps):
        first = np.uint64(0)
        for index in range(lp.used[0]):
            row = lp.rows[index]
            covered = 0.0
            end = np.uint64(row.end)
            for at in range(first, end):
                covered += clip(arcs[members[at]].point)
            y = max(row.y + row.gain * (1 - covered), 0.0)
            if y != row.y:
                change = y - row.y
                row.y = y
                for at in range(first, end):
                    arcs[members[at]].point += arcs[members[at]].rate * change
            first = end
        for arc in range(len(arcs)):
            x = clip(arcs[arc].point)
            arcs[arc].point += x - lp.center[arc]
            lp.center[arc] = x


@kernel
def bound(lp: Cover) -> tuple[float, float]:
    """A lower bound on every order that respects the fixed arcs, and the cost of x.

    Also brings the points, gains and reduced costs up to date with the rates.
    """
    for arc in range(len(lp.arcs)):
        lp.reduced[arc] = 0.0
    dual = primal = magnitude = 0.0
    first = 0
    for index in range(lp.used[0]):
        row = lp.rows[index]
        rates = 0.0
        covered = 0.0
        for at in range(first, row.end):
            rates += lp.arcs[lp.members[at]].rate
            covered += lp.center[lp.members[at]]
        if rates == 0 and covered == 0:  # The kept arcs close a cycle.
            return np.inf, np.inf
        row.gain, row.y = (1 / rates, row.y) if rates > 0 else (0.0, 0.0)
        for at in range(first, row.end):
            lp.reduced[lp.members[at]] -= row.y
        dual += row.y
        magnitude += row.y * (1 + row.end - first)
        first = row.end
    for arc in range(len(lp.arcs)):
        reduced = lp.reduced[arc] = lp.reduced[arc] + lp.weights[arc]
        dual += min(reduced, 0.0) if lp.arcs[arc].rate > 0 else reduced * lp.center[arc]
        primal += lp.weights[arc] * lp.center[arc]
        lp.arcs[arc].point = lp.center[arc] - lp.arcs[arc].rate * reduced
    return dual - rounding_error(len(lp.arcs) + lp.used[0], abs(dual) + magnitude), primal


@subroutine
def _slot(lp: Cover, mark: int) -> int:
    slot = (mark >> 20) & (len(lp.listed) - 1)
    while lp.listed[slot] != 0 and lp.listed[slot] != mark:
        slot = (slot + 1) & (len(lp.listed) - 1)
    return slot


@kernel
def drop_idle(lp: Cover) -> None:
    """Drop the rows whose multiplier has been 0 for some rounds, and fill `listed` anew."""
    for slot in range(len(lp.listed)):
        lp.listed[slot] = 0
    kept = first = used = 0
    for index in range(lp.used[0]):
        row = lp.rows[index]
        end = row.end
        row.idle = row.idle + 1 if row.y == 0 else 0
        if row.idle < _IDLE_ROUNDS:
            for at in range(first, end):
                lp.members[used] = lp.members[at]
                used += 1
            row.end = used
            lp.listed[_slot(lp, row.mark)] = row.mark
            lp.rows[kept] = row
            kept += 1
        first = end
    lp.used[0] = kept


@subroutine
def add_row(lp: Cover, cycle: Ints) -> bool:
    count = lp.used[0]
    first = lp.rows[count - 1].end if count else 0
    if count == len(lp.rows) or first + len(cycle) > len(lp.members):
        return False
    mark = 0
    for at in range(len(cycle)):
        lp.members[first + at] = cycle[at]
        mixed = scrambled(cycle[at] + 1)
        mark = wrapping_sum(mark, scrambled(mixed ^ (mixed >> 29)))
    slot = _slot(lp, mark | 1)
    if lp.listed[slot]:
        return False
    row = lp.rows[count]
    row.y = 0.0
    row.end = first + len(cycle)
    row.idle = 0
    row.mark = mark | 1
    lp.listed[slot] = row.mark
    lp.used[0] += 1
    return True


@kernel
def add_rows(lp: Cover, amounts: Ints, ends: Ints, members: Ints) -> None:
    """Start from a packing: each cycle becomes a row, with its amount as the multiplier."""
    for number in range(len(amounts)):
        if add_row(lp, members[ends[number] : ends[number + 1]]):
            lp.rows[lp.used[0] - 1].y = amounts[number]
