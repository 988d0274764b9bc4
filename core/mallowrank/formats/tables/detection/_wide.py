"""Grids of ranks or scores with an item in each column."""

import re

from mallowrank.formats._asking import Unclear
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.tables.detection import _keys as keys
from mallowrank.formats.tables.detection import _number_patterns as patterns
from mallowrank.formats.tables.detection._columns import Columns
from mallowrank.formats.tables.detection._direction import EITHER_WAY, warn_of_assumption
from mallowrank.formats.tables.detection._item_columns import item_columns, refuse_spoiled_column
from mallowrank.formats.tables.detection._leaderboard import leaderboard
from mallowrank.formats.tables.detection._orders import grid_questions, which_question
from mallowrank.formats.tables.detection._proposals import matches, shared_names, unexplained
from mallowrank.formats.tables.detection._summaries import drop_derived_row, drop_summary_rows


def wide(table: Columns) -> Reading:
    labels, layout = _label_columns(table), table.options.layout
    names_items = table.stated["item"] or _naming(table, labels, headers.ITEM, headers.LIKELY_ITEM)
    names_voters = table.stated["voter"] or _naming(
        table, labels, headers.VOTER, headers.LIKELY_VOTER
    )
    candidates, table.names_voters = [a for a in table.open if a not in labels], bool(names_voters)
    if not (layout or _are_ranks(table, candidates)) and any(shared_names(table, least=3)):
        raise unexplained(table, "several columns hold the same names, but no header tells why")
    if all(table.kind(at) == "blank" for at in candidates):
        refuse_spoiled_column(table, labels, candidates)
        raise unexplained(table, "no column holds ranks or scores, and no header tells what it is")
    if layout == "leaderboard" or _has_items_in_rows(table, names_items, names_voters, candidates):
        return leaderboard(table, labels, names_items)
    labels += table.stated["voter"]
    drop_summary_rows(table, labels, candidates, anywhere=True)
    if not (question := _question(table, candidates)):
        refuse_spoiled_column(table, [at for at in labels if at in table.free], candidates)
        if layout is None:
            _refuse_other_shapes(table, candidates)
    is_labelled = any(table.header(at) or at for at in labels)
    columns, weight = item_columns(table, list(question or candidates), bool(question), is_labelled)
    if sum(table.kind(at) != "blank" for at in columns) < 2 and (
        not columns or (not layout and len(columns) < 3) or table.key(columns[0]) in headers.VALUE
    ):
        raise unexplained(table, "the table does not show which columns hold the items")
    drop_derived_row(table, columns)
    layout = layout or _ranks_or_scores(table, columns)
    lower = (table.options.better or ("lower" if layout == "ranks" else "higher")) == "lower"
    names = [question.get(at) or table.title(at) for at in columns] if table.grid.header else None
    return Reading(layout, columns, weight=weight, names=names, lower=[lower], labels=labels)


def _label_columns(table: Columns) -> list[int]:
    """Columns that name the rows: text, and a numeric column whose header says so."""
    known = headers.VOTER | headers.ITEM | headers.ROW_LABEL | {""}

    def names_rows(at: int) -> bool:
        header = table.header(at)
        is_symbol = bool(header) and not table.key(at) and header != "#"
        # "Judge 1" and "Item 2" head values, and their keys keep the digit.
        is_known = table.grid.header is not None and table.key(at) in known and not is_symbol
        is_first, is_varied = at == table.free[0], table.distinct(at) > len(table.free)
        is_counter = table.numbers_rows(at) and not table.mentions(at, headers.RANK)
        return (is_known and (is_first or is_varied)) or (is_counter and bool(header))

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
        is_surveyed = table.rows > 2 and all(map(table.repeats, items))
        return not (is_surveyed and _are_ranks(table, candidates))
    is_named = table.names_each_row(items) and not table.names_each_row(voters)
    return is_named and not _are_ranks(table, candidates)


def _are_ranks(table: Columns, columns: list[int]) -> bool:
    return len(columns) > 1 and patterns.rank_share(table.values(columns), "strict") == 1


