"""Loading the kernels that only hard instances reach, so that no timed run pays for them."""

import numpy as np

from mallowrank.solvers._budget import Budget
from mallowrank.solvers.exact._component import Component
from mallowrank.solvers.exact._margins import majorities, whole_margins


def warm_up_search(proofs: bool) -> None:
    rng, budget = np.random.default_rng(0), Budget()
    weights = rng.random((6, 6))
    component = Component(
        np.arange(6), whole_margins(weights, majorities(weights)), rng, budget.memory_limit
    )
    while component.improver.runs < 3:  # The third run is the first memetic one.
        component.improve(budget)
    if proofs:
        component.prove(budget)
        component.solve_by_subsets()
