"""A lower bound from all 3-cycles at once, by matrix products.

**Idea.** The relaxation lists its triangles, and from some hundred items on there are too many. If
a triangle's multiplier is a product of one number for each of its arcs, then one matrix product
sums over all of them.

**The bound.** Let w hold the positive margins, and take any Z ≥ 0 with a zero diagonal. Give each
directed triangle a → b → c → a the amount Z_ab Z_bc Z_ca, whether or not its pairs have margins.
The amounts through the arc a → b add up to its *load* L_ab = Z_ab (Z Z)_ba, and all amounts to
ΣL / 3. Every order contradicts an arc of each triangle, so the arcs that it follows carry at most
2 ΣL / 3. Putting b before a contradicts w_ab and follows L_ba. So every order costs at least

    Σ over a < b of min(w_ab + L_ba, w_ba + L_ab) − 2 ΣL / 3.

That holds for any Z, so nothing needs to converge.

**The iteration.** x_ab is the share by which b comes before a. A triangle is violated if its x add
up to less than 1, and Z_ab = λ^⅓ exp(β (⅓ − x_ab)) gives it the amount λ exp(β × its violation).
The bound gains where a pair's two terms in the minimum come nearer to each other. So each round
moves x by the logarithm of their ratio, with momentum, while the sharpness β rises.

**Rounding.** Both sums have only positive terms. Each term is computed in single precision from at
most n + 3 operations, in whatever order. So it errs by a share of at most about (n + 3) 2⁻²⁴, and
the bound allows for more than that. An underflow loses under 10⁻³⁸, far less than a whole margin.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from mallowrank.base._blas import one_blas_thread
from mallowrank.base._types import Floats
from mallowrank.data._graph import Graph
from mallowrank.solvers._budget import Budget

_FEWEST_ROUNDS = 50
_MOST_ROUNDS = 200
_STEPS_FOR_MORE_ROUNDS = 10**10  # Rounds beyond the fewest take no more than this,
_SHARE_FOR_MORE_ROUNDS = 0.2  # and no more than this share of the limits.
_SHARPENING_SHARE = 0.8  # Of the rounds.
_FIRST_SHARPNESS = 14.0
_LAST_SHARPNESS = 45.0
_ROWS_AT_ONCE = 384  # A product cannot be interrupted, so it is made in blocks of rows.
_PRODUCTS_PER_STEP = 45
_STEPS_PER_CELL = 8  # For the rest of a round.
_LEAST_TERM = 0.001  # Keeps a ratio of two tiny terms near 1.
_UNIT_ROUNDOFF = 2.0**-24


def products_steps(size: int) -> int:
    """The fewest steps that a useful bound takes."""
    return _FEWEST_ROUNDS * (size**3 // _PRODUCTS_PER_STEP + _STEPS_PER_CELL * size**2)


def products_bytes(size: int) -> int:
    return 32 * size**2


class ProductBound:
    """A lower bound from matrix products, which is raised slice by slice.

    `cost` is that of a good order. It sets only the scale of the amounts.
    """

    def __init__(self, graph: Graph, cost: int, budget: Budget) -> None:
        self._size = size = graph.size
        self._budget = budget
        self._unit = float(np.abs(graph.margins).mean())
        margins = graph._replace(margins=graph.margins / self._unit).matrix(np.float32)
        self._behind = 0.5 - 0.2 * np.tanh(margins)  # x
        self._weights = margins.clip(0)
        self._velocity = np.zeros_like(margins)
        cost_per_pair = 2 * cost / self._unit / size**2
        self._amount = max(1000 * cost_per_pair**2, 0.05) / size  # λ
        spare_steps = min(_SHARE_FOR_MORE_ROUNDS * budget.steps_left, _STEPS_FOR_MORE_ROUNDS)
        rounds = int(_FEWEST_ROUNDS * spare_steps / products_steps(size))
        self._slices = self._work(min(max(rounds, _FEWEST_ROUNDS), _MOST_ROUNDS))
        self.bound = 0
        self.is_done = False

    def advance(self, _step_limit: int, /) -> int:
        """Do one block of a product for each thread, or the rest of a round."""
        with one_blas_thread():
            return next(self._slices)

    def _work(self, rounds: int) -> Iterator[int]:
        """Do the rounds, and yield the steps of each slice that the budget has not counted."""
        # All work is done in these, since a new array would cost as much as a pass over it.
        factors, loads, scratch = np.empty((3, self._size, self._size), dtype=np.float32)
        for turn in range(rounds):
            share = min(turn / (_SHARPENING_SHARE * rounds), 1)
            sharpness = _FIRST_SHARPNESS * (_LAST_SHARPNESS / _FIRST_SHARPNESS) ** share
            np.multiply(self._behind, -sharpness, out=factors)
            factors += (sharpness + math.log(self._amount)) / 3
            np.exp(factors, out=factors)
            np.fill_diagonal(factors, 0)
            yield from self._square(factors, loads)
            loads *= factors.T  # Entry (a, b) is now L_ba.
            steps = self._raise_bound(loads, factors, scratch)
            steps *= 0.4 / sharpness
            self._move(steps, loads, scratch)
            self.is_done = turn == rounds - 1
            yield _STEPS_PER_CELL * self._size**2

    def _square(self, factors: Floats, square: Floats) -> Iterator[int]:
        def multiply(start: int) -> int:
            rows = slice(start, start + _ROWS_AT_ONCE)
            np.matmul(factors[rows], factors, out=square[rows])
            return factors[rows].size * self._size // _PRODUCTS_PER_STEP

        jobs = [partial(multiply, start) for start in range(0, self._size, _ROWS_AT_ONCE)]
        threads = self._budget.active_threads
        for first in range(0, len(jobs), threads):
            self._budget.run(jobs[first : first + threads])
            yield 0

    def _raise_bound(self, loads: Floats, mirrored: Floats, scratch: Floats) -> Floats:
        """Take the bound of these loads. Returns the clipped log-ratio of each pair's terms."""
        followed = 2 * loads.sum(dtype=np.float64) / 3
        terms = np.add(loads, self._weights, out=loads)
        mirrored[:] = terms.T
        paid = np.minimum(terms, mirrored, out=scratch).sum(dtype=np.float64) / 2
        error = 1.01 * (self._size + 8) * _UNIT_ROUNDOFF * (paid + followed)
        self.bound = max(self.bound, math.floor((paid - followed - error) * self._unit))
        mirrored += _LEAST_TERM
        terms += _LEAST_TERM
        mirrored /= terms
        return np.log(mirrored, out=mirrored).clip(-3, 3, out=mirrored)

    def _move(self, steps: Floats, wanted: Floats, scratch: Floats) -> None:
        """Move x with a momentum that fades where a step turns against it."""
        velocity = self._velocity
        agrees = np.multiply(steps, velocity, out=scratch) > 0
        np.multiply(agrees, np.float32(0.4), out=scratch)
        scratch += 0.5
        velocity *= scratch
        velocity += steps
        np.multiply(steps, 0.5, out=wanted)
        wanted += velocity
        wanted += self._behind
        moved = wanted.clip(0, 1, out=steps)
        # Where x meets 0 or 1, the velocity becomes the move that was made.
        np.subtract(moved, self._behind, out=scratch)
        scratch -= velocity
        scratch *= moved != wanted
        velocity += scratch
        self._behind[:] = moved
