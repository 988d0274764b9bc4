"""How functions are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np

from mallowrank.compiled._cache import KernelCache
from mallowrank.compiled._pipeline import KernelCompiler, StepCompiler

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Nothing is allocated in compiled code, so it can do without reference counts (`_nrt`).
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}

# Numba compiles a step again for each width of integer and each literal that it is given.
# Passing `wide(x)` keeps that to once.
wide: Callable[[Any], int] = cast(Any, np.int64)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    compiled = numba.njit(pipeline_class=KernelCompiler, **_OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # No folder is writable, or the source is not a file.
        compiled._cache = KernelCache(function)  # noqa: SLF001
    return compiled


def step(function: _Function) -> _Function:
    """Compile a function that only kernels call. It has no machine code of its own."""
    return numba.njit(no_cpython_wrapper=True, pipeline_class=StepCompiler, **_OPTIONS)(function)
