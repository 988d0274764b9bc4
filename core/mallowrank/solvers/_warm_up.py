"""Loading the kernels that only hard instances reach, so that no timed run pays for them."""

import numpy as np

from mallowrank.solvers._budget import Budget
from mallowrank.solvers._component import Component


def warm_up_search(proofs: bool) -> None:
    rng, budget = np.random.default_rng(0), Budget()
    component = Component(np.arange(6), rng.random((6, 6)), rng, budget.memory_limit)
    while component.improver.runs < 3:  # The third run is the first memetic one.
        component.improve(budget)
    if proofs:
        component.advance(budget)
        component.solve_by_subsets()
