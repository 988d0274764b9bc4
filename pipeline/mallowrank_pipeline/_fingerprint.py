"""Digests of the source that a user's `_target_` depends on, to notice when it is edited.

The *fingerprint* starts at the statement that defines the target, and follows each name that is
used there: to the module's other statements, and through imports into the user's other modules. So
a method may be edited without touching the fingerprint of a regime in the same file. Following
names cannot find every way in which code acts, so `module_digests` covers those modules whole.
Comments, docstrings and layout do not count.

Imports of installed packages are not followed; a run records their versions. A target that is
itself installed has the digest of its whole package.
"""

import ast
import hashlib
import pkgutil
import re
import sys
import sysconfig
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path

from mallowrank_pipeline._definitions import is_ours
from mallowrank_pipeline._targets import PASSED_AS, locate, passed

EVERY_NAME = "*"
_NO_NAME = ""  # Leads only to what a module does as it is imported.
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_IMPORTS = (ast.Import, ast.ImportFrom)
_Reference = tuple[str, str]  # A module, and a name in it.


def fingerprint(path: str) -> str | None:
    """The digest of what a target uses. Our own have None, and go with the package's version.

    Format 4 stored the digest of the statements that names lead to. What counts besides has a
    second digest, after a "+", so that `is_same_code` can still check such a folder.
    """
    if is_ours(path):
        return None
    locate(path)
    if place := _installed_place(path):
        files = sorted(place.rglob("*.py")) if place.is_dir() else [place]
        return _digest(file.read_bytes() for file in files)
    walk = _Walk()
    walk.follow(_starts(path))
    named = walk.texts()
    if path in passed:
        named.add(passed[path].digest)
    walk.follow_effects()
    others = {*walk.texts(), *walk.sequences()} - named
    parts = [named, others] if others else [named]
    return "+".join(_digest(text.encode() for text in sorted(texts)) for texts in parts)


def is_same_code(stored: str, now: str | None, format_version: int) -> bool:
    """Whether a fingerprint from a folder of that format is of today's code."""
    if now and format_version < 5:
        now = now.partition("+")[0]
    return stored == now


def module_digests(path: str) -> dict[str, str]:
    """The digest of each of the user's modules that a target could reach, by the module's name."""
    if is_ours(path) or _installed_place(path):
        return {}
    modules: dict[str, _Module] = {}
    waiting = {module for module, _ in _starts(path)}
    while waiting:
        name = waiting.pop()
        modules[name] = _Module(name)
        waiting |= modules[name].mentioned_modules() - modules.keys()
    return {name: module.digest for name, module in sorted(modules.items()) if module.digest}


def _starts(path: str) -> set[_Reference]:
    if path in passed:
        return {reference for reference in passed[path].imports if is_users(reference[0])}
    return {_module_and_name(path.partition(PASSED_AS)[0].replace(":", "."))}


def _installed_place(path: str) -> Path | None:
    place = place_of(package_of(path))
    return place if place and is_installed(place) and path not in passed else None


def package_of(path: str) -> str:
    return path.replace(":", ".").partition(".")[0]


class _Walk:
    """The statements that some names lead to."""

    def __init__(self) -> None:
        self._modules: dict[str, _Module] = {}
        self._seen: set[_Reference] = set()

    def follow(self, references: set[_Reference]) -> None:
        waiting = references - self._seen
        while waiting:
            module, name = reference = waiting.pop()
            self._seen.add(reference)
            if module not in self._modules:
                self._modules[module] = _Module(module)
            waiting |= set(self._modules[module].references(name)) - self._seen

    def follow_effects(self) -> None:
        """Add what runs on import without being named: decorators and a package's `__init__`."""
        while True:
            further = {each for module in self._modules.values() for each in module.effects()}
            if further <= self._seen:
                return
            self.follow(further)

    def texts(self) -> set[str]:
        return {text for module, name in self._seen for text in self._modules[module].texts(name)}

    def sequences(self) -> Iterator[str]:
        """Each module's statements in their order, where that order can matter."""
        for name, module in self._modules.items():
            names = {used for owner, used in self._seen if owner == name}
            yield from module.sequence(names)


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
    """Split a target's path into its module and the name of a top-level statement there.

    The target may lie deeper than the module, as a static method does.
    """
    module, _, name = path.rpartition(".")
    while module and module not in sys.modules:
        module, _, name = module.rpartition(".")
    return module, name


def _find(module: str) -> ModuleSpec | None:
    """Find a module's spec without importing it, since a method may import late on purpose."""
    if module in sys.modules:
        return getattr(sys.modules[module], "__spec__", None)
    parent = module.rpartition(".")[0]
    if not parent:
        return find_spec(module) if module else None
    above = _find(parent)
    if above is None or above.submodule_search_locations is None:
        return None
    return PathFinder.find_spec(module, list(above.submodule_search_locations))


@cache
def is_installed(file: Path) -> bool:
    in_python = file.is_relative_to(sysconfig.get_path("stdlib"))
    return in_python or not {"site-packages", "dist-packages"}.isdisjoint(file.parts)


