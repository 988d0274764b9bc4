"""A random stream that kernels carry in an array, so that searches share no global state."""

import numpy as np

from mallowrank.base._types import Ints
from mallowrank.compiled._bits import wrapping_product, wrapping_sum
from mallowrank.compiled._kernel import subroutine

_MULTIPLIER = np.uint64(6364136223846793005)
_INCREMENT = np.uint64(1442695040888963407)


def new_stream(rng: np.random.Generator) -> Ints:
    return np.array([rng.integers(2**63, dtype=np.uint64)])


@subroutine
def below(stream: Ints, limit: int) -> int:
    """A number in 0..limit − 1, from the high half of a linear congruential generator."""
    stream[0] = wrapping_sum(wrapping_product(stream[0], _MULTIPLIER), _INCREMENT)
    return int(np.int64(stream[0] >> np.uint64(33)) * limit >> 31)


@subroutine
def shuffle(stream: Ints, values: Ints) -> None:
    for last in range(len(values) - 1, 0, -1):
        other = below(stream, last + 1)
        values[last], values[other] = values[other], values[last]
