"""Our changes to Numba's compiler."""

import gc
import subprocess
import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest

from mallowrank.compiled._dispatchers import IS_TESTED
from mallowrank.compiled._kernel import kernel, subroutine


class Tally(NamedTuple):
    values: np.ndarray
    factor: int


@subroutine
def scaled_sum(tally: Tally):
    total = 0.0
    for value in tally.values:
        total += max(value, 0.0)
    return tally.factor * total


only_if_tested = pytest.mark.skipif(not IS_TESTED, reason="this Numba gets no changes")


@only_if_tested
@pytest.mark.parametrize("name", ["KernelLibrary", "SubroutineLibrary"])
def test_numba_still_has_every_method_that_we_override(name):
    from numba.core.codegen import JITCodeLibrary

    from mallowrank.compiled import _pipeline

    library = getattr(_pipeline, name)
    ours = {name for name in vars(library) if not name.startswith(("__", "_abc"))}
    assert ours
    assert ours <= set(dir(JITCodeLibrary))


@pytest.mark.parametrize("compiler", [kernel, numba.njit], ids=["ours", "Numba's"])
def test_a_subroutine_gives_the_same_result_in_any_caller(compiler):
    doubled = compiler(lambda tally: 2 * scaled_sum(tally))
    assert doubled(Tally(np.array([1.0, -5.0, 2.5]), 3)) == 21


def test_garbage_is_collected_again_after_a_compilation_that_fails():
    with pytest.raises(numba.TypingError):
        kernel(lambda value: value.missing)(1)
    assert gc.isenabled()


@pytest.mark.slow
def test_other_code_does_not_link_to_a_kernels_own_copy_of_a_subroutine():
    """That copy may have lost arguments. The subroutine is too long to be inlined twice."""
    code = """
import math, numba
from mallowrank.compiled._kernel import kernel, subroutine
source = "def long(unused, x):\\n" + "    x += int(9 * math.sin(x)) + 20\\n" * 100 + "    return x"
exec(source)
plain, long = long, subroutine(long)
for compiler in (kernel, numba.njit):
    assert compiler(lambda x: long(x, 2 * x) - long(x, 3 * x))(1) == plain(1, 2) - plain(1, 3)
"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.slow
def test_a_users_fastmath_never_reaches_a_kernel():
    """Numba compiles `min` and `max` for each set of flags, and remembers which came last."""
    code = """
import re, numba
from mallowrank.compiled._kernel import kernel
kernel(lambda a, b: min(a, b) + max(a, b))(1.0, 2.0)
numba.njit(fastmath=True)(lambda a, b: min(a, b) + max(a, b))(1.0, 2.0)
later = kernel(lambda a, b: min(a, b) - max(a, b))
later(1.0, 2.0)
(code,) = later.compiled.inspect_llvm().values()
assert re.search(r"fsub double", code)
assert not re.search(r"\\b(fast|nnan|ninf|reassoc)\\b.* double", code)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
