"""A hint that lets a kernel wait for several reads from memory at once."""

from typing import Any

from llvmlite import ir
from numba import types

from mallowrank.compiled._kernel import instruction


@instruction(lambda array, row: None)
def prefetch(_: Any, array: Any, row: Any) -> Any:
    """Start to load a row of a contiguous array into the cache. A row out of range is harmless."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        view = context.make_array(array)(context, builder, arguments[0])
        stride = builder.extract_value(view.strides, 0)
        offset = builder.mul(stride, context.cast(builder, arguments[1], row, types.intp))
        pointer = context.get_value_type(types.voidptr)
        address = builder.inttoptr(
            builder.add(builder.ptrtoint(view.data, offset.type), offset), pointer
        )
        number = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
        hint = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        builder.call(hint, [address, number(0), number(3), number(1)])  # Read, keep, as data.

    return types.void(array, row), emit
