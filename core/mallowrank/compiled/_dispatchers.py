"""Numba's dispatchers for our functions.

`_pipeline` and `_cache` make compiling quicker and the cache safer, but they rest on private parts
of Numba. So they are used only with the versions that the tests have passed with. Any other version
gets the same code through Numba's public interface.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import numba

from mallowrank.compiled._fingerprint import fingerprint, machine_tag

TESTED_VERSIONS = ("0.61", "0.62", "0.63", "0.64", "0.65", "0.66", "0.67", "0.68")
IS_TESTED = ".".join(numba.__version__.split(".")[:2]) in TESTED_VERSIONS
_OPTIONS = {"nogil": True, "error_model": "numpy"}
# Nothing is allocated in compiled code, so it can do without reference counts (`_nrt`).
_PRIVATE_OPTIONS = _OPTIONS | {"no_cfunc_wrapper": True, "_nrt": False}
_NO_CACHE = (RuntimeError, OSError)  # No folder is writable, or the source is not a file.


def for_kernel(function: Callable[..., Any]) -> Any:
    """Make the dispatcher of a kernel, with a cache on disk where that is possible.

    The names of its cache files hold the function's fingerprint and the machine's tag.
    """
    if not IS_TESTED:
        with suppress(*_NO_CACHE):
            return numba.njit(cache=True, **_OPTIONS)(_named_after_its_source(function))
        return without_cache(function)
    from mallowrank.compiled._cache import KernelCache
    from mallowrank.compiled._pipeline import KernelCompiler

    dispatcher = numba.njit(pipeline_class=KernelCompiler, **_PRIVATE_OPTIONS)(function)
    with suppress(*_NO_CACHE):
        dispatcher._cache = KernelCache(function)  # noqa: SLF001
    return dispatcher


def for_subroutine(function: Callable[..., Any]) -> Any:
    if not IS_TESTED:
        return without_cache(function)
    from mallowrank.compiled._pipeline import SubroutineCompiler

    options = _PRIVATE_OPTIONS | {"no_cpython_wrapper": True}
    return numba.njit(pipeline_class=SubroutineCompiler, **options)(function)


def cache_files(dispatcher: Any, function: Callable[..., Any]) -> Iterator[Path]:
    folders = getattr(dispatcher._cache, "folders", None) if IS_TESTED else None  # noqa: SLF001
    for folder in filter(None, folders or [dispatcher.stats.cache_path]):
        yield from Path(folder).glob(f"*{fingerprint(function)}_{machine_tag()}*.nb[ic]")


def without_cache(function: Callable[..., Any]) -> Any:
    return numba.njit(**_OPTIONS)(function)


def _named_after_its_source(function: Callable[..., Any]) -> Callable[..., Any]:
    """A copy of the function whose name holds its fingerprint and the machine's tag.

    Numba names a function's cache files after the function.
    """
    copy = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    copy.__qualname__ = f"{function.__qualname__}_{fingerprint(function)}_{machine_tag()}"
    return copy
