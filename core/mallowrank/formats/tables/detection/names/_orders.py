"""Orders whose headers number the places, such as "1st" or "Mayor Choice 2"."""

import re
from collections import defaultdict

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._ranks import look_like_ranks
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection._doubts import which_question
from mallowrank.formats.tables.detection._finding import Finding, read_as
from mallowrank.formats.tables.detection.evidence._name_cells import (
    names_only,
    only_ends_rows,
    padding,
    refuse_joined_names,
    repeating,
)
from mallowrank.formats.tables.detection.evidence._weights import weight_of_orders
from mallowrank.formats.tables.interpreting._forms import grid_questions, place_of
from mallowrank.formats.telling._asking import RANKS_OR_ORDERS, Unclear

_PLACE_WORDS = headers.RANK | {"choice", "st", "nd", "rd", "th"}
_MOST_REPEATING = 0.2  # The share of ballots that may name an item twice.


def headed_orders(table: Table) -> Finding | None:
    questions = _questions(table)
    if not questions:
        return None
    if len(questions) > 1:
        raise which_question(table, [(stem, list(places)) for stem, places in questions.items()])
    ((stem, places),) = questions.items()
    if len(set(places.values())) < len(places):
        raise InputError("two columns stand for the same place; choose one question with --column")
    columns = sorted(places, key=places.__getitem__)
    if table.options.layout is None:
        _refuse_possible_ranks(table, columns)
        numeric = [at for at in table.of_kind("number", "ordinal") if at and at not in columns]
        if len(columns) == 1 and numeric:  # Such as "First choice" beside a grid of ranks.
            return None
        _refuse_rival_question(table, stem, columns, numeric)
    cells = table.sample.cells[:, columns]
    blanks = padding(table, cells)
    _refuse_filler(table, columns, blanks)
    refuse_joined_names(table, cells, "orders")
    return read_as(table, "orders", columns, blanks=blanks, weight=weight_of_orders(table, columns))


def _questions(table: Table) -> dict[str, dict[int, int]]:
    """For each question, its columns and their places."""
    found: defaultdict[str, dict[int, int]] = defaultdict(dict)
    for at in table.open:
        if (place := place_of(table, at)) and _may_hold_names(table, at):
            found[place[0]][at] = place[1]
    return {stem: places for stem, places in found.items() if _is_ranking(table, list(places))}


def _is_plain_place(table: Table, at: int) -> bool:
    """Whether the header is nothing but a place, such as "2nd" or "2"."""
    return headers.position(table.header(at)) is not None or table.header(at).isdecimal()


def _may_hold_names(table: Table, at: int) -> bool:
    """Whether a column may name items. Numbers do under "Choice 2", but under "Q1_2" are ranks."""
    if table.options.layout == "orders" or table.kind(at) in ("text", "blank"):
        return True
    is_coded = table.kind(at) == "number" and table.mentions(at, frozenset({"choice"}))
    return is_coded or _is_plain_place(table, at)


def _is_ranking(table: Table, columns: list[int]) -> bool:
    """Whether numbered columns are a ranking, unlike a grid that repeats "agree" within a row."""
    if any(_is_plain_place(table, at) and table.header(at) for at in columns):
        return True
    cells = names_only(table, table.sample.cells[:, columns])
    if len(columns) < 2 or not cells.any():
        return False
    is_worded = all(table.mentions(at, _PLACE_WORDS) for at in columns)
    return is_worded or repeating(cells) < _MOST_REPEATING


def _refuse_possible_ranks(table: Table, columns: list[int]) -> None:
    """Ask whether numbers under a header such as "rank 1" are items, or the ranks of item 1."""
    titles = [table.title(at).casefold() for at in columns]
    are_numbers = all(table.kind(at) != "text" for at in columns)
    says_rank = any(title.startswith(("rank", "#")) for title in titles)
    fits_ranks = not headers.position(titles[0]) and look_like_ranks(table.values(columns))
    if (are_numbers and says_rank) or fits_ranks:
        seen = f"{table.title(columns[0])!r} may hold an item's rank, or the item at that rank"
        raise Unclear(seen, RANKS_OR_ORDERS)


def _refuse_rival_question(table: Table, stem: str, columns: list[int], numeric: list[int]) -> None:
    rivals = [(question.stem, list(question.items)) for question in grid_questions(table, numeric)]
    rivals = [(text, own) for text, own in rivals if look_like_ranks(table.values(own))]
    if rivals:
        raise which_question(table, [(stem, columns), *rivals])


def _refuse_filler(table: Table, columns: list[int], blanks: list[str]) -> None:
    """Ask about an unknown mark, such as 0 or "leer", that fills places after the last choice."""
    cells = names_only(table, table.sample.cells[:, columns])
    ordered = np.sort(cells, axis=1)
    is_repeat = (ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] > 0)
    repeated = np.unique(ordered[:, 1:][is_repeat]).tolist()

    def fills(code: int, word: str) -> bool:
        if re.fullmatch(r"-\d+", word) or (word == "0" and code in repeated):
            return True
        if repeated != [code] or table.options.columns or word in blanks:
            return False
        is_ever_first = (cells[:, 0] == code).any()
        return is_repeat.any(axis=1).sum() > 1 and not is_ever_first and only_ends_rows(cells, code)

    for code in np.unique(cells[cells > 0]).tolist():
        word = table.grid.words[code]
        if fills(code, word):
            seen = f"{word!r} may stand for no answer"
            if word[-1].isalpha():
                seen += " (if it is an item, choose the columns with --column)"
            raise Unclear(seen, [table.with_blanks(word)])
