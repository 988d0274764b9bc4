"""Loading the kernels that only hard instances reach, so that no timed run pays for them."""

import numpy as np

from mallowrank._types import Floats
from mallowrank.data._weights import DenseWeights
from mallowrank.solvers._budget import Budget
from mallowrank.solvers._task import Task
from mallowrank.solvers.exact._solve import exact, local_search


def warm_up_search(proofs: bool, sparse: bool = False) -> None:
    rng = np.random.default_rng(0)
    instances: list[Floats] = [rng.random((6, 6)), rng.random((45, 45))]
    if sparse:
        instances.append(1.0 * (rng.random((150, 150)) < 0.03))
    for weights in instances:
        task = Task(DenseWeights(weights * (1.0 - np.eye(len(weights)))), Budget(work_limit=60))
        (exact if proofs else local_search)(task)
