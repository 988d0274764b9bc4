"""The experiment pipeline. The names in `__all__` are public; the modules are private."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__all__ = ["Instance", "load_results"]

# Names load on first use, so that the command can start its workers before it imports NumPy.
_MODULES = {"Instance": "_regimes", "load_results": "_load"}

if TYPE_CHECKING:
    from mallowrank_pipeline._load import load_results
    from mallowrank_pipeline._regimes import Instance
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
