"""From ballots to pairwise weights. Long counts go in slices, so that Ctrl-C acts between them."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel
from mallowrank.data._ballots import Ballots, owners
from mallowrank.data._limits import MAX_COMPARISONS, MAX_DENSE_ITEMS, check_dense
from mallowrank.data._sums import accurately
from mallowrank.data._weights import DenseWeights, Weights, add_up, pays_as_matrix

# A step is about a nanosecond.
_SLICE_STEPS = 100_000_000
_FEWEST_ITEMS_BY_ROWS = 128
_BALLOTS_BY_ROWS = 128  # Their ranks stay in the cache while every row is counted.
_CELLS_PER_STEP = 10  # By rows, in runs of equal weight.
_BOTTOM = np.iinfo(np.int16).max


def weights_from(ballots: Ballots, weights: Floats, size: int, bottom: bool) -> Weights:
    """The ballots' pairwise weights: a matrix, or lists for short ballots over many items."""
    if bottom:
        check_dense(size, "putting unranked items at the bottom")
    # An entry loses to as many entries as its tier says.
    count = 0 if bottom or pays_as_matrix(size, 0) else int(ballots.tiers.sum(dtype=np.int64))
    if bottom or pays_as_matrix(size, count):
        return DenseWeights(count_pairs(ballots, weights, size, bottom))
    if count > MAX_COMPARISONS:
        raise InputError(
            f"the rankings hold {count:,} comparisons, and with over {MAX_DENSE_ITEMS:,} items the "
            f"limit is {MAX_COMPARISONS:,}: shorten them, or use fewer items"
        )
    winners = np.empty(count, dtype=np.int32)
    _list_winners(ballots, winners)
    losers = np.repeat(ballots.entries, ballots.tiers)
    amounts = np.repeat(weights[owners(ballots)], ballots.tiers)
    return add_up(winners, losers, amounts, size, dense=False)


@kernel
def _list_winners(ballots: Ballots, winners: Ints) -> None:
    count = 0
    for ballot in range(len(ballots.starts) - 1):
        first = ballots.starts[ballot]
        for at in range(first, ballots.starts[ballot + 1]):
            for above in range(first, first + ballots.tiers[at]):
                winners[count] = ballots.entries[above]
                count += 1


def count_pairs(ballots: Ballots, weights: Floats, size: int, bottom: bool) -> Floats:
    """The weight for a before b (equation 11, not divided by N)."""
    return accurately(lambda layer: _counted(ballots, layer, size, bottom), weights)


def count_ties(ballots: Ballots, weights: Floats, size: int, bottom: bool) -> Floats:
    """The weight of the ballots that tie a with b. Items put at the bottom are tied there."""

    def tally(layer: Floats) -> Floats:
        if bottom:  # Every ballot places every item, so it ties what it does not decide.
            decided = _counted(ballots, layer, size, bottom)
            ties: Floats = layer.sum() - decided - decided.T
        else:  # A tied group lists each of its pairs once.
            ties = _counted(*_tied_groups(ballots, layer), size, bottom)
            ties += ties.T
        np.fill_diagonal(ties, 0.0)
        return ties

    return accurately(tally, weights)


def stated_ties(ballots: Ballots, weights: Floats, size: int) -> Weights:
    """The weight that ties listed items. A pair's is entry (a, b) plus (b, a)."""
    return weights_from(*_tied_groups(ballots, weights), size, bottom=False)


def _tied_groups(ballots: Ballots, weights: Floats) -> tuple[Ballots, Floats]:
    """Each group of tied items as a strict ballot of its own, and that ballot's weight."""
    owner = owners(ballots)
    within = np.arange(len(owner)) - ballots.starts[owner] - ballots.tiers
    kept = (within > 0) | (np.append(within[1:], 0) > 0)
    firsts = np.flatnonzero(within[kept] == 0)
    starts = np.append(firsts, kept.sum())
    groups = Ballots(starts, ballots.entries[kept], within[kept].astype(np.int32))
    return groups, weights[owner[kept][firsts]]


def steps_to_count(ballots: Ballots, weights: Floats, size: int) -> float:
    layers = 1 if (weights == np.rint(weights)).all() else 2
    return layers * min(float(_steps_by_pairs(ballots).sum()), _steps_by_rows(weights, size))


