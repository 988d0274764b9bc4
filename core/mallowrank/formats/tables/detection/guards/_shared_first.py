"""In some elections a high number is best, and all that a voter leaves out gets a 1."""

from typing import NamedTuple

import numpy as np

from mallowrank.data._access import ballots_of
from mallowrank.data._ballots import Ballots, owners
from mallowrank.data._rankings import Rankings
from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.tables._table import Table
from mallowrank.formats.telling._asking import Unclear

_BALLOTS_SEEN = 2000
# Two items share the first place of a few ballots by chance. Three seldom do.
_MANY_BALLOTS = 6
_FEWEST_WIDE_TIES = 3
_LEAST_SHARE = 0.25  # Of the ballots, which tie their first place.
_RARER = 4  # So many times fewer ballots tie any later place.


class _Ties(NamedTuple):
    """Numbers of ballots, among those that decide anything."""

    ballots: int
    first: int  # These tie their first place.
    wide_first: int  # With three items or more.
    later: int


def refuse_reversed_ranks(table: Table, reading: Reading, data: Rankings) -> None:
    holds_ranks = reading.layout == "ranks" or (
        reading.layout == "long" and not reading.merges_repeats
    )
    if not holds_ranks or table.options.better or not table.is_wary:
        return
    ties = _count_ties(ballots_of(data))
    are_common = ties.first >= max(_LEAST_SHARE * ties.ballots, _RARER * ties.later)
    are_many = ties.first >= _MANY_BALLOTS or ties.wide_first >= _FEWEST_WIDE_TIES
    if are_common and are_many:
        raise Unclear(
            f"{ties.first:,} of {ties.ballots:,} rankings give their lowest number to several "
            "items, while the higher numbers are distinct, so a higher number may be better",
            ({"layout": reading.layout, "better": way} for way in ("higher", "lower")),
        )


def _count_ties(ballots: Ballots) -> _Ties:
    starts = ballots.starts[: _BALLOTS_SEEN + 1]
    tiers = ballots.tiers[: starts[-1]]
    owner = owners(ballots._replace(starts=starts))
    is_tied = np.arange(len(tiers)) - starts[owner] > tiers
    deciding = np.unique(owner[tiers > 0])
    firsts = np.bincount(owner[tiers == 0], minlength=len(starts))[deciding]
    later = np.unique(owner[is_tied & (tiers > 0)])
    return _Ties(len(deciding), int((firsts > 1).sum()), int((firsts > 2).sum()), len(later))
