"""Which columns of numbers are items: the others are counts, summaries, or reason to ask."""

import re
from collections.abc import Sequence

import numpy as np

from mallowrank._types import Floats
from mallowrank.formats._asking import Unclear
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._numbers import numbers
from mallowrank.formats.tables.detection import _number_patterns as patterns
from mallowrank.formats.tables.detection._columns import Columns
from mallowrank.formats.tables.detection._proposals import unexplained
from mallowrank.formats.tables.detection._summaries import (
    is_spread,
    is_summary,
    sums_up,
    without_derived,
)

_DECORATED = re.compile(
    r"[-+~<>≈]?\d+(?:[.,]\d+)? ?/ ?[\d.,-]+|[-+~<>≈]?\d+[.,]\d+ ?[^\d.,BMKbmk ]\D{0,8}"
)
_MARKS = headers.names("overvote undervote overvotes undervotes")
_NO_ITEM = headers.LIKELY_UNRELATED | headers.SUMMARY | headers.RUN


def item_columns(
    table: Columns, candidates: list[int], is_question: bool, is_labelled: bool
) -> tuple[list[int], int | None]:
    """The columns that are items, and that of the weights. `is_labelled` rows name their voter."""
    filled = [at for at in candidates if table.kind(at) != "blank"]
    inner = table.headed(headers.WEIGHT, filled[1:-1]) if not table.options.weight_column else []
    values = table.values(filled)
    is_ranked = table.rows > 2 and patterns.rank_share(values, "strict") == 1
    is_ranked |= bool(inner) and patterns.rank_share(values, "competition", "averaged") == 1
    # "Weight" can be the name of an item too.
    is_item = is_ranked and table.options.weight_column is None and not is_question
    weight = (
        None if is_item and set(table.headed(headers.WEIGHT)) <= set(filled) else table.weight()
    )
    columns = [at for at in candidates if at != weight]
    if not is_question:
        named = [at for at in columns if at not in table.named and _sounds_unrelated(table, at)]
        rest = [at for at in filled if at not in named and at != weight]
        columns = [at for at in columns if at not in named or _fits(table, at, rest, named)]
        is_among = weight in inner and patterns.lies_among(table.values(inner), table.values(rest))
        if is_among and not table.options.columns and patterns.rank_share(table.values(rest)) < 1:
            raise Unclear(
                f"{table.shown(inner)} stands among the items and has values like theirs",
                [{"columns": table.flags(filled)}, {"weight_column": table.flag(*inner)}],
            )
    if not (is_question or is_item or table.options.columns) and columns:
        columns, weight = _without_misfits(table, columns, weight, is_labelled, filled)
    _refuse_stand_in(table, table.values(columns))
    return columns, weight


def _fits(table: Columns, at: int, rest: list[int], named: list[int]) -> bool:
    """Whether a column named like "Age" or "Total" has the values of an item."""
    own, others = table.values([at])[:, 0], table.values(rest)
    if np.isnan(own).all() or is_spread(table.header(at)):
        return False
    small = [a for a in named if np.nan_to_num(table.values([a])).max() <= len(rest) + len(named)]
    together = table.values(sorted({*rest, *small, at}))
    shares = [patterns.rank_share(v, *patterns.UNBROKEN) for v in (together, others)]
    if at in small and patterns.look_like_ranks(together) and shares[0] >= max(shares[1], 0.5):
        return True
    if len(rest) < 2 or patterns.look_like_ranks(others):
        return False
    if is_summary(table.header(at)):
        return not sums_up(table.header(at), own, others)
    # On a wide scale an age may well fall among the scores, but on a rating scale it cannot.
    is_alike = patterns.lies_among(own, others) and table.is_whole(at) == table.is_whole(*rest)
    is_rating = table.is_whole(*rest) and np.nanmax(own) <= np.nanmax(others) <= 10
    if is_alike and not is_rating:
        table.log.warnings.append(f"{table.title(at)!r} is left out; to rank it, use --column")
    return bool(is_alike and is_rating and table.distinct(at) > 1)


def _sounds_unrelated(table: Columns, at: int) -> bool:
    header = table.header(at)
    is_summed = table.mentions(at, headers.SUMMARY) and is_summary(header)
    is_unasked = table.kind(at) == "blank" and (header.endswith("?") or header == "n")
    is_named = table.key(at) in headers.UNRELATED or table.mentions(at, _MARKS)
    return is_summed or is_unasked or is_named or is_spread(header)


def _without_misfits(
    table: Columns, columns: list[int], weight: int | None, is_labelled: bool, filled: list[int]
) -> tuple[list[int], int | None]:
    values, can_count = table.values(columns), weight is None and not is_labelled
    named = [
        a for a in table.headed(headers.LIKELY_COUNT) if not re.fullmatch("[A-Z]", table.header(a))
    ]
    suspects = [place for place, at in enumerate(columns) if at in named]
    found = patterns.misfits_among_ranks(values, suspects)
    if (values < 1).any() and patterns.is_whole(values[values < 1]):  # As blanks, or from 0.
        for other in (np.where(values < 1, np.nan, values), values + 1):
            found = found or patterns.misfits_among_ranks(other, suspects)
    if not found and patterns.rank_share(values) < 0.9:
        return _alike_scores(table, columns, can_count), weight
    odd = [columns[place] for place in found]
    kept = [at for at in columns if at not in odd]
    if weight is None:
        weight = _counts_among(table, odd, kept, filled, is_labelled)
    odd = [at for at in odd if at != weight]
    _refuse_misfits(table, odd, weight is None and (len(odd) == 1 or not is_labelled))
    return kept, weight


