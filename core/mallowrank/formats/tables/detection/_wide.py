"""Grids of ranks or scores with an item in each column."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from mallowrank._types import Floats
from mallowrank.formats._asking import Choice, Unclear
from mallowrank.formats._reading_log import listing
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.tables.detection import _signs as signs
from mallowrank.formats.tables.detection._columns import Columns
from mallowrank.formats.tables.detection._groups import crossed_columns, long_choices
from mallowrank.formats.tables.detection._leaderboard import leaderboard
from mallowrank.formats.tables.detection._lists import refuse_unexplained_names
from mallowrank.formats.tables.detection._pairs import pair_choices
from mallowrank.formats.tables.detection._strangers import item_columns, refuse_spoiled_column
from mallowrank.formats.tables.detection._summaries import drop_derived_row, drop_summary_rows

_QUESTION = re.compile(r"(.*?)\s*\[(.+)\]|(.+?) [-–—] (.+)", re.S)


def wide(table: Columns) -> Reading:
    labels, layout = _label_columns(table), table.options.layout
    names_items = table.stated["item"] or _naming(table, labels, headers.ITEM, headers.LIKELY_ITEM)
    names_voters = table.stated["voter"] or _naming(
        table, labels, headers.VOTER, headers.LIKELY_VOTER
    )
    candidates = [at for at in table.open if at not in labels]
    if layout is None and not _are_ranks(table, candidates):
        refuse_unexplained_names(table)
    if not any(table.kind(at) != "blank" for at in candidates):
        refuse_spoiled_column(table, labels, candidates)
        raise Unclear(
            f"no column holds ranks or scores, and no header tells what the names under "
            f"{table.shown(table.open)} are",
            [] if layout else _name_choices(table),
        )
    if layout == "leaderboard" or _has_items_in_rows(table, names_items, names_voters, candidates):
        return leaderboard(table, labels, names_items)
    drop_summary_rows(table, labels + table.stated["voter"], anywhere=True)
    question = _question(table, candidates)
    if not question:
        refuse_spoiled_column(table, labels, candidates)
    if layout is None and not question:
        _refuse_unknown_axes(table, candidates, bool(names_voters))
    is_labelled = any(table.header(at) or at for at in labels + table.stated["voter"])
    columns, weight = item_columns(table, list(question or candidates), bool(question), is_labelled)
    is_alone = sum(table.kind(at) != "blank" for at in columns) < 2
    if is_alone and (
        not columns or (not layout and len(columns) < 3) or table.key(columns[0]) in headers.VALUE
    ):
        raise Unclear(
            "no column names the items, and none is headed by an item's name",
            [] if layout else _single_value_choices(table),
        )
    drop_derived_row(table, columns)
    values = table.values(columns)
    layout = layout or _tell_layout(table, columns, values, bool(names_voters))
    better = table.options.better or ("lower" if layout == "ranks" else "higher")
    names = [question.get(at) or table.title(at) for at in columns] if table.grid.header else None
    return Reading(layout, columns, weight=weight, names=names, lower=[better == "lower"])


def _label_columns(table: Columns) -> list[int]:
    """Columns that name the rows: text, and a numeric column whose header says so."""
    known = headers.VOTER | headers.ITEM | headers.ROW_LABEL | {""}

    def names_rows(at: int) -> bool:
        header = table.header(at)
        is_symbol = bool(header) and not table.key(at) and header != "#"
        # "Judge 1" and "Item 2" head values, and their keys keep the digit.
        is_known = table.grid.header is not None and table.key(at) in known and not is_symbol
        return is_known and (at == table.free[0] or table.distinct(at) > len(table.free))

    def holds_pairs(at: int) -> bool:
        return all(re.fullmatch(r"[\d.,]+ ?/ ?[\d.,-]+", word) for word in table.words(at, 3))

    return [
        at
        for at in table.free
        if (
            table.kind(at) == "text"
            and not (table.options.columns and at in table.open and holds_pairs(at))
        )
        or (at not in table.named and names_rows(at))
    ]


def _naming(
    table: Columns, labels: list[int], sure: frozenset[str], likely: frozenset[str]
) -> list[int]:
    return table.headed(sure, labels) or [
        at
        for at in labels
        if table.kind(at) == "text"
        and set(headers.tokens(table.header(at))) <= likely | {"name", "id", "set", "test"}
        and table.mentions(at, likely - {"from", "to"})
    ]


def _has_items_in_rows(
    table: Columns, items: list[int], voters: list[int], candidates: list[int]
) -> bool:
    if table.stated["item"] or table.stated["voter"] or not items:
        return bool(table.stated["item"])
    if table.headed(headers.ITEM, items) and not table.headed(headers.VOTER, voters):
        return (
            table.rows < 3
            or not all(map(table.repeats, items))
            or not _are_ranks(table, candidates)
        )
    is_unique = any(table.distinct(at) == table.rows for at in items)
    if voters and any(table.distinct(at) == table.rows for at in voters):
        return False
    return is_unique and not _are_ranks(table, candidates)


def _are_ranks(table: Columns, columns: list[int]) -> bool:
    return len(columns) > 1 and signs.rank_share(table.values(columns), "strict") == 1


def _question(table: Columns, candidates: list[int]) -> dict[int, str]:
    """The columns of a form's grid question, headed like "Rank the lunches [Tacos]"."""
    groups: defaultdict[str, dict[int, str]] = defaultdict(dict)
    stems = {}
    for at in candidates:
        code = re.match(r"Q\d+(?=_)", table.grid.subtitle(at) or table.header(at))
        if table.grid.subtitle(at).endswith("_TEXT"):  # Qualtrics: what was typed for "Other".
            continue
        if match := _QUESTION.fullmatch(table.header(at)):
            stem, item = (match[1], match[2]) if match[2] else (match[3], match[4])
        elif code:
            stem, item = code[0], table.header(at)
        else:
            continue
        group = f"{stem.casefold()} {code[0] if code else ''}"
        groups[group][at], stems[group] = item.strip(), stem
    found = {
        group: items
        for group, items in groups.items()
        if len(items) > 1 and any(table.kind(at) != "blank" for at in items)
    }
    plain = sum(table.kind(at) != "blank" for at in candidates) - sum(map(len, found.values()))
    worded = any(re.search(r"rank|order|rate|prefer| Q\d", group) for group in found)
    bracketed = all("[" in table.title(at) for items in found.values() for at in items)
    is_ranked = any(len(items) > 2 and _are_ranks(table, list(items)) for items in found.values())
    if not (worded or bracketed or is_ranked) and (plain > 0 or len(found) > 1):
        return {}  # Item names that happen to share a beginning.
    if len(found) > 1:
        if table.named.issuperset(candidates):
            return {}
        raise Unclear(
            f"the questions {listing([stems[group] for group in found])} could each be the "
            "ranking: choose one with --column, or leave the others out with --ignore-column",
            ({"columns": table.pattern(list(found[group]), stems[group])} for group in found),
        )
    items = next(iter(found.values()), {})
    others = [at for at in candidates if at not in items][:30] if items else []
    if others and not _are_ranks(table, list(items)):
        if _are_ranks(table, candidates):
            return {}
        # An item whose header is spelled another way still completes the rankings.
        strays = [
            at for at in others if table.kind(at) != "blank" and _are_ranks(table, [*items, at])
        ]
        items = dict(sorted((items | {at: table.title(at) for at in strays[:1]}).items()))
    # The question may hold a dash of its own.
    while len({item.partition(" - ")[:2] for item in items.values()}) == 1 < len({*items.values()}):
        items = {at: item.partition(" - ")[2] for at, item in items.items()}
    return items