def is_users(module: str) -> bool:
    """Whether a module has a file, and is neither ours nor part of an installed package."""
    with suppress(ImportError, ValueError):
        if (spec := _find(module)) and spec.has_location and spec.origin:
            return not (is_ours(module) or is_installed(Path(spec.origin)))
    return False


class _Module:
    """The top-level statements of one module, under the names that they define or change."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._statements: defaultdict[str, list[ast.stmt]] = defaultdict(list)
        self._actions: list[ast.stmt] = []  # These run at import, and may affect any name.
        self._body: list[ast.stmt] = []
        self._submodules: list[str] = []
        self._binary_digest = ""
        self.digest = ""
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
            found = pkgutil.iter_modules(spec.submodule_search_locations or [], f"{name}.")
            self._submodules = [module.name for module in found]
        elif file.is_file():
            self.digest = self._binary_digest = _digest([file.read_bytes()])

    def _read(self, file: Path) -> None:
        try:
            tree = ast.parse(file.read_bytes())
        except SyntaxError:  # The module is imported late, and the method will fail there.
            return
        _remove_docstrings(tree)
        self._body = [each for each in _with_single_imports(tree.body) if not _is_for_scripts(each)]
        self.digest = _digest(ast.unparse(statement).encode() for statement in self._body)
        for statement in self._body:
            names = list(_names_defined(statement))
            for name in names:
                self._statements[name].append(statement)
            if not names:
                self._actions.append(statement)

    def _defining(self, name: str) -> list[ast.stmt]:
        if name == EVERY_NAME:
            found = [statement for group in self._statements.values() for statement in group]
        else:
            found = self._statements.get(name, [])
        return [*found, *self._actions]

    def texts(self, name: str) -> Iterator[str]:
        if name != _NO_NAME:
            yield f"{self._name}: {self._binary_digest}"
        for statement in self._defining(name):
            yield f"{self._name}: {ast.unparse(statement)}"

    def sequence(self, names: set[str]) -> Iterator[str]:
        """The statements behind these names as one text, if one may undo or change another."""
        if self._actions or any(len(self._statements.get(name, ())) > 1 for name in names):
            used = {id(statement) for name in names for statement in self._defining(name)}
            ordered = (ast.unparse(statement) for statement in self._body if id(statement) in used)
            yield "\n".join([self._name, *ordered])

    def effects(self) -> Iterator[_Reference]:
        """The package around the module, and the definitions that the user's decorators see."""
        if self._is_followed and is_users(parent := self._name.rpartition(".")[0]):
            yield parent, _NO_NAME
        for statement in self._body:
            if isinstance(statement, _DEFINITIONS):
                decorators = map(ast.unparse, statement.decorator_list)
                if any(self._is_own(re.split(r"\W", text)[0]) for text in decorators):
                    yield self._name, statement.name

    def _is_own(self, name: str) -> bool:
        """Whether the name stands for something that the user wrote."""
        return any(
            not isinstance(statement, _IMPORTS)
            or any(is_users(module) for module, _ in self._imported(statement))
            for statement in self._statements.get(name, ())
        )

    def mentioned_modules(self) -> set[str]:
        """The user's modules that this one imports or names in a string, and its whole package."""
        names = {self._name.rpartition(".")[0], *self._submodules}
        for node in (node for statement in self._body for node in ast.walk(statement)):
            if isinstance(node, _IMPORTS):
                names.update(module for module, _ in self._imported(node))
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                names.update(re.findall(r"^[\w.]+(?=:|$)", node.value))
        return set(filter(is_users, names))

    def references(self, name: str) -> Iterator[_Reference]:
        if not self._is_followed:
            return
        if name not in (EVERY_NAME, _NO_NAME) and name not in self._statements:
            if _find(f"{self._name}.{name}"):
                yield f"{self._name}.{name}", EVERY_NAME
            for statement in self._statements.get(EVERY_NAME, []):  # from other import *
                yield from ((module, name) for module, _ in self._imported(statement))
        for statement in self._defining(name):
            for node in ast.walk(statement):
                if isinstance(node, ast.Name):
                    if node.id in self._statements or EVERY_NAME in self._statements:
                        yield self._name, node.id
                elif isinstance(node, _IMPORTS):
                    yield from self._imported(node)

    def _imported(self, statement: ast.stmt) -> Iterator[_Reference]:
        if isinstance(statement, ast.Import):
            yield from ((alias.name, EVERY_NAME) for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom) and (self._package or not statement.level):
            module = resolve_name("." * statement.level + (statement.module or ""), self._package)
            for alias in statement.names:
                yield module, alias.name
                yield f"{module}.{alias.name}", EVERY_NAME


def _with_single_imports(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    """Yield the statements, with each import split into one for each name.

    A name added to an import's list then changes nothing for the others.
    """
    for statement in body:
        if isinstance(statement, ast.Import):
            yield from (ast.Import([alias]) for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom):
            for alias in statement.names:
                yield ast.ImportFrom(statement.module, [alias], statement.level)
        else:
            yield statement


def _names_defined(statement: ast.stmt) -> Iterator[str]:
    """Yield the names that a statement defines, or none if it may do more than define."""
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