def _counts_among(
    table: Columns, odd: list[int], ranks: list[int], filled: list[int], is_labelled: bool
) -> int | None:
    """Where each ranking comes once, a number beside it may say how often it was given."""
    named = [at for at in table.headed(headers.LIKELY_COUNT, odd) if table.values([at]).min() >= 0]
    if named or is_labelled:
        return named[0] if len(named) == 1 else None
    is_distinct, is_tallied = patterns.are_tallied(table.values(ranks))
    totals = [
        at
        for at in filled
        if table.key(at) == "total" and at not in ranks and _can_count(table, at)
    ]
    if is_distinct and totals and not odd:
        raise table.counts_or_not(f"{table.shown(totals)} may count each ranking", totals, totals)
    unknown = [at for at in odd if not table.mentions(at, _NO_ITEM)]
    is_from_r = is_distinct and table.grid.header is not None and not table.header(0)
    if len(unknown) != 1 or not (is_tallied or is_from_r) or ranks[0] < unknown[0] < ranks[-1]:
        return None
    if not _can_count(table, unknown[0]):
        return None
    table.log.warnings.append(
        f"{table.shown(unknown)} is taken as how often each ranking was given, since it holds no "
        "ranks and no ranking comes twice; if not, give --ignore-column"
    )
    return unknown[0]


def _can_count(table: Columns, at: int) -> bool:
    column = table.values([at])[:, 0]
    is_varied = len(np.unique(column)) > 1 and not (np.diff(column) > 0).all()
    return bool((column >= 0).all()) and table.is_whole(at) and is_varied


def _refuse_misfits(table: Columns, odd: list[int], can_count: bool) -> None:
    """Odd values under a header such as "Progress" need no question."""
    if unknown := [at for at in odd if not table.mentions(at, _NO_ITEM)]:
        raise table.counts_or_not(
            f"the values under {table.shown(unknown)} are unlike those of the other columns (to "
            "keep such a column, choose all that take part with --column)",
            unknown,
            [at for at in unknown if can_count and _can_count(table, at)],
        )


def _alike_scores(table: Columns, columns: list[int], can_count: bool) -> list[int]:
    columns = without_derived(table, columns, voters_in_columns=False)
    runs = [a for a in table.headed(headers.RUN, columns) if table.repeats(a) and table.is_whole(a)]
    columns = [at for at in columns if at not in runs]
    whole = np.array([table.is_written_whole(at) for at in columns])
    found = patterns.misfits_among_scores(table.values(columns), whole, table.log.is_wary)
    odd = [columns[at] for at in found]
    if table.mentioning(_NO_ITEM, odd) != odd and not (table.names_voters or table.options.layout):
        raise unexplained(table, "no header tells who judges and what is ranked")
    _refuse_misfits(table, odd, can_count)
    return [at for at in columns if at not in odd]


def _refuse_stand_in(table: Columns, values: Floats) -> None:
    if table.options.better or table.options.layout == "scores" or not values.size:
        return
    if (found := patterns.stand_in(values)) is not None:
        choices = [table.with_blank(f"{found:g}")]
        raise Unclear(
            f"the rows are rankings but for the number {found:g}, which may stand for no answer",
            choices if table.options.layout or found else [*choices, {"layout": "scores"}],
        )


def refuse_spoiled_column(table: Columns, labels: Sequence[int], columns: Sequence[int]) -> None:
    """Text that looks like the numbers beside it is more likely a spoiled column than a label."""
    cells, decorated = table.grid.cells[:200], []
    for at in labels:
        if at not in table.open or table.mentions(at, headers.UNRELATED | headers.SIZE):
            continue
        words = table.words(at)
        if table.kind(at) == "text" and 2 * sum(map(bool, map(_DECORATED.fullmatch, words))) > len(
            words
        ):
            decorated += [at] if at != table.free[0] and 4 * table.distinct(at) > len(words) else []
        elif columns and columns[0] < at and table.kind(at) == "text":
            shared = cells[np.isin(cells[:, at], cells[:, columns]) & (cells[:, at] > 0), at]
            if any(table.grid.words[code][0].isdigit() for code in shared):
                numbers(table.grid, [at], table.log, table.options.blanks)
    if decorated:
        kept = [at for at in sorted([*columns, *decorated]) if not is_summary(table.header(at))]
        raise Unclear(
            f"the cells under {table.shown(decorated)}, such as {table.words(decorated[0])[0]!r}, "
            "hold more than a number. In a chosen column, the first of two numbers counts",
            [{"columns": table.flags(kept)}, {"ignore_columns": table.flags(decorated)}],
        )
