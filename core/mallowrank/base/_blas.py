"""Keeping the linear algebra libraries to one thread."""

from contextlib import AbstractContextManager
from functools import cache
from importlib import import_module

from threadpoolctl import ThreadpoolController


@cache
def _libraries() -> ThreadpoolController:
    import_module("scipy.linalg")  # SciPy has a library of its own, which must be loaded by now.
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[object]:
    """A context in which BLAS uses one thread.

    Idle BLAS threads spin, and where cores are scarce that slows small work several times.
    """
    return _libraries().limit(limits=1, user_api="blas")
