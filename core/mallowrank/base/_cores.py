"""How many cores this process can keep busy.

A container usually sees all of its host's cores, and a quota in Linux's control groups limits
its time on them. Neither `os` nor psutil counts that quota.
"""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

# For each type of file system, the files that give a group's allowed time and then its period.
_QUOTA_FILES = {"cgroup2": ["cpu.max"], "cgroup": ["cpu.cfs_quota_us", "cpu.cfs_period_us"]}
_PROCESS = Path("/proc/self")


def usable_cores() -> int:
    """The least of the cores that the process may run on and its quotas, which are rounded up."""
    has_affinity = hasattr(os, "sched_getaffinity")
    allowed = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    return min([allowed, *_quotas()])


def _quotas() -> Iterator[int]:
    for kind, folder in _group_folders():
        # A group without a quota has no such file, or has "max" or -1 as its time.
        with suppress(OSError, ValueError):
            text = b" ".join((folder / name).read_bytes() for name in _QUOTA_FILES[kind])
            time, period = map(int, text.split())
            if time > 0 and period > 0:
                yield -(-time // period)


def _group_folders() -> Iterator[tuple[str, Path]]:
    """The process's own groups and their ancestors, as far up as a mount shows them."""
    groups = _own_groups()
    for line in _lines("mountinfo"):
        with suppress(ValueError, KeyError):  # Most mounts are of something else.
            mount, _, system = line.partition(" - ")
            top, mounted_at = map(_unescaped, mount.split(" ")[3:5])
            kind, _, options = system.split(" ")
            # A container's mount may start at its own group, and not at the host's root.
            own = groups[kind].relative_to(top)
            if ".." not in own.parts and (kind == "cgroup2" or "cpu" in options.split(",")):
                yield from ((kind, Path(mounted_at, group)) for group in (own, *own.parents))


def _own_groups() -> dict[str, PurePosixPath]:
    """The process's control groups that can limit its CPU time, by type of file system.

    Version 1 has a tree for each controller. Version 2 has one tree, and names no controller.
    """
    groups = {}
    for line in _lines("cgroup"):
        controllers, _, path = line.partition(":")[2].partition(":")
        if path and (not controllers or "cpu" in controllers.split(",")):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    return groups


def _lines(name: str) -> list[str]:
    try:
        return os.fsdecode((_PROCESS / name).read_bytes()).split("\n")
    except OSError:  # Only Linux has these files.
        return []


def _unescaped(path: str) -> str:
    """A path from the list of mounts, with its octal escapes of blanks and backslashes decoded."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)
