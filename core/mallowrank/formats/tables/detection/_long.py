"""A row for each voter and item: telling such a table, and the role of each column."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np

from mallowrank.formats._asking import QUESTIONS, Choice, Unclear
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._numbers import is_unranked
from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.tables.detection import _keys as keys
from mallowrank.formats.tables.detection import _number_patterns as patterns
from mallowrank.formats.tables.detection._columns import Columns
from mallowrank.formats.tables.detection._direction import is_value_lower
from mallowrank.formats.tables.detection._summaries import drop_summary_rows, is_spread

_GENERAL = headers.names("score rating points grade stars mark value result")
_NO_RANK = headers.SUMMARY | headers.names("grid start starting qualifying previous prev")
_NO_MEASURE = headers.LIKELY_UNRELATED | headers.RUN | headers.ROW_LABEL | headers.SIZE
_NO_RUN = headers.SETTING | headers.names("shot shots k epoch step size year season depth")
_POINTS = headers.names("points pts score")
_Roles = tuple[list[int], list[int]]  # The columns of the voter, and of the item.


def long(table: Columns) -> Reading | None:
    if table.options.layout != "long" and not _is_long(table):
        return None
    weight = table.weight()
    (voters, items), value = _roles(table, weight)
    labels = [at for at in {0, *voters} if at not in items]
    drop_summary_rows(table, labels)
    is_rank = _holds_ranks(table, value)
    lower = is_value_lower(table, value, is_rank)
    if is_rank and not table.options.better:
        _refuse_zero_rank(table, voters, value)
    points = _points(table, value) if is_rank and lower else None
    reading = Reading("long", [value], items, voters, weight, points, lower=[lower], labels=labels)
    return replace(reading, merges_repeats=_averages(table, voters, items, value, is_rank))


def _is_long(table: Columns) -> bool:
    """Two keys cross, and the numbers beside them are measures and not items."""
    stated = table.stated
    if stated["value"] or (stated["voter"] and stated["item"]):
        return True
    if table.grid.header is None or table.grid.width > 200:
        return False
    voters = stated["voter"] or table.headed(headers.VOTER)
    items = stated["item"] or table.headed(headers.ITEM)
    values = [at for at in table.headed(headers.VALUE) if table.kind(at) != "text" or voters]
    taken = *voters, *items, *values, *table.headed(headers.WEIGHT)
    others = [at for at in table.of_kind("number", "ordinal") if at not in taken]
    names = voters + items + table.mentioning(headers.LIKELY_ITEM, table.of_kind("text"))
    has_row_each = table.rows > 1 and table.names_each_row(names)
    if voters and items and values and not (has_row_each and len(others) > 1):
        return True
    unnamed = [at for at in others if not table.mentions(at, headers.VALUE)]
    if has_row_each or (len(unnamed) > 1 and patterns.look_like_ranks(table.values(unnamed))):
        return False
    return _has_measures(table, sorted({*keys.keys(table), *voters, *items}), values, others)


def _has_measures(table: Columns, found: list[int], values: list[int], others: list[int]) -> bool:
    """`values` are headed as such, and `others` are the remaining numbers."""
    ranks = [at for at in values + others if _holds_ranks(table, at)]
    if len(found) > 1 and ranks and any(keys.counts_within(table, [at], ranks[0]) for at in found):
        return True
    found += keys.numbered_keys(table, found) if len(found) < 2 else []
    found = [at for at in found if not any(keys.share_names(table, at, other) for other in found)]
    if len(found) < 2 or not (values or (others and table.options.layout is None)):
        return False
    others = [at for at in others if not any(keys.follows(table, at, [key]) for key in found)]
    rest = set(others) - set(table.mentioning(headers.VALUE | _NO_MEASURE, others))
    has_voter, has_item = np.max([_fitness(table, [at], [at]) for at in found], axis=0) > 0
    is_single = len(values + others) == 1 or (len(values) == 1 and not rest)
    is_likely = is_single or ((has_item or values) and len(rest) < 2)
    return bool(
        (has_voter and (has_item or is_single)) or (is_likely and keys.crossed_keys(table, found))
    )


def _holds_ranks(table: Columns, at: int) -> bool:
    if table.key(at) == "result" and table.kind(at) != "text":  # Beside DNF, it is a place.
        return any(map(is_unranked, table.words(at, 5000))) and table.is_whole(at)
    return table.mentions(at, headers.RANK) and not table.mentions(at, _NO_RANK)


def _roles(table: Columns, weight: int | None) -> tuple[_Roles, int]:
    stated, spare = table.stated, [at for at in table.free if at != weight]
    given = stated["voter"][:1] + stated["item"][:1]
    is_hinted = given or stated["value"] or table.mentioning(keys.KNOWN, spare)
    if len(spare) == 3 and table.options.layout and not (is_hinted or table.log.is_trial):
        value = (table.headed(headers.VALUE) or spare)[-1]  # The rest go in the order of the docs.
        voter, item = (at for at in spare if at != value)
        return ([voter], [item]), value
    named = sorted({*keys.keys(table), *table.headed(headers.VOTER | headers.ITEM)} - {weight})
    values = stated["value"][:1] or _values(table, {weight, *named})
    named += keys.numbered_keys(table, named + given)
    named = [at for at in (named if len(named + given) > 1 else spare) if [at] != values]
    readings = [
        ((voters, items), at)
        for voters, items in _voters_and_items(table, named, values)
        for at in values
        if at not in voters + items
        # What follows from the item alone, like a wine's alcohol, describes it and judges nothing.
        if len(values) == 1
        or table.mentions(at, headers.VALUE)
        or not (keys.follows(table, at, voters) or keys.follows(table, at, items))
    ]
    if len(readings) == 1:
        return readings[0]
    if len({str(roles) for roles, _ in readings}) == 1:
        seen = f"the columns {table.shown(at for _, at in readings)} could each hold the value"
        choices = ({"value_column": table.flag(at)} for _, at in readings)
        raise Unclear(seen, choices, ["value_column"])
    flags = ((table.flag(*v), table.flag(*i), table.flag(at)) for (v, i), at in readings)
    seen = "the table does not show which columns hold the judges, the items and the values"
    raise Unclear(seen, (dict(zip(QUESTIONS, each, strict=False)) for each in flags), QUESTIONS)


def _values(table: Columns, taken: set[int | None]) -> list[int]:
    """The columns that may hold the value. One, if the headers settle it."""
    free = [at for at in table.open if at not in taken and not is_spread(table.header(at))]
    numeric = [at for at in free if table.kind(at) in ("number", "ordinal")]
    numeric = [at for at in numeric if not table.numbers_rows(at)] or numeric
    ranks = table.headed(headers.RANK, free) or [at for at in numeric if _holds_ranks(table, at)]
    if ranks:
        return [at for at in ranks if at in numeric] or ranks
    named = table.headed(headers.VALUE, free)
    named = [at for at in named if at in numeric] or named
    rest = [at for at in numeric if at not in named and not table.mentions(at, _NO_MEASURE)]
    if len(named) == 1 and table.headed(_GENERAL, named):
        return named
    # "accuracy" is one metric, and "kappa" may be another.
    named += table.mentioning(headers.VALUE, rest)
    return (
        sorted({*named, *(at for at in rest if not table.is_whole(at))})
        if named
        else rest or numeric
    )


def _voters_and_items(table: Columns, named: list[int], values: list[int]) -> list[_Roles]:
    """Each rule keeps the pairs of keys that pass it, unless none does."""
    voters, items = table.stated["voter"], table.stated["item"]
    singles = [[at] for at in named]
    both = product([voters] if voters else singles, [items] if items else singles)
    pairs = [(voter, item) for voter, item in both if voter != item]
    runs = table.mentioning(headers.RUN, table.free)
    is_rank = len(values) == 1 and _holds_ranks(table, values[0])

    def fits_best(voter: list[int], item: list[int]) -> bool:
        return all(sum(_fitness(table, voter, item)) >= sum(_fitness(table, *p)) for p in pairs)

    def is_once(voter: list[int], item: list[int]) -> bool:
        may_repeat = not is_rank and _fitness(table, voter, item) == (2, 2)
        return may_repeat or keys.tell_rows_apart(table, voter + item + runs)

    rules: list[Callable[[list[int], list[int]], bool]] = [
        lambda voter, item: _fitness(table, voter, item) == (2, 2),  # Headed "judge" and "item".
        lambda voter, item: keys.cross(table, voter[0], item[0]),  # Not a race and its date.
        is_once,  # A regatta places a helm once, but a club often. Scores may come from many runs.
        lambda voter, _: is_rank and keys.counts_within(table, voter, values[0]),  # 1, 2, 3, 1, 2.
        fits_best,  # Headers break the ties that are left: "dataset" judges, and "model" is judged.
        lambda _, item: table.kind(item[0]) == "text",  # The wine, and not the order of tasting.
        lambda voter, _: table.kind(voter[0]) == "text",
    ]
    for rule in rules:
        if len(pairs) > 1:
            pairs = [pair for pair in pairs if rule(*pair)] or pairs
    return pairs


def _fitness(table: Columns, voter: list[int], item: list[int]) -> tuple[int, int]:
    """How well their headers suit the two roles: 2 if surely, 1 if likely, and 0 or less if not."""

    def suits(at: int, sure: frozenset[str], likely: frozenset[str], last: frozenset[str]) -> int:
        if table.mentions(at, last):  # A metric judges, and a team is ranked, if nothing else does.
            return int(table.mentions(at, likely))
        return 2 if table.key(at) in sure else int(table.mentions(at, likely))

    return (
        suits(voter[0], headers.VOTER, headers.LIKELY_VOTER, headers.SETTING | headers.RUN),
        suits(item[0], headers.ITEM, headers.LIKELY_ITEM, frozenset({"team"})),
    )


def _averages(
    table: Columns, voters: list[int], items: list[int], value: int, is_rank: bool
) -> bool:
    """Repeated runs are averaged. Repeats that another column tells apart are reason to ask."""

    def count(*columns: int) -> int:
        return int(table.grid.groups([*voters, *items, *columns]).max()) + 1

    rest = [
        at for at in table.free if at not in (*voters, *items, value) and table.distinct(at) > 1
    ]
    if (is_rank and not rest) or (known := count()) == table.rows:
        return False
    runs = [] if is_rank else [at for at in rest if _numbers_runs(table, at, voters + items)]
    known = count(*runs) if runs else known
    gains = {
        at: count(*runs, at) - known
        for at in rest
        if known < table.rows and at not in runs and 2 * table.distinct(at) <= table.rows
        if table.key(at) not in headers.VALUE
        if table.kind(at) == "text" or table.is_whole(at)
    }
    splitting = sorted(filter(gains.get, gains), key=lambda at: -gains[at])
    if not splitting or (table.stated["voter"] and not is_rank and not table.log.is_trial):
        return not is_rank
    first, words = splitting[0], list(dict.fromkeys(table.words(splitting[0])))
    is_setting = len(words) < 3 and not table.mentions(first, headers.RUN)
    choices: list[Choice] = [{"where": (f"{table.flag(first)}={w}",)} for w in words if is_setting]
    raise Unclear(
        f"an item has several rows for one {table.title(voters[0])!r}, which differ in "
        f"{table.shown(splitting)}. Keep some with --where, or rank each part with --by",
        [{"voter_column": table.flag(*voters, first)}, *choices],
        ["voter_column", "item_column"],
    )


def _numbers_runs(table: Columns, at: int, both: list[int]) -> bool:
    if table.mentions(at, headers.RUN) and not table.mentions(at, headers.LOW_SCORE):
        return True
    numbers = np.unique(table.values([at]))
    counts = numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())
    return counts and not table.mentions(at, _NO_RUN) and keys.tell_rows_apart(table, [*both, at])


def _refuse_zero_rank(table: Columns, voters: list[int], value: int) -> None:
    """Ranks that count from 0 have a 0 for each voter."""
    grid = table.first_rows
    ranks, groups = table.values([value], grid)[:, 0], grid.groups(voters)
    low = ranks < 1
    is_rare = len(np.unique(groups[low])) < len(np.unique(groups)) - (table.rows > len(ranks))
    if low.any() and is_rare and len(np.unique(ranks[low])) == 1:
        found = f"{ranks[low][0]:g}"
        raise Unclear(
            f"only some voters have the rank {found}, so it may stand for no answer",
            [table.with_blank(found)],
        )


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
    found = table.mentioning(_POINTS, numeric) or list(filter(falls_to_zero, numeric))
    return found[0] if len(found) == 1 else None
