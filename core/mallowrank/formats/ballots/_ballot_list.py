"""Ballots gathered line by line, for the formats that have a grammar of their own."""

from array import array
from collections.abc import Iterable, Iterator

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.data._ballots import ballots_from_entries
from mallowrank.data._limits import MAX_WEIGHT
from mallowrank.data._rankings import Rankings
from mallowrank.formats.sources._decoding import blocks, clean
from mallowrank.formats.telling._reading_log import ReadingLog


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, cleaned."""
    lines = (line for block in blocks(text) for line in block.removesuffix("\n").split("\n"))
    return ((number, line) for number, raw in enumerate(lines, 1) if (line := clean(raw)))


class BallotList:
    def __init__(self) -> None:
        self.index: dict[str, int] = {}
        self._entries = array("i")
        self._lengths = array("i")
        self._lines = array("i")
        self._keys = array("d")
        self._counts = array("d")
        self._weights = array("d")

    def declare(self, name: str) -> int:
        return self.index.setdefault(name, len(self.index))

    def add(
        self, line: int, entries: Iterable[tuple[str, float]], count: float = 1, each: float = 1
    ) -> None:
        """Add a ballot of `count` voters of weight `each`. Entries with low keys are best."""
        weight = count * each
        if not 0 <= weight <= MAX_WEIGHT:
            raise InputError(f"line {line}: the count {weight:g} is negative or too large")
        before = len(self._entries)
        for name, key in entries:
            self._entries.append(self.declare(name))
            self._keys.append(key)
        self._lengths.append(len(self._entries) - before)
        self._lines.append(line)
        self._counts.append(count)
        self._weights.append(weight)

    @property
    def total(self) -> float:
        return sum(self._counts)

    def rankings(self, log: ReadingLog, names: Iterable[str] | None = None) -> Rankings:
        """Build the rankings. `names` replace the ballots' own, in the order of `index`."""
        if not self._entries:
            raise InputError("the file holds no ballots")
        ballots = ballots_from_entries(*map(np.array, (self._lengths, self._entries, self._keys)))
        items = list(names or self.index)
        weights = np.array(self._weights)
        counts = np.array(self._counts)
        return log.rankings(ballots, items, weights, lambda at: f"line {self._lines[at]}", counts)
