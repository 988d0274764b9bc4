"""Instructions for sets of bits, hashes and random numbers."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from mallowrank.compiled._kernel import instruction, subroutine, wide

_SCRAMBLE = 0x2545F4914F6CDD1D


@instruction(lambda word: (int(word) & -int(word)).bit_length() - 1)
def lowest_bit(_: Any, word: Any) -> Any:
    """The place of the lowest 1 in a word that is not 0."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        place = builder.cttz(arguments[0], ir.Constant(ir.IntType(1), 0))
        return context.cast(builder, place, word, types.int64)

    return types.int64(word), emit


@instruction(lambda first, second: np.multiply(first, second))
def wrapping_product(_: Any, first: Any, second: Any) -> Any:
    """The product of two 64-bit integers of one type, which wraps around on overflow.

    Plain Python uses NumPy's function, since its operator would report the overflow.
    """
    return first(first, first), lambda _, builder, __, factors: builder.mul(*factors)


@instruction(lambda first, second: np.add(first, second))
def wrapping_sum(_: Any, first: Any, second: Any) -> Any:
    return first(first, first), lambda _, builder, __, terms: builder.add(*terms)


@subroutine
def scrambled(key: int) -> int:
    """A hash of the key. An odd multiplier mixes its bits, and the high ones best."""
    return wrapping_product(wide(key), _SCRAMBLE)
