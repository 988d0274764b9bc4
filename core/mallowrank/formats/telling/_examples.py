"""One row of a file in words, so that a wrong reading is plain to see."""

from collections.abc import Callable, Sequence
from itertools import groupby

import numpy as np

from mallowrank.base._types import Label
from mallowrank.data._access import ballots_of, weights_of
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings

_BALLOTS_SEEN = 20
_PLACES_SHOWN = 3
_TIED_SHOWN = 3
_ENTRIES_SEEN = 50
_LONGEST_NAME = 40


def of_ballot(data: Rankings, whose: Callable[[int], str]) -> str:
    """One ballot in words. `whose` says where in the file a ballot stands."""
    ballot = _telling_ballot(data)
    places = _places(data, ballot)
    if not places:
        return ""
    first, *later = (_tied([data.items[item] for item in place]) for place in places)
    words = f"{first} first"
    if later:
        words += f", then {', '.join(later[: _PLACES_SHOWN - 1])}"
    if len(places) > _PLACES_SHOWN:
        words += ", …"
    if data.weights[ballot] != 1:
        words += f" (weight {data.weights[ballot]:,.15g})"
    return sentence(whose(ballot), words)


def _places(data: Rankings, ballot: int) -> list[list[int]]:
    starts, entries, tiers = ballots_of(data)
    own = slice(starts[ballot], min(starts[ballot + 1], starts[ballot] + _ENTRIES_SEEN))
    listed = zip(tiers[own].tolist(), entries[own].tolist(), strict=True)
    return [[item for _, item in place] for _, place in groupby(listed, lambda entry: entry[0])]


def _telling_ballot(data: Rankings) -> int:
    """The first ballot that counts and has enough places to show, or else the one with most."""
    enough = min(_PLACES_SHOWN, len(data.items))
    places = {0: 0}
    for ballot in np.flatnonzero(data.weights[:_BALLOTS_SEEN]).tolist():
        places[ballot] = len(_places(data, ballot))
        if places[ballot] >= enough:
            return ballot
    return max(places, key=places.__getitem__)


def _tied(items: Sequence[Label]) -> str:
    names = [name_of(item) for item in items[:_TIED_SHOWN]]
    return " = ".join([*names, "…"] if len(items) > _TIED_SHOWN else names)


def of_heaviest_entry(data: Pairwise, where: Callable[[int], str]) -> str:
    """The pair with the widest margin, in words. `where` says where an item's row stands."""
    rivals = weights_of(data).rivals
    if not len(rivals.wins):
        return ""
    at = int(np.argmax(rivals.wins - rivals.losses))
    winner = int(np.searchsorted(rivals.starts, at, side="right")) - 1
    names = data.items[winner], data.items[rivals.others[at]]
    return sentence(where(winner), of_tally(*names, rivals.wins[at], rivals.losses[at]))


def of_tally(first: Label, second: Label, wins: float, losses: float) -> str:
    return f"{name_of(first)} against {name_of(second)} won {wins:,.6g} and lost {losses:,.6g}"


def name_of(item: Label) -> str:
    name = " ".join(str(item).split())
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"


def sentence(where: str, words: str) -> str:
    """Join a place and the words about it. The place gets a capital, unless it names a file."""
    is_place = where.startswith(("line ", "row ", "column ", "the "))
    return f"{where[0].upper() + where[1:] if is_place else where}: {words}"
