"""Which columns of numbers take part: the others are counts, summaries, or reason to ask."""

import re
from collections.abc import Sequence

import numpy as np

from mallowrank._types import Floats
from mallowrank.formats._asking import Choice, Unclear
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._numbers import numbers
from mallowrank.formats.tables.detection import _signs as signs
from mallowrank.formats.tables.detection._columns import Columns
from mallowrank.formats.tables.detection._summaries import derived_columns, is_summary

_DECORATED = re.compile(
    r"[-+~<>≈]?\d+(?:[.,]\d+)? ?/ ?[\d.,-]+|[-+~<>≈]?\d+[.,]\d+ ?[^\d.,BMKbmk ]\D{0,8}"
)
_NO_ITEM = headers.LIKELY_UNRELATED | headers.SUMMARY | headers.RUN


def item_columns(
    table: Columns, candidates: list[int], is_question: bool, is_labelled: bool
) -> tuple[list[int], int | None]:
    """The columns that are items, and that of the weights. `is_labelled` rows name their voter."""
    filled = [at for at in candidates if table.kind(at) != "blank"]
    all_ranked = table.rows > 2 and signs.rank_share(table.values(filled), "strict") == 1
    inner = table.headed(headers.WEIGHT, filled[1:-1]) if not table.options.weight_column else []
    all_ranked |= (
        bool(inner) and signs.rank_share(table.values(filled), "competition", "averaged") == 1
    )
    if all_ranked and table.options.weight_column is None and not is_question:
        # "Weight" and "Age" can be the names of items too.
        spare = [at for at in table.headed(headers.WEIGHT) if at not in filled]
        weight = table.weight() if spare else None
        unasked = {at for at in candidates if at not in filled and _is_no_item(table, at)}
        return [at for at in candidates if at not in unasked and at != weight], weight
    weight = table.weight()
    columns = [at for at in candidates if at != weight]
    if weight in inner and not is_question and not table.options.columns:
        _refuse_item_like_weights(table, weight, filled)
    if not is_question:
        columns = [at for at in columns if at in table.named or not _is_no_item(table, at)]
    if not is_question and not table.options.columns and columns:
        columns, weight = _without_strangers(table, columns, weight, is_labelled, filled)
    _refuse_stand_in(table, table.values(columns))
    return columns, weight


def _refuse_item_like_weights(table: Columns, weight: int, filled: list[int]) -> None:
    own = table.values([weight])
    others = table.values([at for at in filled if at != weight and not _is_no_item(table, at)])
    is_within = others.size and np.fmin.reduce(others, None) <= np.median(own) <= np.fmax.reduce(
        others, None
    )
    if is_within and signs.rank_share(others) < 1:
        raise Unclear(
            f"{table.title(weight)!r} stands among the items and has values like theirs",
            [{"columns": table.flags(filled)}, {"weight_column": table.flag(weight)}],
        )


def _is_no_item(table: Columns, at: int) -> bool:
    header = table.header(at)
    is_mark = table.mentions(at, frozenset({"overvote", "undervote", "overvotes", "undervotes"}))
    if table.key(at) in headers.UNRELATED | headers.SUMMARY or is_spread(header) or is_mark:
        return True
    is_described = len(headers.tokens(header)) > 1 and table.mentions(at, headers.SUMMARY)
    return (is_described and is_summary(header)) or (
        table.kind(at) == "blank" and (header.endswith("?") or header == "n")
    )


def is_spread(header: str) -> bool:
    """A column such as "A_std". Alone, "SD" may be a party or a state."""
    words = headers.tokens(header)
    if len(words) == 1:
        return words[0] in ("std", "stdev", "stddev", "stderr")
    return (
        header == "±"
        or (bool(words) and words[-1] in headers.SPREAD - {"se", "var"})
        or "std" in words
    )


