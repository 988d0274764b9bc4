"""Type aliases. Kernels take C-ordered float64 and int64 arrays unless they say otherwise."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Numbers: TypeAlias = NDArray[Any]  # integers or floats
Bools: TypeAlias = NDArray[np.bool_]
Label: TypeAlias = Any  # any hashable name of an item
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
