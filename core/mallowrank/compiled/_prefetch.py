"""A hint that lets a kernel wait for several reads from memory at once."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic


@intrinsic
def prefetch(_: Any, array: Any, row: Any) -> Any:
    """Start to load a row of a contiguous array into the cache. A row out of range is harmless."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        view = context.make_array(array)(context, builder, arguments[0])
        stride, number = builder.extract_value(view.strides, 0), ir.IntType(32)
        offset = builder.mul(stride, context.cast(builder, arguments[1], row, types.intp))
        address = cgutils.pointer_add(builder, view.data, offset, cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, number, number, number])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, number(0), number(3), number(1)])  # Read, keep, as data.

    return types.void(array, row), emit
