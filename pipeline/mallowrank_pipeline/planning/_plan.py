"""From a resolved config to the checked list of work."""

import glob
import hashlib
import json
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mallowrank import InputError, Pairwise, Rankings, read
from mallowrank._errors import check_choice, check_count
from mallowrank._types import Bools
from mallowrank.data._limits import check_cell_count, check_item_count
from mallowrank.solvers.exact import FEWEST_SPARSE_ITEMS
from mallowrank_pipeline._methods import Definition, check_arguments, locate, prepare
from mallowrank_pipeline._regimes import (
    CHECKED_TARGETS,
    DENSE_TARGETS,
    HOLDOUT_TARGET,
    SPLIT_OPTIONS,
    holdout,
)
from mallowrank_pipeline.planning._config import listed

TRUTH = "truth"
NO_PARAMS = "{}"
_READER = "mallowrank.read"
_FILES_TARGETS = (_READER, HOLDOUT_TARGET)
_MOST_ROWS = 10**9  # The driver holds a byte for each, and the summary a number for each instance.
_SIZES = ("n", "theta", "n_rankings")  # These have columns of their own.
_SWEPT = (*_SIZES, "replications", "methods")


class Key(NamedTuple):
    """What sets a cell's instances apart from all others. These are columns of the results."""

    regime: str
    n: int
    n_rankings: int | None
    theta: float | None
    file: str | None
    params: str = NO_PARAMS  # The point of the regime's `grid`, as JSON.

    @classmethod
    def of(cls, record: dict[str, Any]) -> "Key":
        return cls(*(record[name] for name in cls._fields))

    @property
    def setting(self) -> str:
        return ", ".join(f"{name}={value}" for name, value in json.loads(self.params).items())

    def __str__(self) -> str:
        named = (f"{name}={value}" for name, value in zip(self._fields, self[:-1], strict=False))
        return " ".join(
            [*(text for text in named if not text.endswith("=None")), self.setting]
        ).strip()


@dataclass
class Cell:
    """One point of a regime's grid, with the number of replications for each method."""

    key: Key
    source: Definition  # The generator and its arguments; for a file, its digest too.
    data: Rankings | Pairwise | None = None
    replications: dict[str, int] = field(default_factory=dict)

    @property
    def may_be_sparse(self) -> bool:
        """Only the paper's own regimes are known to compare every pair."""
        return self.key.n >= FEWEST_SPARSE_ITEMS and self.source["_target_"] not in DENSE_TARGETS

    def entropy(self, seed: int) -> int:
        """Depends on nothing but the seed and the cell's own parameters, wherever a file lies."""
        identity = [seed, *self.key[:4], self.source.get("sha256")]
        identity += [self.key.params] * (self.key.params != NO_PARAMS)
        return int.from_bytes(hashlib.sha256(json.dumps(identity).encode()).digest()[:16])


@dataclass
class Plan:
    seed: int
    cells: list[Cell]
    methods: dict[str, Definition]

    def manifest(self) -> dict[str, Any]:
        cells = [
            {**cell.key._asdict(), "source": cell.source, "replications": cell.replications}
            for cell in self.cells
        ]
        return {"seed": self.seed, "methods": self.methods, "cells": cells}

    def conflict(self, earlier: dict[str, Any]) -> str | None:
        """Why this plan does not contain an earlier manifest's, or None if it does."""
        if earlier["seed"] != self.seed:
            return f"it has seed={earlier['seed']}, not {self.seed}"
        cells = {cell.key: cell for cell in self.cells}
        for before in earlier["cells"]:
            key = Key.of(before)
            if key not in cells:
                return f"it has {key}, which this config leaves out"
            if before["source"] != cells[key].source:
                return f"its data for {key} came from {before['source']}, not {cells[key].source}"
            for method, count in before["replications"].items():
                now = cells[key].replications.get(method, 0)
                if now < count:
                    return f"it has {count} replications of {method} at {key}, not {now}"
        for name, definition in earlier["methods"].items():
            if self.methods[name] != definition:
                return f"its method {name} is {definition}, not {self.methods[name]}"
        return None

    def prepare_methods(self) -> None:
        """Check every method's options, and compile its kernels."""
        for name, definition in self.methods.items():
            try:
                users = [cell for cell in self.cells if name in cell.replications]
                prepare(definition, any(cell.may_be_sparse for cell in users))
            except InputError as error:
                raise InputError(f"method {name}: {error}") from None


Done = dict[tuple[Key, str], Bools]  # For each cell and method, the replications on disk.


def nothing_done(plan: Plan) -> Done:
    return {
        (cell.key, name): np.zeros(max(cell.replications.values()), dtype=bool)
        for cell in plan.cells
        for name in (*cell.replications, TRUTH)
    }


