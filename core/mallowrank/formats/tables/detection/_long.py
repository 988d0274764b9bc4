"""A row for each voter and item: telling such a table, and the role of each column."""

from collections.abc import Callable
from itertools import product

import numpy as np

from mallowrank.formats._asking import Unclear
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._numbers import is_unranked
from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.tables.detection import _signs as signs
from mallowrank.formats.tables.detection._columns import Columns
from mallowrank.formats.tables.detection._groups import (
    are_unique,
    crossed_columns,
    grouping_columns,
    ranks_restart,
)
from mallowrank.formats.tables.detection._repeats import averages, refuse_zero_rank
from mallowrank.formats.tables.detection._strangers import is_spread
from mallowrank.formats.tables.detection._summaries import drop_summary_rows

_GENERAL = frozenset({"score", "rating", "points", "grade", "stars", "mark", "value", "result"})
_BEFORE_START = frozenset({"grid", "start", "starting", "qualifying", "previous", "prev"})
_NO_MEASURE = headers.LIKELY_UNRELATED | headers.RUN | headers.ROW_LABEL | headers.SIZE
_POINTS = frozenset({"points", "pts", "score"})


def long(table: Columns) -> Reading | None:
    if table.options.layout != "long" and not _is_long(table):
        return None
    weight = table.weight()
    voters, items, value = _roles(table, weight)
    drop_summary_rows(table, [0, *voters])
    is_rank = _holds_ranks(table, value)
    lower = _is_lower(table, value)
    if is_rank and not table.options.better:
        refuse_zero_rank(table, voters, value)
    merges = averages(table, voters, items, value, is_rank)
    points = _points(table, value) if is_rank and lower else None
    return Reading(
        "long", [value], items, voters, weight, points, lower=[lower], merges_repeats=merges
    )


def _is_long(table: Columns) -> bool:
    stated, layout = table.stated, table.options.layout
    if stated["value"] or (stated["voter"] and stated["item"]):
        return True
    if table.grid.header is None:
        return False
    voters = stated["voter"] or table.headed(headers.VOTER)
    items = stated["item"] or table.headed(headers.ITEM)
    values = [at for at in table.headed(headers.VALUE) if table.kind(at) != "text" or voters]
    numeric = [
        at for at in table.of_kind("number", "ordinal") if table.key(at) not in headers.WEIGHT
    ]
    others = [at for at in numeric if at not in (*voters, *items, *values)]
    has_row_each = any(table.distinct(at) == table.rows > 1 for at in voters + items)
    if voters and items and values and not (has_row_each and len(others) > 1):
        return True
    if has_row_each or table.grid.width > 200:
        return False
    measures = [at for at in numeric if table.mentions(at, headers.VALUE)]
    unnamed = [at for at in others if at not in measures]
    if len(unnamed) > 1 and signs.look_like_ranks(table.values(unnamed)):
        return False
    keys = sorted({*grouping_columns(table), *stated["voter"], *stated["item"]})
    if len(table.free) == 3 and values == table.free[2:] and (voters or items):
        item = (items or [at for at in table.free[:2] if at not in voters] or [values[0]])[0]
        if (
            all(table.distinct(at) < table.rows for at in table.free[:2])
            and table.kind(item) == "text"
        ):
            return True
    if len(keys) < 2:
        return False
    likely_items = [at for at in keys if at in items or table.mentions(at, headers.LIKELY_ITEM)]
    if any(
        table.distinct(at) == table.rows
        for at in table.of_kind("text")
        if table.mentions(at, headers.LIKELY_ITEM)
    ):
        return False
    ranks = [at for at in values + measures if _holds_ranks(table, at)]
    if ranks and any(ranks_restart(table, [at], ranks[0]) for at in keys):
        return True
    has_voter = any(
        table.mentions(at, headers.LIKELY_VOTER) for at in keys if at not in likely_items
    )
    rest = [at for at in unnamed if at not in keys and not table.mentions(at, _NO_MEASURE)]
    unknown = [at for at in keys if not table.mentions(at, headers.LIKELY_VOTER | headers.SETTING)]
    if has_voter and len(unknown) == len(values) == 1 and not rest:
        return True
    if likely_items and (numeric or values) and (has_voter or crossed_columns(table)):
        return layout is None or bool(values)
    return (
        layout is None and bool(values) and len(unnamed) < 2 and crossed_columns(table) is not None
    )


def _holds_ranks(table: Columns, at: int) -> bool:
    if table.key(at) == "result" and table.kind(at) != "text":  # Beside DNF, it is a place.
        return any(map(is_unranked, table.words(at, 5000))) and signs.is_whole(table.values([at]))
    is_other = table.mentions(at, _BEFORE_START | headers.SUMMARY)
    return table.mentions(at, headers.RANK) and not is_other


def _values(table: Columns, taken: set[int | None]) -> list[int]:
    """The columns that may hold the value. One, if the headers settle it."""
    free = [at for at in table.open if at not in taken and not is_spread(table.header(at))]
    numeric = [at for at in free if table.kind(at) in ("number", "ordinal")]
    ranks = table.headed(headers.RANK, free) or [at for at in numeric if _holds_ranks(table, at)]
    if ranks:
        return [at for at in ranks if at in numeric] or ranks
    named = table.headed(headers.VALUE, free)
    named = [at for at in named if at in numeric] or named
    rest = [at for at in numeric if at not in named and not table.mentions(at, _NO_MEASURE)]
    rivals = [at for at in rest if table.mentions(at, headers.VALUE)]
    if not table.headed(_GENERAL, named):  # "accuracy" is one metric, and "kappa" may be another.
        rivals += [at for at in rest if at not in rivals and not signs.is_whole(table.values([at]))]
    elif len(named) == 1:
        return named
    return sorted(named + rivals) or rest or numeric


