"""Names that load on first use, so that a command starts before NumPy and Numba do."""

import ast
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path


def lazy_names(owner: str) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """Make the `__getattr__` and `__dir__` of a module whose imports wait until they are needed.

    The module writes those imports under `if TYPE_CHECKING:`, where type checkers read them too.
    """
    module = sys.modules[owner]
    statements = ast.parse(Path(str(module.__file__)).read_bytes()).body
    guarded = [line for block in statements if isinstance(block, ast.If) for line in block.body]
    imports = [line for line in guarded if isinstance(line, ast.ImportFrom)]
    homes = {alias.name: str(line.module) for line in imports for alias in line.names}

    def load(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {owner!r} has no attribute {name!r}")
        value = getattr(import_module(homes[name]), name)
        setattr(module, name, value)
        return value

    return load, lambda: sorted(homes)
