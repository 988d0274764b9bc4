"""Machine code on disk, named after all the source that went into it.

Numba's own cache looks at a kernel's file alone, though steps and constants from other files are
compiled into it. And a cache is only ever a saving: no fault in it may stop a run.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic

_CONSTANTS = (int, float, str, tuple, np.generic, np.dtype)
_COMPILER_FILES = ("_kernel.py", "_pipeline.py")


class KernelCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._stem = f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}-"
        _source_digest(function.__code__.co_filename)  # Now, in case an upgrade replaces it.

    @cached_property
    def _version(self) -> str:
        # Not at import: a kernel may call steps that are defined below it.
        return self._stem + fingerprint(self._py_func)

    def _select_files(self, signature: Any) -> None:
        """Each signature has files of its own, so that processes can compile side by side."""
        python_version = self._impl.filename_base.rpartition(".")[2]
        types = hashlib.sha256(_spelled(signature)).hexdigest()[:8]
        name = f"{self._version}-{types}.{python_version}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, self._version)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            self._select_files(signature)
            return super().load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            self._remove(lambda name: name.startswith(self._version))
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            self._remove(lambda name: not name.startswith(self._version))
            self._select_files(signature)
            super().save_overload(signature, compiled)

    def _remove(self, unwanted: Callable[[str], bool]) -> None:
        with suppress(OSError):
            for path in Path(self.cache_path).glob(f"{self._stem}*.nb[ic]"):
                if unwanted(path.name):
                    path.unlink()


def _spelled(signature: Any) -> bytes:
    return ", ".join(map(str, getattr(signature, "args", signature))).encode()


def fingerprint(function: Callable[..., Any]) -> str:
    """Changes with the file of any step that `function` reaches, and any constant that they use."""
    parts, seen, waiting = set(), {function}, [function]
    while waiting:
        current = waiting.pop()
        parts.add(_source_digest(current.__code__.co_filename))
        parts.update(_layouts(current))
        for name, value in _globals_used(current):
            is_compiled = isinstance(value, Dispatcher | _Intrinsic)
            if is_compiled and (called := value.__wrapped__) not in seen:
                seen.add(called)
                waiting.append(called)
            elif isinstance(value, _CONSTANTS):
                parts.add(f"{name}={value!r}")
            elif isinstance(value, np.ndarray):
                parts.add(f"{name}={value.tobytes().hex()}")
    parts.update(_source_digest(str(Path(__file__).with_name(name))) for name in _COMPILER_FILES)
    return hashlib.sha256("\n".join(sorted(parts)).encode()).hexdigest()[:16]


def _layouts(owner: Any) -> Iterator[str]:
    """The fields of the named tuples that a function takes, whose order is compiled in."""
    for kind in getattr(owner, "__annotations__", {}).values():
        if hasattr(kind, "_fields"):
            yield repr(kind._fields)
            yield from _layouts(kind)


def _globals_used(function: Callable[..., Any]) -> Iterator[tuple[str, Any]]:
    """With what it takes from modules, as in `relaxation.sweep`."""
    names = set(_names_in(function.__code__))
    for name in names & function.__globals__.keys():
        value = function.__globals__[name]
        if isinstance(value, ModuleType):
            yield from ((inner, vars(value)[inner]) for inner in names & vars(value).keys())
        else:
            yield name, value


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


@cache
def _source_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()
