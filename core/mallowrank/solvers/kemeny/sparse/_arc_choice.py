"""Which arc to branch on, learnt from what earlier branches did to the bound (pseudo-costs)."""

from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Bools, Floats

_PRIOR_WEIGHT = 0.3  # Of the first guess at a branch's gain, against the gains observed.


class Branch(NamedTuple):
    arc: int
    value: int  # That x takes.
    moved: float  # How far that is from x.
    bound: float  # Before the branch.


class ArcChoice:
    def __init__(self, count: int) -> None:
        self._gained = np.zeros((2, count))
        self._moved = np.zeros((2, count))

    def learn(self, branch: Branch, bound: float) -> None:
        self._gained[branch.value, branch.arc] += max(bound - branch.bound, 0.0)
        self._moved[branch.value, branch.arc] += branch.moved

    def choose(self, x: Floats, free: Bools, cycles: Floats) -> int:
        """The free arc to branch on.

        An arc that was never tried is judged by the number of packed `cycles` through it.
        """
        usual = (self._gained.sum(axis=1) + 0.1) / (self._moved.sum(axis=1) + 1)
        guesses = usual[:, None] * cycles / (cycles.mean() or 1.0)
        kept, cut = (self._gained + _PRIOR_WEIGHT * guesses) / (self._moved + _PRIOR_WEIGHT)
        # Keeping an arc that is mostly cut changes the most.
        return int(np.where(free, x**3 * (1 - x) * kept * cut, -1.0).argmax())