def _single_value_choices(table: Columns) -> list[Choice]:
    in_turn = [{"layout": "long"}, {"layout": "pairs"}] if len(table.free) == 3 else []
    found = [*pair_choices(table), *long_choices(table)] or in_turn
    return [*found, {"layout": "leaderboard"}]


def _name_choices(table: Columns) -> Iterator[Choice]:
    found = list(pair_choices(table))
    yield from found
    if not found:
        yield from ({"layout": layout} for layout in ("orders", "lists"))
        yield from ({"layout": "text", "columns": (table.flag(at),)} for at in table.open[:10])


def _refuse_unknown_axes(table: Columns, candidates: list[int], names_voters: bool) -> None:
    """Signs that the columns of numbers are no items at all."""
    if table.stated["voter"] or signs.look_like_ranks(table.values(candidates)):
        return
    crossed = crossed_columns(table)
    known = headers.LIKELY_VOTER | headers.SETTING | headers.RUN | headers.LIKELY_UNRELATED
    measures = [at for at in candidates if table.key(at) in headers.VALUE]
    if crossed and (measures or not all(table.mentions(at, known) for at in crossed)):
        raise Unclear(
            f"each row is about one {table.title(crossed[0])!r} and one "
            f"{table.title(crossed[1])!r}, so {table.shown(candidates)} may be measures, not items",
            [
                *long_choices(table),
                *pair_choices(table),
                *([] if measures else [{"layout": "scores"}]),
            ],
        )
    if choices := list(pair_choices(table)):
        raise Unclear(
            "the rows seem to compare two items, but no header tells how",
            [*choices, *long_choices(table)],
        )
    if names_voters and measures and 2 * len(measures) >= len(candidates) > 1:
        raise Unclear(
            f"{table.shown(measures)} may be measures, not items",
            [
                *long_choices(table),
                {"layout": "long"},
                {"layout": "leaderboard"},
                {"layout": "scores"},
            ],
        )


