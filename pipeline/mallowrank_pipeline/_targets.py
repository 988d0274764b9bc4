"""What a config's `_target_` names: a method, a regime or a metric, with its options."""

import inspect
import json
import sys
from collections.abc import Callable, Mapping
from functools import cache, cached_property
from pkgutil import resolve_name
from typing import Any

from mallowrank import InputError

Definition = dict[str, Any]  # `_target_`, and the options to call it with.


def is_ours(path: str) -> bool:
    return path.partition(".")[0] in ("mallowrank", "mallowrank_pipeline")


@cache
def locate(path: str) -> Callable[..., Any]:
    try:
        function = resolve_name(path)
    except Exception as error:  # Importing a user's module can raise anything.
        raise InputError(f"cannot import _target_ {path!r}: {error}") from None
    if not callable(function):
        raise InputError(f"_target_ {path!r} is not a function or a class")
    return function


def _signature(function: Callable[..., Any]) -> inspect.Signature:
    if sys.version_info >= (3, 14):  # There an annotation may name what was never imported.
        from annotationlib import Format

        return inspect.signature(function, annotation_format=Format.FORWARDREF)
    return inspect.signature(function)


class Target:
    """A function is called with the options. A class with `__call__` is built with them first."""

    def __init__(self, definition: Definition) -> None:
        self.options = dict(definition)
        self.path = self.options.pop("_target_")
        self.options.pop("_partial_", None)  # Hydra's word for what happens here in any case.
        self._callee: Any = locate(self.path)
        self._is_built = inspect.isclass(self._callee) and "__call__" in dir(self._callee)
        self._signature = _signature(self._callee)

    @property
    def parameters(self) -> Mapping[str, inspect.Parameter]:
        """Of the function, or of the class and its `__call__` together."""
        if self._is_built:
            return {**self._signature.parameters, **_signature(self._callee.__call__).parameters}
        return self._signature.parameters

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

    def __call__(self, *positional: object, **supplied: object) -> Any:
        """What the pipeline has `supplied` wins over an option of the same name."""
        if not self._is_built:
            return self._callee(*positional, **(self.options | supplied))
        for_class, for_call = self._divided(supplied)
        if for_class:  # A seed, for example, differs from call to call.
            return self._callee(**(self.options | for_class))(*positional, **for_call)
        return self._object(*positional, **for_call)

    @cached_property
    def _object(self) -> Callable[..., Any]:
        return self._callee(**self.options)

    def _divided(self, supplied: dict[str, object]) -> tuple[dict[str, object], dict[str, object]]:
        of_class = self._signature.parameters
        for_class = {name: value for name, value in supplied.items() if name in of_class}
        for_call = {name: value for name, value in supplied.items() if name not in of_class}
        return for_class, for_call


def target_of(definition: Definition) -> Target:
    """One for each process, so that a class is built once."""
    return _target_of(json.dumps(definition))


@cache
def _target_of(frozen: str) -> Target:
    return Target(json.loads(frozen))