def _without_strangers(
    table: Columns, columns: list[int], weight: int | None, is_labelled: bool, filled: list[int]
) -> tuple[list[int], int | None]:
    values = table.values(columns)
    suspects = [
        place
        for place, at in enumerate(columns)
        if table.key(at) in headers.LIKELY_COUNT and not re.fullmatch("[A-Z]", table.header(at))
    ]
    blanked = np.where(values < 1, np.nan, values) if (values == 0).mean() < 0.9 else values
    found = signs.strangers_among_ranks(values, suspects)
    if not found and (values < 1).any() and signs.is_whole(values[values < 1]):
        found = signs.strangers_among_ranks(blanked, suspects)
        found = found or signs.strangers_among_ranks(values + 1, suspects)
    if not found and signs.rank_share(values) < 0.9:
        columns = without_derived(table, columns, voters_in_columns=False)
        runs = [at for at in table.headed(headers.RUN, columns) if table.repeats(at)]
        columns = [at for at in columns if at not in runs or not signs.is_whole(table.values([at]))]
        odd = unlike_columns(table, columns, same_scale=True)
        return _without_unrelated(
            table, columns, odd, can_count=weight is None and not is_labelled
        ), weight
    odd = [columns[place] for place in found]
    kept = [at for at in columns if at not in odd]
    is_distinct, is_tallied = signs.are_tallied(table.values(kept))
    if weight is None and not is_labelled and is_distinct and not odd:
        # Each ranking comes once, so a total beside them may be how often it was given.
        odd = [at for at in table.headed(frozenset({"total"}), filled) if _can_count(table, at)]
        if odd:
            raise _doubt(table, odd, can_count=True)
    counts = [at for at in odd if table.key(at) in headers.LIKELY_COUNT and _is_tally(table, at)]
    unknown = [at for at in odd if not table.mentions(at, _NO_ITEM)]
    if not counts and len(unknown) == 1 and not is_labelled and _can_count(table, unknown[0]):
        is_from_r = table.grid.header is not None and not table.grid.header[0]
        is_outer = not kept[0] < unknown[0] < kept[-1]
        counts = unknown if is_outer and (is_tallied or (is_distinct and is_from_r)) else []
        if counts and weight is None:
            table.log.warnings.append(
                f"{table.shown(counts)} is taken as how often each ranking was given, since it "
                f"holds no ranks and no ranking comes twice; if not, give --ignore-column"
            )
    if weight is None and len(counts) == 1:
        weight, odd = counts[0], [at for at in odd if at not in counts]
    can_count = weight is None and (len(odd) == 1 or not is_labelled)
    return _without_unrelated(table, kept, odd, can_count), weight


def _is_tally(table: Columns, at: int) -> bool:
    return bool((table.values([at]) >= 0).all())


def _can_count(table: Columns, at: int) -> bool:
    column = table.values([at])[:, 0]
    is_varied = len(np.unique(column)) > 1 and not (np.diff(column) > 0).all()
    return _is_tally(table, at) and signs.is_whole(column) and is_varied


def _without_unrelated(
    table: Columns, columns: list[int], odd: list[int], can_count: bool
) -> list[int]:
    """Odd values under a header such as "Progress" need no question."""
    if unknown := [at for at in odd if not table.mentions(at, _NO_ITEM)]:
        raise _doubt(table, unknown, can_count)
    return [at for at in columns if at not in odd]


def _doubt(table: Columns, odd: list[int], can_count: bool) -> Unclear:
    ignoring: list[Choice] = [{"ignore_columns": table.flags(odd)}]
    counting: list[Choice] = [
        {"weight_column": table.flag(at), "ignore_columns": table.flags(o for o in odd if o != at)}
        for at in odd
        if can_count and _can_count(table, at)
    ]
    return Unclear(
        f"the values under {table.shown(odd)} are unlike those of the other columns (to keep "
        "such a column, choose all that take part with --column)",
        counting + ignoring,
    )


def without_derived(table: Columns, columns: list[int], voters_in_columns: bool) -> list[int]:
    found = [columns[place] for place in derived_columns(table.values(columns), voters_in_columns)]
    if found:
        table.log.notes.append(f"the mean, sum or rank of other columns: {table.shown(found)}")
    return [at for at in columns if at not in found]


def unlike_columns(table: Columns, columns: list[int], same_scale: bool) -> list[int]:
    whole = np.array([not re.search(r"[.,]\d", " ".join(table.words(at))) for at in columns])
    found = signs.strangers_among_scores(
        table.values(columns), whole, table.log.is_wary, same_scale
    )
    return [columns[place] for place in found]


def without_unlike(table: Columns, columns: list[int], among: list[int]) -> list[int]:
    odd = unlike_columns(table, among, same_scale=False)
    return _without_unrelated(table, columns, odd, can_count=False)


def _refuse_stand_in(table: Columns, values: Floats) -> None:
    if table.options.better or table.options.layout == "scores" or not values.size:
        return
    if (found := signs.stand_in(values)) is not None:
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
            decorated += [at] if at != table.free[0] else []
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