def _roles(table: Columns, weight: int | None) -> tuple[list[int], list[int], int]:
    stated = table.stated
    spare = [at for at in table.free if at != weight]
    found = [
        stated[role] or table.headed(words, spare)
        for role, words in (
            ("voter", headers.VOTER),
            ("item", headers.ITEM),
            ("value", headers.VALUE),
        )
    ]
    unnamed = [at for at in spare if not any(at in columns for columns in found)]
    missing = sum(not columns for columns in found)
    is_hinted = any(
        table.mentions(at, headers.LIKELY_VOTER | headers.LIKELY_ITEM) for at in unnamed
    )
    if len(unnamed) == missing and (missing == 1 or (table.options.layout and not is_hinted)):
        found = [columns or [unnamed.pop(0)] for columns in found]  # In the order of the docs.
    voters, items, values = found
    keys = grouping_columns(table) if not (len(voters) == len(items) == 1) else []
    if not stated["value"] and (table.headed(headers.VALUE) or not values):
        values = _values(table, {weight, *voters, *items, *keys})
    if len(values) != 1:
        raise Unclear(
            f"the columns {table.shown(values)} could each hold the value to rank by"
            if values
            else "no column holds the ranks or scores: name it with --value-column",
            ({"value_column": table.flag(at)} for at in values if not stated["value"]),
        )
    pairs = _pairs(table, voters, items, [at for at in keys if at != values[0]], values[0])
    if len(pairs) != 1:
        raise Unclear(
            "no header tells which column holds the voters and which the items: name them with "
            "--voter-column and --item-column",
            ({"voter_column": table.flag(*v), "item_column": table.flag(*i)} for v, i in pairs),
        )
    return *pairs[0], values[0]


def _pairs(
    table: Columns, voters: list[int], items: list[int], keys: list[int], value: int
) -> list[tuple[list[int], list[int]]]:
    """The likeliest columns for the voter and the item."""

    def candidates(role: str, headed: list[int], likely: frozenset[str]) -> list[list[int]]:
        if table.stated[role]:
            return [table.stated[role]]
        found = [at for at in headed if at in keys] or headed
        hinted = [at for at in keys if table.mentions(at, likely) and at not in voters + items]
        return [[at] for at in found + hinted or keys]

    def narrowed(test: Callable[[list[int], list[int]], bool]) -> list[tuple[list[int], list[int]]]:
        return [pair for pair in pairs if test(*pair)] or pairs

    runs = [at for at in table.free if table.mentions(at, headers.RUN)]
    pairs = [
        (voter, item)
        for voter, item in product(
            candidates("voter", voters, headers.LIKELY_VOTER),
            candidates("item", items, headers.LIKELY_ITEM),
        )
        if set(voter).isdisjoint(item)
    ]
    if len(pairs) > 1:
        pairs = narrowed(lambda voter, item: are_unique(table, voter + item + runs))
    if len(pairs) > 1 and _holds_ranks(table, value):
        pairs = narrowed(lambda voter, _: ranks_restart(table, voter, value))
    # A metric is the voter only where nothing else is, and a team the item.
    pairs = narrowed(lambda voter, _: not table.mentions(voter[0], headers.SETTING | headers.RUN))
    pairs = narrowed(lambda _, item: table.key(item[0]) != "team")
    return narrowed(lambda voter, item: voter[0] in voters and item[0] in items)


def _is_lower(table: Columns, value: int) -> bool:
    better = table.options.better or {"ranks": "lower", "scores": "higher"}.get(
        table.options.layout or ""
    )
    header = table.header(value)
    if better:
        return better == "lower"
    if "↓" in header or "↑" in header:
        return "↓" in header
    low = table.mentions(value, headers.RANK | headers.LOW_SCORE) or _holds_ranks(table, value)
    high = table.mentions(value, headers.HIGH_SCORE)
    is_negated = table.mentions(value, frozenset({"neg", "negative", "penalty", "inverse"}))
    if low == high or is_negated:
        raise Unclear(
            f"no header tells whether low or high is better in {table.title(value)!r}",
            [{"better": "higher"}, {"better": "lower"}],
        )
    return low


def _points(table: Columns, rank: int) -> int | None:
    """A DNF has no rank, but a race's points may still put it behind the finishers."""
    words = (table.grid.words[code] for code in table.grid.used(table.grid.cells[:, rank]))
    if not any(map(is_unranked, words)):
        return None
    places = table.values([rank])[:, 0]

    def falls_to_zero(at: int) -> bool:
        own = table.values([at])[:, 0]
        first, later, out = own[places == 1], own[places > 1], own[np.isnan(places)]
        return bool(len(first) and len(later) and first.min() > later.max() and not out.any())

    numeric = [at for at in table.of_kind("number") if at != rank]
    found = [at for at in numeric if table.mentions(at, _POINTS)] or list(
        filter(falls_to_zero, numeric)
    )
    return found[0] if len(found) == 1 else None
