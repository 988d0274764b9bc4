"""Whole ballots in one column, such as "Ash > Elm" or "Ash;Elm;Fir"."""

import re

from mallowrank.base._errors import InputError
from mallowrank.formats.ballots._brackets import groups
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._ranks import look_like_ranks
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection._finding import Finding, read_as
from mallowrank.formats.tables.detection.evidence._weights import weight_of_orders
from mallowrank.formats.telling._asking import Unclear

_BALLOT = re.compile(r"[^<>]+(>[^<>]+)+|[^;]+(;[^;]+){2,};?|[^;]+;[^;]+;")
_ROWS_SEEN = 200
_BALLOT_SHARE = 0.5  # Of the rows, for a column to hold ballots.
_BALLOT_SHARE_IF_ASKED = 0.1
_BALLOT_HEADERS = headers.names("ballot ranking vote preference preferences")
_BESIDE_A_BALLOT = headers.VOTER | headers.ROW_LABEL | headers.LIKELY_COUNT | headers.UNRELATED


def ballot_cells(table: Table) -> Finding | None:
    found = _stated_columns(table) if table.options.layout == "text" else _likely_columns(table)
    if not found:
        return None
    if len(found) > 1:
        seen = f"the columns {table.shown(found)} all hold ballots"
        raise Unclear(seen, ({"columns": (table.flag(at),)} for at in found))
    if table.options.layout is None:
        _refuse_ranks_beside(table, found)
    return read_as(table, "text", found, weight=weight_of_orders(table, found))


def _is_ballot(word: str) -> bool:
    return bool(_BALLOT.fullmatch(word)) or (word[0] == "[" and len(groups(word) or ()) > 1)


def _holding_ballots(table: Table, share: float) -> list[int]:
    least = share * min(table.rows, _ROWS_SEEN)
    texts = table.of_kind("text")
    found = [at for at in texts if sum(map(_is_ballot, table.words(at, _ROWS_SEEN))) > least]
    return [at for at in found if at in table.named or not _lists_the_options(table, at)]


def _lists_the_options(table: Table, at: int) -> bool:
    """Whether a column seems to hold what the judges were shown: the same list in every row."""
    if table.rows < 2 or table.distinct(at) > 1:
        return False
    if table.key(at) in _BALLOT_HEADERS and ">" in table.words(at)[0]:
        return False
    others = (other for other in table.open if other != at)
    return not all(table.key(other) in _BESIDE_A_BALLOT for other in others)


def _stated_columns(table: Table) -> list[int]:
    found = _holding_ballots(table, _BALLOT_SHARE_IF_ASKED)
    if not found and len(table.open) == 1:
        found = [at for at in table.open if re.search("[>;|,]", "".join(table.words(at)))]
    if not found:
        raise InputError("no column holds ballots such as 'A > B > C': name one with --column")
    return found


def _likely_columns(table: Table) -> list[int]:
    return [] if table.of_kind("ordinal") else _holding_ballots(table, _BALLOT_SHARE)


def _refuse_ranks_beside(table: Table, found: list[int]) -> None:
    numeric = table.of_kind("number")
    if len(numeric) > 2 and look_like_ranks(table.values(numeric)):
        raise Unclear(
            f"both {table.shown(found)} and {table.shown(numeric)} may hold the rankings",
            [{"columns": table.flags(found)}, {"ignore_columns": table.flags(found)}],
        )
