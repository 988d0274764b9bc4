"""The tables of a Markdown page."""

import re
from itertools import takewhile

from mallowrank.formats.tables._grid import Grid, GridBuilder, Sheets
from mallowrank.formats.telling._reading_log import ReadingLog

_RULE = re.compile(r"(?m)^(?=.*\|)[ \t]*+\|?(?:[ \t]*+:?-++:?[ \t]*+(?:\||$))++[ \t]*$")
_LINK = re.compile(r"(!?)\[([^\[\]]*+)\]\([^()]*+\)")
_TAG = re.compile(r"<sup>[^<]*+</sup>|</?(?:a|b|i|u|em|ins|sub|span|strong|div|font|br)\b[^<>]*+>")
_WRAPPED = re.compile(r"(\*\*|__|`)(.+?)\1")


def holds_table(start: str) -> bool:
    """Whether the text has a Markdown table: a rule of dashes right under a header."""
    rule = _RULE.search(start)
    if not rule or not re.search("--|:", rule[0]):
        return False
    above = start[: rule.start()].rstrip("\n").split("\n")
    return "|" in above[-1] and (len(above) == 1 or not above[-2].count("|") > 1)


def tables(text: str) -> Sheets:
    """Find the tables of a page, each named by its number there."""
    lines = text.split("\n")
    filled = [at for at, line in enumerate(lines) if line.strip()]
    is_spaced = 2 * len(filled) <= len(lines) + 1  # Pasting can put a blank line after each.
    places = filled if is_spaced else list(range(len(lines)))
    found: dict[str, list[int]] = {}
    at = 1
    while at < len(places):
        if _RULE.fullmatch(lines[places[at]]) and "|" in lines[places[at - 1]]:
            later = (places[after] for after in range(at + 1, len(places)))
            body = list(takewhile(lambda line: "|" in lines[line], later))
            rows = [line for line in body if not _RULE.fullmatch(lines[line])]
            found[str(len(found) + 1)] = [places[at - 1], *rows]
            at += len(body)
        at += 1

    def load(name: str, log: ReadingLog) -> Grid:
        builder = GridBuilder()
        numbers = found[name]
        log.notes.append(f"Markdown table at line {numbers[0] + 1}")
        builder.add_rows(_cells(lines[number]) for number in numbers)
        return builder.build(lambda record: f"line {numbers[record] + 1}", delimiter="|")

    return Sheets(list(found), list(found), load)


def _cells(line: str) -> list[str]:
    cells = re.split(r"(?<!\\)\|", line.strip().removeprefix("|"))
    if not cells[-1]:
        cells.pop()
    return [_plain(cell) for cell in cells]


def _plain(cell: str) -> str:
    cell = _LINK.sub(lambda link: "" if link[1] else link[2], cell)
    cell = _WRAPPED.sub(r"\2", _TAG.sub(" ", cell).replace("&nbsp;", " "))
    cell = re.sub(r"^\s*([*_])([^*_]+)\1\s*$", r"\2", cell)
    return " ".join(re.sub(r"\\([|*_#])", r"\1", cell).split())
