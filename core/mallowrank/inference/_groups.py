"""Groups of items that are never compared with each other, and what that does to positions."""

from collections.abc import Sequence

import numpy as np

from mallowrank.base._types import Ints, Label

_MOST_GROUPS_NAMED = 4
_MOST_ITEMS_NAMED = 3


def positions_within(positions: Ints, groups: Ints) -> Ints:
    """From each row of positions among all items, those among the item's own group."""
    if not groups.any():
        return positions
    sizes = np.bincount(groups)
    by_group = np.argsort(groups * len(groups) + positions, axis=1).argsort(axis=1)
    return by_group - (np.cumsum(sizes) - sizes)[groups]


def outsiders(groups: Ints) -> Ints:
    """For each item, the number in other groups. Any of them may be ahead of it."""
    return len(groups) - np.bincount(groups)[groups]


def note_on_groups(items: Sequence[Label], groups: Ints) -> list[str]:
    """A note that names the groups, if there are several.

    Groups are numbered from the largest. The first `items` of each stand for it.
    """
    count = int(groups.max()) + 1
    named = []
    if count == 1:
        return []
    for group in range(min(count, _MOST_GROUPS_NAMED)):
        members = np.flatnonzero(groups == group)
        names = ", ".join(str(items[member]) for member in members[:_MOST_ITEMS_NAMED])
        more = len(members) - _MOST_ITEMS_NAMED
        named.append(f"{{{names} and {more:,} more}}" if more > 0 else f"{{{names}}}")
    others = f", and {count - len(named):,} smaller ones" if count > len(named) else ""
    return [
        f"The items form {count:,} groups that never meet: {', '.join(named)}{others}. The data "
        "says nothing about the order between groups, so the position intervals allow for any."
    ]
