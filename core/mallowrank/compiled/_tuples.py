"""The named tuples that kernels take, passed from step to step as one value.

Numba would split each array of a tuple into seven or more arguments. With hundreds of arguments in
every call, the code would take an eighth longer to compile.
"""

from collections.abc import Iterator
from typing import Any

from numba.core.datamodel.models import TupleModel
from numba.core.types.containers import NamedTuple
from numba.extending import register_model, typeof_impl


class _WholeTuple(NamedTuple):
    pass


@register_model(_WholeTuple)
class _WholeTupleModel(TupleModel):
    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, _: Any, value: Any) -> Any:
        return value

    def from_argument(self, _: Any, value: Any) -> Any:
        return value


def _type_of(value: tuple[Any, ...], context: Any) -> Any:
    return _WholeTuple([typeof_impl(field, context) for field in value], type(value))


def tuples_taken_by(owner: Any) -> Iterator[Any]:
    """The named tuple classes in a function's annotations, and those in their fields."""
    for kind in getattr(owner, "__annotations__", {}).values():
        if hasattr(kind, "_fields"):
            yield kind
            yield from tuples_taken_by(kind)


def pass_tuples_whole(function: Any) -> None:
    for kind in tuples_taken_by(function):
        typeof_impl.register(kind, _type_of)
