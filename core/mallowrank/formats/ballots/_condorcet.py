"""The Condorcet Election Format: `#/Candidates: A; B`, then `tag || A > B ^2 * 3`."""

import re

from mallowrank.base._errors import InputError
from mallowrank.data._rankings import Rankings
from mallowrank.formats.ballots._ballot_list import BallotList, numbered_lines
from mallowrank.formats.telling._reading_log import ReadingLog

_PARAMETER = re.compile(r"(?im)^ *#/ *(candidates|implicit ranking|weight allowed|number of seat)")
_NUMBER = re.compile(r"\d+(?:\.\d+)?")


def is_condorcet(start: str, suffix: str) -> bool:
    return suffix == "cvotes" or bool(_PARAMETER.search(start))


def read_condorcet(text: str, log: ReadingLog) -> Rankings:
    ballots = BallotList()
    switches = {"implicit ranking": True, "weight allowed": False}
    is_closed = False
    strangers = 0
    unused_weights = 0
    for number, line in numbered_lines(text):
        if line.startswith("#/"):
            name, _, value = (part.strip() for part in line[2:].partition(":"))
            if name.lower() == "candidates":
                is_closed = True
                for candidate in filter(None, map(str.strip, value.split(";"))):
                    ballots.declare(candidate)
            elif name.lower() in switches:
                if value.lower() not in ("true", "false"):
                    raise InputError(f"line {number}: {name} must be true or false, not {value!r}")
                switches[name.lower()] = value.lower() == "true"
        elif vote := line.partition("#")[0].rpartition("||")[2].strip():
            vote, count = _without_factor(vote, "*", number)
            vote, weight = _without_factor(vote, "^", number)
            if weight != 1 and not switches["weight allowed"]:
                weight = 1
                unused_weights = unused_weights + 1
            entries = _entries(vote, number)
            known = [entry for entry in entries if not is_closed or entry[0] in ballots.index]
            strangers += len(entries) - len(known)
            ballots.add(number, known, count, weight)
    log.puts_unranked_last = switches["implicit ranking"]
    log.notes.append(
        f"Condorcet Election Format, with{'' if log.puts_unranked_last else 'out'} implicit ranking"
    )
    log.count(strangers, "names skipped as they are not among the candidates")
    log.count(unused_weights, "weights ignored, as the file lacks '#/Weight Allowed: true'")
    return ballots.rankings(log)


def _without_factor(vote: str, mark: str, number: int) -> tuple[str, float]:
    rest, found, factor = vote.partition(mark)
    if found and not _NUMBER.fullmatch(factor.strip()):
        raise InputError(f"line {number}: a vote ends as in 'A > B ^2 * 3', not {vote[-40:]!r}")
    return rest.strip(), float(factor) if found else 1


def _entries(vote: str, number: int) -> list[tuple[str, float]]:
    if vote.upper() in ("/EMPTY/", "/EMPTY_RANKING/"):
        return []
    entries: list[tuple[str, float]] = [
        (name.strip(), tier)
        for tier, group in enumerate(vote.split(">"))
        for name in group.split("=")
    ]
    for name, _ in entries:
        if not name or "<" in name or name.upper().startswith("/EMPTY"):
            raise InputError(f"line {number}: a name is missing or malformed in {vote[:60]!r}")
    return entries
