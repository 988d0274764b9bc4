"""The decorators that mark compiled code, and the choice between compiling and interpreting.

Compiling takes seconds, and a small answer takes less than that as plain Python. So a kernel that
is not in the cache is first interpreted, until the process has spent its `allowance` on that. A
call that runs out of it is undone, and made again in compiled code. Both ways give the same result.
"""

import os
import pickle
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic

from mallowrank.compiled import _dispatchers, _plain
from mallowrank.compiled._fingerprint import source_digest
from mallowrank.compiled._marked import INSTRUCTIONS, Marked
from mallowrank.compiled._watch import compiling

_Function = TypeVar("_Function", bound=Callable[..., Any])
_MOST_INTERPRETED_BYTES = 8 * 2**20  # Of the arguments, which are copied for each call.
_FAULTS_OF_A_CACHE = (OSError, EOFError, pickle.UnpicklingError)
CAN_COMPILE = not numba.config.DISABLE_JIT

# Numba compiles a subroutine again for each width of integer and each literal that it is given.
# Passing `wide(x)` keeps that to once.
wide: Callable[[Any], int] = cast(Any, np.int64)


class _Allowance:
    seconds = float(os.environ.get("MALLOWRANK_INTERPRET_SECONDS") or 1.5)


allowance = _Allowance()


def never_interpret() -> None:
    """Make this process compile every kernel instead of interpreting it first.

    This is for work that is timed, or that is there to fill the cache.
    """
    allowance.seconds = 0.0


class Kernel(Marked):
    # As a slot, this can be the dispatcher itself, which then is called with no Python in between.
    __slots__ = ("__call__",)

    def __init__(self, source: Callable[..., Any]) -> None:
        super().__init__(source, _dispatchers.for_kernel)
        self.__call__ = self._choose_and_call if CAN_COMPILE else self._only_interpret
        with suppress(OSError):
            source_digest(source.__code__.co_filename)  # Now, in case an upgrade replaces it.

    def _only_interpret(self, *arguments: Any) -> Any:
        return _plain.run(self, arguments)

    @cached_property
    def _is_in_cache(self) -> bool:
        return any(_dispatchers.cache_files(self.compiled, self.source))

    def _choose_and_call(self, *arguments: Any) -> Any:
        if allowance.seconds > 0 and not self._is_in_cache:
            with suppress(_plain.GivenUp):
                return self._interpret(arguments)
        self._compile(tuple(map(numba.typeof, arguments)))
        self.__call__ = self.compiled
        return self.compiled(*arguments)

    def _compile(self, types: tuple[Any, ...]) -> None:
        """Compile for these types, or else clear the cache and retry, or else do without a cache.

        Numba's own cache fails on a damaged file or a full disk.
        """
        with suppress(*_FAULTS_OF_A_CACHE):
            self.compiled.compile(types)
            return
        with suppress(*_FAULTS_OF_A_CACHE):
            for path in _dispatchers.cache_files(self.compiled, self.source):
                path.unlink()
            self.compiled.compile(types)
            return
        self.compiled = _dispatchers.without_cache(self.source)

    def _interpret(self, arguments: tuple[Any, ...]) -> Any:
        """Run the kernel as plain Python, or raise `GivenUp` with the arguments as they were.

        Its time counts as compiling, so that a time limit acts as it would on compiled code.
        """
        arrays = [array for array in _plain.arrays_in(arguments) if array.flags.writeable]
        if sum(array.nbytes for array in _plain.arrays_in(arguments)) > _MOST_INTERPRETED_BYTES:
            raise _plain.GivenUp
        started = time.perf_counter()
        with compiling.counting():
            saved = [array.copy() for array in arrays]
            try:
                return _plain.run(self, arguments, started + allowance.seconds)
            except (_plain.GivenUp, ArithmeticError):
                for array, before in zip(arrays, saved, strict=True):
                    array[...] = before
                raise _plain.GivenUp from None
            finally:
                allowance.seconds -= time.perf_counter() - started


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    return cast(_Function, Kernel(function))


def subroutine(function: _Function) -> _Function:
    """Compile a function that only kernels call. It has no machine code of its own."""
    return cast(_Function, Marked(function, _dispatchers.for_subroutine))


def instruction(plain: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Make a decorator like Numba's `intrinsic`. `plain` does the same work in plain Python."""

    def mark(definition: Callable[..., Any]) -> Any:
        # Numba finds an intrinsic only by its identity, so nothing can stand in for it.
        marked = Marked(definition, intrinsic, plain)
        INSTRUCTIONS[id(marked.compiled)] = marked
        return marked.compiled

    return mark