def _tell_layout(table: Columns, columns: list[int], values: Floats, names_voters: bool) -> str:
    titles, better = table.grid.titles(columns), table.options.better
    is_bare = table.grid.header is None or all(
        (title.isdecimal() and title[0] != "0") or title == "0" for title in titles
    )
    is_ranked = signs.look_like_ranks(values)
    places = [found for title in titles if (found := headers.question_and_place(title))]
    if len(places) == len(titles) > 1 and not re.match(r"Q\d+_", titles[0]):
        raise Unclear(
            f"{titles[0]!r} may hold an item's rank, or the item at that rank",
            [{"layout": "ranks"}, {"layout": "orders"}],
        )
    if any(table.kind(at) == "ordinal" for at in columns) or all(
        re.search(r"\brank", title, re.I) for title in titles
    ):
        return "ranks"
    by_column = table.rows > 2 and signs.rank_share(values.T, "competition", "averaged") == 1
    by_column &= (
        not names_voters and signs.rank_share(values, "dense", "competition", "averaged") < 1
    )
    if is_ranked and better != "higher" and not is_bare and not by_column:
        return "ranks"
    filled = values[~np.isnan(values)]
    says_scores = all(re.search(r"\b(scor|rat(e|ing)|point)", title, re.I) for title in titles)
    could_be_ranks = bool((filled >= 0).all()) and signs.is_whole(filled)
    says_low = all(
        headers.mentions(text, headers.LOW_SCORE) or "↓" in text
        for text in (f"{table.title(at)} {table.grid.subtitle(at)}" for at in columns)
    )
    is_sure = says_scores or (names_voters and (better or not could_be_ranks))
    if is_sure and not is_bare and (better or not says_low):
        return "scores"
    raise Unclear(
        "a bare grid of numbers does not say what they are"
        if is_bare
        else f"no header tells whether {table.shown(columns)} are items, or the judges of a "
        "leaderboard, and which way their numbers point"
        if not names_voters
        else f"the numbers under {table.shown(columns)} may be better low or high",
        _number_choices(table, values, is_bare, names_voters, by_column, could_be_ranks),
    )


def _number_choices(
    table: Columns, values: Floats, is_bare: bool, names_voters: bool, by_column: bool, whole: bool
) -> Iterator[Choice]:
    stated = table.options.better
    if by_column:
        yield {"layout": "leaderboard", "better": stated or "lower"}
        return
    if whole and stated != "higher":
        yield {"layout": "ranks"}
    if is_bare and whole and max(signs.rank_share(values + up, "skipping") for up in (0, 1)) > 0.9:
        yield {"layout": "orders"}
    yield {"layout": "scores"}
    if not whole and not stated:
        yield {"layout": "scores", "better": "lower"}
    if not names_voters and signs.rank_share(values, "strict") < 1:
        yield {"layout": "leaderboard"}
        yield {"layout": "leaderboard", "better": stated or "lower"}
    if is_bare:
        yield {"layout": "matrix"}
    if is_bare and whole and len(table.open) in (2, 3) and signs.rank_share(values) < 0.9:
        yield {"layout": "pairs"}
        yield {"layout": "long"}
