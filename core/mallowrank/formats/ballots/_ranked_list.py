"""One judge's ranked list: a name on each line, best first. It makes sense only beside others."""

import csv
import re

from mallowrank.base._errors import InputError
from mallowrank.data._rankings import Rankings
from mallowrank.formats.ballots._ballot_list import BallotList, numbered_lines
from mallowrank.formats.sources._paths import FILE_COLUMN
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._numbers import is_number
from mallowrank.formats.telling._reading_log import ReadingLog, listing

_QUOTED = re.compile(r'"(?:[^"]|"")*"')
_NUMBERED = re.compile(r"(\d+)[.)]\s+(.+)")
_MOST = 0.75  # Of the lines. A few names may hold a comma.


def is_ranked_list(start: str, layout: str | None) -> bool:
    lines = [_QUOTED.sub("name", line) for _, line in _lines(start)[:100]]
    if not lines or layout not in (None, "lists"):
        return False
    if any(sum(mark in line for line in lines) >= _MOST * len(lines) for mark in ",;\t|"):
        return False
    return layout == "lists" or not _is_spaced_table([line.split() for line in lines])


def _is_spaced_table(rows: list[list[str]]) -> bool:
    """Whether spaces separate cells: unlike parts of names, they hold numbers or change places."""
    if len({len(row) for row in rows}) > 1 or len(rows[0]) < 2:
        return False
    columns = [set(column) for column in zip(*(rows[1:] or rows), strict=True)]
    varying = [column for column in columns if len(column) > 1]
    has_numbers = len(varying) > 1 and any(all(map(is_number, column)) for column in varying)
    if has_numbers:
        return True
    distinct = len(set().union(*varying))
    return bool(varying) and 2 * (distinct - 1) < sum(map(len, varying))


def _lines(text: str) -> list[tuple[int, str]]:
    """The numbered lines, without comments, and without the prefixes of a list "1.", "2.", …."""
    lines = [(number, line) for number, line in numbered_lines(text) if line[:2] != "# "]
    matches = [match for _, line in lines if (match := _NUMBERED.fullmatch(line))]
    if [match[1] for match in matches] == [str(at + 1) for at in range(len(lines))]:
        return [(number, match[2]) for (number, _), match in zip(lines, matches, strict=True)]
    return lines


def read_ranked_list(text: str, suffix: str, log: ReadingLog) -> Rankings:
    options = log.options
    if options.voter_column == FILE_COLUMN:  # The file is the judge anyway.
        options = options.plus({"voter_column": None})
    if options.better or options.needs_table:
        raise InputError("a list with one name on each line has no columns or values to choose")
    log.layout = "lists"
    lines = _lines(text)
    names = [next(csv.reader([line]))[0] if _QUOTED.fullmatch(line) else line for _, line in lines]
    if headers.key(names[0]) in headers.LIKELY_ITEM | {"name", "id"}:
        log.warnings.append(f"the first line, {names.pop(0)!r}, is taken as a header")
    elif suffix in ("csv", "tsv"):
        log.warnings.append(f"the first line, {names[0]!r}, is taken as an item, not as a header")
    distinct = list(dict.fromkeys(names))
    if len(distinct) < len(names):
        first = {name: at for at, name in reversed(list(enumerate(names)))}
        again = list(dict.fromkeys(name for at, name in enumerate(names) if first[name] < at))
        log.warnings.append(f"a repeated name keeps its first place: {listing(again, 3)}")
    ballots = BallotList()
    ballots.add(lines[0][0], ((name, place) for place, name in enumerate(distinct)))
    return ballots.rankings(log)
