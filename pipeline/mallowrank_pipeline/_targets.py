"""What a config's `_target_` names: a method, a regime or a metric, with its options."""

import inspect
import pickle
import sys
from collections.abc import Callable, Mapping
from copy import deepcopy
from functools import cache, partial
from pkgutil import resolve_name
from typing import Any, NamedTuple

from mallowrank import InputError
from mallowrank_pipeline._definitions import Definition, from_json, to_json
from mallowrank_pipeline._isolation import Role, isolated

# The `_target_` of a function that was passed to `run` reads like "study.mine as method mine".
PASSED_AS = " as "


class Passed(NamedTuple):
    """A function that was passed to `run`, as it was at that moment."""

    pickled: bytes
    digest: str
    imports: frozenset[tuple[str, str]]  # Each module that it uses, with the name taken from there.


passed: dict[str, Passed] = {}  # By `_target_`.


@cache
def locate(path: str) -> Callable[..., Any]:
    try:
        with isolated(Role.METHOD, 0):
            function = _load(path)
    except (Exception, SystemExit) as error:  # Importing a user's module can raise anything.
        if PASSED_AS in path and path not in passed:
            raise InputError(
                f"the {path.partition(PASSED_AS)[2]} was a function in another process: pass it "
                "to run again"
            ) from None
        raise InputError(f"cannot import _target_ {path!r}: {error}") from None
    if not callable(function):
        raise InputError(f"_target_ {path!r} is not a function or a class")
    return function


def _load(path: str) -> Any:
    if path in passed:
        return pickle.loads(passed[path].pickled)
    return resolve_name(path.partition(PASSED_AS)[0])


def _signature(function: Callable[..., Any]) -> inspect.Signature:
    if sys.version_info >= (3, 14):  # There an annotation may name what was never imported.
        from annotationlib import Format

        return inspect.signature(function, annotation_format=Format.FORWARDREF)
    return inspect.signature(function)


class Target:
    """The code that a definition's `_target_` names, with its options.

    A function is called with the options. A class with `__call__` is built with them first.
    """

    def __init__(self, definition: Definition) -> None:
        self.options = dict(definition)
        self.path = self.options.pop("_target_")
        self.options.pop("_partial_", None)  # Hydra's word for what happens here in any case.
        self._callee: Any = locate(self.path)
        if isinstance(self._callee, partial):
            self.options = self._callee.keywords | self.options
        self._is_built = inspect.isclass(self._callee) and "__call__" in dir(self._callee)
        self._signature = _signature(self._callee)
        is_object = self.path in passed and not inspect.isfunction(self._callee)
        are_plain = all(
            isinstance(each, str | float | int | None) for each in self.options.values()
        )
        self._may_change = is_object or not are_plain

    @property
    def parameters(self) -> Mapping[str, inspect.Parameter]:
        """The parameters of the function, or of the class and its `__call__` together."""
        if self._is_built:
            return {**self._signature.parameters, **_signature(self._callee.__call__).parameters}
        return self._signature.parameters

    def asks_for(self, name: str) -> bool:
        """Whether it has a parameter of this name, which its config leaves to the pipeline."""
        return name in self.parameters and name not in self.options

    def check(self, positional: int, **supplied: object) -> None:
        """Refuse a call that cannot work, without making it."""
        arguments = [None] * positional
        try:
            if self._is_built:
                for_class, for_call = self._divided(supplied)
                self._signature.bind(**(self.options | for_class))
                _signature(self._callee.__call__).bind(self, *arguments, **for_call)
            else:
                self._signature.bind(*arguments, **(self.options | supplied))
        except TypeError as error:
            message = f"{self.path} cannot be called with its config: {error}"
            if inspect.isclass(self._callee) and not self._is_built:
                message += ". A class takes its options in __init__, and needs a __call__ method"
            raise InputError(message) from None

    def bound(self, **supplied: object) -> Callable[..., Any]:
        """A function for one call, which shares no object and no option with another call.

        What the pipeline has `supplied` wins over an option of the same name.
        """
        callee = self._callee
        options = self.options
        if self._may_change:
            options = deepcopy(options)
            if self.path in passed:
                callee = deepcopy(callee)
        if not self._is_built:
            return partial(callee, **(options | supplied))
        for_class, for_call = self._divided(supplied)
        return partial(callee(**(options | for_class)), **for_call)

    def __call__(self, *positional: object, **supplied: object) -> Any:
        return self.bound(**supplied)(*positional)

    def _divided(self, supplied: dict[str, object]) -> tuple[dict[str, object], dict[str, object]]:
        of_class = self._signature.parameters
        for_class = {name: value for name, value in supplied.items() if name in of_class}
        for_call = {name: value for name, value in supplied.items() if name not in of_class}
        return for_class, for_call


def target_of(definition: Definition) -> Target:
    """The target of a definition, cached because reading a signature is slow."""
    return _target_of(to_json(definition))


@cache
def _target_of(frozen: str) -> Target:
    return Target(from_json(frozen))


def forget_targets() -> None:
    """Have each target looked up anew, since its code may change before the next run."""
    locate.cache_clear()
    _target_of.cache_clear()
