"""Make each call of a kernel in plain Python too, and note where the two ways differ."""

import copy
import importlib
import pkgutil
import time
from collections import Counter

import numpy as np

import mallowrank
from mallowrank.compiled import _plain
from mallowrank.compiled._kernel import Kernel
from mallowrank.compiled._watch import compiling


def all_kernels():
    names = [each.name for each in pkgutil.walk_packages(mallowrank.__path__, "mallowrank.")]
    values = [value for name in names for value in vars(importlib.import_module(name)).values()]
    return {value for value in values if isinstance(value, Kernel)}


def name_of(kernel):
    return f"{kernel.source.__module__.removeprefix('mallowrank.')}.{kernel.source.__name__}"


def _are_same(one, other, tolerance=0.0):
    if isinstance(one, tuple):
        return all(_are_same(*pair, tolerance) for pair in zip(one, other, strict=True))
    one = np.asarray(one)
    other = np.asarray(other)
    if tolerance and one.dtype.kind == "f":
        return np.allclose(one, other, rtol=tolerance, atol=tolerance, equal_nan=True)
    return one.tobytes() == other.tobytes() or bool((one == other).all())


class BothWays:
    """Each kernel is interpreted for about so many seconds in all."""

    def __init__(self, monkeypatch, seconds):
        self.compared = Counter()
        self.differences = {}
        self._seconds_left = dict.fromkeys(all_kernels(), seconds)
        for kernel in self._seconds_left:
            monkeypatch.setattr(
                kernel, "__call__", lambda *given, own=kernel: self._call(own, given)
            )

    def _call(self, kernel, arguments):
        seconds = self._seconds_left[kernel]
        if seconds <= 0:
            return kernel.compiled(*arguments)
        arrays = [array for array in _plain.arrays_in(arguments) if array.flags.writeable]
        started = time.perf_counter()
        with compiling.counting():
            before = copy.deepcopy(arrays)
            try:
                plain = _plain.run(kernel, arguments, started + seconds), *copy.deepcopy(arrays)
            except _plain.GivenUp:
                plain = None
            except Exception as error:
                plain = None
                self.differences.setdefault(name_of(kernel), error)
            for array, saved in zip(arrays, before, strict=True):
                array[...] = saved
        self._seconds_left[kernel] -= time.perf_counter() - started
        result = kernel.compiled(*arguments)
        if plain:
            self.compared[name_of(kernel)] += 1
            # NumPy's powers may differ in the last bit. Only the scores have those.
            tolerance = 1e-10 if "scores" in name_of(kernel) else 0.0
            if not _are_same(plain, (result, *arrays), tolerance):
                self.differences.setdefault(
                    name_of(kernel), (plain, (result, *copy.deepcopy(arrays)))
                )
        return result
