"""Asking on a terminal where a file is unclear."""

from argparse import Namespace
from collections.abc import Callable
from typing import TypeVar

from mallowrank.cli._reading_flags import reading_options

_Result = TypeVar("_Result")


def read_asking(read: Callable[..., _Result], arguments: Namespace) -> _Result:
    """`read` takes the keywords of `mr.read`."""
    return read(**reading_options(arguments))
