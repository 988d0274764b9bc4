"""The V code of a ranking (equation 2), and the distances built on it (equations 1 and 3)."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Floats, Ints, Label
from mallowrank.compiled._kernel import kernel
from mallowrank.data._labels import as_numbers, checked_items, index_order
from mallowrank.data._weights import ranks_of


def kendall_distance(
    order: Iterable[Label], center: Iterable[Label], *, theta: Any = None
) -> float:
    """The number of pairs on which two orders disagree.

    Parameters
    ----------
    order, center : sequence
        The same items, each best first.
    theta : float or sequence of float, optional
        Gives the generalized distance Σ θ_j V_j of Fligner and Verducci (1986). V_j counts the
        items that follow position j in `center` but precede that item in `order`.

    Returns
    -------
    float
        The distance.

    Examples
    --------
    >>> mr.kendall_distance("abc", "cab") == 2
    True
    """
    items = checked_items(center)
    ranks = ranks_of(index_order(order, items, "order")).astype(np.float64)
    codes = encode(ranks[None, :], np.arange(len(items)))
    rates = level_thetas(1.0 if theta is None else theta, len(items))
    return float(weighted_codes(codes, rates)[0])


def level_thetas(theta: Any, size: int) -> Floats:
    """One θ for each of the size − 1 levels, checked."""
    if isinstance(theta, float) and theta >= 0:  # Experiments ask this for each instance.
        return np.full(size - 1, theta)
    values = as_numbers(theta, "theta")
    if values.ndim > 1 or values.size not in (1, size - 1):
        raise InputError(
            f"theta must be one number or {size - 1} of them (one less than the items), "
            f"not {values.size}"
        )
    if not (values >= 0).all():
        raise InputError(f"theta must be non-negative, not {values[~(values >= 0)].flat[0]}")
    return np.broadcast_to(values, (size - 1,)).copy()


def weighted_codes(codes: Floats, thetas: Floats) -> Floats:
    """Σ θ_j V_j along the last axis, where ∞ × 0 is 0."""
    certain = np.isinf(thetas)
    finite = codes @ np.where(certain, 0.0, thetas)
    return np.where((codes[..., certain] > 0).any(axis=-1), np.inf, finite)


def encode(ranks: Floats, center: Ints) -> Floats:
    """The V code of each row of ranks. A tied or unranked pair counts one half."""
    codes = np.empty((len(ranks), len(center) - 1))
    _encode(np.ascontiguousarray(ranks[:, center]), codes)
    return codes


@kernel
def _encode(ranks: Floats, codes: Floats) -> None:
    size = ranks.shape[1]
    for row in range(len(ranks)):
        for level in range(size - 1):
            rank = ranks[row, level]
            net = 0
            for later in range(np.uint64(level + 1), np.uint64(size)):
                net += int(ranks[row, later] < rank) - int(ranks[row, later] > rank)
            codes[row, level] = (size - 1 - level + net) / 2


def decode(codes: Ints, center: Ints) -> Ints:
    """The orders that have these V codes, one in each row."""
    by_level = np.ascontiguousarray(codes.T, dtype=np.int16)
    ranks = np.zeros((len(center), len(codes)), dtype=np.int16)
    orders = np.empty((len(codes), len(center)), dtype=np.int32)
    _decode(by_level, center.astype(np.int32), ranks, orders)
    return orders


@kernel
def _decode(by_level: Ints, center: Ints, ranks: Ints, orders: Ints) -> None:
    # From the last level up, each item goes in behind V of the items already there. The inner
    # loops run along the rankings, so that they become vector instructions.
    size, count = ranks.shape
    for level in range(size - 2, -1, -1):
        code = by_level[level]
        for later in range(level + 1, size):
            rank = ranks[later]
            for row in range(count):
                rank[row] += rank[row] >= code[row]
        for row in range(count):
            ranks[level, row] = code[row]
    for row in range(count):
        for level in range(size):
            orders[row, np.uint64(ranks[level, row])] = center[level]
