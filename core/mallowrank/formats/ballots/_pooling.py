"""The ballots or pairwise weights of several files as one set, with items matched by name."""

from collections.abc import Sequence

import numpy as np

from mallowrank.base._types import Ints, Label
from mallowrank.data._access import (
    ballots_of,
    judges_of,
    pairwise_of,
    rankings_of,
    stated_judges,
    weights_of,
)
from mallowrank.data._ballots import Ballots, ballots_from_keys
from mallowrank.data._labels import checked_items
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings


def pooled_rankings(parts: Sequence[Rankings], unranked: str) -> Rankings:
    items, numbers = _shared_items(parts)
    # A file that puts its own unranked items last says nothing about those of other files.
    ballots = [
        ballots_of(part) if part.unranked == unranked else ballots_from_keys(part.ranks)
        for part in parts
    ]
    whole = Ballots(
        np.cumsum(np.concatenate([[0], *(own.lengths for own in ballots)]), dtype=np.int64),
        np.concatenate([new[own.entries] for new, own in zip(numbers, ballots, strict=True)]),
        np.concatenate([own.tiers for own in ballots]),
    )
    has_judges = any(stated_judges(part) is not None for part in parts)
    judges = np.concatenate([judges_of(part)[0] for part in parts]) if has_judges else None
    weights = np.concatenate([part.weights for part in parts])
    return rankings_of(whole, items, weights, unranked, judges)


def pooled_pairwise(parts: Sequence[Pairwise]) -> Pairwise:
    items, numbers = _shared_items(parts)
    sides = [
        (new[rivals.owners], new[rivals.others], rivals.wins)
        for new, part in zip(numbers, parts, strict=True)
        for rivals in [weights_of(part).rivals]
    ]
    winners, losers, weights = (np.concatenate(side) for side in zip(*sides, strict=True))
    won = weights > 0
    return pairwise_of(winners[won], losers[won], weights[won], items)


def _shared_items(parts: Sequence[Rankings | Pairwise]) -> tuple[tuple[Label, ...], list[Ints]]:
    """All items, and each part's numbers among them. The number 7 and the name "7" are one item."""
    labels: dict[str, Label] = {}
    for part in parts:
        for item in part.items:
            labels.setdefault(str(item), item)
    index = {name: at for at, name in enumerate(labels)}
    numbers: list[Ints] = [
        np.array([index[str(item)] for item in p.items], dtype=np.int32) for p in parts
    ]
    return checked_items(labels.values()), numbers
