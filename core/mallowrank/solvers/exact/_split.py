"""Some optimal order keeps the components of the majority graph apart, and in their order."""

import numpy as np

from mallowrank._graph import ordered_components
from mallowrank._types import Floats, Ints
from mallowrank.solvers._task import Task
from mallowrank.solvers.exact._component import Component
from mallowrank.solvers.exact._margins import majorities, whole_margins


class Split:
    def __init__(self, task: Task) -> None:
        self._weights, weights = task.weights, task.weights.dense("this method")
        positive = majorities(weights)
        self.arcs = positive > 0
        self._parts = ordered_components(self.arcs)
        cyclic = [part for part in self._parts if len(part) > 1]
        cells = sum(len(part) ** 2 for part in cyclic)
        rng, memory = task.generator(), task.budget.memory_limit
        self.components = [
            Component(
                part,
                whole_margins(_among(weights, part), _among(positive, part)),
                rng,
                memory * len(part) ** 2 / cells,
            )
            for part in cyclic
        ]

    @property
    def order(self) -> Ints:
        solved = (component.items[component.order] for component in self.components)
        return np.concatenate([next(solved) if len(part) > 1 else part for part in self._parts])

    @property
    def lower_bound(self) -> float:
        extra = sum(component.bound for component in self.components)
        return self._weights.unavoidable_cost + extra


def _among(weights: Floats, items: Ints) -> Floats:
    return weights if len(items) == len(weights) else weights[np.ix_(items, items)]
