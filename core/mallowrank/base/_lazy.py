"""Names that load on first use, so that a command starts before NumPy and Numba do."""

import sys
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module


def lazy_names(
    owner: str, modules: Mapping[str, Sequence[str]]
) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` of a module, from the names that each other module gives it.

    Those modules are named from their top package down.
    """
    top = owner.partition(".")[0]
    homes = {name: module for module, names in modules.items() for name in names}

    def load(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {owner!r} has no attribute {name!r}")
        value = getattr(import_module(f"{top}.{homes[name]}"), name)
        setattr(sys.modules[owner], name, value)
        return value

    return load, lambda: sorted(homes)
