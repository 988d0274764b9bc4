"""Margins as whole numbers, so that searches compare orders exactly and in no particular unit."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats
from mallowrank.compiled._kernel import kernel, subroutine
from mallowrank.data._graph import Graph, components
from mallowrank.data._weights import Rivals

NOISE = 2.0**-48  # Relative rounding error allowed in a weight, for sums and rescaling.
_EXACT_TOTAL = 2.0**53
_GRID_TOTAL = 2.0**60
REAL_TOLERANCE = 5e-11


class Grid(NamedTuple):
    """The scale of whole margins. A whole margin times `unit` is the true one."""

    unit: float
    rounding: int = 0  # What the grid and the losing weights' noise can add to a difference.

    def tie_slack(self, cost: float) -> int:
        """The largest difference at which two orders of about this cost may be equally good."""
        return self.rounding and self.rounding + int(2 * NOISE * cost)

    @property
    def tolerance(self) -> float:
        """The share of the cost that a proof may leave open."""
        return REAL_TOLERANCE if self.rounding else 0.0


@subroutine
def pair_noise(first: float, second: float) -> float:
    """The error that a pair's margin may carry. Whole weights are taken as exact."""
    larger = max(first, second)
    is_whole = first == np.rint(first) and second == np.rint(second) and larger <= _EXACT_TOTAL
    return 0.0 if is_whole else NOISE * larger


def majorities(rivals: Rivals) -> tuple[Graph, Floats]:
    """The margins, and each pair's lesser weight. A difference within rounding error is a tie.

    The lesser weights only measure that error. Where all are exact they stay 0, and take no memory.
    """
    margins = np.empty_like(rivals.wins)
    losing = np.zeros(len(rivals.wins))
    _fill_majorities(rivals, margins, losing)
    return Graph(rivals.starts, rivals.others, margins), losing


@kernel
def _fill_majorities(rivals: Rivals, margins: Floats, losing: Floats) -> None:
    is_noisy = False
    for at in range(len(margins)):
        win = rivals.wins[at]
        loss = rivals.losses[at]
        noise = pair_noise(win, loss)
        margins[at] = win - loss if abs(win - loss) > noise else 0.0
        is_noisy |= noise > 0
    if is_noisy:
        for at in range(len(margins)):
            losing[at] = min(rivals.wins[at], rivals.losses[at])


def whole_margins(graph: Graph, losing: Floats) -> tuple[Graph, Grid]:
    """The graph with its margins as whole numbers, and their grid.

    It must be one strongly connected component, without its tied pairs.
    """
    is_arc = graph.margins > 0
    margins = graph.margins
    values = graph.margins[is_arc]
    losing = losing[is_arc] if losing.any() else np.zeros(len(values))
    is_whole = _is_whole(values, losing)
    if (ceiling := _ceiling(graph, values)) < np.inf:
        margins = np.clip(margins, -ceiling, ceiling)
        values = np.minimum(values, ceiling)
        losing = np.where(values < ceiling, losing, 0.0)
    exponent = 0
    if not is_whole:  # A power of two scales without rounding, and keeps tiny weights in range.
        exponent = math.frexp(values.max())[1]
        margins, values, losing = (np.ldexp(each, -exponent) for each in (margins, values, losing))
    unit = _whole_unit(values) if is_whole else _fractional_unit(values, losing)
    rounding = 0
    if unit is None:
        unit = float(values.sum()) / _GRID_TOTAL
        # Noise must not reach a margin that was cut down.
        rounding = len(values) + int(min(NOISE * losing.sum(), values.max() / 4) / unit)
    whole = margins if unit == 1 else margins / unit
    if rounding:  # The least margins stay arcs, so that the component stays connected.
        whole = np.copysign(np.maximum(np.abs(whole), 1.0), margins)
    graph = graph._replace(
        margins=(whole if is_whole and not rounding else np.rint(whole)).astype(np.int64)
    )
    return graph, Grid(math.ldexp(unit, exponent), rounding)


def common_unit(values: Floats, losing: Floats) -> float | None:
    """The largest number of which all these positive margins are multiples, if one is known."""
    return _whole_unit(values) if _is_whole(values, losing) else _fractional_unit(values, losing)


@kernel
def _is_whole(margins: Floats, losing: Floats) -> bool:
    for at in range(len(margins)):
        if margins[at] != np.rint(margins[at]) or pair_noise(margins[at] + losing[at], losing[at]):
            return False
    return True


def _ceiling(graph: Graph, values: Floats) -> float:
    """A margin that no optimal order contradicts. Larger ones can be cut down to it.

    If the arcs above some size form no cycle, an order exists that pays only for the others. The
    optimum may then be far below the large margins, and so must be the grid.
    """

    def is_acyclic_above(size: float) -> bool:
        numbers = components(graph.starts, graph.others, graph.margins < -size)
        return bool(numbers.max() == graph.size - 1)

    least = float(values.min())
    size = float(values.max()) / 100
    if size <= least or not is_acyclic_above(size):
        return np.inf
    while size > 4 * least:
        middle = math.sqrt(size) * math.sqrt(least)
        least, size = (least, middle) if is_acyclic_above(middle) else (middle, size)
    return 2 * float(values[values <= size].sum())


def _whole_unit(values: Floats) -> float | None:
    unit = 1.0 if values.min() == 1 else float(np.gcd.reduce(values.astype(np.int64)))
    return unit if values.sum() / unit < _EXACT_TOTAL else None


def _fractional_unit(values: Floats, losing: Floats) -> float | None:
    """The largest number of which all margins are multiples, if there is a useful one.

    Whole numbers times a constant, such as shares of N, are found by continued fractions.
    """
    if values.min() < 1e-11 * values.max():
        return None
    noise = NOISE * (values + losing)
    least = int(values.argmin())
    ratios = values / values[least]
    slack = (noise + ratios * noise[least]) / values[least]
    parts = 1
    while parts * slack.max() < 1e-4:
        scaled = ratios * parts
        off = np.abs(scaled - np.rint(scaled)) > slack * parts
        if not off.any():
            unit = float(values.sum() / np.rint(scaled).sum())
            # `slack` holds the least margin's noise many times over. Each has only its own.
            return unit if (np.abs(values - np.rint(scaled) * unit) <= noise).all() else None
        at = int(np.where(off, slack, np.inf).argmin())
        most = int((slack[at] * parts) ** -0.5)
        parts *= max(Fraction(scaled[at]).limit_denominator(most).denominator, 2)
    return None