def steps_to_count_ties(ballots: Ballots, weights: Floats, size: int, bottom: bool) -> float:
    if bottom:
        return steps_to_count(ballots, weights, size)
    lengths = ballots.lengths
    tied_pairs = float(lengths @ (lengths - 1) // 2 - ballots.tiers.sum(dtype=np.int64))
    return min(2 * tied_pairs, _steps_by_rows(weights, size)) + 60 * len(ballots.entries)


def _steps_by_pairs(ballots: Ballots) -> Floats:
    return ballots.lengths.astype(np.float64) ** 2 * 0.6


def _steps_by_rows(weights: Floats, size: int) -> float:
    if not _FEWEST_ITEMS_BY_ROWS <= size <= MAX_DENSE_ITEMS:
        return np.inf
    runs = np.count_nonzero(np.diff(weights)) + 1 + len(weights) // _BALLOTS_BY_ROWS
    return size * size * (len(weights) + 3 * runs) / _CELLS_PER_STEP


def _counted(ballots: Ballots, weights: Floats, size: int, bottom: bool) -> Floats:
    """The matrix of the weight for a before b. All sums of the weights must be exact."""
    counts = np.zeros((size, size))
    is_quick = len(ballots.entries) * size < _SLICE_STEPS and size < _FEWEST_ITEMS_BY_ROWS
    steps = None if is_quick else _steps_by_pairs(ballots)
    if steps is not None and _steps_by_rows(weights, size) < steps.sum():
        ranks = np.empty((_BALLOTS_BY_ROWS + 1, size), dtype=np.int16)
        for first in range(0, len(weights), _BALLOTS_BY_ROWS):
            some = weights[first : first + _BALLOTS_BY_ROWS]
            _count_by_rows(ballots, first, some, _BOTTOM if bottom else -1, ranks, counts)
        return counts
    listed = np.zeros(size)
    slices = [(0, len(weights))] if steps is None else _slices(steps)
    for first, end in slices:
        _count_by_pairs(ballots, first, weights[first:end], bottom, counts, listed)
    # With `bottom`, a listed item precedes every item that is not listed at its tier or above.
    return np.subtract(listed[:, None], counts, out=counts) if bottom else counts


def _slices(steps: Floats) -> Iterator[tuple[int, int]]:
    cuts = np.flatnonzero(np.diff(np.cumsum(steps) // _SLICE_STEPS)) + 1
    return pairwise([0, *cuts.tolist(), len(steps)])


@kernel
def _count_by_pairs(
    ballots: Ballots,
    skipped: int,
    weights: Floats,
    at_or_above: bool,
    counts: Floats,
    listed: Floats,
) -> None:
    starts, entries, tiers = ballots
    for ballot in range(len(weights)):
        first = starts[skipped + ballot]
        end = starts[skipped + ballot + 1]
        weight = weights[ballot]
        below = first
        for at in range(first, end):
            while below < end and tiers[below] <= tiers[at]:
                below += 1
            item = np.uint64(entries[at])
            listed[item] += weight
            low, high = (first, below) if at_or_above else (below, end)
            for other in range(np.uint64(low), np.uint64(high)):
                counts[item, np.uint64(entries[other])] += weight


@kernel
def _count_by_rows(
    ballots: Ballots, skipped: int, weights: Floats, unlisted: int, ranks: Ints, counts: Floats
) -> None:
    """Add the pairs of some ballots to `counts`, one row of it at a time.

    This suits long ballots: comparing one item's rank with all others uses vector instructions.
    """
    size = len(counts)
    tally = ranks[-1]
    for other in range(size):
        tally[other] = 0
    for ballot in range(len(weights)):
        for item in range(size):
            ranks[ballot, item] = unlisted
        for at in range(ballots.starts[skipped + ballot], ballots.starts[skipped + ballot + 1]):
            ranks[ballot, ballots.entries[at]] = ballots.tiers[at]
    for item in range(size):
        row = counts[item]
        for ballot in range(len(weights)):
            theirs = ranks[ballot]
            own = ranks[ballot, item]
            weight = weights[ballot]
            for other in range(size if own >= 0 else 0):
                tally[other] += theirs[other] > own
            if ballot + 1 == len(weights) or weights[ballot + 1] != weight:
                for other in range(size):
                    row[other] += weight * tally[other]
                    tally[other] = 0
