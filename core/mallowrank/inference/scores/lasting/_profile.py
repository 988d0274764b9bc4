"""The scores that an item's own results do not rule out, under a far wider prior.

A Gaussian posterior is too sure in its tails: the prior draws the very best item toward the middle,
and a few lapses can hide a strong item. So each item's likelihood is also taken on a grid of
scores, with its opponents held at their estimates, for a likelihood-ratio interval. Without any
prior, one win and no loss would leave an item free to be the best of all.
"""

from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats
from mallowrank.compiled._kernel import kernel, subroutine
from mallowrank.inference.scores._model import (
    Noise,
    chances,
    flattening,
    log_chance,
)
from mallowrank.inference.scores.lasting._fitting import Fitted
from mallowrank.inference.scores.lasting._outcomes import Outcomes, lead_in
from mallowrank.solvers._budget import Budget

# In standard deviations from the estimate. The outermost point stands for infinity.
_OUTWARD = np.array([1.0, 2.0, 3.0, 4.3, 6.0, 8.5, 13.0, 1000.0])
_GRID = np.concatenate([-_OUTWARD[::-1], [0.0], _OUTWARD])
# Light outcomes look their log-chance up, which is several times faster and off by under 10⁻⁵.
_HEAVIEST_BY_TABLE = 10.0
_TABLE_REACH = 30
_TABLE_DENSITY = 64
_OUTCOMES_PER_SLICE = 100_000
_PRIOR_WIDENING = 2.0  # Of its spread.


class Profiles(NamedTuple):
    scores: Floats
    units: Floats  # Each item's standard deviation, given the others.
    distances: Floats  # By item and grid point: the root of twice the fall in log-likelihood.

    def ends(self, reach: float) -> tuple[Floats, Floats]:
        """The lowest and the highest score within `reach` standard errors."""
        return (
            self.scores - self.units * _farthest(self.distances[:, ::-1], reach),
            self.scores + self.units * _farthest(self.distances, reach),
        )


def _farthest(distances: Floats, reach: float) -> Floats:
    """Where the last grid point within reach gives way to the next. The peak is always within."""
    rows = np.arange(len(distances))
    last = len(_GRID) - 1
    inner = last - (distances[:, ::-1] <= reach).argmax(axis=1)
    outer = np.minimum(inner + 1, last)
    near = distances[rows, inner]
    far = distances[rows, outer]
    share = (reach - near) / np.maximum(far - near, 1e-30)
    return np.where(outer == last, np.inf, _GRID[inner] + share * (_GRID[outer] - _GRID[inner]))


def profiles_of(outcomes: Outcomes, fitted: Fitted, budget: Budget) -> Profiles | None:
    """Each item's likelihood on its grid of scores, or None if a limit comes first."""
    size = fitted.prior.size
    scores = fitted.terms[:size]
    units = fitted.precision.diagonal[:size] ** -0.5
    logs = np.multiply.outer(units, _GRID)
    logs += (scores - fitted.prior.means(scores))[:, None]
    logs *= logs
    logs /= -2 * (_PRIOR_WIDENING * fitted.prior.spread) ** 2
    tables = np.empty((2, 2 * _TABLE_REACH * _TABLE_DENSITY + 2))
    _fill_tables(fitted.noise, tables)
    for first in range(0, len(outcomes.weights), _OUTCOMES_PER_SLICE):
        if first and budget.stopped:
            return None
        end = min(first + _OUTCOMES_PER_SLICE, len(outcomes.weights))
        _add_logs(
            outcomes, first, end, fitted.terms, units, fitted.slopes, fitted.noise, tables, logs
        )
    np.subtract(logs.max(axis=1, keepdims=True), logs, out=logs)
    return Profiles(scores, units, np.sqrt(2 * logs, dtype=np.float32))


@subroutine
def _log_chance(lead: float, noise: Noise, is_tie: bool) -> float:
    tie, upset, _ = chances(lead, noise)
    return log_chance(lead, tie, upset, is_tie)


@kernel
def _fill_tables(noise: Noise, tables: Floats) -> None:
    """By lead, the log-chance of a win and of a tie."""
    for row in range(2):
        for cell in range(tables.shape[1]):
            tables[row, cell] = _log_chance(cell / _TABLE_DENSITY - _TABLE_REACH, noise, row == 1)


@kernel
def _add_logs(
    outcomes: Outcomes,
    start: int,
    end: int,
    terms: Floats,
    units: Floats,
    slopes: Floats,
    noise: Noise,
    tables: Floats,
    logs: Floats,
) -> None:
    for at in range(start, end):
        first = outcomes.firsts[at]
        second = outcomes.seconds[at]
        weight = outcomes.weights[at]
        is_tie = at >= outcomes.decided
        table = tables[int(is_tie)]
        fitted_lead = lead_in(outcomes, at, terms)
        for item, other, sign in ((first, second, 1.0), (second, first, -1.0)):
            # The opponent is judged without this outcome, as in the fit.
            variance = units[other] ** 2
            lead = fitted_lead - min(weight, 1.0) * variance * slopes[at]
            flat = flattening(variance)
            unit = sign * units[item]
            for point in range(len(_GRID)):
                moved = flat * (lead + unit * _GRID[point])
                if weight <= _HEAVIEST_BY_TABLE:
                    place = min(max(moved + _TABLE_REACH, 0), 2 * _TABLE_REACH) * _TABLE_DENSITY
                    cell = int(place)
                    log = table[cell] + (place - cell) * (table[cell + 1] - table[cell])
                else:
                    log = _log_chance(moved, noise, is_tie)
                logs[item, point] += weight * log
