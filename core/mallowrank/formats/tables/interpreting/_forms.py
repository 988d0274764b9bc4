"""A form's questions, as headers show them: "Lunch [2nd choice]" or "Rank these [Curry]"."""

import re
from collections import defaultdict
from typing import NamedTuple

from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._ranks import are_strict_ranks
from mallowrank.formats.tables._table import Table

_QUESTION_AND_ITEM = re.compile(r"(.*?)\s*\[(.+)\]|(.+?) [-–—] (.+)", re.S)
_CODE = re.compile(r"Q\d+(?=_)")
_ASKING = re.compile(r"rank|order|rate|prefer")
_LONGEST_PLACE = 8  # In digits.
_MOST_STRAYS_TRIED = 30


class GridQuestion(NamedTuple):
    """A question of a form that has a column for each item."""

    stem: str
    code: str
    items: dict[int, str]  # By column.

    @property
    def is_worded(self) -> bool:
        return bool(self.code or _ASKING.search(self.stem.casefold()))


def place_of(table: Table, at: int) -> tuple[str, int] | None:
    """The question and the place that a column's header stands for."""
    header = table.header(at)
    if header.isdecimal() and len(header) <= _LONGEST_PLACE and table.kind(at) != "number":
        return "", int(header)
    return headers.question_and_place(header)


def in_order_of_places(table: Table, columns: list[int]) -> list[int]:
    """Sort the columns by place if all are places of one question, or else keep their order."""
    places = {at: place for at in columns if (place := place_of(table, at))}
    if len(places) < len(columns) or len({stem for stem, _ in places.values()}) > 1:
        return columns
    return sorted(columns, key=places.__getitem__)


def grid_questions(table: Table, columns: list[int]) -> list[GridQuestion]:
    found: defaultdict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    spellings: dict[str, str] = {}
    for at in columns:
        if parts := _parts_of_header(table, at):
            stem, code, item = parts
            found[spellings.setdefault(stem.casefold(), stem), code][at] = item
    return [
        GridQuestion(stem, code, items)
        for (stem, code), items in found.items()
        if len(items) > 1 and any(table.kind(at) != "blank" for at in items)
    ]


def _parts_of_header(table: Table, at: int) -> tuple[str, str, str] | None:
    """The question, its code and the item."""
    header = table.header(at)
    subtitle = table.grid.subtitle(at)
    if subtitle.endswith("_TEXT"):  # What was typed for "Other".
        return None
    coded = _CODE.match(subtitle or header)
    code = coded[0] if coded else ""
    if match := _QUESTION_AND_ITEM.fullmatch(header):
        return match[1] or match[3] or "", code, (match[2] or match[4]).strip()
    return (code, code, header.strip()) if code else None


def form_questions(table: Table, columns: list[int]) -> list[GridQuestion]:
    """The grid questions, or none if the names of items merely happen to share a beginning."""
    found = grid_questions(table, columns)
    asked = [at for question in found for at in question.items]
    is_whole_table = len(found) == 1 and len(_filled(table, columns)) <= len(asked)
    is_bracketed = all("[" in table.title(at) for at in asked)
    if is_whole_table or is_bracketed or any(question.is_worded for question in found):
        return found
    is_ranked = any(
        len(question.items) > 2 and _are_ranks(table, list(question.items)) for question in found
    )
    return found if is_ranked else []


def items_of_question(table: Table, columns: list[int]) -> dict[int, str]:
    """By column, the items of the one question among these columns. Empty without just one."""
    questions = form_questions(table, columns)
    if len(questions) != 1:
        return {}
    items = _with_stray(table, questions[0], columns)
    # The question may hold a dash of its own.
    while len({item.partition(" - ")[:2] for item in items.values()}) == 1 < len({*items.values()}):
        items = {at: item.partition(" - ")[2] for at, item in items.items()}
    return items


def _with_stray(table: Table, question: GridQuestion, columns: list[int]) -> dict[int, str]:
    """The question's items, with any whose header is spelled otherwise but completes the ranks."""
    items = question.items
    others = [at for at in _filled(table, columns) if at not in items][:_MOST_STRAYS_TRIED]
    if not others or _are_ranks(table, list(items)):
        return items
    is_one_stray = len(others) == 1 and question.is_worded
    if _are_ranks(table, columns) and not is_one_stray:
        return {}
    for at in others:
        if _are_ranks(table, [*items, at]):
            return dict(sorted((items | {at: table.title(at)}).items()))
    return items


def _filled(table: Table, columns: list[int]) -> list[int]:
    return [at for at in columns if table.kind(at) != "blank"]


def _are_ranks(table: Table, columns: list[int]) -> bool:
    return are_strict_ranks(table.values(columns))
