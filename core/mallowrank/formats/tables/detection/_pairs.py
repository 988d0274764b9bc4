"""A comparison in each row: a winner and a loser, two sides and a result, or a best and a worst."""

from dataclasses import replace

import numpy as np

from mallowrank.formats._asking import Unclear
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.tables.detection._columns import Columns
from mallowrank.formats.tables.detection._name_cells import COUNT_WORDS
from mallowrank.formats.tables.detection._proposals import matches
from mallowrank.formats.tables.detection._sides import (
    NAMING,
    find_sides,
    peers,
    share_names,
    sides_of_several_columns,
)
from mallowrank.formats.tables.detection._summaries import drop_summary_rows
from mallowrank.formats.tables.detection._winners import with_result

_WINNING = headers.WINNER | {"winning", "w", "top", "best", "victor", "superior", "dominant"}
_WINNING |= {"morepreferred", "upper", "higher", "selected"}
_LOSING = headers.LOSER | {"losing", "l", "bottom", "worst", "defeated", "inferior", "subordinate"}
_LOSING |= {"lesspreferred", "dispreferred", "notpreferred", "notchosen", "notselected", "lower"}
_TALLIES = headers.names("upper higher selected w top best")
_ENDS = (headers.names("best most"), headers.names("worst least"))
_MOST_COLUMNS = 200


def pairs(table: Columns) -> Reading | None:
    stated = table.stated
    is_asked = table.options.layout == "pairs" or bool(stated["winner"] or stated["loser"])
    is_asked |= len(stated["item"]) == 2 and share_names(table, *stated["item"])
    if not is_asked and (stated["item"] or table.grid.width > _MOST_COLUMNS):
        return None
    reading = _winner_and_loser(table, is_asked)
    if reading is None and (sides := find_sides(table, is_asked)):
        reading = with_result(table, sides, is_asked)
    if reading is None and is_asked:
        reading = _by_position(table)
    if reading and not table.grid.cells[-1, reading.items].all():
        drop_summary_rows(table, [0, *reading.items])
    if reading and not reading.columns and table.options.layout:
        return replace(reading, skips_loops=True)
    if reading and not is_asked and sides_of_several_columns(table)[:1] == [reading.items[0]]:
        raise Unclear(
            "each side may be named by several columns", [*matches(table), {"layout": "pairs"}]
        )
    return reading


def _winner_and_loser(table: Columns, is_asked: bool) -> Reading | None:
    def found(role: str, sure: frozenset[str], likely: frozenset[str]) -> list[int]:
        return table.stated[role] or [
            at
            for at in table.open
            for words in [set(headers.tokens(table.header(at)))]
            if table.key(at) in sure | likely or (words & likely and words <= likely | NAMING)
        ]

    if table.stated["item"]:
        return None
    winners = found("winner", headers.WINNER, _WINNING)
    losers = found("loser", headers.LOSER, _LOSING)
    options = [(a, b) for a in winners for b in losers if a != b and table.kind(a) == table.kind(b)]
    if (table.stated["winner"] and table.stated["loser"]) or len(winners) == len(losers) == 1:
        options = [(winners[0], losers[0])]
    if not is_asked:
        options = [pair for pair in options if _hold_items(table, pair[0])]
    options = [pair for pair in options if table.kind(pair[0]) == "text"] or options
    if len(options) > 1:
        options = [pair for pair in options if share_names(table, *pair)] or options
    if len(options) > 1:
        raise Unclear(
            f"several columns could hold the winners and losers: {table.shown(winners + losers)}",
            ({"winner_column": table.flag(a), "loser_column": table.flag(b)} for a, b in options),
        )
    if not options:
        return None
    marks = table.headed(headers.DRAW) + [
        at
        for at in table.headed(frozenset({"result", "outcome"}))
        if headers.DRAW & {word.casefold() for word in table.words(at, 5000)}
    ]
    weight = table.weight(headers.PAIR_COUNT)
    counts = table.mentioning(COUNT_WORDS | {"wins"}, table.of_kind("number"))
    if weight is None and len(counts) == 1 and counts[0] not in options[0] and len(table.free) == 3:
        seen = f"{table.shown(counts)} may say how often each result occurred"
        raise table.counts_or_not(seen, counts, counts)
    return Reading("pairs", marks[:1], options[0], weight=weight)


def _hold_items(table: Columns, winner: int) -> bool:
    """A league table has "won" and "lost" too, and a survey "best" and "worst"."""
    if table.kind(winner) == "text":
        return "best" not in headers.tokens(table.header(winner)) or len(peers(table, winner)) < 2
    is_tally = table.key(winner) in ("win", "won", "better") and bool(table.of_kind("text"))
    return not is_tally and table.key(winner) not in _TALLIES


def best_and_worst(table: Columns) -> Reading | None:
    """Two columns each pick one of the names that three or more others show."""
    stated = table.stated
    ends = stated["winner"] + stated["loser"] if table.options.columns else []
    if not any(stated[role] for role in ("winner", "loser", "item", "value")):
        ends = [at for words in _ENDS for at in table.open if table.mentions(at, words)]
    if len(set(ends)) != 2 or table.grid.width > _MOST_COLUMNS:
        return None
    cells, others = table.sample.cells, [at for at in table.open if at not in ends]
    hits = (cells[:, others, None] == cells[:, None, ends]) & (cells[:, None, ends] > 0)
    is_shown = hits.any(axis=2).mean(axis=0) > (0.05 if len(cells) > 100 else 0)
    shown = [at for at, is_hit in zip(others, is_shown, strict=True) if is_hit]
    if len(shown) < 2 or (hits[:, is_shown].sum(axis=1) == (cells[:, ends] > 0)).mean() < 0.9:
        return None
    names = np.unique(cells[:, shown])  # A place may never have held the best or the worst.
    shares = np.isin(cells, names[names > 0]).mean(axis=0)
    shown = [at for at in others if at in shown or shares[at] >= 0.5]
    return Reading("orders", shown, weight=table.weight(), ends=ends) if len(shown) > 2 else None


def _by_position(table: Columns) -> Reading:
    """Columns that no header identifies take the remaining places in order."""
    count = table.weight(headers.PAIR_COUNT)
    roles = ("winner", headers.WINNER), ("loser", headers.LOSER)
    found = [[at] for at in table.stated["item"]]
    found = found or [(table.stated[role] or table.headed(words))[:1] for role, words in roles]
    free = [at for at in table.open if [at] not in found and at != count]
    if count is None and found == [[], []] and len(free) == 3:
        count = free.pop()
    if [] in found and len(free) != found.count([]):
        raise Unclear(
            "no header tells who won: give --winner-column and --loser-column, or the two sides "
            "as --item-column A+B with --winner-column or --value-column",
            matches(table),
        )
    sides = [columns[0] if columns else free.pop(0) for columns in found]
    return Reading("pairs", [], sides, weight=count)
