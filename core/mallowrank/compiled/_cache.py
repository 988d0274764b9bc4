"""Machine code on disk. A cache is only ever a saving: no fault in it may stop a run."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

from mallowrank.compiled._fingerprint import fingerprint


class KernelCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._stem = f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}-"
        self._version = self._stem + fingerprint(function)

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
