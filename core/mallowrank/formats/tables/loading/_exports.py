"""Headers as programs write them: in several rows, in none, or with a column for each mark."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, takewhile

import numpy as np

from mallowrank.formats.ballots._trec import COLUMNS as TREC_COLUMNS
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._headers import key
from mallowrank.formats.tables._numbers import column_kind, is_missing, word_kind
from mallowrank.formats.telling._reading_log import ReadingLog

_IMPORT_ID = re.compile(r"""\{\s*["']ImportId["']""")
_CLEAR_BALLOT = re.compile(
    r"Choice_\d+_\d+:(?P<contest>.*):(?P<place>\d+):[^:]*:(?P<name>[^:]+):[^:]*", re.I
)
_DOMINION = re.compile(r"(?:(?P<contest>.*)\n)?(?P<name>.+)\((?P<place>\d{1,2})\)")


def known_header(grid: Grid, log: ReadingLog) -> Grid:
    top = [grid.row_words(row) for row in range(min(len(grid.cells), 4))]
    if grid.width >= len(TREC_COLUMNS) and all(words[1] == "Q0" for words in top):
        log.notes.append("a TREC run")
        return replace(grid.keep_columns(range(len(TREC_COLUMNS))), header=TREC_COLUMNS)
    if len(top) == 4 and key(top[3][0]) in ("cvr", "cvrnumber"):
        # Dominion: the election, the contests, the candidates, then parties and the other headers.
        contests = (re.sub(r"\s*\((Vote For|Number of).*", "", word) for word in top[1])
        header = [
            f"{contest}\n{name}" if name else other
            for contest, name, other in zip(contests, top[2], top[3], strict=True)
        ]
        log.count(4, "header rows")
        return replace(grid.keep_rows(slice(4, None)), header=header)
    return grid


def with_second_header(grid: Grid, log: ReadingLog) -> Grid:
    """Take in a second header row: a survey's questions, parts of a wider heading, or units."""
    if len(grid.cells) < 2 or not grid.header:
        return grid
    header = grid.header
    second = grid.row_words(0)
    body = grid.keep_rows(slice(1, None))
    has_import_ids = any(map(_IMPORT_ID.match, body.row_words(0)))
    echoes = sum(bool(key(a)) and key(a) == key(b) for a, b in zip(header, second, strict=True))
    is_coded = echoes > 1 or (header[0], second[0]) == ("V1", "ResponseID")
    if has_import_ids or (is_coded and any(re.match(r"Q\d", title) for title in header)):
        log.count(2 + has_import_ids, "header rows")  # Qualtrics
        titles = _question_titles(header, second)
        return replace(body.keep_rows(slice(has_import_ids, None)), header=titles, subtitles=header)
    if any(map(_IMPORT_ID.match, second)):
        log.count(2, "header rows")
        return body
    headed = _with_headings(grid)
    if headed is not grid:
        log.count(1 + len(grid.cells) - len(headed.cells), "header rows")
    return headed


def _question_titles(codes: list[str], texts: list[str]) -> list[str]:
    """The titles of a Qualtrics export, with " - " for a bare hyphen between question and item."""
    titles = [text or code for code, text in zip(codes, texts, strict=True)]
    questions: defaultdict[str, list[int]] = defaultdict(list)
    for at, code in enumerate(codes):
        if match := re.match(r"(.+?)_\d", code):
            questions[match[1]].append(at)
    for columns in questions.values():
        letters = zip(*(titles[at] for at in columns), strict=False)
        shared = "".join(same[0] for same in takewhile(lambda own: len(set(own)) == 1, letters))
        # The question ends at a sentence's end if it has one, since items may share a hyphen too.
        match = re.match(r"\S* .*?[.?:!)]-|\S* .*-", shared, re.S)
        if match and len(columns) > 1 and " - " not in shared:
            for at in columns:
                titles[at] = f"{match[0][:-1]} - {titles[at][match.end() :]}"
    return titles


def _with_headings(grid: Grid) -> Grid:
    """Join rows to the header for as long as its titles span several columns."""
    if len(grid.cells) < 2 or not grid.header:
        return grid
    header = grid.header
    second = grid.row_words(0)
    body = grid.keep_rows(slice(1, None))
    spans = any(word and not title for title, word in zip(header[1:], second[1:], strict=True))
    if not _is_heading(second, body.keep_rows(slice(2000)), spans):
        return grid
    if not spans and not _has_twins(header):
        return replace(body, header=[header[0] or second[0], *header[1:]], subtitles=second)
    above: Iterator[str] = accumulate(header, lambda last, title: title or last)
    titles = [
        f"{wide} - {part}" if wide and part and wide != part else part or own
        for wide, part, own in zip(above, second, header, strict=True)
    ]
    joined = replace(body, header=titles)
    return joined if all(titles[1:]) and not _has_twins(titles) else _with_headings(joined)


def _has_twins(header: list[str]) -> bool:
    named = [title for title in header if title]
    return len(set(named)) < len(named)


def _is_heading(words: list[str], body: Grid, spans: bool) -> bool:
    """Whether these words stand over numbers, and none of them is one."""
    if any(word_kind(word) == "number" for word in words):
        return False
    # Under wide headings, a row that lacks what every later row has in its first column is none
    # of them. Its words may then come again, as the ticked boxes of a survey do.
    if spans and not words[0] and body.cells[:, 0].all():
        return True
    kinds = {at: column_kind(body, at) for at, word in enumerate(words) if not is_missing(word)}
    over_numbers = [
        at
        for at, kind in kinds.items()
        if kind == "number" and word_kind(words[at]) == "text" and ":" not in words[at]
    ]
    # The column of a box to tick holds nothing but its own heading.
    boxes = [
        at
        for at in kinds
        if [body.words[c] for c in np.unique(body.cells[:, at]) if c] == [words[at]]
    ]
    codes = set(np.unique(np.delete(body.cells, boxes if spans else [], axis=1)).tolist())
    is_reused = any(body.words[code] in words for code in codes if not is_missing(body.words[code]))
    is_unit = any(re.fullmatch(r"[%↑↓]|[(\[].+[)\]]", words[at]) for at in over_numbers)
    is_unlabelled = "text" not in kinds.values() and not words[0] and column_kind(body, 0) == "text"
    is_unit |= is_unlabelled and all(word_kind(word) != "ordinal" for word in words)
    return (len(over_numbers) > 1 or is_unit) and not is_reused


def without_marks(grid: Grid, log: ReadingLog) -> Grid:
    """Turn a column of 0 and 1 for each candidate and place into a column of places for each."""
    marks: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
    for at, title in enumerate(grid.header or ()):
        if match := _CLEAR_BALLOT.fullmatch(title) or _DOMINION.fullmatch(title):
            name = f"{match['contest'] or ''} [{match['name'].strip()}]".strip()
            marks[name].append((int(match["place"][:9]), at))
    marks = defaultdict(list, {name: found for name, found in marks.items() if len(found) > 1})
    taken = [at for found in marks.values() for _, at in found]
    words = {code: grid.words[code] for code in grid.used(grid.cells[:, taken])} if taken else {}
    if not words or not set(words.values()) <= {"0", "1", "0.0", "1.0"}:
        return grid
    ones = [code for code, word in words.items() if word[0] == "1"]
    places = sorted({place for found in marks.values() for place, _ in found})
    cells = np.zeros((len(grid.cells), len(marks)), dtype=np.int32)
    repeats = 0
    for column, found in zip(cells.T, marks.values(), strict=True):
        for place, at in sorted(found, reverse=True):
            marked = np.isin(grid.cells[:, at], ones)
            repeats += int((column[marked] > 0).sum())
            column[marked] = len(grid.words) + places.index(place)
    log.count(len(taken), "columns of marks merged into ranks")
    log.count(repeats, "repeats of a candidate skipped")
    rest = sorted(set(range(grid.width)) - set(taken))
    return replace(
        grid,
        words=[*grid.words, *(f"rank {place}" for place in places)],
        cells=np.hstack([grid.cells[:, rest], cells]),
        header=[*grid.titles(rest), *marks],
        subtitles=None,
    )
