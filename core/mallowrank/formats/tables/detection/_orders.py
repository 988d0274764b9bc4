"""A form's questions, orders whose headers number the places, and whole ballots in one column."""

import re
from collections import defaultdict

import numpy as np

from mallowrank._errors import InputError
from mallowrank.formats._asking import Unclear
from mallowrank.formats._reading_log import listing
from mallowrank.formats.ballots._brackets import groups
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.tables.detection import _number_patterns as patterns
from mallowrank.formats.tables.detection._columns import Columns
from mallowrank.formats.tables.detection._name_cells import (
    names_only,
    padding,
    refuse_joined_names,
    repeating,
    weight_of_orders,
)

_PLACE_WORDS = headers.RANK | {"choice", "st", "nd", "rd", "th"}
_QUESTION = re.compile(r"(.*?)\s*\[(.+)\]|(.+?) [-–—] (.+)", re.S)
_BALLOT = re.compile(r"[^<>]+(>[^<>]+)+|[^;]+(;[^;]+){2,};?|[^;]+;[^;]+;")


def headed_orders(table: Columns) -> Reading | None:
    questions = _questions(table)
    if not questions:
        return None
    if len(questions) > 1:
        raise which_question(table, [(stem, list(found)) for stem, found in questions.items()])
    ((stem, places),) = questions.items()
    if len(set(places.values())) < len(places):
        raise InputError("two columns stand for the same place; choose one question with --column")
    columns = sorted(places, key=places.__getitem__)
    if table.options.layout is None:
        titles = [table.title(at).casefold() for at in columns]
        if (
            all(table.kind(at) != "text" for at in columns)
            and any(title.startswith(("rank", "#")) for title in titles)
        ) or (not headers.position(titles[0]) and patterns.look_like_ranks(table.values(columns))):
            raise Unclear(
                f"{table.title(columns[0])!r} may hold an item's rank, or the item at that rank",
                [{"layout": "ranks"}, {"layout": "orders"}],
            )
        others = [at for at in table.of_kind("number", "ordinal") if at and at not in columns]
        if len(columns) == 1 and others:
            return None
        grids = [(text, list(items)) for (text, _), items in grid_questions(table, others).items()]
        if ranked := [grid for grid in grids if patterns.look_like_ranks(table.values(grid[1]))]:
            raise which_question(table, [(stem, columns), *ranked])
    blanks = padding(table, table.sample.cells[:, columns])
    _refuse_filler(table, columns, blanks)
    refuse_joined_names(table, table.sample.cells[:, columns])
    weight = weight_of_orders(table, columns)
    return Reading("orders", columns, weight=weight, blanks=blanks, merges_repeats=True)


def _questions(table: Columns) -> dict[str, dict[int, int]]:
    """For each question, its columns and their places."""
    found: defaultdict[str, dict[int, int]] = defaultdict(dict)
    is_asked = table.options.layout == "orders"
    for at in table.open:
        header = table.header(at)
        if header.isdecimal() and len(header) < 9 and table.kind(at) != "number":
            found[""][at] = int(header)
        elif placed := headers.question_and_place(header):
            is_plain = headers.position(header) is not None
            is_coded = table.mentions(at, frozenset({"choice"})) and table.kind(at) == "number"
            if is_plain or is_asked or is_coded or table.kind(at) in ("text", "blank"):
                found[placed[0]][at] = placed[1]

    def is_ranking(places: dict[int, int]) -> bool:
        if any(headers.position(table.header(at)) or table.header(at).isdecimal() for at in places):
            return True
        # A grid of "agree" and "disagree" is numbered alike, but repeats itself within a row.
        is_worded = all(table.mentions(at, _PLACE_WORDS) for at in places)
        cells = names_only(table, table.sample.cells[:, list(places)])
        return len(places) > 1 and bool(cells.any()) and (is_worded or repeating(cells) < 0.2)

    return {stem: places for stem, places in found.items() if is_ranking(places)}


def grid_questions(table: Columns, columns: list[int]) -> dict[tuple[str, str], dict[int, str]]:
    """Each question's columns, headed like "Rank these [Ash]", with their items."""
    groups: defaultdict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    spellings: dict[str, str] = {}
    for at in columns:
        code = "".join(re.findall(r"^Q\d+(?=_)", table.grid.subtitle(at) or table.header(at)))
        match = _QUESTION.fullmatch(table.header(at))
        if (match or code) and not table.grid.subtitle(at).endswith("_TEXT"):  # Typed for "Other".
            stem = match[1] or match[3] or "" if match else code
            item = match[2] or match[4] if match else table.header(at)
            groups[spellings.setdefault(stem.casefold(), stem), code][at] = item.strip()
    asked = {q: items for q, items in groups.items() if {*map(table.kind, items)} != {"blank"}}
    return {question: items for question, items in asked.items() if len(items) > 1}


def which_question(table: Columns, questions: list[tuple[str, list[int]]]) -> Unclear:
    return Unclear(
        f"the questions {listing([stem for stem, _ in questions])} could each be the ranking: "
        "choose one with --column, or leave the others out with --ignore-column",
        ({"columns": table.pattern(columns, stem)} for stem, columns in questions),
    )


def _refuse_filler(table: Columns, columns: list[int], blanks: list[str]) -> None:
    """An unknown mark, such as 0 or "leer", that fills the places after the last choice."""
    cells = names_only(table, table.sample.cells[:, columns])
    ordered = np.sort(cells, axis=1)
    twice = (ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] > 0)
    repeated = np.unique(ordered[:, 1:][twice]).tolist()
    for code in np.unique(cells[cells > 0]).tolist():
        word = table.grid.words[code]
        is_filler = bool(re.fullmatch(r"-\d+", word)) or (word == "0" and code in repeated)
        if repeated == [code] and not table.options.columns and word not in blanks:
            is_word = cells == code
            is_last = not (np.maximum.accumulate(is_word, axis=1) & ~is_word & (cells > 0)).any()
            is_filler |= is_last and twice.any(axis=1).sum() > 1 and not is_word[:, 0].any()
        if is_filler:
            hint = " (if it is an item, choose the columns with --column)" * word[-1:].isalpha()
            raise Unclear(f"{word!r} may stand for no answer{hint}", [table.with_blank(word)])


def ballot_cells(table: Columns) -> Reading | None:
    is_asked = table.options.layout == "text"
    if not is_asked and table.of_kind("ordinal"):
        return None

    def is_ballot(word: str) -> bool:
        return bool(_BALLOT.fullmatch(word) or (word[0] == "[" and len(groups(word) or ()) > 1))

    least = min(table.rows, 200) * (0.1 if is_asked else 0.5)
    found = [at for at in table.of_kind("text") if sum(map(is_ballot, table.words(at))) > least]
    if is_asked and not found and len(table.open) == 1:
        found = [at for at in table.open if re.search("[>;|,]", "".join(table.words(at)))]
    if len(found) > 1:
        raise Unclear(
            f"the columns {table.shown(found)} all hold ballots",
            ({"columns": (table.flag(at),)} for at in found),
        )
    if not found and is_asked:
        raise InputError("no column holds ballots such as 'A > B > C': name one with --column")
    numeric = table.of_kind("number") if found and not is_asked else []
    if len(numeric) > 2 and patterns.look_like_ranks(table.values(numeric)):
        raise Unclear(
            f"both {table.shown(found)} and {table.shown(numeric)} may hold the rankings",
            [{"columns": table.flags(found)}, {"ignore_columns": table.flags(found)}],
        )
    return Reading("text", found, weight=weight_of_orders(table, found)) if found else None
