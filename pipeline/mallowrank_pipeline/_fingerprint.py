"""A digest of the source that a user's `_target_` depends on, to notice when it is edited.

It starts at the statement that defines the target, and follows each name that is used there: to
the module's other statements, and through imports into the user's other modules. So a method may
be edited without touching the digest of a regime in the same file. Comments, docstrings and layout
do not count.

Imports of installed packages are not followed; a run records their versions. A target that is
itself installed has the digest of its whole package.
"""

import ast
import hashlib
import sys
import sysconfig
from collections import defaultdict
from collections.abc import Iterable, Iterator
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path

from mallowrank_pipeline._targets import is_ours, locate

_EVERY_NAME = "*"
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_IMPORTS = (ast.Import, ast.ImportFrom)
_Reference = tuple[str, str]  # A module, and a name in it.


def fingerprint(path: str) -> str | None:
    """None for our own targets, whose code goes with the package's version."""
    if is_ours(path):
        return None
    locate(path)
    start = _module_and_name(path.replace(":", "."))
    if (place := place_of(start[0].partition(".")[0])) and is_installed(place):
        files = sorted(place.rglob("*.py")) if place.is_dir() else [place]
        return _digest(file.read_bytes() for file in files)
    modules: dict[str, _Module] = {}
    texts: set[str] = set()
    seen = {start}
    waiting = [start]
    while waiting:
        module, name = waiting.pop()
        if module not in modules:
            modules[module] = _Module(module)
        texts.update(modules[module].texts(name))
        further = set(modules[module].references(name)) - seen
        seen |= further
        waiting += further
    return _digest(text.encode() for text in sorted(texts))


def _digest(contents: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for content in contents:
        digest.update(content + b"\0")
    return digest.hexdigest()[:16]


def place_of(package: str) -> Path | None:
    """The folder or the file of an imported package or module."""
    module = sys.modules.get(package)
    places = [*getattr(module, "__path__", ()), getattr(module, "__file__", None)]
    return Path(places[0]).resolve() if places[0] else None


def _module_and_name(path: str) -> _Reference:
    """The target may lie deeper than the module, as a static method does."""
    module, _, name = path.rpartition(".")
    while module and module not in sys.modules:
        module, _, name = module.rpartition(".")
    return module, name


def _find(module: str) -> ModuleSpec | None:
    """Without importing anything, since a method may import late on purpose."""
    if module in sys.modules:
        return getattr(sys.modules[module], "__spec__", None)
    parent = module.rpartition(".")[0]
    if not parent:
        return find_spec(module) if module else None
    above = _find(parent)
    if above is None or above.submodule_search_locations is None:
        return None
    return PathFinder.find_spec(module, list(above.submodule_search_locations))


def is_installed(file: Path) -> bool:
    in_python = file.is_relative_to(sysconfig.get_path("stdlib"))
    return in_python or not {"site-packages", "dist-packages"}.isdisjoint(file.parts)


class _Module:
    """The top-level statements of one module, under the names that they define or change."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._statements: defaultdict[str, list[ast.stmt]] = defaultdict(list)
        self._actions: list[ast.stmt] = []  # These run at import, and may affect any name.
        self._binary_digest = ""
        spec = _find(name)
        self._is_followed = spec is not None and not is_ours(name)
        if spec is None or is_ours(name) or not (spec.has_location and spec.origin):
            return
        self._package = spec.parent
        file = Path(spec.origin)
        if is_installed(file):
            self._is_followed = False
        elif file.suffix == ".py" and file.is_file():
            self._read(file)
        elif file.is_file():
            self._binary_digest = _digest([file.read_bytes()])

    def _read(self, file: Path) -> None:
        try:
            tree = ast.parse(file.read_bytes())
        except SyntaxError:  # The module is imported late, and the method will fail there.
            return
        _remove_docstrings(tree)
        for statement in _with_single_imports(tree.body):
            names = list(_names_defined(statement))
            for name in names:
                self._statements[name].append(statement)
            if not names and not _is_for_scripts(statement):
                self._actions.append(statement)

    def _defining(self, name: str) -> list[ast.stmt]:
        if name == _EVERY_NAME:
            found = [statement for group in self._statements.values() for statement in group]
        else:
            found = self._statements.get(name, [])
        return [*found, *self._actions]

    def texts(self, name: str) -> Iterator[str]:
        yield f"{self._name}: {self._binary_digest}"
        for statement in self._defining(name):
            yield f"{self._name}: {ast.unparse(statement)}"

    def references(self, name: str) -> Iterator[_Reference]:
        if not self._is_followed:
            return
        if name != _EVERY_NAME and name not in self._statements:
            if _find(f"{self._name}.{name}"):
                yield f"{self._name}.{name}", _EVERY_NAME
            for statement in self._statements.get(_EVERY_NAME, []):  # from other import *
                yield from ((module, name) for module, _ in self._imported(statement))
        for statement in self._defining(name):
            for node in ast.walk(statement):
                if isinstance(node, ast.Name):
                    if node.id in self._statements or _EVERY_NAME in self._statements:
                        yield self._name, node.id
                elif isinstance(node, _IMPORTS):
                    yield from self._imported(node)

    def _imported(self, statement: ast.stmt) -> Iterator[_Reference]:
        if isinstance(statement, ast.Import):
            yield from ((alias.name, _EVERY_NAME) for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom) and (self._package or not statement.level):
            module = resolve_name("." * statement.level + (statement.module or ""), self._package)
            for alias in statement.names:
                yield module, alias.name
                yield f"{module}.{alias.name}", _EVERY_NAME


def _with_single_imports(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    """So that a name added to an import's list changes nothing for the others."""
    for statement in body:
        if isinstance(statement, ast.Import):
            yield from (ast.Import([alias]) for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom):
            for alias in statement.names:
                yield ast.ImportFrom(statement.module, [alias], statement.level)
        else:
            yield statement


def _names_defined(statement: ast.stmt) -> Iterator[str]:
    """Nothing for a statement that may do more than define."""
    if isinstance(statement, _DEFINITIONS):
        yield statement.name
    elif isinstance(statement, _IMPORTS):
        yield from (alias.asname or alias.name.partition(".")[0] for alias in statement.names)
    elif isinstance(statement, ast.AnnAssign) and isinstance(statement.target, ast.Name):
        yield statement.target.id
    elif isinstance(statement, ast.Assign):
        names = [target.id for target in statement.targets if isinstance(target, ast.Name)]
        if len(names) == len(statement.targets):
            yield from names


def _is_for_scripts(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.If) and ast.unparse(statement.test) == "__name__ == '__main__'"


def _remove_docstrings(tree: ast.Module) -> None:
    for node in ast.walk(tree):
        if isinstance(node, (ast.Module, *_DEFINITIONS)) and ast.get_docstring(node) is not None:
            del node.body[0]
