"""Ballots that place every item, with ties or an unranked bottom, under a θ for each position.

The item at a position with m later items, of which a ballot puts a above it and ties u with it,
has the chance exp(−θa) ψ_u(θ) / ψ_m(θ). So a position's exposure is spread over slots: one for each
u within a listed group, then one for each count c of later items that a ballot lists, where an item
in its bottom has u = m − c. No bottom is ever spelt out, so work follows what the ballots list.
"""

from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.compiled._kernel import kernel, subroutine
from mallowrank.data._ballots import Ballots, owners
from mallowrank.model._distinct import first_of_each
from mallowrank.model._level import describe_levels, later_counts


class Ties(NamedTuple):
    """Sets of items: tied groups, and what each ballot with a bottom lists."""

    starts: Ints  # Item x is in the sets `sets[starts[x]:starts[x + 1]]`.
    sets: Ints
    offsets: Ints  # By set: its first slot, which is 0 for a group and `near` for a list.
    weights: Floats  # By set.
    near: int
    slots: int


class Later(NamedTuple):
    """A set of later items, as the ties see it."""

    counts: Ints  # By set, its members among them.
    unlisted: Floats  # By slot, the exposure of an item that is in no set.


class TieSets:
    """The ties of some ballots, ready for any weights."""

    def __init__(self, ballots: Ballots, size: int) -> None:
        lengths = ballots.lengths
        owner = owners(ballots)
        opens = ballots.tiers == np.arange(len(owner)) - ballots.starts[owner]
        group_sizes = np.diff(np.append(np.flatnonzero(opens), len(owner)))
        tied = group_sizes > 1
        short = lengths < size - 1
        self._ballots = np.append(owner[opens][tied], np.flatnonzero(short))
        self._sizes = np.append(group_sizes[tied], lengths[short])
        self._is_list = np.arange(len(self._sizes)) >= tied.sum()
        members = np.append(
            ballots.entries[tied.repeat(group_sizes)], ballots.entries[short[owner]]
        )
        kept, self._merged = first_of_each(
            self._sizes, members, np.zeros_like(members), self._is_list
        )
        is_kept = np.zeros(len(self._sizes), dtype=bool)
        is_kept[kept] = True
        members = members[is_kept.repeat(self._sizes)]
        sets = np.arange(len(kept)).repeat(self._sizes[kept])
        near = int(group_sizes.max(initial=1))
        self._size = size
        self._ties = Ties(
            np.append(0, np.cumsum(np.bincount(members, minlength=size))),
            sets[np.argsort(members, kind="stable")],
            near * self._is_list[kept].astype(np.int64),
            np.zeros(len(kept)),
            near,
            near + int(lengths[short].max(initial=0)) + 1,
        )

    def weighted(self, weights: Floats) -> Ties:
        totals = np.bincount(self._merged, weights[self._ballots], len(self._ties.offsets))
        return self._ties._replace(weights=totals.astype(np.float64))

    def common_exposure(self, weights: Floats) -> Floats:
        """By position, under one θ: all the weight, less that of groups with more than m items."""
        sizes = np.where(self._is_list, self._size - self._sizes, self._sizes)
        by_size = np.bincount(sizes, weights[self._ballots], self._size + 1)
        exposure = weights.sum() - np.cumsum(by_size[::-1])[: self._size - 1]
        return np.where(np.abs(exposure) < 1e-14 * weights.sum(), 0.0, exposure)

    def log_probabilities(self, ballots: Ballots, ranks: Ints, thetas: Floats) -> Floats:
        """The log-probability of each ballot. They must be those that these sets came from."""
        ties = self._ties
        certain = np.isinf(thetas)
        log_psi = describe_levels(slot_sizes(ties), np.append(thetas, 0.0)[:, None])[0]

        def paid(rates: Floats, logs: Floats) -> Floats:
            rates = np.append(rates, 0.0)
            listed = np.arange(ties.slots - ties.near)
            unlisted = rates[:, None] * listed + logs[:, ties.near, None] - logs[:, ties.near :]
            sums = np.vstack([np.zeros(len(listed)), np.cumsum(unlisted, axis=0)])
            out = np.empty(len(ballots.starts) - 1)
            scratch = np.empty(len(ranks), dtype=np.int64)
            _ballot_costs(ballots, ranks, rates, logs, ties.near, sums, scratch, out)
            return out

        costs = paid(np.where(certain, 0.0, thetas), log_psi)
        if certain.any():
            costs[paid(certain.astype(np.float64), np.zeros_like(log_psi)) > 0] = np.inf
        return -costs


