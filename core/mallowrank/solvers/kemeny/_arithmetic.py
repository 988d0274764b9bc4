"""What the dense and the sparse relaxation share."""

import numpy as np

from mallowrank.compiled._kernel import subroutine

_ROUNDING = 2.0**-44  # Of the sum of the magnitudes in a bound: 512 times the unit roundoff.


@subroutine
def clip(value: float) -> float:
    return min(max(value, 0.0), 1.0)


@subroutine
def rounding_error(terms: int, magnitude: float) -> float:
    """What a bound allows for its own arithmetic. Errors grow like the root of the terms."""
    return _ROUNDING * max(1.0, np.sqrt(terms) / 64) * magnitude
