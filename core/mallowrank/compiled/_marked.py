"""A function that compiled code may call, and that plain Python can run as well."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numba
from numba.extending import typeof_impl


class Marked:
    """A function with a compiled form and a plain one.

    `source` is what gets compiled, by `compiler`. `plain` is what Python runs in its place.
    """

    def __init__(
        self,
        source: Callable[..., Any],
        compiler: Callable[[Callable[..., Any]], Any],
        plain: Callable[..., Any] | None = None,
    ) -> None:
        self.source = source
        self.plain = plain or source
        self._compiler = compiler

    @cached_property
    def compiled(self) -> Any:
        """Numba's form of the function.

        It is not made at import, since a function may call others that are defined below it.
        """
        return self._compiler(self.source)


INSTRUCTIONS: dict[int, Marked] = {}  # By the `id` of the intrinsic.


def marked_as(value: object) -> Marked | None:
    return value if isinstance(value, Marked) else INSTRUCTIONS.get(id(value))


@typeof_impl.register(Marked)
def _type_of(function: Marked, _: Any) -> Any:
    return numba.typeof(function.compiled)
