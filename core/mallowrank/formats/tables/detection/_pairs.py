"""A comparison in each row: a winner and a loser, or two sides and a result."""

from collections.abc import Iterator

from mallowrank.formats._asking import Choice, Unclear
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.tables.detection._columns import Columns
from mallowrank.formats.tables.detection._sides import NAMING, find_sides, peers, share_names
from mallowrank.formats.tables.detection._summaries import drop_summary_rows
from mallowrank.formats.tables.detection._verdicts import result_choices, with_result

_WINNING = headers.WINNER | {"winning", "w", "top", "best", "victor", "superior", "dominant"}
_WINNING |= {"morepreferred", "upper", "higher", "selected"}
_LOSING = headers.LOSER | {"losing", "l", "bottom", "worst", "defeated", "inferior", "subordinate"}
_LOSING |= {"lesspreferred", "dispreferred", "notpreferred", "notchosen", "notselected", "lower"}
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
    winners, losers = (
        found("winner", headers.WINNER, _WINNING),
        found("loser", headers.LOSER, _LOSING),
    )
    options = [(a, b) for a in winners for b in losers if a != b and table.kind(a) == table.kind(b)]
    if (table.stated["winner"] and table.stated["loser"]) or len(winners) == len(losers) == 1:
        options = [(winners[0], losers[0])]
    if not is_asked:
        options = [pair for pair in options if _hold_items(table, *pair)]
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
    counts = [
        at
        for at in table.of_kind("number")
        if table.mentions(at, headers.LIKELY_COUNT - {"w", "f"} | {"wins"})
    ]
    if weight is None and len(counts) == 1 and counts[0] not in options[0] and len(table.free) == 3:
        raise Unclear(
            f"{table.shown(counts)} may say how often each result occurred",
            [{"weight_column": table.flag(*counts)}, {"ignore_columns": table.flags(counts)}],
        )
    return Reading("pairs", marks[:1], options[0], weight=weight)


def _hold_items(table: Columns, winner: int, loser: int) -> bool:
    """A league table has "won" and "lost" too, and a survey "best" and "worst"."""
    if table.kind(winner) == "text":
        is_sure = table.key(winner) in headers.WINNER and table.key(loser) in headers.LOSER
        return (
            is_sure
            or not table.mentions(winner, frozenset({"best"}))
            or len(peers(table, winner)) < 2
        )
    if table.key(winner) in ("upper", "higher", "selected"):
        return False
    is_tally = table.key(winner) in ("win", "won", "w", "top", "best", "better")
    return not (is_tally and any(table.kind(at) == "text" for at in table.free)) and table.key(
        winner
    ) not in (
        "w",
        "top",
        "best",
    )


def pair_choices(table: Columns) -> Iterator[Choice]:
    """For a table that no header explains."""
    sides = find_sides(table, is_asked=False) if table.grid.width <= _MOST_COLUMNS else None
    if not sides:
        return
    yield from (choices := list(result_choices(table, sides)))
    if not choices or table.grid.header is None:
        numeric = [
            at
            for at in table.of_kind("number")
            if at not in sides
            and table.title(at) != "column 1"
            and not table.mentions(
                at, headers.LIKELY_VOTER | headers.ROW_LABEL | headers.LIKELY_UNRELATED
            )
        ]
        weight = {"weight_column": table.flag(*numeric)} if len(numeric) == 1 else {}
        for winner, loser in (sides, sides[::-1]):
            roles = {"winner_column": table.flag(winner), "loser_column": table.flag(loser)}
            yield {"layout": "pairs", **roles, **weight}


def _by_position(table: Columns) -> Reading:
    """Columns that no header identifies take the remaining places in order."""
    count = table.weight(headers.PAIR_COUNT)
    found = [
        (table.stated[role] or table.headed(words))[:1]
        for role, words in (("winner", headers.WINNER), ("loser", headers.LOSER))
    ]
    if table.stated["item"]:
        found = [[at] for at in table.stated["item"]]
    free = [at for at in table.open if [at] not in found and at != count]
    if count is None and found == [[], []] and len(free) == 3:
        count = free.pop()
    if [] in found and len(free) != found.count([]):
        raise Unclear(
            "no header tells who won: give --winner-column and --loser-column, or the two sides "
            "as --item-column A+B with --winner-column or --value-column",
            pair_choices(table),
        )
    return Reading(
        "pairs", [], [columns[0] if columns else free.pop(0) for columns in found], weight=count
    )
