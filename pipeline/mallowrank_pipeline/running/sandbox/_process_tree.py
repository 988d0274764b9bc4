"""A process together with all that it has started."""

import ctypes
import os
import signal
import sys
from collections.abc import Collection
from contextlib import suppress

import psutil

_PR_SET_CHILD_SUBREAPER = 36


def adopt_orphans(adopts: bool) -> None:
    """On Linux, keep a program among this process's descendants when its own parent ends."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, int(adopts), 0, 0, 0)


def leave_process_group() -> None:
    """Start a process group, so that it can be ended with all its members."""
    if sys.platform != "win32":
        os.setsid()


def descendants(head: psutil.Process) -> list[psutil.Process]:
    try:
        return head.children(recursive=True)
    except psutil.Error:
        return []


def end_descendants(head: psutil.Process, spared: Collection[psutil.Process] = ()) -> None:
    """Kill a process's descendants until none is left, since one may start another meanwhile."""
    ended = set(spared)
    while members := set(descendants(head)) - ended:
        for member in members:
            with suppress(psutil.Error):
                member.kill()
        ended |= members


def end_tree(head: psutil.Process) -> None:
    """Kill a process that leads a process group, and all that it has started."""
    with suppress(psutil.Error):
        head.suspend()  # Or it would take the death of its program for that program's fault.
    end_descendants(head)
    if sys.platform != "win32":
        with suppress(OSError):  # If the head has crashed, only its group still leads to them.
            os.killpg(head.pid, signal.SIGKILL)
    with suppress(psutil.Error):
        head.kill()


def holds_more_than(head: psutil.Process, most_bytes: float) -> bool:
    """Whether the tree holds more memory. Pages that a fork shares with its parent count once."""
    members = descendants(head)
    own = head.memory_info().rss
    resident = unshared = 0
    for member in members:
        with suppress(psutil.Error):
            resident += member.memory_info().rss
    if own + resident <= most_bytes:  # This quick sum is enough to rule it out.
        return False
    for member in members:
        with suppress(psutil.Error):
            unshared += _unshared_bytes(member)
    return own + unshared > most_bytes


def _unshared_bytes(process: psutil.Process) -> int:
    """The memory that only this process holds, or its resident size if the system denies that."""
    try:
        return process.memory_full_info().uss
    except (psutil.AccessDenied, OSError):  # As on macOS, for any process but the caller.
        return process.memory_info().rss


def cpu_seconds(head: psutil.Process) -> float:
    total = 0.0
    for member in (head, *descendants(head)):
        with suppress(psutil.Error):
            times = member.cpu_times()
            total += times.user + times.system + times.children_user + times.children_system
    return total
