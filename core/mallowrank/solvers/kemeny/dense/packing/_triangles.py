"""3-cycles: each seed takes the third item that leaves most room."""

import numpy as np

from mallowrank.base._types import Ints
from mallowrank.compiled._kernel import kernel, subroutine, wide
from mallowrank.solvers.kemeny.dense.packing._cycles import Cycles, spend

_CHUNK = 128  # Third items are looked through so many at a time, in vector registers.


@subroutine
def _most_room(from_head: Ints, from_tail: Ints) -> int:
    most = np.int32(0)
    for at in range(len(from_head)):
        most = max(most, min(from_head[at], np.int32(-from_tail[at])))
    return wide(most)


@kernel
def pack_triangles(
    left: Ints, kept: Cycles, is_forward: bool, seeds: Ints, step_limit: int
) -> tuple[int, int, int]:
    """Pack 3-cycles into the seeds. Returns the seeds done, the amount packed and the steps."""
    done = packed = steps = 0
    while done < len(seeds) and steps < step_limit:
        tail = wide(seeds[done, 0])
        head = wide(seeds[done, 1])
        wanted = wide(left[tail, head])
        room = middle = 0
        low, high = (head + 1, tail) if is_forward else (0, len(left))
        while room < wanted and low < high:
            end = min(low + _CHUNK, high)
            most = _most_room(left[head][low:end], left[tail][low:end])
            if most > room:
                room = most
                middle = low
            low = end
            steps += _CHUNK // 3
        steps += 60
        if room == 0:
            done += 1
            continue
        while left[head, middle] < room or -left[tail, middle] < room:
            middle += 1
        amount = min(room, wanted)
        spend(left, head, middle, amount)
        spend(left, middle, tail, amount)
        spend(left, tail, head, amount)
        packed += amount
        steps += 200
        cycle = kept.used[0]
        if cycle < len(kept.amounts):
            kept.items[cycle, 0] = head
            kept.items[cycle, 1] = middle
            kept.items[cycle, 2] = tail
            kept.lengths[cycle] = 3
            kept.amounts[cycle] = amount
            kept.used[0] += 1
    return done, packed, steps
