"""Which columns of numbers are items: the others are counts, summaries, or reason to ask."""

import re
from typing import NamedTuple

import numpy as np

from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._ranks import (
    NEARLY_ALL,
    PROPER,
    UNBROKEN,
    look_like_ranks,
    rank_share,
)
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection._doubts import unexplained
from mallowrank.formats.tables.detection._finding import NOTHING, Finding, warning
from mallowrank.formats.tables.detection.evidence import _rank_misfits as misfits
from mallowrank.formats.tables.detection.evidence._labels import labels_of
from mallowrank.formats.tables.detection.evidence._scales import (
    is_whole,
    lies_among,
    misfits_among_scores,
)
from mallowrank.formats.tables.detection.evidence._summaries import (
    is_spread,
    is_summary,
    sums_up,
    without_derived,
)
from mallowrank.formats.tables.detection.evidence._weights import counts_or_not, weight_column
from mallowrank.formats.telling._asking import Choice, Unclear

_MARKS = headers.names("overvote undervote overvotes undervotes")
_NO_ITEM = headers.LIKELY_UNRELATED | headers.SUMMARY | headers.RUN
_HIGHEST_RATING = 10


class Items(NamedTuple):
    columns: list[int]
    weight: int | None
    remarks: Finding = NOTHING


def item_columns(
    table: Table, candidates: list[int], is_question: bool, names_judges: bool
) -> Items:
    """Find the items and weights. If a column `names_judges`, no row is likely to be a tally."""
    filled = [at for at in candidates if table.kind(at) != "blank"]
    are_all_items = not is_question and _are_all_ranked(table, filled)
    weight = None
    if not (are_all_items and set(table.headed(headers.WEIGHT)) <= set(filled)):
        weight = weight_column(table)
    items = Items([at for at in candidates if at != weight], weight)
    if not is_question:
        items = _without_unrelated(table, items, filled)
        if items.columns and not (are_all_items or table.options.columns):
            items = _without_misfits(table, items, filled, names_judges)
    _refuse_stand_in(table, items.columns)
    return items


def _are_all_ranked(table: Table, filled: list[int]) -> bool:
    """Whether the rows rank all these columns, so that even "Weight" is the name of an item."""
    if table.options.weight_column is not None:
        return False
    values = table.values(filled)
    if table.rows > 2 and rank_share(values, "strict") == 1:
        return True
    return bool(table.headed(headers.WEIGHT, filled[1:-1])) and rank_share(values, *PROPER) == 1


def _without_unrelated(table: Table, items: Items, filled: list[int]) -> Items:
    """Drop the columns named like "Age" or "Total", unless they have the values of an item."""
    named = [at for at in items.columns if at not in table.named and _sounds_unrelated(table, at)]
    rest = [at for at in filled if at not in named and at != items.weight]
    unrelated = [at for at in named if not _fits(table, at, rest, named)]
    remarks = items.remarks
    for at in unrelated:
        if _may_be_score(table, at, rest) and not _is_rating(table, at, rest):
            remarks += warning(f"{table.title(at)!r} is left out; to rank it, use --column")
    if items.weight in filled[1:-1] and not table.options.columns:
        _refuse_weight_among_items(table, items.weight, rest)
    return Items([at for at in items.columns if at not in unrelated], items.weight, remarks)


def _sounds_unrelated(table: Table, at: int) -> bool:
    header = table.header(at)
    is_summed = table.mentions(at, headers.SUMMARY) and is_summary(header)
    is_named = table.key(at) in headers.UNRELATED or table.mentions(at, _MARKS)
    is_unanswered = (header.endswith("?") or header == "n") and table.kind(at) == "blank"
    return is_summed or is_named or is_unanswered or is_spread(table, at)


def _fits(table: Table, at: int, rest: list[int], named: list[int]) -> bool:
    if table.kind(at) == "blank" or is_spread(table, at):
        return False
    if _completes_rankings(table, at, rest, named):
        return True
    if is_summary(table.header(at)) and _are_scores(table, rest):
        return not sums_up(table.header(at), table.values([at])[:, 0], table.values(rest))
    # On a wide scale an age may well fall among the scores, but on a rating scale it cannot.
    return _may_be_score(table, at, rest) and _is_rating(table, at, rest) and table.distinct(at) > 1


def _completes_rankings(table: Table, at: int, rest: list[int], named: list[int]) -> bool:
    most = len(rest) + len(named)
    small = [other for other in named if np.nan_to_num(table.values([other])).max() <= most]
    if at not in small:
        return False
    together = table.values(sorted({*rest, *small}))
    enough = max(rank_share(table.values(rest), *UNBROKEN), 0.5)
    return look_like_ranks(together) and rank_share(together, *UNBROKEN) >= enough


def _are_scores(table: Table, columns: list[int]) -> bool:
    return len(columns) > 1 and not look_like_ranks(table.values(columns))


def _may_be_score(table: Table, at: int, rest: list[int]) -> bool:
    header = table.header(at)
    if is_summary(header) or is_spread(table, at) or not _are_scores(table, rest):
        return False
    is_written_alike = table.is_whole(at) == table.is_whole(*rest)
    return is_written_alike and lies_among(table.values([at]), table.values(rest))


def _is_rating(table: Table, at: int, rest: list[int]) -> bool:
    own = float(np.nanmax(table.values([at])))
    highest = float(np.nanmax(table.values(rest)))
    return table.is_whole(*rest) and own <= highest <= _HIGHEST_RATING


