"""Running a kernel as plain Python, with the arithmetic of compiled code.

Each function gets a *twin* with the same code, whose globals lead to other twins. Python differs
from Numba in four ways that matter:

1. A float32 stays one beside a Python float, where Numba widens it. So twins get their floats as
   float64, which also gives them Numba's division by zero.
2. Numba widens small integers before it adds or multiplies, and NumPy does not. An overflow is
   therefore an error here, and never a wrong number. A kernel that may meet one uses `wide`.
3. Numba reads a record's fields as attributes. So arrays of records are given a type that has them.
4. Numba's logarithms and exponentials are those of the C library, and raise no errors.
"""

import builtins
import math
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import cache
from operator import itemgetter
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from mallowrank.compiled._fingerprint import names_in
from mallowrank.compiled._marked import Marked, marked_as

_SECONDS_PER_TURN = 2e-7  # Of a loop, at the least.
_OF_THE_C_LIBRARY = (math.exp, math.expm1, math.log, math.log1p, math.sqrt, np.exp, np.log)
_DEADLINE: ContextVar[float] = ContextVar("deadline")


class GivenUp(Exception):
    """Raised when a kernel must be compiled after all, mostly as plain Python would be too slow."""


def run(function: Marked, arguments: tuple[Any, ...], deadline: float = math.inf) -> Any:
    """Run a function as plain Python, and raise `GivenUp` if it would pass the deadline.

    `deadline` is a time of `time.perf_counter`. Giving up may leave the arrays half changed.
    """
    _DEADLINE.set(deadline)
    with np.errstate(over="raise", divide="ignore", invalid="ignore", under="ignore"):
        return _as_returned(_twin_of(function)(*map(_as_given, arguments)))


def arrays_in(value: Any) -> Iterator[Any]:
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple):
        for part in value:
            yield from arrays_in(part)


def _watched_range(*ends: Any) -> range:
    turns = range(*ends)
    if time.perf_counter() + _SECONDS_PER_TURN * len(turns) > _DEADLINE.get():
        raise GivenUp
    return turns


@cache
def _twin_of(function: Marked) -> Any:
    source = function.plain
    names = set(names_in(source.__code__))
    known = {
        name: _as_global(source.__globals__[name], names)
        for name in names & source.__globals__.keys()
    }
    known |= {"__builtins__": builtins, "range": _watched_range}
    code = _with_wide_floats(source.__code__)
    return FunctionType(code, known, argdefs=source.__defaults__, closure=source.__closure__)


def _as_global(value: Any, names: set[str]) -> Any:
    if called := marked_as(value):
        return _twin_of(called)
    if any(value is function for function in _OF_THE_C_LIBRARY):
        return _as_in_c(value.__name__)
    if isinstance(value, ModuleType):  # As in `relaxation.sweep`.
        used = {name: vars(value)[name] for name in names & vars(value).keys()}
        return SimpleNamespace(**{name: _as_global(each, set()) for name, each in used.items()})
    return _as_given(value)


def _as_in_c(name: str) -> Callable[[float], float]:
    """The mathematical function of this name, as compiled code computes it.

    `math` rounds as compiled code does, but only NumPy has results such as log(0).
    """
    rounding_alike = getattr(math, name)

    def function(value: float) -> Any:
        try:
            return np.float64(rounding_alike(value))
        except (ValueError, OverflowError):
            with np.errstate(all="ignore"):
                return getattr(np, name)(np.float64(value))

    return function


def _with_wide_floats(code: CodeType) -> CodeType:
    return code.replace(co_consts=tuple(map(_as_given, code.co_consts)))


def _as_given(value: Any) -> Any:
    if isinstance(value, float):
        return np.float64(value)
    if isinstance(value, np.ndarray) and value.dtype.names:
        return value.view(_with_attributes(value.dtype))
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_as_given, value))
    return value


def _as_returned(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_as_returned, value))
    return value.item() if isinstance(value, np.generic) else value


@cache
def _with_attributes(record: Any) -> Any:
    """A copy of a record type whose fields are also attributes.

    NumPy's own `record` is slow, and hides fields with names like `item`.
    """

    def attribute(name: str) -> property:
        return property(itemgetter(name), lambda row, value: row.__setitem__(name, value))

    kind = type("Record", (np.void,), {name: attribute(name) for name in record.names})
    return np.dtype((kind, record))
