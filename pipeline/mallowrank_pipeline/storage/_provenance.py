"""What a paper must say of a run: which code ran, and on which machines."""

import json
import os
import platform
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.metadata import distribution, packages_distributions, version
from pathlib import Path
from typing import Any

from mallowrank_pipeline._fingerprint import is_installed, package_of, place_of
from mallowrank_pipeline.planning._plan import Plan

_PACKAGES = "mallowrank numpy scipy numba llvmlite pyarrow dask distributed hydra-core matplotlib"
_GIT_SECONDS = 10


@cache
def machine() -> str:
    """The kind of machine, so that equal nodes of a cluster count as one."""
    processor = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration), open("/proc/cpuinfo", encoding="utf-8") as lines:
        model = next(line for line in lines if line.startswith("model name"))
        processor = model.partition(":")[2].strip()
    return f"{processor}, {os.cpu_count()} logical cores, {platform.system()}"


@cache
def versions_of(packages: frozenset[str]) -> dict[str, str]:
    """The versions of the distributions that provide these packages, by distribution.

    `packages` has the names under which they are imported.
    """
    found = (_distributions().get(name, ()) for name in packages - sys.stdlib_module_names)
    return {name: _version(name) for distributions in found for name in distributions}


_distributions = cache(packages_distributions)
_version = cache(version)


def provenance(plan: Plan, machines: Iterable[str], imported: dict[str, str]) -> dict[str, Any]:
    """The content of versions.json. `machines` and `imported` come from the workers."""
    record: dict[str, Any] = {"python": platform.python_version()}
    record |= {name: _version(name) for name in _PACKAGES.split()}
    record |= dict(sorted(imported.items()))
    record["commits"] = {name: _commit(name) for name in ["mallowrank", *_users_packages(plan)]}
    record["machines"] = sorted(machines)
    return record


def _users_packages(plan: Plan) -> list[str]:
    return sorted(filter(str.isidentifier, set(map(package_of, plan.fingerprints))))


@cache
def _commit(package: str) -> str | None:
    """The git commit of a package's code, or None outside a git repository.

    It ends in "-dirty" if the code differs from that commit's.
    """
    place = place_of(package)
    if place is None or is_installed(place):
        return _installed_commit(package)
    folder = place if place.is_dir() else place.parent
    commit = _git(folder, "rev-parse", "HEAD")
    if commit is None:
        return None
    is_tracked = _git(folder, "ls-files", "--", str(place))
    is_changed = _git(folder, "status", "--porcelain", "--untracked-files=no")
    return commit if is_tracked and not is_changed else f"{commit}-dirty"


def _installed_commit(package: str) -> str | None:
    """The commit that pip noted if it installed the package from git, or else None."""
    for name in _distributions().get(package, ()):
        origin = json.loads(distribution(name).read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id")
    return None


def _git(folder: Path, *arguments: str) -> str | None:
    command = ["git", "--no-optional-locks", "-C", str(folder), *arguments]
    try:
        done = subprocess.run(command, capture_output=True, check=True, timeout=_GIT_SECONDS)
    except (OSError, subprocess.SubprocessError):
        return None
    return os.fsdecode(done.stdout).strip()


def stored_machines(folder: Path) -> set[str]:
    """The kinds of machine that made a folder's rows. Formats before 4 recorded none."""
    records = (json.loads(path.read_bytes()) for path in folder.glob("versions*.json"))
    return {name for record in records for name in record.get("machines", ())}