def _refuse_weight_among_items(table: Table, weight: int, rest: list[int]) -> None:
    others = table.values(rest)
    if lies_among(table.values([weight]), others) and rank_share(others) < 1:
        seen = f"{table.shown([weight])} may be an item (--column) or weights (--weight-column)"
        raise unexplained(table, seen)


def _without_misfits(table: Table, items: Items, filled: list[int], names_judges: bool) -> Items:
    odd = _misfits_among_ranks(table, items.columns)
    if not odd and rank_share(table.values(items.columns)) < NEARLY_ALL:
        return _alike_scores(table, items, may_count=items.weight is None and not names_judges)
    items = items._replace(columns=[at for at in items.columns if at not in odd])
    if items.weight is None:
        items = _with_counts(table, items, odd, filled, names_judges)
    odd = [at for at in odd if at != items.weight]
    _refuse_misfits(table, odd, items.weight is None and (len(odd) == 1 or not names_judges))
    return items


def _misfits_among_ranks(table: Table, columns: list[int]) -> list[int]:
    values = table.values(columns)
    counts = table.headed(headers.LIKELY_COUNT)
    counts = [at for at in counts if not re.fullmatch("[A-Z]", table.header(at))]  # No item "N".
    suspects = [place for place, at in enumerate(columns) if at in counts]
    ways = [values]
    if (values < 1).any() and is_whole(values[values < 1]):  # As blanks, or as ranks from 0.
        ways += [np.where(values < 1, np.nan, values), values + 1]
    for way in ways:
        if found := misfits.misfits_among_ranks(way, suspects):
            return [columns[place] for place in found]
    return []


def _with_counts(
    table: Table, items: Items, odd: list[int], filled: list[int], names_judges: bool
) -> Items:
    """Take a column as the weights if it seems to say how often each ranking was given."""
    named = [at for at in table.headed(headers.LIKELY_COUNT, odd) if table.values([at]).min() >= 0]
    if len(named) == 1:
        return items._replace(weight=named[0])
    if named or names_judges or not misfits.are_distinct(table.values(items.columns)):
        return items
    totals = [at for at in filled if table.key(at) == "total" and at not in items.columns]
    totals = [at for at in totals if _can_count(table, at)]
    if totals and not odd:
        raise counts_or_not(table, f"{table.shown(totals)} may count each ranking", totals, totals)
    unknown = [at for at in odd if not table.mentions(at, _NO_ITEM)]
    if len(unknown) != 1 or not _is_tally(table, unknown[0], items.columns):
        return items
    guess = warning(
        f"{table.shown(unknown)} is taken as how often each ranking was given, since it holds no "
        "ranks and no ranking comes twice; if not, give --ignore-column"
    )
    return Items(items.columns, unknown[0], items.remarks + guess)


def _is_tally(table: Table, at: int, ranks: list[int]) -> bool:
    """Whether a column at one end counts the rankings, as R's row names or regularity suggest."""
    is_from_r = table.has_header and not table.header(0)
    is_likely = is_from_r or misfits.seem_tallied(table.values(ranks))
    return is_likely and not ranks[0] < at < ranks[-1] and _can_count(table, at)


def _can_count(table: Table, at: int) -> bool:
    column = table.values([at])[:, 0]
    is_varied = len(np.unique(column)) > 1 and not (np.diff(column) > 0).all()
    return bool((column >= 0).all()) and table.is_whole(at) and is_varied


def _refuse_misfits(table: Table, odd: list[int], may_count: bool) -> None:
    """Ask about columns of odd values, unless a header such as "Progress" explains them."""
    if unknown := [at for at in odd if not table.mentions(at, _NO_ITEM)]:
        counts = [at for at in unknown if may_count and _can_count(table, at)]
        raise counts_or_not(table, _on_misfits(table, unknown), unknown, counts)


def _on_misfits(table: Table, odd: list[int]) -> str:
    return (
        f"the values under {table.shown(odd)} are unlike those of the other columns: leave them "
        "out with --ignore-column, or choose all that take part with --column"
    )


def _alike_scores(table: Table, items: Items, may_count: bool) -> Items:
    columns, remarks = without_derived(table, items.columns, judges_in_columns=False)
    runs = table.headed(headers.RUN, columns)
    runs = [at for at in runs if table.repeats(at) and table.is_whole(at)]
    columns = [at for at in columns if at not in runs]
    is_written_whole = np.array([table.is_written_whole(at) for at in columns], dtype=bool)
    places = misfits_among_scores(table.values(columns), is_written_whole, table.is_wary)
    odd = [columns[place] for place in places]
    unknown = [at for at in odd if not table.mentions(at, _NO_ITEM)]
    if unknown and not table.options.layout:  # Unlike ranks, scores do not show who judges.
        raise unexplained(table, _on_misfits(table, unknown) if labels_of(table).voters else "")
    _refuse_misfits(table, odd, may_count)
    return Items([at for at in columns if at not in odd], items.weight, items.remarks + remarks)


def _refuse_stand_in(table: Table, columns: list[int]) -> None:
    if table.options.better or table.options.layout == "scores" or not columns:
        return
    found = misfits.stand_in(table.values(columns))
    if found is None:
        return
    choices: list[Choice] = [table.with_blanks(f"{found:g}")]
    if found == 0 and not table.options.layout:  # Points can be 0 too.
        choices.append({"layout": "scores"})
    seen = f"the rows are rankings but for the number {found:g}, which may stand for no answer"
    raise Unclear(seen, choices)
