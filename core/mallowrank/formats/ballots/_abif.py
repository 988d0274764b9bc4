"""ABIF, the Aggregated Ballot Information Format: `=A:[Alder]`, then `12: A/5 > B/2 = C/2`."""

import re

from mallowrank.base._errors import InputError
from mallowrank.data._rankings import Rankings
from mallowrank.formats.ballots._ballot_list import BallotList, numbered_lines
from mallowrank.formats.telling._reading_log import ReadingLog

_QUOTED = r'\[[^\]\n]*+\]|"[^"\n]*+"'
_NAME = rf'{_QUOTED}|[^\[\]"#>=,/:\n]++'
_CODE = re.compile(rf'(?:{_QUOTED}|[^#"\[]++|["\[])*+')
_DECLARED = re.compile(rf"=?\s*+({_NAME})\s*+:\s*+({_NAME})")
_BALLOT = re.compile(r"([-+]?\d+(?:\.\d+)?)\s*[:*](.*)")
_ENTRY = re.compile(rf"\s*+({_NAME})\s*+(?:/\s*([-+]?\d+(?:\.\d+)?)\s*)?([>=,]|$)")
_SIGN = re.compile(
    rf'(?m)^[ \t]*+(?:=(?:{_NAME}):|\[[^\]\n]++\] *:\s*\w+$|\{{ *"?\w++"? *:.*\n\s*+\d+ *:'
    rf"|\d++ *:(?: *+(?:{_NAME})/\d++ *+(?:[>=,]|$))++$|\d++ *:(?:.*[>=])? *(?:{_QUOTED}) *[>=])"
)
_TOTAL = re.compile(r'"?ballotcount"?\s*:\s*"?(\d{1,30})')


def is_abif(start: str, suffix: str) -> bool:
    return suffix == "abif" or bool(re.search(r"(?m)^ *\d+ *:", start) and _SIGN.search(start))


def read_abif(text: str, log: ReadingLog) -> Rankings:
    ballots = BallotList()
    declared_total = None
    names: dict[str, str] = {}
    for number, line in numbered_lines(text):
        if line.startswith("{"):
            declared_total = float(match[1]) if (match := _TOTAL.search(line)) else declared_total
            continue
        line = code[0].strip() if (code := _CODE.match(line)) else line
        if match := _BALLOT.fullmatch(line):
            entries = _entries(match[2].strip(), number)
            ballots.add(number, [(names.get(n, n), key) for n, key in entries], float(match[1]))
        elif match := _DECLARED.fullmatch(line):
            # Early drafts put the full name first.
            token, name = map(_unquoted, match.groups()[:: -1 if line[0] == "[" else 1])
            if token in ballots.index and token != name and token not in names.values():
                raise InputError(f"line {number}: {token!r} is declared after a ballot used it")
            if names.get(token, name) != name or (token not in names and name in names.values()):
                raise InputError(f"line {number}: {token!r} or {name!r} is declared twice")
            names[token] = name
            ballots.declare(name)
        elif line:
            raise InputError(f"line {number}: an ABIF ballot is like '3: A > B', not {line[:40]!r}")
    if declared_total is not None and declared_total != ballots.total:
        log.warnings.append(
            f"the header declares {declared_total:,.15g} ballots, but the file holds "
            f"{ballots.total:,.15g}"
        )
    log.notes.append("ABIF")
    return ballots.rankings(log)


def _unquoted(token: str) -> str:
    return (token[1:-1] if token[0] in '["' else token).strip()


def _entries(ballot: str, number: int) -> list[tuple[str, float]]:
    found: list[tuple[str, str, str]] = []
    at = 0
    while at < len(ballot) or (found and found[-1][2]):
        match = _ENTRY.match(ballot, at)
        if not match or not _unquoted(match[1]):
            raise InputError(f"line {number}: a name is missing or malformed in {ballot[:60]!r}")
        found.append((_unquoted(match[1]), match[2], match[3]))
        at = match.end()
    if any(mark == "," for *_, mark in found):  # A comma states no order, so the scores do.
        if all(score for _, score, _ in found):
            return [(name, -float(score)) for name, score, _ in found]
        if any(score for _, score, _ in found):
            raise InputError(f"line {number}: only some of the names between commas have a score")
    entries = []
    tier = 0.0
    for name, _, mark in found:
        entries.append((name, tier))
        tier += mark == ">"
    return entries
