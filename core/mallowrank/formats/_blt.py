"""BLT: candidates and seats, ballots as `count 2 1=3 0`, a lone 0, then the names and a title."""

import re
from collections.abc import Iterator
from itertools import islice

from mallowrank._errors import InputError
from mallowrank.data._limits import check_item_count
from mallowrank.data._rankings import Rankings
from mallowrank.formats._account import Account
from mallowrank.formats._ballot_list import BallotList, numbered_lines

_SIZES = re.compile(r"([0-9]{1,30})\s+[0-9]+")
_COUNT = re.compile(r"[0-9]+(?:\.[0-9]+)?")
_BEFORE_COMMENT = re.compile(r'(?:"[^"]*+"|[^#])*+')
_Lines = Iterator[tuple[int, str]]


def is_blt(start: str, suffix: str) -> bool:
    lines = [line for _, line in islice(_lines(start), 20)]
    if suffix == "blt" or not lines or not _SIZES.fullmatch(lines[0]):
        return suffix == "blt"
    ballots = [line.split() for line in lines[1:] if line[0] not in "-["]
    ballots = ballots[: ballots.index(["0"])] if ["0"] in ballots else ballots[:-1]
    return any(len(words) > 2 for words in ballots) and all(words[-1] == "0" for words in ballots)


def read_blt(text: str, account: Account) -> Rankings:
    lines, ballots = _lines(text), BallotList()
    number, line = next(lines, (1, ""))
    if not (sizes := _SIZES.fullmatch(line)):
        raise InputError(
            f"line {number}: a BLT file starts with the numbers of candidates and seats"
        )
    size, withdrawn, repeats = int(sizes[1]), set(), 0
    check_item_count(size)
    nicks: dict[str, str] = {}
    for number, line in lines:
        if line == "0":
            break
        if line[0] in "-[":  # Droop adds options such as "[withdrawn 2]" and "[nick a b]".
            option, *words = re.sub("^-", "withdrawn -", line).strip("[]").split() or [""]
            if option == "nick":
                nicks = {word: str(at) for at, word in enumerate(words, 1)}
            elif option == "withdrawn":
                withdrawn |= {_candidate(nicks.get(w, w.lstrip("-")), size, number) for w in words}
            continue
        count, *places = re.sub(r"^\([^)]*\)", "", line).replace(" = ", "=").split() or [""]
        if not _COUNT.fullmatch(count):
            raise InputError(f"line {number}: a ballot starts with its count, not {count[:40]!r}")
        levels: dict[str, float] = {}
        for level, place in enumerate(places):
            for word in () if place in ("0", "-") else place.split("="):  # A skipped place.
                if (candidate := _candidate(nicks.get(word, word), size, number)) not in withdrawn:
                    repeats += candidate in levels
                    levels.setdefault(candidate, level)
        ballots.add(number, levels.items(), float(count))
    else:
        raise InputError(f"line {number}: no line '0' ends the ballots. Is the file cut off?")
    names = _names(lines, size, number)
    for candidate in map(str, range(1, size + 1)):
        if candidate not in withdrawn:
            ballots.declare(candidate)
    account.notes.append("BLT")
    account.count(len(withdrawn), "withdrawn candidates left out")
    account.count(repeats, "repeats of a candidate skipped")
    return ballots.rankings(account, [names[int(candidate) - 1] for candidate in ballots.index])


def _lines(text: str) -> _Lines:
    for number, line in numbered_lines(text):
        if (match := _BEFORE_COMMENT.match(line)) and (kept := match[0].strip()):
            yield number, kept


def _candidate(word: str, size: int, number: int) -> str:
    if not re.fullmatch("[0-9]{1,9}", word) or not 1 <= int(word) <= size:
        raise InputError(f"line {number}: unknown candidate {word[:40]!r}: there are {size}")
    return str(int(word))


def _names(lines: _Lines, size: int, number: int) -> list[str]:
    """One on each line, perhaps with a party after it, or all in a run of quoted words."""
    rest = [line for _, line in lines]
    if len(rest) >= size:
        quoted = (re.match(r'"((?:[^"]|"")*+)"', line) for line in rest)
        names = [
            m[1].replace('""', '"') if m else line for m, line in zip(quoted, rest, strict=True)
        ]
    else:
        names = re.findall(r'"([^"]*)"', " ".join(rest))
    if len(names) < size:
        raise InputError(
            f"line {number}: {len(names)} of {size:,} names are given. Is the file cut off?"
        )
    return [name.strip() or str(at) for at, name in enumerate(names[:size], 1)]