def make_plan(config: dict[str, Any]) -> Plan:
    for group in ("method", "regime"):
        if "_target_" in config[group]:
            raise InputError(
                f"a config in {group}/ has its _target_ at the top: start the file NAME.yaml with "
                "the line `NAME:`, and indent its settings under that"
            )
    check_count("seed", config["seed"], 0)
    if config["workers"] is not None:
        check_count("workers", config["workers"], 0)
        if config["scheduler"]:
            raise InputError("workers= sizes a local cluster, so it cannot go with scheduler=")
    _refuse_idle_overrides(config)
    cells: dict[Key, Cell] = {}
    for name, regime in config["regime"].items():
        grid = {key: values for key, values in regime["grid"].items() if key not in _SIZES}
        for changes in config["sweeps"].get(name) or [{}]:
            sweep = _sweep(regime, changes, config)
            count = check_count("replications", sweep["replications"])
            found = (_cells(name, regime, point, sweep, config["files"]) for point in _points(grid))
            for cell in chain.from_iterable(found):
                replications = cells.setdefault(cell.key, cell).replications
                for method in listed("methods", sweep["methods"]):
                    replications[str(method)] = max(replications.get(str(method), 0), count)
    rows = sum(sum(cell.replications.values()) for cell in cells.values())
    if rows > _MOST_ROWS:
        raise InputError(
            f"the run would have {rows:,} rows, more than the limit of {_MOST_ROWS:,}: "
            "lower replications"
        )
    methods = {}
    for name in dict.fromkeys(name for cell in cells.values() for name in cell.replications):
        definition = config["method"].get(name)
        if definition is None or name == TRUTH:
            check_choice("method", name, [known for known in config["method"] if known != TRUTH])
        if not isinstance(definition, dict) or "_target_" not in definition:
            raise InputError(f"the config of method {name} has no _target_")
        methods[name] = definition
    return Plan(config["seed"], list(cells.values()), methods)


def _refuse_idle_overrides(config: dict[str, Any]) -> None:
    regimes = config["regime"]
    if not regimes:
        raise InputError("no regime is selected")
    reads_files = any(regime["_target_"] in _FILES_TARGETS for regime in regimes.values())
    if reads_files != (config["files"] is not None):
        raise InputError(
            "regime=files and files=PATH_OR_GLOB go together, as do regime=holdout and files="
        )
    for name in _SIZES:
        is_used = any(
            regime["grid"].get(name, regime[name]) is not None for regime in regimes.values()
        )
        if config[name] is not None and not is_used:
            raise InputError(f"{name}= has no meaning for regime={','.join(regimes)}")


def _sweep(
    regime: dict[str, Any], changes: dict[str, Any], config: dict[str, Any]
) -> dict[str, Any]:
    """An override beats the grid, the profile and the regime, for the keys that the regime has."""
    sweep = {}
    for name in _SWEPT:
        values = [layer.get(name) for layer in (config, regime["grid"], changes, regime)]
        applies = regime["grid"].get(name, regime[name]) is not None or name not in _SIZES
        sweep[name] = (
            next((value for value in values if value is not None), None) if applies else None
        )
    return sweep


def _points(grid: dict[str, Any]) -> Iterator[dict[str, Any]]:
    names = sorted(grid)
    for values in product(*(listed(f"grid.{name}", grid[name]) for name in names)):
        yield dict(zip(names, values, strict=True))


def _cells(
    name: str, regime: dict[str, Any], point: dict[str, Any], sweep: dict[str, Any], files: Any
) -> Iterator[Cell]:
    params, setting = (
        regime["params"] | point,
        json.dumps(point, sort_keys=True, ensure_ascii=False),
    )
    source = {"_target_": regime["_target_"], **params}
    if regime["_target_"] in _FILES_TARGETS:
        splitting = split_options(source)
        reading = {key: value for key, value in params.items() if key not in (splitting or ())}
        check_arguments(_READER, None, **reading)
        for path in _matching_files(files):
            data = read(path, **reading)
            if splitting is not None:
                try:
                    holdout(np.random.default_rng(0), data, **splitting)
                except InputError as error:
                    raise InputError(f"{path}: {error}") from None
            count = round(data.weights.sum()) if isinstance(data, Rankings) else None
            with open(path, "rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
            key = Key(
                name,
                len(data.items),
                count if count and count < 2**63 else None,
                None,
                path,
                setting,
            )
            marks = {} if splitting is None else {"renumbered": True}
            yield Cell(key, source | marks | {"sha256": digest}, data)
        return
    for n, count, theta in product(
        *(listed(axis, sweep[axis]) for axis in ("n", "n_rankings", "theta"))
    ):
        check_item_count(check_count("n", n))
        if count is not None:
            check_cell_count(check_count("n_rankings", count), n)
        key = Key(name, n, count, None if theta is None else _checked_theta(theta), None, setting)
        check_arguments(regime["_target_"], None, **generator_arguments(key, source))
        if regime["_target_"] in CHECKED_TARGETS:  # A tiny instance finds impossible values.
            tiny = Key(name, min(n, 3), count and 1, key.theta, None)
            locate(regime["_target_"])(
                np.random.default_rng(0), **generator_arguments(tiny, source)
            )
        yield Cell(key, source)


def split_options(source: Definition) -> dict[str, Any] | None:
    """How a file is split, or None if it is used whole."""
    if source["_target_"] != HOLDOUT_TARGET:
        return None
    return {name: source[name] for name in SPLIT_OPTIONS if name in source}


def generator_arguments(key: Key, source: Definition) -> dict[str, Any]:
    swept = {"n": key.n, "n_rankings": key.n_rankings, "theta": key.theta}
    fixed = {name: value for name, value in source.items() if name != "_target_"}
    return {name: value for name, value in swept.items() if value is not None} | fixed


def _checked_theta(theta: object) -> float:
    if isinstance(theta, bool) or not isinstance(theta, int | float) or not 0 <= theta < math.inf:
        raise InputError(f"theta must be a finite, non-negative number, not {theta!r}")
    return float(theta)


def _matching_files(patterns: Any) -> list[str]:
    paths: list[str] = []
    for pattern in map(os.path.expanduser, map(str, listed("files", patterns))):
        found = [pattern] if Path(pattern).is_file() else glob.glob(pattern, recursive=True)
        found = sorted(path for path in found if Path(path).is_file())
        if not found:
            raise InputError(f"no file matches files={pattern}")
        paths += map(os.path.normpath, found)
    return list(dict.fromkeys(paths))
