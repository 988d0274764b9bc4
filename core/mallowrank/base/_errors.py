"""What the library raises or warns about bad input, and the checks that many calls share."""

import math
import shlex
import sys
from collections.abc import Collection
from difflib import get_close_matches
from numbers import Integral, Real

# The plain types come first, since a test for an abstract one is slow.
_WHOLE = (int, Integral)
_REAL = (int, float, Real)


class InputError(ValueError):
    """The data or an argument cannot be used. The message names the cause.

    Examples
    --------
    >>> try:
    ...     mr.Mallows("abc", theta=-1)
    ... except mr.InputError:
    ...     print("refused")
    refused
    """


class InputWarning(UserWarning):
    """The data can be used, but may not say what its author meant.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=mr.InputWarning):
    ...     data = mr.read([{"judge": "Ann", "tea": 1, "milk": 2}], layout="ranks")
    """


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if isinstance(value, str) and value in choices:
        return
    hint = did_you_mean(value, choices)
    raise InputError(f"unknown {name} {value!r}: choose from {', '.join(choices)}.{hint}")


def did_you_mean(value: object, choices: Collection[str]) -> str:
    """A sentence to append that suggests the closest choice; empty if none is close."""
    close = get_close_matches(str(value), list(choices), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def shell_word(word: str) -> str:
    """Quote a word of a suggested command, if this system's shell needs that."""
    quoted = shlex.quote(word)
    if sys.platform == "win32" and quoted != word:  # Its `cmd` knows no single quotes.
        return '"' + word.replace('"', '""') + '"'
    return quoted


def check_count(name: str, value: object, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, _WHOLE) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def check_limit(name: str, value: object) -> float:
    """Return a non-negative limit as a float; None means no limit."""
    if value is None:
        return math.inf
    if isinstance(value, bool) or not isinstance(value, _REAL) or not float(value) >= 0:
        raise InputError(f"{name} must be a non-negative number, not {value!r}")
    return float(value)


def check_level(name: str, level: float) -> None:
    if not 0 < level < 1:
        raise InputError(f"{name} must be between 0 and 1, not {level}")