@kernel
def _ballot_costs(
    ballots: Ballots,
    ranks: Ints,
    thetas: Floats,
    log_psi: Floats,
    near: int,
    unlisted_sums: Floats,
    places: Ints,
    out: Floats,
) -> None:
    starts, entries, tiers = ballots
    size = len(ranks)
    for ballot in range(len(out)):
        first = starts[ballot]
        length = starts[ballot + 1] - starts[ballot]
        total = 0.0
        for at in range(first, first + length):
            place = ranks[entries[at]]
            later = 0
            above = 0
            tied = 0
            for other in range(first, first + length):
                is_later = ranks[np.uint64(entries[other])] > place
                later += is_later
                above += is_later & (tiers[other] < tiers[at])
                tied += is_later & (tiers[other] == tiers[at])
            places[later] = place
            total += thetas[place] * above + log_psi[place, near] - log_psi[place, tied]
        end = size
        for later in range(length + 1 if length < size else 0):  # The runs of unlisted items.
            start = places[later] + 1 if later < length else 0
            if start < end and later < unlisted_sums.shape[1]:
                total += unlisted_sums[end, later] - unlisted_sums[start, later]
            elif start < end:  # A lone unlisted item, which is simply last.
                total += thetas[start] * later + log_psi[start, near]
            end = start - 1
        out[ballot] = total


def slot_sizes(ties: Ties) -> Floats:
    """The u of each position and slot. Slots that a position cannot fill get the nearest u."""
    ms = np.append(later_counts(len(ties.starts) - 1), 0.0)[:, None]
    slots = np.arange(ties.slots)
    return np.clip(np.where(slots < ties.near, slots, ms - (slots - ties.near)), 0, ms)


def new_later(ties: Ties) -> Later:
    return Later(np.zeros(len(ties.offsets), dtype=np.int64), np.zeros(ties.slots))


@subroutine
def clear(ties: Ties, later: Later) -> None:
    """Empty the set of later items. The weights of `ties` must be shares of the whole."""
    unlisted = 1.0
    for index in range(len(later.counts)):
        later.counts[index] = 0
        unlisted -= ties.weights[index] * (ties.offsets[index] > 0)
    for slot in range(ties.slots):
        later.unlisted[slot] = 0.0
    later.unlisted[ties.near] = unlisted


@subroutine
def include(ties: Ties, later: Later, item: int) -> None:
    for at in range(ties.starts[item], ties.starts[item + 1]):
        index = np.uint64(ties.sets[at])
        if ties.offsets[index]:
            slot = ties.near + later.counts[index]
            later.unlisted[np.uint64(slot)] += ties.weights[index]
            later.unlisted[np.uint64(slot + 1)] -= ties.weights[index]
        later.counts[index] += 1


@subroutine
def expose(ties: Ties, later: Later, item: int, exposure: Floats) -> None:
    """The exposure by slot, if `item` goes just before the later items."""
    for slot in range(ties.slots):
        exposure[slot] = later.unlisted[slot]
    for at in range(ties.starts[item], ties.starts[item + 1]):
        index = np.uint64(ties.sets[at])
        offset = ties.offsets[index]
        weight = ties.weights[index]
        exposure[np.uint64(offset + later.counts[index])] += weight if offset else -weight


@subroutine
def expose_all(ties: Ties, later: Later, order: Ints, exposures: Floats) -> None:
    clear(ties, later)
    for position in range(len(order) - 1, -1, -1):
        expose(ties, later, order[position], exposures[position])
        include(ties, later, order[position])


@kernel
def _expose_all(ties: Ties, later: Later, order: Ints, exposures: Floats) -> None:
    expose_all(ties, later, order, exposures)


def exposures_at(ties: Ties, center: Ints) -> Floats:
    """The exposures at this centre, by position and slot."""
    exposures = np.empty((len(center), ties.slots))
    _expose_all(ties, new_later(ties), center.astype(np.int64), exposures)
    exposures[np.abs(exposures) < 1e-14] = 0.0
    return exposures
