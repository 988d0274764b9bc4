"""Costs in exact arithmetic, for weights of every kind at once. Shares no code with the package."""

from fractions import Fraction
from functools import cache
from itertools import islice

import numpy as np

PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47)
CELL_KINDS = {
    "whole": lambda rng: rng.integers(1, 6),
    "half": lambda rng: rng.integers(1, 10) / 2,
    "reciprocal": lambda rng: 1 / rng.integers(2, 10),
    "irrational": lambda rng: np.sqrt(rng.choice(PRIMES[:4], rng.integers(1, 3))).sum(),
    "huge": lambda rng: rng.integers(1, 4) * 10.0 ** rng.choice([6, 9, 12, 15, 18, 40]),
    "tiny": lambda rng: rng.integers(1, 4) * 10.0 ** -rng.choice([6, 9, 12, 18, 300, 320]),
    "zero": lambda rng: 0,
}


def mixed_weights(rng, n):
    """Each cell is drawn by itself, from a mixture of kinds that differs by instance."""
    shares = rng.dirichlet(np.full(len(CELL_KINDS), 0.4))
    kinds = list(CELL_KINDS.values())
    cells = [kinds[kind](rng) for kind in rng.choice(len(kinds), n * n, p=shares)]
    return np.reshape(cells, (n, n)) * (1.0 - np.eye(n))


class Exact:
    """Weights as Python's whole numbers, over a common denominator."""

    def __init__(self, weights):
        fractions = [[Fraction(weight) for weight in row] for row in weights.tolist()]
        self.denominator = max(value.denominator for row in fractions for value in row)
        self.whole = [[int(value * self.denominator) for value in row] for row in fractions]
        n = len(weights)
        self._sums = np.zeros((1, n), dtype=object)
        for row in self.whole:
            self._sums = np.concatenate([self._sums, self._sums + np.array(row, dtype=object)])
        self._least = np.zeros(2**n, dtype=object)
        for sets, items in _layers(n):
            paid = self._sums[sets, items] + self._least[sets ^ (1 << items)]
            self._least[sets[:, 0]] = paid.min(axis=1)
        self.optimum = Fraction(self._least[-1], self.denominator)

    def cost(self, order):
        paid = sum(self.whole[b][a] for at, a in enumerate(order) for b in order[at + 1 :])
        return Fraction(paid, self.denominator)

    def orders(self, most, slack=0):
        """Up to `most` of the orders that cost no more than the optimum plus `slack`."""
        everything = len(self._least) - 1
        return set(islice(self._orders(everything, int(slack * self.denominator)), most))

    def _orders(self, members, slack):
        if not members:
            yield ()
        for item in range(len(self.whole)):
            if members >> item & 1:
                rest = members ^ (1 << item)
                excess = self._sums[members, item] + self._least[rest] - self._least[members]
                if excess <= slack:
                    yield from ((item, *tail) for tail in self._orders(rest, slack - excess))


@cache
def _layers(n):
    """For each size, the sets of that size and their members."""
    members = np.arange(2**n)[:, None] >> np.arange(n) & 1
    by_size = (np.flatnonzero(members.sum(axis=1) == size) for size in range(1, n + 1))
    return [
        (sets[:, None], np.nonzero(members[sets])[1].reshape(len(sets), -1)) for sets in by_size
    ]