def _question(table: Columns, candidates: list[int]) -> dict[int, str]:
    """The columns of a form's grid question, with their items."""
    found = grid_questions(table, candidates)
    plain = sum(table.kind(at) != "blank" for at in candidates) - sum(map(len, found.values()))
    worded = any(re.search(r"rank|order|rate|prefer| Q\d", f"{s.casefold()} {q}") for s, q in found)
    bracketed = all("[" in table.title(at) for items in found.values() for at in items)
    is_ranked = any(len(items) > 2 and _are_ranks(table, list(items)) for items in found.values())
    if not (worded or bracketed or is_ranked) and (plain > 0 or len(found) > 1):
        return {}  # Item names that happen to share a beginning.
    if len(found) > 1:
        if table.named.issuperset(candidates):
            return {}
        raise which_question(table, [(stem, list(items)) for (stem, _), items in found.items()])
    items = next(iter(found.values()), {})
    others = [at for at in candidates if at not in items and table.kind(at) != "blank"][:30]
    if items and others and not _are_ranks(table, list(items)):
        if _are_ranks(table, candidates):
            return {}
        # An item whose header is spelled another way still completes the rankings.
        strays = [at for at in others if _are_ranks(table, [*items, at])]
        items = dict(sorted((items | {at: table.title(at) for at in strays[:1]}).items()))
    # The question may hold a dash of its own.
    while len({item.partition(" - ")[:2] for item in items.values()}) == 1 < len({*items.values()}):
        items = {at: item.partition(" - ")[2] for at, item in items.items()}
    return items


def _refuse_other_shapes(table: Columns, candidates: list[int]) -> None:
    """Signs that the columns of numbers are no items at all."""
    if table.stated["voter"] or patterns.look_like_ranks(table.values(candidates)):
        return
    known = headers.LIKELY_VOTER | headers.SETTING | headers.RUN | headers.LIKELY_UNRELATED
    measures = [at for at in candidates if table.key(at) in headers.VALUE]
    for pair in keys.crossed_keys(table, keys.keys(table)):
        if measures or not all(table.mentions(at, known) for at in pair):
            raise unexplained(
                table, "the rows seem to pair judges with items, but their roles are unclear"
            )
    if next(matches(table), None):
        raise unexplained(table, "the rows seem to compare two items, but no header tells how")
    if table.names_voters and measures and 2 * len(measures) >= len(candidates) > 1:
        raise unexplained(table, "the columns of numbers may be measures, not items")


def _ranks_or_scores(table: Columns, columns: list[int]) -> str:
    titles, better, values = table.grid.titles(columns), table.options.better, table.values(columns)
    if (
        all(map(headers.question_and_place, titles))
        and titles[1:]
        and not re.match(r"Q\d+_", titles[0])
    ):
        raise Unclear(
            f"{titles[0]!r} may hold an item's rank, or the item at that rank",
            [{"layout": "ranks"}, {"layout": "orders"}],
        )
    says_ranks = all(re.search(r"\brank", title, re.I) for title in titles)
    if says_ranks or any(table.kind(at) == "ordinal" for at in columns):
        return "ranks"
    if table.is_bare(columns):
        raise unexplained(table, "a bare grid of numbers does not say what they are")
    is_by_column = table.rows > 2 and patterns.rank_share(values.T, "competition", "averaged") == 1
    is_by_column &= not table.names_voters and patterns.rank_share(values, *patterns.UNBROKEN) < 1
    if patterns.look_like_ranks(values) and better != "higher" and not is_by_column:
        return "ranks"
    says_scores = all(re.search(r"\b(scor|rat(e|ing)|point)", title, re.I) for title in titles)
    if not (says_scores or table.names_voters):
        raise unexplained(table, "no header tells whether the columns are items or judges")
    could_be_ranks = not (values < 0).any() and patterns.is_whole(values)
    says_low = all(
        headers.mentions(text, headers.LOW_SCORE) or "↓" in text
        for text in (f"{table.title(at)} {table.grid.subtitle(at)}" for at in columns)
    )
    if not better and (says_low or (could_be_ranks and not says_scores)):
        choices = [{"layout": "ranks"}, {"layout": "scores"}] if could_be_ranks else EITHER_WAY
        raise Unclear(
            f"the numbers under {table.shown(columns)} do not show whether low or high is better",
            choices,
        )
    if not says_scores:
        warn_of_assumption(table, columns)
    return "scores"
