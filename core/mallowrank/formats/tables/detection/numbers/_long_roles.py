"""In long rows, which columns hold the voter, the item and the value."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection.evidence import _keys as keys
from mallowrank.formats.tables.detection.evidence._summaries import is_spread
from mallowrank.formats.tables.interpreting._values import holds_ranks
from mallowrank.formats.telling._asking import ALL_ROLES, Unclear

NO_MEASURE = headers.LIKELY_UNRELATED | headers.RUN | headers.ROW_LABEL | headers.SIZE
_GENERAL = headers.names("score rating points grade stars mark value result")
# How well a header suits a role.
_UNFIT, _LIKELY, _SURE = range(3)


class Roles(NamedTuple):
    voters: list[int]
    items: list[int]
    values: list[int]  # Several are added up.


class _Keys(NamedTuple):
    voter: list[int]
    item: list[int]


def roles_of(table: Table, weight: int | None) -> Roles:
    stated = table.stated
    if stated["voter"] and stated["item"] and stated["value"]:
        return Roles(stated["voter"], stated["item"], stated["value"])
    spare = [at for at in table.free if at != weight]
    if _go_by_position(table, spare):
        value = (table.headed(headers.VALUE) or spare)[-1]
        voter, item = (at for at in spare if at != value)
        return Roles([voter], [item], [value])
    found = _possible_roles(table, spare, weight)
    if len(found) == 1:
        return found[0]
    raise _doubt(table, found)


def _go_by_position(table: Table, spare: list[int]) -> bool:
    """Whether the user has named the layout, and three columns give no hint of their roles."""
    is_stated = any(table.stated[role] for role in ("voter", "item", "value"))
    is_hinted = is_stated or table.mentioning(keys.KNOWN, spare)
    return len(spare) == 3 and not table.is_wary and not is_hinted


def _possible_roles(table: Table, spare: list[int], weight: int | None) -> list[Roles]:
    given = table.stated["voter"][:1] + table.stated["item"][:1]
    named = sorted({*keys.keys(table), *table.headed(headers.VOTER | headers.ITEM)} - {weight})
    values = table.stated["value"][:1] or _values(table, {weight, *named})
    named += keys.numbered_keys(table, named + given)
    if len(named + given) < 2:
        named = spare
    found = []
    for voter, item in _likeliest_keys(table, [at for at in named if [at] != values], values):
        for at in values:
            if at not in voter + item and (len(values) == 1 or _judges(table, at, voter, item)):
                found.append(Roles(voter, item, table.stated["value"] or [at]))
    return found


def _judges(table: Table, value: int, voter: list[int], item: list[int]) -> bool:
    """Whether a column judges. What follows from one key, like a wine's alcohol, only describes."""
    if table.mentions(value, headers.VALUE):
        return True
    return not (keys.follows(table, value, voter) or keys.follows(table, value, item))


def _doubt(table: Table, found: list[Roles]) -> Unclear:
    if found and all(roles[:2] == found[0][:2] for roles in found):
        values = [roles.values[0] for roles in found]
        seen = f"the columns {table.shown(values)} could each hold the value; A+B+C adds up several"
        are_metrics = table.mentioning(headers.VALUE, values) == values
        choices = ({"value_column": flag} for flag in table.flags(values))
        return Unclear(seen, choices if are_metrics else [], ["value_column"])
    seen = "the table does not show which columns hold the judges, the items and the values"
    return Unclear(seen, [], ALL_ROLES)


def _values(table: Table, taken: set[int | None]) -> list[int]:
    """The columns that may hold the value. One, if the headers settle it."""
    free = [at for at in table.open if at not in taken and not is_spread(table, at)]
    numeric = [at for at in free if table.kind(at) in ("number", "ordinal")]
    numeric = [at for at in numeric if not table.numbers_rows(at)] or numeric
    ranks = table.headed(headers.RANK, free) or [at for at in numeric if holds_ranks(table, at)]
    if ranks:
        return [at for at in ranks if at in numeric] or ranks
    return _measures(table, free, numeric)


def _measures(table: Table, free: list[int], numeric: list[int]) -> list[int]:
    named = table.headed(headers.VALUE, free)
    named = [at for at in named if at in numeric] or named
    if len(named) == 1 and table.headed(_GENERAL, named):
        return named
    rest = [at for at in numeric if at not in named and not table.mentions(at, NO_MEASURE)]
    named += table.mentioning(headers.VALUE, [at for at in rest if at in free])
    if not named:
        return rest or numeric
    # "accuracy" is one metric, and "kappa" may be another.
    return sorted({*named, *(at for at in rest if not table.is_whole(at))})


def _likeliest_keys(table: Table, named: list[int], values: list[int]) -> list[_Keys]:
    """The likeliest voter and item keys. Each test keeps the pairs that pass it, if any does."""
    singles = [[at] for at in named]
    voters = [table.stated["voter"]] if table.stated["voter"] else singles
    items = [table.stated["item"]] if table.stated["item"] else singles
    pairs = [_Keys(voter, item) for voter, item in product(voters, items) if voter != item]
    runs = table.mentioning(headers.RUN, table.free)
    is_rank = len(values) == 1 and holds_ranks(table, values[0])

    def fitness(pair: _Keys) -> int:
        return voter_fitness(table, pair.voter[0]) + item_fitness(table, pair.item[0])

    def is_headed(pair: _Keys) -> bool:
        return fitness(pair) == 2 * _SURE

    def meets_once(pair: _Keys) -> bool:
        may_repeat = not is_rank and is_headed(pair)
        return may_repeat or keys.tell_rows_apart(table, pair.voter + pair.item + runs)

    tests: list[Callable[[_Keys], bool]] = [
        is_headed,  # "judge" and "item".
        lambda pair: keys.cross(table, pair.voter[0], pair.item[0]),  # Not a race and its date.
        meets_once,  # A regatta places a helm once, but a club often.
        lambda pair: is_rank and keys.counts_within(table, pair.voter, values[0]),  # 1, 2, 3, 1, 2.
        lambda pair: fitness(pair) == max(map(fitness, pairs)),  # "dataset" judges "model".
        lambda pair: table.kind(pair.item[0]) == "text",  # The wine, and not the order of tasting.
        lambda pair: table.kind(pair.voter[0]) == "text",
    ]
    for test in tests:
        if len(pairs) > 1:
            pairs = list(filter(test, pairs)) or pairs
    return pairs


def voter_fitness(table: Table, at: int) -> int:
    """How well a header suits the voters. A metric or a run judges only if nothing else does."""
    if table.key(at) in headers.VOTER and not table.mentions(at, headers.SETTING | headers.RUN):
        return _SURE
    return _LIKELY if table.mentions(at, headers.LIKELY_VOTER) else _UNFIT


def item_fitness(table: Table, at: int) -> int:
    """How well a header suits the items. A team is ranked only if nothing else is."""
    if table.key(at) in headers.ITEM and not table.mentions(at, frozenset({"team"})):
        return _SURE
    return _LIKELY if table.mentions(at, headers.LIKELY_ITEM) else _UNFIT
