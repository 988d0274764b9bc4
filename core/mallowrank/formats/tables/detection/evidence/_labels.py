"""In a grid of numbers, the columns that name the rows, and whether those are judges or items."""

import re
from typing import NamedTuple

from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._table import Table

_ROW_NAMES = headers.VOTER | headers.ITEM | headers.ROW_LABEL | {""}
_TWO_NUMBERS = re.compile(r"[\d.,]+ ?/ ?[\d.,-]+")
_FILLER = frozenset({"name", "id", "set", "test"})
_WORDS_SEEN = 3


class Labels(NamedTuple):
    columns: list[int]  # All that name the rows.
    items: list[int]  # Those that are stated or headed as items.
    voters: list[int]
    numbers: list[int]  # The open columns that are no labels.


def labels_of(table: Table) -> Labels:
    columns = [at for at in table.free if _is_text(table, at) or _numbers_the_rows(table, at)]
    items = table.stated["item"] or _headed_as(table, columns, headers.ITEM, headers.LIKELY_ITEM)
    voters = table.stated["voter"] or _headed_as(
        table, columns, headers.VOTER, headers.LIKELY_VOTER
    )
    return Labels(columns, items, voters, sorted(set(table.open) - set(columns)))


def _is_text(table: Table, at: int) -> bool:
    """Whether a column holds text. In a chosen column, cells like 77.0/78.5 count as numbers."""
    if table.kind(at) != "text":
        return False
    is_chosen = bool(table.options.columns) and at in table.open
    return not (is_chosen and all(map(_TWO_NUMBERS.fullmatch, table.words(at, _WORDS_SEEN))))


def _numbers_the_rows(table: Table, at: int) -> bool:
    """Whether a column numbers the rows, as "voter" or "id" does. "Judge 1" heads values."""
    if at in table.named or not table.has_header:
        return False
    header = table.header(at)
    is_symbol = bool(header) and not table.key(at) and header != "#"
    is_headed = table.key(at) in _ROW_NAMES and not is_symbol
    if is_headed and (at == table.free[0] or table.distinct(at) > len(table.free)):
        return True
    return bool(header) and table.numbers_rows(at) and not table.mentions(at, headers.RANK)


def _headed_as(
    table: Table, labels: list[int], sure: frozenset[str], likely: frozenset[str]
) -> list[int]:
    def is_likely(at: int) -> bool:
        has_no_other_word = table.tokens(at) <= likely | _FILLER
        is_named = table.mentions(at, likely - {"from", "to"})
        return table.kind(at) == "text" and has_no_other_word and is_named

    return table.headed(sure, labels) or list(filter(is_likely, labels))
