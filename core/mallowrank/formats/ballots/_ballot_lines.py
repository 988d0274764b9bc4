"""Ballots typed as text: `A > B = C`, one on each line, with an optional count: `3:` or `3 *`."""

import re
from collections.abc import Callable

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Floats, Ints
from mallowrank.data._ballots import ballots_from_entries
from mallowrank.data._limits import MAX_WEIGHT, check_item_count
from mallowrank.data._rankings import Rankings
from mallowrank.formats.sources._decoding import Lines, Vocabulary, split_lines
from mallowrank.formats.telling._reading_log import ReadingLog

_COMMENT = re.compile(r"(?m)^[ \t]*#(?![^\s>=]+\s*[>=]).*")
_COUNTED = re.compile(
    r"([-+]?[0-9]+(?:\.[0-9]+)?)\s*(?::\s*(?![0-9]{2}\b)|[*×]\s*)(.*)|([-+]?[0-9]+):\s+(.*)"
)
_COUNT_LAST = re.compile(r"(?m)^(?=.*\* *[0-9]+ *$)(.*?)\* *([0-9]+) *$")


def is_plain(start: str) -> bool:
    lines = [line.strip() for line in _COMMENT.sub("", start).split("\n")[:50] if line.strip()]
    ballots = [line for line in lines if re.search("[>=]", re.sub(r"\w ?\([^()]*\)", "", line))]
    if not ballots:
        return False
    if lines[0] != ballots[0] and any(all(mark in line for line in lines) for mark in ",;\t"):
        return False  # A table with such ballots in a column, under a header.
    # The other lines are lone names or a title, unless they look like the rows of a table.
    names = {name.strip() for line in ballots for name in re.split("[>=:]", line)}
    rows = [
        line
        for line in lines
        if line not in ballots and re.search("[,;\t]", line) and line.split(": ")[-1] not in names
    ]
    return len(rows) < len(ballots)


def read_plain(text: str, log: ReadingLog) -> Rankings:
    text = _COMMENT.sub("", text)
    if "*" in text:
        text = _COUNT_LAST.sub(r"\2 * \1", text)
    lines = _without_title(split_ballots(text), log)
    lines, weights = _without_counts(lines, log)
    return plain_rankings(lines, weights, lines.locate, log)


def split_ballots(text: str) -> Lines:
    """Split each line into entries. One that ties with the one before keeps its "=" in front."""
    return split_lines(text.replace("=", ">="), ">")


def plain_rankings(
    lines: Lines, weights: Floats | None, locate: Callable[[int], str], log: ReadingLog
) -> Rankings:
    names = Vocabulary()
    name_of = names.encode(word.removeprefix("=").strip() for word in lines.words)
    entries = name_of[lines.codes]
    lines.refuse(entries == 0, "a name is missing beside '>' or '='", lacking=True)
    reversed_mark = np.array([" < " in word for word in lines.words])
    lines.refuse(reversed_mark[lines.codes], "{!r} holds '<': list the best first, with '>'")
    used = np.flatnonzero(np.bincount(entries, minlength=1))
    check_item_count(len(used))
    index = np.zeros(len(name_of) + 1, dtype=np.int32)
    index[used] = np.arange(len(used))
    starts_group = np.array([not word.startswith("=") for word in lines.words])
    keys = np.cumsum(starts_group[lines.codes], dtype=np.int32)
    ballots = ballots_from_entries(np.diff(lines.starts), index[entries], keys)
    words = names.words
    return log.rankings(ballots, [words[code] for code in used], weights, locate)


def _without_title(lines: Lines, log: ReadingLog) -> Lines:
    """Drop the title lines: lone names at the top that no ballot mentions."""
    while len(lines.starts) > 2 and lines.starts[1] == 1:
        title = lines.words[lines.codes[0]]
        rest = lines._replace(
            codes=lines.codes[1:], starts=lines.starts[1:] - 1, numbers=lines.numbers[1:]
        )
        if _COUNTED.fullmatch(title) or any(
            lines.words[code].endswith(title) for code in np.unique(rest.codes)
        ):
            break
        log.notes.append(f"{lines.locate(0)} is taken as a title")
        lines = rest
    return lines


def _without_counts(lines: Lines, log: ReadingLog) -> tuple[Lines, Floats | None]:
    firsts: Ints = lines.codes[lines.starts[:-1]]
    words = list(lines.words)
    counts = np.ones(len(lines.words))
    recode = np.arange(len(lines.words))
    elsewhere = np.bincount(lines.codes, minlength=len(words)) > np.bincount(
        firsts, minlength=len(words)
    )
    labelled = []
    for code in np.unique(firsts):
        if elsewhere[code]:
            continue
        if match := _COUNTED.fullmatch(words[code]):
            counts[code] = float(match[1] or match[3])
            recode[code] = len(words)
            words.append(match[2] if match[1] else match[4])
        elif ": " in words[code] and words[code].partition(": ")[2].strip() in lines.words:
            labelled.append(code)
    if labelled:
        line = int(np.isin(firsts, labelled).argmax())
        raise InputError(
            f"{lines.locate(line)}: {words[firsts[line]]!r} may be a name, or a voter and a name. "
            "Only a count may stand before a colon; remove voters' names"
        )
    if len(words) == len(lines.words):
        return lines, None
    weights = counts[firsts]
    bad = np.flatnonzero((weights < 0) | (weights > MAX_WEIGHT))
    if len(bad):
        line = bad[0]
        raise InputError(
            f"{lines.locate(line)}: the count {weights[line]:g} is negative or too large"
        )
    log.notes.append("numbers beside ':' or '*' are counts")
    if len(weights) > 2 and np.array_equal(weights, np.arange(1, len(weights) + 1)):
        log.warnings.append("the counts run 1, 2, 3, ...; if they number the voters, remove them")
    lines.codes[lines.starts[:-1]] = recode[firsts]
    return lines._replace(words=words), weights
