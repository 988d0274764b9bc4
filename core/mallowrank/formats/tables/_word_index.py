"""Numbering the words of long Arrow columns, so that Python sees each distinct word only once.

A word is known by a fingerprint of 128 bits, which takes one visit to memory where comparing the
text takes three. That two of a billion words share one has a chance of about 10⁻²¹.
"""

from typing import Any

import numpy as np

from mallowrank.base._types import Ints
from mallowrank.compiled._bits import wrapping_product, wrapping_sum
from mallowrank.compiled._kernel import kernel
from mallowrank.formats.sources._decoding import Vocabulary


class WordIndex:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self._slots = np.zeros((1, 3), dtype=np.uint64)  # A fingerprint, and its number from 1.
        self._codes = np.zeros(1, dtype=np.int32)  # Of the vocabulary, by that number.
        self._count = 0

    def encode(self, column: Any) -> Ints:
        """The vocabulary's codes for an array of strings or whole numbers."""
        words = column.cast("large_string")
        words = words.fill_null("") if words.null_count else words
        _, offsets, data = words.buffers()
        starts = np.frombuffer(offsets, np.int64)[words.offset :][: len(words) + 1].copy()
        prints = np.empty((len(words), 2), dtype=np.uint64)
        _fingerprint(
            starts - starts[0],
            np.frombuffer(data or b"", np.uint8)[starts[0] : starts[-1]].copy(),
            prints,
        )
        self._make_room(self._count + len(words))
        numbers, firsts = np.empty((2, len(words)), dtype=np.int32)
        before = self._count
        self._count = _number(prints, self._slots, self._count, numbers, firsts)
        if self._count > before:
            import pyarrow as pa

            # From a buffer, since `pa.array` takes half a second to import pandas.
            rows = pa.Array.from_buffers(
                pa.int32(), self._count - before, [None, pa.py_buffer(firsts)]
            )
            new = self._vocabulary.encode(words.take(rows).to_pylist())
            self._codes[before + 1 : self._count + 1] = new
        return self._codes[numbers]

    def _make_room(self, count: int) -> None:
        if 1.4 * count < len(self._slots):
            return
        filled = self._slots[self._slots[:, 2] > 0]
        prints = np.empty((len(filled), 2), dtype=np.uint64)
        prints[filled[:, 2].astype(np.int64) - 1] = filled[:, :2]
        self._slots = np.zeros((1 << (3 * count // 2).bit_length(), 3), dtype=np.uint64)
        self._codes = np.resize(self._codes, len(self._slots))
        _number(prints, self._slots, 0, *np.empty((2, len(prints)), dtype=np.int32))


@kernel
def _fingerprint(starts: Ints, data: Any, prints: Any) -> None:
    for row in range(len(prints)):
        first = np.uint64(1)
        second = np.uint64(2)
        for at in range(starts[row], starts[row + 1]):
            byte = np.uint64(data[at])
            first = wrapping_product(first ^ byte, np.uint64(0x9E3779B97F4A7C15))
            second = wrapping_product(wrapping_sum(second, byte), np.uint64(0xD6E8FEB86659FD93))
            first ^= first >> np.uint64(32)
            second ^= second >> np.uint64(29)
        prints[row, 0] = first
        prints[row, 1] = wrapping_sum(second, np.uint64(starts[row + 1] - starts[row]))


@kernel
def _number(prints: Any, slots: Any, count: int, numbers: Ints, firsts: Ints) -> int:
    """Give each fingerprint its number, and list the rows of the new ones in `firsts`."""
    mask = np.uint64(len(slots) - 1)
    before = count
    for row in range(len(prints)):
        first = prints[row, 0]
        second = prints[row, 1]
        at = (first ^ (second >> np.uint64(32))) & mask
        while slots[at, 2] and (slots[at, 0] != first or slots[at, 1] != second):
            at = (at + np.uint64(1)) & mask
        if not slots[at, 2]:
            firsts[count - before] = row
            count += 1
            slots[at, 0] = first
            slots[at, 1] = second
            slots[at, 2] = count
        numbers[row] = slots[at, 2]
    return count
