"""The processor time of a call."""

import math
import os
import time

# Reading the clock is a call to the system, which can take a fifth as long as a small solve.
_BRIEF_SECONDS = 2e-4
_FRESH_SECONDS = 1e-3


def _with_programs() -> float:
    """The processor time of this process, and of the programs that it has waited for."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


class CpuClock:
    """Measures the processor time of one call after another.

    Our own methods start no program, and a brief call of one never leaves its processor. So for
    them the clock is read at most once in a millisecond, and after each longer call.
    """

    def __init__(self) -> None:
        self._read_at = -math.inf
        self._reading = 0.0
        self._is_plain = False
        self.start = 0.0

    def begin(self, is_plain: bool) -> None:
        """Start timing a call. `is_plain` is for a method of ours that no watchdog watches."""
        self._is_plain = is_plain
        if not is_plain:
            self.start = _with_programs()
            return
        now = time.perf_counter()
        if now > self._read_at + _FRESH_SECONDS:
            self._reading = time.process_time()
            self._read_at = now
        self.start = self._reading + now - self._read_at

    def spent(self, seconds: float) -> float:
        """The processor time of the call that has just ended, which took `seconds` by the clock."""
        if not self._is_plain:
            return _with_programs() - self.start
        return seconds if seconds < _BRIEF_SECONDS else time.process_time() - self.start
