"""Rows with a column of winners and one of losers."""

from itertools import permutations

import numpy as np

from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection._finding import Finding, read_as
from mallowrank.formats.tables.detection.evidence._sides import NAMING, Pair, peers, share_names
from mallowrank.formats.tables.detection.evidence._weights import (
    COUNT_WORDS,
    counts_or_not,
    weight_column,
)
from mallowrank.formats.telling._asking import Unclear

_WINNING = headers.WINNER | headers.names(
    "winning w top best victor superior dominant morepreferred upper higher selected"
)
_LOSING = headers.LOSER | headers.names(
    "losing l bottom worst defeated inferior subordinate lesspreferred dispreferred notpreferred "
    "notchosen notselected lower"
)
_TALLIES = headers.names("upper higher selected w top best")
_TALLIES_BESIDE_NAMES = ("win", "won", "better")
# Within a longer header, only these clearly speak of an item and not of its tally.
_PICKED = headers.names("winner winning chosen selected preferred picked")
_PASSED_OVER = headers.names("loser losing rejected dispreferred unchosen unselected")
_MEASURES = headers.VALUE | headers.names("age seed goals odds elo count length")


def winner_and_loser(table: Table, is_asked: bool) -> Finding | None:
    """Find the winners and losers by flags, or under headers such as "winner" and "loser_name"."""
    winners = table.stated["winner"] or _headed(table, _WINNING)
    losers = table.stated["loser"] or _headed(table, _LOSING)
    found = _likeliest_pairs(table, winners, losers, is_asked)
    if len(found) > 1:
        raise Unclear(
            f"several columns could hold the winners and losers: {table.shown(winners + losers)}",
            ({"winner_column": table.flag(a), "loser_column": table.flag(b)} for a, b in found),
            is_about_matches=True,
        )
    return _by_name_if_possible(table, found[0]) if found else None


def picked_and_passed_over(table: Table) -> Finding | None:
    """Find two columns of the same names, headed like "essay_chosen" and "essay_not_chosen"."""
    found = [pair for pair in _opposites(table) if share_names(table, *pair)]
    found = [pair for pair in found if table.kind(pair[0]) == "text"] or found
    return _read(table, found[0]) if len(found) == 1 else None


def _headed(table: Table, words: frozenset[str]) -> list[int]:
    def fits(at: int) -> bool:
        own = table.tokens(at)
        return table.key(at) in words or (bool(own & words) and own <= words | NAMING)

    return list(filter(fits, table.open))


def _likeliest_pairs(
    table: Table, winners: list[int], losers: list[int], is_asked: bool
) -> list[Pair]:
    if (table.stated["winner"] and table.stated["loser"]) or len(winners) == len(losers) == 1:
        found = [(winners[0], losers[0])]
    else:
        found = [(a, b) for a in winners for b in losers if a != b]
        found = [(a, b) for a, b in found if table.kind(a) == table.kind(b)]
    if not is_asked:
        found = [pair for pair in found if _holds_items(table, pair[0])]
    found = [pair for pair in found if table.kind(pair[0]) == "text"] or found
    if len(found) > 1:
        found = [pair for pair in found if share_names(table, *pair)] or found
    return found


def _holds_items(table: Table, winner: int) -> bool:
    """Whether a column of winners names items, unlike a league's "won" or a survey's "best"."""
    if table.kind(winner) == "text":
        return "best" not in table.tokens(winner) or len(peers(table, winner)) < 2
    if table.key(winner) in _TALLIES_BESIDE_NAMES and table.of_kind("text"):
        return False
    return table.key(winner) not in _TALLIES


def _opposites(table: Table) -> list[Pair]:
    """Headers that differ only in saying "chosen" and "not chosen", or "winner" and "loser"."""

    def are_opposite(first: int, second: int) -> bool:
        picked = table.tokens(first) - table.tokens(second)
        passed = table.tokens(second) - table.tokens(first)
        if not picked:
            return passed == {"not"}
        return picked <= _PICKED and bool(passed) and passed <= _PASSED_OVER

    named = table.mentioning(_PICKED | _PASSED_OVER, table.open)
    named = [at for at in named if not table.mentions(at, _MEASURES)]
    return [pair for pair in permutations(named, 2) if are_opposite(*pair)]


def _by_name_if_possible(table: Table, sides: Pair) -> Finding:
    """Read the sides, from columns such as "Winner Text" if those match their numbers."""
    is_settled = table.kind(sides[0]) == "text" or table.stated["winner"] or table.stated["loser"]
    texts = [pair for pair in _opposites(table) if {*map(table.kind, pair)} == {"text"}]
    if is_settled or not texts:
        return _read(table, sides)
    for names in texts:
        if _go_together(table, sides, names):
            return _read(table, names)
    note = f"{table.shown(texts[0])} do not match the numbers one to one"
    return _read(table, sides) + Finding(notes=(note,))


def _go_together(table: Table, codes: Pair, names: Pair) -> bool:
    numbers = table.grid.cells[:, codes].ravel().astype(np.int64)
    words = table.grid.cells[:, names].ravel()
    counts = {len(np.unique(each)) for each in (numbers, words, numbers << 32 | words)}
    return len(counts) == 1 and bool(words[numbers > 0].all())


def _read(table: Table, sides: Pair) -> Finding:
    weight = weight_column(table, headers.PAIR_COUNT)
    counts = table.mentioning(COUNT_WORDS | {"wins"}, table.of_kind("number"))
    is_third_column = len(table.free) == 3 and set(sides) <= set(table.free) - set(counts)
    if weight is None and len(counts) == 1 and is_third_column:
        seen = f"{table.shown(counts)} may say how often each result occurred"
        raise counts_or_not(table, seen, counts, counts)
    return read_as(table, "pairs", winner=sides[:1], loser=sides[1:], weight=weight)
