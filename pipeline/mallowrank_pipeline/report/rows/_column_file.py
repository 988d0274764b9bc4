"""Columns of numbers in a temporary file, so that memory does not grow with a run's rows."""

import tempfile
import weakref

import numpy as np

from mallowrank._bridge import Floats, Ints

_MOST_BYTES_IN_MEMORY = 2**23
_BYTES_PER_NUMBER = 8
_BLANKS_AT_ONCE = 2**16


class ColumnFile:
    """Holds the columns one after another. A number is found by its place in the file."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._end = 0

    def reserve(self, count: int) -> int:
        """Append `count` NaNs to the file, and return the place of the first."""
        first = self._end
        self._end += count
        for start in range(first, self._end, _BLANKS_AT_ONCE):
            self._write(start, np.full(min(_BLANKS_AT_ONCE, self._end - start), np.nan))
        return first

    def read(self, first: int, count: int) -> Floats:
        values = np.empty(count)
        self._file.seek(first * _BYTES_PER_NUMBER)
        self._file.readinto(values.data.cast("B"))
        return values

    def put(self, places: Ints, values: Floats) -> None:
        first = int(places.min())
        stretch = self.read(first, int(places.max()) + 1 - first)
        stretch[places - first] = values
        self._write(first, stretch)

    def _write(self, first: int, values: Floats) -> None:
        self._file.seek(first * _BYTES_PER_NUMBER)
        self._file.write(values.data.cast("B"))
