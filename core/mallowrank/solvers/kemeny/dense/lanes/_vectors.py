"""Sixteen numbers as one value in a kernel. LLVM maps it to the processor's vector registers.

An array for these has a row of `LANES` numbers. Numba would not vectorize a loop over such a row,
since it cannot tell that two rows never overlap. Sums and differences of 16-bit numbers saturate.
Each instruction begins with what it does in plain Python.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import models, overload, register_model

from mallowrank.compiled._kernel import instruction

LANES = 16
_ALIGNMENT = 64


def lane_rows(count: int, dtype: Any = np.int16) -> Any:
    """An array of zeros with a column for each lane, and no row astride two cache lines."""
    size = count * LANES * np.dtype(dtype).itemsize
    memory = np.zeros(size + _ALIGNMENT, dtype=np.uint8)
    start = -memory.ctypes.data % _ALIGNMENT
    return memory[start : start + size].view(dtype).reshape(count, LANES)


class _PlainVector(np.ndarray):
    def __add__(self, other: Any) -> Any:
        return self._combined(np.add, other)

    def __sub__(self, other: Any) -> Any:
        return self._combined(np.subtract, other)

    __iadd__ = __add__
    __isub__ = __sub__

    def _combined(self, operation: np.ufunc, other: Any) -> Any:
        if self.dtype != np.int16:
            return operation(self, other)
        return operation(self, other, dtype=np.int32).clip(-(2**15), 2**15 - 1).astype(np.int16)


def _plain(values: Any) -> _PlainVector:
    return np.array(values).view(_PlainVector)


class _Vector(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"Vector({element})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.element).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, LANES))


def _row_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array, index = signature.args[:2]
    data = context.make_array(array)(context, builder, arguments[0]).data
    rows = builder.bitcast(data, context.get_value_type(_Vector(array.dtype)).as_pointer())
    return builder.gep(rows, [context.cast(builder, arguments[1], index, types.intp)])


@instruction(lambda rows, index: _plain(rows[index]))
def load(_: Any, rows: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, arguments), align=2)

    return _Vector(rows.dtype)(rows, index), build


@instruction(lambda rows, index, vector: np.copyto(rows[index], vector))
def store(_: Any, rows: Any, index: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _row_pointer(context, builder, signature, arguments), align=2)

    return types.none(rows, index, _Vector(rows.dtype)), build


@instruction(lambda value: _plain(np.full(LANES, value)))
def filled(_: Any, value: Any) -> Any:
    """One number in every lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.Constant(context.get_value_type(signature.return_type), ir.Undefined)
        for lane in range(LANES):
            vector = builder.insert_element(vector, arguments[0], ir.IntType(32)(lane))
        return vector

    return _Vector(value)(value), build


def _conversion(element: Any, name: str) -> Any:
    @instruction(lambda vector: vector.astype(element.name))
    def convert(_: Any, vector: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            target = context.get_value_type(signature.return_type)
            return getattr(builder, name)(arguments[0], target)

        return _Vector(element)(vector), build

    return convert


widened = _conversion(types.int32, "sext")
narrowed = _conversion(types.int16, "trunc")
as_floats = _conversion(types.float64, "sitofp")


def _holds_floats(value: Any) -> bool:
    return not isinstance(value.type.element, ir.IntType)


def _is_above(builder: Any, a: Any, b: Any) -> Any:
    return (builder.fcmp_ordered if _holds_floats(a) else builder.icmp_signed)(">", a, b)


@instruction(lambda first, second: bool((first > second).any()))
def any_above(_: Any, first: Any, second: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(_is_above(builder, *arguments), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(first, first), build


@instruction(lambda first, second, *choices: _plain(np.where(first > second, *choices)))
def if_above(_: Any, first: Any, second: Any, then: Any, otherwise: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(_is_above(builder, *arguments[:2]), *arguments[2:])

    return then(first, first, then, then), build


def _lanewise(plain: Callable[[Any, Any], Any], combine: Callable[[Any, Any, Any], Any]) -> Any:
    @instruction(lambda first, second: plain(first, second))
    def operation(_: Any, first: Any, second: Any) -> Any:
        return first(first, first), lambda _, builder, __, arguments: combine(builder, *arguments)

    return operation


lesser = _lanewise(np.minimum, lambda builder, a, b: builder.select(_is_above(builder, b, a), a, b))
greater = _lanewise(
    np.maximum, lambda builder, a, b: builder.select(_is_above(builder, a, b), a, b)
)


def _define(symbol: Any, name: str, saturates: bool = False) -> None:
    def combine(builder: Any, a: Any, b: Any) -> Any:
        # No fused or reordered arithmetic, so that every machine searches the same tree.
        if _holds_floats(a):
            return getattr(builder, f"f{name}")(a, b)
        if saturates and a.type.element.width == 16:
            kind = ir.FunctionType(a.type, [a.type, a.type])
            saturating = f"llvm.s{name}.sat.v{LANES}i16"
            return builder.call(builder.module.declare_intrinsic(saturating, fnty=kind), [a, b])
        return getattr(builder, name)(a, b)

    operation = _lanewise(symbol, combine)

    @overload(symbol)
    def choose(a, b):  # type: ignore[no-untyped-def]
        return (lambda a, b: operation(a, b)) if isinstance(a, _Vector) else None


_define(operator.add, "add", saturates=True)
_define(operator.sub, "sub", saturates=True)
_define(operator.mul, "mul")
_define(operator.rshift, "ashr")
