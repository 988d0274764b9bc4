"""A row for each voter and item, such as judge, wine, score."""

import numpy as np

from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._ranks import look_like_ranks
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection._finding import Finding, read_as
from mallowrank.formats.tables.detection.evidence import _keys as keys
from mallowrank.formats.tables.detection.evidence._summaries import summary_rows
from mallowrank.formats.tables.detection.evidence._weights import weight_column
from mallowrank.formats.tables.detection.numbers._direction import (
    direction_of_values,
    on_assumed_direction,
    refuse_mixed_metrics,
)
from mallowrank.formats.tables.detection.numbers._long_roles import (
    NO_MEASURE,
    Roles,
    item_fitness,
    roles_of,
    voter_fitness,
)
from mallowrank.formats.tables.interpreting._values import holds_ranks
from mallowrank.formats.telling._asking import Unclear

_NO_RUN = headers.SETTING | headers.names("shot shots k epoch step size year season depth")
_MOST_COLUMNS = 200


def long(table: Table) -> Finding | None:
    if table.options.layout != "long" and not _is_long(table):
        return None
    weight = weight_column(table)
    roles = roles_of(table, weight)
    remarks = summary_rows(table, sorted({0, *roles.voters} - set(roles.items)))
    table = table.under(remarks.flags)
    better = direction_of_values(table, roles.values)
    is_rank = all(holds_ranks(table, at) for at in roles.values)
    if is_rank and not table.options.better:
        _refuse_zero_rank(table, roles)
    _refuse_repeats_that_differ(table, roles, is_rank)
    refuse_mixed_metrics(table, roles.items)
    if table.options.layout == "scores":  # The layout has given the direction.
        remarks += on_assumed_direction(table, roles.values)
    return remarks + read_as(
        table,
        "long",
        better=better,
        weight=weight,
        voter=roles.voters,
        item=roles.items,
        value=roles.values,
    )


def _is_long(table: Table) -> bool:
    """Whether the table is long: two keys cross, beside numbers that are measures and not items."""
    stated = table.stated
    if stated["value"] or (stated["voter"] and stated["item"]):
        return True
    are_items_named = table.options.layout is not None and len(table.named) > 1
    if are_items_named or not table.has_header or table.grid.width > _MOST_COLUMNS:
        return False
    voters = stated["voter"] or table.headed(headers.VOTER)
    items = stated["item"] or table.headed(headers.ITEM)
    values = [at for at in table.headed(headers.VALUE) if table.kind(at) != "text" or voters]
    taken = {*voters, *items, *values, *table.headed(headers.WEIGHT)}
    others = [at for at in table.of_kind("number", "ordinal") if at not in taken]
    names = voters + items + table.mentioning(headers.LIKELY_ITEM, table.of_kind("text"))
    has_row_each = table.rows > 1 and table.names_each_row(names)
    is_headed = bool(voters and items and values)
    if has_row_each:
        return is_headed and len(others) < 2
    if is_headed:
        return True
    unnamed = [at for at in others if not table.mentions(at, headers.VALUE)]
    if len(unnamed) > 1 and look_like_ranks(table.values(unnamed)):
        return False
    found = sorted({*keys.keys(table), *voters, *items})
    return _has_ranks(table, found, values + others) or _has_measures(table, found, values, others)


def _has_ranks(table: Table, found: list[int], numeric: list[int]) -> bool:
    """Whether a column headed like "position" counts 1, 2, 3 within one of several keys."""
    ranks = [at for at in numeric if holds_ranks(table, at)]
    if len(found) < 2 or not ranks:
        return False
    return any(keys.counts_within(table, [at], ranks[0]) for at in found)


def _has_measures(table: Table, found: list[int], values: list[int], others: list[int]) -> bool:
    """Whether the keys `found` have measures in `values`, which are headed so, or in `others`."""
    if len(found) < 2:
        found = found + keys.numbered_keys(table, found)
    found = [at for at in found if not any(keys.share_names(table, at, other) for other in found)]
    has_candidates = values or (others and table.options.layout is None)
    if len(found) < 2 or not has_candidates:
        return False
    others = [at for at in others if not any(keys.follows(table, at, [key]) for key in found)]
    unexplained = len(others) - len(table.mentioning(headers.VALUE | NO_MEASURE, others))
    has_voter = any(voter_fitness(table, at) for at in found)
    has_item = any(item_fitness(table, at) for at in found)
    has_one_value = len(values + others) == 1 or (len(values) == 1 and not unexplained)
    if has_voter and (has_item or has_one_value):
        return True
    is_likely = has_one_value or ((has_item or bool(values)) and unexplained < 2)
    return is_likely and bool(keys.crossed_keys(table, found))


def _refuse_zero_rank(table: Table, roles: Roles) -> None:
    """Ask about a rank such as 0 that only some voters have, since it may stand for no answer."""
    grid = table.first_rows
    ranks = table.values(roles.values[:1], grid)[:, 0]
    is_low = ranks < 1
    if len(np.unique(ranks[is_low])) != 1:
        return
    groups = grid.groups(roles.voters)
    whole_groups = len(np.unique(groups))
    if table.rows > len(ranks):  # The last voter's rows may be cut short.
        whole_groups -= 1
    if len(np.unique(groups[is_low])) < whole_groups:
        found = f"{ranks[is_low][0]:g}"
        seen = f"only some voters have the rank {found}, so it may stand for no answer"
        raise Unclear(seen, [table.with_blanks(found)])


def _refuse_repeats_that_differ(table: Table, roles: Roles, is_rank: bool) -> None:
    """Ask about repeats that another column tells apart, unless they are runs to be averaged."""
    if table.stated["voter"] and not is_rank:
        return
    splitting = _splitting_columns(table, roles, is_rank)
    if not splitting:
        return
    raise Unclear(
        f"an item has several rows for one {table.title(roles.voters[0])!r}, which differ in "
        f"{table.shown(splitting)}. Keep some with --where, rank each part with --by, or make each "
        "part a judge with --voter-column A+B",
        open_roles=["voter_column", "item_column"],
    )


def _splitting_columns(table: Table, roles: Roles, is_rank: bool) -> list[int]:
    """The columns that tell an item's rows for one voter apart, the most telling first."""
    both = roles.voters + roles.items

    def count(*columns: int) -> int:
        return int(table.grid.groups([*both, *columns]).max()) + 1

    def may_split(at: int) -> bool:
        if at in runs or 2 * table.distinct(at) > table.rows or table.key(at) in headers.VALUE:
            return False
        return table.kind(at) == "text" or table.is_whole(at)

    rest = [at for at in table.free if at not in both + roles.values and table.distinct(at) > 1]
    if not rest or count() == table.rows:
        return []
    runs = [] if is_rank else [at for at in rest if _numbers_runs(table, at, both)]
    known = count(*runs)
    gains = {at: count(*runs, at) - known for at in rest if known < table.rows and may_split(at)}
    return sorted(filter(gains.get, gains), key=lambda at: -gains[at])


def _numbers_runs(table: Table, at: int, both: list[int]) -> bool:
    """Whether a column numbers runs: it is headed like "seed", or counts repeats 1, 2, 3."""
    if table.mentions(at, headers.RUN) and not table.mentions(at, headers.LOW_SCORE):
        return True
    numbers = np.unique(table.values([at]))
    counts = numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())
    return counts and not table.mentions(at, _NO_RUN) and keys.tell_rows_apart(table, [*both, at])
