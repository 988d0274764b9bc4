"""Adding up weights so that the error does not grow with their number or their spread."""

import math
from collections.abc import Callable, Iterator
from functools import reduce
from operator import add
from typing import TypeVar

import numpy as np

from mallowrank.base._types import Floats
from mallowrank.compiled._kernel import kernel

_Total = TypeVar("_Total")


def accurately(tally: Callable[[Floats], _Total], weights: Floats) -> _Total:
    """`tally(weights)`, for a tally that adds and subtracts weights and ends non-negative.

    A thousand times 0.1 must tie with 100, and 1 must survive beside 10²⁰. So each tally gets a
    layer of the weights' bits in which all sums are exact, and only the layers' total is rounded.
    """
    if _are_small_counts(weights):
        return tally(weights)
    return reduce(add, map(tally, _layers(weights)))


@kernel
def _are_small_counts(weights: Floats) -> bool:
    """Whether the weights are whole, and so small that all their sums are exact."""
    total = 0.0
    for weight in weights:
        if weight != np.rint(weight):
            return False
        total += weight
    return total < 2.0**52


def _layers(weights: Floats) -> Iterator[Floats]:
    while True:
        quantum = math.ldexp(1.0, max(math.frexp(np.add.reduce(weights))[1] - 52, -1074))
        layer = np.floor(weights / quantum) * quantum
        yield layer
        weights = weights - layer
        if not np.count_nonzero(weights > 0):  # Unlike a test for zeros, this ends on NaN too.
            return
