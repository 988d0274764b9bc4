"""BLT: candidates and seats, ballots as `count 2 1=3 0`, a lone 0, then the names and a title.

Line breaks are optional in this format: a 0 ends a ballot, and quotes end a name.
"""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from mallowrank.base._errors import InputError
from mallowrank.data._limits import check_item_count
from mallowrank.data._rankings import Rankings
from mallowrank.formats.ballots._ballot_list import BallotList, numbered_lines
from mallowrank.formats.telling._reading_log import ReadingLog

_SIZES = re.compile(r"([0-9]{1,30})\s+[0-9]+")
_WHOLE_FILE = re.compile(r'\s*+[0-9]++\s++[0-9]++\s[-0-9.=\s]*?\s0\s++0\s++"')
_COUNT = re.compile(r"[0-9]+(?:\.[0-9]+)?")
_BEFORE_COMMENT = re.compile(r'(?:"[^"]*+"|[^#])*+')
_WORD = re.compile(r'\[[^\]]*+\]?|\([^)]*+\)|".*|[^\s"]++')
_QUOTED = re.compile(r'\s*+"((?:[^"]|"")*+)"')
_MOST_AFTER_NAMES = 3  # A title, a source and a comment.


class _Ballot(NamedTuple):
    line: int
    words: list[str]  # The count, then the places.
    is_wrapped: bool = False


def is_blt(start: str, suffix: str) -> bool:
    if suffix == "blt" or _WHOLE_FILE.match(start):
        return True
    lines = [line for _, line in islice(_lines(start), 20)]
    if not lines or not _SIZES.fullmatch(lines[0]):
        return False
    ballots = [line.split() for line in lines[1:] if line[0] not in "-["]
    ballots = ballots[: ballots.index(["0"])] if ["0"] in ballots else ballots[:-1]
    return any(len(words) > 2 for words in ballots) and all(words[-1] == "0" for words in ballots)


def read_blt(text: str, log: ReadingLog) -> Rankings:
    parser = _Parser(text)
    ballots = BallotList()
    size = parser.size
    repeats = 0
    for number, (count, *places), is_wrapped in parser.ballots():
        if not _COUNT.fullmatch(count):
            raise InputError(f"line {number}: a ballot starts with its count, not {count[:40]!r}")
        tiers: dict[str, float] = {}
        for tier, place in enumerate(places):
            if place == "-":  # A skipped place.
                continue
            for word in place.split("="):
                candidate = parser.candidate(word, number)
                if candidate in tiers and is_wrapped:
                    raise InputError(
                        f"line {number}: the ballot goes on in the next line, and repeats "
                        f"candidate {candidate}. Does it lack its final 0?"
                    )
                if candidate not in parser.withdrawn:
                    repeats += candidate in tiers
                    tiers.setdefault(candidate, tier)
        ballots.add(number, tiers.items(), float(count))
    names = _names(parser.rest, size, parser.number)
    for candidate in map(str, range(1, size + 1)):
        if candidate not in parser.withdrawn:
            ballots.declare(candidate)
    log.notes.append("BLT")
    log.count(len(parser.withdrawn), "withdrawn candidates left out")
    log.count(repeats, "repeats of a candidate skipped")
    log.count(parser.sharing, "ballots that start within a line, after the 0 that ends another")
    return ballots.rankings(log, [names[int(candidate) - 1] for candidate in ballots.index])


