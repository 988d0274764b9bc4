"""Machine code on disk. A cache is only ever a saving: no fault in it may stop a run."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core import caching, config

from mallowrank.compiled._fingerprint import fingerprint, machine_tag


class _ReadOnlyLocator(caching.InTreeCacheLocator):
    """Numba's last resort where no folder is writable, so that a cache can still be read."""

    def ensure_cache_path(self) -> None:
        pass


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = (*caching.CompileResultCacheImpl._locator_classes, _ReadOnlyLocator)  # noqa: SLF001


class KernelCache(caching.FunctionCache):
    """The machine code of one kernel on disk.

    It writes to the first folder that allows it, and also reads the usual one if that does not.
    """

    _impl_class = _Storage

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._stem = f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}-"
        self._version = self._stem + fingerprint(function)
        source = function.__code__.co_filename
        if not os.path.exists(source):
            raise FileNotFoundError(source)
        usual = caching.UserProvidedCacheLocator if config.CACHE_DIR else caching.InTreeCacheLocator
        self.folders = list(
            dict.fromkeys([self.cache_path, usual(function, source).get_cache_path()])
        )

    def _select_files(self, folder: str, signature: Any) -> None:
        """Point the cache at the files in `folder` for this machine and signature.

        Each has files of its own, so that all can compile side by side.
        """
        types = hashlib.sha256(_spelled(signature)).hexdigest()[:8]
        name = f"{self._version}_{machine_tag()}-{types}"
        self._cache_file = caching.IndexDataCacheFile(folder, name, self._version)

    def load_overload(self, signature: Any, context: Any) -> Any:
        for folder in self.folders:
            self._select_files(folder, signature)
            # Unpickling a damaged file can raise anything. Compiling then replaces it.
            with suppress(Exception):
                if compiled := super().load_overload(signature, context):
                    return compiled
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            self._select_files(self.cache_path, signature)
            self._impl.locator.ensure_cache_path()
            self._cache_file.flush()  # Its index may be damaged.
            super().save_overload(signature, compiled)
            for path in Path(self.cache_path).glob(f"{self._stem}*.nb[ic]"):
                if not path.name.startswith(self._version):
                    path.unlink()


def _spelled(signature: Any) -> bytes:
    return ", ".join(map(str, getattr(signature, "args", signature))).encode()
