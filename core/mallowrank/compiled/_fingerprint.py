"""A name for all the source that goes into a kernel.

Numba's own cache looks at a kernel's file alone, though subroutines and constants from other
files are compiled into it.
"""

import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from llvmlite import binding

from mallowrank.compiled._marked import marked_as

_CONSTANTS = (int, float, str, tuple, np.generic, np.dtype)
_COMPILER_FILES = ("_dispatchers.py", "_pipeline.py")


@cache
def fingerprint(function: Callable[..., Any]) -> str:
    """A hash of the source that is compiled into `function`.

    It changes with the file of any subroutine that `function` reaches, and with any constant.
    """
    parts = set()
    seen = {function}
    waiting = [function]
    while waiting:
        current = waiting.pop()
        parts.add(source_digest(current.__code__.co_filename))
        parts.update(_layouts(current))
        for name, value in _globals_used(current):
            if (called := marked_as(value)) and called.source not in seen:
                seen.add(called.source)
                waiting.append(called.source)
            elif isinstance(value, _CONSTANTS):
                parts.add(f"{name}={value!r}")
            elif isinstance(value, np.ndarray):
                parts.add(f"{name}={value.tobytes().hex()}")
    parts.update(source_digest(str(Path(__file__).with_name(name))) for name in _COMPILER_FILES)
    return hashlib.sha256("\n".join(sorted(parts)).encode()).hexdigest()[:16]


@cache
def machine_tag() -> str:
    """A name for the processor and the versions that machine code is made for.

    Numba tells those apart only in an index, which it writes apart from the code. Two kinds of
    machine that share a folder could so leave an index that points to the other's code.
    """
    config = numba.config
    name = config.CPU_NAME or binding.get_host_cpu_name()
    features = config.CPU_FEATURES
    if features is None:
        with suppress(RuntimeError):  # LLVM cannot tell on every system.
            features = binding.get_host_cpu_features().flatten(), config.ENABLE_AVX
    parts = (binding.get_process_triple(), name, features, numba.__version__, sys.version_info[:2])
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:8]


def _layouts(owner: Any) -> Iterator[str]:
    """The fields of the named tuples that a function takes, whose order is compiled in."""
    for kind in getattr(owner, "__annotations__", {}).values():
        if hasattr(kind, "_fields"):
            yield repr(kind._fields)
            yield from _layouts(kind)


def _globals_used(function: Callable[..., Any]) -> Iterator[tuple[str, Any]]:
    """The names and values of the globals that a function uses.

    That includes what it takes from modules, as in `relaxation.sweep`.
    """
    names = set(names_in(function.__code__))
    for name in names & function.__globals__.keys():
        value = function.__globals__[name]
        if isinstance(value, ModuleType):
            yield from ((inner, vars(value)[inner]) for inner in names & vars(value).keys())
        else:
            yield name, value


def names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)


@cache
def source_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()