class _Parser:
    """Cuts the text into ballots. What follows the last one is then in `rest`."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._lines = _lines(text)
        self._nicks: dict[str, str] = {}
        self.withdrawn: set[str] = set()
        self.rest: list[str] = []
        self.number = 1
        self.sharing = 0
        words = list[str]()
        while len(words) < 2 and (found := next(self._lines, None)):
            self.number = found[0]
            words = words + _words(found[1])
        if not (sizes := _SIZES.fullmatch(" ".join(words[:2]))):
            raise InputError(
                f"line {self.number}: a BLT file starts with the numbers of candidates and seats"
            )
        self.size = int(sizes[1])
        self._first_words = words[2:]
        check_item_count(self.size)

    def _lines_of_words(self) -> Iterator[list[str]]:
        yield self._first_words
        # Some programs leave every ballot's 0 out, and give each a line instead.
        lacks_zeros = len(list(islice(re.finditer(r"(?m)(?:^|\s)0(?!\S)", self._text), 2))) < 2
        for number, line in self._lines:
            self.number = number
            words = _words(line)
            yield [*words, "0"] if lacks_zeros and line != "0" and line[0] not in "-[" else words

    def ballots(self) -> Iterator[_Ballot]:
        started = 0
        ballot = list[str]()
        for words in self._lines_of_words():
            at = 0
            has_ended_one = False
            while at < len(words):
                if not ballot and words[at][0] in "-[(":
                    self._take_option(words[at])
                    at += 1
                    continue
                is_last = at + 1 == len(words)
                if not ballot and words[at] == "0" and (is_last or words[at + 1][0] == '"'):
                    self.rest = [*words[at + 1 :], *(line for _, line in self._lines)]
                    return
                if not ballot:
                    started = self.number
                    if has_ended_one:
                        self._check_shared(words[at : at + 2])
                try:
                    end = words.index("0", at + (not ballot))
                except ValueError:
                    ballot += words[at:]
                    break
                yield _Ballot(started, ballot + words[at:end], started != self.number)
                at = end + 1
                ballot = []
                has_ended_one = True
        raise InputError(f"line {self.number}: no line '0' ends the ballots. Is the file cut off?")

    def _check_shared(self, first_words: list[str]) -> None:
        """Count a ballot that starts mid-line. Refuse an empty one, a sign that 0 meant a skip."""
        self.sharing += 1
        if "0" in first_words:
            raise InputError(
                f"line {self.number}: a 0 ends a ballot, so this line would hold an empty one too. "
                "Write '-' for a skipped place"
            )

    def _take_option(self, word: str) -> None:
        """Apply an option such as "[withdrawn 2]", "-2" or "[nick a b]", and skip any other."""
        option, *words = re.sub("^-", "withdrawn ", word).strip("[]").split() or [""]
        if option == "nick":
            self._nicks = {nick: str(at) for at, nick in enumerate(words, 1)}
        elif option == "withdrawn":
            self.withdrawn |= {self.candidate(each.lstrip("-"), self.number) for each in words}

    def candidate(self, word: str, number: int) -> str:
        word = self._nicks.get(word, word)
        if not re.fullmatch("[0-9]{1,9}", word) or not 1 <= int(word) <= self.size:
            raise InputError(
                f"line {number}: unknown candidate {word[:40]!r}: there are {self.size}"
            )
        return str(int(word))


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in numbered_lines(text):
        if (match := _BEFORE_COMMENT.match(line)) and (kept := match[0].strip()):
            yield number, kept


def _words(line: str) -> list[str]:
    """Split a line into words. An option, an id, and all from the first quote on are one each."""
    return _WORD.findall(line if '"' in line else line.replace(" = ", "="))


def _fields(line: str, number: int) -> list[str]:
    """The quoted texts that a line starts with, or else the whole line."""
    fields = []
    at = 0
    while match := _QUOTED.match(line, at):
        fields.append(match[1].replace('""', '"'))
        at = match.end()
    if line[at:].lstrip().startswith('"'):
        raise InputError(f"line {number}: a quote is not closed in the name {line[at:][:40]!r}")
    return fields or [line]


def _names(lines: list[str], size: int, number: int) -> list[str]:
    """The candidates' names, from a run over any lines, or from one on each line with a party."""
    rows = [_fields(line, number) for line in lines]
    run = [field for row in rows for field in row]
    if len(run) < size:
        raise InputError(
            f"line {number}: {len(run)} of {size:,} names are given. Is the file cut off?"
        )
    names = run[:size]
    firsts = [row[0] for row in rows[:size]]
    if len(run) > size + 1 and names != firsts:  # The texts are more than names and a title.
        may_be_run = len(run) <= size + _MOST_AFTER_NAMES and all(x[0] == '"' for x in lines)
        if len(rows) >= size and (
            all(len(row) == 2 for row in rows[:size]) or (len(rows) > size and not may_be_run)
        ):
            names = firsts
        elif len(rows) > size or not may_be_run:
            raise InputError(
                f"line {number}: {len(run):,} texts follow the ballots, and it is unclear which "
                f"{size:,} are names. Put each name first on a line of its own, without a party"
            )
    return [name.strip() or str(at) for at, name in enumerate(names, 1)]
