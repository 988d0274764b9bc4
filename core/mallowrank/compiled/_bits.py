"""An instruction for sets of bits, which Numba has no public name for."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The place of the lowest 1 in a word that is not 0."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        place = builder.cttz(arguments[0], ir.Constant(ir.IntType(1), 0))
        return context.cast(builder, place, word, types.int64)

    return types.int64(word), emit
