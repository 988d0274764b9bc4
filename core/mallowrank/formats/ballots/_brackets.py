"""Ballots as bracketed lists, one on each line: `[A, {B, C}]`. An inner list is a tie."""

import re
from itertools import islice

from mallowrank.base._errors import InputError
from mallowrank.data._rankings import Rankings
from mallowrank.formats.ballots._ballot_list import BallotList, numbered_lines
from mallowrank.formats.telling._reading_log import ReadingLog

_LINE = re.compile(r"(?:(\d+)\s*[:*]|[^\W\d]\w*\s*:?=)?\s*([\[{].*?)[,;]?")
_TOKEN = re.compile(
    r"""\s*+(?:"([^"]*+)"|'([^']*+)'|([\[\]{}(),])|((?:[^\[\]{}(),]|\([^()]*+\))++))"""
)
_NUMBERS = re.compile(r"\[[-+.\d,\s]*+\],?")
_CLOSERS = {"[": "]", "{": "}", "(": ")"}


def _lines(text: str) -> list[tuple[int, str]]:
    return [(number, line) for number, line in numbered_lines(text) if line[0] not in "#%"]


def is_bracketed(start: str) -> bool:
    lines = [_LINE.fullmatch(line) for _, line in islice(_lines(start), 5)]
    return bool(lines and all(lines) and lines[0] and groups(lines[0][2]) and "," in start)


def number_grid(text: str) -> list[list[str]] | None:
    """The rows of a text of flat lists of numbers, which may be ranks or orders. Else None."""
    if not re.match(r"\s*\[[\s\d]", text[:1000]):
        return None
    lines = [line for _, line in _lines(text)]
    if not all(map(_NUMBERS.fullmatch, lines)):
        return None
    return [re.findall(r"[^\[\],\s]+", line) for line in lines]


def read_bracketed(text: str, log: ReadingLog) -> Rankings:
    ballots = BallotList()
    for number, line in _lines(text):
        match = _LINE.fullmatch(line)
        if not match or (found := groups(match[2])) is None:
            raise InputError(
                f"line {number}: expected a list like [A, {{B, C}}], not {line[:60]!r}"
            )
        entries = [(name, tier) for tier, group in enumerate(found) for name in group]
        ballots.add(number, entries, float(match[1] or 1))
    log.notes.append("bracketed lists")
    return ballots.rankings(log)


def groups(ballot: str) -> list[list[str]] | None:
    """The tied names at each place, or None if this is no such list."""
    found: list[list[str]] = []
    awaited: list[str] = []
    at = 0
    needs_comma = False
    while match := _TOKEN.match(ballot, at):
        at = match.end()
        mark = match[3]
        if mark in _CLOSERS:
            awaited.append(_CLOSERS[mark])
            if len(awaited) == 2:
                found.append([])
        elif mark and mark != ",":
            if not awaited or awaited.pop() != mark:
                return None
            if not awaited:
                return found if at == len(ballot) else None
        elif not mark:
            name = (match[1] or match[2] or match[4] or "").strip()
            if needs_comma or not name or not awaited:
                return None
            if len(awaited) == 1:
                found.append([])
            found[-1].append(name)
        needs_comma = not mark
        if len(awaited) > 2:
            return None
    return None
